"""Motion models. Each writes its blocks of one `Step`."""

"""Setting a site up on the page."""

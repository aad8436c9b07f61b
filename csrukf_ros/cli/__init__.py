"""The csrukf command, one module a subcommand."""

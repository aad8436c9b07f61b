"""The map in a browser: what it shows, its server, and its copy in a report."""

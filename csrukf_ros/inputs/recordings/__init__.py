"""A whole recorded drive, and the folder of CSV files that may hold one."""

"""Reads estimates and names mistakes. It never changes one."""

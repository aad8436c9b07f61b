"""Ranges that a kit prints as lines of text."""

"""Whole drives as one robust least-squares problem. See docs/batch.md."""

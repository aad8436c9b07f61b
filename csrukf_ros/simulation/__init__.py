"""Simulated sites, radios and robots."""

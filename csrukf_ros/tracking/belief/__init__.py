"""The state's layout, and the bank of square-root filters over it."""

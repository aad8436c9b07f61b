"""The two presets: how each starts, steps and publishes."""

"""Reads estimates and names mistakes. Its one effect is that a faulty gyro is set aside."""

"""Events in, estimates out. Nothing here owns a clock, a file or a logger."""

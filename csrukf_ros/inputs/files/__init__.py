"""What every reader of files shares: encodings, times, YAML and limits."""

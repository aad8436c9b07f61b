"""What is believed about radios and sites beforehand. Nothing here has any state."""

"""From drives with good poses to a parameter file and a survey."""

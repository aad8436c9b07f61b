"""Where tracks come from, how they are scored, and which of them go on."""

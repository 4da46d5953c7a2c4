"""The trading rules in plain Python, written to be obviously right and never fast."""

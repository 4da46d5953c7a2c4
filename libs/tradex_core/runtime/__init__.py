"""What every service shares: settings, the data directory, keys, the loop and the runner."""

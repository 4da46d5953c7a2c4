"""The replication service: copies the data directory to a standby, and settles which of the two leads."""

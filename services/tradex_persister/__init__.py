"""The persister: creates the segment and writes the journal."""

"""The matching engine: commands in, events out, and no I/O."""

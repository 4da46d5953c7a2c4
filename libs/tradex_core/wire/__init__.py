"""The client's side of the binary order protocol, with no I/O."""

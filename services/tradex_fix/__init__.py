"""FIX 4.4 order entry, as a client of the gateway."""

"""The web trader, as a client of the gateway and the feed."""

"""The relay: one subscriber to a feed, and a feed to many subscribers. It has no segment and no data directory."""

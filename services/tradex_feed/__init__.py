"""The feed: the public view of the events."""

"""Starting a service, and supervising all of them for `tradex up`."""

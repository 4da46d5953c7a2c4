"""Starting and supervising every service, for `tradex up`."""

"""The tradex command, and the supervisor behind `tradex up`."""

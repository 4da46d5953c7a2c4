"""Sending orders, for `tradex match`, `send` and `bench`."""

"""Showing market data, for `tradex watch`."""

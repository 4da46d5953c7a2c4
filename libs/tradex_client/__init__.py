"""Clients of a running exchange."""

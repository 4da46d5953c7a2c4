"""Clients of a running exchange."""

from tradex_client.client import Client
from tradex_client.link import SessionError

__all__ = ["Client", "SessionError"]

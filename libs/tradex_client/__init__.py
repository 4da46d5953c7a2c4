"""Clients of a running exchange."""

from tradex_client.client import Client
from tradex_client.link import SessionError
from tradex_client.market.data import MarketData
from tradex_client.market.updates import Gap, OrderUpdate, Quote
from tradex_client.statements import HistoryRemoved
from tradex_core.wire.zeromq import Curve

__all__ = ["Client", "Curve", "Gap", "HistoryRemoved", "MarketData", "OrderUpdate", "Quote", "SessionError"]

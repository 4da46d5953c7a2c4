"""Clients of a running exchange."""

from typing import TYPE_CHECKING

from tradex_client.client import Client
from tradex_client.link import SessionError
from tradex_client.market.data import MarketData
from tradex_client.market.updates import Gap, OrderUpdate, Quote
from tradex_client.statements import HistoryRemoved
from tradex_core.trading.statements import Balance, Pnl
from tradex_core.wire.zeromq import Curve

if TYPE_CHECKING:
    from tradex_client.async_client import AsyncClient
else:

    def __getattr__(name):
        if name != "AsyncClient":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from tradex_client.async_client import AsyncClient  # asyncio is slow to import, and most programs do without

        return AsyncClient


__all__ = [
    "AsyncClient",
    "Balance",
    "Client",
    "Curve",
    "Gap",
    "HistoryRemoved",
    "MarketData",
    "OrderUpdate",
    "Pnl",
    "Quote",
    "SessionError",
]

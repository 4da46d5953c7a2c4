"""Clients of a running exchange."""

from importlib import import_module
from typing import TYPE_CHECKING

from tradex_client.client import Client
from tradex_client.link import SessionError
from tradex_client.market.updates import Gap, OrderUpdate, Quote
from tradex_client.statements import HistoryRemoved
from tradex_core.trading.statements import Balance, Pnl
from tradex_core.wire.zeromq import Curve

if TYPE_CHECKING:
    from tradex_client.async_client import AsyncClient
    from tradex_client.market.data import MarketData
else:
    _HOMES = {"AsyncClient": "async_client", "MarketData": "market.data"}  # these need asyncio, which is slow to import

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value

    def __dir__():
        return sorted({*globals(), *__all__})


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

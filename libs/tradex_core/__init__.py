"""The matching engine as a library, and what the services share.

Each public name is imported when it is first used, so a program pays only for the parts that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tradex_core.embedded.exchange import Exchange
    from tradex_core.embedded.views import BookUpdate, Depth, Level, Stats, StatusUpdate, Trade
    from tradex_core.errors import InputError, TradexError
    from tradex_core.instruments import Instrument
    from tradex_core.recordings.backtest import Backtest
    from tradex_core.recordings.recording import Recording
    from tradex_core.recordings.results import BacktestResult
    from tradex_core.recordings.tables import to_table, write_parquet
    from tradex_core.trading.orders import ExecutionReport, Order
    from tradex_core.trading.slicing import TWAP, VWAP
    from tradex_core.trading.statements import Balance, Pnl
    from tradex_core.trading.terms import MARKET
    from tradex_core.trading.trader import Trader

__all__ = [
    "MARKET",
    "TWAP",
    "VWAP",
    "Backtest",
    "BacktestResult",
    "Balance",
    "BookUpdate",
    "Depth",
    "Exchange",
    "ExecutionReport",
    "InputError",
    "Instrument",
    "Level",
    "Order",
    "Pnl",
    "Recording",
    "Stats",
    "StatusUpdate",
    "Trade",
    "Trader",
    "TradexError",
    "to_table",
    "write_parquet",
]

_HOMES = {
    "MARKET": "trading.terms",
    "TWAP": "trading.slicing",
    "VWAP": "trading.slicing",
    "Backtest": "recordings.backtest",
    "BacktestResult": "recordings.results",
    "Balance": "trading.statements",
    "BookUpdate": "embedded.views",
    "Depth": "embedded.views",
    "Exchange": "embedded.exchange",
    "ExecutionReport": "trading.orders",
    "InputError": "errors",
    "Instrument": "instruments",
    "Level": "embedded.views",
    "Order": "trading.orders",
    "Pnl": "trading.statements",
    "Recording": "recordings.recording",
    "Stats": "embedded.views",
    "StatusUpdate": "embedded.views",
    "Trade": "embedded.views",
    "Trader": "trading.trader",
    "TradexError": "errors",
    "to_table": "recordings.tables",
    "write_parquet": "recordings.tables",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for an export

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value

    def __dir__():
        return __all__

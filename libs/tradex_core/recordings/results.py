"""A backtest's results: the Recorder's rows, with names in place of indexes and codes."""

import os
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tradex_core.atomic_files import naming
from tradex_core.reasons import REASON_TEXT
from tradex_core.recordings import layout
from tradex_core.recordings.tables import Table, join_columns, write_parquet
from tradex_core.records import ReportKind
from tradex_core.trading.terms import KIND_NAMES, SIDE_NAMES, STATUS_NAMES

TABLES = ("trades", "fills", "reports", "quotes", "depth", "profit", "hidden")
TRADE_COLUMNS = "time_ns symbol price quantity aggressor buy_id sell_id buy_account sell_account"
FILL_COLUMNS = "time_ns symbol account order_id trade_id side price quantity is_aggressor fee"
REPORT_COLUMNS = (
    "time_ns symbol account order_id kind status side price quantity filled last_price last_quantity reason"
)
PROFIT_COLUMNS = "time_ns symbol account position last_price realized unrealized fees profit"
HIDDEN_COLUMNS = "time_ns symbol price quantity aggressor"
QUOTE_COLUMNS = "time_ns symbol bid bid_quantity ask ask_quantity"
DEPTH_COLUMNS = "time_ns symbol level bid bid_quantity ask ask_quantity"


def words_of(names: Mapping[int, str]) -> NDArray[np.str_]:
    """By their codes, each of which is a byte."""
    return np.array([names.get(code, "") for code in range(256)])


WORDS: dict[str, NDArray[Any]] = {
    "side": words_of(SIDE_NAMES),
    "aggressor": words_of(SIDE_NAMES),
    "kind": words_of(KIND_NAMES),
    "status": words_of(STATUS_NAMES),
    "reason": words_of(REASON_TEXT),
    "is_aggressor": np.array([False, True]),
}


@cache
def dtype_of(row: type) -> np.dtype[Any]:
    return np.dtype(row)


class Labels:
    def __init__(self, symbols: Sequence[str], accounts: Sequence[str]) -> None:
        names = np.array(["", *map(str, accounts)])  # a recorded order has no account
        self.words = WORDS | dict.fromkeys(("account", "buy_account", "sell_account"), names)
        self.words["symbol"] = np.array([*symbols, ""])  # a rejected order's may be -1

    def table(self, rows: Table, columns: str) -> Table:
        return join_columns({name: self.column(name, rows[name]) for name in columns.split()})

    def column(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        return self.words[name].take(values) if name in self.words else values


class BacktestResult:
    """Structured arrays, each in the order of its `time`. docs/backtesting.md lists their columns."""

    def __init__(self, rows: Mapping[str, bytearray], labels: Labels) -> None:
        """`rows` are those of the Recorder's `take_rows`. An array is made when it is first asked for."""
        self._rows = rows
        self._labels = labels

    @cached_property
    def trades(self) -> Table:
        return self._labels.table(self._read("trades", layout.TradeRow), TRADE_COLUMNS)

    @cached_property
    def fills(self) -> Table:
        reports = self._read("reports", layout.ReportRow)
        fills = reports[reports["kind"] == ReportKind.FILL]
        fills["price"], fills["quantity"] = fills["last_price"], fills["last_quantity"]
        return self._labels.table(fills, FILL_COLUMNS)

    @cached_property
    def reports(self) -> Table:
        return self._labels.table(self._read("reports", layout.ReportRow), REPORT_COLUMNS)

    @cached_property
    def quotes(self) -> Table:
        return self._labels.table(self._read("quotes", layout.QuoteRow), QUOTE_COLUMNS)

    @cached_property
    def depth(self) -> Table:
        return self._labels.table(self._read("depth", layout.QuoteRow), DEPTH_COLUMNS)

    @cached_property
    def profit(self) -> Table:
        return self._labels.table(self._read("profit", layout.ProfitRow), PROFIT_COLUMNS)

    @cached_property
    def hidden(self) -> Table:
        return self._labels.table(self._read("hidden", layout.HiddenRow), HIDDEN_COLUMNS)

    def tables(self) -> dict[str, Table]:
        return {name: getattr(self, name) for name in TABLES}

    def to_parquet(self, directory: str | os.PathLike[str]) -> None:
        """Write `trades.parquet` and the others into a directory, which is made if it is new."""
        with naming(os.fspath(directory)):
            Path(directory).mkdir(parents=True, exist_ok=True)
        for name, table in self.tables().items():
            write_parquet(table, Path(directory, f"{name}.parquet"))

    def __repr__(self) -> str:
        lengths = ", ".join(f"{name} {len(table):,}" for name, table in self.tables().items())
        return f"<BacktestResult with rows: {lengths}>"

    def _read(self, name: str, row: type) -> Table:
        return np.frombuffer(self._rows[name], dtype_of(row))

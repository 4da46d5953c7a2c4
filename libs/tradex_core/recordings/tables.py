"""Tables for researchers: NumPy structured arrays, which pandas and Polars take as they are, and Parquet files."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tradex_core.atomic_files import Output
from tradex_core.errors import InputError
from tradex_core.files.output import open_file
from tradex_core.trading.orders import ExecutionReport, Order

Table = NDArray[np.void]

TERMS = {
    "client_order_id": str,
    "symbol": str,
    "side": str,
    "status": str,
    "reason": str,
    "quantity": float,
    "filled": float,
    "remaining": float,
    "price": float,
    "average_price": float,
    "stop_price": float,
    "display_quantity": float,
    "tif": str,
    "expire_time": int,
    "trail": str,
}
ORDER_COLUMNS = {"time_ns": int, "id": int, **TERMS}
REPORT_COLUMNS = {"time_ns": int, "seq": int, "kind": str, "request": str, "order_id": int, **TERMS} | {
    "last_quantity": float,
    "last_price": float,
    "trade_id": int,
    "aggressor": bool,
    "fee": float,
}
MISSING = {str: "", float: np.nan, int: 0, bool: False}


def join_columns(columns: Mapping[str, NDArray[Any]]) -> Table:
    """`time_ns` is one of them. The table has it as `time` too, in UTC."""
    columns = {"time": columns["time_ns"].view("M8[ns]"), **columns}
    table = np.empty(len(columns["time"]), np.dtype([(name, each.dtype) for name, each in columns.items()], align=True))
    table.view(np.uint8)[:] = 0  # the padding too, so that equal tables have equal bytes
    for name, column in columns.items():
        table[name] = column
    return table


def to_table(rows: Iterable[Order] | Iterable[ExecutionReport]) -> Table:
    """A row for each order or report. Prices and quantities become floats, and None becomes NaN, 0 or empty text."""
    listed = list(rows)
    kind = Order if listed and isinstance(listed[0], Order) else ExecutionReport
    if strangers := [row for row in listed if not isinstance(row, kind)]:
        raise TypeError(f"a table is made of Orders or of ExecutionReports, not {type(strangers[0]).__name__}")

    def column(name: str, form: type) -> NDArray[Any]:
        values = (getattr(row, name) for row in listed)
        return np.array([MISSING[form] if value is None else form(value) for value in values], form)

    columns = ORDER_COLUMNS if kind is Order else REPORT_COLUMNS
    return join_columns({name: column(name, form) for name, form in columns.items()})


def write_parquet(table: Table, path: str | os.PathLike[str]) -> None:
    """Write any structured array. The file takes its name once it is whole."""
    if not isinstance(table, np.ndarray) or not table.dtype.names:
        raise TypeError(f"write_parquet takes a structured array, not {type(table).__name__}")
    with open_parquet(os.fspath(path)) as file:
        file.add(table)


class ParquetFile:
    """Takes tables with the same columns, of which there must be at least one."""

    closed = False  # as pyarrow asks of a file

    def __init__(self, output: Output) -> None:
        try:
            import pyarrow
            import pyarrow.parquet
        except ImportError:
            raise InputError(f"cannot write {output.name}: Parquet needs pyarrow. pip install pyarrow") from None
        self.arrow = pyarrow
        self.write = output.write
        self.writer: Any = None

    def add(self, table: Table) -> None:
        columns = self.arrow.table({name: self.convert(table[name]) for name in table.dtype.names or ()})
        self.writer = self.writer or self.arrow.parquet.ParquetWriter(self, columns.schema)
        self.writer.write_table(columns)

    def convert(self, column: NDArray[Any]) -> Any:
        kind = self.arrow.timestamp("ns", "UTC") if column.dtype == "M8[ns]" else None
        return self.arrow.array(np.ascontiguousarray(column), kind)


@contextmanager
def open_parquet(path: str) -> Iterator[ParquetFile]:
    with open_file(path, sync=False) as output:
        file = ParquetFile(output)
        try:
            yield file
        finally:
            if file.writer:
                file.writer.close()

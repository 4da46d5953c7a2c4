"""Whole columns of requests through the engine, with no Python object for each.

Replayed orders share the books with everyone else's, but belong to no account: they have no reports and no position.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.engine.layout import Action, TapeRow
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_core.records import Command
from numpy.typing import ArrayLike, NDArray

from tradex_core.embedded.shared_venue import OPERATIONS, SharedVenue
from tradex_core.errors import InputError
from tradex_core.outbox import Outbox
from tradex_core.reasons import REASON_TEXT

if not cython.compiled:
    from tradex_core.engine.columns import Columns
    from tradex_core.memory import address_of

TRADE = np.dtype([("buy_id", np.int64), ("sell_id", np.int64), ("price_ticks", np.int64), ("lots", np.int64)])
BATCH_ROWS = 1 << 14  # between batches other threads, callbacks and Ctrl-C get their turn


class Tape(Outbox):
    """Gathers a replay's trades in one array."""

    def __init__(self, rows: int) -> None:
        super().__init__(cython.sizeof(TapeRow))
        self.failure: MemoryError | None = None
        self.traded = self.room = 0
        self.trades = np.empty(0, TRADE)
        self.grow(rows + 1)  # seldom too few, and what is not used is never touched

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        if self.traded + count > self.room:
            with cython.gil:
                self.grow(2 * self.room + count)
            if self.traded + count > self.room:
                return
        memcpy(cython.address(self.rows[self.traded]), records, count * cython.sizeof(TapeRow))
        self.traded += count

    def grow(self, room: int) -> None:
        try:
            trades = np.empty(room, TRADE)
        except MemoryError as error:
            self.failure = error
            return
        trades[: self.traded] = self.trades[: self.traded]
        self.trades = trades
        self.room = room
        self.rows: cython.Pointer[TapeRow] = cython.cast("TapeRow*", address_of(trades.view(np.uint8)))


class Replay:
    def __init__(self, shared: SharedVenue, symbol: int, **columns: ArrayLike) -> None:
        checked = check_columns(columns)
        with shared:
            self.listing = shared.venue.store.listing(symbol)
        self.symbol = symbol
        checked["price_ticks"] = in_units(checked["price_ticks"], self.listing.tick_step)
        checked["lots"] = in_units(checked["lots"], self.listing.lot_step)
        self.shared = shared
        self.rows = len(checked["action"])
        self.reasons = np.zeros(self.rows, np.uint8)
        self.columns = Columns(self.shared.venue.engine, symbol, checked, self.reasons)
        self.tape = Tape(self.rows)

    def run(self) -> NDArray[np.void]:
        for start in range(0, self.rows, BATCH_ROWS):
            with self.shared:
                if self.shared.venue.store.listing(self.symbol).revision != self.listing.revision:
                    raise InputError(f"the instrument's terms were changed during the replay, before row {start:,}")
                self.run_batch(start, min(start + BATCH_ROWS, self.rows))
            if self.tape.failure is not None:
                raise self.tape.failure
        trades = self.tape.trades[: self.tape.traded]
        if self.listing.revision:
            trades["price_ticks"] //= self.listing.tick_step
            trades["lots"] //= self.listing.lot_step
        return trades

    def rejections(self) -> Iterator[tuple[int, str]]:
        rows = np.flatnonzero(self.reasons)
        return zip(rows.tolist(), map(REASON_TEXT.__getitem__, self.reasons[rows].tolist()), strict=True)

    def describe_rejections(self) -> str:
        """Empty if there were none."""
        count = np.count_nonzero(self.reasons)
        if not count:
            return ""
        row = np.argmax(self.reasons != 0)
        return (
            f"rejected {count:,} of {self.rows:,} rows, the first being row {row:,}: {REASON_TEXT[self.reasons[row]]}"
        )

    def run_batch(self, start: int, end: int) -> int:
        venue = self.shared.venue
        blank = cython.declare(Command)
        memset(cython.address(blank), 0, cython.sizeof(Command))
        start_ns = wall_ns()
        blank.time_ns = self.shared.now_ns()
        venue.advance(blank.time_ns)
        # To the desk the batch is one command of nobody's, which may fill traders' orders.
        venue.reporter.begin(cython.address(blank))
        # By a subscriber, a backtest or a trader.
        watched = venue.events.tap is not None or venue.events.recorder is not None or venue.store.order_count > 0
        before = self.tape.total
        rejected = self.columns.apply(start, end, blank.time_ns, self.tape, watched)
        if not watched:  # so the desk has heard of no trade
            books = venue.engine.books
            venue.reporter.note_trades(books.symbol, self.tape.total - before, books.book.rules.last_price)
        venue.reporter.finish()
        share_ns = (wall_ns() - start_ns) // (end - start)
        self.shared.count(OPERATIONS.index("replay"), share_ns, end - start, rejected)
        return 0


def in_units(column: NDArray[np.int64], step: int) -> NDArray[np.int64]:
    """After a change of terms a tick or a lot may be several units. A number that is out of range stays so."""
    return column if step <= 1 else np.clip(column, -1, (2**63 - 1) // step) * step


def check_columns(columns: dict[str, ArrayLike]) -> dict[str, NDArray[np.int64]]:
    """The columns as contiguous int64 arrays of one length, copied only if they are not such already."""
    arrays = {name: as_column(name, values) for name, values in columns.items()}
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) > 1:
        raise InputError("the columns differ in length: " + ", ".join(f"{name} {n:,}" for name, n in lengths.items()))
    rows = max(lengths.values(), default=1)
    arrays = {name: np.ascontiguousarray(np.broadcast_to(array, rows)) for name, array in arrays.items()}
    check_range("action", arrays["action"], Action.AMEND, "0 (new), 1 (cancel), 2 (IOC) or 3 (amend)")
    check_range("order_id", arrays["order_id"], 2**63 - 1, "0 or more")
    return arrays


def as_column(name: str, values: ArrayLike) -> NDArray[np.int64]:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values: fill them, or leave their rows out")
    if isinstance(values, list | tuple) and not {bool, np.bool_}.isdisjoint(map(type, values)):
        raise InputError(f"{name} must hold integers, not bool")  # among integers, NumPy would make 0 and 1 of them
    try:
        array: NDArray[Any] = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be one column, not rows of different lengths") from None
    if array.ndim > 1:
        raise InputError(f"{name} must be one column, not an array of shape {array.shape}")
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, not {array.dtype}: nothing is rounded")
    if array.size and array.dtype.kind == "u" and array.max() > 2**63 - 1:
        raise InputError(f"{name} holds {array.max()}, which does not fit in 63 bits")
    return np.require(array, np.int64, ["ALIGNED"])


def check_range(name: str, column: NDArray[np.int64], most: int, allowed: str) -> None:
    unsigned = column.view(np.uint64)  # negative numbers become huge, so one pass finds both kinds of fault
    if len(column) and unsigned.max() > most:
        row = np.argmax(unsigned > most)
        raise InputError(f"{name} must be {allowed}, but row {row:,} has {column[row]}")

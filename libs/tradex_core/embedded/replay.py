"""Whole columns of requests through the engine, with no Python object for each.

Replayed orders share the books with everyone else's, but belong to no account: they have no reports and no position.
"""

from __future__ import annotations

from collections.abc import Iterator

import cython
import numpy as np
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.engine.layout import TapeRow, TradeCause
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_core.records import Command
from numpy.typing import NDArray

from tradex_core.embedded.shared_venue import OPERATIONS, SharedVenue
from tradex_core.errors import InputError
from tradex_core.outbox import Collector, Outbox
from tradex_core.reasons import REASON_TEXT

if not cython.compiled:
    from tradex_core.engine.columns import Columns
    from tradex_core.memory import address_of

TRADE = np.dtype([("buy_id", np.int64), ("sell_id", np.int64), ("price_ticks", np.int64), ("lots", np.int64)])
CAUSE = np.dtype([("row", np.int64), ("aggressor", np.int64)])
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
    def __init__(self, shared: SharedVenue, symbol: int, checked: dict[str, NDArray[np.int64]], details: bool) -> None:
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
        self.causes = self.columns.causes = Collector(cython.sizeof(TradeCause)) if details else None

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
        return trades if self.causes is None else with_causes(trades, np.frombuffer(self.causes.take(), CAUSE))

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


def with_causes(trades: NDArray[np.void], causes: NDArray[np.void]) -> NDArray[np.void]:
    joined = np.empty(len(trades), TRADE.descr + CAUSE.descr)
    for part in (trades, causes):
        for name in part.dtype.names or ():
            joined[name] = part[name]
    return joined


def in_units(column: NDArray[np.int64], step: int) -> NDArray[np.int64]:
    """After a change of terms a tick or a lot may be several units. A number that is out of range stays so."""
    return column if step <= 1 else np.clip(column, -1, (2**63 - 1) // step) * step

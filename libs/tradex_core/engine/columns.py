"""Requests that are given as columns of numbers. They become commands as they are applied, and are never stored."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cython
from cython import unlikely
from cython.cimports.tradex_core.engine.layout import CACHED_ORDERS, Action
from cython.cimports.tradex_core.native import prefetch
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    INVALID,
    Command,
    CommandKind,
    Option,
    Phase,
    Side,
    TimeInForce,
    is_side,
)

from tradex_core.outbox import Outbox

if not cython.compiled:
    from tradex_core.engine.engine import Engine
    from tradex_core.memory import address_of

STEP_ROWS = 32  # few enough that their events, and what is fetched for them, stay in the cache


class Columns:
    """Anonymous orders, cancels and amends for one listed symbol."""

    def __init__(self, engine: Engine, symbol: int, columns: Mapping[str, Any], reasons: Any) -> None:
        """The columns are contiguous int64 arrays of one length. `reasons` gets why each row was rejected, or 0."""
        self.engine = engine
        self.symbol = symbol
        self.views = [memoryview(reasons)]  # which keep the arrays where they are
        self.reasons = cython.cast("uint8_t*", address_of(reasons))
        self.causes: Outbox | None = None  # takes a TradeCause for each trade, and is flushed by its owner
        self.action = self.hold(columns["action"])
        self.order_id = self.hold(columns["order_id"])
        self.side = self.hold(columns["side"])
        self.price_ticks = self.hold(columns["price_ticks"])
        self.lots = self.hold(columns["lots"])

    def hold(self, column: Any) -> cython.Address:
        view = memoryview(column)
        if view.itemsize != 8 or view.shape != self.views[0].shape:
            raise ValueError("a column must have one int64 for each row")
        self.views.append(view)
        return cython.cast("const int64_t*", address_of(view))

    def apply(self, start: int, end: int, time_ns: int, tape: Outbox, watched: bool) -> int:
        """Carry out some rows, and deliver their events and their trades. Returns how many were rejected.

        Unless they are `watched`, the events of resting, cancelling, trading and rejecting are left out.
        """
        books = self.engine.books
        books.select(self.symbol)
        books.time_ns = time_ns
        books.tape = tape
        books.causes = self.causes
        books.watched = watched
        with cython.nogil:
            rejected = self.apply_rows(start, end) if self.causes is None else self.apply_singly(start, end)
            tape.flush(0)
        books.tape = books.causes = None
        books.watched = True
        return rejected

    def apply_singly(self, start: int, end: int) -> int:
        """So that the usual loop need not say which row it is at."""
        rejected = 0
        for row in range(start, end):
            self.engine.books.row = row
            rejected += self.apply_rows(row, row + 1)
        return rejected

    def apply_rows(self, start: int, end: int) -> int:
        rejected = 0
        while start < end:
            stop = min(start + STEP_ROWS, end)
            self.expect(start, end)
            following = self.action[start]
            for row in range(start, stop):
                action = following
                following = self.action[min(row + 1, end - 1)]  # early, so that a wrong guess at it is soon found
                reason = self.apply_row(row, action)
                if unlikely(reason):
                    self.reasons[row] = reason
                    rejected += 1
            self.engine.books.events.flush(0)
            start = stop
        return rejected

    def expect(self, start: int, end: int) -> None:
        """Start fetching what the next steps will need. Each loop follows the links that the one before has fetched.

        Loops of their own do this for less than the rows would, whose branches cannot be predicted.
        """
        for row in range(start + 3 * STEP_ROWS, min(start + 4 * STEP_ROWS, end), 8):  # a cache line of each column
            prefetch(cython.address(self.action[row]))
            prefetch(cython.address(self.order_id[row]))
            prefetch(cython.address(self.side[row]))
            prefetch(cython.address(self.price_ticks[row]))
            prefetch(cython.address(self.lots[row]))
        if self.engine.orders.used < CACHED_ORDERS:
            return
        for row in range(start + 2 * STEP_ROWS, min(start + 3 * STEP_ROWS, end)):
            self.engine.orders.warm_bucket(self.symbol, self.order_id[row])
        for row in range(start + STEP_ROWS, min(start + 2 * STEP_ROWS, end)):
            self.engine.orders.warm_order(self.symbol, self.order_id[row])
        self.engine.orders.warm_front(self.symbol, Side.BUY)
        self.engine.orders.warm_front(self.symbol, Side.SELL)

    def apply_row(self, row: int, action: int) -> int:
        if unlikely(self.engine.books.book.rules.phase == Phase.AUCTION):
            return self.apply_any(row, action)
        if action == Action.CANCEL:
            return self.apply_as(CommandKind.CANCEL, row, 0, 0)
        if unlikely(action >= Action.AMEND):
            return self.apply_any(row, action)
        return self.apply_as(CommandKind.NEW, row, TimeInForce.IOC if action == Action.IOC else TimeInForce.GTC, 0)

    def apply_any(self, row: int, action: int) -> int:
        """The rare rows share a copy of the engine outside the loop, which leaves the registers to the others."""
        kind: int = CommandKind.NEW
        if action == Action.CANCEL or action == Action.AMEND:
            kind = CommandKind.CANCEL if action == Action.CANCEL else CommandKind.AMEND
        time_in_force = TimeInForce.IOC if action == Action.IOC else 0
        return self.apply_as(kind, row, time_in_force, Option.MARKET if action == Action.MARKET else 0)

    def apply_as(self, kind: int, row: int, time_in_force: int, options: int) -> int:
        """The engine is inlined here, so the compiler drops its checks of the fields that are always 0."""
        command = cython.declare(Command)
        command.kind = kind
        command.time_in_force = time_in_force
        command.symbol = self.symbol
        command.account = ANONYMOUS
        command.order_id = self.order_id[row]
        command.side = self.side[row] if is_side(self.side[row]) else 0
        command.price = self.price_ticks[row]
        command.quantity = max(self.lots[row], INVALID)  # a lower number would mean something else to an amend
        command.options = options
        command.stop_price = command.display_quantity = command.self_trade = command.reason = 0
        return self.engine.apply_order(cython.address(command), False)

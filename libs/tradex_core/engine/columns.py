"""Requests that are given as columns of numbers. They become commands as they are applied, and are never stored."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cython
from cython import unlikely
from cython.cimports.tradex_core.engine.layout import AHEAD_ROWS, CACHED_ORDERS, Action
from cython.cimports.tradex_core.records import ANONYMOUS, INVALID, Command, CommandKind, Option, TimeInForce, is_side

from tradex_core.outbox import Outbox

if not cython.compiled:
    from tradex_core.engine.engine import Engine

STEP_ROWS = 64  # few enough that their events stay in the cache


class Columns:
    """Anonymous orders, cancels and amends for one listed symbol."""

    def __init__(self, engine: Engine, symbol: int, columns: Mapping[str, Any], reasons: Any) -> None:
        """The columns are contiguous int64 arrays of one length. `reasons` gets why each row was rejected, or 0."""
        self.engine = engine
        self.symbol = symbol
        self.reasons = reasons
        self.causes: Outbox | None = None  # takes a TradeCause for each trade, and is flushed by its owner
        self.action = columns["action"]
        self.order_id = columns["order_id"]
        self.side = columns["side"]
        self.price_ticks, self.lots = columns["price_ticks"], columns["lots"]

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
            is_large = self.engine.orders.used >= CACHED_ORDERS
            for row in range(start, stop):
                if is_large:
                    self.engine.orders.warm_bucket(self.symbol, self.order_id[min(row + 2 * AHEAD_ROWS, end - 1)])
                    self.engine.orders.warm_order(self.symbol, self.order_id[min(row + AHEAD_ROWS, end - 1)])
                reason = self.apply_row(row)
                if unlikely(reason):
                    self.reasons[row] = reason
                    rejected += 1
            self.engine.books.events.flush(0)
            start = stop
        return rejected

    def apply_row(self, row: int) -> int:
        action = self.action[row]
        if action == Action.CANCEL:
            return self.apply_as(CommandKind.CANCEL, row, 0, 0)
        if unlikely(action >= Action.AMEND):  # the rare ones share a copy of the engine
            is_market = action == Action.MARKET
            return self.apply_as(CommandKind.NEW if is_market else CommandKind.AMEND, row, 0, is_market * Option.MARKET)
        return self.apply_as(CommandKind.NEW, row, TimeInForce.IOC if action == Action.IOC else TimeInForce.GTC, 0)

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

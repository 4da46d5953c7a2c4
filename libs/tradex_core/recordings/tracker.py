"""Follows a recording's messages, and restates what the file says as the changes that the engine takes.

Formats repeat a fill as a cancel, give new totals, and restate whole books. A trader may have taken part of any order,
so the engine must hear of each change once, and as a difference. Only a book that no trader is in can work those out.
"""

from __future__ import annotations

from typing import Any

import cython
from cython import unlikely
from cython.cimports.tradex_core.recordings.layout import AHEAD_MESSAGES, Act, Counts, Flag, Market, Message
from cython.cimports.tradex_core.records import (
    INT64_MAX,
    MAX_CAPACITY,
    MAX_SYMBOLS,
    SMALL_LOTS,
    Phase,
    RecordedAction,
    Side,
)

from tradex_core.recordings import layout

if not cython.compiled:
    from tradex_core.memory import address_of
    from tradex_core.recordings.book import MAX_BATCH, BadMessage, RecordedBook
    from tradex_core.recordings.executions import Executions

UNSORTED = "the file is not sorted by time: it goes back by {:,} ns here"


class Tracker:
    """It checks each message, finds where events and snapshots end, and settles the phase there."""

    def __init__(self) -> None:
        self.book = RecordedBook()
        self.orders = self.book.orders
        self.executions = Executions(self.book)
        self.is_in_first_snapshot = True
        self.marks_events = False  # the file has had the flag LAST, other than in a snapshot

    def restate(self, batch: Any) -> memoryview:
        """Takes an array of Messages with Acts, and returns Messages with RecordedActions, good until the next call."""
        if len(batch) > MAX_BATCH:
            raise ValueError(f"a batch has at most {MAX_BATCH:,} messages")
        messages = cython.cast("Message*", address_of(batch.view("u1")))
        count = cython.cast("int64_t", len(batch))
        with cython.nogil:
            for index in range(count):
                self.book.index = index
                ahead = cython.address(messages[min(index + AHEAD_MESSAGES, count - 1)])
                self.orders.warm_bucket(ahead.symbol, ahead.order_id)
                self.check(cython.address(messages[index]))
                self.follow(cython.address(messages[index]))
        self.book.counts.messages += count
        return self.book.take_output()

    def finish(self, symbols: int) -> memoryview:
        """What the end of the file settles."""
        if self.executions.trade.action:
            self.executions.end_trade()
        for symbol in range(symbols):
            self.book.select(symbol)
            if self.book.market.is_restating:
                self.book.end_snapshot()
            self.end_unmarked_event()
        return self.book.take_output()

    def check(self, message: Message) -> int:
        if unlikely(message.time_ns < self.book.time_ns and not message.flags & Flag.UNTIMED):
            with cython.gil:
                if message.time_ns < 0:
                    raise BadMessage(self.book.index, "the time is out of range")
                early_ns = self.book.time_ns - message.time_ns
                raise BadMessage(self.book.index, UNSORTED.format(early_ns))
        if unlikely(not 0 <= message.quantity <= SMALL_LOTS):
            with cython.gil:
                raise BadMessage(self.book.index, f"a size must be from 0 to {SMALL_LOTS:,}, not {message.quantity:,}")
        if unlikely(message.order_id < 0):
            with cython.gil:
                raise BadMessage(self.book.index, f"an order's ID must be from 0 to {INT64_MAX:,}")
        if unlikely(self.orders.count == MAX_CAPACITY or not 0 <= message.symbol < MAX_SYMBOLS):
            with cython.gil:
                raise BadMessage(self.book.index, f"the books hold more than the limit of {MAX_CAPACITY:,} orders")
        return 0

    def follow(self, message: Message) -> int:
        is_other_symbol = message.symbol != self.book.symbol
        if self.executions.trade.action and (message.action != Act.FILL or is_other_symbol):
            self.executions.end_trade()
        if unlikely(not self.marks_events and (message.time_ns > self.book.time_ns or is_other_symbol)):
            self.end_unmarked_event()
        self.book.select(message.symbol)
        is_snapshot = message.flags & Flag.SNAPSHOT != 0
        if unlikely(self.book.market.is_restating and not is_snapshot):
            self.book.end_snapshot()
        is_later = 0 < self.book.time_ns < message.time_ns
        self.book.time_ns = max(self.book.time_ns, message.time_ns)
        if unlikely(self.book.market.is_left_out):
            return 0
        if unlikely(is_snapshot and (message.action == Act.CLEAR or not self.book.market.is_restating)):
            self.book.begin_snapshot(message.action == Act.CLEAR)
        self.change(message)
        if message.flags & Flag.LAST:
            self.marks_events |= not is_snapshot
            if unlikely(self.book.market.is_restating and self.book.market.was_cleared):
                self.book.end_snapshot()
            self.settle_phase()
        if unlikely(self.is_in_first_snapshot):
            prepares = not is_later and (message.action == Act.CLEAR or message.action == Act.SET_PHASE)
            self.is_in_first_snapshot = is_snapshot or prepares
            if self.is_in_first_snapshot:
                self.book.counts.snapshot = self.book.taken + self.book.written
        return 0

    def change(self, message: Message) -> int:
        if message.action == Act.ADD:
            self.book.add(message)
        elif message.action == Act.DELETE or message.action == Act.CANCEL:
            self.book.cancel(message)
        elif message.action == Act.MODIFY:
            self.book.modify(message)
        elif message.action == Act.EXECUTE:
            self.executions.execute(message, 0)
        elif message.action == Act.FILL:
            self.executions.fill(message)
        elif message.action == Act.TRADE:
            self.executions.begin_trade(message)
        elif message.action == Act.HIDDEN:
            self.executions.execute_hidden(message.side, message.price, message.quantity, 0)
        elif message.action == Act.CROSS:
            self.executions.cross(message)
        elif message.action == Act.CLEAR and not self.book.market.is_restating:
            self.book.clear()
        elif message.action == Act.SET_PHASE:
            self.book.market.stated_phase = message.phase
            self.book.market.has_begun = True
        return 0

    def end_unmarked_event(self) -> None:
        """In a file that does not say where an event ends, each is the messages of one time and symbol."""
        if not self.marks_events and not self.book.market.is_restating and not self.book.market.is_left_out:
            self.settle_phase()

    def settle_phase(self) -> None:
        """A crossed book is in an auction, whatever the file says. To open or close would uncross it."""
        phase = self.book.market.stated_phase
        ask = self.book.best_price(Side.SELL)
        if unlikely(0 < ask <= self.book.best_price(Side.BUY)):
            phase = Phase.HALTED if phase == Phase.HALTED or phase == Phase.CLOSED else Phase.AUCTION
        if unlikely(phase != self.book.market.told_phase):
            self.book.market.told_phase = phase
            self.book.emit(RecordedAction.SET_PHASE, 0, 0, 0, 0).phase = phase

    def market_of(self, symbol: int) -> layout.Market:
        """A view, for Python."""
        return layout.Market.from_buffer(self.book.market_slab.mapping, symbol * cython.sizeof(Market))

    def read_counts(self) -> layout.Counts:
        counts = cython.cast("char*", cython.address(self.book.counts))[: cython.sizeof(Counts)]
        return layout.Counts.from_buffer_copy(counts)

"""Follows a recording's own book, and restates what the file says as the changes that the engine takes.

Formats repeat a fill as a cancel, give new totals, and restate whole books. A trader may have taken part of any order,
so the engine must hear of each change once, and as a difference. Only a book that no trader is in can work those out.
"""

from __future__ import annotations

from typing import Any

import cython
from cython import unlikely
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.engine.layout import QUEUES, Entry, Ladder
from cython.cimports.tradex_core.native import invariant
from cython.cimports.tradex_core.recordings.layout import AHEAD_MESSAGES, NO_PRICE, Act, Counts, Flag, Market, Message
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    INT64_MAX,
    MAX_CAPACITY,
    MAX_SYMBOLS,
    SMALL_LOTS,
    Phase,
    RecordedAction,
    Side,
    is_side,
)

from tradex_core.memory import Slab
from tradex_core.recordings import layout
from tradex_core.recordings.auctions import pair_fills

if not cython.compiled:
    from tradex_core.engine.orders import Orders, ladder_of
    from tradex_core.memory import address_of

MAX_BATCH = 1_000_000
MAX_TRADE_FILLS = 1_000_000
AWAITED, OVERTAKEN = 1, 2  # an order that a snapshot has yet to restate, and one of those that has lost its place
MAX_OUTPUT = MAX_CAPACITY + MAX_TRADE_FILLS + 6 * MAX_BATCH  # each order may be removed, and each fill be a trade


class BadMessage(ValueError):
    """Its arguments are the message's index and the cause."""


class Tracker:
    """In its book an order's `hidden` is what has been filled and not yet cancelled, and `filled` marks one that the
    snapshot in hand has yet to restate."""

    def __init__(self) -> None:
        self.orders = Orders(MAX_SYMBOLS, MAX_CAPACITY)
        self.orders.levels[0].key = INT64_MAX  # prices here have RECORDED_PLACES, so they may pass MAX_TICKS
        self.market_slab = Slab(MAX_SYMBOLS * cython.sizeof(Market), sparse=True)
        self.markets: cython.Pointer[Market] = cython.cast("Market*", self.market_slab.start)
        self.market: Market = cython.address(self.markets[0])  # this and the next are the selected symbol's
        self.ladders: cython.Pointer[Ladder] = self.orders.ladders
        self.output_slab = Slab(MAX_OUTPUT * cython.sizeof(Message), sparse=True)
        self.output: cython.Pointer[Message] = cython.cast("Message*", self.output_slab.start)
        self.written = self.taken = 0  # messages: those in `output`, and all before them
        self.counts: Counts
        self.visible_levels = 0  # if the file has only the messages of so many best levels
        self.symbol = self.time_ns = self.index = 0
        self.is_in_first_snapshot = True
        self.marks_events = False  # the file has had the flag LAST, other than in a snapshot
        self.trade: Message  # whose fills are coming, if its action is TRADE. Its quantity is what they have left
        self.trade_fills: list[bytes] = []  # of a trade with no aggressor

    def restate(self, batch: Any) -> memoryview:
        """Takes an array of Messages with Acts, and returns Messages with RecordedActions, good until the next call."""
        if len(batch) > MAX_BATCH:
            raise ValueError(f"a batch has at most {MAX_BATCH:,} messages")
        messages = cython.cast("Message*", address_of(batch.view("u1")))
        count = cython.cast("int64_t", len(batch))
        with cython.nogil:
            for index in range(count):
                self.index = index
                ahead = cython.address(messages[min(index + AHEAD_MESSAGES, count - 1)])
                self.orders.warm_bucket(ahead.symbol, ahead.order_id)
                self.check(cython.address(messages[index]))
                self.follow(cython.address(messages[index]))
        self.counts.messages += count
        return self.take_output()

    def finish(self, symbols: int) -> memoryview:
        """What the end of the file settles."""
        if self.trade.action:
            self.end_trade()
        for symbol in range(symbols):
            self.select(symbol)
            if self.market.is_restating:
                self.end_snapshot()
            self.end_unmarked_event()
        return self.take_output()

    def take_output(self) -> memoryview:
        output = memoryview(self.output_slab.mapping)[: self.written * cython.sizeof(Message)]
        self.taken += self.written
        self.written = 0
        return output

    def check(self, message: Message) -> int:
        if unlikely(message.time_ns < self.time_ns and not message.flags & Flag.UNTIMED):
            with cython.gil:
                if message.time_ns < 0:
                    raise BadMessage(self.index, "the time is out of range")
                early_ns = self.time_ns - message.time_ns
                raise BadMessage(self.index, f"the file is not sorted by time: it goes back by {early_ns:,} ns here")
        if unlikely(not 0 <= message.quantity <= SMALL_LOTS):
            with cython.gil:
                raise BadMessage(self.index, f"a size must be from 0 to {SMALL_LOTS:,}, not {message.quantity:,}")
        if unlikely(message.order_id < 0):
            with cython.gil:
                raise BadMessage(self.index, f"an order's ID must be from 0 to {INT64_MAX:,}")
        if unlikely(self.orders.count == MAX_CAPACITY or not 0 <= message.symbol < MAX_SYMBOLS):
            with cython.gil:
                raise BadMessage(self.index, f"the books hold more than the limit of {MAX_CAPACITY:,} orders")
        return 0

    def select(self, symbol: int) -> None:
        self.symbol = symbol
        self.market = cython.address(self.markets[symbol])
        self.ladders = cython.address(self.orders.ladders[symbol * QUEUES])

    def follow(self, message: Message) -> int:
        if self.trade.action and (message.action != Act.FILL or message.symbol != self.symbol):
            self.end_trade()
        if unlikely(not self.marks_events and (message.time_ns > self.time_ns or message.symbol != self.symbol)):
            self.end_unmarked_event()
        self.select(message.symbol)
        is_snapshot = message.flags & Flag.SNAPSHOT != 0
        if unlikely(self.market.is_restating and not is_snapshot):
            self.end_snapshot()
        is_later = 0 < self.time_ns < message.time_ns
        self.time_ns = max(self.time_ns, message.time_ns)
        if unlikely(self.market.is_left_out):
            return 0
        if unlikely(is_snapshot and (message.action == Act.CLEAR or not self.market.is_restating)):
            self.begin_snapshot(message.action == Act.CLEAR)
        self.change(message)
        if message.flags & Flag.LAST:
            self.marks_events |= not is_snapshot
            if unlikely(self.market.is_restating and self.market.was_cleared):
                self.end_snapshot()
            self.settle_phase()
        if unlikely(self.is_in_first_snapshot):
            prepares = not is_later and (message.action == Act.CLEAR or message.action == Act.SET_PHASE)
            self.is_in_first_snapshot = is_snapshot or prepares
            self.counts.snapshot = self.taken + self.written if self.is_in_first_snapshot else self.counts.snapshot
        return 0

    def change(self, message: Message) -> int:
        if message.action == Act.ADD:
            self.add(message)
        elif message.action == Act.DELETE or message.action == Act.CANCEL:
            self.cancel(message)
        elif message.action == Act.MODIFY:
            self.modify(message)
        elif message.action == Act.EXECUTE:
            self.execute(message, 0)
        elif message.action == Act.FILL:
            self.fill(message)
        elif message.action == Act.TRADE:
            memcpy(cython.address(self.trade), message, cython.sizeof(Message))
        elif message.action == Act.HIDDEN:
            self.execute_hidden(message.side, message.price, message.quantity, 0)
        elif message.action == Act.CROSS:
            if message.quantity and self.note_price(message.price):
                self.note_auction()
                self.emit(RecordedAction.CROSS, 0, Side.SELL, message.price, message.quantity)
        elif message.action == Act.CLEAR and not self.market.is_restating:
            self.mark_all()
            self.remove_marked(False)
            self.emit(RecordedAction.CLEAR, 0, 0, 0, 0)
        elif message.action == Act.SET_PHASE:
            self.market.stated_phase = message.phase
            self.market.has_begun = True
        return 0

    def emit(self, action: int, order_id: int, side: int, price: int, quantity: int) -> Message:
        invariant(self.written < MAX_OUTPUT)
        message: Message = cython.address(self.output[self.written])
        self.written += 1
        message.time_ns = self.time_ns
        message.order_id = order_id
        message.quantity = quantity
        message.price = price
        message.symbol = self.symbol
        message.action = action
        message.side = side
        message.other_id = message.unseen = message.phase = message.flags = 0
        return message

    def find(self, order_id: int) -> int:
        return self.orders.find(self.symbol, ANONYMOUS, order_id)

    def price_at(self, slot: int) -> int:
        return self.orders.levels[self.orders.pool[slot].level].price

    def note_price(self, price: int) -> bool:
        """Says whether the engine can take it. It has no price of 0 or less, so a symbol with one is left out."""
        if unlikely(price <= 0 or price == NO_PRICE):
            self.market.is_left_out |= price <= 0
            self.counts.passed_over += price > 0
            return False
        self.market.prices += 1
        self.market.lowest = min(self.market.lowest or price, price)
        self.market.highest = max(self.market.highest, price)
        while self.market.tick:
            remainder = price % self.market.tick
            if not remainder:
                return True
            price, self.market.tick = self.market.tick, remainder
        self.market.tick = price
        return True

    def is_usable(self, message: Message) -> bool:
        """Whether it has all that an order needs."""
        if unlikely(not is_side(message.side) or not message.quantity):
            self.counts.passed_over += 1
            return False
        return self.note_price(message.price)

    def add(self, message: Message) -> None:
        if not self.is_usable(message):
            return
        slot = self.find(message.order_id)
        if unlikely(slot):
            if self.market.is_restating and self.orders.pool[slot].side == message.side:
                self.restate_order(slot, message)
                return
            self.counts.replaced += not self.market.is_restating
            self.remove(slot)
        if 0 < self.visible_levels < self.orders.levels_used and self.market.stated_phase == Phase.OPEN:
            self.remove_stale(Side.BUY + Side.SELL - message.side, message.price)
        self.enter(message.order_id, message.side, message.price, message.quantity)
        self.emit(RecordedAction.ADD, message.order_id, message.side, message.price, message.quantity)

    def enter(self, order_id: int, side: int, price: int, quantity: int) -> None:
        entry = cython.declare(Entry)
        memset(cython.address(entry), 0, cython.sizeof(Entry))
        entry.id = order_id
        entry.symbol = self.symbol
        entry.side = side
        entry.price = price
        entry.shown = entry.remaining = quantity
        self.orders.add(cython.address(entry))
        self.counts.most_orders = max(self.counts.most_orders, self.orders.count)

    def remove_stale(self, side: int, price: int) -> None:
        """An order that a new one crosses must have been cancelled while it was beyond the file's levels."""
        while True:
            best = cython.address(self.orders.levels[self.ladders[side - Side.BUY].best])
            if not best.orders or (best.price > price if side == Side.SELL else best.price < price):
                return
            self.counts.stale += 1
            self.remove(best.head)

    def remove(self, slot: int) -> None:
        self.reduce(slot, self.orders.pool[slot].shown, 0)

    def reduce(self, slot: int, quantity: int, uncancelled: int) -> None:
        order = cython.address(self.orders.pool[slot])
        if quantity:
            self.emit(RecordedAction.REDUCE, order.id, order.side, 0, quantity)
        self.resize(slot, order.shown - quantity, uncancelled)

    def resize(self, slot: int, shown: int, uncancelled: int) -> None:
        if shown or uncancelled:
            self.orders.resize(slot, shown, uncancelled)
        else:
            self.orders.remove(self.symbol, slot)

    def cancel(self, message: Message) -> None:
        slot = self.find(message.order_id)
        order = cython.address(self.orders.pool[slot])
        if unlikely(not slot or (message.action == Act.CANCEL and not message.quantity)):
            self.counts.passed_over += 1
        elif message.action == Act.DELETE:
            self.remove(slot)
        else:
            repeated = min(order.hidden, message.quantity)
            self.reduce(slot, min(message.quantity - repeated, order.shown), order.hidden - repeated)

    def modify(self, message: Message) -> None:
        """An order keeps its place unless it grows or its price changes. An iceberg's next slice has grown."""
        slot = self.find(message.order_id)
        order = cython.address(self.orders.pool[slot])
        if not slot:
            self.counts.rebuilt += is_side(message.side) and message.quantity != 0
            self.add(message)
            return
        price = self.price_at(slot) if message.price == NO_PRICE else message.price
        side = order.side
        if is_side(message.side) and message.side != side:
            self.remove(slot)
            self.add(message)
        elif not message.quantity or (price == self.price_at(slot) and message.quantity <= order.shown):
            self.reduce(slot, order.shown - message.quantity, 0)
        elif self.note_price(price):
            self.move(slot, price, message.quantity)

    def move(self, slot: int, price: int, quantity: int) -> None:
        order = cython.address(self.orders.pool[slot])
        told = self.emit(RecordedAction.MOVE, order.id, order.side, price, quantity - order.shown)
        self.orders.remove(self.symbol, slot)
        self.enter(told.order_id, told.side, price, quantity)

    def fill(self, message: Message) -> int:
        if self.trade.action and not self.trade.side:
            with cython.gil:
                if len(self.trade_fills) == MAX_TRADE_FILLS:
                    raise BadMessage(self.index, f"a trade has more than the limit of {MAX_TRADE_FILLS:,} fills")
                self.trade_fills.append(cython.cast("char*", message)[: cython.sizeof(Message)])
        elif not self.trade.action:
            self.execute(message, 0)
        elif (
            message.side != self.trade.side
        ):  # unlike the aggressor's own, if that was in the book until it was amended
            message.side = Side.BUY + Side.SELL - self.trade.side
            self.trade.quantity -= message.quantity
            self.execute(message, self.trade.order_id)
        return 0

    def execute(self, message: Message, aggressor_id: int) -> None:
        slot = self.find(message.order_id)
        order = cython.address(self.orders.pool[slot])
        if slot:
            message.side = order.side
            message.price = self.price_at(slot) if message.price == NO_PRICE else message.price
        if not self.is_usable(message):
            return
        self.market.has_begun = True
        action = RecordedAction.EXECUTE if slot else RecordedAction.EXECUTE_OLDER
        told = self.emit(action, message.order_id, message.side, message.price, message.quantity)
        told.other_id = aggressor_id
        if not slot:
            self.counts.rebuilt += 1
            return
        if message.price == self.price_at(slot):
            told.unseen = max(message.quantity - order.shown, 0)
        else:  # only an auction gives an order another price than its own
            told.action = RecordedAction.CROSS
            told.side = Side.SELL
            if order.side == Side.BUY:
                told.order_id, told.other_id = told.other_id, told.order_id
        self.take(slot, message.quantity, message.action == Act.FILL)

    def take(self, slot: int, quantity: int, is_repeated_later: bool) -> None:
        order = cython.address(self.orders.pool[slot])
        taken = min(quantity, order.shown)
        self.counts.icebergs += taken < quantity
        self.resize(slot, order.shown - taken, order.hidden + (taken if is_repeated_later else 0))

    def execute_hidden(self, side: int, price: int, quantity: int, aggressor_id: int) -> None:
        if quantity > 0 and 0 < price < NO_PRICE:
            self.counts.hidden += 1
            self.emit(RecordedAction.EXECUTE_HIDDEN, 0, side, price, quantity).other_id = aggressor_id
        elif quantity > 0:
            self.counts.passed_over += 1

    def end_trade(self) -> int:
        """What its fills do not account for was against orders that were not shown."""
        if not self.trade.side:
            with cython.gil:
                self.end_trade_without_aggressor()
        side = Side.BUY + Side.SELL - self.trade.side if self.trade.side else 0
        self.execute_hidden(side, self.trade.price, self.trade.quantity, self.trade.order_id)
        self.trade.action = Act.NONE
        return 0

    def end_trade_without_aggressor(self) -> int:
        """It is an auction's, unless its fills all state the same side: then an implied order took those."""
        fills = [layout.Message.from_buffer_copy(record) for record in self.trade_fills]
        self.trade_fills.clear()
        if {fill.side for fill in fills} in (set(), {Side.BUY}, {Side.SELL}):
            for fill in fills:
                self.trade.quantity -= fill.quantity
                self.execute(cython.cast("Message*", address_of(fill)), 0)
            return 0
        if self.note_price(self.trade.price):
            self.note_auction()
            for fill in fills:
                slot = self.find(fill.order_id)
                self.counts.rebuilt += not slot
                if slot:
                    fill.side = self.orders.pool[slot].side
                    self.take(slot, fill.quantity, True)
            for sell_id, buy_id, quantity in pair_fills(fills, self.trade.quantity):
                self.emit(RecordedAction.CROSS, sell_id, Side.SELL, self.trade.price, quantity).other_id = buy_id
        self.trade.quantity = 0
        return 0

    def note_auction(self) -> None:
        if not self.market.has_begun:
            self.market.opens_ns = self.time_ns
            self.market.told_phase = Phase.AUCTION
        self.market.has_begun = True

    def end_unmarked_event(self) -> None:
        """In a file that does not say where an event ends, each is the messages of one time and symbol."""
        if not self.marks_events and not self.market.is_restating and not self.market.is_left_out:
            self.settle_phase()

    def settle_phase(self) -> None:
        """A crossed book is in an auction, whatever the file says. To open or close would uncross it."""
        phase = self.market.stated_phase
        ask = self.best_price(Side.SELL)
        if unlikely(0 < ask <= self.best_price(Side.BUY)):
            phase = Phase.HALTED if phase == Phase.HALTED or phase == Phase.CLOSED else Phase.AUCTION
        if unlikely(phase != self.market.told_phase):
            self.market.told_phase = phase
            self.emit(RecordedAction.SET_PHASE, 0, 0, 0, 0).phase = phase

    def best_price(self, side: int) -> int:
        level = self.ladders[side - Side.BUY].best
        while level and not self.orders.levels[level].shown:
            level = self.orders.after(level)
        return self.orders.levels[level].price

    def begin_snapshot(self, is_cleared: bool) -> None:
        """The orders that it only restates stay where they are, so that a trader's order keeps its place among them."""
        self.market.is_restating = True
        self.market.was_cleared = is_cleared
        self.mark_all()

    def restate_order(self, slot: int, message: Message) -> None:
        """It keeps its place unless it has grown, has another price, or is ahead of an order that was listed before."""
        order = cython.address(self.orders.pool[slot])
        level = cython.address(self.orders.levels[order.level])
        is_in_turn = order.filled == AWAITED and self.orders.pool[level.tail].filled == AWAITED
        if not is_in_turn or level.price != message.price or message.quantity > order.shown:
            self.move(slot, message.price, message.quantity)
            return
        order.filled = 0
        ahead = order.previous
        while ahead and self.orders.pool[ahead].filled == AWAITED:
            self.orders.pool[ahead].filled = OVERTAKEN
            ahead = self.orders.pool[ahead].previous
        self.reduce(slot, order.shown - message.quantity, order.hidden)

    def end_snapshot(self) -> None:
        self.market.is_restating = False
        self.remove_marked(True)

    def mark_all(self) -> None:
        for side in range(Side.BUY, Side.SELL + 1):
            slot = self.orders.first(ladder_of(self.symbol, side))
            while slot:
                self.orders.pool[slot].filled = AWAITED
                slot = self.orders.following(slot)

    def remove_marked(self, tells: bool) -> None:
        for side in range(Side.BUY, Side.SELL + 1):
            slot = self.orders.first(ladder_of(self.symbol, side))
            while slot:
                following = self.orders.following(slot)
                if self.orders.pool[slot].filled and tells:
                    self.remove(slot)
                elif self.orders.pool[slot].filled:
                    self.orders.remove(self.symbol, slot)
                slot = following

    def market_of(self, symbol: int) -> layout.Market:
        """A view, for Python."""
        return layout.Market.from_buffer(self.market_slab.mapping, symbol * cython.sizeof(Market))

    def read_counts(self) -> layout.Counts:
        return layout.Counts.from_buffer_copy(
            cython.cast("char*", cython.address(self.counts))[: cython.sizeof(Counts)]
        )

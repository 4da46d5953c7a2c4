"""A recording's own book, which no trader is in. It writes down each change as the difference that the engine takes."""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.libc.string import memset
from cython.cimports.tradex_core.engine.layout import QUEUES, Entry, Ladder
from cython.cimports.tradex_core.native import invariant
from cython.cimports.tradex_core.recordings.layout import NO_PRICE, Act, Counts, Market, Message
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    INT64_MAX,
    MAX_CAPACITY,
    MAX_SYMBOLS,
    Phase,
    RecordedAction,
    Side,
    is_side,
)

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.engine.orders import Orders, ladder_of

USUAL_ORDERS = 50_000
MAX_BATCH = 1_000_000
MAX_TRADE_FILLS = 1_000_000
MAX_OUTPUT = MAX_CAPACITY + MAX_TRADE_FILLS + 6 * MAX_BATCH  # each order may be removed, and each fill be a trade
AWAITED, OVERTAKEN = 1, 2  # an order that a snapshot has yet to restate, and one of those that has lost its place


class BadMessage(ValueError):
    """Its arguments are the message's index and the cause."""


def make_room(orders: Orders, count: int) -> None:
    """Grow a book's index for so many orders while it is empty, when it has none to move."""
    while orders.buckets.crowded < min(count, orders.capacity):
        orders.grow_index()


class RecordedBook:
    """An order's `hidden` is what has been filled and not yet cancelled, and `filled` marks one that the snapshot in
    hand has yet to restate."""

    def __init__(self) -> None:
        self.orders = Orders(MAX_SYMBOLS, MAX_CAPACITY)
        make_room(self.orders, USUAL_ORDERS)
        self.orders.levels[0].key = INT64_MAX  # prices here have RECORDED_PLACES, so they may pass MAX_TICKS
        self.market_slab = Slab(MAX_SYMBOLS * cython.sizeof(Market), sparse=True)
        self.markets: cython.Pointer[Market] = cython.cast("Market*", self.market_slab.start)
        self.market: Market = cython.address(self.markets[0])  # this and the next are the selected symbol's
        self.ladders: cython.Pointer[Ladder] = self.orders.ladders
        self.output_slab = Slab(MAX_OUTPUT * cython.sizeof(Message))
        self.output: cython.Pointer[Message] = cython.cast("Message*", self.output_slab.start)
        self.written = self.taken = 0  # messages: those in `output`, and all before them
        self.counts: Counts
        self.visible_levels = 0  # if the file has only the messages of so many best levels
        self.symbol = self.time_ns = self.index = 0  # of the message in hand

    def take_output(self) -> memoryview:
        output = memoryview(self.output_slab.mapping)[: self.written * cython.sizeof(Message)]
        self.taken += self.written
        self.written = 0
        return output

    def select(self, symbol: int) -> None:
        self.symbol = symbol
        self.market = cython.address(self.markets[symbol])
        self.ladders = cython.address(self.orders.ladders[symbol * QUEUES])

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

    def best_price(self, side: int) -> int:
        level = self.ladders[side - Side.BUY].best
        while level and not self.orders.levels[level].shown:
            level = self.orders.after(level)
        return self.orders.levels[level].price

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

    def clear(self) -> None:
        self.mark_all()
        self.remove_marked(False)
        self.emit(RecordedAction.CLEAR, 0, 0, 0, 0)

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

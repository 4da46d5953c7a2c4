"""What a recording's trades, fills and auctions do to its book."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.recordings.layout import NO_PRICE, Act, Message
from cython.cimports.tradex_core.records import (
    Phase,
    RecordedAction,
    Side,
)

from tradex_core.recordings import layout
from tradex_core.recordings.auctions import pair_fills

if not cython.compiled:
    from tradex_core.memory import address_of
    from tradex_core.recordings.book import MAX_TRADE_FILLS, BadMessage, RecordedBook


class Executions:
    def __init__(self, book: RecordedBook) -> None:
        self.book = book
        self.orders = self.book.orders
        self.trade: Message  # whose fills are coming, if its action is TRADE. Its quantity is what they have left
        self.trade_fills: list[bytes] = []  # of a trade with no aggressor

    def begin_trade(self, message: Message) -> None:
        memcpy(cython.address(self.trade), message, cython.sizeof(Message))

    def fill(self, message: Message) -> int:
        if self.trade.action and not self.trade.side:
            with cython.gil:
                if len(self.trade_fills) == MAX_TRADE_FILLS:
                    raise BadMessage(self.book.index, f"a trade has more than the limit of {MAX_TRADE_FILLS:,} fills")
                self.trade_fills.append(cython.cast("char*", message)[: cython.sizeof(Message)])
        elif not self.trade.action:
            self.execute(message, 0)
        elif message.side != self.trade.side:  # an aggressor that rested until it was amended has a fill too
            message.side = Side.BUY + Side.SELL - self.trade.side
            self.trade.quantity -= message.quantity
            self.execute(message, self.trade.order_id)
        return 0

    def execute(self, message: Message, aggressor_id: int) -> None:
        slot = self.book.find(message.order_id)
        order = cython.address(self.orders.pool[slot])
        if slot:
            message.side = order.side
            message.price = self.book.price_at(slot) if message.price == NO_PRICE else message.price
        if not self.book.is_usable(message):
            return
        self.book.market.has_begun = True
        action = RecordedAction.EXECUTE if slot else RecordedAction.EXECUTE_OLDER
        told = self.book.emit(action, message.order_id, message.side, message.price, message.quantity)
        told.other_id = aggressor_id
        if not slot:
            self.book.counts.rebuilt += 1
            return
        if message.price == self.book.price_at(slot):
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
        self.book.counts.icebergs += taken < quantity
        self.book.resize(slot, order.shown - taken, order.hidden + (taken if is_repeated_later else 0))

    def execute_hidden(self, side: int, price: int, quantity: int, aggressor_id: int) -> None:
        if quantity > 0 and 0 < price < NO_PRICE:
            self.book.counts.hidden += 1
            self.book.emit(RecordedAction.EXECUTE_HIDDEN, 0, side, price, quantity).other_id = aggressor_id
        elif quantity > 0:
            self.book.counts.passed_over += 1

    def cross(self, message: Message) -> None:
        if message.quantity and self.book.note_price(message.price):
            self.note_auction()
            self.book.emit(RecordedAction.CROSS, 0, Side.SELL, message.price, message.quantity).phase = message.phase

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
        if self.book.note_price(self.trade.price):
            self.note_auction()
            for fill in fills:
                slot = self.book.find(fill.order_id)
                self.book.counts.rebuilt += not slot
                if slot:
                    fill.side = self.orders.pool[slot].side
                    self.take(slot, fill.quantity, True)
            for sell_id, buy_id, quantity in pair_fills(fills, self.trade.quantity):
                self.book.emit(RecordedAction.CROSS, sell_id, Side.SELL, self.trade.price, quantity).other_id = buy_id
        self.trade.quantity = 0
        return 0

    def note_auction(self) -> None:
        if not self.book.market.has_begun:
            self.book.market.opens_ns = self.book.time_ns
            self.book.market.told_phase = Phase.AUCTION
        self.book.market.has_begun = True

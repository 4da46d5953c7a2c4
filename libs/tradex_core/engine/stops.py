"""Which waiting stops the last trade triggers, and in what order."""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.tradex_core.records import Side

from tradex_core.engine.heap import SlotHeap

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.ladder import key_of
    from tradex_core.engine.orders import stop_ladder_of


class Stops:
    def __init__(self, books: Books) -> None:
        self.books = books
        self.orders = books.orders
        self.trailing = SlotHeap(self.orders.capacity)  # those that one trade triggers, while they are put in order
        self.first = self.last = 0  # a queue of triggered stops, which are detached and linked by `next`

    def is_reached(self, side: int, stop_price: int) -> bool:
        last_price = self.books.book.rules.last_price
        return last_price != 0 and (last_price >= stop_price if side == Side.BUY else last_price <= stop_price)

    def follow(self) -> None:
        """Move the trailing stops after the last trade."""
        if self.orders.trails.count and self.books.book.rules.last_price:
            self.orders.trails.follow(self.books.symbol, self.books.book.rules.last_price)

    def release(self) -> None:
        """Queue the stops that the last trade triggers."""
        self.follow()
        for side in range(Side.BUY, Side.SELL + 1):
            if unlikely(self.orders.trails.count):
                self.detach_trailing(side)
            ladder = cython.address(self.orders.ladders[stop_ladder_of(self.books.symbol, side)])
            while ladder.best and self.is_reached(side, self.orders.levels[ladder.best].price):
                slot = self.orders.levels[ladder.best].head
                while self.trailing.count and self.is_trailing_next(slot):
                    self.queue_trailing()
                self.orders.detach(slot)
                self.queue(slot)
            while self.trailing.count:
                self.queue_trailing()

    def detach_trailing(self, side: int) -> None:
        symbol, last_price = self.books.symbol, self.books.book.rules.last_price
        slot = self.orders.trails.find_triggered(symbol, side, last_price)
        while slot:
            self.orders.set_aside(symbol, slot)
            key = key_of(stop_ladder_of(symbol, side), self.orders.extras[slot].stop_price)
            self.trailing.add(slot, key, self.orders.pool[slot].reference)
            slot = self.orders.trails.find_triggered(symbol, side, last_price)

    def is_trailing_next(self, slot: int) -> bool:
        """Whether a trailing stop goes before this other one: by stop price, and then by age."""
        order = cython.address(self.orders.pool[slot])
        key = self.orders.levels[order.level].key
        is_older = self.orders.pool[self.trailing.first()].reference < order.reference
        is_next: bool = self.trailing.least < key or (self.trailing.least == key and is_older)
        return is_next

    def queue_trailing(self) -> None:
        slot = self.trailing.first()
        self.trailing.remove(slot)
        self.queue(slot)

    def queue(self, slot: int) -> None:
        self.orders.pool[slot].next = 0
        if self.first:
            self.orders.pool[self.last].next = slot
        else:
            self.first = slot
        self.last = slot
        self.orders.triggered += 1

    def take(self) -> int:
        """The slot of the next triggered stop. There must be one."""
        slot = self.first
        self.first = self.orders.pool[slot].next
        self.orders.triggered -= 1
        return slot

"""Call auctions: the price at which a crossed book uncrosses, and its trades."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import EventFlag, Side

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.orders import ladder_of


class Auction:
    def __init__(self, books: Books) -> None:
        self.books = books
        self.orders = books.orders
        self.slab = Slab((self.orders.capacity + 1) * cython.sizeof(self.orders.free))
        self.bids: cython.Pointer[int] = cython.cast("int32_t*", self.slab.start)  # crossing levels, best first
        self.volume = self.surplus = self.lowest = self.highest = self.nearest = 0
        self.all_buy = self.all_sell = False

    def find_price(self) -> int:
        """The uncrossing price, or 0 if nothing would trade. Tries each limit price, from the lowest up."""
        levels = self.orders.levels
        ask = self.orders.ladders[ladder_of(self.books.symbol, Side.SELL)].best
        bid = self.orders.ladders[ladder_of(self.books.symbol, Side.BUY)].best
        count = 0
        demand = 0
        supply = 0
        while ask and bid and levels[bid].price >= levels[ask].price:
            self.bids[count] = bid
            count += 1
            demand += levels[bid].shown + levels[bid].hidden
            bid = self.orders.after(bid)
        self.volume = 0
        while count:
            bid = self.bids[count - 1]
            price = levels[bid].price
            if ask and levels[ask].price <= price:
                price = levels[ask].price
                supply += levels[ask].shown + levels[ask].hidden
                ask = self.orders.after(ask)
            self.consider(price, demand, supply)
            if price == levels[bid].price:
                demand -= levels[bid].shown + levels[bid].hidden
                count -= 1
        if not self.volume:
            return 0
        return self.highest if self.all_buy else self.lowest if self.all_sell else self.nearest

    def consider(self, price: int, demand: int, supply: int) -> None:
        volume = min(demand, supply)
        surplus = max(demand, supply) - volume
        if volume > self.volume or (volume == self.volume and surplus < self.surplus):
            self.volume, self.surplus = volume, surplus
            self.lowest = self.nearest = price
            self.all_buy = self.all_sell = True
        elif volume < self.volume or surplus > self.surplus:
            return
        self.highest = price
        self.all_buy = self.all_buy and demand > supply
        self.all_sell = self.all_sell and supply > demand
        # Prices rise, so this one is nearer only if the last trade lies beyond the midpoint.
        if price + self.nearest < 2 * self.books.book.rules.last_price:
            self.nearest = price

    def uncross(self) -> None:
        price = self.find_price()
        left = self.volume
        while left:
            buy = self.orders.first(ladder_of(self.books.symbol, Side.BUY))
            sell = self.orders.first(ladder_of(self.books.symbol, Side.SELL))
            buyer, seller = cython.address(self.orders.pool[buy]), cython.address(self.orders.pool[sell])
            lots = min(buyer.shown + buyer.hidden, seller.shown + seller.hidden)
            event = self.books.emit_trade(sell, buyer.id, buyer.account, price, lots)
            self.books.public_seq += 1
            event.flags = EventFlag.AUCTION
            event.public_seq = self.books.public_seq
            self.take(buy, lots)
            self.take(sell, lots)
            left -= lots

    def take(self, slot: int, lots: int) -> None:
        """Fill from an order's whole quantity. It keeps its place, and an iceberg shows a fresh slice."""
        order = cython.address(self.orders.pool[slot])
        order.filled += lots
        left = order.shown + order.hidden - lots
        shown = self.books.slice_of(slot, left)
        self.books.reshape(slot, shown, left - shown)

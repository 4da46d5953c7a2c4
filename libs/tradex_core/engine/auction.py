"""Call auctions: the price at which a crossed book uncrosses, and its trades."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import EventFlag, Phase, Side

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.orders import ladder_of


class Auction:
    def __init__(self, books: Books) -> None:
        self.books = books
        self.orders = books.orders
        self.curves = books.curves
        self.volume = self.surplus = self.lowest = self.highest = self.nearest = 0
        self.all_buy = self.all_sell = False

    def is_crossed(self) -> bool:
        bid = self.orders.ladders[ladder_of(self.books.symbol, Side.BUY)].best
        ask = self.orders.ladders[ladder_of(self.books.symbol, Side.SELL)].best
        return bid != 0 and ask != 0 and self.orders.levels[bid].price >= self.orders.levels[ask].price

    def find_price(self) -> int:
        """The uncrossing price, or 0 if nothing would trade.

        Count the lots of both sides from the lowest price up, as far as the total that is bid. Below the price that
        this reaches demand covers supply, and above it supply exceeds demand, so no step away from it gains volume or
        loses surplus. A step changes neither only between a price with no bids and a next one with no asks, which
        cannot happen twice running. So every price that can win or tie is within two of this one.
        """
        self.volume = 0
        if not self.is_crossed():
            return 0
        point = self.curves.point_at(self.books.symbol, self.curves.totals(self.books.symbol).bids)
        for _ in range(2):
            self.curves.step_down(cython.address(point))
        for _ in range(5):
            self.consider(point.price, point.demand, point.supply)  # the highest may come again, which changes nothing
            self.curves.step_up(cython.address(point))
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
        """The caller resets the curves afterwards."""
        if not self.is_crossed():
            return
        if self.books.book.rules.phase != Phase.AUCTION:
            self.curves.build(self.books.symbol)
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

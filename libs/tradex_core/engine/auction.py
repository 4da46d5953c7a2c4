"""Call auctions: the price at which a crossed book uncrosses, and its trades."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.engine.layout import Trait
from cython.cimports.tradex_core.records import EventFlag, Phase, Reason, Side

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.orders import auction_ladder_of, ladder_of, unpriced

DEFAULT_VOLATILITY_MS = 120_000


class Auction:
    """For the selected book. Its `is_closing` says whether the `cls` orders take part, or the `opg` ones."""

    def __init__(self, books: Books) -> None:
        self.books = books
        self.orders = books.orders
        self.curves = books.curves
        self.volume = self.surplus = self.lowest = self.highest = self.nearest = 0
        self.excess = 0  # demand less supply, at `nearest`
        self.all_buy = self.all_sell = False

    def interrupt(self) -> None:
        """Begin a volatility interruption."""
        duration_ms = self.books.book.rules.volatility_ms or DEFAULT_VOLATILITY_MS
        self.books.set_phase(Phase.AUCTION, False, self.books.time_ns + duration_ms * 1_000_000)
        self.announce()

    def reread(self, price: int) -> None:
        """After a change to the orders at a price."""
        self.curves.update(self.books.symbol, price, self.books.book.rules.is_closing != 0)

    def announce(self) -> None:
        self.update_figures()
        self.books.emit_status()

    def announce_change(self) -> None:
        if self.update_figures():
            self.books.emit_status()

    def update_figures(self) -> bool:
        """Work out the indicative price, volume and surplus. Says whether any has changed."""
        book = self.books.book
        price = self.find_price() if book.rules.phase == Phase.AUCTION else 0
        has_figures = price != 0 and self.books.rules_version >= 2
        volume = self.volume if has_figures else 0
        surplus = self.excess if has_figures else 0
        has_changed = price != book.indicative_price or volume != book.indicative_volume or surplus != book.surplus
        book.indicative_price = price
        book.indicative_volume = volume
        book.surplus = surplus
        return has_changed

    def waiting_ladder(self, side: int) -> int:
        return auction_ladder_of(self.books.symbol, side, self.books.book.rules.is_closing != 0)

    def market_lots(self, side: int) -> int:
        return self.orders.lots_at(self.waiting_ladder(side), unpriced(side))

    def best_limit(self, side: int) -> int:
        """The best limit price of a side, or 0."""
        resting = self.orders.ladders[ladder_of(self.books.symbol, side)].best
        waiting = self.orders.ladders[self.waiting_ladder(side)].best
        if waiting and self.orders.levels[waiting].price == unpriced(side):
            waiting = self.orders.after(waiting)
        best = waiting if self.orders.levels[waiting].key < self.orders.levels[resting].key else resting
        return self.orders.levels[best].price

    def may_trade(self) -> bool:
        if self.market_lots(Side.BUY) or self.market_lots(Side.SELL):
            return True
        return 0 < self.best_limit(Side.SELL) <= self.best_limit(Side.BUY)

    def find_price(self) -> int:
        """The uncrossing price, or 0 if nothing would trade. It leaves the `volume` and the `excess` at that price."""
        self.volume = 0
        if not self.may_trade():
            return 0
        buys, sells = self.market_lots(Side.BUY), self.market_lots(Side.SELL)
        price = self.find_limit_price(buys, sells) if self.curves.roots[self.books.symbol] else 0
        if buys and sells and self.volume <= min(buys, sells) and self.books.book.rules.last_price:
            return self.price_market_orders(buys, sells)
        return price if self.volume else 0

    def find_limit_price(self, market_buys: int, market_sells: int) -> int:
        """Count the lots of both sides from the lowest price up, as far as all the bids less the market sells.

        Below the price that this reaches demand covers supply, and above it supply exceeds demand, so no step away
        from it gains volume or loses surplus. A step changes neither only between a price with no bids and a next one
        with no asks, which cannot happen twice running. So every price that can win or tie is within two of this one.
        """
        position = self.curves.totals(self.books.symbol).bids + market_buys - market_sells
        point = self.curves.point_at(self.books.symbol, position)
        for _ in range(2):
            self.curves.step_down(cython.address(point))
        for _ in range(5):  # the highest may come again, which changes nothing
            self.consider(point.price, point.demand + market_buys, point.supply + market_sells)
            self.curves.step_up(cython.address(point))
        return self.highest if self.all_buy else self.lowest if self.all_sell else self.nearest

    def price_market_orders(self, buys: int, sells: int) -> int:
        """Only they would trade: at the last price, or as near to it as passes over no limit order."""
        price = max(self.nearest_valid(self.books.book.rules.last_price), self.best_limit(Side.BUY))
        price = min(price, self.best_limit(Side.SELL) or price)
        is_closing = self.books.book.rules.is_closing != 0
        demand = buys + self.curves.lots_at(self.books.symbol, Side.BUY, price, is_closing)
        supply = sells + self.curves.lots_at(self.books.symbol, Side.SELL, price, is_closing)
        self.volume = min(buys, sells)
        self.excess = demand - supply
        return price

    def nearest_valid(self, price: int) -> int:
        """A change of terms may have left the last price outside the limits, or between two ticks."""
        rules = cython.address(self.books.book.rules)
        step = max(rules.tick_step, 1)
        price = min(price, rules.upper_limit or price)
        return max(price - price % step, rules.lower_limit, step)

    def consider(self, price: int, demand: int, supply: int) -> None:
        volume = min(demand, supply)
        surplus = max(demand, supply) - volume
        if volume > self.volume or (volume == self.volume and surplus < self.surplus):
            self.volume, self.surplus = volume, surplus
            self.lowest = self.nearest = price
            self.excess = demand - supply
            self.all_buy = self.all_sell = True
        elif volume < self.volume or surplus > self.surplus:
            return
        self.highest = price
        self.all_buy = self.all_buy and demand > supply
        self.all_sell = self.all_sell and supply > demand
        # Prices rise, so this one is nearer only if the last trade lies beyond the midpoint.
        if price + self.nearest < 2 * self.books.book.rules.last_price:
            self.nearest = price
            self.excess = demand - supply

    def uncross(self, is_closing: bool) -> None:
        """The caller then sets the phase."""
        rules = cython.address(self.books.book.rules)
        has_curves = rules.phase == Phase.AUCTION and rules.is_closing == is_closing
        rules.is_closing = is_closing
        if self.may_trade():
            if not has_curves:
                self.curves.clear(self.books.symbol)
                self.curves.build(self.books.symbol, is_closing)
            self.trade_at(self.find_price())
        for side in range(Side.BUY, Side.SELL + 1):
            self.books.cancel_ladder(self.waiting_ladder(side), Reason.AUCTION_REMAINDER)

    def next_to_fill(self, side: int) -> int:
        """By price and then by age, among the resting orders and those that have waited for this auction."""
        resting = self.orders.first(ladder_of(self.books.symbol, side))
        waiting = self.orders.first(self.waiting_ladder(side))
        if not resting or not waiting:
            return resting or waiting
        one, other = cython.address(self.orders.pool[resting]), cython.address(self.orders.pool[waiting])
        if self.orders.levels[one.level].key != self.orders.levels[other.level].key:
            return resting if self.orders.levels[one.level].key < self.orders.levels[other.level].key else waiting
        return resting if one.reference <= other.reference else waiting

    def trade_at(self, price: int) -> None:
        left = self.volume
        while left:
            buy, sell = self.next_to_fill(Side.BUY), self.next_to_fill(Side.SELL)
            buyer, seller = cython.address(self.orders.pool[buy]), cython.address(self.orders.pool[sell])
            lots = min(buyer.shown + buyer.hidden, seller.shown + seller.hidden)
            event = self.books.emit_trade(sell, buyer.id, buyer.account, price, lots)
            self.books.public_seq += 1
            event.flags = EventFlag.AUCTION
            event.public_seq = self.books.public_seq
            event.units = self.books.book.rules.units
            self.take(buy, lots)
            self.take(sell, lots)
            left -= lots

    def take(self, slot: int, lots: int) -> None:
        """Fill from an order's whole quantity. It keeps its place, and an iceberg shows a fresh slice."""
        order = cython.address(self.orders.pool[slot])
        order.filled += lots
        left = order.shown + order.hidden - lots
        shown = 0 if order.traits & Trait.FOR_AUCTION else self.books.slice_of(slot, left)
        self.books.reshape(slot, shown, left - shown)

"""A funded account's market buy, which goes only as far as its budget pays."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.engine.layout import Entry
from cython.cimports.tradex_core.native import wide_multiply, wide_subtract
from cython.cimports.tradex_core.records import Amount, Bound, Reason, SelfTrade, Side, TickValue, TimeInForce

if not cython.compiled:
    from tradex_core.engine.matching import Matching
    from tradex_core.engine.orders import ladder_of
    from tradex_core.money import count_affordable, find_lot_cost, measure_tick


class Budgets:
    """Each lot counts with the highest fee that it could pay, so the desk never charges more than is counted here."""

    def __init__(self, matching: Matching) -> None:
        self.matching = matching
        self.books = self.matching.books
        self.orders = self.matching.orders
        self.tick: TickValue
        self.left: Amount
        self.each: Amount  # what a lot costs at the level in hand
        self.fee_rate = 0

    def enter(self, entry: Entry, bound: Bound) -> None:
        """In place of `Matching.enter`, for a valid order in an open book."""
        ladder = ladder_of(entry.symbol, Side.SELL)
        worst = self.matching.worst_key(entry, ladder)
        safe = self.matching.safe_key(ladder, worst) if self.books.book.rules.volatility else worst
        measure_tick(cython.address(self.tick), cython.address(self.books.book.rules))
        self.fee_rate = bound.fee_rate
        self.left = bound.budget
        if entry.time_in_force == TimeInForce.FOK:
            if not self.matching.can_fill(entry, ladder, safe):
                self.books.drop(entry, Reason.FOK_UNFILLED)
            elif not self.pays_for_all(entry, ladder):
                self.books.drop(entry, Reason.INSUFFICIENT_FUNDS)
            self.left = bound.budget
        while entry.remaining and self.matching.reaches(ladder, worst):
            level = self.orders.ladders[ladder].best
            lots = self.affordable(level, entry.remaining)
            if not lots:
                self.books.drop(entry, Reason.INSUFFICIENT_FUNDS)
            elif self.orders.levels[level].key <= safe:
                self.take(entry, ladder, lots)
            else:
                self.matching.auction.interrupt()
                self.matching.has_more = True
                break
        if entry.remaining:
            self.books.drop(entry, Reason.NO_LIQUIDITY)
        if self.matching.has_more:
            self.matching.finish(0)

    def affordable(self, level: int, most: int) -> int:
        price, step = self.orders.levels[level].price, max(self.books.book.rules.lot_step, 1)
        find_lot_cost(cython.address(self.each), cython.address(self.tick), price, self.fee_rate)
        return count_affordable(cython.address(self.left), cython.address(self.each), most) // step * step

    def spend(self, lots: int) -> None:
        wide_multiply(cython.address(self.each), cython.address(self.each), lots)
        wide_subtract(cython.address(self.left), cython.address(self.each))

    def take(self, entry: Entry, ladder: int, lots: int) -> None:
        """Trade up to `lots` at the best level."""
        before = entry.filled
        self.matching.withheld = entry.remaining - lots
        entry.remaining = lots
        self.matching.sweep(entry, ladder, self.orders.levels[self.orders.ladders[ladder].best].key)
        entry.remaining += self.matching.withheld
        self.matching.withheld = 0
        self.spend(entry.filled - before)

    def pays_for_all(self, entry: Entry, ladder: int) -> bool:
        """For an order that the book can fill."""
        needed = entry.remaining
        level = self.orders.ladders[ladder].best
        while needed:
            offered = self.orders.levels[level].shown + self.orders.levels[level].hidden
            slot = self.orders.levels[level].head if entry.self_trade == SelfTrade.CANCEL_OLDEST else 0
            while slot:
                order = cython.address(self.orders.pool[slot])
                offered -= order.shown + order.hidden if order.account == entry.account else 0
                slot = order.next
            lots = min(needed, offered)
            if self.affordable(level, lots) < lots:
                return False
            self.spend(lots)
            needed -= lots
            level = self.orders.after(level)
        return True

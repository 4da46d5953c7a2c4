"""Continuous matching: what happens to a valid order as it enters, and to the stops that its trades trigger."""

from __future__ import annotations

import cython
from cython import likely, unlikely
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.engine.layout import QUEUES, UNSEEN, Entry, Queue, Trait
from cython.cimports.tradex_core.native import multiply_divide
from cython.cimports.tradex_core.records import (
    INT64_MAX,
    MAX_TICKS,
    NO_PROTECTION,
    WHOLE,
    Allocation,
    EventKind,
    Phase,
    Reason,
    SelfTrade,
    TimeInForce,
)

if not cython.compiled:
    from tradex_core.engine.auction import Auction
    from tradex_core.engine.books import Books
    from tradex_core.engine.ladder import key_of
    from tradex_core.engine.orders import ladder_of
    from tradex_core.engine.stops import Stops
    from tradex_core.engine.validation import can_rest


class Matching:
    def __init__(self, books: Books) -> None:
        self.books = books
        self.orders = books.orders
        self.auction = Auction(books)
        self.stops = Stops(books)
        self.has_more = False  # the order in hand may have triggered stops, or has interrupted trading
        self.withheld = 0  # its lots that a budget keeps out of the sweep

    def enter(self, entry: Entry) -> None:
        """Finish an order, then each stop that is triggered on the way."""
        waiting = cython.declare(Entry)  # for the calls that are not inlined, so that `entry` can stay in registers
        if likely(not entry.traits & UNSEEN):
            self.execute(entry)
        else:
            memcpy(cython.address(waiting), entry, cython.sizeof(Entry))
            phase = self.books.book.rules.phase
            if phase == Phase.OPEN and entry.stop_price and self.stops.is_reached(entry.side, entry.stop_price):
                self.trigger(cython.address(waiting))
            else:
                self.books.park(cython.address(waiting))
        if unlikely(self.has_more):
            self.finish(entry.price)

    def execute(self, entry: Entry) -> None:
        if likely(self.books.book.rules.phase == Phase.OPEN):
            ladder = ladder_of(entry.symbol, entry.side) ^ 1
            worst = self.worst_key(entry, ladder)
            safe = worst
            if unlikely(self.books.book.rules.volatility):
                safe = self.safe_key(ladder, worst)
            if entry.time_in_force == TimeInForce.FOK and not self.can_fill(entry, ladder, safe):
                self.books.drop(entry, Reason.FOK_UNFILLED)
            elif self.reaches(ladder, safe):
                self.sweep(entry, ladder, safe)
            if unlikely(safe != worst and entry.remaining and self.reaches(ladder, worst)):
                self.auction.interrupt()
                self.has_more = True
        if not entry.remaining:
            return
        if unlikely(entry.traits & Trait.MARKET):
            self.books.drop(entry, Reason.NO_LIQUIDITY)
        elif entry.time_in_force == TimeInForce.IOC:
            self.books.drop(entry, Reason.IOC_REMAINDER)
        else:
            self.books.rest(entry)

    def worst_key(self, entry: Entry, ladder: int) -> int:
        """How far down the opposite ladder an order may trade. A market order has a price only as a ceiling."""
        if not entry.traits & Trait.MARKET:
            return key_of(ladder, entry.price)
        protection = self.books.book.rules.protection_ticks
        if protection == NO_PROTECTION:
            return entry.price or MAX_TICKS
        step = max(self.books.book.rules.tick_step, 1)
        worst = self.orders.levels[self.orders.ladders[ladder].best].key + min(protection, MAX_TICKS // step) * step
        return min(worst, entry.price) if entry.price else worst

    def safe_key(self, ladder: int, worst: int) -> int:
        """How far of the way to `worst` an order that enters now gets before it would interrupt trading."""
        rules = cython.address(self.books.book.rules)
        if not rules.last_price:
            return worst
        reach = multiply_divide(rules.last_price, rules.volatility, WHOLE)
        last = key_of(ladder, rules.last_price)
        is_too_good = self.orders.levels[self.orders.ladders[ladder].best].key < last - reach
        return -INT64_MAX if is_too_good else min(worst, last + reach)

    def would_trade(self, entry: Entry) -> bool:
        ladder = ladder_of(entry.symbol, entry.side) ^ 1
        return self.reaches(ladder, self.worst_key(entry, ladder))

    def reaches(self, ladder: int, worst: int) -> bool:
        best = self.orders.ladders[ladder].best
        return best != 0 and self.orders.levels[best].key <= worst

    def sweep(self, entry: Entry, ladder: int, worst: int) -> None:
        while True:
            level = self.orders.ladders[ladder].best
            if likely(self.books.book.rules.allocation == Allocation.FIFO):
                self.meet_oldest(entry, self.orders.levels[level].head)
            elif entry.self_trade == SelfTrade.ALLOW or not self.prevent_at_level(entry, level):
                self.share_out(entry, level)
            if not entry.remaining or not self.reaches(ladder, worst):
                return

    def meet_oldest(self, entry: Entry, slot: int) -> None:
        if entry.self_trade == SelfTrade.ALLOW or self.orders.pool[slot].account != entry.account:
            self.trade(slot, entry, min(entry.remaining, self.orders.pool[slot].shown))
            return
        if entry.self_trade != SelfTrade.CANCEL_NEWEST:
            self.books.cancel(slot, Reason.SELF_TRADE)
        if entry.self_trade != SelfTrade.CANCEL_OLDEST:
            self.cancel_incoming(entry)

    def cancel_incoming(self, entry: Entry) -> None:
        entry.remaining += self.withheld
        self.withheld = 0
        self.books.drop(entry, Reason.SELF_TRADE)

    def prevent_at_level(self, entry: Entry, level: int) -> bool:
        """Apply self-trade prevention to all of an account's orders at a pro-rata level. Says if it had any."""
        found = False
        slot = self.orders.levels[level].head
        while slot:
            following = self.orders.pool[slot].next
            if self.orders.pool[slot].account == entry.account:
                found = True
                if entry.self_trade == SelfTrade.CANCEL_NEWEST:
                    break
                self.books.cancel(slot, Reason.SELF_TRADE)
            slot = following
        if found and entry.self_trade != SelfTrade.CANCEL_OLDEST:
            self.cancel_incoming(entry)
        return found

    def share_out(self, entry: Entry, level: int) -> None:
        """One pro-rata round. Slices that refill join behind the orders counted here, for the next round."""
        shown = self.orders.levels[level].shown
        wanted = min(entry.remaining, shown)
        step = max(self.books.book.rules.lot_step, 1)
        steps = wanted if likely(step == 1) else wanted // step
        spare = self.left_by_rounding(level, steps) * step
        unshared = wanted
        slot = self.orders.levels[level].head
        while unshared:
            following = self.orders.pool[slot].next
            share = multiply_divide(steps, self.orders.pool[slot].shown, shown) * step
            extra = min(spare, self.orders.pool[slot].shown - share)
            spare -= extra
            unshared -= share + extra
            if share + extra:
                self.trade(slot, entry, share + extra)
            slot = following

    def left_by_rounding(self, level: int, wanted: int) -> int:
        """How many of `wanted` lots are in nobody's pro-rata share."""
        shown = self.orders.levels[level].shown
        least = (shown - 1) // wanted + 1  # what an order must show for a share of one lot
        spare = wanted
        unseen = shown
        slot = self.orders.levels[level].head
        while unseen >= least:
            order = cython.address(self.orders.pool[slot])
            if order.shown >= least:
                spare -= multiply_divide(wanted, order.shown, shown)
            unseen -= order.shown
            slot = order.next
        return spare

    def can_fill(self, entry: Entry, ladder: int, worst: int) -> bool:
        """Whether `sweep` would fill the order completely. The levels' totals settle most cases, with no queue read."""
        if not self.finds_enough(entry, ladder, worst, SelfTrade.ALLOW):
            return False
        return entry.self_trade == SelfTrade.ALLOW or self.finds_enough(entry, ladder, worst, entry.self_trade)

    def finds_enough(self, entry: Entry, ladder: int, worst: int, self_trade: int) -> bool:
        needed = entry.remaining
        level = self.orders.ladders[ladder].best
        while level and needed > 0 and self.orders.levels[level].key <= worst:
            available = self.orders.levels[level].shown + self.orders.levels[level].hidden
            ahead = 0  # what trades before the account's own order is reached: refills go behind that order
            slot = 0 if self_trade == SelfTrade.ALLOW else self.orders.levels[level].head
            while slot and ahead < needed:
                order = cython.address(self.orders.pool[slot])
                if order.account != entry.account:
                    ahead += order.shown if self.books.book.rules.allocation == Allocation.FIFO else 0
                elif self_trade == SelfTrade.CANCEL_OLDEST:
                    available -= order.shown + order.hidden
                else:
                    return False
                slot = order.next
            needed -= available
            level = self.orders.after(level)
        return needed <= 0

    def trade(self, slot: int, entry: Entry, lots: int) -> None:
        self.books.fill(slot, entry, lots)
        ladders = cython.address(self.orders.ladders[entry.symbol * QUEUES])
        if unlikely(ladders[Queue.BUY_STOPS].best | ladders[Queue.SELL_STOPS].best):
            self.stops.release()
            self.has_more |= self.stops.first != 0

    def test_stops(self) -> None:
        """Against a last price that continuous trading did not make."""
        self.stops.release()
        self.finish(0)

    def finish(self, price: int) -> None:
        """Enter the triggered stops, after an order at `price` that came while the book was open.

        Once trading is interrupted, a stop that could not rest goes back to wait for the auction's price.
        """
        rules = cython.address(self.books.book.rules)
        entry = cython.declare(Entry)
        if rules.phase == Phase.AUCTION:
            self.auction.reread(price)
        while self.stops.first:
            slot = self.stops.take()
            self.orders.read_detached(self.books.symbol, slot, cython.address(entry))
            if rules.phase == Phase.AUCTION and not can_rest(cython.address(entry)):
                self.orders.put_back(slot, cython.address(entry))
                continue
            self.books.expose(slot, -entry.remaining)
            self.orders.release(self.books.symbol, slot)
            self.trigger(cython.address(entry))
            if rules.phase == Phase.AUCTION:
                self.auction.reread(entry.price)
        self.has_more = False
        if rules.phase == Phase.AUCTION:
            self.auction.announce_change()

    def trigger(self, entry: Entry) -> None:
        entry.stop_price = 0
        entry.traits &= ~(Trait.STOP | Trait.TRAILING | Trait.PERCENT)
        self.books.emit_entry(EventKind.TRIGGERED, entry)
        self.execute(entry)

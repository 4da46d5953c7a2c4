"""What the operator and the clock do to whole books. But for `pass_time`, each acts on the selected one."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.engine.layout import QUEUES, Entry, Trait
from cython.cimports.tradex_core.records import (
    INT64_MAX,
    MAX_SIDE_LOTS,
    Listing,
    ListingExtension,
    Phase,
    PhaseCommand,
    Reason,
    Side,
    TimeInForce,
)

if not cython.compiled:
    from tradex_core.engine.checks import (
        has_other_assets,
        is_sound_listing,
        lot_factor,
        move_limits,
        price_factor,
        revise_listing,
    )
    from tradex_core.engine.matching import Matching
    from tradex_core.engine.validation import chosen_stop_price, is_outside_limits, is_valid_size, limit_price


class Operations:
    def __init__(self, matching: Matching) -> None:
        self.matching = matching
        self.auction = self.matching.auction
        self.books = self.matching.books
        self.orders = self.matching.orders

    def pass_time(self, only_expires: bool) -> None:
        """Every order that is due expires before any auction ends, however late the command comes."""
        while self.orders.expiries.count and self.orders.expiries.least <= self.books.time_ns:
            slot = self.orders.expiries.first()
            price = self.orders.levels[self.orders.pool[slot].level].price
            self.books.select(self.orders.symbol_of(slot))
            self.books.cancel(slot, Reason.EXPIRED)
            if self.books.book.rules.phase == Phase.AUCTION:
                self.auction.reread(price)
                self.auction.announce_change()
        if only_expires:
            return
        while self.books.interruptions.count and self.books.interruptions.least <= self.books.time_ns:
            self.books.select(self.books.interruptions.first() - 1)
            self.enter_phase(Phase.OPEN, False)

    def set_phase(self, change: PhaseCommand) -> None:
        rules = cython.address(self.books.book.rules)
        if rules.phase == Phase.DELISTED or (rules.phase == Phase.HALTED and change.scheduled_ns):
            return
        is_closing = change.phase == Phase.AUCTION and change.is_closing != 0
        if change.phase != rules.phase or is_closing != rules.is_closing or rules.auction_ends_ns:
            self.enter_phase(change.phase, is_closing)

    def enter_phase(self, phase: int, is_closing: bool) -> None:
        if phase == Phase.OPEN or (phase == Phase.CLOSED and self.books.book.rules.phase == Phase.AUCTION):
            self.auction.uncross(phase == Phase.CLOSED)
            self.matching.stops.follow()
        elif phase == Phase.DELISTED:
            self.cancel_all(Reason.DELISTED)
        self.books.set_phase(phase, is_closing, 0)
        self.auction.announce()
        if phase == Phase.OPEN:
            self.matching.test_stops()

    def cancel_all(self, reason: int) -> None:
        for queue in range(QUEUES):
            self.books.cancel_ladder(self.books.symbol * QUEUES + queue, reason)

    def end_day(self) -> None:
        rules = cython.address(self.books.book.rules)
        if rules.phase == Phase.DELISTED:
            return
        move_limits(rules)
        self.books.emit_status()
        entry = cython.declare(Entry)
        for queue in range(QUEUES):
            slot = self.orders.first(self.books.symbol * QUEUES + queue)
            while slot:
                following = self.orders.following(slot)
                self.orders.read(slot, cython.address(entry))
                if entry.time_in_force == TimeInForce.DAY:
                    self.books.cancel(slot, Reason.END_OF_DAY)
                elif is_beyond_limits(rules, cython.address(entry), 1):
                    self.books.cancel(slot, Reason.OUTSIDE_LIMITS)
                slot = following
        if rules.phase == Phase.AUCTION:
            self.books.reset_curves(self.books.symbol)
            self.auction.announce_change()

    def change_terms(self, terms: Listing, extension: ListingExtension) -> None:
        """It changes nothing if a number that has to stay would not fit in the new units."""
        rules = cython.address(self.books.book.rules)
        if not is_sound_listing(terms):
            return
        prices, lots = price_factor(rules, terms), lot_factor(rules, terms)
        if prices < 1 or lots < 1 or not self.can_rescale(terms, prices, lots):
            return
        if has_other_assets(cython.address(self.books.book.extension), extension):
            self.cancel_all(Reason.TERMS_CHANGED)
        memcpy(cython.address(self.books.book.extension), extension, cython.sizeof(ListingExtension))
        self.cancel_misfits(terms, prices, lots)
        if prices > 1 or lots > 1:
            self.orders.rescale(self.books.symbol, prices, lots)
        if lots > 1:
            self.books.risk.rescale(self.books.symbol, lots)
        revise_listing(rules, terms)
        self.books.reset_curves(self.books.symbol)
        self.matching.stops.follow()
        self.auction.announce()
        if rules.phase == Phase.OPEN:
            self.matching.test_stops()

    def can_rescale(self, terms: Listing, prices: int, lots: int) -> bool:
        symbol = self.books.symbol
        if not terms.last_price and self.books.book.rules.last_price > terms.max_ticks // prices:
            return False
        if lots == 1:
            return True
        most = max(self.orders.side_lots(symbol, Side.BUY), self.orders.side_lots(symbol, Side.SELL))
        return most <= MAX_SIDE_LOTS // lots and self.books.risk.can_rescale(symbol, lots)

    def cancel_misfits(self, terms: Listing, prices: int, lots: int) -> None:
        entry = cython.declare(Entry)
        for queue in range(QUEUES):
            slot = self.orders.first(self.books.symbol * QUEUES + queue)
            while slot:
                following = self.orders.following(slot)
                self.orders.read(slot, cython.address(entry))
                if not fits_tick(terms, cython.address(entry), prices) or not fits_lot(
                    terms, cython.address(entry), lots
                ):
                    self.books.cancel(slot, Reason.TERMS_CHANGED)
                elif is_beyond_limits(terms, cython.address(entry), prices):
                    self.books.cancel(slot, Reason.OUTSIDE_LIMITS)
                slot = following


def is_beyond_limits(rules: Listing, entry: Entry, factor: int) -> bool:
    """With its prices multiplied by `factor`."""
    price, stop_price = limit_price(entry), chosen_stop_price(entry)
    return is_outside_limits(rules, price * factor) or is_outside_limits(rules, stop_price * factor)


def fits_tick(terms: Listing, entry: Entry, factor: int) -> bool:
    """A trailing stop's price comes of the trades, so it need not be on the tick. Its distance must."""
    is_trailing = entry.traits & Trait.TRAILING
    distance = entry.trail if is_trailing and not entry.traits & Trait.PERCENT else 0
    return (
        is_whole(entry.price, factor, terms.tick_step if limit_price(entry) else 1, terms.max_ticks)
        and is_whole(entry.stop_price, factor, 1 if is_trailing else terms.tick_step, terms.max_ticks)
        and is_whole(distance, factor, terms.tick_step, terms.max_ticks)
    )


def fits_lot(terms: Listing, entry: Entry, factor: int) -> bool:
    return (
        is_whole(entry.filled, factor, terms.lot_step, terms.max_lots)
        and is_whole(entry.remaining, factor, terms.lot_step, terms.max_lots)
        and is_whole(entry.shown, factor, terms.lot_step, terms.max_lots)
        and is_whole(entry.display, factor, terms.lot_step, INT64_MAX)
        and is_valid_size(terms, (entry.filled + entry.remaining) * factor)
    )


def is_whole(count: int, factor: int, step: int, most: int) -> bool:
    """Whether so many of the old units are a whole number of steps, and at most `most` of the new units."""
    return count <= most // factor and count * factor % max(step, 1) == 0

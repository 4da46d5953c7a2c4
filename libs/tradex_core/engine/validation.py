"""Validation, in ticks and lots."""

from __future__ import annotations

import cython
from cython import likely, unlikely
from cython.cimports.tradex_core.engine.layout import UNSEEN, Entry, Trait
from cython.cimports.tradex_core.records import (
    INVALID,
    MAX_CAPACITY,
    MAX_SIDE_LOTS,
    MAX_SLICES,
    PERCENT_PLACES,
    SMALL_LOTS,
    WHOLE,
    Extension,
    Listing,
    Phase,
    Reason,
    Side,
    TimeInForce,
    is_first_time_in_force,
    is_for_auction,
    is_lasting,
    is_self_trade_mode,
    is_side,
    is_time_in_force,
)

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.decimals import count_steps
    from tradex_core.engine.books import Books
    from tradex_core.engine.trails import first_stop_price


class Validation:
    """Each check returns the first reason that applies in the selected book, or NONE."""

    def __init__(self, books: Books) -> None:
        self.books = books
        self.room_slab = Slab(2 * books.max_symbols * 8, sparse=True)
        self.rooms: cython.Pointer[int] = cython.cast("int64_t*", self.room_slab.start)  # see `check_side`

    def read_options(self, entry: Entry, fields: Extension) -> bool:
        """Take in an expiry, a trail, or a time in force for an auction. Says whether they contradict each other."""
        if self.books.rules_version < 2:
            return not is_first_time_in_force(entry.time_in_force)
        has_trail = fields.trail != 0 or fields.trail_places != 0 or fields.trail_is_percent != 0
        if is_for_auction(entry.time_in_force):
            entry.traits |= Trait.FOR_AUCTION
            return has_trail or entry.stop_price != 0 or fields.expire_time != 0
        if has_trail and (entry.stop_price or fields.trail_is_percent > 1):
            return True
        if has_trail:
            entry.traits |= Trait.STOP | Trait.TRAILING | (Trait.PERCENT if fields.trail_is_percent else 0)
            entry.trail = self.read_trail(fields)
            self.start_trail(entry)
        if entry.time_in_force != TimeInForce.GTD:
            return fields.expire_time != 0
        entry.traits |= Trait.EXPIRES
        entry.expire_time = fields.expire_time
        return fields.expire_time <= max(self.books.time_ns, 0)

    def read_trail(self, fields: Extension) -> int:
        rules = cython.address(self.books.book.rules)
        if fields.trail_is_percent:
            share = count_steps(fields.trail, fields.trail_places, 1, PERCENT_PLACES)
            return share if 0 < share < WHOLE else INVALID
        distance = count_steps(fields.trail, fields.trail_places, rules.tick_digits, rules.tick_places)
        return distance if 0 < distance <= rules.max_ticks and distance % max(rules.tick_step, 1) == 0 else INVALID

    def start_trail(self, entry: Entry) -> None:
        """Give a trailing stop its first stop price. Without a last price any will do, since it is rejected."""
        last_price = self.books.book.rules.last_price
        if entry.trail == INVALID:
            entry.stop_price = INVALID
        else:
            entry.stop_price = (first_stop_price(entry, last_price) or INVALID) if last_price else 1

    def check_order(self, entry: Entry, malformed: bool) -> int:
        rules = cython.address(self.books.book.rules)
        market = entry.traits & Trait.MARKET
        if unlikely(not is_side(entry.side)):
            return Reason.INVALID_SIDE
        if unlikely(not (0 <= entry.price <= rules.max_ticks and 0 <= entry.stop_price <= rules.max_ticks)):
            return Reason.INVALID_PRICE
        if unlikely(not entry.price and not market):
            return Reason.INVALID_PRICE
        total = entry.filled + entry.remaining
        if unlikely(not is_valid_size(rules, total)):
            return Reason.INVALID_SIZE
        if unlikely(entry.display < 0 or 0 < entry.display <= (total - 1) // MAX_SLICES):
            return Reason.INVALID_SIZE
        if unlikely(is_outside_limits(rules, entry.price) or is_outside_limits(rules, chosen_stop_price(entry))):
            return Reason.OUTSIDE_LIMITS
        if unlikely(malformed or (market and entry.price)):
            return Reason.INVALID_ORDER
        if unlikely(not is_time_in_force(entry.time_in_force) or not is_self_trade_mode(entry.self_trade)):
            return Reason.INVALID_ORDER
        if entry.traits & Trait.POST_ONLY and (entry.stop_price or not can_rest(entry)):
            return Reason.INVALID_ORDER
        if entry.display and not can_rest(entry):
            return Reason.INVALID_ORDER
        return Reason.NONE

    def check_phase(self, entry: Entry) -> int:
        rules = cython.address(self.books.book.rules)
        if likely(rules.phase == Phase.OPEN):
            return Reason.NONE
        if rules.phase != Phase.AUCTION:
            return refusal_of(rules.phase)
        if entry.traits & UNSEEN or (can_rest(entry) and not entry.traits & Trait.POST_ONLY):
            return Reason.NONE
        return Reason.NOT_IN_AUCTION

    def check_options(self, entry: Entry) -> int:
        """What only the orders that `read_options` is for can lack."""
        if entry.traits & Trait.TRAILING and not self.books.book.rules.last_price:
            return Reason.NO_LAST_PRICE
        return Reason.NONE if self.books.orders.has_room_for(entry) else Reason.BOOK_FULL

    def check_side(self, side: int, lots: int, open_before: int) -> int:
        """For a large order that may stay, so that no sum of a book's quantities overflows.

        Ordinary orders keep no count. The side is added up only once large ones have used the room that it last had.
        """
        if self.books.rules_version < 2:
            return Reason.NONE
        at = 2 * self.books.symbol + (1 if side == Side.SELL else 0)
        if self.rooms[at] < lots:
            free = MAX_SIDE_LOTS - self.books.orders.side_lots(self.books.symbol, side)
            if lots - open_before > free:
                return Reason.BOOK_FULL
            self.rooms[at] = free - MAX_CAPACITY * SMALL_LOTS
        self.rooms[at] -= lots
        return Reason.NONE

    def forget_rooms(self) -> None:
        """After a change of terms, which may have multiplied the quantities."""
        self.rooms[2 * self.books.symbol] = self.rooms[2 * self.books.symbol + 1] = 0


def refusal_of(phase: int) -> int:
    """Why a phase takes only cancels, or NONE if it takes more."""
    if phase == Phase.OPEN or phase == Phase.AUCTION:
        return Reason.NONE
    if phase == Phase.HALTED:
        return Reason.HALTED
    return Reason.MARKET_CLOSED if phase == Phase.CLOSED else Reason.DELISTED


def can_rest(entry: Entry) -> bool:
    return not entry.traits & Trait.MARKET and is_lasting(entry.time_in_force)


def is_valid_size(rules: Listing, lots: int) -> bool:
    return rules.min_lots <= lots <= rules.max_lots


def is_outside_limits(rules: Listing, price: int) -> bool:
    return price != 0 and (price < rules.lower_limit or 0 < rules.upper_limit < price)


def limit_price(entry: Entry) -> int:
    """0 for a stop-market order, whose price is at most a ceiling. The tick and the limits do not bind that."""
    return 0 if entry.traits & Trait.MARKET and entry.traits & Trait.STOP else entry.price


def chosen_stop_price(entry: Entry) -> int:
    """0 for a trailing stop, whose stop price nobody chose. The tick and the limits do not bind it."""
    return 0 if entry.traits & Trait.TRAILING else entry.stop_price

"""Validation, in ticks and lots."""

from __future__ import annotations

import cython
from cython import likely, unlikely
from cython.cimports.tradex_core.engine.layout import Entry, Trait
from cython.cimports.tradex_core.records import (
    MAX_SLICES,
    Listing,
    Phase,
    Reason,
    is_first_time_in_force,
    is_lasting,
    is_self_trade_mode,
    is_side,
)

if not cython.compiled:
    from tradex_core.engine.books import Books


class Validation:
    """Each check returns the first reason that applies in the selected book, or NONE."""

    def __init__(self, books: Books) -> None:
        self.books = books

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
        if unlikely(is_outside_limits(rules, entry.price) or is_outside_limits(rules, entry.stop_price)):
            return Reason.OUTSIDE_LIMITS
        if unlikely(malformed or (market and entry.price)):
            return Reason.INVALID_ORDER
        if unlikely(not is_first_time_in_force(entry.time_in_force) or not is_self_trade_mode(entry.self_trade)):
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
        if rules.phase == Phase.HALTED:
            return Reason.HALTED
        if entry.stop_price or (can_rest(entry) and not entry.traits & Trait.POST_ONLY):
            return Reason.NONE
        return Reason.NOT_IN_AUCTION


def can_rest(entry: Entry) -> bool:
    return not entry.traits & Trait.MARKET and is_lasting(entry.time_in_force)


def is_valid_size(rules: Listing, lots: int) -> bool:
    return rules.min_lots <= lots <= rules.max_lots


def is_outside_limits(rules: Listing, price: int) -> bool:
    return price != 0 and (price < rules.lower_limit or 0 < rules.upper_limit < price)

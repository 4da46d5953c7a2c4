"""Validation, in ticks and lots. Each function returns the reason of the first check that fails, or NONE."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.engine.layout import Entry, Trait
from cython.cimports.tradex_core.native import multiply_divide
from cython.cimports.tradex_core.records import (
    INT64_MAX,
    MAX_LOTS,
    MAX_PLACES,
    MAX_SLICES,
    MAX_TICKS,
    NO_PROTECTION,
    SYMBOL_BYTES,
    WHOLE,
    Allocation,
    Listing,
    Phase,
    Reason,
    SelfTrade,
    Side,
    TimeInForce,
)


def check_order(rules: Listing, entry: Entry, malformed: bool) -> int:
    market = entry.traits & Trait.MARKET
    if entry.side != Side.BUY and entry.side != Side.SELL:
        return Reason.INVALID_SIDE
    if not (0 <= entry.price <= rules.max_ticks and 0 <= entry.stop_price <= rules.max_ticks):
        return Reason.INVALID_PRICE
    if not entry.price and not market:
        return Reason.INVALID_PRICE
    total = entry.filled + entry.remaining
    if not is_valid_size(rules, total) or entry.display < 0 or 0 < entry.display <= (total - 1) // MAX_SLICES:
        return Reason.INVALID_SIZE
    if is_outside_limits(rules, entry.price) or is_outside_limits(rules, entry.stop_price):
        return Reason.OUTSIDE_LIMITS
    if malformed or (market and entry.price):
        return Reason.INVALID_ORDER
    if entry.time_in_force > TimeInForce.FOK or entry.self_trade > SelfTrade.CANCEL_BOTH:
        return Reason.INVALID_ORDER
    if entry.traits & Trait.POST_ONLY and (entry.stop_price or not can_rest(entry)):
        return Reason.INVALID_ORDER
    if entry.display and not can_rest(entry):
        return Reason.INVALID_ORDER
    return Reason.NONE


def check_phase(rules: Listing, entry: Entry) -> int:
    if rules.phase == Phase.OPEN:
        return Reason.NONE
    if rules.phase == Phase.HALTED:
        return Reason.HALTED
    if entry.stop_price or (can_rest(entry) and not entry.traits & Trait.POST_ONLY):
        return Reason.NONE
    return Reason.NOT_IN_AUCTION


def can_rest(entry: Entry) -> bool:
    return not entry.traits & Trait.MARKET and entry.time_in_force <= TimeInForce.DAY


def is_valid_size(rules: Listing, lots: int) -> bool:
    return rules.min_lots <= lots <= rules.max_lots


def is_outside_limits(rules: Listing, price: int) -> bool:
    return price != 0 and (price < rules.lower_limit or 0 < rules.upper_limit < price)


def is_sound_listing(rules: Listing) -> bool:
    """Whether a record read from disk is safe to compute with."""
    for index in range(SYMBOL_BYTES):
        letter = rules.symbol[index]
        if letter and not (ord("-") <= letter <= ord("z") and letter != ord("\\")):
            return False
    return (
        max(rules.tick_places, rules.lot_places) <= MAX_PLACES
        and rules.allocation <= Allocation.PRO_RATA
        and rules.phase <= Phase.AUCTION
        and 0 < rules.max_ticks <= MAX_TICKS
        and 0 < rules.min_lots <= rules.max_lots <= MAX_LOTS
        and 0 < rules.tick_digits <= INT64_MAX // rules.max_ticks
        and 0 < rules.lot_digits <= INT64_MAX // rules.max_lots
        and 0 <= rules.last_price <= rules.max_ticks
        and 0 <= rules.band <= 10 * WHOLE
        and NO_PROTECTION <= rules.protection_ticks <= MAX_TICKS
    )


def move_limits(rules: Listing) -> None:
    """Set the next day's limits: the last price plus and minus the band, rounded inward."""
    if rules.lower_limit and rules.upper_limit and rules.last_price:
        reach = multiply_divide(rules.last_price, rules.band, WHOLE)
        rules.lower_limit = max(rules.last_price - reach, 1)
        rules.upper_limit = min(rules.last_price + reach, rules.max_ticks)


def for_next_day(listing: bytes) -> bytearray:
    """A copy of a Listing record with the limits that an end of day would give it."""
    moved = bytearray(listing)
    move_limits(cython.cast("Listing*", cython.cast("char*", moved)))
    return moved

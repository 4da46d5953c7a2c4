"""What can be worked out from a listing alone: whether it is sound, and its limits for the next day."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.native import multiply_divide
from cython.cimports.tradex_core.records import (
    INT64_MAX,
    MAX_LOTS,
    MAX_PLACES,
    MAX_TICKS,
    NO_PROTECTION,
    SYMBOL_BYTES,
    WHOLE,
    Listing,
    is_allocation,
    is_phase,
)


def is_sound_listing(rules: Listing) -> bool:
    """Whether a record read from disk is safe to compute with."""
    for index in range(SYMBOL_BYTES):
        letter = rules.symbol[index]
        if letter and not (ord("-") <= letter <= ord("z") and letter != ord("\\")):
            return False
    return (
        max(rules.tick_places, rules.lot_places) <= MAX_PLACES
        and is_allocation(rules.allocation)
        and is_phase(rules.phase)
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

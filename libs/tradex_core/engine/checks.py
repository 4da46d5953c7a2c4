"""What can be worked out from a listing alone: whether it is sound, its units, and its limits for the next day."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.tradex_core.native import multiply_divide
from cython.cimports.tradex_core.records import (
    ASSET_BYTES,
    FIRST_MAX_LOTS,
    INT64_MAX,
    LONG_SYMBOL_BYTES,
    MAX_LOTS,
    MAX_PLACES,
    MAX_TICKS,
    NO_PROTECTION,
    SYMBOL_BYTES,
    UNIT_BITS,
    WHOLE,
    FeeRates,
    Listing,
    ListingExtension,
    Phase,
    is_allocation,
    is_phase,
)

if not cython.compiled:
    from tradex_core.decimals import count_steps

MAX_REVISIONS = 2**31 - 1


def is_sound_listing(rules: Listing) -> bool:
    """Whether a record read from disk is safe to compute with."""
    return (
        is_printable(rules.symbol, SYMBOL_BYTES)
        and is_printable(rules.long_symbol, LONG_SYMBOL_BYTES)
        and max(rules.tick_places, rules.lot_places) <= MAX_PLACES
        and is_allocation(rules.allocation)
        and is_phase(rules.phase)
        and 0 < rules.max_ticks <= MAX_TICKS
        and 0 < rules.min_lots <= rules.max_lots <= MAX_LOTS
        and 0 < rules.tick_digits <= INT64_MAX // rules.max_ticks
        and 0 < rules.lot_digits <= INT64_MAX // rules.max_lots
        and 0 <= rules.last_price <= rules.max_ticks
        and 0 <= rules.band <= 10 * WHOLE
        and NO_PROTECTION <= rules.protection_ticks <= MAX_TICKS
        and 0 <= rules.tick_step <= rules.max_ticks
        and 0 <= rules.lot_step <= rules.max_lots
        and 0 <= rules.volatility <= 10 * WHOLE
        and rules.volatility_ms >= 0
        and 0 <= rules.revision < MAX_REVISIONS
        and rules.auction_ends_ns >= 0
    )


def is_sound_extension(terms: ListingExtension) -> bool:
    return (
        is_printable(terms.base, ASSET_BYTES)
        and is_printable(terms.quote, ASSET_BYTES)
        and 0 <= terms.taker_fee <= WHOLE
        and -terms.taker_fee <= terms.maker_fee <= WHOLE
    )


def is_sound_rates(rates: FeeRates) -> bool:
    return 0 <= rates.taker <= WHOLE and -WHOLE <= rates.maker <= WHOLE


def is_asset(name: cython.Address) -> bool:
    return name[0] != 0 and is_printable(name, ASSET_BYTES)


def has_other_assets(old: ListingExtension, new: ListingExtension) -> bool:
    return memcmp(old.base, new.base, ASSET_BYTES) != 0 or memcmp(old.quote, new.quote, ASSET_BYTES) != 0


def is_printable(text: cython.Address, size: int) -> bool:
    for index in range(size):  # noqa: SIM110  (a generator would need the GIL)
        if text[index] and not ord("!") <= text[index] <= ord("~"):
            return False
    return True


def use_units(listing: Listing, units: int) -> None:
    """Give a copy of a symbol's first listing the units of one of its public events."""
    price, quantity = units & (1 << UNIT_BITS) - 1, units >> UNIT_BITS
    listing.units = units
    if 0 < price <= MAX_PLACES + 1:
        listing.tick_digits, listing.tick_places = 1, price - 1
    if 0 < quantity <= MAX_PLACES + 1:
        listing.lot_digits, listing.lot_places = 1, quantity - 1


def in_units(listing: bytes, units: int) -> bytearray:
    """`use_units` for Python callers, on a copy of a Listing record."""
    copy = bytearray(listing)
    use_units(cython.cast("Listing*", cython.cast("char*", copy)), units)
    return copy


def price_factor(old: Listing, terms: Listing) -> int:
    """How many of the new units make an old one, or INVALID."""
    return count_steps(old.tick_digits, old.tick_places, terms.tick_digits, terms.tick_places)


def lot_factor(old: Listing, terms: Listing) -> int:
    return count_steps(old.lot_digits, old.lot_places, terms.lot_digits, terms.lot_places)


def revise_listing(rules: Listing, terms: Listing) -> None:
    """Take on new terms. The name and the state of trading stay, except that a delisted instrument is listed again."""
    revised = cython.declare(Listing)
    memcpy(cython.address(revised), terms, cython.sizeof(Listing))
    memcpy(revised.symbol, rules.symbol, SYMBOL_BYTES)
    memcpy(revised.long_symbol, rules.long_symbol, LONG_SYMBOL_BYTES)
    revised.group = rules.group
    revised.revision = rules.revision + 1
    revised.last_price = terms.last_price or rules.last_price * price_factor(rules, terms)
    revised.phase = terms.phase if rules.phase == Phase.DELISTED else rules.phase
    revised.is_closing = terms.is_closing if rules.phase == Phase.DELISTED else rules.is_closing
    revised.auction_ends_ns = rules.auction_ends_ns
    memcpy(rules, cython.address(revised), cython.sizeof(Listing))


def upgrade_listing(rules: Listing) -> None:
    """As the rules of version 2 begin, an older listing that states no `max_quantity` gets the greater limit."""
    if not rules.lot_step:
        most = INT64_MAX // rules.lot_digits
        if rules.max_lots == min(FIRST_MAX_LOTS, most):
            rules.max_lots = min(MAX_LOTS, most)
        rules.tick_step = rules.lot_step = 1


def move_limits(rules: Listing) -> None:
    """Set the next day's limits: the last price plus and minus the band, rounded inward."""
    if rules.lower_limit and rules.upper_limit and rules.last_price:
        reach = multiply_divide(rules.last_price, rules.band, WHOLE)
        step = max(rules.tick_step, 1)
        lower = max(rules.last_price - reach + step - 1, step) // step * step
        upper = min(rules.last_price + reach, rules.max_ticks) // step * step
        if lower <= upper:  # a narrow band around a price from before a change of tick may hold no tick
            rules.lower_limit, rules.upper_limit = lower, upper


def for_next_day(listing: bytes) -> bytearray:
    """A copy of a Listing record with the limits that an end of day would give it."""
    moved = bytearray(listing)
    move_limits(cython.cast("Listing*", cython.cast("char*", moved)))
    return moved

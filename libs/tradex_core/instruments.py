"""An instrument as users state it, and its conversion to the ticks and lots of a Listing record."""

from __future__ import annotations

import base64
import hashlib
import math
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from tradex_core.decimals import join_decimal, split_decimal
from tradex_core.errors import InputError
from tradex_core.records import (
    BPS_PLACES,
    FIRST_MAX_LOTS,
    INT64_MAX,
    MAX_GROUPS,
    MAX_LOTS,
    MAX_PLACES,
    MAX_TICKS,
    NO_PROTECTION,
    PERCENT_PLACES,
    SYMBOL_BYTES,
    UNIT_BITS,
    WHOLE,
    Allocation,
    ExtendedListing,
    Listing,
    ListingExtension,
    Phase,
)

Number: TypeAlias = str | int | float | Decimal
SYMBOL = re.compile(r"(?:(?![,:])[!-~]){1,32}")
SYMBOL_FORM = "1 to 32 printable ASCII characters, without a space, comma or colon"
SECURITY_ID = re.compile(r"[ -~]{1,16}")
DEFAULT_VOLATILITY_SECONDS = 120
MAX_VOLATILITY_MS = 86_400_000
MILLISECOND = Decimal("0.001")
PERCENT = join_decimal(1, PERCENT_PLACES)  # the smallest step of a percentage: 100 / WHOLE
BPS = join_decimal(1, BPS_PLACES)  # likewise of basis points
DEFAULT_QUOTE = "USD"
MONEY_TERMS = ("base", "quote", "maker_fee_bps", "taker_fee_bps")


def short_name(symbol: bytes) -> bytes:
    """What stands for a symbol in a field of SYMBOL_BYTES. No symbol has a colon, so none is another's short name."""
    if len(symbol) <= SYMBOL_BYTES:
        return symbol
    return symbol[:5] + b":" + base64.b32encode(hashlib.sha256(symbol).digest())[:10]


def symbol_of(listing: Listing) -> str:
    return (listing.long_symbol or listing.symbol).decode()


def exact(name: str, value: Number) -> Decimal:
    """A number of at most 18 digits. A float counts as its shortest repr."""
    digits, places = split_decimal(str(value).strip())
    if places > MAX_PLACES:
        raise InputError(f"{name} must be a number of at most 18 digits, not {str(value)[:40]!r}")
    return join_decimal(digits, places)


def count_of(name: str, value: Decimal, step: Decimal, least: int, most: int) -> int:
    """How many steps `value` is."""
    count = Fraction(value) / Fraction(step)
    if count.denominator != 1:
        raise InputError(f"{name} {value:f} is not a multiple of {step:f}")
    if not least <= count <= most:
        raise InputError(f"{name} must be from {least * step:f} to {most * step:f}, not {value:f}")
    return count.numerator


def read_fee_rate(name: str, bps: Number) -> int:
    """In the unit of WHOLE. Only the maker's may be negative."""
    return count_of(name, exact(name, bps), BPS, -WHOLE if name == "maker_fee_bps" else 0, WHOLE)


def bps_of(rate: int) -> Decimal:
    return shortest(join_decimal(rate, BPS_PLACES))


def check_rebate(maker: int, taker: int) -> None:
    if -maker > taker:
        raise InputError(f"a rebate of {bps_of(-maker):f} bps is larger than taker_fee_bps, {bps_of(taker):f}")


def check_asset(name: str, asset: object) -> None:
    if not isinstance(asset, str) or not SYMBOL.fullmatch(asset):
        raise InputError(f"{name} {str(asset)[:40]!r} is not {SYMBOL_FORM}")


@dataclass(frozen=True, init=False)
class Instrument:
    """Something that can be traded, and its rules. Raises InputError, a ValueError, if they make no sense."""

    symbol: str
    tick_size: Decimal
    lot_size: Decimal
    min_quantity: Decimal | None
    max_quantity: Decimal | None
    ltp: Decimal | None
    lower_limit: Decimal | None
    upper_limit: Decimal | None
    band_percent: Decimal
    protection_ticks: int | None
    allocation: str
    group: int | None
    volatility_percent: Decimal | None
    volatility_seconds: Decimal
    security_id: str | None
    base: str
    quote: str
    maker_fee_bps: Decimal
    taker_fee_bps: Decimal
    extra: Mapping[str, str] = field(compare=False)  # an instruments file's other columns

    def __init__(
        self,
        symbol: str,
        tick_size: Number = "0.01",
        lot_size: Number = 1,
        *,
        min_quantity: Number | None = None,
        max_quantity: Number | None = None,
        ltp: Number | None = None,
        lower_limit: Number | None = None,
        upper_limit: Number | None = None,
        band_percent: Number = 10,
        protection_ticks: Number | None = None,
        allocation: str = "fifo",
        group: Number | None = None,
        volatility_percent: Number | None = None,
        volatility_seconds: Number = DEFAULT_VOLATILITY_SECONDS,
        security_id: str | None = None,
        base: str | None = None,
        quote: str | None = DEFAULT_QUOTE,
        maker_fee_bps: Number | None = 0,
        taker_fee_bps: Number | None = 0,
        extra: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(symbol, str) or not SYMBOL.fullmatch(symbol):
            raise InputError(f"symbol {str(symbol)[:40]!r} is not {SYMBOL_FORM}")
        if security_id is not None and not (isinstance(security_id, str) and SECURITY_ID.fullmatch(security_id)):
            raise InputError(f"security_id {str(security_id)[:40]!r} is not 1 to 16 printable ASCII characters")
        if str(allocation).upper() not in Allocation.__members__:
            raise InputError(f"allocation must be fifo or pro_rata, not {str(allocation)[:40]!r}")
        numbers = {"tick_size": tick_size, "lot_size": lot_size, "band_percent": band_percent}
        numbers |= {"volatility_seconds": volatility_seconds}
        rates = {"maker_fee_bps": maker_fee_bps, "taker_fee_bps": taker_fee_bps}
        numbers |= {name: 0 if bps is None else bps for name, bps in rates.items()}
        optional = {"min_quantity": min_quantity, "max_quantity": max_quantity, "ltp": ltp}
        optional |= {"lower_limit": lower_limit, "upper_limit": upper_limit, "volatility_percent": volatility_percent}
        whole = {"protection_ticks": (protection_ticks, MAX_TICKS), "group": (group, MAX_GROUPS - 1)}
        values = vars(self)
        values.update(symbol=symbol, allocation=allocation.lower(), security_id=security_id, extra=dict(extra or {}))
        values.update(base=symbol if base is None else base, quote=DEFAULT_QUOTE if quote is None else quote)
        values.update({name: exact(name, value) for name, value in numbers.items()})
        values.update({name: None if value is None else exact(name, value) for name, value in optional.items()})
        for name, (value, most) in whole.items():
            values[name] = None if value is None else count_of(name, exact(name, value), Decimal(1), 0, most)
        to_listing(self, MAX_GROUPS)


TERMS = [term.name for term in fields(Instrument) if term.name not in ("symbol", "extra")]


def to_listing(instrument: Instrument, groups: int) -> ExtendedListing:
    """The record for an exchange with this many groups. A symbol that names no group gets one by its hash."""
    tick, lot = instrument.tick_size, instrument.lot_size
    if tick <= 0 or lot <= 0:
        raise InputError(f"tick_size and lot_size must be above 0, not {min(tick, lot):f}")
    if instrument.group is not None and instrument.group >= groups:
        raise InputError(f"{instrument.symbol} names group {instrument.group}, but groups run from 0 to {groups - 1}")
    symbol = instrument.symbol.encode()
    listing = ExtendedListing(symbol=short_name(symbol), long_symbol=symbol if len(symbol) > SYMBOL_BYTES else b"")
    listing.extension = ListingExtension()
    listing.group = zlib.crc32(symbol) % groups if instrument.group is None else instrument.group
    listing.tick_digits, listing.tick_places = split_decimal(str(tick))
    listing.lot_digits, listing.lot_places = split_decimal(str(lot))
    write_terms(instrument, listing)
    return listing


def write_terms(instrument: Instrument, listing: ExtendedListing) -> None:
    """Fill in a record that has its units, of which the instrument's tick and lot are multiples."""
    tick, lot = instrument.tick_size, instrument.lot_size
    listing.max_ticks = min(MAX_TICKS, INT64_MAX // listing.tick_digits)
    most_lots = min(MAX_LOTS, INT64_MAX // listing.lot_digits)
    listing.tick_step = count_of("tick_size", tick, price_of(listing, 1), 1, listing.max_ticks)
    listing.lot_step = count_of("lot_size", lot, quantity_of(listing, 1), 1, most_lots)

    def units(name: str, size: Decimal, step: int, most: int) -> int:
        value = getattr(instrument, name)
        return 0 if value is None else count_of(name, value, size, 1, most // step) * step

    listing.min_lots = units("min_quantity", lot, listing.lot_step, most_lots) or listing.lot_step
    listing.max_lots = units("max_quantity", lot, listing.lot_step, most_lots) or most_lots
    listing.last_price = units("ltp", tick, listing.tick_step, listing.max_ticks)
    listing.lower_limit = units("lower_limit", tick, listing.tick_step, listing.max_ticks)
    listing.upper_limit = units("upper_limit", tick, listing.tick_step, listing.max_ticks)
    if listing.min_lots > listing.max_lots:
        raise InputError("min_quantity is above max_quantity")
    if 0 < listing.upper_limit < listing.lower_limit:
        raise InputError("lower_limit is above upper_limit")
    listing.band = count_of("band_percent", instrument.band_percent, PERCENT, 0, 10 * WHOLE)
    listing.protection_ticks = NO_PROTECTION if instrument.protection_ticks is None else instrument.protection_ticks
    listing.allocation = Allocation[instrument.allocation.upper()]
    listing.security_id = (instrument.security_id or "").encode()
    percent = instrument.volatility_percent
    listing.volatility = 0 if percent is None else count_of("volatility_percent", percent, PERCENT, 1, 10 * WHOLE)
    listing.volatility_ms = count_of(
        "volatility_seconds", instrument.volatility_seconds, MILLISECOND, 1, MAX_VOLATILITY_MS
    )
    write_money_terms(instrument, listing.extension)


def write_money_terms(instrument: Instrument, extension: ListingExtension) -> None:
    """A default is left out, so that an instrument with none but those needs no extension."""
    check_asset("base", instrument.base)
    check_asset("quote", instrument.quote)
    if instrument.base == instrument.quote != instrument.symbol:
        raise InputError(f"base and quote are both {instrument.base}")
    extension.base = b"" if instrument.base == instrument.symbol else instrument.base.encode()
    extension.quote = b"" if instrument.quote == DEFAULT_QUOTE else instrument.quote.encode()
    extension.maker_fee = read_fee_rate("maker_fee_bps", instrument.maker_fee_bps)
    extension.taker_fee = read_fee_rate("taker_fee_bps", instrument.taker_fee_bps)
    check_rebate(extension.maker_fee, extension.taker_fee)


def extend_listing(listing: Listing | bytes | bytearray, extension: ListingExtension | bytes) -> ExtendedListing:
    """A copy of both."""
    extended = ExtendedListing.from_buffer_copy(listing)
    extended.extension = ListingExtension.from_buffer_copy(extension)
    return extended


def listing_extension(listing: Listing) -> ListingExtension:
    return listing.extension if isinstance(listing, ExtendedListing) else ListingExtension()


def assets_of(listing: Listing) -> tuple[str, str]:
    """Its base and its quote."""
    extension = listing_extension(listing)
    return extension.base.decode() or symbol_of(listing), extension.quote.decode() or DEFAULT_QUOTE


def price_of(listing: Listing, ticks: int) -> Decimal:
    return join_decimal(ticks * listing.tick_digits, listing.tick_places)


def quantity_of(listing: Listing, lots: int) -> Decimal:
    return join_decimal(lots * listing.lot_digits, listing.lot_places)


def shortest(number: Decimal) -> Decimal:
    """Without zeros at the end of its places."""
    return join_decimal(*split_decimal(str(number)))


def from_listing(listing: Listing, extra: Mapping[str, str] | None = None) -> Instrument:
    """The instrument as it stands now, with its limits, and its last price to the nearest tick."""
    tick_step, lot_step = listing.tick_step or 1, listing.lot_step or 1

    def price(ticks: int) -> Decimal | None:
        nearest = min(max((ticks + tick_step // 2) // tick_step, 1), listing.max_ticks // tick_step)
        return price_of(listing, nearest * tick_step) if ticks else None

    def quantity(lots: int, default: int) -> Decimal | None:
        return None if lots == default else quantity_of(listing, lots)

    def percent(share: int) -> Decimal:
        return shortest(join_decimal(share, PERCENT_PLACES))

    most_lots = MAX_LOTS if listing.lot_step else FIRST_MAX_LOTS
    base, quote = assets_of(listing)
    return Instrument(
        symbol_of(listing),
        price_of(listing, tick_step),
        quantity_of(listing, lot_step),
        min_quantity=quantity(listing.min_lots, lot_step),
        max_quantity=quantity(listing.max_lots, min(most_lots, INT64_MAX // listing.lot_digits)),
        ltp=price(listing.last_price),
        lower_limit=price(listing.lower_limit),
        upper_limit=price(listing.upper_limit),
        band_percent=percent(listing.band),
        protection_ticks=None if listing.protection_ticks == NO_PROTECTION else listing.protection_ticks,
        allocation=Allocation(listing.allocation).name,
        group=listing.group,
        volatility_percent=percent(listing.volatility) if listing.volatility else None,
        volatility_seconds=join_decimal(listing.volatility_ms, 3) or DEFAULT_VOLATILITY_SECONDS,
        security_id=listing.security_id.decode() or None,
        base=base,
        quote=quote,
        maker_fee_bps=bps_of(listing_extension(listing).maker_fee),
        taker_fee_bps=bps_of(listing_extension(listing).taker_fee),
        extra=extra,
    )


def terms_of(instrument: Instrument) -> dict[str, Any]:
    return {name: getattr(instrument, name) for name in TERMS}


def revise(listing: Listing, changes: Mapping[str, Any]) -> Listing:
    """The record for a CHANGE_TERMS command. A term that is left out stays, and None removes one."""
    old = from_listing(listing)
    if unknown := [name for name in changes if name not in TERMS]:
        raise InputError(f"{unknown[0][:40]!r} is not a term. The terms are {', '.join(TERMS)}")
    if not changes:
        raise InputError(f"name a term of {old.symbol} to change")
    tick = exact("tick_size", changes.get("tick_size", old.tick_size))
    kept: dict[str, Any] = terms_of(old) | {"ltp": None}
    for name, inward in (("lower_limit", math.ceil), ("upper_limit", math.floor)):
        if kept[name] is not None and tick > 0:
            digits, places = split_decimal(str(tick))
            kept[name] = join_decimal(inward(Fraction(kept[name]) / Fraction(tick)) * digits, places)
    new = Instrument(old.symbol, **kept | dict(changes))
    if new.group not in (None, old.group):
        raise InputError(f"{old.symbol} stays in group {old.group}, whose matcher has its book")
    revised = in_fitting_units(listing, new)
    write_terms(new, revised)
    if new.ltp is None and price_of(listing, listing.last_price) > price_of(revised, revised.max_ticks):
        raise InputError(f"the last price of {old.symbol} is too many ticks of {tick:f}: give an ltp too")
    return revised


def in_fitting_units(listing: Listing, instrument: Instrument) -> ExtendedListing:
    """A copy whose units divide both the old ones and the instrument's tick and lot."""
    fitted = extend_listing(listing, listing_extension(listing))
    quantity, price = divmod(listing.units, 1 << UNIT_BITS)
    if Fraction(instrument.tick_size) % Fraction(price_of(listing, 1)):
        fitted.tick_digits = 1
        fitted.tick_places = max(listing.tick_places, split_decimal(str(instrument.tick_size))[1])
        price = fitted.tick_places + 1
    if Fraction(instrument.lot_size) % Fraction(quantity_of(listing, 1)):
        fitted.lot_digits = 1
        fitted.lot_places = max(listing.lot_places, split_decimal(str(instrument.lot_size))[1])
        quantity = fitted.lot_places + 1
    fitted.units = quantity << UNIT_BITS | price
    return fitted


def change_listing(listing: Listing, changes: Mapping[str, Any]) -> Listing:
    """`revise`, for the operator's change to an instrument that is listed."""
    check_not_delisted(listing)
    if changes.get("ltp", 0) is None:
        raise InputError("ltp can be changed, but not removed")
    return revise(listing, changes)


def check_not_delisted(listing: Listing) -> None:
    if listing.phase == Phase.DELISTED:
        raise InputError(f"{symbol_of(listing)} is delisted. Adding it lists it again")


def check_revised(before: Listing, after: Listing) -> None:
    """The engine refuses a change under which the numbers that it holds would overflow."""
    if after.revision == before.revision:
        raise InputError(f"{symbol_of(before)} holds positions, orders or a price too large for such units")

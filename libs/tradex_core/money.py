"""Exact amounts of an asset: what lots are worth, their fees, and the figures of a report.

An Amount counts 10 ** -36, so a price times a quantity needs no rounding. The largest trade is under 2 ** 246 of those,
and 320 bits hold more such trades than a journal can number.
"""

from __future__ import annotations

from decimal import Context, Decimal

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.native import (
    multiply_overflows,
    wide_add,
    wide_divide,
    wide_exceeds,
    wide_fits,
    wide_multiply,
    wide_negate,
    wide_set,
    wide_sign,
)
from cython.cimports.tradex_core.records import (
    AMOUNT_PLACES,
    AMOUNT_TEXT_BYTES,
    AVERAGE_PLACES,
    FEE_PLACES,
    MAX_PLACES,
    WHOLE,
    Amount,
    Extension,
    Listing,
    Report,
    ReportKind,
    TickValue,
)

from tradex_core import records

EXACT = Context(prec=200)  # under which sums and products of amounts are not rounded
# Together they lead from FEE_PLACES to AMOUNT_PLACES, which is too far for one word.
FIRST_FACTOR = 10**18
SECOND_FACTOR = 10**10
AVERAGE_FACTOR = 10**records.AVERAGE_PLACES


def shift(amount: Amount, places: int) -> None:
    """Multiply it by 10 ** places."""
    while places > 0:
        wide_multiply(amount, amount, power_of_ten(min(places, MAX_PLACES)))
        places -= MAX_PLACES


def power_of_ten(places: int) -> int:
    power = 1
    for _ in range(places):
        power *= 10
    return power


def measure_lot(lot: Amount, listing: Listing) -> None:
    """How much of the base asset a lot is."""
    wide_set(lot, listing.lot_digits)
    shift(lot, AMOUNT_PLACES - listing.lot_places)


def measure_tick(tick: TickValue, listing: Listing) -> None:
    amount, places = cython.address(tick.amount), listing.lot_places + listing.tick_places
    wide_set(amount, listing.lot_digits)
    wide_multiply(amount, amount, listing.tick_digits)
    tick.digits = amount.words[0] if wide_fits(amount) and places <= MAX_PLACES else 0
    tick.divisor = power_of_ten(min(places, MAX_PLACES))
    shift(amount, AMOUNT_PLACES - places)


def find_value(value: Amount, tick: TickValue, price: int, lots: int) -> None:
    ticks = price
    if multiply_overflows(price, lots, cython.address(ticks)):
        wide_multiply(value, cython.address(tick.amount), price)
        wide_multiply(value, value, lots)
    else:
        wide_multiply(value, cython.address(tick.amount), ticks)


def find_fee(fee: Amount, tick: TickValue, price: int, lots: int, rate: int) -> None:
    """With FEE_PLACES, rounded in the exchange's favour: a fee up, and a rebate toward 0."""
    digits = tick.digits
    if digits and not (
        multiply_overflows(digits, price, cython.address(digits))
        or multiply_overflows(digits, lots, cython.address(digits))
        or multiply_overflows(digits, rate, cython.address(digits))  # a rate has FEE_PLACES too
    ):
        wide_set(fee, digits // tick.divisor + (digits % tick.divisor > 0))  # C divides toward 0
        return
    find_value(fee, tick, price, lots)
    wide_multiply(fee, fee, max(rate, -rate))
    is_rounded = wide_divide(fee, FIRST_FACTOR, 0) != 0
    is_rounded |= wide_divide(fee, SECOND_FACTOR * WHOLE, 0) != 0
    one = cython.declare(Amount)
    if rate < 0:
        wide_negate(fee)
    elif is_rounded:
        wide_set(cython.address(one), 1)
        wide_add(fee, cython.address(one))


def widen_fee(amount: Amount, fee: Amount) -> None:
    """From FEE_PLACES to AMOUNT_PLACES."""
    wide_multiply(amount, fee, FIRST_FACTOR)
    wide_multiply(amount, amount, SECOND_FACTOR)


def narrow_to_fee(amount: Amount) -> None:
    """The inverse, rounding down."""
    wide_divide(amount, FIRST_FACTOR, 0)
    wide_divide(amount, SECOND_FACTOR, 0)


def find_lot_cost(cost: Amount, tick: TickValue, price: int, rate: int) -> None:
    """What one lot costs with its fee. Each fill's fee is rounded, so lots cost most one at a time."""
    fee = cython.declare(Amount)
    wide_multiply(cost, cython.address(tick.amount), price)
    if rate > 0:
        find_fee(cython.address(fee), tick, price, 1, rate)
        widen_fee(cython.address(fee), cython.address(fee))
        wide_add(cost, cython.address(fee))


def count_affordable(budget: Amount, each: Amount, most: int) -> int:
    """How many times `each` goes into `budget`, up to `most`."""
    cost = cython.declare(Amount)
    least = 0
    count = most
    while least < most:
        wide_multiply(cython.address(cost), each, count)
        if wide_exceeds(cython.address(cost), budget):
            most = count - 1
        else:
            least = count
        count = most - (most - least) // 2
    return least


def find_average_price(average: Amount, traded: cython.Address, lots: int, tick_digits: int) -> None:
    """From two words with a sum of ticks times lots. It has AVERAGE_PLACES more than a price, and a half goes up."""
    digits = traded[0]
    if (
        not traded[1]
        and digits >= 0
        and not (
            multiply_overflows(digits, tick_digits, cython.address(digits))
            or multiply_overflows(digits, AVERAGE_FACTOR, cython.address(digits))
        )
    ):
        wide_set(average, digits // lots + (2 * (digits % lots) >= lots))
        return
    half = cython.declare(Amount)
    wide_set(cython.address(half), lots // 2)
    wide_set(average, 0)
    average.words[0], average.words[1] = traded[0], traded[1]
    wide_multiply(average, average, tick_digits)
    wide_multiply(average, average, AVERAGE_FACTOR)
    wide_add(average, cython.address(half))
    wide_divide(average, lots, 0)


def has_fee(report: Report, fields: Extension) -> bool:
    """Here and below, `fields` is the report's extension or NULL."""
    if report.kind != ReportKind.FILL:
        return False
    return report.fee != 0 or (fields != cython.NULL and fields.fee[0] | fields.fee[1] | fields.fee[2] != 0)


def write_fee(text: cython.Address, report: Report, fields: Extension) -> int:
    """In decimal. `text` has room for AMOUNT_TEXT_BYTES. Returns the length."""
    fee = cython.declare(Amount)
    wide_set(cython.address(fee), report.fee if report.kind == ReportKind.FILL else 0)
    if not report.fee and has_fee(report, fields):
        memset(cython.address(fee), 255 if fields.fee[2] >> 63 else 0, cython.sizeof(Amount))
        memcpy(cython.address(fee), fields.fee, cython.sizeof(fields.fee))
    return write_decimal(text, cython.address(fee), FEE_PLACES, 0)


def write_average_price(text: cython.Address, report: Report, fields: Extension) -> int:
    """As `write_fee`. It is 0 while nothing has filled."""
    average = cython.declare(Amount)
    places = min(report.price_places, MAX_PLACES)
    wide_set(cython.address(average), report.average_price)
    if fields != cython.NULL and not report.average_price:
        memcpy(cython.address(average), fields.average_price, cython.sizeof(fields.average_price))
    if not report.filled:
        text[0] = ord("0")
        return 1
    if wide_sign(cython.address(average)):
        return write_decimal(text, cython.address(average), places + AVERAGE_PLACES, places)
    wide_set(cython.address(average), report.last_price if report.kind == ReportKind.FILL else report.price)
    return write_decimal(text, cython.address(average), places, places)


def write_decimal(text: cython.Address, digits: Amount, places: int, least_places: int) -> int:
    """Without zeros at the end of more than `least_places`. It uses `digits` up. Returns the length."""
    is_negative = wide_sign(digits) < 0
    if is_negative:
        wide_negate(digits)
    length = 0
    while places >= 0 or wide_sign(digits):  # from the last digit to the first
        digit = wide_divide(digits, 10, 0)
        if places == 0 and length:
            text[length] = ord(".")
            length += 1
        if digit or length or places <= least_places:
            text[length] = ord("0") + digit
            length += 1
        places -= 1
    if is_negative:
        text[length] = ord("-")
        length += 1
    for at in range(length // 2):
        text[at], text[length - 1 - at] = text[length - 1 - at], text[at]
    return length


def fee_in(report: Report, fields: Extension) -> Decimal:
    text = bytearray(AMOUNT_TEXT_BYTES)
    return Decimal(text[: write_fee(text, report, fields)].decode())


def average_price_in(report: Report, fields: Extension) -> Decimal | None:
    if not report.filled:
        return None
    text = bytearray(AMOUNT_TEXT_BYTES)
    return Decimal(text[: write_average_price(text, report, fields)].decode())


def digits_of(amount: records.Amount) -> int:
    return int.from_bytes(bytes(amount), "little", signed=True)


def to_amount(digits: int) -> records.Amount:
    return records.Amount.from_buffer_copy(digits.to_bytes(cython.sizeof(Amount), "little", signed=True))


def to_decimal(digits: int, places: int = records.AMOUNT_PLACES, least_places: int = 0) -> Decimal:
    """Without zeros at the end of more than `least_places`."""
    text = str(digits)
    zeros = min(len(text) - len(text.rstrip("0")) if digits else places, places - least_places)
    return Decimal(f"{text[: len(text) - zeros] if digits else 0}e-{places - zeros}")

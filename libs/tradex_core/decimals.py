"""Exact decimal numbers, as `digits / 10 ** places`, and their conversion to ticks and lots. Nothing is rounded."""

from __future__ import annotations

from decimal import Decimal

import cython
from cython.cimports.tradex_core.native import multiply_overflows
from cython.cimports.tradex_core.records import INT64_MAX, INVALID, MAX_PLACES, NOT_A_NUMBER, NOT_GIVEN

MAX_EXPONENT = 999


def parse_number(text: cython.Address, length: int, digits: cython.Pointer[int]) -> int:
    """Read text such as `-12.50` or `1e3` into `digits`. Returns the places, NOT_GIVEN if empty, or NOT_A_NUMBER."""
    digits[0] = 0
    if length == 0:
        return NOT_GIVEN
    at = 1 if text[0] == ord("-") or text[0] == ord("+") else 0
    value = 0
    places = 0
    zeros = 0
    seen = False
    point = False
    while at < length:
        digit = text[at] - ord("0")
        if 0 <= digit <= 9:
            seen = True
            places += point
            if value < INT64_MAX // 10:
                value = value * 10 + digit
            elif digit:
                value = shift_left(value, zeros + 1)
                if value < 0 or value > INT64_MAX - digit:
                    return NOT_A_NUMBER
                value += digit
                zeros = 0
            else:
                zeros += 1  # it is multiplied in only once a digit follows, so trailing zeros cannot overflow
        elif text[at] == ord(".") and not point:
            point = True
        elif text[at] == ord("e") or text[at] == ord("E"):
            break
        else:
            return NOT_A_NUMBER
        at += 1
    exponent = parse_exponent(text + at + 1, length - at - 1) if at < length else 0
    if not seen or exponent > MAX_EXPONENT:
        return NOT_A_NUMBER
    places = places - zeros - exponent if value else 0
    while places > 0 and value % 10 == 0:
        value //= 10
        places -= 1
    if places < 0:
        value = shift_left(value, -places)
        places = 0
    if value < 0 or places > MAX_PLACES:
        return NOT_A_NUMBER
    digits[0] = -value if text[0] == ord("-") else value
    return places


def parse_exponent(text: cython.Address, length: int) -> int:
    """The signed number after an `e`, or more than MAX_EXPONENT if there is none."""
    start = 1 if length and (text[0] == ord("-") or text[0] == ord("+")) else 0
    if not 1 <= length - start <= 3:
        return MAX_EXPONENT + 1
    exponent = 0
    for at in range(start, length):
        if not ord("0") <= text[at] <= ord("9"):
            return MAX_EXPONENT + 1
        exponent = exponent * 10 + text[at] - ord("0")
    return -exponent if text[0] == ord("-") else exponent


def shift_left(value: int, places: int) -> int:
    """`value * 10 ** places`, or INVALID if that does not fit."""
    for _ in range(places):
        if multiply_overflows(value, 10, cython.address(value)):
            return INVALID
    return value


def count_steps(digits: int, places: int, step_digits: int, step_places: int) -> int:
    """How many ticks or lots a number is: 0 if it is not given, INVALID unless it is a whole, positive number."""
    if places == NOT_GIVEN:
        return 0
    if digits <= 0 or places > MAX_PLACES:
        return INVALID
    while places > step_places:
        if digits % 10:
            return INVALID
        digits = digits // 10
        places = places - 1
    digits = shift_left(digits, step_places - places)
    if step_digits == 1 or digits == INVALID:
        return digits
    return INVALID if digits % step_digits else digits // step_digits


def split_decimal(text: str) -> tuple[int, int]:
    """The digits and places of a number in text."""
    encoded = text.encode("ascii", "replace")
    digits = 0
    places = parse_number(encoded, len(encoded), cython.address(digits))
    return digits, places


def join_decimal(digits: int, places: int) -> Decimal:
    """The inverse of `split_decimal`, exact whatever the decimal context."""
    return Decimal(f"{digits}e-{places}")

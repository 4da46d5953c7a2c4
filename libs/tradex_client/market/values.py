"""Makes the Decimals and the named tuples of updates, which would otherwise be most of the cost of a message."""

from __future__ import annotations

from decimal import Decimal
from typing import TypeVar

import cython
from cython.cimports.tradex_client.market.tuples import new_tuple, untrack

from tradex_core.decimals import join_decimal

SLOTS = 8191  # as in values.pxi. A prime, so that multiples of a tick size spread over all of them

T = TypeVar("T")


class DecimalCache:
    """Prices and quantities repeat, and a Decimal that is used again keeps its hash. Each slot holds the latest."""

    digits: cython.Pointer[int]
    places: cython.Pointer[int]

    def __init__(self) -> None:
        self.values = [Decimal(0)] * SLOTS  # the digits and the places begin as zeros too

    def get(self, digits: int, places: int) -> Decimal:
        slot: int = cython.cast("uint64_t", digits) % SLOTS
        if self.digits[slot] == digits and self.places[slot] == places:
            return self.values[slot]
        value = join_decimal(digits, places) if places else Decimal(digits)
        self.values[slot] = value
        self.digits[slot] = digits
        self.places[slot] = places
        return value


PRICES = DecimalCache()
QUANTITIES = DecimalCache()


def price_of(digits: int, places: int) -> Decimal:
    return PRICES.get(digits, places)


def quantity_of(digits: int, places: int) -> Decimal:
    return QUANTITIES.get(digits, places)


def named(kind: type[T], fields: tuple[object, ...]) -> T:
    """`kind(*fields)` for a named tuple. Its fields cannot refer back to it, so the garbage collector may skip it."""
    made: T = new_tuple(kind, (fields,))
    untrack(made)
    return made

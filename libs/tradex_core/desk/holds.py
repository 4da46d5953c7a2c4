"""What the orders of funded accounts hold.

An order holds from the moment that it is admitted, and gives back only as it is answered. So an answer that is on its
way can only add to what is available, and an order that is covered now needs no waiting.

An amend in flight may or may not take effect, after any number of fills. Meanwhile the order holds the greatest of its
quantities at the highest of its prices.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.desk.layout import MAX_FUNDED_ORDERS, Hold, LiveOrder, Pricing
from cython.cimports.tradex_core.native import (
    invariant,
    wide_add,
    wide_copy,
    wide_exceeds,
    wide_multiply,
    wide_set,
    wide_sign,
    wide_subtract,
)
from cython.cimports.tradex_core.records import Amount, FeeRates, Side

from tradex_core.desk.balances import Balances
from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.money import find_lot_cost


def taker_rate(pricing: Pricing, own: FeeRates) -> int:
    return own.taker if own.has_taker else pricing.taker_fee


def maker_rate(pricing: Pricing, own: FeeRates) -> int:
    return own.maker if own.has_maker else pricing.maker_fee


def find_lot_hold(each: Amount, side: int, price: int, pricing: Pricing, own: FeeRates) -> None:
    """What an order holds for each open lot."""
    if side == Side.BUY:
        rate = max(maker_rate(pricing, own), taker_rate(pricing, own))
        find_lot_cost(each, cython.address(pricing.tick), price, rate)
    else:
        wide_copy(each, cython.address(pricing.lot))


def widen(hold: Hold, order: LiveOrder, quantity: int, price: int, pricing: Pricing, own: FeeRates) -> None:
    """Raise the top figures, for one more amend in flight."""
    each = cython.declare(Amount)
    if not hold.amends:
        hold.top_each = hold.each
        hold.top_price = hold.price
        hold.top_quantity = order.quantity
    hold.amends += 1
    hold.top_quantity = max(hold.top_quantity, quantity)
    hold.top_price = max(hold.top_price, price)
    find_lot_hold(cython.address(each), order.side, hold.top_price, pricing, own)
    if wide_exceeds(cython.address(each), cython.address(hold.top_each)):
        hold.top_each = each


def is_budget(hold: Hold) -> bool:
    return not wide_sign(cython.address(hold.each))


class Holds:
    """They are kept aside, so that an order on credit takes no more memory."""

    def __init__(self, orders: int, balances: Balances) -> None:
        self.capacity = min(orders, MAX_FUNDED_ORDERS)
        self.slab = Slab((self.capacity + 1) * cython.sizeof(Hold), sparse=True)
        self.pool: cython.Pointer[Hold] = cython.cast("Hold*", self.slab.start)
        self.balances = balances
        self.count = self.used = self.free = 0

    def is_full(self) -> bool:
        return self.count == self.capacity

    def open(self, order: LiveOrder, balance: int) -> Hold:
        """Give an order one that holds nothing yet."""
        invariant(self.count < self.capacity)
        self.count += 1
        if self.free:
            order.hold = self.free
            self.free = self.pool[self.free].balance
        else:
            self.used += 1
            order.hold = self.used
        hold: Hold = cython.address(self.pool[order.hold])
        wide_set(cython.address(hold.amount), 0)
        wide_set(cython.address(hold.each), 0)
        hold.amends = 0
        hold.balance = balance
        return hold

    def set_amount(self, hold: Hold, amount: Amount) -> None:
        held = cython.address(self.balances.pool[hold.balance].held)
        wide_subtract(held, cython.address(hold.amount))
        wide_add(held, amount)
        wide_copy(cython.address(hold.amount), amount)

    def fit(self, hold: Hold, order: LiveOrder) -> None:
        """Hold what the order needs now. A budget stays whole until its order has finished."""
        if is_budget(hold):
            return
        amount = cython.declare(Amount)
        if hold.amends:
            wide_multiply(cython.address(amount), cython.address(hold.top_each), hold.top_quantity - order.filled)
        else:
            wide_multiply(cython.address(amount), cython.address(hold.each), order.quantity - order.filled)
        self.set_amount(hold, cython.address(amount))

    def close(self, slot: int) -> None:
        hold = cython.address(self.pool[slot])
        wide_subtract(cython.address(self.balances.pool[hold.balance].held), cython.address(hold.amount))
        hold.balance = self.free
        self.free = slot
        self.count -= 1

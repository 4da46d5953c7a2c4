"""What the orders of funded accounts hold.

An order holds from the moment that it is admitted, and gives back only as it is answered. So an answer that is on its
way can only add to what is available, and an order that is covered now needs no waiting.

An amend in flight may or may not take effect, after any number of fills. Meanwhile the order holds the greatest of its
quantities at the highest of its prices.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.desk.layout import BUDGET, MAX_FUNDED_ORDERS, Amending, Hold, LiveOrder, Pricing
from cython.cimports.tradex_core.native import (
    invariant,
    wide_add,
    wide_copy,
    wide_exceeds,
    wide_multiply,
    wide_subtract,
)
from cython.cimports.tradex_core.records import Amount, FeeRates, Side

from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.desk.balances import Balances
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


class Holds:
    """They are kept aside, so that an order on credit takes no more memory."""

    def __init__(self, orders: int, balances: Balances) -> None:
        self.capacity = min(orders, MAX_FUNDED_ORDERS)
        self.slab = Slab((self.capacity + 1) * cython.sizeof(Hold))
        self.amending_slab = Slab((self.capacity + 1) * cython.sizeof(Amending), sparse=True)
        self.pool: cython.Pointer[Hold] = cython.cast("Hold*", self.slab.start)
        self.amendings: cython.Pointer[Amending] = cython.cast("Amending*", self.amending_slab.start)
        self.balances = balances
        self.count = self.used = self.free = 0

    def is_full(self) -> bool:
        return self.count == self.capacity

    def open(self, order: LiveOrder, balance: int, price: int) -> Hold:
        """Give an order one of no lots. The caller sets `each`."""
        invariant(self.count < self.capacity)
        self.count += 1
        if self.free:
            order.hold = self.free
            self.free = self.pool[self.free].balance
        else:
            self.used += 1
            order.hold = self.used
        hold: Hold = cython.address(self.pool[order.hold])
        hold.balance = balance
        hold.price = price
        hold.amends = 0
        return hold

    def close(self, order: LiveOrder) -> None:
        hold = cython.address(self.pool[order.hold])
        self.resize(hold, 0)
        hold.balance = self.free
        self.free = order.hold
        self.count -= 1

    def resize(self, hold: Hold, lots: int) -> None:
        """`each` may change only while it has no lots."""
        change = cython.declare(Amount)
        held = cython.address(self.balances.pool[hold.balance].held)
        if lots > hold.lots:
            wide_multiply(cython.address(change), cython.address(hold.each), lots - hold.lots)
            wide_add(held, cython.address(change))
        elif lots < hold.lots:
            wide_multiply(cython.address(change), cython.address(hold.each), hold.lots - lots)
            wide_subtract(held, cython.address(change))
        hold.lots = lots

    def fit(self, order: LiveOrder) -> None:
        """Hold for the order's open lots. A budget stays whole until its order has finished."""
        hold = cython.address(self.pool[order.hold])
        quantity = self.amendings[order.hold].top_quantity if hold.amends else order.quantity
        self.resize(hold, 1 if hold.price == BUDGET else quantity - order.filled)

    def set_each(self, order: LiveOrder, each: Amount) -> None:
        self.resize(cython.address(self.pool[order.hold]), 0)
        wide_copy(cython.address(self.pool[order.hold].each), each)
        self.fit(order)

    def own_each(self, order: LiveOrder) -> Amount:
        """What it holds for a lot, but for its amends in flight."""
        hold = cython.address(self.pool[order.hold])
        each: Amount = cython.address(self.amendings[order.hold].each) if hold.amends else cython.address(hold.each)
        return each

    def widen(self, order: LiveOrder, top: Amending, pricing: Pricing, own: FeeRates) -> None:
        """Raise an amend's price and quantity to the order's and its other amends', and say what each lot must hold."""
        hold, others = cython.address(self.pool[order.hold]), cython.address(self.amendings[order.hold])
        top.top_price = max(top.top_price, others.top_price if hold.amends else hold.price)
        top.top_quantity = max(top.top_quantity, others.top_quantity if hold.amends else order.quantity)
        find_lot_hold(cython.address(top.each), order.side, top.top_price, pricing, own)
        if wide_exceeds(cython.address(hold.each), cython.address(top.each)):
            wide_copy(cython.address(top.each), cython.address(hold.each))

    def begin_amend(self, order: LiveOrder, top: Amending) -> None:
        """`top` has been widened."""
        amending = cython.address(self.amendings[order.hold])
        wide_copy(cython.address(amending.each), self.own_each(order))
        amending.top_price, amending.top_quantity = top.top_price, top.top_quantity
        self.pool[order.hold].amends += 1
        self.set_each(order, cython.address(top.each))

    def end_amend(self, order: LiveOrder) -> None:
        self.pool[order.hold].amends -= 1
        if not self.pool[order.hold].amends:
            self.set_each(order, cython.address(self.amendings[order.hold].each))

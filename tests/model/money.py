"""docs/money.md in plain Python. It is told of the requests and of the fills, and works out everything else."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

SMALLEST_FEE = Fraction(1, 10**8)


def round_up(fee):
    return math.ceil(fee / SMALLEST_FEE) * SMALLEST_FEE


def round_down(fee):
    return math.floor(fee / SMALLEST_FEE) * SMALLEST_FEE


@dataclass
class Terms:
    base: str
    quote: str
    tick: Fraction
    lot: Fraction  # the finest that it has had
    maker: Fraction
    taker: Fraction
    last_price: Fraction | None
    band: Fraction = Fraction(1, 10)

    def add_band(self, price):
        return max(math.floor(price * (1 + self.band) / self.tick), 1) * self.tick


@dataclass
class Order:
    account: str
    symbol: str
    side: str
    quantity: Fraction
    price: Fraction | None  # a market buy's ceiling, if it has one
    each: Fraction = Fraction(0)  # held for each unit that is open
    filled: Fraction = Fraction(0)
    value: Fraction = Fraction(0)


@dataclass
class Position:
    quantity: Fraction = Fraction(0)
    average_price: Fraction = Fraction(0)
    realized: Fraction = Fraction(0)
    fees: Fraction = Fraction(0)

    def trade(self, quantity, price):
        """A sale's quantity is negative."""
        if self.quantity * quantity < 0:
            closed = min(abs(quantity), abs(self.quantity)) * (1 if self.quantity > 0 else -1)
            self.realized += closed * (price - self.average_price)
            self.quantity -= closed
            quantity += closed
        if quantity:
            self.average_price = (self.quantity * self.average_price + quantity * price) / (self.quantity + quantity)
            self.quantity += quantity


class Money:
    def __init__(self, terms, funded):
        self.terms, self.funded = terms, funded
        self.rates = defaultdict(dict)  # an account's own
        self.totals = defaultdict(Fraction)  # by account and asset. The fee account is None
        self.deposited = defaultdict(Fraction)
        self.orders = {}
        self.last_fee = 0  # a taker's comes just before its maker's
        self.positions = defaultdict(Position)

    def rate(self, account, symbol, role):
        return self.rates[account].get(role, getattr(self.terms[symbol], role))

    def asset_of(self, order):
        return self.terms[order.symbol].quote if order.side == "buy" else self.terms[order.symbol].base

    def held(self, account, asset):
        orders = (order for order in self.orders.values() if order.account == account and self.asset_of(order) == asset)
        return sum(order.each * (order.quantity - order.filled) for order in orders)

    def available(self, account, asset):
        return self.totals[account, asset] - self.held(account, asset)

    def unit_cost(self, symbol, price, rate):
        lot = self.terms[symbol].lot
        return price + round_up(price * lot * rate) / lot

    def hold_for(self, order, price):
        """For each unit."""
        if order.account not in self.funded or (order.side == "buy" and price is None):
            return Fraction(0)
        if order.side == "sell":
            return Fraction(1)
        rate = max(self.rate(order.account, order.symbol, role) for role in ("maker", "taker"))
        return self.unit_cost(order.symbol, price, rate)

    def covers(self, order):
        available = self.available(order.account, self.asset_of(order))
        return order.account not in self.funded or 0 < available >= order.each * order.quantity

    def covers_amend(self, order, quantity, each):
        more = each * (quantity - order.filled) - order.each * (order.quantity - order.filled)
        return order.account not in self.funded or more <= self.available(order.account, self.asset_of(order))

    def transfer(self, account, asset, amount):
        """Says whether it is made."""
        if account in self.funded and self.available(account, asset) + amount < 0:
            return False
        self.totals[account, asset] += amount
        self.deposited[asset] += amount
        return True

    def fill(self, order, quantity, price, rate):
        """Returns the fee."""
        terms, value = self.terms[order.symbol], quantity * price
        fee = round_up(value * rate)
        if order.each:
            fee = min(fee, round_down(order.each * quantity - value if order.side == "buy" else value))
        if rate < 0:
            fee = max(fee, -self.last_fee)
        self.last_fee = fee
        signed = quantity if order.side == "buy" else -quantity
        self.totals[order.account, terms.base] += signed
        self.totals[order.account, terms.quote] -= signed * price + fee
        self.totals[None, terms.quote] += fee
        self.positions[order.account, order.symbol].trade(signed, price)
        self.positions[order.account, order.symbol].fees += fee
        order.filled += quantity
        order.value += value
        terms.last_price = price
        return fee

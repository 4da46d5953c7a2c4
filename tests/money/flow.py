"""Random flows of every kind of order, through the embedded exchange and the model of money."""

import copy
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial
from random import Random

import pytest

from tests.model.money import Money, Order, Terms
from tests.support.invariants import check_at_rest
from tradex_core import MARKET, Exchange, InputError, Instrument
from tradex_core.money import EXACT

FUNDED, ACCOUNTS = {"ann", "ben", "cat"}, ["ann", "ben", "cat", "dan"]
SHORT = "Insufficient funds"
BPS = Fraction(1, 10_000)
RATES = [("0", "0"), ("-1.5", "7.25"), ("30", "10"), ("-20", "20"), ("0.0001", "33.3333")]


@dataclass
class Scale:
    """Prices are near `ticks` of `tick`, and quantities a few `lots` of `lot`."""

    tick: str
    lot: str
    ticks: int
    lots: int = 1


SCALES = {
    "shares": Scale("0.01", "1", 1000),
    "coins": Scale("0.03", "0.00001", 777),
    "dust": Scale("0.000000001", "0.000000007", 100),
    "largest": Scale("9000", "9000", 8 * 10**14, 10**13),
}


def decimal(number):
    return EXACT.divide(Decimal(number.numerator), Decimal(number.denominator))


class Flow:
    def __init__(self, seed, scale):
        self.chance, self.scale = Random(seed), scale
        self.tick, self.lot = Fraction(scale.tick), Fraction(scale.lot)
        assets = {"A": ("A", "USD"), "B": ("B", "USD"), "A/B": ("A", "B")}
        instruments, terms = [], {}
        for symbol, (base, quote) in assets.items():
            maker, taker = self.chance.choice(RATES)
            options = {"base": base, "quote": quote, "maker_fee_bps": maker, "taker_fee_bps": taker}
            options |= {"ltp": decimal(self.tick * scale.ticks), "allocation": self.chance.choice(["fifo", "pro_rata"])}
            options |= {"volatility_percent": self.chance.choice([None, 8]), "volatility_seconds": 1}
            instruments.append(Instrument(symbol, scale.tick, scale.lot, **options))
            rates = Fraction(maker) * BPS, Fraction(taker) * BPS
            terms[symbol] = Terms(base, quote, self.tick, self.lot, *rates, self.tick * scale.ticks)
        self.model = Money(terms, FUNDED)
        self.reports, self.seen = [], Counter()
        self.adopt(Exchange(instruments, capacity=1000, max_symbols=4, max_accounts=4, time_ns=1))

    def adopt(self, exchange):
        self.exchange = exchange
        self.traders = {
            name: exchange.trader(name, partial(self.note, name), funded=name in FUNDED) for name in ACCOUNTS
        }

    def note(self, account, report):
        self.reports.append((account, report))

    def price(self):
        return self.tick * (
            self.scale.ticks + self.scale.ticks // 100 * self.chance.randint(-9, 9) + self.chance.randrange(2)
        )

    def quantity(self):
        return self.lot * self.scale.lots * self.chance.randint(1, 30)

    def run(self, steps):
        """Returns how often it met each case that is hard to reach."""
        for _ in range(steps):
            self.step()
        for trader in self.traders.values():
            trader.cancel_all()
            assert not any(balance.held for balance in trader.balances().values())
        return +self.seen

    def step(self):
        actions = {self.place: 60, self.amend: 14, self.cancel: 6, self.transfer: 12, self.operate: 8}
        self.chance.choices(list(actions), actions.values())[0]()
        self.hear()
        self.compare()

    def place(self):
        chance = self.chance
        account, symbol, side = (
            chance.choice(ACCOUNTS),
            chance.choice(list(self.model.terms)),
            chance.choice(["buy", "sell"]),
        )
        terms, quantity, price = self.model.terms[symbol], self.quantity(), chance.choice([None, *[self.price()] * 2])
        tif = chance.choice(["gtc"] * 6 + ["day", "ioc", "fok", "gtd", "opg", "cls"])
        options = {"tif": tif, "self_trade": chance.choice(["allow", "cancel_newest", "cancel_oldest", "cancel_both"])}
        options["expire_time"] = self.exchange.time_ns + chance.randint(1, 3) * 10**9 if tif == "gtd" else None
        start, roll = terms.last_price if tif in ("opg", "cls") else None, chance.random()
        if roll < 0.12:
            start = self.price()
            options["stop_price"] = decimal(start)
        elif roll < 0.2:
            options["trail"] = decimal(trail := self.tick * (self.scale.ticks // 50))
            start = terms.last_price + trail
        elif roll < 0.3:
            options["display_quantity"] = decimal(self.lot * self.scale.lots * 2)
        elif roll < 0.35:
            options["post_only"] = True
        is_market_buy = account in FUNDED and side == "buy" and price is None
        order = Order(account, symbol, side, quantity, terms.add_band(start) if is_market_buy and start else price)
        order.each = self.model.hold_for(order, order.price)
        order.trail = trail if "trail" in options else None
        order.is_market = price is None
        is_covered, budget = self.model.covers(order), self.model.available(account, terms.quote)
        place = getattr(self.traders[account], side)
        placed = place(symbol, decimal(quantity), MARKET if price is None else decimal(price), **options)
        if placed.status == "rejected":
            assert placed.reason != SHORT or not is_covered
            self.seen["short orders"] += placed.reason == SHORT
            return
        assert is_covered
        self.model.orders[placed.id] = order
        if is_market_buy and not start:
            self.check_budget(order, placed, budget)

    def check_budget(self, order, placed, budget):
        """It went as far as its budget paid, and no further."""
        cost = partial(self.model.unit_cost, order.symbol, rate=self.model.rate(order.account, order.symbol, "taker"))
        fills = [report for _, report in self.reports if report.order_id == placed.id and report.kind == "fill"]
        left = budget - sum(Fraction(fill.last_quantity) * cost(Fraction(fill.last_price)) for fill in fills)
        assert left >= 0
        is_last = self.reports[-1][1].order_id == placed.id  # no stop has changed the book since
        if placed.reason == SHORT and placed.tif != "fok" and is_last:
            assert left < cost(Fraction(self.exchange.depth(order.symbol).asks[0].price)) * self.lot
            self.seen["budgets used up"] += 1

    def amend(self):
        if not self.model.orders:
            return
        order_id, order = self.chance.choice(list(self.model.orders.items()))
        (state,) = (each for each in self.traders[order.account].open_orders() if each.id == order_id)
        quantity = self.chance.choice([order.quantity, self.quantity()])
        changes, price, terms = {"quantity": decimal(quantity)}, order.price, self.model.terms[order.symbol]
        has_ceiling = order.is_market and order.price is not None
        if not order.is_market and self.chance.random() < 0.6:
            changes["price"] = decimal(price := self.price())
        elif state.stop_price and not order.trail and (stop_price := self.price()) != state.stop_price:
            changes["stop_price"] = decimal(stop_price)
            price = terms.add_band(stop_price) if has_ceiling else price
        elif has_ceiling and order.trail and quantity > order.quantity:
            price = terms.add_band(terms.last_price + order.trail)
        each = self.model.hold_for(order, price) if quantity > order.quantity or price != order.price else order.each
        is_covered = self.model.covers_amend(order, quantity, each)
        answer = self.traders[order.account].amend(order_id, **changes)
        if answer.status == "rejected":
            assert answer.reason != SHORT or not is_covered
            self.seen["short amends"] += answer.reason == SHORT
        elif quantity > order.filled:
            assert is_covered
            order.quantity, order.price, order.each = quantity, price, each

    def cancel(self):
        if self.model.orders and self.chance.random() < 0.9:
            order_id, order = self.chance.choice(list(self.model.orders.items()))
            self.traders[order.account].cancel(order_id)
        else:
            self.traders[self.chance.choice(ACCOUNTS)].cancel_all()

    def transfer(self):
        account, asset = self.chance.choice(ACCOUNTS), self.chance.choice(["A", "B", "USD", "USD"])
        amount = self.quantity() * (self.price() if asset == "USD" or self.chance.random() < 0.2 else 1) * 2
        if self.chance.random() < 0.8:
            assert self.exchange.deposit(account, asset, decimal(amount)) == self.model.transfer(account, asset, amount)
            return
        amount = self.chance.choice([amount, max(self.model.available(account, asset), 0) or amount])
        if self.model.transfer(account, asset, -amount):
            self.exchange.withdraw(account, asset, decimal(amount))
        else:
            with pytest.raises(InputError, match=SHORT):
                self.exchange.withdraw(account, asset, decimal(amount))

    def operate(self):
        chance, exchange = self.chance, self.exchange
        symbol, roll = chance.choice(list(self.model.terms)), chance.random()
        maker, taker = chance.choice(RATES)
        if roll < 0.15:
            exchange.auction(symbol, closing=chance.random() < 0.5)
        elif roll < 0.25:
            exchange.close(symbol)
            exchange.open(symbol)
        elif roll < 0.45:
            exchange.open()
        elif roll < 0.65:
            exchange.advance(exchange.time_ns + 10**9)
        elif roll < 0.68:
            exchange.end_of_day()
        elif roll < 0.7:
            instrument = exchange.instrument(symbol)
            exchange.delist(symbol)
            exchange.add_instrument(instrument)
        elif roll < 0.8:
            exchange.change_instrument(symbol, maker_fee_bps=maker, taker_fee_bps=taker)
            self.model.terms[symbol].maker, self.model.terms[symbol].taker = (
                Fraction(maker) * BPS,
                Fraction(taker) * BPS,
            )
        elif roll < 0.95:
            own = {role: bps for role, bps in {"maker": maker, "taker": taker}.items() if chance.random() < 0.6}
            account = chance.choice(ACCOUNTS)
            exchange.set_limits(account, maker_fee_bps=own.get("maker"), taker_fee_bps=own.get("taker"))
            self.model.rates[account] = {role: Fraction(bps) * BPS for role, bps in own.items()}
        else:
            self.adopt(copy.deepcopy(exchange))

    def hear(self):
        takers = {report.trade_id: account for account, report in self.reports if report.aggressor}
        for _, report in self.reports:
            if report.status == "rejected":
                continue
            order = self.model.orders[report.order_id]
            if report.kind == "fill":
                self.hear_fill(order, report, takers.get(report.trade_id))
            if order.filled:
                assert self.is_near(report.average_price, order.value / order.filled)
            else:
                assert report.average_price is None
            if report.status != "open":
                del self.model.orders[report.order_id]
        self.reports.clear()

    def hear_fill(self, order, report, taker):
        rate = self.model.rate(order.account, order.symbol, "taker")
        if taker and not report.aggressor:
            rate = max(
                self.model.rate(order.account, order.symbol, "maker"), -self.model.rate(taker, order.symbol, "taker")
            )
        price = Fraction(report.last_price)
        assert order.side == "sell" or price <= (order.price or price)
        assert report.fee == self.model.fill(order, Fraction(report.last_quantity), price, rate)
        self.seen["fills" if taker else "auction fills"] += 1
        self.seen["fills under a ceiling"] += order.is_market and order.price is not None
        self.seen["rebates"] += report.fee < 0

    def is_near(self, figure, exact, scale=1):
        """To eight places beyond those of a price."""
        return abs(Fraction(figure) - exact) <= scale * Fraction(10) ** (
            Decimal(self.scale.tick).as_tuple().exponent - 8
        )

    def compare(self):
        model, sums = self.model, Counter()
        for account, trader in self.traders.items():
            balances = trader.balances()
            for asset in ("A", "B", "USD"):
                total, held, available = map(Fraction, balances.get(asset, (0, 0, 0)))
                assert (total, held) == (model.totals[account, asset], model.held(account, asset))
                assert available == total - held
                assert account not in FUNDED or available >= 0
                sums[asset] += total
            self.compare_profit(account, trader.pnl())
        fees = self.exchange.fees()
        for asset, total in sums.items():
            assert fees.get(asset, 0) == model.totals[None, asset] >= 0
            assert total + Fraction(fees.get(asset, 0)) == model.deposited[asset]
        venue = self.exchange._shared.venue
        check_at_rest(venue.store, [venue.engine.books])

    def compare_profit(self, account, profits):
        assert set(profits) == {symbol for owner, symbol in self.model.positions if owner == account}
        for symbol, pnl in profits.items():
            position = self.model.positions[account, symbol]
            unrealized = position.quantity * (self.model.terms[symbol].last_price - position.average_price)
            assert (pnl.position, pnl.fees) == (position.quantity, position.fees)
            assert Fraction(pnl.realized) + Fraction(pnl.unrealized) == position.realized + unrealized
            assert self.is_near(pnl.realized, position.realized, min(self.lot, 1))
            assert (
                self.is_near(pnl.average_price, position.average_price) if position.quantity else not pnl.average_price
            )

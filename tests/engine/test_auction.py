"""The price that an auction keeps up to date, on books with more levels than the model's flows reach."""

from decimal import Decimal
from itertools import product
from random import Random

import pytest

from tests.model.exchange import Model
from tests.support.engines import Matcher, assert_same_records, new
from tradex_core import MARKET, Exchange, commands
from tradex_core.instruments import Instrument, to_listing
from tradex_core.records import MAX_LOTS, MAX_TICKS, UNCHANGED, Command, CommandKind, Phase, Side, TimeInForce

BUY, SELL = Side
SPREADS = {
    "dense": lambda random: random.randrange(4070, 4120),
    "anywhere": lambda random: random.randint(1, MAX_TICKS),
    "one bit each": lambda random: 1 << random.randrange(50),
}


class Compared:
    """An engine and the model in an auction, which must agree on every event."""

    def __init__(self, capacity, ltp):
        self.matcher, self.model = Matcher(1, capacity), Model(capacity)
        self.apply(commands.list_symbol(0, to_listing(Instrument("XYZ", 1, ltp=ltp), 1)))
        self.market = self.model.markets[0]
        self.apply(commands.set_phase(Phase.AUCTION))

    def apply(self, command):
        assert_same_records(self.matcher.apply(command), self.model.apply(command))
        assert self.matcher.engine.books.curves.is_sound(0, self.model.markets[0].phase == Phase.AUCTION, False)


def cancel(order_id):
    return Command(kind=CommandKind.CANCEL, order_id=order_id)


def amend(order_id, quantity, price):
    return Command(kind=CommandKind.AMEND, order_id=order_id, quantity=quantity, price=price)


@pytest.mark.parametrize("ltp", [1, 99])
def test_every_book_of_single_lots_at_five_prices(ltp):
    """Ties are widest here. Each step adds or cancels one order, and the steps visit all 1,024 books."""
    both, places = Compared(10, ltp), list(product(Side, range(10, 15)))
    for step in range(1, 1 << len(places)):
        index = (step & -step).bit_length() - 1
        side, price = places[index]
        both.apply(cancel(index + 1) if both.market.level(side, price) else new(index + 1, side, 1, price))


@pytest.mark.parametrize("spread", SPREADS)
def test_the_price_follows_jumps_amends_halts_ends_of_day_and_snapshots(spread):
    random, capacity, prices = Random(1), 30, set()
    both = Compared(capacity, SPREADS[spread](random))
    for order_id in range(1, 500):
        price, quantity = SPREADS[spread](random), random.choice([1, 1, 1, 2, 5, MAX_LOTS])
        order = new(order_id, random.choice([BUY, SELL]), quantity, price)
        order.display_quantity = random.choice([0, 0, quantity // 2])
        order.time_in_force = random.choice([TimeInForce.GTC, TimeInForce.GTC, TimeInForce.DAY])
        live = random.choice(both.market.resting).id if both.market.resting else 0
        changes = [cancel(live), amend(live, quantity, 0), amend(live, UNCHANGED, price)]
        both.apply(random.choice([order, order, order, *changes]))
        prices.add(both.market.indicative_price)
        assert both.matcher.engine.books.curves.used < 2 * capacity
        if order_id % 70 == 0:
            both.matcher = both.matcher.restored()
        if order_id % 110 == 0:
            both.apply(commands.end_of_day())
        if order_id % 90 == 0:
            both.apply(commands.set_phase(Phase.HALTED))
            both.apply(cancel(live))
            both.apply(commands.set_phase(Phase.OPEN if order_id % 180 else Phase.AUCTION))
            both.apply(commands.set_phase(Phase.AUCTION))
    assert len(prices) > 10


def test_a_full_book_with_every_order_at_its_own_price_has_room_for_an_amend():
    both = Compared(4, None)
    for price in range(1, 5):
        both.apply(new(price, BUY if price > 2 else SELL, 1, price))
    both.apply(amend(1, UNCHANGED, 9))
    assert both.matcher.engine.books.curves.used == 7


@pytest.mark.parametrize(
    ("terms", "price"),
    [({"lower_limit": 5, "upper_limit": 6}, "6"), ({"lower_limit": 50}, "50"), ({"tick_size": "0.05"}, "10")],
)
def test_market_orders_uncross_at_a_valid_price_after_a_change_of_terms(terms, price):
    exchange = Exchange([Instrument("A", ltp="10.03")])
    exchange.change_instrument("A", **terms)
    exchange.auction("A")
    exchange.trader("alice").sell("A", 5, MARKET, tif="opg")
    bought = exchange.trader("bob").buy("A", 5, MARKET, tif="opg")
    exchange.open("A")
    assert bought.average_price == Decimal(price)

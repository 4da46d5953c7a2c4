"""The price ladder, seen through an engine's depth."""

from random import Random

import pytest

from tests.support.engines import Matcher
from tradex_core import commands
from tradex_core.instruments import Instrument, to_listing
from tradex_core.records import MAX_TICKS, Command, CommandKind, Side

SPREADS = {
    "dense": lambda random: random.randrange(4000, 4300),
    "anywhere": lambda random: random.randint(1, MAX_TICKS),
    "one digit apart": lambda random: sum(random.randrange(2) << shift for shift in range(0, 49, 6)) + 1,
    "at the ends": lambda random: random.choice([1 + random.randrange(70), MAX_TICKS - random.randrange(70)]),
}


@pytest.mark.parametrize("side", Side)
@pytest.mark.parametrize("spread", SPREADS)
def test_levels_stay_in_order_and_memory_follows_them(spread, side):
    random, capacity, prices = Random(1), 200, set()
    matcher = Matcher(1, capacity)
    matcher.apply(commands.list_symbol(0, to_listing(Instrument("XYZ", 1), 1)))
    orders, most = matcher.engine.orders, 0
    for step in range(2000):
        price = SPREADS[spread](random)
        if prices and (len(prices) == capacity or random.random() < (0.2 if step % 1000 < 500 else 0.8)):
            price = random.choice([min(prices), max(prices), random.choice(sorted(prices))])
        kind = CommandKind.CANCEL if price in prices else CommandKind.NEW
        prices ^= {price}
        most = max(most, len(prices))
        matcher.apply(Command(kind=kind, order_id=price, side=side, price=price, quantity=2))
        assert orders.depth(0, side, -1) == [(price, 2, 1) for price in sorted(prices, reverse=side == Side.BUY)]
    assert orders.depth(0, side, 3) == orders.depth(0, side, -1)[:3]
    assert orders.pages_used < orders.levels_used == orders.used == most > 50

"""The indexes by ID, across each of the sizes at which they grow."""

import numpy as np

from tradex_core import Exchange
from tradex_core.engine.layout import FEWEST_BUCKETS, GROWTH, Action

FIRST_GROWTH = FEWEST_BUCKETS // 4
COUNT = FIRST_GROWTH * GROWTH * 3 // 2


def test_an_id_that_is_used_twice_still_names_its_newest_order():
    exchange = Exchange(["A", "B"])
    ids = np.random.default_rng(1).choice(2**62, COUNT // 4, replace=False)
    for price_ticks in (1, 2):
        for symbol in "AB":
            exchange.replay(symbol, action=int(Action.NEW), order_id=ids, side=1, price_ticks=price_ticks, lots=1)
    for left in (["0.01"], []):
        exchange.replay("B", action=int(Action.CANCEL), order_id=ids, side=0, price_ticks=0, lots=0)
        assert [(str(level.price), level.quantity) for level in exchange.depth("B").bids] == [
            (price, len(ids)) for price in left
        ]
    assert [level.quantity for level in exchange.depth("A").bids] == [len(ids)] * 2


def test_every_order_is_found_by_its_client_order_id():
    alice = Exchange(["A"]).trader("alice")
    orders = [alice.buy("A", 1, 1, client_order_id=f"{number * 7919:x}") for number in range(COUNT)]
    for order in orders:
        alice.cancel(order.client_order_id)
    assert {order.status for order in orders} == {"cancelled"}


def test_stops_that_are_triggered_while_it_grows_are_found():
    exchange = Exchange(["A", "B"])
    alice, bob = exchange.trader("alice"), exchange.trader("bob")
    stops = [alice.buy("B", 1, 5, stop_price=10) for _ in range(FIRST_GROWTH + 1)]
    bob.sell("B", 1, 10)
    bob.buy("B", 1, 10)
    assert exchange.depth("B").bids[0].quantity == len(stops)
    assert len(alice.cancel_all()) == len(stops)
    assert not exchange.depth("B").bids

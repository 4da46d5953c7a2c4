"""Copies and pickles of an exchange are independent, and go on exactly as the original does."""

import copy
import pickle
from random import Random

import pytest

from tradex_core import MARKET, Exchange, InputError, Instrument

NAMES = ("alice", "bob", "carol")
SYMBOLS = ("A", "P")


def through_pickle(value):
    return pickle.loads(pickle.dumps(value))


def act(exchange, random):
    """One random action. Replayed orders have few IDs, so that live ones share them."""
    trader, symbol = exchange.trader(random.choice(NAMES)), random.choice(SYMBOLS)
    quantity, price = random.randint(1, 20), random.randint(95, 105)
    roll = random.random()
    if roll < 0.5:
        terms = [{}, {}, {"display_quantity": 3}, {"stop_price": random.randint(95, 105)}, {"tif": "day"}]
        terms += [{"self_trade": "cancel_oldest"}, {"post_only": True}, {"client_order_id": random.choice("xy")}]
        place = random.choice([trader.buy, trader.sell])
        return place(symbol, quantity, MARKET if roll < 0.03 else price, **random.choice(terms)).id
    if roll < 0.7:
        target = random.choice([*(order.id for order in trader.open_orders()), "x", "y"])
        return (trader.cancel(target) if roll < 0.57 else trader.amend(target, quantity=quantity, price=price)).id
    if roll < 0.97:
        side = random.randint(1, 2)
        row = {"action": random.choice([0, 0, 0, 1, 2, 3]), "order_id": random.randint(1, 3), "side": side}
        price_ticks = 100 * (price + (-3 if side == 1 else 3))
        return exchange.replay(
            symbol, **row, price_ticks=price_ticks, lots=quantity, on_reject=lambda *_: None
        ).tolist()
    return random.choice([exchange.halt, exchange.auction, exchange.end_of_day, *[exchange.open] * 4])(symbol)


def go_on(exchange, seed):
    """All that can be seen of the next 150 actions, but for the times."""
    seen, random = [], Random(seed)
    for name in NAMES:
        exchange.trader(name, lambda report: seen.append(report.as_dict() | {"time_ns": 0}))
    exchange.subscribe(lambda update: seen.append(update[:-1]))
    for _ in range(150):
        seen.append(act(exchange, random))
    seen += [(repr(exchange.trader(name).open_orders()), exchange.trader(name).positions()) for name in NAMES]
    seen += [(exchange.depth(symbol), exchange.instrument(symbol), exchange.phase(symbol)) for symbol in SYMBOLS]
    return [*seen, [stats[:2] for stats in exchange.stats().values()]]


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, through_pickle])
def test_a_copy_made_in_mid_flow_goes_on_to_identical_reports(duplicate):
    for seed in range(15):
        random = Random(seed)
        instruments = [
            Instrument("A", ltp=100, lower_limit=90, upper_limit=110),
            Instrument("P", allocation="pro_rata"),
        ]
        exchange = Exchange(instruments, capacity=random.choice([20, 1000]))
        for name in NAMES:
            exchange.trader(name, allow_repeats=name == "bob")
        for _ in range(random.randrange(300)):
            act(exchange, random)
        twin = duplicate(exchange)
        assert go_on(twin, seed) == go_on(exchange, seed), f"seed {seed}"


def test_a_repeated_id_still_names_the_newest_order():
    exchange = Exchange(["A"])
    exchange.replay("A", action=0, order_id=7, side=1, price_ticks=[100, 300, 200], lots=1)
    twin = copy.copy(exchange)
    twin.replay("A", action=1, order_id=7, side=0, price_ticks=0, lots=0)
    assert [level.price for level in twin.depth("A").bids] == [3, 1]


def test_a_copy_has_no_callbacks_and_keeps_its_limits_and_extras():
    heard = []
    exchange = Exchange([Instrument("A", extra={"sector": "tech"})], max_symbols=2, max_accounts=1)
    exchange.trader("alice", lambda report: heard.append(report))
    exchange.subscribe(lambda update: heard.append(update))
    twin = through_pickle(exchange)
    twin.add_instrument("B")
    assert twin.trader("alice").buy("B", 1, 1).status == "open"
    assert (heard, exchange.symbols(), twin.instrument("A").extra) == ([], ["A"], {"sector": "tech"})
    with pytest.raises(InputError, match="max_accounts is 1"):
        twin.trader("bob")


@pytest.mark.parametrize("duplicate", [copy.deepcopy, through_pickle])
@pytest.mark.parametrize("direction", [1, -1], ids=["exchange first", "exchange last"])
def test_traders_and_orders_that_are_copied_with_their_exchange_belong_to_the_copy(duplicate, direction):
    exchange = Exchange(["A"])
    alice = exchange.trader("alice")
    resting, rejected = alice.buy("A", 10, 1), alice.buy("A", 0, 1)
    copies = duplicate([exchange, alice, resting, rejected][::direction])
    twin, its_alice, its_resting, its_rejected = copies[::direction]
    assert twin.trader("alice") is its_alice
    assert its_alice.open_orders() == [its_resting]
    twin.trader("bob").sell("A", 4, 1)
    assert (its_resting.filled, its_alice.positions(), its_rejected.reason) == (4, {"A": 4}, "Invalid size")
    assert (resting.filled, alice.positions()) == (0, {})


def test_a_callback_may_copy_its_exchange():
    exchange, twins = Exchange(["A"]), []
    exchange.trader("alice", lambda _: twins.append(copy.copy(exchange))).buy("A", 5, 1)
    assert twins[0].depth("A").bids == [(1, 5, 1)]


def test_a_trader_or_an_open_order_is_not_shared_by_a_shallow_copy():
    alice = Exchange(["A"]).trader("alice")
    order = alice.buy("A", 1, 1)
    for alone in (alice, order):
        with pytest.raises(TypeError, match="cannot be copied by itself"):
            copy.copy(alone)
    assert copy.copy(alice.cancel(order)).status == "cancelled"


def test_a_pickle_of_another_version_is_refused():
    restore, (version, state) = Exchange(["A"])._shared.__reduce__()
    with pytest.raises(InputError, match=f"pickled in format {version + 1}, and this TradeX reads format {version}"):
        restore(version + 1, state)

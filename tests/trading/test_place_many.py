"""`place_many`, on the embedded exchange and over the network."""

import inspect
import random
from types import MappingProxyType

import pytest

from tests.support.waiting import wait_for
from tradex_client import Client, SessionError
from tradex_core import MARKET, Exchange, InputError, Trader
from tradex_core.trading.terms import OrderTerms

WINDOW = 8192


def bid(symbol, quantity=1, **terms):
    return {"symbol": symbol, "side": "buy", "quantity": quantity, "price": 1} | terms


def outcome(order):
    names = ("side", "status", "reason", "quantity", "filled", "price", "stop_price", "display_quantity", "tif")
    return [getattr(order, name) for name in names]


def test_the_results_are_those_of_placing_one_by_one(market):
    rng = random.Random(1)
    terms = [{}, {"tif": "ioc"}, {"tif": "fok"}, {"post_only": True}, {"display_quantity": 2}, {"price": MARKET}]
    terms += [{"stop_price": 11}, {"self_trade": "cancel_oldest"}, {"client_order_id": "same"}, {"quantity": "x"}]
    entries = [
        bid(market.symbol, rng.randint(3, 9), side=rng.choice(["buy", "sell"]), price=rng.randint(8, 12))
        | rng.choice(terms)
        for _ in range(500)
    ]
    reports = []
    alone = Exchange([market.symbol]).trader("alice", reports.append)
    expected = [getattr(alone, each.pop("side"))(**each) for each in map(dict, entries)]
    orders = market.alice.place_many(iter(entries))
    assert list(map(outcome, orders)) == list(map(outcome, expected))
    assert list(map(outcome, market.alice_reports)) == list(map(outcome, reports))
    assert {order.status for order in orders} == {"open", "filled", "cancelled", "rejected"}
    assert market.alice.open_orders() == [order for order in orders if order.status == "open"]


def test_any_length_and_any_mapping_works(market):
    assert market.alice.place_many([]) == []
    assert market.alice.place_many([MappingProxyType(bid(market.symbol, side="SELL", tif="ioc"))])[0].side == "sell"
    orders = market.alice.place_many(bid(market.symbol, 1 + n, tif="ioc") for n in range(3 * WINDOW))
    assert [order.quantity for order in orders] == list(range(1, 3 * WINDOW + 1))


def test_a_bad_entry_is_named_before_anything_is_sent(market):
    good = bid(market.symbol)
    for entry, kind, cause in [
        (good | {"prize": 1}, TypeError, "unknown key 'prize': choose from symbol, side"),
        ({"symbol": "A", "side": "buy", "price": 1}, TypeError, "the key 'quantity' is missing"),
        (("AAPL", "buy", 1, 1), TypeError, "an order is a dict, not tuple"),
        (good | {"symbol": 5}, TypeError, "symbol must be a str, not int"),
        (good | {"side": ["buy"]}, TypeError, "side must be a str, not list"),
        (good | {"side": "hold"}, InputError, "side must be buy or sell, not 'hold'"),
        (good | {"post_only": "false"}, TypeError, "post_only must be True or False"),
        (good | {"client_order_id": 7}, TypeError, "client_order_id must be a str"),
        (good | {"client_order_id": "\ud800"}, InputError, ".*surrogates not allowed"),
    ]:
        with pytest.raises(kind, match=rf"^orders\[2\]: {cause}.*No order was sent"):
            market.alice.place_many([good, good, entry])
    market.settle()
    assert market.alice_reports == []


def test_an_entry_takes_every_keyword_of_buy():
    assert list(inspect.signature(Trader.buy).parameters)[4:] == list(OrderTerms.__annotations__)


def test_an_interrupt_on_the_embedded_exchange_says_how_far_it_got():
    def interrupt(report):
        if report.quantity == 2:
            raise KeyboardInterrupt

    alice = Exchange(["A"]).trader("alice", interrupt)
    with pytest.raises(KeyboardInterrupt) as raised:
        alice.place_many([bid("A", n, client_order_id=f"n{n}") for n in (1, 2, 3)])
    first, _ = alice.open_orders()
    assert (raised.value.orders, raised.value.in_doubt) == ([first, None, None], {1: "n2"})


@pytest.mark.parametrize("fault", ["lose_requests", "lose_reports"])
def test_each_order_is_placed_once_across_a_lost_connection(live, symbol, relay, background, fault):
    with Client(relay.address, key=live.keys["alice"]) as alice:
        setattr(relay, fault, True)
        call = background(alice.place_many, [bid(symbol, 1 + n) for n in range(WINDOW + 500)])
        wait_for(lambda: len(relay.lost) > 50_000, "the data to be lost")
        other = background(alice.buy, symbol, 1, 1, tif="ioc")  # it needs room beside the full window
        relay.cut()
        assert call.result() == alice.open_orders()
        assert (len(call.result()), other.result().status) == (WINDOW + 500, "cancelled")


def test_a_time_out_names_what_is_in_doubt_and_nothing_is_sent_later(live, symbol, relay):
    with Client(relay.address, key=live.keys["alice"]) as alice:
        relay.lose_reports = True
        alice.timeout = 0.2
        with pytest.raises(TimeoutError, match=r"8,192 may yet be carried out .* 5 were not sent") as raised:
            alice.place_many([bid(symbol)] * (WINDOW + 5))
        assert (raised.value.orders, list(raised.value.in_doubt)) == ([None] * (WINDOW + 5), list(range(WINDOW)))
        alice.timeout = 60
        with live.client("alice") as watcher:
            wait_for(lambda: watcher.find_order(client_order_id=raised.value.in_doubt[WINDOW - 1]), "the last order")
        relay.cut()
        last = alice.buy(symbol, 1, 1)
        names = [order.client_order_id for order in alice.open_orders()]
        assert names == [*raised.value.in_doubt.values(), last.client_order_id]


def test_each_caller_hears_of_its_own_orders_when_the_session_ends(live, shard, symbol, relay, background):
    with Client(relay.address, key=live.keys["alice"]) as alice:
        relay.lose_requests = True
        calls = [background(alice.place_many, [bid(symbol, client_order_id=name)]) for name in ("one", "two")]
        wait_for(lambda: b"one" in relay.lost and b"two" in relay.lost, "the requests")
        relay.target = shard.address("orders")
        relay.cut()
        errors = [call.exception() for call in calls]
    assert [(type(error), error.in_doubt) for error in errors] == [(SessionError, {0: name}) for name in ("one", "two")]


def test_entries_go_to_their_shards_and_a_dead_one_loses_only_its_own(live, shard, symbol, relay):
    with Client([relay.address, shard.endpoints["orders"]], key=live.keys["alice"]) as alice:
        names = ["Rose", symbol, "nope", "Lotus", symbol, "x" * 20, None]
        orders = alice.place_many([bid(name, 10, tif="ioc") for name in names])
        assert [order.symbol for order in orders[:5]] == names[:5]
        assert [index for index, order in enumerate(orders) if order.status == "rejected"] == [2, 5, 6]

        relay.lose_requests = True
        alice.timeout = 1
        with pytest.raises(TimeoutError) as raised:
            alice.place_many([bid(name, 10, tif="ioc", client_order_id=name) for name in ("Rose", symbol, "Lotus")])
        assert [order and order.symbol for order in raised.value.orders] == ["Rose", None, "Lotus"]
        assert raised.value.in_doubt == {1: symbol}

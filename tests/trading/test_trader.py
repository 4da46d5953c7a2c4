"""The trader's methods, which must behave alike on the embedded exchange and over the network."""

import logging
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest

from tests.support.waiting import wait_for
from tradex_core import MARKET, ExecutionReport, Order, Trader


def state(order):
    return order.status, order.filled, order.remaining, order.reason


def test_an_order_rests_and_follows_its_fills(market):
    order = market.alice.buy(market.symbol, 100, "12.30")
    assert isinstance(market.alice, Trader)
    assert type(order) is Order
    assert state(order) == ("open", 0, 100, "")
    assert (order.symbol, order.side, order.quantity, str(order.price)) == (market.symbol, "buy", 100, "12.30")

    sale = market.bob.sell(market.symbol, 40, MARKET)
    assert (*state(sale), sale.price) == ("filled", 40, 0, "", None)
    wait_for(lambda: order.filled, "the fill")
    assert state(order) == ("open", 40, 60, "")
    assert (market.alice.positions()[market.symbol], market.bob.positions()[market.symbol]) == (40, -40)
    assert market.alice.open_orders() == [order]


def test_reports_tell_both_owners_of_a_trade(market):
    order = market.alice.buy(market.symbol, 100, "12.30", client_order_id="first", tif="day")
    assert [report.kind for report in market.alice_reports] == ["new"]
    market.bob.sell(market.symbol, 40, "12.00")
    market.settle()
    (new, fill), (taken,) = market.alice_reports, market.bob_reports
    assert (new.filled, new.request) == (0, "new")  # a report does not follow its order
    assert fill.as_dict() == {
        "seq": new.seq + 1,
        "kind": "fill",
        "status": "open",
        "order_id": order.id,
        "client_order_id": "first",
        "symbol": market.symbol,
        "side": "buy",
        "quantity": "100",
        "price": "12.30",
        "stop_price": None,
        "display_quantity": None,
        "tif": "day",
        "filled": "40",
        "remaining": "60",
        "last_quantity": "40",
        "last_price": "12.30",
        "trade_id": taken.trade_id,
        "aggressor": False,
        "reason": "",
        "request": None,
        "time_ns": taken.time_ns,
    }
    assert (type(taken), taken.aggressor, taken.status) == (ExecutionReport, True, "filled")
    assert pickle.loads(pickle.dumps(fill)).as_dict() == fill.as_dict()


def test_numbers_of_every_type_are_exact(market):
    prices = ["12.3", 12.3, Decimal("12.300"), Decimal("1.23E+1"), np.float64(12.3), np.float32(12.3)]
    quantities = ["5", 5, 5.0, Decimal(5), np.int64(5), np.uint8(5)]
    for quantity, price in zip(quantities, prices, strict=True):
        order = market.alice.buy(market.symbol, quantity, price)
        assert (order.status, order.quantity, order.price) == ("open", 5, Decimal("12.30"))
    coin = market.alice.buy("COIN", 0.003, 20_000.5)
    assert (coin.quantity, coin.price) == (Decimal("0.003"), Decimal("20000.5"))


def test_what_is_wrong_with_an_order_is_its_reason(market):
    good = {"symbol": market.symbol, "quantity": 10, "price": "1.00"}
    faults = {
        "Invalid instrument": [{"symbol": s} for s in ("nope", "", market.symbol + "\0", "X" * 17, "Ä", None)],
        "Invalid price": [
            *({"price": p} for p in (0.1 + 0.2, "1.001", 0, -1, "", "cheap", None, True, 10**30, 1e300)),
            *({"price": float(p)} for p in ("nan", "inf", "-0")),
            {"stop_price": "1.001"},
        ],
        "Invalid size": [
            *({"quantity": q} for q in (0, -5, 1.5, "ten", None, 2**63, 2**63 - 1)),
            {"display_quantity": 0},
        ],
        "Invalid order": [
            {"tif": "soon"},
            {"tif": 3},
            {"self_trade": "never"},
            {"post_only": True, "tif": "ioc"},
            {"client_order_id": "x" * 65},
            {"client_order_id": "é" * 33},
            {"client_order_id": "a\0b"},
        ],
    }
    for reason, changes in faults.items():
        for change in changes:
            order = market.alice.buy(**good | change)
            assert state(order) == ("rejected", 0, 0, reason), change
            assert reason in repr(order)
            assert market.alice_reports.pop().as_dict()["reason"] == reason
    assert market.alice.open_orders() == []


def test_an_argument_of_the_wrong_type_raises_and_sends_nothing(market):
    with pytest.raises(TypeError, match="symbol must be a str, not bytes"):
        market.alice.buy(b"AAPL", 1, 1)
    with pytest.raises(TypeError, match="client_order_id must be a str, not int"):
        market.alice.buy(market.symbol, 1, 1, client_order_id=7)
    with pytest.raises(TypeError, match="not NoneType"):
        market.alice.cancel(None)
    assert market.alice_reports == []


def test_each_keyword_reaches_the_engine(market):
    alice, bob, symbol = market.alice, market.bob, market.symbol
    iceberg = bob.sell(symbol, 100, 10, display_quantity=10)
    stop = alice.buy(symbol, 5, MARKET, stop_price=10)
    assert (iceberg.display_quantity, stop.status, stop.stop_price) == (10, "open", 10)
    assert alice.buy(symbol, 1, 10, post_only=True).reason == "Post-only order would trade"
    assert state(alice.buy(symbol, 101, 10, tif="FOK")) == ("cancelled", 0, 0, "FOK not filled")
    assert state(bob.buy(symbol, 1, 10, self_trade="cancel_newest")) == ("cancelled", 0, 0, "Self-trade prevention")

    trigger = alice.buy(symbol, 20, 10, tif="ioc")
    assert (trigger.quantity, trigger.status) == (20, "filled")
    assert (stop.status, stop.stop_price) == ("filled", None)
    assert [report.kind for report in market.alice_reports[-4:]] == ["fill", "fill", "trigger", "fill"]


def test_the_new_order_is_returned_even_if_an_older_one_is_reported_first(market):
    older = market.alice.sell(market.symbol, 10, 5)
    newer = market.alice.buy(market.symbol, 7, 5, self_trade="cancel_oldest")
    assert (older.status, newer.status, newer.quantity) == ("cancelled", "open", 7)


def test_the_amended_order_is_returned_even_if_it_meets_a_newer_one(market):
    older, newer = market.alice.buy(market.symbol, 10, 4), market.alice.sell(market.symbol, 3, 5)
    assert market.alice.amend(older, price=5) is older
    assert (older.filled, newer.status) == (3, "filled")


def test_amend_and_cancel_by_order_id_or_name(market):
    alice = market.alice
    order = alice.buy(market.symbol, 100, 10, client_order_id="naïve")
    assert alice.amend(order, quantity=80) is order
    assert alice.amend(order.id, price=9) is order
    assert alice.amend("naïve", quantity=70) is order
    assert (order.remaining, order.price) == (70, 9)

    refused = alice.amend(order, price="9.001")
    assert (refused.status, refused.reason, refused.id) == ("rejected", "Invalid price", order.id)
    assert market.bob.cancel(order).reason == "Unknown order"
    assert state(order) == ("open", 0, 70, "")

    assert alice.cancel("naïve") is order
    assert state(order) == ("cancelled", 0, 0, "Cancelled by request")
    for gone in (order, order.id, "naïve", "", 0, -1, 2**70):
        assert alice.cancel(gone).reason == "Unknown order"
    assert order.status == "cancelled"


def test_a_name_that_is_too_long_does_not_cancel_the_order_it_begins_with(market):
    order = market.alice.buy(market.symbol, 1, 1, client_order_id="x" * 64)
    assert market.alice.cancel("x" * 65).reason == "Unknown order"
    assert market.alice.cancel("x" * 64) is order


def test_a_live_orders_name_is_taken(market):
    first = market.alice.buy(market.symbol, 1, 1)
    second = market.alice.buy(market.symbol, 1, 1, client_order_id=first.client_order_id)
    assert (second.reason, first.status) == ("Duplicate client order ID", "open")
    assert market.alice.cancel(second).reason == "Unknown order"


def test_cancel_all_narrows_by_symbol_and_side(market):
    alice = market.alice
    bid, ask, coin = alice.buy(market.symbol, 1, 1), alice.sell(market.symbol, 1, 2), alice.buy("COIN", 1, 1)
    others = market.bob.buy(market.symbol, 1, 1)
    assert (alice.open_orders(), alice.open_orders("COIN")) == ([bid, ask, coin], [coin])
    for symbol, side, reason in [("nope", None, "instrument"), ("", None, "instrument"), (None, "both", "side")]:
        with pytest.raises(ValueError, match=f"Invalid {reason}"):
            alice.cancel_all(symbol, side)
    assert alice.cancel_all(market.symbol, "sell") == [ask]
    assert alice.cancel_all() == [bid, coin]
    assert alice.cancel_all() == alice.open_orders() == []
    assert (bid.status, market.bob.open_orders()) == ("cancelled", [others])


def test_an_answer_may_be_longer_than_any_buffer(market):
    asks = [market.bob.sell(market.symbol, 1, 10) for _ in range(400)]
    assert state(market.alice.buy(market.symbol, 300, 10)) == ("filled", 300, 0, "")
    assert [report.filled for report in market.alice_reports] == list(range(1, 301))
    assert market.bob.cancel_all() == asks[300:]


def test_a_callback_may_trade_and_is_never_nested(market):
    depth, seen = [], []

    def replace(report):
        depth.append(report)
        seen.append((report.kind, len(depth)))
        if report.kind == "fill" and len(seen) < 6:
            assert market.alice.buy(market.symbol, 1, 10).status == "filled"
        depth.pop()

    market.alice.on_report = replace
    market.alice.buy(market.symbol, 1, 10)
    market.bob.sell(market.symbol, 100, 10)
    wait_for(lambda: len(seen) == 6, "the chain of callbacks")
    assert seen == [("new", 1), *[("fill", 1)] * 5]
    assert market.alice.positions()[market.symbol] == 5


def test_a_callback_that_raises_is_logged_and_loses_nothing(market, caplog):
    heard = []

    def fail(report):
        heard.append(report.filled)
        raise ZeroDivisionError

    for price in (1, 2):
        market.bob.sell(market.symbol, 1, price)
    market.alice.on_report = fail
    with caplog.at_level(logging.ERROR, "tradex"):
        order = market.alice.buy(market.symbol, 5, 2)
    assert (state(order), heard) == (("open", 2, 3, ""), [1, 2])
    assert [record.exc_info[0] for record in caplog.records] == [ZeroDivisionError] * 2
    assert market.alice.open_orders() == [order]


def test_threads_each_get_their_own_answers(market):
    def trade(quantity):
        place = market.alice.buy if quantity % 2 else market.bob.sell
        orders = [place(market.symbol, quantity, 10) for _ in range(50)]
        assert {order.quantity for order in orders} == {quantity}
        market.alice.open_orders()
        return orders

    with ThreadPoolExecutor(6) as pool:
        orders = [order for batch in pool.map(trade, range(1, 7)) for order in batch]
    market.settle()
    assert len({order.id for order in orders}) == len({order.client_order_id for order in orders}) == 300
    assert market.alice.positions()[market.symbol] == 50 * (1 + 3 + 5)
    assert sum(order.filled for order in orders) == 2 * 50 * (1 + 3 + 5)
    numbers = [report.seq for report in market.bob_reports]
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))

"""Time in the embedded exchange: a clock that the user moves, and the real one."""

import copy
import gc
import pickle
import threading
import time
from datetime import UTC, datetime

import pytest

from tests.support.waiting import wait_for
from tradex_core import MARKET, Exchange, Instrument, StatusUpdate

START, SECOND = 1_800_000_000 * 10**9, 10**9
JUMPY = Instrument("XYZ", 1, ltp=100, volatility_percent=5, volatility_seconds=30)


def test_what_is_due_happens_on_the_way_and_each_callback_sees_its_own_time():
    exchange, heard = Exchange([JUMPY], time_ns=START), []

    def hear(report):
        heard.append((report.kind, report.client_order_id, (report.time_ns - START) / SECOND))
        assert exchange.time_ns == report.time_ns

    alice = exchange.trader("alice")
    alice.sell("XYZ", 2, 110, tif="gtd", expire_time=START + 40 * SECOND, client_order_id="late")
    alice.sell("XYZ", 1, 109, tif="gtd", expire_time=START + 10 * SECOND, client_order_id="early")
    exchange.trader("bob").buy("XYZ", 1, 110)
    alice.on_report = hear
    exchange.advance(START + 10 * SECOND - 1)
    assert (heard, exchange.phase("XYZ")) == ([], "auction")
    exchange.advance(datetime.fromtimestamp(START // SECOND + 60, UTC))
    assert heard == [("cancel", "early", 10), ("fill", "late", 30), ("cancel", "late", 40)]
    assert (exchange.time_ns, exchange.phase("XYZ")) == (START + 60 * SECOND, "open")


@pytest.mark.parametrize(
    ("start", "goal", "cause"),
    [
        (None, START, "real clock"),
        (START, START - 1, "cannot go back"),
        (START, 1.9e18, "whole number"),
        (START, 2**63, "whole number"),
        (START, datetime(2030, 1, 1), "time zone"),
    ],
)
def test_a_bad_move_of_the_clock_is_refused(start, goal, cause):
    with pytest.raises(ValueError, match=cause):
        Exchange(time_ns=start).advance(goal)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda exchange: pickle.loads(pickle.dumps(exchange))])
def test_a_copy_has_its_own_clock_and_all_that_waits(duplicate):
    exchange = Exchange([JUMPY], time_ns=START)
    alice, bob = exchange.trader("alice"), exchange.trader("bob")
    alice.buy("XYZ", 1, 50, tif="gtd", expire_time=START + SECOND)
    alice.sell("XYZ", 1, MARKET, trail=3)
    alice.sell("XYZ", 1, MARKET, tif="opg")
    bob.sell("XYZ", 1, 104), bob.buy("XYZ", 1, 104)  # the stop is now at 101
    bob.buy("XYZ", 2, 98), bob.sell("XYZ", 1, 120), bob.cancel(bob.buy("XYZ", 1, 120))
    exchange.change_instrument("XYZ", tick_size="0.5")
    twin = duplicate(exchange)
    twin.advance(START + 30 * SECOND)
    assert (twin.trader("alice").positions(), twin.trader("alice").open_orders()) == ({"XYZ": -2}, [])
    assert (exchange.time_ns, len(alice.open_orders()), exchange.phase("XYZ")) == (START, 3, "auction")


def test_an_auction_tells_its_volume_and_counts_the_orders_that_it_is_for():
    exchange, updates = Exchange([Instrument("XYZ", 1)]), []
    exchange.subscribe(lambda update: isinstance(update, StatusUpdate) and updates.append(update))
    alice = exchange.trader("alice")
    alice.buy("XYZ", 10, 50), alice.sell("XYZ", 4, MARKET, tif="opg"), alice.sell("XYZ", 15, 49, tif="cls")
    assert (updates, exchange.depth("XYZ").asks) == ([], [])
    exchange.auction()
    exchange.auction(closing=True)
    figures = [(each.indicative_price, each.indicative_volume, each.surplus, each.surplus_side) for each in updates]
    assert figures == [(50, 4, 6, "buy"), (49, 10, 5, "sell")]


def test_on_the_real_clock_an_order_expires_while_nobody_calls():
    exchange, heard = Exchange(["XYZ"]), []
    alice = exchange.trader("alice", on_report=heard.append)
    alice.buy("XYZ", 1, 1, tif="gtd", expire_time=time.time_ns() + 3600 * SECOND)
    for wait_ns in (10**7, 10**8, 10**9, 10**10):  # on a slow machine the time may pass before the order is in
        if (order := alice.buy("XYZ", 1, 1, tif="gtd", expire_time=time.time_ns() + wait_ns)).status != "rejected":
            break
    wait_for(lambda: heard[-1].reason == "Expired")
    assert (order.status, heard[-1].time_ns) == ("cancelled", order.expire_time)
    thread = next(each for each in reversed(threading.enumerate()) if each.name == "tradex-expiries")
    del exchange, alice, order
    heard.clear()
    gc.collect()
    wait_for(lambda: not thread.is_alive(), "the thread to end with its exchange")

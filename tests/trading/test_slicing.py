"""TWAP and VWAP, on a clock that the test moves."""

from datetime import timedelta
from decimal import Decimal

import pytest

from tradex_core import TWAP, VWAP, Exchange, InputError, Instrument, Trader

SECOND = 10**9


@pytest.fixture
def exchange():
    return Exchange([Instrument("TIN", lot_size="0.5")], time_ns=0)


@pytest.fixture
def alice(exchange):
    return exchange.trader("alice")


@pytest.fixture
def bob(exchange):
    return exchange.trader("bob")


def children(parent):
    return [(child.time_ns / SECOND, child.quantity, child.filled) for child in parent.children]


def test_a_twap_trades_equal_slices_each_at_its_time(exchange, alice, bob):
    bob.sell("TIN", 100, 20)
    progress = []
    twap = TWAP(alice, "TIN", "buy", 10, duration=60, slices=3, on_progress=lambda it: progress.append(it.filled))
    assert (twap.status, twap.filled, twap.remaining) == ("open", 3, 7)
    exchange.advance(100 * SECOND)
    assert children(twap) == [(0, 3, 3), (20, 4, 4), (40, 3, 3)]
    assert (twap.wait().status, twap.reason, progress, exchange.time_ns) == ("filled", "", [3, 7, 10], 100 * SECOND)


def test_a_vwap_follows_its_volumes_in_whole_lots(exchange, alice, bob):
    bob.buy("TIN", 100, 20)
    terms = {"duration": timedelta(minutes=4), "volumes": [3000, 0, 1000, 4000.0], "lot_size": "0.5"}
    vwap = VWAP(alice, "TIN", "sell", 10, start=60 * SECOND, **terms)
    assert vwap.children == []
    exchange.advance(300 * SECOND)
    assert [child[:2] for child in children(vwap)] == [(60, 4), (180, 1), (240, 5)]
    assert alice.positions() == {"TIN": -10}


def test_what_a_child_leaves_goes_to_the_next_and_the_last_expires(exchange, alice, bob):
    twap = TWAP(alice, "TIN", "buy", 12, 20, duration=40, slices=4)
    bob.sell("TIN", "0.5", 20)
    exchange.advance(15 * SECOND)
    exchange.halt()
    exchange.advance(25 * SECOND)
    exchange.open()
    exchange.advance(35 * SECOND)
    assert exchange.depth("TIN").bids[0].quantity == twap.remaining == Decimal("11.5")
    exchange.advance(40 * SECOND)
    assert [(child.quantity, child.status) for child in twap.children] == [
        *[(3, "cancelled"), (5.5, "cancelled"), (8.5, "rejected"), (11.5, "cancelled")]
    ]
    assert (twap.status, twap.reason, twap.filled, alice.open_orders()) == ("cancelled", "Expired", 0.5, [])


def test_it_is_filled_as_soon_as_its_last_child_is(alice, bob):
    twap = TWAP(alice, "TIN", "buy", 2, 20, duration=10, slices=1)
    bob.sell("TIN", 2, 20)
    assert (twap.status, twap.cancel().status) == ("filled", "filled")


def test_a_cancel_takes_the_resting_child_and_ends_the_slices(exchange, alice):
    twap = TWAP(alice, "TIN", "buy", 10, 20, duration=60)
    assert (twap.cancel().status, twap.reason, twap.remaining) == ("cancelled", "Cancelled by request", 0)
    exchange.advance(60 * SECOND)
    assert (len(twap.children), alice.open_orders()) == (1, [])


def test_a_callback_may_cancel_while_a_child_is_being_placed(exchange, alice):
    twap = TWAP(alice, "TIN", "buy", 10, 20, duration=60, start=SECOND)
    alice.on_report = lambda _: twap.cancel()
    exchange.advance(60 * SECOND)
    assert (twap.status, len(twap.children), alice.open_orders()) == ("cancelled", 1, [])


def test_a_rejection_that_will_not_pass_ends_it(exchange, alice):
    twap = TWAP(alice, "TIN", "buy", 10, "20.001", duration=60)
    exchange.advance(60 * SECOND)
    assert (twap.status, twap.reason, len(twap.children)) == ("rejected", "Invalid price", 1)


def test_a_child_in_doubt_stops_it(exchange, alice, bob):
    class Failing(Trader):
        def buy(self, *arguments, **terms):
            if alice.positions():
                raise TimeoutError("no answer")
            return alice.buy(*arguments, **terms)

        def _timers(self):
            return alice._timers()

    bob.sell("TIN", 100, 20)
    twap = TWAP(Failing(), "TIN", "buy", 10, duration=60)
    exchange.advance(60 * SECOND)
    assert (twap.status, twap.reason, twap.filled) == ("cancelled", "no answer", 1)
    with pytest.raises(TimeoutError):
        twap.wait()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"side": "hold"}, "side must be buy or sell"),
        ({"quantity": 0}, "quantity must be from 1"),
        ({"lot_size": 3}, "quantity 10 is not a multiple of 3"),
        ({"duration": 0}, "duration must be above 0"),
        ({"duration": float("nan")}, "duration must be above 0"),
        ({"volumes": [0, 0]}, "at least one above"),
        ({"volumes": [1, float("nan")]}, "volumes must be numbers"),
        ({"start": 0}, "has already passed"),
        ({"start": "2026-01-05 09:30"}, "has no time zone"),
        ({"stop_price": 1}, "unknown keyword 'stop_price'"),
    ],
)
def test_a_bad_argument_is_refused_before_any_child(exchange, alice, changes, cause):
    exchange.advance(100 * SECOND)
    with pytest.raises((InputError, TypeError), match=cause):
        VWAP(alice, "TIN", **{"side": "buy", "quantity": 10, "price": 20, "duration": 60, "volumes": [1]} | changes)
    assert alice.open_orders() == []

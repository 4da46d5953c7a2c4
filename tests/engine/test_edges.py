"""Boundaries that random flows seldom hit, each with its right result. The model must agree on all of them."""

import pytest

from tests.model.exchange import Model
from tests.support.engines import Matcher, assert_same_records, new
from tradex_core import commands
from tradex_core.instruments import Instrument, to_listing
from tradex_core.records import MAX_LOTS, MAX_TICKS, EventKind, Phase, Reason, SelfTrade, Side, TimeInForce

BUY, SELL = Side


def last_events(flow, capacity=100, **rules):
    matcher, model = Matcher(1, capacity), Model(capacity)
    for command in (commands.list_symbol(0, to_listing(Instrument("XYZ", 1, **rules), 1)), *flow):
        events = matcher.apply(command)
        assert_same_records(events, model.apply(command))
    return events


def trades(events):
    return [(event.price, event.quantity) for event in events if event.kind == EventKind.TRADE]


@pytest.mark.parametrize(
    ("bought", "sold", "ltp", "price"),
    [(6, 5, 10, 20), (5, 6, 20, 10), (5, 5, None, 10), (5, 5, 14, 10), (5, 5, 15, 10), (5, 5, 16, 20), (5, 5, 99, 20)],
)
def test_an_auction_s_tie_goes_by_surplus_and_then_by_the_last_trade(bought, sold, ltp, price):
    orders = [new(1, BUY, bought, 20, display_quantity=1), new(2, SELL, sold, 10)]
    flow = [
        commands.set_phase(Phase.AUCTION),
        *orders,
        commands.set_phase(Phase.HALTED),
        commands.set_phase(Phase.OPEN),
    ]
    assert trades(last_events(flow, ltp=ltp)) == [(price, 5)]


@pytest.mark.parametrize(("quantity", "expected"), [(2, [(10, 2)]), (3, [])])
def test_a_fok_order_cannot_count_on_a_refill_that_goes_behind_its_own_account(quantity, expected):
    book = [new(1, SELL, 9, 10, display_quantity=2, account=1), new(2, SELL, 1, 10, account=2)]
    order = new(3, BUY, quantity, 10, account=2, time_in_force=TimeInForce.FOK, self_trade=SelfTrade.CANCEL_NEWEST)
    assert trades(last_events([*book, order])) == expected


@pytest.mark.parametrize(("quantity", "reason"), [(2000, Reason.NONE), (2001, Reason.INVALID_SIZE)])
def test_an_iceberg_shows_at_least_a_thousandth(quantity, reason):
    assert last_events([new(1, BUY, quantity, 10, display_quantity=2)])[0].reason == reason


def test_one_order_can_take_a_thousand_slices():
    events = last_events([new(1, SELL, 1000, 10, display_quantity=1), new(2, BUY, 1000, 10)])
    assert trades(events) == [(10, 1)] * 1000


def test_pro_rata_is_exact_at_the_largest_numbers():
    book = [new(1, SELL, MAX_LOTS, MAX_TICKS), new(2, SELL, MAX_LOTS - 1, MAX_TICKS)]
    events = last_events([*book, new(3, BUY, MAX_LOTS, MAX_TICKS)], allocation="pro_rata")
    assert trades(events) == [(MAX_TICKS, MAX_LOTS // 2 + 1), (MAX_TICKS, MAX_LOTS // 2 - 1)]


def test_a_full_pool_refuses_an_order_that_needs_room_but_not_one_that_makes_it():
    book = [new(1, SELL, 1, 10), new(2, SELL, 1, 20)]
    assert last_events([*book, new(3, BUY, 5, 9)], capacity=2)[0].reason == Reason.BOOK_FULL
    assert [event.kind for event in last_events([*book, new(3, BUY, 5, 10)], capacity=2)] == [
        EventKind.TRADE,
        EventKind.RESTED,
    ]

"""Each pre-trade limit: the last order that passes, the first that does not, and the name in the rejection."""

import pytest

from tests.support.desks import ALICE, BOB, Settled, amend, buy, cancel, request, sell, set_limits
from tradex_core.instruments import Instrument
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import MAX_LOTS, MAX_TICKS, WHOLE, Reason, ReportKind, RequestKind

SECOND_NS = 10**9
OK = ""
QUANTITY, NOTIONAL, POSITION = "Risk limit: max_quantity", "Risk limit: max_notional", "Risk limit: max_position"
OPEN_ORDERS, COLLAR, RATE = "Risk limit: max_open_orders", "Risk limit: collar_percent", "Risk limit: max_rate"


@pytest.fixture
def desk():
    return Settled([Instrument("XYZ", 1, ltp=100), Instrument("BTC", "0.05", "0.002"), Instrument("NEW", 1)])


def refusal(desk, message, now_ns=0):
    report = desk.send(message, now_ns)[0]
    return REASON_TEXT[report.reason] if report.kind == ReportKind.REJECTED else OK


@pytest.mark.parametrize(
    ("limits", "passes", "fails", "text"),
    [
        ({"max_quantity": 10}, buy(ALICE, 10, 1), buy(ALICE, 11, 1), QUANTITY),
        ({"max_quantity": "2.5"}, sell(ALICE, 2, 1), sell(ALICE, 3, 1), QUANTITY),
        ({"max_quantity": 1}, buy(ALICE, 1, 1, symbol="BTC"), buy(ALICE, "1.002", 1, symbol="BTC"), QUANTITY),
        ({"max_quantity": 10}, buy(ALICE, 10, 1, display=1), buy(ALICE, 11, 1, display=1), QUANTITY),
        ({"max_notional": 1000}, buy(ALICE, 10, 100), buy(ALICE, 7, 143), NOTIONAL),
        ({"max_notional": 1000}, buy(ALICE, 10, "market"), buy(ALICE, 11, "market"), NOTIONAL),
        ({"max_notional": 1000}, buy(ALICE, 5, "market", stop=200), buy(ALICE, 5, "market", stop=201), NOTIONAL),
        ({"max_notional": 1000}, buy(ALICE, 1, 1, symbol="NEW"), buy(ALICE, 1, "market", symbol="NEW"), NOTIONAL),
        (
            {"max_notional": "0.0401"},
            buy(ALICE, "0.002", "20.05", symbol="BTC"),
            buy(ALICE, "0.002", "20.10", symbol="BTC"),
            NOTIONAL,
        ),
        ({"max_notional": "9e18"}, buy(ALICE, 9000, MAX_TICKS), buy(ALICE, MAX_LOTS, MAX_TICKS), NOTIONAL),
        ({"collar": WHOLE // 20}, buy(ALICE, 1, 105), buy(ALICE, 1, 106), COLLAR),
        ({"collar": WHOLE // 20}, sell(ALICE, 1, 95), sell(ALICE, 1, 94), COLLAR),
        ({"collar": WHOLE // 20}, buy(ALICE, 1, 210, stop=200), buy(ALICE, 1, 211, stop=200), COLLAR),
        ({"collar": WHOLE // 20}, buy(ALICE, 1, 500, symbol="NEW"), buy(ALICE, 1, 500), COLLAR),
        ({"max_position": 10}, buy(ALICE, 10, 1), buy(ALICE, 11, 1), POSITION),
        ({"max_position": 1}, sell(ALICE, 1, 1, symbol="BTC"), sell(ALICE, "1.002", 1, symbol="BTC"), POSITION),
    ],
)
def test_a_limit_is_exact_and_binds_only_its_account(desk, limits, passes, fails, text):
    desk.send(set_limits(ALICE, **limits))
    assert [refusal(desk, fails), refusal(desk, passes)] == [text, OK]
    others = type(fails).from_buffer_copy(fails)
    others.account = BOB
    assert refusal(desk, others) == OK
    desk.send(set_limits(ALICE))
    assert refusal(desk, fails) == OK


@pytest.mark.parametrize(
    ("limits", "change", "text"),
    [
        ({"max_quantity": 10}, {"quantity": 11}, QUANTITY),
        ({"max_notional": 1000}, {"quantity": 11}, NOTIONAL),
        ({"max_notional": 1000}, {"price": 101}, NOTIONAL),
        ({"collar": WHOLE // 20}, {"price": 94}, COLLAR),
        ({"max_position": 10}, {"quantity": 11}, POSITION),
        ({"killed": True}, {"price": 99}, "Kill switch"),
    ],
)
def test_an_amend_cannot_get_around_a_limit(desk, limits, change, text):
    desk.send(buy(ALICE, 10, 100))
    desk.send(set_limits(ALICE, **limits))
    assert refusal(desk, amend(ALICE, order_id=1, **change)) == text
    (report,) = desk.send(cancel(ALICE, order_id=1))
    assert (report.quantity, report.price) == (10, 100)


def test_an_account_over_every_limit_can_still_reduce_and_cancel(desk):
    desk.send(buy(ALICE, 10, 50))
    desk.send(set_limits(ALICE, max_quantity=1, max_notional=1, max_position=1, collar=1, killed=True))
    assert refusal(desk, amend(ALICE, order_id=1, quantity=9)) == refusal(desk, cancel(ALICE, order_id=1)) == OK


def test_the_position_limit_counts_fills_and_open_orders_on_the_same_side(desk):
    desk.send(set_limits(ALICE, max_position=10))
    for order in (sell(BOB, 4, 100), buy(ALICE, 7, 100), buy(ALICE, 3, "market", stop=500)):
        assert refusal(desk, order) == OK
    assert refusal(desk, buy(ALICE, 1, 90)) == POSITION
    assert refusal(desk, buy(ALICE, 10, 90, symbol="NEW")) == OK
    assert [refusal(desk, sell(ALICE, quantity, 200)) for quantity in (15, 14, 1)] == [POSITION, OK, POSITION]
    desk.send(cancel(ALICE, order_id=3))
    desk.send(amend(ALICE, order_id=2, quantity=5))
    assert [refusal(desk, buy(ALICE, quantity, 90)) for quantity in (6, 5)] == [POSITION, OK]


def test_open_orders_are_counted_over_all_symbols_with_waiting_stops(desk):
    desk.send(set_limits(ALICE, max_open_orders=2))
    orders = [buy(ALICE, 1, 5, symbol="NEW"), buy(ALICE, 0, 5), buy(ALICE, 1, "market", stop=500), buy(ALICE, 1, 5)]
    assert [refusal(desk, order) for order in orders] == [OK, "Invalid size", OK, OPEN_ORDERS]
    assert refusal(desk, amend(ALICE, order_id=1, price=6)) == OK
    desk.send(sell(BOB, 1, 6, symbol="NEW"))
    assert [refusal(desk, buy(ALICE, 1, 5)) for _ in range(2)] == [OK, OPEN_ORDERS]


def test_the_collar_follows_the_last_trade(desk):
    for message in (set_limits(ALICE, collar=WHOLE // 10), sell(BOB, 1, 200), buy(BOB, 1, 200)):
        desk.send(message)
    assert [refusal(desk, buy(ALICE, 1, price)) for price in (100, 179, 180)] == [COLLAR, COLLAR, OK]


def test_the_throttle_allows_a_second_s_burst_and_then_the_rate(desk):
    def attempts(count, now_ns):
        return [refusal(desk, buy(ALICE, 1, 5), now_ns) for _ in range(count)]

    desk.send(set_limits(ALICE, max_rate=4))
    assert attempts(9, 0) == [OK] * 4 + [RATE] * 5
    assert refusal(desk, amend(ALICE, order_id=1, price=4)) == RATE
    assert refusal(desk, amend(ALICE, order_id=1, quantity=1)) == RATE
    assert refusal(desk, cancel(ALICE, order_id=1)) == OK
    assert attempts(1, SECOND_NS // 4 - 1) == [RATE]
    assert attempts(2, SECOND_NS // 4) == [OK, RATE]
    assert attempts(5, 100 * SECOND_NS) == [OK] * 4 + [RATE]


def test_a_clock_that_steps_back_does_not_lock_an_account_out(desk):
    desk.send(set_limits(ALICE, max_rate=4))
    times_ns = [3600 * SECOND_NS, 0, SECOND_NS // 4]
    assert [refusal(desk, buy(ALICE, 1, 5), now_ns) for now_ns in times_ns] == [OK, RATE, OK]


def test_the_kill_switch_cancels_everything_and_refuses_orders_until_it_is_lifted(desk):
    for order in (buy(ALICE, 1, 5), sell(ALICE, 1, "market", stop=1), buy(BOB, 1, 5), set_limits(ALICE, killed=True)):
        desk.send(order)
    cancels = desk.send(request(RequestKind.MASS_CANCEL, ALICE))
    assert [(report.order_id, report.reason) for report in cancels] == [
        (1, Reason.KILL_SWITCH),
        (2, Reason.KILL_SWITCH),
    ]
    assert refusal(desk, buy(ALICE, 1, 5)) == "Kill switch"
    desk.send(set_limits(ALICE))
    assert refusal(desk, buy(ALICE, 1, 5)) == OK


@pytest.mark.parametrize("limits", [{"killed": True}, {"max_quantity": 1}, {"max_open_orders": 1}, {"max_rate": 1}])
def test_validation_comes_before_risk(desk, limits):
    desk.send(set_limits(ALICE, **limits))
    desk.send(buy(ALICE, 1, 5))
    assert refusal(desk, buy(ALICE, 2, "5.5")) == "Invalid price"
    assert refusal(desk, amend(ALICE, order_id=99, quantity=2)) == "Unknown order"

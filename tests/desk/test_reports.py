"""What each account is told."""

import pytest

from tests.support.desks import ALICE, BOB, CAROL, Settled, amend, buy, cancel, request, sell, set_limits
from tradex_core import commands
from tradex_core.instruments import Instrument
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import (
    Account,
    Option,
    Phase,
    Reason,
    ReportFlag,
    ReportKind,
    RequestKind,
    SelfTrade,
    Side,
    Status,
    TimeInForce,
)

NEW, FILL, CANCELLED, AMENDED = ReportKind.NEW, ReportKind.FILL, ReportKind.CANCELLED, ReportKind.AMENDED
TRIGGERED, REJECTED, DONE = ReportKind.TRIGGERED, ReportKind.REJECTED, ReportKind.DONE
LAST, AGGRESSOR, PRIVATE = ReportFlag.LAST, ReportFlag.AGGRESSOR, ReportFlag.PRIVATE


@pytest.fixture
def send():
    return Settled([Instrument("XYZ", 1), Instrument("BTC", "0.05", "0.002")]).send


def table(reports, names):
    return [tuple(getattr(report, name) for name in names.split()) for report in reports]


def open_ids(send, account):
    return [report.order_id for report in send(request(RequestKind.LIST_ORDERS, account))[:-1]]


def test_a_trade_is_reported_to_both_owners_the_aggressor_first(send):
    send(sell(BOB, "0.01", "20.05", symbol="BTC", name="ask", connection=7, sender=1, number=1))
    reports = send(buy(ALICE, "0.004", 21, symbol="BTC", name="bid", connection=8, sender=5, number=9), 1234)
    assert table(reports, "account kind status flags client_order_id order_id seq connection sender number") == [
        (ALICE, FILL, Status.FILLED, AGGRESSOR | LAST, b"bid", 2, 1, 8, 5, 9),
        (BOB, FILL, Status.OPEN, 0, b"ask", 1, 2, 7, 0, 0),
    ]
    assert table(reports, "quantity filled last_quantity quantity_places price last_price price_places") == [
        (4, 4, 4, 3, 2100, 2005, 2),
        (10, 4, 4, 3, 2005, 2005, 2),
    ]
    assert set(table(reports, "trade_id time_ns symbol")) == {(1, 1234, b"BTC")}


def test_only_an_order_that_did_not_trade_on_arrival_is_reported_as_new(send):
    assert table(send(sell(BOB, 5, 10, display=2)), "kind flags") == [(NEW, LAST)]
    assert [report.kind for report in send(buy(ALICE, 8, 10))] == [FILL] * 6
    assert open_ids(send, ALICE) == [2]


@pytest.mark.parametrize(
    ("order", "reason", "removed"),
    [
        (buy(ALICE, 8, 10, time_in_force=TimeInForce.IOC), Reason.IOC_REMAINDER, 3),
        (buy(ALICE, 8, 10, time_in_force=TimeInForce.FOK), Reason.FOK_UNFILLED, 8),
        (buy(ALICE, 8, "market"), Reason.NO_LIQUIDITY, 3),
    ],
)
def test_a_cancelled_remainder_says_why_and_how_much(send, order, reason, removed):
    send(sell(BOB, 5, 10))
    assert table(send(order), "kind reason last_quantity flags")[-1] == (CANCELLED, reason, removed, LAST)
    assert open_ids(send, ALICE) == []


def test_a_stop_is_reported_when_it_waits_and_when_it_triggers(send):
    assert table(send(buy(CAROL, 3, 11, stop=10)), "kind stop_price") == [(NEW, 10)]
    send(sell(BOB, 2, 10))
    assert table(send(buy(ALICE, 1, 10)), "account kind flags stop_price") == [
        (ALICE, FILL, AGGRESSOR | LAST, 0),
        (BOB, FILL, 0, 0),
        (CAROL, TRIGGERED, 0, 0),
        (CAROL, FILL, AGGRESSOR, 0),
        (BOB, FILL, 0, 0),
    ]


def test_an_auction_trade_has_no_aggressor_and_answers_no_request(send):
    for message in (commands.set_phase(Phase.AUCTION), sell(BOB, 2, 10), buy(ALICE, 2, 10)):
        send(message)
    reports = send(commands.set_phase(Phase.OPEN))
    assert table(reports, "account kind flags request_kind") == [(ALICE, FILL, 0, 0), (BOB, FILL, 0, 0)]


@pytest.mark.parametrize("stops", [0, 30, 31, 32, 33, 200])
def test_an_answer_ends_once_however_many_reports_to_others_follow_it(send, stops):
    for _ in range(stops):
        send(buy(CAROL, 1, "market", stop=10))
    send(sell(BOB, 1, 10))
    reports = send(buy(ALICE, 1, 10, sender=3, number=4))
    own = [report for report in reports if report.account == ALICE]
    assert [report for report in reports if report.flags & LAST] == own[-1:]
    assert table(own, "kind number") == [(FILL, 4)] + [(DONE, 4)] * (stops >= 32)
    assert len(reports) - len(own) == 1 + 2 * stops


def test_an_amend_reports_the_new_terms_and_then_its_trades(send):
    send(sell(BOB, 2, 12))
    send(buy(ALICE, 5, 10, name="a"))
    assert table(send(amend(ALICE, name="a", quantity=4)), "kind quantity price flags") == [(AMENDED, 4, 10, LAST)]
    assert table(send(amend(ALICE, name="a", price=12)), "account kind quantity filled price") == [
        (ALICE, AMENDED, 4, 0, 12),
        (ALICE, FILL, 4, 2, 12),
        (BOB, FILL, 2, 2, 12),
    ]
    assert table(send(amend(ALICE, name="a", quantity="0.0")), "kind last_quantity") == [(CANCELLED, 2)]


def test_a_rejected_amend_names_its_order_and_leaves_it(send):
    send(buy(ALICE, 5, 10, name="a"))
    assert table(send(amend(ALICE, order_id=1, price="10.5")), "kind reason client_order_id symbol side price") == [
        (REJECTED, Reason.INVALID_PRICE, b"a", b"XYZ", Side.BUY, 105)
    ]
    assert table(send(cancel(ALICE, name="a")), "kind quantity price") == [(CANCELLED, 5, 10)]


@pytest.mark.parametrize(
    ("order", "text"),
    [
        (buy(ALICE, -1, -1, symbol="xyz"), "Invalid instrument"),
        (buy(ALICE, 1, 1, symbol=""), "Invalid instrument"),
        (request(RequestKind.NEW, ALICE, symbol="XYZ", side=3), "Invalid side"),
        *((buy(ALICE, -1, price), "Invalid price") for price in ("", "x", 0, -1, "0.5", "1e16", "1e30")),
        *((buy(ALICE, 1, 1, stop=stop), "Invalid price") for stop in ("x", 0, "0.5")),
        (buy(ALICE, 1, "20.01", symbol="BTC"), "Invalid price"),
        *((buy(ALICE, quantity, 1), "Invalid size") for quantity in ("", "x", 0, -1, "0.5", "1e16")),
        *((buy(ALICE, 1001, 1, display=display), "Invalid size") for display in ("x", 0, "1.5", 1)),
        (buy(ALICE, "0.003", 20, symbol="BTC"), "Invalid size"),
        (buy(ALICE, 1, 1, options=64), "Invalid order"),
        (buy(ALICE, 1, 1, options=Option.MARKET), "Invalid order"),
        (request(ord("?"), ALICE), "Invalid order"),
    ],
)
def test_a_rejection_gives_the_first_reason_and_echoes_the_request(send, order, text):
    (report,) = send(order)
    assert (report.kind, report.flags, REASON_TEXT[report.reason]) == (REJECTED, LAST, text)
    echoed = "symbol side quantity quantity_places price price_places"
    assert table([report], echoed) == table([order], echoed)
    assert open_ids(send, ALICE) == []


def test_rejected_orders_take_an_id_too(send):
    orders = [buy(ALICE, 1, 1, symbol="?"), buy(ALICE, 0, 1), buy(ALICE, 1, 1)]
    assert [send(order)[0].order_id for order in orders] == [1, 2, 3]


def test_a_client_order_id_is_a_duplicate_only_while_the_account_has_it_live(send):
    name = "n" * 64
    assert send(buy(ALICE, 1, 5, name=name))[0].kind == NEW
    assert send(buy(ALICE, 1, 5, name=name, symbol="BTC"))[0].reason == Reason.DUPLICATE_ID
    assert send(buy(ALICE, 1, 5, name=name[:-1] + "m"))[0].kind == NEW
    assert send(sell(BOB, 1, 5, name=name))[0].kind == FILL
    assert send(buy(ALICE, 1, 5, name=name))[0].kind == NEW
    assert [send(buy(ALICE, 1, 5))[0].kind for _ in range(2)] == [NEW, NEW]


def test_a_repeated_id_names_the_newest_live_order(send):
    for _ in range(3):
        send(buy(ALICE, 1, 5, name="a", options=Option.ALLOW_REPEAT))
    send(cancel(ALICE, order_id=2))
    assert [send(cancel(ALICE, name="a"))[0].order_id for _ in range(3)] == [3, 1, 0]


def test_an_id_that_was_cut_to_fit_names_no_order(send):
    send(buy(ALICE, 1, 5, name="n" * 64))
    assert send(cancel(ALICE, name="n" * 64, options=Option.MALFORMED))[0].reason == Reason.UNKNOWN_ORDER


@pytest.mark.parametrize("target", [{"order_id": 1}, {"name": "a"}])
def test_an_account_cannot_touch_or_detect_the_order_of_another(send, target):
    attempts = [cancel(BOB, **target), amend(BOB, quantity=0, **target), amend(BOB, price=9, **target)]
    visible = "account kind reason order_id symbol side quantity price client_order_id"
    before = [table(send(attempt), visible) for attempt in attempts]
    send(buy(ALICE, 1, 5, name="a"))
    assert [table(send(attempt), visible) for attempt in attempts] == before
    assert {reports[0][2] for reports in before} == {Reason.UNKNOWN_ORDER}
    assert table(send(request(RequestKind.CANCEL_ALL, BOB)), "account kind") == [(BOB, DONE)]
    assert (open_ids(send, ALICE), open_ids(send, BOB)) == ([1], [])


@pytest.mark.parametrize(
    ("sweep", "cancelled", "reason"),
    [
        (request(RequestKind.CANCEL_ALL, ALICE), [1, 2, 3, 4], Reason.REQUESTED),
        (request(RequestKind.CANCEL_ALL, ALICE, symbol="XYZ"), [1, 2, 4], Reason.REQUESTED),
        (request(RequestKind.CANCEL_ALL, ALICE, symbol="XYZ", side=Side.BUY), [1, 4], Reason.REQUESTED),
        (request(RequestKind.MASS_CANCEL, CAROL), [5], Reason.OPERATOR),
        (request(RequestKind.MASS_CANCEL, 0), [1, 2, 3, 4, 5], Reason.OPERATOR),
        (request(RequestKind.DISCONNECT, ALICE, connection=7), [2], Reason.DISCONNECTED),
        (request(RequestKind.DISCONNECT, 0), [2, 3, 5], Reason.DISCONNECTED),
    ],
)
def test_cancel_all_takes_what_it_covers_oldest_first(send, sweep, cancelled, reason):
    send(buy(ALICE, 1, 5, connection=7))
    send(sell(ALICE, 1, 9, connection=7, options=Option.CANCEL_ON_DISCONNECT))
    send(buy(ALICE, 1, 5, symbol="BTC", connection=8, options=Option.CANCEL_ON_DISCONNECT))
    send(buy(ALICE, 1, "market", stop=20))
    send(buy(CAROL, 1, 5, connection=9, options=Option.CANCEL_ON_DISCONNECT))
    ending = [(DONE, 0, Reason.NONE, LAST)] if sweep.kind == RequestKind.CANCEL_ALL else []
    expected = [(CANCELLED, order_id, reason, 0) for order_id in cancelled] + ending
    assert table(send(sweep), "kind order_id reason flags") == expected
    assert open_ids(send, ALICE) + open_ids(send, CAROL) == sorted({1, 2, 3, 4, 5} - set(cancelled))


def test_a_cancel_all_that_makes_no_sense_cancels_nothing(send):
    send(buy(ALICE, 1, 5))
    assert send(request(RequestKind.CANCEL_ALL, ALICE, symbol="?"))[0].reason == Reason.INVALID_INSTRUMENT
    assert send(request(RequestKind.CANCEL_ALL, ALICE, side=3))[0].reason == Reason.INVALID_SIDE
    for account in (0, 4, -1):
        with pytest.raises(ValueError, match=f"no account {account}"):
            send(request(RequestKind.CANCEL_ALL, account))
    assert open_ids(send, ALICE) == [1]


def test_positions_are_private_and_leave_out_what_is_flat(send):
    for order in (sell(BOB, 5, 9), buy(ALICE, 3, 9), buy(CAROL, 2, 9), sell(CAROL, 2, 9), buy(ALICE, 2, 9)):
        send(order)
    send(buy(BOB, "0.01", 1, symbol="BTC"))
    send(sell(ALICE, "0.01", 1, symbol="BTC"))
    held = {account: send(request(RequestKind.LIST_POSITIONS, account, connection=4)) for account in (ALICE, CAROL)}
    assert table(held[ALICE], "symbol quantity last_quantity quantity_places flags connection seq") == [
        (b"BTC", -5, 2, 3, PRIVATE, 4, 3),
        (b"XYZ", 5, 1, 0, PRIVATE, 4, 3),
        (b"", 0, 0, 0, PRIVATE | LAST, 4, 3),
    ]
    assert table(held[CAROL], "kind") == [(DONE,)]


def test_self_trade_prevention_defaults_to_the_account_s_mode(send):
    send(set_limits(ALICE, self_trade=SelfTrade.CANCEL_NEWEST))
    send(sell(ALICE, 5, 9))
    assert table(send(buy(ALICE, 1, 9)), "kind order_id reason") == [(CANCELLED, 2, Reason.SELF_TRADE)]
    assert table(send(buy(ALICE, 1, 9, self_trade=SelfTrade.ALLOW)), "kind flags") == [(FILL, AGGRESSOR), (FILL, LAST)]


def test_a_login_needs_the_present_key_and_a_revoked_one_admits_nobody(send):
    def login(key_hash):
        return table(send(request(RequestKind.LOGIN, ALICE, name=key_hash)), "kind reason flags")

    send(set_limits(ALICE, key_hash=b"a" * 64))
    assert login("a" * 64) == [(ReportKind.LOGGED_IN, Reason.NONE, PRIVATE)]
    assert login("a" * 63 + "b") == [(ReportKind.LOGGED_IN, Reason.KEY_REFUSED, PRIVATE)]
    revoked = send(commands.set_account(ALICE, Account(), key_changed=True))
    assert table(revoked, "kind account") == [(ReportKind.KEY_CHANGED, ALICE)]
    assert login("a" * 64) == login("") == [(ReportKind.LOGGED_IN, Reason.KEY_REFUSED, PRIVATE)]


@pytest.mark.parametrize("other", [{"symbol": "BTC"}, {"name": "b"}])
def test_an_order_id_with_another_symbol_or_name_names_no_order(send, other):
    [placed] = send(buy(ALICE, 1, 10, name="a"))
    for wrong in (cancel, amend):
        [answer] = send(wrong(ALICE, order_id=placed.order_id, quantity=2, **other))
        assert (answer.kind, answer.reason) == (REJECTED, Reason.UNKNOWN_ORDER)
    assert send(cancel(ALICE, order_id=placed.order_id, symbol="XYZ", name="a"))[0].kind == CANCELLED


def test_a_name_with_a_symbol_means_the_newest_order_of_that_symbol(send):
    for order in (buy(ALICE, 1, 10), buy(ALICE, 2, 10, symbol="BTC")):
        order.client_order_id, order.options = b"a", Option.ALLOW_REPEAT
        send(order)
    assert send(cancel(ALICE, name="a", symbol="XYZ"))[0].order_id == 1
    assert send(cancel(ALICE, name="a", symbol="XYZ"))[0].reason == Reason.UNKNOWN_ORDER
    assert open_ids(send, ALICE) == [2]


@pytest.mark.parametrize("narrowing", [{"order_id": 1}, {"options": Option.MALFORMED}])
def test_a_cancel_all_that_names_an_order_or_an_unknown_field_cancels_nothing(send, narrowing):
    send(buy(ALICE, 1, 10))
    (report,) = send(request(RequestKind.CANCEL_ALL, ALICE, **narrowing))
    assert (report.kind, report.reason) == (REJECTED, Reason.INVALID_ORDER)
    assert open_ids(send, ALICE) == [1]

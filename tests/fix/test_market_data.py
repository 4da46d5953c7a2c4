"""Books, trades, statuses and the list of instruments."""

import random

import pytest
import structlog

from tests.fix.conftest import ISIN, LONG_SYMBOL, SYMBOLS
from tests.fix.rig import Rig
from tests.fix.viewing import Book, request_for
from tradex_client import MarketData
from tradex_fix.market import books


@pytest.fixture
def viewer(venue, symbol):
    with venue.initiator(symbol, target="TRADEX-MD") as viewer:
        viewer.log_on()
        yield viewer


def true_sides(venue, symbol, levels=None):
    with MarketData.from_file(venue.directory.connection_file, symbol) as market:
        return tuple([tuple(level) for level in side] for side in market.depth(symbol, levels))


def follow(viewer, book, sides, trades=None):
    while book.sides() != sides or (trades is not None and len(book.trades) < trades):
        book.apply(viewer.receive())


def rest(symbol, side, prices):
    return [{"symbol": symbol, "side": side, "quantity": 1, "price": price} for price in prices]


def test_a_snapshot_and_then_each_change(viewer, other, symbol):
    other.buy(symbol, 1, "9.5")
    other.buy(symbol, "2.5", "9.5")
    ask = other.sell(symbol, 4, "10", display_quantity=1)
    viewer.send("V", request_for("r", symbol))
    snapshot = viewer.expect(f"35=W|262=r|55={symbol}|268=2")
    assert snapshot.entries(269) == [
        {269: "0", 270: "9.5", 271: "3.5", 346: "2"},
        {269: "1", 270: "10", 271: "1", 346: "1"},
    ]
    other.sell(symbol, 1, "9.5")
    trade, level = viewer.expect("35=X|262=r|268=2").entries(279)
    assert [trade[tag] for tag in (279, 269, 55, 270, 271)] == ["0", "2", symbol, "9.5", "1"]
    assert level == {279: "1", 269: "0", 55: symbol, 270: "9.5", 271: "2.5", 346: "1"}
    other.cancel(ask)
    viewer.expect("35=X|268=1|279=2|269=1|270=10|271=")
    viewer.send("V", "262=r|263=2")
    viewer.send("V", request_for("once", symbol, wanted=0))
    assert viewer.expect("35=W|262=once").entries(269)[1] == {269: "2", 270: "9.5"}
    other.cancel_all(symbol)
    viewer.send("2", "7=2|16=0")
    viewer.expect("35=4|34=2|36=6")


@pytest.mark.parametrize(("depth", "update_type"), [(0, 1), (1, 1), (3, 1), (3, 0), (0, 0)])
def test_random_trading_leaves_the_true_book(venue, viewer, other, symbol, depth, update_type):
    chance, book = random.Random(depth), Book()
    viewer.send("V", request_for("r", symbol, depth=depth, more=f"265={update_type}|"))
    book.apply(viewer.expect("35=W|268=0"))
    fills = []
    with venue.client(
        "other", on_report=lambda report: fills.append(report) if report.kind == "fill" else None
    ) as door:
        for _ in range(8):
            orders = door.place_many(
                {"symbol": symbol, "side": chance.choice(["buy", "sell"]), "quantity": chance.randint(2, 9)}
                | {"price": chance.randint(90, 110), "display_quantity": chance.choice([None, None, 2])}
                for _ in range(40)
            )
            for order in orders[::4]:
                if order.status == "open":
                    door.cancel(order)
    follow(viewer, book, true_sides(venue, symbol, depth or None), len(fills) // 2)
    assert book.trades == [(fill.last_price, fill.last_quantity) for fill in fills[::2]]


def test_a_deep_book_follows_its_snapshot(venue, viewer, other, symbol):
    other.place_many(rest(symbol, "buy", range(1, 1301)))
    viewer.send("V", request_for("all", symbol, wanted=0))
    viewer.expect("35=Y|262=all|281=5")
    viewer.send("V", request_for("r", symbol))
    book = Book()
    book.apply(viewer.expect("35=W|268=1000"))
    follow(viewer, book, true_sides(venue, symbol))
    other.cancel_all(symbol)
    follow(viewer, book, ([], []))


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (request_for("r", "S0", "NOPE"), "0"),
        (request_for("r"), "0"),
        (request_for("r", "S0", depth=1001), "5"),
        (request_for("r", "S0", more="266=N|"), "7"),
        (request_for("r", "S0", kinds="07"), "8"),
        (request_for("r", "S0") + "167=OPT", ""),
        ("262=r|263=2", ""),
    ],
)
def test_a_refused_request_says_why(firm, fields, reason):
    firm.send("V", fields)
    assert firm.expect(f"35=Y|262=r|281={reason}")[58]
    firm.expect_nothing()


def test_ids_and_subscriptions_are_limited(viewer):
    viewer.send("V", request_for("r", "[N/A]", kinds="2") + f"48={ISIN}|22=4")
    viewer.expect("35=W|55=IDENTIFIED")
    viewer.send("V", request_for("r", "S0"))
    viewer.expect("35=Y|281=1")
    symbols = [f"S{number}" for number in range(SYMBOLS)]
    for number in range(11):
        viewer.send("V", request_for(number, *symbols, kinds="2"))
    answers = [viewer.receive() for _ in range(10 * SYMBOLS + 1)]
    assert [(each[262], each[281]) for each in answers if each[35] != "W"] == [("10", "2")]
    viewer.order("11=a")
    viewer.expect("35=j|380=3")


def test_a_client_that_falls_behind_starts_again_and_costs_no_more(venue, tmp_path, other, symbol, monkeypatch):
    structlog.reset_defaults()
    monkeypatch.setattr(books, "MAX_CHANGES", 256)
    with Rig(venue, tmp_path) as rig, rig.initiator(symbol) as slow, rig.initiator(symbol) as quick:
        for firm in (slow, quick):
            firm.log_on()
            firm.send("V", request_for("r", symbol))
            firm.expect("35=W")
        viewer = rig.acceptor.account_sessions[f"{slow.account}.TRADEX"].client.viewer
        viewer.can_send = lambda: False
        book = Book()
        for count in range(1, 9):
            other.place_many(rest(symbol, "buy", [5] * 30) + rest(symbol, "sell", [5] * 30) + rest(symbol, "sell", [9]))
            follow(quick, book, ([], [(9, count, count)]), 30 * count)
        assert len(next(iter(viewer.due)).watch.changes) < 400
        del viewer.can_send
        slow.expect("35=B|148=Market data was skipped")
        slow.expect("35=W|268=1|271=8")


def test_a_client_that_stops_reading_holds_up_nobody(venue, firm, viewer, other, symbol):
    other.place_many(rest(symbol, "buy", range(1, 900)))
    for number in range(400):  # 12 MB of snapshots
        viewer.send("V", request_for(number, symbol, more="265=0|"))
    count = 0
    while f"account={viewer.account} cause=slow" not in venue.log:
        count += 1
        firm.order(f"11=n{count}|44=1|38=1")
        firm.expect("150=0")
    other.cancel_all(symbol)


def test_trading_status(venue, viewer, other, symbol):
    viewer.send("e", f"324=s|263=1|55={symbol}")
    viewer.expect(f"35=f|324=s|55={symbol}|326=17|325=N|31=")
    venue.tradex("ctl", "halt", symbol)
    viewer.expect("35=f|326=2|325=Y")
    venue.tradex("ctl", "auction", symbol)
    viewer.expect("35=f|326=21|332=")
    other.buy(symbol, 5, "10")
    other.sell(symbol, 2, "10")
    viewer.expect("35=f|326=21|332=10|333=10|330=5|331=2")
    venue.tradex("ctl", "close", symbol)
    viewer.expect("35=f|326=18|31=10")
    viewer.send("e", "324=t|263=0|55=NOPE")
    viewer.expect("35=j|372=e|379=t|380=2")
    viewer.send("g", "335=day|263=0")
    viewer.expect("35=h|335=day|336=1|340=2")


def test_a_change_of_tick_starts_the_book_again(venue, viewer, other, symbol):
    other.buy(symbol, 1, "9.5")
    viewer.send("V", request_for("r", symbol))
    viewer.expect("35=W|270=9.5")
    venue.tradex("ctl", "change-instrument", symbol, "--tick-size", "0.001")
    viewer.expect("35=W|270=9.5")
    other.sell(symbol, 1, "9.501")
    viewer.expect("35=X|270=9.501")


def test_the_list_of_instruments(viewer):
    viewer.send("x", "320=all|559=4")
    listed = []
    while not listed or fragment[893] == "N":  # noqa: F821
        fragment = viewer.expect(f"35=y|320=all|560=0|393={SYMBOLS + 2}")
        listed += fragment.entries(55)
    assert listed[:3] == [
        {55: "IDENTIFIED", 48: ISIN, 22: "4", 561: "1"},
        {55: LONG_SYMBOL, 561: "1"},
        {55: "S0", 561: "0.5"},
    ]
    assert len(listed) == SYMBOLS + 2
    viewer.send("x", "320=none|559=0|55=NOPE")
    viewer.expect("35=y|560=2|393=0|146=")
    viewer.send("c", "320=one|321=1|55=S1")
    viewer.expect("35=d|320=one|323=1|55=S1")
    viewer.send("x", "320=some|559=2")
    viewer.expect("35=j|372=x|379=some")
    viewer.wire.socket.sendall(b"".join(viewer.compose("x", f"320={number}|559=4") for number in range(5)))
    viewer.expect("35=j|379=4")

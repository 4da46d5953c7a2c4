"""Expiries, trails, auction orders and long symbols, in and out of each order door."""

import asyncio
import copy
import csv
import io
import pickle
import time
from datetime import UTC, datetime
from decimal import Decimal
from urllib.parse import urlencode

import pytest

from tests.control.doors import Dealer
from tests.files.running import table, tradex
from tests.support.waiting import wait_for
from tests.web.visitors import Visitor
from tradex_client import AsyncClient
from tradex_client.session import Session
from tradex_core import MARKET, TWAP, Exchange, InputError, Instrument
from tradex_core.files.cells import from_text
from tradex_core.instruments import short_name
from tradex_core.records import Reason, ReportKind
from tradex_core.trading.requests import new_request
from tradex_core.wire.codec import split_reports

LATER, LATER_NS = "2100-01-01T01:00:00+01:00", 4_102_444_800 * 10**9
MANY = 10**15
MISTAKES = [
    ({"tif": "gtd"}, "Invalid order", "needs an expire_time"),
    ({"expire_time": LATER}, "Invalid order", "needs the time in force gtd"),
    ({"tif": "gtd", "expire_time": 4_102_444_800}, "Invalid order", "A number counts nanoseconds"),
    ({"tif": "gtd", "expire_time": 0}, "Invalid order", "after 1970"),
    ({"tif": "gtd", "expire_time": 10**19}, "Invalid order", "before 2262"),
    *(({"trail": trail}, "Invalid price", "trail must be") for trail in ("0", "0%", "-1", "100%", "0.001", "x", "%")),
    ({"trail": "1", "stop_price": "11"}, "Invalid order", "has no stop_price"),
    ({"tif": "opg", "trail": "1"}, "Invalid order", "plain limit or market"),
]


@pytest.fixture(params=["embedded", "network"])
def trader(request, symbol):
    if request.param == "embedded":
        return Exchange([Instrument(symbol, ltp=10)]).trader("alice")
    return request.getfixturevalue("alice")


def terms_of(order):
    return order.symbol, order.status, order.tif, order.expire_time, order.trail


def test_orders_and_reports_have_the_terms(trader, symbol):
    reports = []
    trader.on_report = reports.append
    placed = [
        trader.buy(symbol, MANY, 9, tif="gtd", expire_time=datetime(2100, 1, 1, tzinfo=UTC)),
        trader.sell(symbol, 1, MARKET, trail=0.5),
        *trader.place_many(
            [
                {"symbol": symbol, "side": "buy", "quantity": 1, "price": MARKET, "tif": "opg"},
                {"symbol": symbol, "side": "buy", "quantity": 1, "price": 12, "trail": "2.5%"},
            ]
        ),
    ]
    expected = [
        (symbol, "open", "gtd", LATER_NS, None),
        (symbol, "open", "gtc", None, Decimal("0.5")),
        (symbol, "open", "opg", None, None),
        (symbol, "open", "gtc", None, "2.5%"),
    ]
    assert (list(map(terms_of, placed)), placed[0].quantity, placed[1].stop_price) == (expected, MANY, Decimal("9.5"))
    assert terms_of(trader.amend(placed[0], quantity=5)) == expected[0]
    del placed
    assert list(map(terms_of, trader.open_orders(symbol))) == expected
    wait_for(lambda: len(reports) == 5, "the reports")
    assert list(map(terms_of, pickle.loads(pickle.dumps(reports[:4])))) == expected
    assert [report.as_dict().get("trail") for report in reports[:4]] == [None, "0.5", None, "2.5%"]
    assert [order.symbol for order in trader.cancel_all(symbol)] == [symbol] * 4


def test_a_list_may_mix_orders_with_and_without_an_extension(alice, symbol):
    plain = {"symbol": "Rose", "side": "buy", "quantity": 10, "price": 1}
    timed = plain | {"tif": "gtd", "expire_time": LATER_NS}
    orders = alice.place_many([plain, timed, plain, plain | {"symbol": symbol}, plain])
    assert [(order.symbol, order.expire_time) for order in orders if order.status == "open"] == [
        *[("Rose", None), ("Rose", LATER_NS), ("Rose", None), (symbol, None), ("Rose", None)]
    ]
    expiries = [LATER_NS + index if index % 1000 == 7 else None for index in range(9100)]  # more than are in flight
    orders = alice.place_many(timed | {"expire_time": each} if each else plain for each in expiries)
    assert [order.expire_time for order in orders if order.status == "open"] == expiries
    with pytest.raises(InputError, match=r"orders\[1\]: expire_time 'noon' is no time"):
        alice.place_many([plain, timed | {"expire_time": "noon"}])


def test_mistakes_are_refused_with_their_causes(trader, symbol):
    for terms, reason, hint in MISTAKES:
        order = trader.buy(symbol, 1, 9, **terms)
        assert (order.symbol, order.reason, hint in order.hint) == (symbol, reason, True), (terms, order)
    with pytest.raises(InputError, match="has no time zone"):
        trader.buy(symbol, 1, 9, tif="gtd", expire_time=datetime(2100, 1, 1))
    unlisted = trader.buy(symbol[:-1], 1, 9)
    assert (unlisted.symbol, unlisted.reason) == (symbol[:-1], "Invalid instrument")
    assert trader.buy(symbol + "x", 1, 9).reason == "Invalid instrument"


def test_a_copied_order_keeps_its_terms(symbol):
    exchange = Exchange([Instrument(symbol, ltp=10)])
    order = exchange.trader("alice").sell(symbol, 1, MARKET, trail="1%", tif="gtd", expire_time=LATER)
    twin, its_order = copy.deepcopy((exchange, order))
    assert twin.trader("alice").cancel(its_order) is its_order
    assert terms_of(its_order) == (symbol, "cancelled", "gtd", LATER_NS, "1%")


def test_the_async_client_finds_an_order_that_expired(exchange, bob, symbol):
    async def trade():
        async with AsyncClient(exchange.endpoints["orders"], key=exchange.keys["alice"]) as alice:
            for patience_ns in (3 * 10**8, 3 * 10**9, 30 * 10**9):  # a busy machine may take the order too late
                expire_ns = time.time_ns() + patience_ns
                order = await alice.buy(symbol, 5, 9, tif="gtd", expire_time=expire_ns)
                if order.status != "rejected":
                    break
            order_id = order.id
            await asyncio.to_thread(wait_for, lambda order=order: order.status == "cancelled", "the expiry")
            del order
            found = await alice.find_order(order_id=order_id)
            assert (found.symbol, found.reason, found.expire_time) == (symbol, "Expired", expire_ns)
            bob.sell(symbol, 2, 10)
            await alice.place_many([{"symbol": symbol, "side": "buy", "quantity": 2, "price": 10}])
            assert (await alice.positions())[symbol] == 2

    asyncio.run(trade())


def test_a_client_of_format_1_hears_the_same_reports_and_trades_by_the_short_name(exchange, alice, symbol):
    name = short_name(symbol.encode())
    with Session(exchange.endpoints["orders"], exchange.keys["alice"]) as old:
        old.connect(60)
        first = old.next_seq
        alice.buy(symbol, 1, 9, tif="gtd", expire_time=LATER)
        with pytest.raises(ValueError, match="needs a session with format_version 2"):
            old.submit(new_request("buy", "Rose", 10, 1, trail=1))
        old.submit(new_request("sell", name.decode(), 1, 9))
        old.submit(new_request("buy", "Rose", 10, 1, tif="gtd"))
        heard = []
        wait_for(lambda: heard.extend(split_reports(old.poll(0.1))) or len(heard) == 4, "four reports")
    assert [(report.seq - first, report.kind, report.symbol, report.reason) for report in heard] == [
        (0, ReportKind.NEW, name, 0),
        (1, ReportKind.FILL, name, 0),
        (2, ReportKind.FILL, name, 0),
        (3, ReportKind.REJECTED, b"Rose", Reason.INVALID_ORDER),
    ]


def test_the_json_door(exchange, alice, symbol):
    buy = {"type": "new", "symbol": symbol, "side": "buy", "quantity": 1, "price": "9"}
    with Dealer(exchange.endpoints["orders_zmq"]) as door:

        def ask(message):
            door.socket.send_json(message)
            return door.socket.recv_json()

        ask({"type": "login", "key": exchange.keys["alice"]})
        for name, expire_time in (symbol, LATER), ("Rose", LATER), ("Rose", LATER_NS), ("Rose", str(LATER_NS)):
            report = ask(buy | {"symbol": name, "quantity": 10, "tif": "gtd", "expire_time": expire_time})
            assert (report["symbol"], report["status"], report["expire_time"]) == (name, "open", LATER_NS)
        assert ask(buy | {"trail": "2%", "client_order_id": "t"})["trail"] == "2%"
        assert not {"trail", "expire_time", "hint"} & ask(buy | {"tif": "cls"}).keys()
        for terms, reason, hint in MISTAKES:
            report = ask(buy | terms)
            assert (report["reason"], hint in report["hint"]) == (reason, True), terms
        for value, cause in ("2100-01-01T00:00", "has no time zone"), (4.1e18, "is no time"), ([], "must be a time"):
            assert cause in ask(buy | {"tif": "gtd", "expire_time": value})["error"]
        listed = ask({"type": "open_orders"})["open_orders"]
        assert [(each["symbol"], each.get("trail")) for each in listed[-2:]] == [(symbol, "2%"), (symbol, None)]
        assert ask({"type": "find_order", "client_order_id": "t"})["order"]["trail"] == "2%"
        alice.sell(symbol, 1, 9, self_trade="allow")
        assert [door.socket.recv_json()["symbol"] for _ in range(2)] == [symbol] * 2
        assert ask({"type": "cancel", "client_order_id": "t", "symbol": symbol})["status"] == "cancelled"


def test_http(exchange, alice, bob, symbol):
    earlier = alice.sell(symbol, 1, MARKET, trail="0.5")
    web = Visitor(exchange.endpoints["web"], exchange.keys["alice"])
    query = urlencode({"symbol": symbol})
    order = {"symbol": symbol, "side": "buy", "quantity": MANY, "price": "9.9", "tif": "gtd", "expire_time": LATER}
    first, repeat, other = (
        web.ask("POST", "/api/orders", order | change, {"Idempotency-Key": symbol})
        for change in ({}, {"expire_time": LATER_NS}, {"expire_time": LATER_NS + 1})
    )
    assert (first.json["order"]["expire_time"], repeat.json, other.status) == (LATER_NS, first.json, 422)
    listed = web.get(f"/api/orders?{query}").json["orders"]
    assert [(each["symbol"], each["quantity"], each.get("trail")) for each in listed] == [
        (symbol, str(MANY), None),
        (symbol, "1", "0.5"),
    ]
    for terms, reason, hint in MISTAKES:
        rejected = web.order("buy", symbol, 1, 9, **terms)
        assert (rejected["reason"], hint in rejected["hint"]) == (reason, True), terms
    status, error = web.ask("POST", "/api/orders", order | {"expire_time": "2100-01-01"}).refusal
    assert (status, "has no time zone" in error) == (400, True)
    bob.sell(symbol, 3, MARKET)
    wait_for(lambda: web.get(f"/api/positions?{query}").json["positions"] == {symbol: "3"}, "the fill")
    assert earlier.id in web.ask("DELETE", f"/api/orders?{query}").json["cancelled"]

    exchange.operator.ask("auction", symbol=symbol)
    alice.buy(symbol, 5, 10)
    bob.sell(symbol, 2, MARKET, tif="opg")
    figures = {"indicative_volume": "2", "surplus": "3", "surplus_side": "buy", "asks": []}
    wait_for(lambda: figures.items() <= web.get(f"/api/depth?{query}").json.items(), "the auction's figures")
    schedule = web.get("/api/status").json["schedule"]
    assert (schedule["phase"], schedule["next_phase"], schedule["holidays"]) == ("open", "auction", ["2200-01-01"])
    assert schedule["timetable"][1] == {"time": "01:30", "phase": "open"}


def test_send_and_the_audit_trail(exchange, alice, symbol):
    cell = '"' + symbol.replace('"', '""') + '"'
    orders = f"""ID,Symbol,Side,Qty,Price,TIF,ExpireTime,Trail
        p,Rose,buy,10,1
        g,{cell},buy,5,9.99,gtd,{LATER}
        t,{cell},sell,1,market,,,2%
        x,{cell},buy,1,9,gtd,soon
        s,{cell},sell,2,9.99"""
    result = tradex("send", "-", "-", "--data", exchange.data, input=orders.encode())
    rows = [(row[1], from_text(row[2]), row[4]) for row in table(result.stdout)]
    statuses = [("g", "New"), ("t", "New"), ("x", "Reject"), ("s", "Fill"), ("g", "PFill")]
    assert rows == [("p", "Rose", "New"), *((name, symbol, status) for name, status in statuses)]
    assert b"line 5: ExpireTime 'soon' is not a time" in result.stderr
    exchange.operator.ask("change_instrument", symbol=symbol, tick_size="0.025")
    exchange.operator.ask("delist", symbol=symbol)

    def exported(what):
        rows = list(csv.DictReader(io.StringIO(exchange.tradex("export", what))))
        return rows, [row for row in rows if row["Instrument"] == f"'{symbol}"]

    def whole_trail():
        everything, rows = exported("orders")
        return rows[-1]["Reason"] == "Instrument delisted" and (everything, rows)

    everything, rows = wait_for(whole_trail, "the journal")
    assert [(row["Price"], row["Quantity"]) for row in exported("trades")[1]] == [("9.99", "2")]
    told = [(row["Event"], row["ClientOrderID"], row["Reason"] or row["Details"].split(" ")[0]) for row in rows]
    assert told[1:5] == [*[("new", "g", "expire_time=2100-01-01T00:00:00Z")] * 2, *[("new", "t", "trail=2%")] * 2]
    assert told[5] == ("new", "x", "expire_time=invalid")
    assert told[-4:] == [
        ("change_instrument", "", "tick_size=0.025"),
        ("cancelled", "g", "Instrument changed"),
        ("delist", "", ""),
        ("cancelled", "t", "Instrument delisted"),
    ]
    assert rows[-3]["Price"] == "9.99"
    assert not [row for row in everything if row["Event"] == "invalid"]


def test_a_twap_works_on_the_real_clock(alice, bob, symbol):
    bob.sell(symbol, 9, 10)
    twap = TWAP(alice, symbol, "buy", 9, duration=0.6, slices=3).wait(60)
    assert twap.filled == alice.positions()[symbol] > 0  # a busy machine may sleep through the last period
    assert (twap.status, twap.reason) in [("filled", ""), ("cancelled", "Expired")]

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from websockets.sync.client import connect

from tests.support.waiting import wait_for
from tests.web.visitors import Visitor, serving
from tradex_core import Trade
from tradex_core.runtime.settings import Settings
from tradex_web.board import Board
from tradex_web.candles import MAX_CANDLES, Candles
from tradex_web.day import day_bounds_ns


def pick(found, *names):
    return tuple(found[name] for name in names)


def test_an_order_s_life(alice, bob, symbol):
    order = alice.order("buy", symbol, 100, "12.30", client_order_id="first")
    path = f"/api/orders/{order['order_id']}"
    assert alice.get("/api/orders").json == {"orders": [order], "total": 1}

    bob.sell(symbol, 30, "12.30")
    amended = alice.ask("PATCH", path, {"quantity": "80", "price": 12.25}).json["order"]
    assert pick(amended, "status", "quantity", "remaining", "price") == ("open", "80", "50", "12.25")
    assert pick(alice.get("/api/fills").json["fills"][0], "client_order_id", "last_quantity") == ("first", "30")
    assert alice.get("/api/positions").json["positions"][symbol] == "30"

    assert alice.ask("PATCH", path, {"price": "12.255"}).json["order"]["reason"] == "Invalid price"
    assert alice.get("/api/orders").json["orders"] == [amended]
    assert alice.ask("DELETE", path).json["order"]["status"] == "cancelled"
    assert alice.ask("DELETE", path).json["order"]["reason"] == "Unknown order"
    assert alice.get("/api/orders").json["total"] == 0
    assert [alice.ask("DELETE", f"/api/orders/{name}").status for name in ("0", "first", "9" * 5000)] == [200, 400, 400]


def test_the_answer_is_about_the_new_order_also_when_it_meets_the_account_s_own(alice, symbol):
    alice.order("sell", symbol, 10, "5.00")
    order = alice.order("buy", symbol, 4, "MARKET", client_order_id="taker")
    assert pick(order, "client_order_id", "status", "price") == ("taker", "filled", None)
    assert symbol not in alice.get("/api/positions").json["positions"]
    order = alice.order("buy", symbol, 4, "5.00", client_order_id="newer", self_trade="cancel_oldest")
    assert pick(order, "client_order_id", "status") == ("newer", "open")


def test_cancel_all_keeps_to_its_scope(alice, symbol):
    buy, sell = alice.order("buy", symbol, 1, "1"), alice.order("sell", symbol, 1, "2")
    assert alice.ask("DELETE", f"/api/orders?sybmol={symbol}").status == 400
    assert alice.ask("DELETE", "/api/orders/").status == 404
    assert alice.ask("DELETE", "/api/orders", {"side": "buy"}).status == 400
    assert alice.ask("DELETE", f"/api/orders?symbl={symbol}").status == 400
    assert alice.ask("DELETE", "/api/orders?symbol=").json == {"cancelled": [], "reason": "Invalid instrument"}
    assert alice.ask("DELETE", f"/api/orders?symbol={symbol}&side=buy").json["cancelled"] == [buy["order_id"]]
    assert alice.get("/api/orders").json["orders"] == [sell]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ('"symbol": "nothing"', "Invalid instrument"),
        ('"side": "hold"', "Invalid side"),
        ('"price": 1.0000000000000000001', "Invalid price"),  # which a float would round to 1
        ('"price": null', "Invalid price"),
        ('"quantity": true', "Invalid size"),
        ('"quantity": 1e999', "Invalid size"),
        ('"tif": "soon"', "Invalid order"),
        (f'"client_order_id": "{"x" * 65}"', "Invalid order"),
    ],
)
def test_a_bad_value_gets_the_rulebook_s_reason(alice, change, reason):
    body = f'{{"symbol": "BTC/USD", "side": "buy", "quantity": 0.001, "price": 1, {change}}}'
    assert pick(alice.ask("POST", "/api/orders", body).json["order"], "status", "reason") == ("rejected", reason)


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"", 400, "truncated"),
        (b'{"side": "buy"}', 400, "symbol"),
        (b'{"side": "buy", "symbol": "S0", "stop": 5}', 400, "stop"),
        (b'{"side": "buy", "symbol": "\xff"}', 400, "Cannot read"),
        (b'{"side": "buy", "symbol": "\\ud800"}', 400, "Cannot read"),
        (b'{"price": ' + b"[" * 4000, 400, "Cannot read"),
        (b" " * 4097, 413, "4,096 bytes"),
    ],
    ids=range(7),
)
def test_an_unreadable_order_is_refused(alice, body, status, cause):
    refusal = alice.ask("POST", "/api/orders", body).refusal
    assert (refusal[0], cause in refusal[1]) == (status, True)


def test_an_account_that_is_loaded_while_it_trades_comes_out_right(exchange, alice, bob, symbol):
    with serving(exchange) as url, exchange.client("alice") as client, ThreadPoolExecutor() as pool:
        bob.sell(symbol, 1000, "2.00")
        client.buy(symbol, 1, "2.00", client_order_id="before")
        late = Visitor(url, exchange.keys["alice"])
        loading = pool.submit(late.get, "/api/orders")
        for _ in range(60):
            client.buy(symbol, 1, "2.00")
            client.buy(symbol, 1, "1.00")
        assert loading.result().status == 200
        late.order("buy", symbol, 1, "1.00")  # its answer comes after every report above
        assert late.get("/api/positions").json["positions"][symbol] == "61"
        listed = [order["order_id"] for order in late.get("/api/orders").json["orders"]]
        assert listed == [order.id for order in reversed(client.open_orders())]

        def fills():
            return [fill for fill in late.get("/api/fills").json["fills"] if fill["symbol"] == symbol]

        wait_for(lambda: len(fills()) == 61, "the earlier fills")
        assert fills()[-1]["client_order_id"] == "before"


def test_an_order_outlasts_the_gateway_and_is_applied_once(exchange, alice, symbol):
    exchange.kill("gateway", wait=False)
    order = alice.order("buy", symbol, 7, "1.00")
    with exchange.client("alice") as client:
        assert [each.id for each in client.open_orders()] == [order["order_id"]]


def test_market_data(visitor, alice, bob):
    alice.order("buy", "BTC/USD", "0.5", "100.00", display_quantity="0.2")
    for price in ("101.00", "102.00"):
        bob.sell("BTC/USD", "0.1", price)
    alice.order("buy", "BTC/USD", "0.15", "market")

    def row():
        return visitor.get("/api/instruments").json["instruments"][0]

    wait_for(lambda: pick(row(), "last_price", "reference_price") == ("102.00", "101.00"), "the instrument list")
    depth = visitor.get("/api/depth?symbol=BTC/USD&levels=1").json
    assert pick(depth, "phase", "bids", "asks") == ("open", [["100.00", "0.200", 1]], [["102.00", "0.050", 1]])
    trades = visitor.get("/api/trades?symbol=BTC/USD").json["trades"]
    assert [pick(trade, "price", "quantity") for trade in trades] == [("101.00", "0.100"), ("102.00", "0.050")]
    [candle] = visitor.get("/api/candles?symbol=BTC/USD").json["candles"]
    assert candle[1:] == ["101.00", "102.00", "101.00", "102.00", "0.150"]
    assert visitor.get("/api/depth?symbol=nothing").refusal == (404, "'nothing' is not listed")
    assert {visitor.get(path).status for path in ("/api/depth", "/api/candles?symbol=S0&interval=2")} == {400}

    status = visitor.get("/api/status").json
    assert pick(status, "status", "trading") == ("ok", True)
    assert 0 < status["latency"]["p50_ns"] <= status["latency"]["p99_ns"] <= status["latency"]["p999_ns"]


def test_a_page_never_starts_from_the_list_of_an_earlier_visit(url, visitor, alice, bob, symbol):
    visitor.get("/api/instruments")
    alice.order("buy", symbol, 1, "8.00")
    bob.sell(symbol, 1, "8.00")
    wait_for(lambda: visitor.get(f"/api/trades?symbol={symbol}").json["trades"], "the trade")
    with connect(url.replace("http", "ws") + "/api/live", proxy=None) as stream:
        listed = next(frame["instruments"] for frame in map(json.loads, stream) if "instruments" in frame)
    assert [row["last_price"] for row in listed if row["symbol"] == symbol] == ["8.00"]


def test_the_change_counts_from_the_last_trade_before_today(exchange, alice, bob, symbol, monkeypatch):
    times = []
    for price in range(1, 8):
        alice.order("buy", symbol, 1, price)
        times.append(bob.sell(symbol, 1, price).time_ns)

    async def reference(midnight_ns):
        board = Board(Settings(ports={"retransmit": exchange.address("retransmit")[1]}))
        monkeypatch.setattr(board, "midnight_ns", lambda: midnight_ns)
        while not (row := board.rows.get(symbol)) or not row["reference_price"] or row["last_price"] != "7.00":
            await board.refresh(now=True)
        return row["reference_price"]

    found = [asyncio.run(reference(midnight)) for midnight in (0, times[1], times[4], times[6], times[6] + 1)]
    assert found == ["1.00", "1.00", "4.00", "6.00", "7.00"]


def test_candles():
    candles = Candles()
    for second, price in [(58, 5), (59, 7), (59, 4), (57, 6), (180, 9)]:  # the clock may step back
        candles.add(Trade("A", 0, Decimal(price), Decimal("0.1"), "buy", second * 10**9))
    assert json.dumps(candles.rows(60)) == '[[0, "5", "7", "4", "6", "0.4"], [180, "9", "9", "9", "9", "0.1"]]'
    assert [row[0] for row in candles.rows(1, since=59)] == [59, 180]
    for second in range(200, 1000):
        candles.add(Trade("A", 0, Decimal(1), Decimal(1), "buy", second * 10**9))
    assert len(candles.rows(1)) == MAX_CANDLES


def test_cancel_by_client_order_id(alice, symbol):
    kept = alice.order("buy", symbol, 1, "1.00")
    order = alice.order("buy", symbol, 1, "1.00", client_order_id="a/b c")
    path = "/api/orders?client_order_id=a%2Fb+c"
    assert alice.ask("DELETE", "/api/orders?client_order_id=").status == 400  # and is not taken for a cancel of all
    assert alice.ask("DELETE", "/api/orders?client_order_id=null").json["reason"] == "Unknown order"
    assert alice.ask("DELETE", f"{path}&side=buy").json["reason"] == "Invalid order"
    assert alice.ask("DELETE", f"{path}&symbol=BTC/USD").json["cancelled"] == []
    first, repeat = (alice.ask("DELETE", path, headers={"Idempotency-Key": symbol}).json for _ in range(2))
    assert (first["cancelled"], first["order"]["status"], repeat) == ([order["order_id"]], "cancelled", first)
    assert pick(alice.ask("DELETE", path).json, "cancelled", "reason") == ([], "Unknown order")
    assert alice.get("/api/orders").json["orders"] == [kept]


def test_the_day_s_figures_reach_back_beyond_the_chart(exchange, bob, symbol, monkeypatch):
    monkeypatch.setattr("tradex_web.markets.HISTORY_TRADES", 2)
    monkeypatch.setattr("tradex_web.day.PAGE", 2)
    times = []
    for quantity, price in enumerate((9, 1, 7, 3, 5, 4, 6), 1):
        bob.buy(symbol, quantity, price)
        times.append(bob.sell(symbol, quantity, price).time_ns)
    bounds = [times[2], 2**63]  # a day that began with the third trade
    monkeypatch.setattr("tradex_web.day.day_bounds_ns", lambda *_: bounds)
    with serving(exchange) as url:

        def day():
            return Visitor(url).get(f"/api/depth?symbol={symbol}").json["day"]

        wait_for(
            lambda: day() == {"high": "7.00", "low": "3.00", "volume": "25", "complete": True}, "the day's figures"
        )


def test_a_day_runs_from_midnight_to_midnight():
    noon = datetime(2026, 3, 29, 12, tzinfo=ZoneInfo("Europe/Berlin"))  # when the clocks went forward
    start, end = (time_ns // 10**9 for time_ns in day_bounds_ns(noon.tzinfo, int(noon.timestamp()) * 10**9))
    assert (noon.timestamp() - start, end - start) == (11 * 3600, 23 * 3600)

"""Whatever a request gives is used or refused."""

import json

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.support.waiting import wait_for
from tests.web.visitors import Visitor, serving

READS = ["status?", "instruments?", "orders?", "fills?", "positions?"]
READS += [f"{name}?symbol=S0&" for name in ("depth", "trades", "candles")]


def live(url, query=""):
    return connect(url.replace("http", "ws") + "/api/live" + query, proxy=None)


def test_filters_are_applied(exchange, alice, bob, symbol):
    bob.sell(symbol, 5, "2.00")
    ids = {
        "first": alice.order("buy", symbol, 2, "2.00")["order_id"],
        "second": alice.order("buy", symbol, 3, "2.00", client_order_id=f"second {symbol}")["order_id"],
        "cancelled": alice.order("buy", symbol, 1, "1.00", tif="ioc")["order_id"],
        "rejected": alice.order("buy", symbol, 1, "1.001")["order_id"],
        "bid": alice.order("buy", symbol, 1, "1.00")["order_id"],
        "ask": alice.order("sell", symbol, 1, "3.00")["order_id"],
    }
    alice.order("buy", "BTC/USD", 1, "0.01")
    assert alice.ask("PATCH", f"/api/orders/{ids['bid']}", {"price": "1.001"}).json["order"]["status"] == "rejected"
    expected = {
        "orders?": "ask bid",
        "orders?side=SELL": "ask",
        "orders?limit=1": "ask",
        "orders?status=filled": "second first",
        "orders?status=cancelled": "cancelled",
        "orders?status=rejected": "rejected",
        "orders?status=all": "ask bid rejected cancelled second first",
        f"orders?client_order_id=second+{symbol}": "second",
        f"orders?client_order_id=second+{symbol}&status=open": "",
        "fills?": "second first",
        "fills?limit=1": "second",
        "fills?side=sell": "",
        f"fills?order_id={ids['first']}": "first",
    }
    names = {order_id: name for name, order_id in ids.items()}

    def found(visitor, query):
        listed = visitor.get(f"/api/{query}&symbol={symbol}&_=1").json[query.partition("?")[0]]
        return " ".join(names[each["order_id"]] for each in listed)

    assert {query: found(alice, query) for query in expected} == expected
    assert alice.get(f"/api/fills?symbol={symbol}&limit=1").json["total"] == 2
    assert alice.get(f"/api/positions?symbol={symbol}").json == {"positions": {symbol: "5"}}
    assert [row["symbol"] for row in alice.get(f"/api/instruments?symbol={symbol}").json["instruments"]] == [symbol]
    wait_for(lambda: len(alice.get(f"/api/trades?symbol={symbol}").json["trades"]) == 2, "the trades")
    assert [each["quantity"] for each in alice.get(f"/api/trades?symbol={symbol}&limit=1").json["trades"]] == ["3"]
    with serving(exchange) as url:
        late = Visitor(url, exchange.keys["alice"])
        wait_for(lambda: {query: found(late, query) for query in expected} == expected, "the earlier orders")


def test_a_list_says_when_it_may_lack_older_entries(exchange, symbol, monkeypatch):
    monkeypatch.setattr("tradex_web.accounts.RECALLED_REPORTS", 10**9)

    def completeness(kept):
        monkeypatch.setattr("tradex_web.history.MAX_KEPT", kept)
        with serving(exchange) as url:
            bob = Visitor(url, exchange.keys["bob"])
            bob.order("buy", symbol, 1, "1.00")
            bob.order("sell", symbol, 1, "1.00")
            return [bob.get(path).json["complete"] for path in ("/api/fills", "/api/orders?status=filled")]

    assert [completeness(10**6), completeness(1)] == [[True, True], [False, False]]


@pytest.mark.parametrize("route", READS)
def test_a_misspelt_parameter_is_refused_and_a_cache_buster_is_not(alice, route):
    status, cause = alice.get(f"/api/{route}sybmol=S0").refusal
    assert (status, "`sybmol` is not a parameter" in cause) == (400, True)
    assert alice.get(f"/api/{route}_=1&_=2&t=5&nocache=x&1797854400").status == 200
    assert alice.ask("GET", f"/api/{route}", {"symbol": "S1"}).status == 400


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("orders?symbol=S0&symbol=S1", 400, "`symbol` is given more than once"),
        ("orders?_symbol=S0", 400, "takes symbol, side"),
        ("orders?status=done", 400, "`status` must be one of open, filled"),
        ("orders?symbol=s0", 404, "'s0' is not listed"),
        ("orders?client_order_id=", 400, "client_order_id"),
        ("fills?side=hold", 400, "`side` must be one of buy, sell"),
        ("fills?order_id=null", 400, "order_id"),
        ("fills?status=filled", 400, "`status` is not a parameter"),
        ("positions?symbol=null", 404, "not listed"),
        ("instruments?symbol=nothing", 404, "not listed"),
        ("trades?symbol=S0&levels=1", 400, "takes symbol, limit"),
        ("download?status=Reject", 400, "takes run"),
        ("report?limit=1&limit=2", 400, "more than once"),
    ],
)
def test_a_bad_parameter_is_named(alice, path, status, cause):
    refusal = alice.get(f"/api/{path}").refusal
    assert (refusal[0], cause in refusal[1]) == (status, True), refusal


def test_nothing_changes_if_a_part_of_the_request_would_be_passed_over(alice, symbol):
    order = alice.order("buy", symbol, 9, "1.00")
    path = f"/api/orders/{order['order_id']}"
    new = json.dumps({"symbol": symbol, "side": "buy", "quantity": 1, "price": 1})
    for status, cause, *request in [
        (400, "`tif` is not a parameter", "POST", "/api/orders?tif=ioc", new),
        (400, "must be a JSON object", "POST", "/api/orders", f"symbol={symbol}&side=buy"),
        (400, "must be a JSON object", "POST", "/api/orders", new.encode("utf-16")),
        (415, "Content-Encoding", "POST", "/api/orders", new, {"Content-Encoding": "gzip"}),
        (400, "`price` is not a parameter", "PATCH", f"{path}?price=2", {"quantity": 5}),
        (400, "`quantity` is given more than once", "PATCH", path, '{"quantity": 5, "quantit\\u0079": 50}'),
        (400, "`quantity` is not a parameter", "DELETE", f"{path}?quantity=5"),
        (400, "takes no body", "DELETE", path, {"quantity": 5}),
        (400, "`side` is given more than once", "DELETE", "/api/orders?side=sell&side=buy"),
    ]:
        refusal = alice.ask(*request).refusal
        assert (refusal[0], cause in refusal[1]) == (status, True), refusal
    twice = alice.ask("POST", "/api/orders", new[:-1] + ', "quantity": 100}').json
    assert (twice["order"]["reason"], twice["hint"]) == ("Invalid order", "`quantity` is given more than once")
    assert alice.ask("DELETE", "/api/orders?symbol=null").json["cancelled"] == []
    assert alice.get("/api/orders").json["orders"] == [order]
    assert alice.ask("DELETE", f"{path}?_=1", {}).json["order"]["status"] == "cancelled"
    assert alice.ask("POST", "/api/orders", new.encode("utf-8-sig")).json["order"]["status"] == "open"


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ('{"type": "watch", "symbol": "S0", "interval": 5, "levels": 3}', "unknown field `levels`"),
        ('{"type": "watch", "symbol": "S0", "symbol": "S1", "interval": 5}', "`symbol` is given more than once"),
        (json.dumps({"type": "sign_in", "é" * 200: 1}), "unknown field `éé"),
        (b"{}", "must be text"),
    ],
    ids=range(4),
)
def test_the_live_stream_says_why_it_closes(url, message, cause):
    with live(url) as stream:
        stream.send(message)
        with pytest.raises(ConnectionClosed, match=cause):
            list(stream)


def test_the_live_stream_takes_no_query_and_names_a_symbol_that_is_not_listed(url):
    with live(url, "?symbol=S0") as stream, pytest.raises(ConnectionClosed, match="`symbol` is not a parameter"):
        list(stream)
    with live(url, "?_=1") as stream:
        stream.send('{"type": "watch", "symbol": "nothing", "interval": 5}')
        assert next(f["trouble"] for f in map(json.loads, stream) if "trouble" in f) == "'nothing' is not listed"


def test_a_key_may_end_in_a_newline(exchange, url):
    with live(url) as stream:
        stream.send(json.dumps({"type": "sign_in", "key": exchange.keys["bob"] + "\r\n"}))
        assert next(frame["login"] for frame in map(json.loads, stream) if "login" in frame)["account"] == "bob"

"""`/api/stream`, the WebSocket for programs."""

import contextlib
import json
import re

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.control.doors import Dealer, new_account, operator_of
from tests.support.outside import ROOT
from tests.support.waiting import wait_for
from tests.web.visitors import serving
from tradex_web.stream.topics import Retransmitter

TOPICS = ("trades", "depth", "status")


class Stream:
    def __init__(self, socket):
        self.socket = socket

    def send(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def receive(self):
        while (message := json.loads(self.socket.recv(60)))["type"] == "heartbeat":
            pass
        return message

    def take(self, count):
        return [self.receive() for _ in range(count)]

    def ask(self, kind, **fields):
        self.send(kind, **fields)
        return self.receive()


@contextlib.contextmanager
def streaming(url, **options):
    with connect(url.replace("http", "ws") + "/api/stream", proxy=None, **options) as socket:
        yield Stream(socket)


def pick(messages, *names):
    return [tuple(message.get(name) for name in names) for message in messages]


def test_orders_and_their_reports(exchange, url, alice, bob, symbol):
    with streaming(url, additional_headers=alice.headers) as stream:
        login = stream.ask("login", id=0)
        assert pick([login], "account", "session", "id") == [("alice", exchange.segment.session, 0)]
        stream.send("new", id="a", symbol=symbol, side="buy", quantity=10, price="5.00", client_order_id="one")
        stream.send("amend", id=2, client_order_id="one", price=5.01)
        reports = stream.take(2)
        bob.sell(symbol, 4, "5.01")
        alice.order("buy", symbol, 1, "5.001")
        stream.send("cancel", order_id=reports[0]["order_id"])
        stream.send("cancel_all", id="none", symbol=symbol)
        reports += stream.take(4)
    assert pick(reports, "kind", "id", "last", "price") == [
        ("new", "a", True, "5.00"),
        ("amend", 2, True, "5.01"),
        ("fill", None, None, "5.01"),
        ("reject", None, None, "5.001"),
        ("cancel", None, True, "5.01"),
        ("done", "none", True, None),
    ]
    assert [report["seq"] - login["next_seq"] for report in reports] == list(range(6))
    assert alice.get(f"/api/fills?symbol={symbol}").json["fills"][0] | {"type": "report"} == reports[2]


def test_a_burst_is_answered_in_order_and_resumed_from_any_report(exchange, url, symbol):
    _, key = new_account(exchange)
    with streaming(url, max_queue=None) as stream:
        stream.ask("login", key=key)
        for number in range(600):  # more than may be in flight
            stream.send("new", id=number, symbol=symbol, side="buy", quantity=1, price=1, tif="ioc")
        reports = stream.take(600)
    assert pick(reports, "id", "seq") == [(number, number + 1) for number in range(600)]
    with streaming(url) as stream:
        assert stream.ask("login", key=key, session=exchange.segment.session, next_seq=401)["next_seq"] == 401
        assert pick(stream.take(200), "seq", "order_id") == pick(reports[400:], "seq", "order_id")


def test_cancel_on_disconnect_and_a_key_that_is_revoked(exchange, url, symbol):
    name, key = new_account(exchange)
    with streaming(url) as watcher:
        watcher.ask("login", key=key)
        with streaming(url) as stream:
            stream.ask("login", key=key, cancel_on_disconnect=True)
            stream.ask("new", symbol=symbol, side="buy", quantity=1, price=1)
        assert pick(watcher.take(2), "kind") == [("new",), ("cancel",)]
        operator_of(exchange).ask("revoke_key", account=name)
        with pytest.raises(ConnectionClosed, match="key was changed"):
            watcher.receive()


def test_market_data_is_the_feed_s_whether_live_or_resumed(exchange, url, alice, bob, symbol, monkeypatch):
    bob.sell(symbol, 9, "2.00")
    with streaming(url) as stream:
        snapshots = {}
        for topic in TOPICS:
            answer = stream.ask("subscribe", topic=topic, symbol=symbol)
            snapshots[topic] = stream.receive()
            assert answer["next_seq"] == snapshots[topic]["seq"] + 1
        alice.order("buy", symbol, 2, "2.00")
        operator_of(exchange).ask("auction", symbol=symbol)
        alice.order("buy", symbol, 3, "2.00")
        operator_of(exchange).ask("open", symbol=symbol)
        with Dealer(exchange.endpoints["retransmit"]) as retransmitter:
            live = []
            while not any(each.get("phase") == "open" for each in live) or len(live) < 9:
                live.append(stream.receive())
            for topic in TOPICS:
                heard = [each for each in live if each["type"] == topic]
                question = {"topic": f"{topic}:{symbol}:", "from": snapshots[topic]["seq"] + 1}
                while len(sent := retransmitter.ask("retransmit", **question)["messages"]) < len(heard):
                    pass
                assert heard == [each | {"type": topic} for each in sent] != []
        assert stream.ask("unsubscribe", topic="trades", symbol=symbol)["type"] == "unsubscribe"
        alice.order("buy", symbol, 1, "2.00")
        assert stream.receive()["type"] == "depth"
        assert stream.ask("unsubscribe", topic="trades", symbol=symbol)["type"] == "error"
    assert snapshots["depth"]["asks"] == [["2.00", "9", 1]]

    monkeypatch.setattr("tradex_web.markets.RECENT_UPDATES", 2)  # so that a burst laps the subscription
    with serving(exchange) as other, streaming(other) as stream:
        stream.ask("subscribe", topic="trades", symbol=symbol, session=exchange.segment.session, next_seq=2)
        bob.place_many([{"symbol": symbol, "side": side, "quantity": 1, "price": 1} for side in ("buy", "sell") * 50])
        assert pick(stream.take(52), "seq") == [(seq,) for seq in range(2, 54)]


def test_a_stream_outlasts_the_gateway_and_the_feed(exchange, url, alice, bob, symbol):
    with streaming(url) as stream:
        stream.ask("login", key=exchange.keys["alice"])
        stream.ask("subscribe", topic="trades", symbol=symbol)
        alice.order("buy", symbol, 2, "1.00")
        assert pick(stream.take(2), "type") == [("snapshot",), ("report",)]
        exchange.kill("feed", wait=False)
        exchange.kill("gateway")
        bob.sell(symbol, 2, "1.00")
        assert sorted(pick(stream.take(2), "type", "quantity")) == [("report", "2"), ("trades", "2")]


def test_a_refusal_names_its_cause_and_leaves_the_stream_open(exchange, url, monkeypatch):
    key = exchange.keys["bob"]
    trades = {"topic": "trades", "symbol": "BTC/USD"}
    with streaming(url) as stream:
        for kind, fields, status, cause in [
            ("cancel_all", {}, 401, "Log in first"),
            ("login", {}, 401, "Authorization"),
            ("login", {"key": operator_of(exchange).key}, 401, "Key refused"),
            ("login", {"key": key, "session": "OTHER"}, 410, "new session"),
            ("login", {"key": key, "nextseq": 1}, 400, "unknown field `nextseq`"),
            ("watch", {}, 400, "'watch'"),
            ("subscribe", trades | {"topic": "quotes"}, 400, "topic"),
            ("subscribe", trades | {"symbol": "nothing"}, 404, "not listed"),
            ("subscribe", trades | {"session": "OTHER"}, 410, "new session"),
            ("subscribe", trades | {"next_seq": 10**9}, 400, "last message is"),
        ]:
            refusal = stream.ask(kind, id=kind, **fields)
            assert (refusal["status"], refusal["id"], cause in refusal["error"]) == (status, kind, True), refusal
        assert stream.ask("login", key=key)["type"] == "login"
        assert "already" in stream.ask("login", key=key)["error"]
        assert "expire_time" in stream.ask("new", symbol="S0", side="buy", expire_time="soon")["error"]
        for message, cause in [(b"{}", "text"), ("[", "Cannot read"), ('{"type":"cancel_all","id":1,"id":2}', "once")]:
            stream.socket.send(message)
            assert cause in stream.receive()["error"]

    monkeypatch.setattr("tradex_web.stream.connection.MAX_STREAMS", 1)
    monkeypatch.setattr("tradex_web.stream.connection.MAX_SUBSCRIPTIONS", 0)
    with serving(exchange) as other, streaming(other) as stream:
        assert stream.ask("subscribe", **trades)["status"] == 429
        with streaming(other) as second, pytest.raises(ConnectionClosed, match="limit of 1 streams"):
            second.receive()


def test_the_manual_s_example(exchange, url, symbol, capsys):
    [example] = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "stream.md").read_text(), re.DOTALL)
    for old, new in [("ws://127.0.0.1:7007", url.replace("http", "ws")), ("demo:alice", exchange.keys["alice"])]:
        example = example.replace(old, new)
    exec(example.replace("AAPL", symbol).replace('/api/stream"', '/api/stream", proxy=None'), {})
    assert "'status': 'open'" in capsys.readouterr().out


def test_messages_that_retention_has_removed_come_as_a_gap_and_a_snapshot(exchange, bob, symbol, monkeypatch):
    bob.buy(symbol, 1, "1.00")
    bob.buy(symbol, 2, "1.00")
    call = Retransmitter.call

    def without_the_first(archive, request):
        return {"error": "removed", "first_held": 2, "last": 2} if request.get("from") == 1 else call(archive, request)

    monkeypatch.setattr(Retransmitter, "call", without_the_first)
    with Dealer(exchange.endpoints["retransmit"]) as retransmitter:
        wait_for(lambda: retransmitter.ask("snapshot", topic=f"depth:{symbol}:")["seq"] == 2, "the retransmitter")
    with serving(exchange) as url, streaming(url) as stream:
        stream.ask("subscribe", topic="depth", symbol=symbol, next_seq=1)
        messages = stream.take(2)
        bob.buy(symbol, 4, "1.00")
        messages += stream.take(1)
    assert pick(messages, "type", "last", "seq") == [("gap", 2, None), ("snapshot", None, 2), ("depth", None, 3)]


def test_a_journal_that_cannot_be_read_for_a_moment_makes_no_gap(exchange, bob, symbol, monkeypatch):
    bob.buy(symbol, 1, "1.00")
    call, failures = Retransmitter.call, [{"error": "cannot read the journal"}]

    def failing_once(retransmitter, request):
        return failures.pop() if failures and request.get("from") == 1 else call(retransmitter, request)

    monkeypatch.setattr(Retransmitter, "call", failing_once)
    with Dealer(exchange.endpoints["retransmit"]) as retransmitter:
        wait_for(lambda: retransmitter.ask("snapshot", topic=f"depth:{symbol}:")["seq"] == 1, "the retransmitter")
    with serving(exchange) as url, streaming(url) as stream:
        stream.ask("subscribe", topic="depth", symbol=symbol, next_seq=1)
        assert (pick(stream.take(1), "type", "seq"), failures) == ([("depth", 1)], [])

import json
import socket
import time

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.web.visitors import HEADER, Visitor, serving
from tradex_core.errors import InputError
from tradex_core.runtime.settings import Settings, load_settings
from tradex_core.runtime.throttle import FIRST_DELAY_S
from tradex_web.guard import is_local

WRONG_KEY = "WrongKeyWrongKey"
ORDERS = HEADER + b"a,Rose,1,10,1.00\n"


@pytest.fixture(scope="module")
def demo(exchange):
    with serving(exchange, demo=True) as url:
        yield url


def live_url(url):
    return url.replace("http", "ws") + "/api/live"


@pytest.mark.parametrize(
    "route",
    ["GET orders", "POST orders", "DELETE orders", "PATCH orders/1", "DELETE orders/1", "GET fills", "GET positions"],
)
def test_an_account_needs_its_key(visitor, route):
    method, path = route.split()
    answer = visitor.ask(method, f"/api/{path}")
    assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_wrong_keys_wait_ever_longer_and_stay_out_of_the_log(exchange, url, alice):
    operator_key = json.loads(exchange.directory.keys_file.read_text())["operator"]
    started = time.monotonic()
    for key in (WRONG_KEY, operator_key, "demo:alice"):
        assert Visitor(url, key).get("/api/orders").refusal == (401, "Key refused")
    assert time.monotonic() - started >= (1 + 2 + 4) * FIRST_DELAY_S
    assert alice.get("/api/orders").status == 200
    assert "wrong key" in exchange.log
    assert not [key for key in (WRONG_KEY, operator_key, *exchange.keys.values()) if key in exchange.log]


def test_the_demo_signs_in_without_giving_a_key_away(exchange, demo):
    status = Visitor(demo).get("/api/status")
    assert (status.json["demo_accounts"], status.json["files_need_key"]) == (["alice", "bob"], False)
    assert exchange.keys["alice"].encode() not in status.body
    assert Visitor(demo, "demo:bob").get("/api/orders").status == 200
    assert Visitor(demo, "demo:operator").get("/api/orders").status == 401


@pytest.mark.parametrize(
    "header", [{"X_Forwarded_For": "127.0.0.1"}, {"Forwarded": "for=_a"}, {"Via": "1.1 a"}, {"Host": "192.0.2.7"}]
)
def test_a_request_through_a_proxy_is_not_local(exchange, demo, header):
    assert Visitor(demo, **header).get("/api/status").json["demo_accounts"] == []
    assert Visitor(demo, "demo:alice", **header).get("/api/orders").status == 401
    assert Visitor(demo, **header).upload(ORDERS).status == 401
    assert Visitor(demo, exchange.keys["bob"], **header).upload(ORDERS).status == 200


def test_nor_is_one_in_http_1_0(exchange):
    with socket.create_connection(exchange.address("web")) as connection, connection.makefile("rb") as answer:
        connection.sendall(b"GET /api/status HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n")
        assert b'"files_need_key":true' in answer.read()


@pytest.mark.parametrize(
    ("settings", "peer", "host", "local"),
    [
        ({}, "127.0.0.1", "localhost:7007", True),
        ({"host": "::1"}, "::1", "[::1]:7007", True),
        ({"host": "0.0.0.0"}, "127.0.0.1", "localhost:7007", False),  # a sidecar, or a forwarded port
        ({"web_hosts": ["trade.example"]}, "127.0.0.1", "localhost:7007", False),
        ({}, "192.0.2.7", "localhost:7007", False),
        ({}, "127.0.0.1", "localhost.example", False),
    ],
)
def test_who_is_local(settings, peer, host, local):
    scope = {"client": (peer, 1), "headers": [(b"host", host.encode())], "http_version": "1.1"}
    assert is_local(scope, Settings(**settings)) is local


def test_host_names_must_be_listed(exchange, url):
    assert Visitor(url, Host="trade.example").get("/").refusal[1].startswith("The host name trade.example is not")
    with serving(exchange, web_hosts=["Trade.example", "*.desk.example"]) as other:
        hosts = {"trade.example:8443": 200, "a.desk.example": 200, "localhost": 200, "[::1]:80": 200}
        hosts |= {"desk.example": 403, "trade.example.other": 403, "trade.example@other": 400, "": 400}
        assert {host: Visitor(other, Host=host).get("/").status for host in hosts} == hosts
        origins = {"https://trade.example": 200, "https://a.desk.example": 403}  # a proxy has rewritten Host
        assert {origin: Visitor(other, Origin=origin).get("/api/status").status for origin in origins} == origins


def test_a_listed_host_has_no_scheme():
    with pytest.raises(InputError, match="web_hosts"):
        load_settings(web_hosts=["https://trade.example"])


@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:1", "null", ""])
def test_other_origins_are_refused(url, origin):
    assert Visitor(url, Origin=origin).upload(ORDERS).status == 403
    with pytest.raises(InvalidStatus, match="403"):
        connect(live_url(url), additional_headers={"Origin": origin}, proxy=None)
    assert Visitor(url, Origin=url).upload(ORDERS).status == 200


@pytest.mark.parametrize("path", ["/", "/files", "/static/js/main.js", "/api/status", "/nowhere"])
def test_every_answer_has_the_policy(visitor, path):
    policy = visitor.get(path).headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert "frame-ancestors 'none'" in policy


@pytest.mark.parametrize(
    ("message", "code"),
    [("{", 1008), (b"\0", 1008), ('{"type": "watch", "symbol": "S0", "interval": 7}', 1008), (" " * 5000, 1009)],
)
def test_a_bad_message_ends_the_live_stream(url, message, code):
    with connect(live_url(url), proxy=None) as stream:
        stream.send(message)
        with pytest.raises(ConnectionClosed) as closed:
            list(stream)
    assert closed.value.rcvd.code == code


def test_viewers_are_limited(demo, monkeypatch):
    monkeypatch.setattr("tradex_web.live.MAX_VIEWERS", 1)
    with connect(live_url(demo), proxy=None) as first, connect(live_url(demo), proxy=None) as second:
        assert "terms" in json.loads(first.recv())
        with pytest.raises(ConnectionClosed, match="The limit of 1 open pages"):
            second.recv()


def test_a_connection_that_sends_no_request_is_closed_and_a_live_one_is_not(demo, monkeypatch):
    monkeypatch.setattr("tradex_web.service.REQUEST_TIMEOUT_S", 0.5)
    address = "127.0.0.1", int(demo.rpartition(":")[2])
    with connect(live_url(demo), proxy=None) as stream, socket.create_connection(address) as stalled:
        stalled.sendall(b"GET / HT")
        assert stalled.recv(1) == b""
        assert stream.ping().wait(30)

import asyncio
import contextlib
import os
import secrets
import signal
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.exceptions import HTTPException

from tests.support.waiting import freeze, wait_for
from tests.web.visitors import Visitor, serving
from tradex_core.trading.requests import cancel_request, new_request
from tradex_core.wire.codec import encode_requests
from tradex_core.wire.soup import login_packet
from tradex_web import request_store
from tradex_web.request_store import STORE_FILE, RequestStore, SentRequest

SENT = SentRequest(b"fingerprint", "SESSION", 2**64 - 1, 1, 1)


@pytest.fixture
def key():
    return secrets.token_hex(8)


def place(visitor, symbol, key, quantity=7):
    order = {"symbol": symbol, "side": "buy", "quantity": quantity, "price": "1.00"}
    return visitor.ask("POST", "/api/orders", order, {"Idempotency-Key": key})


def open_quantities(exchange):
    with exchange.client("alice") as client:
        return sorted(order.quantity for order in client.open_orders())


def stored(exchange, key):
    return asyncio.run(RequestStore(exchange.data).find("alice", key))


@contextlib.contextmanager
def paused(exchange, service):
    pid = exchange.pids()[service]
    freeze(pid)
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def test_a_repeated_order_trades_once_and_gets_the_first_answer(alice, bob, symbol, key):
    bob.sell(symbol, 3, "1.00")
    first = place(alice, symbol, key)
    bob.sell(symbol, 20, "1.00")
    reordered = f'{{"price": 1, "quantity": "7", "side": "buy", "symbol": "{symbol}"}}'
    repeats = [
        place(alice, symbol, key),
        alice.ask("POST", "/api/orders", reordered, {"X-Idempotency-Key": f'"{key}"'}),
    ]
    assert [repeat.body for repeat in repeats] == [first.body] * 2
    assert first.json["order"]["filled"] == "3"
    assert place(alice, symbol, key + "2").json["order"]["status"] == "filled"
    assert alice.get("/api/positions").json["positions"][symbol] == "14"


def test_amends_and_cancels_are_carried_out_once(exchange, alice, symbol, key):
    path = f"/api/orders/{alice.order('buy', symbol, 9, '1.00')['order_id']}"
    steps = [("PATCH", path, {"quantity": 8}), ("DELETE", path, None), *[("DELETE", "/api/orders", None)] * 2]

    def answers():
        return [alice.ask(*step, {"Idempotency-Key": f"{key}-{at}"}).json for at, step in enumerate(steps)]

    alice.order("buy", symbol, 1, "1.00")
    first = answers()
    assert [first[1]["order"]["status"], len(first[2]["cancelled"]), first[3]["cancelled"]] == ["cancelled", 1, []]
    alice.order("buy", symbol, 2, "1.00")
    assert answers() == first
    assert open_quantities(exchange) == [2]


def test_a_key_is_for_one_request_of_one_account(exchange, url, alice, symbol, key):
    first = place(alice, symbol, key).json["order"]
    assert place(alice, symbol, key, quantity=8).status == 422
    assert alice.ask("DELETE", "/api/orders", None, {"Idempotency-Key": key}).status == 422
    assert place(Visitor(url, exchange.keys["bob"]), symbol, key).json["order"]["order_id"] > first["order_id"]
    assert open_quantities(exchange) == [7]


def test_a_request_that_is_refused_does_not_use_its_key_up(exchange, alice, symbol, key):
    assert alice.ask("POST", "/api/orders", "{", {"Idempotency-Key": key}).status == 400
    assert [place(alice, symbol, bad).status for bad in ("", '""', "é", "k" * 256)] == [400] * 4
    assert alice.ask("DELETE", "/api/orders", None, {"Idempotency-Key": "a", "X-Idempotency-Key": "b"}).status == 400
    assert [place(alice, symbol, good).status for good in (key, key.ljust(255, "k"))] == [200, 200]


def test_repeats_of_requests_in_flight_wait_for_their_answers(exchange, alice, symbol, key):
    with ThreadPoolExecutor(12) as pool:
        with paused(exchange, "matcher-0"):
            asked = [pool.submit(place, alice, symbol, f"{key}-{at % 3}", 1 + at % 3) for at in range(12)]
            wait_for(lambda: all(stored(exchange, f"{key}-{at}") for at in range(3)), "the first requests")
        answers = [each.result() for each in asked]
    assert [answer.json["order"]["quantity"] for answer in answers] == ["1", "2", "3"] * 4
    assert len({answer.body for answer in answers}) == 3
    assert open_quantities(exchange) == [1, 2, 3]
    assert len({stored(exchange, f"{key}-{at}").sender for at in range(3)}) == 1


def test_a_repeat_after_a_time_out_gets_the_answer(exchange, alice, symbol, key, monkeypatch):
    with serving(exchange) as url:
        visitor = Visitor(url, exchange.keys["alice"])
        visitor.get("/api/orders")
        with paused(exchange, "matcher-0"), monkeypatch.context() as patch:
            patch.setattr("tradex_web.accounts.ANSWER_TIMEOUT_S", 0.1)
            assert [place(visitor, symbol, key).status for _ in range(2)] == [504, 504]
        assert place(visitor, symbol, key).json["order"]["status"] == "open"
    assert open_quantities(exchange) == [7]


def test_keys_outlast_a_kill_of_the_web_service(exchange, alice, symbol, key):
    answered = place(alice, symbol, f"{key}-answered", 1)
    with ThreadPoolExecutor() as pool, paused(exchange, "matcher-0"):
        lost = pool.submit(place, alice, symbol, key, 2)
        wait_for(lambda: stored(exchange, key), "the request")
        exchange.kill("web")
        assert isinstance(lost.exception(), OSError)
    assert place(alice, symbol, f"{key}-answered", 1).body == answered.body
    assert place(alice, symbol, key, 2).body == place(alice, symbol, key, 2).body
    assert open_quantities(exchange) == [1, 2]


def test_requests_that_were_stored_but_never_sent_are_carried_out_in_any_order(exchange, alice, symbol, key):
    """As a kill between the two leaves them. Once the second is in, the OMS would drop the first for its number."""
    store = RequestStore(exchange.data)
    sender = secrets.randbits(63) + 1
    for number in (1, 2):
        place(alice, symbol, f"{key}-model-{number}", number)
        sent = stored(exchange, f"{key}-model-{number}")
        unsent = SentRequest(sent.fingerprint, sent.session, sender, number, sent.first_seq)
        asyncio.run(store.save("alice", f"{key}-{number}", unsent))
    alice.ask("DELETE", "/api/orders")
    answers = [place(alice, symbol, f"{key}-{number}", number).json for number in (2, 1, 2, 1)]
    assert answers[:2] == answers[2:]
    assert open_quantities(exchange) == [1, 2]


def test_a_repeat_is_known_after_the_oms_has_forgotten_its_sender(exchange, alice, symbol, key):
    first = place(alice, symbol, key)
    never_placed = bytes(cancel_request(order_id=2**60))
    others = b"".join(encode_requests(never_placed, sender, 1, 0) for sender in range(1, 1025))
    last = bytes(new_request("buy", symbol, 1, "1.00"))
    with socket.create_connection(exchange.address("orders")) as connection:
        connection.sendall(login_packet(exchange.keys["alice"], "", 0) + others + encode_requests(last, 1025, 1, 0))
        wait_for(lambda: connection.recv(1 << 20) and alice.get("/api/orders").json["total"] == 2, "the other senders")
    assert place(alice, symbol, key).body == first.body
    assert open_quantities(exchange) == [1, 7]


def test_a_key_of_another_session_is_refused(exchange, alice, symbol, key):
    place(alice, symbol, key)
    sent = stored(exchange, key)
    sent.session = "BEFORE0000"
    asyncio.run(RequestStore(exchange.data).save("alice", key, sent))
    assert place(alice, symbol, key).status == 410
    assert open_quantities(exchange) == [7]


def test_the_store_keeps_each_account_s_newest_keys_for_a_time(tmp_path, monkeypatch):
    store = RequestStore(tmp_path)
    monkeypatch.setattr(request_store, "MAX_KEPT", 2)
    names = [("bob", "a"), ("alice", "a"), ("alice", "b"), ("alice", "c")]
    for name in names:
        asyncio.run(store.save(*name, SENT))
    assert [asyncio.run(store.find(*name)) for name in names] == [SENT, None, SENT, SENT]
    assert {file.stat().st_mode & 0o777 for file in store.path.parent.iterdir()} == {0o600}
    monkeypatch.setattr(request_store, "KEPT_S", 0)
    assert asyncio.run(store.find("bob", "a")) is None
    asyncio.run(store.save("bob", "b", SENT))
    with contextlib.closing(sqlite3.connect(store.path)) as database:
        assert database.execute("SELECT count(*) FROM requests").fetchone() == (0,)


def test_a_damaged_store_is_named(tmp_path):
    (tmp_path / "web").mkdir()
    (tmp_path / STORE_FILE).write_text("no database" * 100)
    with pytest.raises(HTTPException, match=r"507: Cannot use web/requests\.db .* not a database\. Nothing was sent"):
        asyncio.run(RequestStore(tmp_path).find("alice", "a"))

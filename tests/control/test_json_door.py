"""The JSON order door of a real exchange."""

import csv
import os
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack
from decimal import Decimal

import pytest
import zmq

from tests.control.doors import Dealer, new_account, new_symbol, operator_of
from tests.support.live import LiveExchange
from tests.support.outside import ROOT
from tests.support.waiting import freeze, wait_for
from tradex_core.telemetry.layout import Count
from tradex_core.wire.zeromq import connect

CASES = tomllib.loads((ROOT / "tests" / "cases" / "rules.toml").read_text())["case"]
CASES = [case for case in CASES if "clock" not in case]  # a live exchange keeps its own time
FIELDS = {"ClientOrderID": "client_order_id", "Side": "side", "Quantity": "quantity", "Price": "price"}
FIELDS |= {"TimeInForce": "tif", "StopPrice": "stop_price", "DisplayQuantity": "display_quantity"}
FIELDS |= {"PostOnly": "post_only", "SelfTrade": "self_trade", "Trail": "trail"}
BUY = {"side": "buy", "quantity": "1", "price": "1"}


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    settings = {"stall_timeout_s": 2, "max_account_connections": 4, "login_timeout_s": 60, "ring_records": 4096}
    with LiveExchange(tmp_path_factory.mktemp("door"), **settings) as running:
        yield running


@pytest.fixture
def dial(exchange):
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(Dealer(exchange.endpoints["orders_zmq"], **options))


@pytest.fixture(scope="module")
def idlers(exchange):
    """Made first and looked at last, so that the other tests fill the 15 seconds that these must be silent."""
    key, symbol, address = new_account(exchange)[1], new_symbol(exchange), exchange.endpoints["orders_zmq"]
    with Dealer(address) as plain, Dealer(address) as promising:
        promising.log_in(key, heartbeats=True, cancel_on_disconnect=True).answer("new", symbol=symbol, **BUY)
        yield plain.log_in(key), promising, time.monotonic()


@pytest.fixture
def key(exchange, idlers):
    return new_account(exchange)[1]


@pytest.fixture
def symbol(exchange):
    return new_symbol(exchange)


def test_an_order_and_its_reports(dial, key, symbol, exchange):
    buyer, seller = dial().log_in(key), dial().log_in(new_account(exchange)[1])
    assert buyer.login == {"type": "login", "session": exchange.segment.session, "next_seq": 1}
    new = buyer.ask("new", client_order_id="a1", symbol=symbol, side="buy", quantity="100", price="12.30")
    assert new | {"order_id": 0, "time_ns": 0} == {
        "type": "report",
        "seq": 1,
        "kind": "new",
        "status": "open",
        "order_id": 0,
        "client_order_id": "a1",
        "symbol": symbol,
        "side": "buy",
        "quantity": "100",
        "price": "12.30",
        "stop_price": None,
        "tif": "gtc",
        "display_quantity": None,
        "filled": "0",
        "remaining": "100",
        "last_quantity": "0",
        "last_price": None,
        "trade_id": None,
        "aggressor": False,
        "reason": "",
        "request": "new",
        "time_ns": 0,
        "number": None,
        "last": True,
    }
    assert seller.ask("cancel", order_id=new["order_id"])["reason"] == "Unknown order"
    assert seller.ask("new", symbol=symbol, side="sell", quantity=40, price="market")["aggressor"]
    fill = buyer.receive()
    assert (fill["seq"], fill["last_quantity"], fill["last_price"], fill["last"]) == (2, "40", "12.30", False)
    assert buyer.ask("amend", order_id=new["order_id"], quantity="80")["remaining"] == "40"
    assert [(order["client_order_id"], order["filled"]) for order in buyer.statement("open_orders")] == [("a1", "40")]
    assert seller.statement("open_orders") == []
    assert seller.statement("positions") == [{"symbol": symbol, "quantity": "-40"}]
    assert [report["status"] for report in buyer.answer("cancel_all", side="sell")] == ["done"]
    assert buyer.answer("cancel_all", symbol=symbol)[0]["status"] == "cancelled"
    assert buyer.ask("logout") == {"type": "logout"}
    assert buyer.ask("positions") == {"error": "Not logged in", "logged_in": False}


def test_the_example_in_the_docs(exchange):
    example = (ROOT / "docs" / "orders-zmq.md").read_text().split("```")[1].removeprefix("python")
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=exchange.data.parent, text=True, timeout=60)
    assert printed.endswith("\nopen\n")


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_the_worked_examples(exchange, dial, case):
    symbol, rows = new_symbol(exchange, **case["instrument"]), list(csv.DictReader(case["orders"].splitlines()))
    accounts = {row.get("Account") or "" for row in rows}
    dealers = {name: dial().log_in(new_account(exchange)[1], allow_repeats=True) for name in accounts}
    reports = []
    for row in rows:
        action, fields = row.get("Action") or "new", {FIELDS[name]: row[name] for name in FIELDS if row.get(name)}
        if action in ("new", "amend", "cancel"):
            fields |= {"post_only": True} if fields.pop("post_only", "") else {}
            fields |= {"price": "market"} if row.get("Type") in ("market", "stop") else {}
            fields = {name: value for name, value in fields.items() if name != "side" or action == "new"}
            reports += dealers[row.get("Account") or ""].answer(action, symbol=symbol, **fields)
        else:
            operator_of(exchange).ask(action, symbol=symbol)
    assert not [report for report in reports if "error" in report]
    assert [report["client_order_id"] for report in reports if report["status"] == "rejected"] == case["rejected"]
    for dealer in dealers.values():
        reports += dealer.answer("cancel", client_order_id="nothing")  # and so every report before that
    fills = sorted((each for each in reports if each["kind"] == "fill"), key=lambda f: (f["trade_id"], f["side"]))
    assert case["trades"] == [
        [Decimal(buy["last_price"]), int(buy["last_quantity"]), buy["client_order_id"], sell["client_order_id"]]
        for buy, sell in zip(fills[::2], fills[1::2], strict=True)
    ]
    orders = [order for dealer in dealers.values() for order in dealer.statement("open_orders")]
    orders = [order for order in orders if order["tif"] not in ("opg", "cls")]  # which wait unseen
    book = {(o["client_order_id"], Decimal(o["price"]), int(o["remaining"])) for o in orders if not o["stop_price"]}
    assert book == {(name, price, shown + hidden) for _, price, name, shown, hidden in case["book"]}


def test_numbers_are_never_rounded(exchange, dial, key):
    symbol, dealer = new_symbol(exchange, tick_size="0.0003"), dial().log_in(key)
    for text, price in [
        ("299999999999.9997", "299999999999.9997"),
        ("3e-4", "0.0003"),
        ("0.30000000000000001", None),  # as a float it is 0.3, which is on the tick
        ("1e999999999999999999999", None),
        ("9" * 400, None),
        ("true", None),
        ("[3]", None),
        ("null", None),
    ]:
        dealer.socket.send_string(f'{{"type":"new","symbol":"{symbol}","side":"buy","quantity":1.0,"price":{text}}}')
        report = dealer.receive()
        assert (report["price"] == price) if price else (report["reason"] == "Invalid price"), (text, report)


def test_bad_messages_are_refused_and_the_session_goes_on(dial, key, symbol):
    dealer = dial().log_in(key)
    for frames, cause in [
        ([b""], "truncated"),
        ([b"\xff{}"], "malformed"),
        ([b'{"type":"new","symbol":"\xff"}'], "Bad request"),
        ([b'{"type":"new","symbol":"\\ud800"}'], "Bad request"),
        ([b'{"type":"new","price":' + b"[" * 3000], "Bad request"),
        ([b"[]"], "Expected `object`"),
        ([b'{"type":"buy"}'], "Invalid value 'buy'"),
        ([b'{"type":"cancel"}'], "needs `order_id` or `client_order_id`"),
        ([b'{"type":"cancel_all","symbol":null}'], "Expected `str`"),
        ([b'{"type":"cancel_all","number":1}'], "needs a login with a `sender`"),
        ([b'{"type":"login","key":"x"}'], "already sent a login"),
        ([b"", b'{"type":"heartbeat"}'], "one frame"),
    ]:
        dealer.socket.send_multipart(frames)
        refusal = dealer.receive()
        assert cause in refusal["error"] and refusal["logged_in"], (frames, refusal)
    misspelt = dealer.ask("new", client_order_id="x", symbol=symbol, postonly=True, **BUY)
    assert "unknown field `postonly`" in misspelt["error"] and misspelt["client_order_id"] == "x"
    for change, reason in [
        ({"symbol": "X" * 17}, "Invalid instrument"),
        ({"side": "short"}, "Invalid side"),
        ({"quantity": "1.5"}, "Invalid size"),
        ({"tif": "week"}, "Invalid order"),
        ({"client_order_id": "é" * 33}, "Invalid order"),
        ({"client_order_id": "twice"}, ""),
        ({"client_order_id": "twice"}, "Duplicate client order ID"),
    ]:
        assert dealer.ask("new", **{"symbol": symbol, **BUY, **change})["reason"] == reason


def test_logins_that_are_refused(dial, key, symbol):
    dealer = dial()
    for wrong in ("A" * 16, "", key + "é"):
        dealer.send("login", key=wrong)
        assert dealer.receive() == {"error": "Key refused", "logged_in": False}
    assert "That session is over" in dealer.ask("login", key=key, session="0123456789")["error"]
    assert "`session`" in dealer.ask("login", key=key, session="ORDERS")["error"]
    assert dealer.ask("new", symbol=symbol, **BUY)["error"] == "Not logged in"
    held = [dial().log_in(key) for _ in range(4)]
    assert dealer.ask("login", key=key)["error"] == "Too many connections"
    held[0].ask("logout")
    assert dealer.log_in(key).login["next_seq"] == 1


def test_a_newcomer_with_a_leavers_identity_is_nobody(dial, key, symbol):
    watcher = dial().log_in(key)
    with dial(routing_id=b"desk-7").log_in(key, cancel_on_disconnect=True) as leaver:
        leaver.answer("new", symbol=symbol, **BUY)
    assert watcher.until(lambda report: report["kind"] == "cancel")[-1]["reason"] == "Cancelled on disconnect"
    assert dial(routing_id=b"desk-7").ask("new", symbol=symbol, **BUY)["error"] == "Not logged in"


def test_what_is_sent_just_before_closing_is_carried_out(dial, key, symbol):
    """Without a logout only the start of a burst is sure, and numbers let the client send it all again."""

    def send_burst(dealer):
        for number in range(250):
            dealer.send("new", number=number + 1, client_order_id=str(number), symbol=symbol, **BUY)

    watcher = dial().log_in(key)
    with dial(linger=60_000).log_in(key, sender="hasty") as hasty:
        send_burst(hasty)
        first = watcher.receive()
    with dial() as again:
        again.send("login", key=key, sender="hasty", next_seq=1)
        send_burst(again)
        again.send("logout")
        again.until(lambda message: message == {"type": "logout"})
    reports = [first, *(watcher.receive() for _ in range(249))]
    assert [report["client_order_id"] for report in reports] == [str(number) for number in range(250)]
    pages = watcher.answer("open_orders")
    assert [(len(page["open_orders"]), page["seq"]) for page in pages] == [(100, 250), (100, 250), (50, 250)]


def test_a_long_burst_is_carried_out_once_its_logout_is_answered(dial, key, symbol):
    watcher = dial(rcvhwm=0).log_in(key)
    with dial(rcvhwm=0) as leaver:
        leaver.send("login", key=key)
        for number in range(2000):
            leaver.send("new", client_order_id=str(number), symbol=symbol, tif="ioc", **BUY)
        leaver.send("logout")
        leaver.until(lambda message: message == {"type": "logout"})
    assert [watcher.receive()["client_order_id"] for _ in range(2000)] == [str(number) for number in range(2000)]


def test_a_client_that_stops_reading_is_dropped_alone_and_resumes(exchange, dial, key, symbol):
    sleeper = dial(rcvhwm=1, rcvbuf=4096).log_in(key)
    worker, counts, total = dial().log_in(key), exchange.meter("gateway").counts, 6000
    dropped = counts[Count.CONNECTIONS_DROPPED]
    for batch in range(0, total, 500):
        for _ in range(500):
            worker.send("new", symbol=symbol, tif="ioc", **BUY)
        assert [worker.receive()["seq"] for _ in range(500)] == list(range(batch + 1, batch + 501))
    wait_for(lambda: counts[Count.CONNECTIONS_DROPPED] > dropped, "the drop")
    *reports, notice = sleeper.until(lambda message: "error" in message)
    assert notice == {"error": "You stopped reading. Log in again to resume", "logged_in": False}
    assert len(reports) < total
    sleeper.log_in(key, session=sleeper.login["session"], next_seq=len(reports) + 1)
    reports += sleeper.until(lambda report: report["seq"] == total)
    assert [report["seq"] for report in reports] == list(range(1, total + 1))


def test_a_steady_slow_reader_stays(exchange, dial, key, symbol):
    worker, total = dial(rcvhwm=0).log_in(key), 6000
    for _ in range(total):
        worker.send("new", symbol=symbol, tif="ioc", **BUY)
    worker.until(lambda report: report["seq"] == total)
    reader, reports = dial(rcvbuf=65536).log_in(key, next_seq=1), []
    for _ in range(200):  # 50 a second, for twice the stall timeout
        reports.append(reader.receive())
        time.sleep(0.02)
    reports += reader.until(lambda message: message.get("seq", total) == total)
    assert [report.get("seq") for report in reports] == list(range(1, total + 1))


def test_find_order_follows_the_requests_before_it(exchange, dial, key, symbol):
    dealer = dial(rcvhwm=0)
    dealer.send("login", key=key)
    for number in range(1000):
        dealer.send("new", client_order_id=str(number), symbol=symbol, tif="ioc", **BUY)
    dealer.send("find_order", client_order_id="999", number=7)
    answer = dealer.until(lambda message: message["type"] == "find_order")[-1]
    order = answer.pop("order")
    assert answer == {"type": "find_order", "seq": 1000, "last": True, "number": 7}
    assert (order["status"], order["client_order_id"], order["filled"]) == ("cancelled", "999", "0")
    assert dial().log_in(key).ask("find_order", order_id=order["order_id"])["order"] == order
    stranger = dial().log_in(new_account(exchange)[1])
    assert stranger.ask("find_order", order_id=order["order_id"])["order"] is None
    assert "name the order by" in stranger.ask("find_order")["error"]
    assert "at most 64 bytes" in stranger.ask("find_order", client_order_id="x" * 65)["error"]


def test_a_number_labels_the_answer_to_any_question_and_a_key_may_have_space_around_it(dial, key):
    dealer = dial().log_in(f" {key}\r\n")
    dealer.send("heartbeat", number=1)
    for subject in ("positions", "open_orders"):
        assert dealer.ask(subject, number=2) == {"type": subject, "seq": 0, subject: [], "last": True, "number": 2}
    assert dealer.ask("logout", number=3) == {"type": "logout", "number": 3}


def test_a_field_that_is_given_twice_is_refused(dial, key, symbol):
    dealer = dial().log_in(key)
    dealer.socket.send_string(f'{{"type":"new","symbol":"{symbol}","side":"buy","quantity":1,"price":1,"price":2}}')
    assert dealer.receive()["error"] == "Bad request: the field `price` is given more than once"
    assert dealer.ask("new", client_order_id='"price":', symbol=symbol, **BUY)["status"] == "open"


def test_a_sender_that_starts_its_numbers_again_is_told(dial, key, symbol):
    assert dial().log_in(key, sender="desk").ask("new", number=1, symbol=symbol, **BUY)["status"] == "open"
    restarted = dial().log_in(key, sender="desk")
    refusal = restarted.ask("new", number=1, symbol=symbol, **BUY)
    assert "dropped as a repeat" in refusal.pop("error")
    assert refusal == {"logged_in": True, "number": 1}
    assert restarted.ask("new", number=2, symbol=symbol, **BUY)["seq"] == 2


def test_a_first_number_whose_answer_is_slow_is_not_called_a_repeat(exchange, dial, key, symbol):
    dealer, counts = dial().log_in(key, sender="patient"), exchange.meter("gateway").counts
    freeze(oms := exchange.pids()["oms"])
    try:
        head = exchange.segment.requests.marks.head
        requests = counts[Count.REQUESTS]
        dealer.send("new", number=1, symbol=symbol, **BUY)
        wait_for(lambda: counts[Count.REQUESTS] > requests and exchange.segment.requests.marks.head >= head + 2)
    finally:
        os.kill(oms, signal.SIGCONT)
    assert dealer.receive()["status"] == "open"
    assert dealer.ask("positions")["type"] == "positions"


@pytest.mark.parametrize("port", ["orders_zmq", "control", "retransmit"])
def test_a_routing_id_that_is_in_use_is_told_and_takes_nothing_over(exchange, key, port):
    address, identity = exchange.endpoints[port], f"fixed-{port}".encode()
    with Dealer(address, routing_id=identity) as old:
        first = old.ask("login", key=key)
        with Dealer(address, routing_id=identity) as new:
            assert "Another connection had this routing ID" in new.ask("login", key=key)["error"]
            answer = old.ask("positions")
            assert answer["type"] == "positions" if first.get("type") == "login" else "error" in answer
            assert not new.socket.poll(0)


def test_a_stopped_oms_pushes_back_and_nothing_is_lost(exchange, dial, key, symbol):
    dealer, total, sent = dial(sndhwm=100, sndbuf=4096).log_in(key, sender="pusher"), 12_000, 0
    freeze(oms := exchange.pids()["oms"])
    try:
        while sent < total and dealer.socket.poll(500 if sent > 1000 else 60_000, zmq.POLLOUT):
            sent += 1
            dealer.send("cancel", client_order_id="x" * 64, symbol=symbol, number=sent)
    finally:
        os.kill(oms, signal.SIGCONT)
    assert 1000 < sent < total
    assert [dealer.receive()["number"] for _ in range(sent)] == list(range(1, sent + 1))


@pytest.mark.parametrize("action", ["rotate_key", "revoke_key"])
def test_a_changed_key_ends_the_session(exchange, dial, action):
    name, key = new_account(exchange)
    dealer = dial().log_in(key)
    answer = operator_of(exchange).ask(action, account=name)
    assert dealer.receive() == {"error": "The account's key was changed", "logged_in": False}
    assert dealer.ask("login", key=key)["error"] == "Key refused"
    assert action == "revoke_key" or dealer.log_in(answer["key"])


def test_silence_ends_only_a_session_that_promised_heartbeats(idlers):
    plain, promising, since = idlers
    *beats, notice = promising.until(lambda message: "error" in message)
    assert len(beats) >= 5 and all(beat == {"type": "heartbeat"} for beat in beats)
    assert notice == {"error": "Nothing was heard from you for 15 seconds", "logged_in": False}
    assert plain.receive()["reason"] == "Cancelled on disconnect"
    time.sleep(max(since + 15.5 - time.monotonic(), 0))
    assert plain.statement("open_orders") == []


def test_numbered_requests_are_applied_once_across_a_restart(exchange, dial, key, symbol):
    def send_all(dealer):
        for number in range(1, 301):
            dealer.send("new", number=number, symbol=symbol, **BUY)

    first = dial().log_in(key, sender="desk-1")
    send_all(first)
    reports = [first.receive() for _ in range(10)]
    exchange.kill("gateway")
    second = dial().log_in(key, sender="desk-1", session=first.login["session"], next_seq=11)
    send_all(second)
    second.send("cancel", number=301, client_order_id="nothing")
    reports += second.until(lambda report: report["number"] == 301)
    assert [(report["seq"], report["number"]) for report in reports] == [(n, n) for n in range(1, 302)]
    assert len(second.statement("open_orders")) == 300


def test_a_req_socket_is_told_what_to_use(exchange):
    with connect(zmq.REQ, exchange.endpoints["orders_zmq"]) as client:
        client.send_json({"type": "login", "key": exchange.keys["alice"]})
        assert client.poll(30_000)
        assert "DEALER" in client.recv_json()["error"]

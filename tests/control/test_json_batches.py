"""Batches on the JSON order door, and clients that send faster than the exchange takes."""

import json
import os
import signal
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import zmq

from tests.control.doors import Dealer, new_account, new_symbol
from tests.support.live import LiveExchange
from tests.support.outside import ROOT, missing, tool
from tests.support.waiting import freeze, wait_for

WHOLE = ". No request of the batch was carried out"


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with LiveExchange(tmp_path_factory.mktemp("batches"), login_timeout_s=60) as running:
        yield running


@pytest.fixture
def dial(exchange):
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(Dealer(exchange.endpoints["orders_zmq"], **options))


@pytest.fixture
def key(exchange):
    return new_account(exchange)[1]


@pytest.fixture(scope="module")
def buy(exchange):
    return {"type": "new", "symbol": new_symbol(exchange), "side": "buy", "quantity": "1", "price": "1"}


@contextmanager
def stopped_oms(exchange):
    freeze(oms := exchange.pids()["oms"])
    try:
        yield
    finally:
        os.kill(oms, signal.SIGCONT)


def reports_of(dealer, count):
    reports = []
    while len(reports) < count:
        array = dealer.receive()
        assert isinstance(array, list) and 1 <= len(array) <= 1000, array
        reports += array
    return reports


@pytest.mark.parametrize("name", ["plain", "é\n"], ids=["compiled", "by msgspec"])
def test_a_full_batch_may_follow_the_login_and_gives_the_reports_of_single_messages(dial, key, buy, name):
    watcher, dealer = dial().log_in(key), dial()
    names = [f"{name}{index}".ljust(60, "x") for index in range(1000)]
    dealer.send("login", key=key, batch=True, sender="desk")
    dealer.socket.send_json(
        [buy | {"client_order_id": each, "number": at + 1} for at, each in enumerate(names)], indent=4
    )
    assert dealer.receive()["type"] == "login"
    reports = reports_of(dealer, 1000)
    assert [(report["client_order_id"], report["number"]) for report in reports] == list(
        zip(names, range(1, 1001), strict=True)
    )
    assert [watcher.receive() for _ in reports] == [report | {"number": None, "last": False} for report in reports]


def test_a_batch_is_refused_whole_and_named(dial, key, buy):
    dealer = dial().log_in(key)
    good = json.dumps(buy)
    dealer.socket.send_json([buy])
    assert dealer.receive()["seq"] == 1
    cases = [
        ([buy] * 1001, "at most 1,000 requests", {}),
        ([0] * 300_000, "at most 1,000 requests", {}),
        (f"[{good},{good[:-1]}", "truncated", {}),
        (f"[{good}] x", "trailing characters", {}),
        (f"[{good}," + "[" * 100_000, "nested too deeply", {}),
        ([buy, buy | {"postonly": True, "client_order_id": "b"}], "`postonly`", {"index": 1, "client_order_id": "b"}),
        ([buy, buy, buy | {"number": 4}], "needs a login with a `sender`", {"index": 2, "number": 4}),
        (f'[{good},{good[:-1]},"price":"2"}}]', "`price` is given more than once", {"index": 1}),
        ([buy, None], "Expected `object`, got `null`", {"index": 1}),
        ([[buy]], "Expected `object`, got `array`", {"index": 0}),
        ([buy, buy | {"client_order_id": "x" * 5000}], "the most is 4,096", {"index": 1}),
        ([buy, {"type": "login", "key": key}], "A login cannot be part", {"index": 1}),
        ([{"type": "logout"}, buy], "must be the last", {"index": 0}),
    ]
    for count, (batch, cause, about) in enumerate(cases, 2):
        dealer.socket.send_string(batch if isinstance(batch, str) else json.dumps(batch))
        refusal = dealer.receive()
        error = refusal.pop("error")
        assert cause in error and error.endswith(WHOLE), error
        assert refusal == {"logged_in": True, "batch": count, **about}
    assert dealer.ask("cancel", client_order_id="nothing")["seq"] == 2


def test_an_empty_batch_is_counted_like_any_other(dial, key):
    dealer = dial()
    dealer.send("login", key=key)
    assert dealer.receive()["type"] == "login"
    for count, message in enumerate([b"[]", b'[{"type":'], 1):
        dealer.socket.send(message)
        assert dealer.receive()["batch"] == count


def test_a_wrong_value_rejects_only_its_own_request(dial, key, buy):
    dealer = dial().log_in(key, batch=True)
    dealer.socket.send_json([buy, buy | {"price": "0.001"}, buy | {"side": "short"}, {"type": "cancel_all"}])
    reasons = [report["reason"] for report in reports_of(dealer, 4)[:4]]  # a `done` may follow
    assert reasons == ["", "Invalid price", "Invalid side", "Cancelled by request"]


def test_a_batch_may_hold_a_question_and_end_with_a_logout(dial, key, buy):
    dealer = dial().log_in(key)
    question = {"type": "find_order", "client_order_id": "a"}
    dealer.socket.send_json([buy | {"client_order_id": "a"}, {"type": "heartbeat"}, question])
    assert dealer.until(lambda message: message["type"] == "find_order")[-1]["order"]["status"] == "open"
    dealer.socket.send_json([buy, {"type": "logout"}])
    dealer.until(lambda message: message == {"type": "logout"})
    dealer.socket.send_json([buy] * 1000)
    assert dealer.receive() == {"error": "Not logged in", "logged_in": False, "batch": 3}
    assert dealer.log_in(key, next_seq=2).receive()["status"] == "open"


def test_a_batch_that_repeats_its_numbers_is_told(dial, key, buy):
    batch = [buy | {"number": number} for number in (1, 2)]
    first = dial().log_in(key, sender="desk", batch=True)
    first.socket.send_json(batch)
    reports_of(first, 2)
    again = dial().log_in(key, sender="desk", batch=True)
    again.socket.send_json(batch)
    refusal = again.receive()
    assert "dropped as a repeat" in refusal["error"] and refusal["number"] == 1


@pytest.mark.parametrize(("is_logged_in", "most"), [(False, 4096), (True, 1 << 20)])
def test_the_longest_message(dial, key, buy, is_logged_in, most):
    dealer, batch = dial().log_in(key) if is_logged_in else dial(), json.dumps([buy]).encode()
    with dealer.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
        dealer.socket.send(batch.ljust(most))
        answer = dealer.receive()
        assert answer["status"] == "open" if is_logged_in else answer["error"] == "Not logged in"
        dealer.socket.send(batch.ljust(most + 1))
        assert monitor.poll(60_000)
        dealer.socket.disable_monitor()
    assert len(dial().log_in(key).statement("open_orders")) == is_logged_in


def test_a_client_that_is_held_back_keeps_no_other_unread(exchange, dial, key):
    flooder, other = dial(sndhwm=1, sndbuf=4096, rcvhwm=0), dial().log_in(new_account(exchange)[1])
    flooder.log_in(key, batch=True)
    batch, sent = [{"type": "cancel", "client_order_id": "x" * 64}] * 50, 0
    with stopped_oms(exchange):
        while flooder.socket.poll(500 if sent > 2000 else 60_000, zmq.POLLOUT):
            flooder.socket.send_json(batch)
            sent += len(batch)
            assert sent < 60_000, "nothing holds it back"
        assert "Invalid value" in other.ask("nonsense")["error"]
        assert dial().ask("login", key="wrong")["error"] == "Key refused"
    assert [report["seq"] for report in reports_of(flooder, sent)] == list(range(1, sent + 1))


def test_past_the_most_that_may_wait_each_batch_is_either_carried_out_or_refused(exchange, dial, key):
    flooder, other = dial(rcvhwm=0).log_in(key, batch=True), dial()
    batch, batches = json.dumps([{"type": "cancel", "client_order_id": "x" * 64}] * 1000).encode(), 130
    refused = []

    def is_last_refused():
        other.ask("heartbeat")  # each message of another client brings in more of the flood
        while flooder.socket.poll(0):
            refused.append(flooder.receive()["batch"])
        return batches in refused

    with stopped_oms(exchange):
        for _ in range(batches):
            flooder.socket.send(batch)
        wait_for(is_last_refused)
    while (message := flooder.socket.recv()).startswith(b"["):
        pass
    assert "Over 100,000 of your requests were waiting" in json.loads(message)["error"]
    assert refused == list(range(refused[0], batches + 1)) and refused[0] > 100
    assert flooder.log_in(key).login["next_seq"] == (refused[0] - 1) * 1000 + 1


def test_too_many_requests_before_the_logins_answer_are_all_dropped(exchange, dial, key):
    dealer = dial()
    with stopped_oms(exchange):
        dealer.send("login", key=key)
        for _ in range(28):
            dealer.socket.send_json([{"type": "cancel", "client_order_id": "x" * 64}] * 1000)
        assert dealer.receive() == {"error": "Too many requests came before the login was answered", "logged_in": False}
    assert dial().log_in(key).ask("cancel", client_order_id="nothing")["seq"] == 1


def test_logins_leave_no_descriptor_behind(exchange, dial, key):
    def bells():
        links = Path(f"/proc/{exchange.pids()['gateway']}/fd").iterdir()
        return sum("eventfd" in str(link.resolve()) for link in links)

    dealer, before = dial(), bells()
    for _ in range(20):
        assert dealer.log_in(key).ask("logout") == {"type": "logout"}
        assert "That session is over" in dealer.ask("login", key=key, session="0123456789")["error"]
    wait_for(lambda: bells() <= before)


def test_the_client_in_javascript(exchange):
    node = tool("node")
    if subprocess.run([node, "-e", "require('zeromq')"], capture_output=True).returncode:
        missing("npm's package zeromq is not on NODE_PATH")
    script, symbol = ROOT / "examples" / "node" / "batches.js", new_symbol(exchange)
    printed = subprocess.check_output([node, script, exchange.directory.connection_file, "alice", symbol], timeout=120)
    assert json.loads(printed) == {"new": 1250, "fill": 2500}

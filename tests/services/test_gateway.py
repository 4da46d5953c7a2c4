"""The SoupBinTCP door, seen from a bare socket. Each test has a symbol of its own."""

import itertools
import json
import socket
import time
from contextlib import ExitStack, suppress

import pytest

from tests.fuzz.soup import drain
from tests.support.desks import ALICE, BOB, buy
from tests.support.live import LiveExchange, run_tradex
from tests.support.soup import Soup, login_packet, packet, read_report, request
from tests.support.stepped import SteppedExchange
from tests.support.waiting import wait_for
from tradex_core.records import Reason
from tradex_core.runtime.keys import read_keys
from tradex_core.telemetry.layout import Count
from tradex_core.wire.codec import Decoder, split_reports

SYMBOLS = (f"S{index}" for index in itertools.count())
LAST, CANCEL_ON_DISCONNECT, ALLOW_REPEAT = 1, 8, 4
BACKLOG = 5000  # reports: more than the buffers hold


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateway")
    (folder / "instruments.csv").write_text("symbol\n" + "".join(f"S{index}\n" for index in range(40)))
    names = ["alice", "bob", "carol", "dave", "erin", "operator"]
    (folder / "keys.json").write_text(json.dumps({name: name.ljust(16, "x") for name in names}))
    limits = {"max_connections": 30, "max_account_connections": 20, "login_timeout_s": 2, "stall_timeout_s": 60}
    files = {"instruments": folder / "instruments.csv", "keys_file": folder / "keys.json"}
    with LiveExchange(folder, ring_records=4096, durability="async", **limits, **files) as live:
        yield live


@pytest.fixture
def symbol():
    return next(SYMBOLS)


@pytest.fixture
def connect(exchange):
    with ExitStack() as sockets:

        def connect(account=None, seq=0, session="", **options):
            soup = sockets.enter_context(Soup(exchange.address("orders"), **options))
            if account:
                assert soup.log_in(exchange.keys[account], seq, session)[0] == b"A"
            return soup

        yield connect


def test_both_owners_hear_of_a_trade_and_every_connection_of_each(connect, symbol):
    alice, watcher, bob = connect("alice"), connect("alice"), connect("bob")
    alice.send(request(b"N", symbol, 1, 100, 1230, sender=7, number=1, name="a1"))
    placed = alice.report()
    assert (placed.kind, placed.seq, placed.flags, placed.sender, placed.number) == (b"N", alice.seq, LAST, 7, 1)
    bob.send(request(b"N", symbol, 2, 40, 1200, name="b1"))
    sold, bought = bob.report(), alice.report()
    assert (sold.kind, sold.status, sold.last_quantity, sold.last_price, sold.client_order_id) == (
        b"F",
        2,
        40,
        1230,
        "b1",
    )
    assert (bought.status, bought.filled, bought.trade_id, bought.client_order_id) == (1, 40, sold.trade_id, "a1")
    assert [watcher.report(), watcher.report()] == [placed, bought]
    bob.send(request(b"C", order_id=placed.order_id))
    assert bob.report().reason == Reason.UNKNOWN_ORDER


def test_requests_may_follow_the_login_at_once_and_come_a_byte_at_a_time(exchange, connect, symbol):
    soup = connect()
    login = packet(b"L", f"{exchange.keys['alice']}{'':10}{0:<20}".encode())
    for byte in packet(b"+", b"hello") + login + packet(b"U", request(b"N", symbol)):
        soup.socket.sendall(bytes([byte]))
    assert (soup.read()[0], soup.report().kind) == (b"A", b"N")


def test_no_kind_of_request_is_applied_twice(connect, symbol):
    first = connect("bob")
    requests = [
        request(b"N", symbol, sender=9, number=1, options=ALLOW_REPEAT, name="twice"),
        request(b"A", quantity=5, sender=9, number=2, name="twice"),
        request(b"C", sender=9, number=3, name="twice"),
        request(b"X", symbol, sender=9, number=4),
    ]
    first.send(*requests, request(b"N", symbol, sender=9, number=5, name="twice"))
    assert [first.report().kind for _ in range(5)] == [b"N", b"A", b"C", b"D", b"N"]
    second = connect("bob")
    second.send(*requests, request(b"C", sender=9, number=6, name="twice"))
    answer = second.report()
    assert (answer.kind, answer.number) == (b"C", 6)


def test_a_client_resumes_from_any_report_even_one_that_only_the_journal_has(connect, symbol):
    carol, bob = connect("carol"), connect("bob")
    reports = []
    for _ in range(5):
        carol.send(request(b"N", symbol))
        reports.append(carol.report())
        bob.send(*[request(b"N", "NONE")] * 2000)
        assert [bob.report().kind for _ in range(2000)] == [b"J"] * 2000
    for seq in (1, 3, 5):
        resumed = connect("carol", seq, carol.session)
        assert (resumed.seq, [resumed.report() for _ in range(6 - seq)]) == (seq, reports[seq - 1 :])
    assert connect("carol", 10**19).seq == 6
    resumed.send(request(b"N", symbol))
    assert resumed.report().seq == 6


def test_a_statement_longer_than_the_output_buffer_is_whole(exchange, connect, symbol):
    dave = connect("dave")
    dave.send(*[request(b"N", symbol, name=f"d{index}") for index in range(5000)])
    latest = [dave.report() for _ in range(5000)][-1].seq
    *orders, done, end = connect("dave", session="ORDERS", receive_buffer=4096).rest()
    assert [read_report(payload).client_order_id for _, payload in orders] == [f"d{index}" for index in range(5000)]
    assert (read_report(done[1]).seq, end) == (latest, (b"Z", b""))


def test_only_flagged_orders_of_that_connection_are_cancelled_on_disconnect(connect, symbol):
    stays, leaves = connect("alice"), connect("alice")
    stays.send(request(b"N", symbol, options=CANCEL_ON_DISCONNECT, name="other"))
    stays.report()
    leaves.send(request(b"N", symbol, name="plain"), request(b"N", symbol, options=CANCEL_ON_DISCONNECT, name="gone"))
    leaves.socket.sendall(packet(b"O"))
    *_, cancelled = (stays.report() for _ in range(3))
    assert (cancelled.client_order_id, cancelled.reason) == ("gone", Reason.DISCONNECTED)
    stays.send(request(b"X", symbol))
    assert [stays.report().client_order_id for _ in range(2)] == ["other", "plain"]


@pytest.mark.parametrize("kind", [*(bytes([code]) for code in range(6)), b"Z"])
def test_a_client_cannot_use_the_operators_kinds(connect, kind):
    soup = connect("bob")
    soup.send(request(kind))
    assert soup.report()[:3] == (b"J", 4, Reason.INVALID_ORDER)


@pytest.mark.parametrize("name", ["x" * 65, "a\0b"])
def test_a_client_order_id_that_does_not_fit_is_rejected(connect, symbol, name):
    soup = connect("bob")
    soup.send(request(b"N", symbol, name=name))
    assert soup.report().reason == Reason.INVALID_ORDER


@pytest.mark.parametrize(
    ("account", "data", "cause"),
    [
        (None, b"GET / HTTP/1.1\r\n\r\n", b"This port speaks SoupBinTCP"),
        (None, packet(b"U", request()), b"must be a login"),
        (None, b"", b"No login within 2 seconds"),
        ("bob", b"\xff\xffU", b"1 to 1024 bytes"),
        ("bob", b"\0\0", b"1 to 1024 bytes"),
        ("bob", packet(b"U", b"N"), b"at least 88 bytes"),
        ("bob", packet(b"L"), b"not allowed"),
    ],
)
def test_a_bad_packet_gets_its_cause_and_a_close(connect, account, data, cause):
    soup = connect(account)
    soup.socket.sendall(data)
    [(kind, text)] = soup.rest()
    assert kind == b"+"
    assert cause in text


def test_wrong_keys_are_refused_ever_more_slowly_and_a_right_one_still_works(exchange, connect):
    began = time.monotonic()
    for key in ["x" * 16, "operatorxxxxxxxx", " " * 16, "ALICExxxxxxxxxxx"]:
        assert connect().log_in(key) == (b"J", b"A")
    assert time.monotonic() - began >= 0.05 + 0.1 + 0.2 + 0.4
    assert connect().log_in(exchange.keys["alice"], 1, "OTHER") == (b"J", b"S")
    assert connect("alice").read(heartbeats=True) == (b"H", b"")
    assert "xxxxxxxx" not in exchange.log


def test_connections_past_a_limit_are_refused_and_the_others_go_on(exchange, connect, symbol):
    counts = exchange.meter("gateway").counts
    wait_for(lambda: not counts[Count.CONNECTIONS])
    held = [connect("alice") for _ in range(20)]
    assert connect().log_in(exchange.keys["alice"]) == (b"+", b"Too many connections")
    held += [connect("bob") for _ in range(10)]
    assert connect().log_in(exchange.keys["carol"]) == (b"+", b"Too many connections")
    held[-1].send(request(b"N", symbol))
    assert held[-1].report().kind == b"N"
    wait_for(lambda: counts[Count.CONNECTIONS] == 30)
    for soup in held:
        soup.socket.shutdown(socket.SHUT_WR)
    wait_for(lambda: not counts[Count.CONNECTIONS], "room for the next test")


@pytest.mark.parametrize(
    "last_words", [b"", packet(b"O"), packet(b"U", request(b"N", "AAPL", options=CANCEL_ON_DISCONNECT))]
)
@pytest.mark.parametrize(
    ("limit", "places"), [("max_connections", 1), ("max_account_connections", 1), ("max_connections", 300)]
)
def test_nobody_is_refused_for_a_connection_that_has_been_closed(tmp_path, limit, places, last_words):
    limits = {"max_account_connections": 1000, limit: places}
    with SteppedExchange(tmp_path, durability="async", **limits) as stepped, ExitStack() as sockets:
        key, door = read_keys(stepped.directory.keys_file)["alice"], stepped.open_door()

        def arrive():
            client = sockets.enter_context(door.connect())
            client.send(login_packet(key))
            while door.lobby.waiting:
                door.poll()
            return client

        *staying, leaver = [arrive() for _ in range(places)]
        stepped.settle()
        for client in staying:  # so that the kernel has much to tell before the hang-up
            client.send(packet(b"R"))
        leaver.send(last_words)
        leaver.shutdown(socket.SHUT_WR)
        successor, one_too_many = arrive(), arrive()
        stepped.settle()
        assert successor.recv(3) == b"\0\x1fA"
        assert one_too_many.recv(100) == packet(b"+", b"Too many connections")


@pytest.fixture
def impatient(tmp_path):
    """Alice has many reports to read. The gateway judges only when it is stepped, so no test races with it."""
    with SteppedExchange(tmp_path, durability="async", stall_timeout_s=0.01) as stepped:
        stepped.submit(*[buy(ALICE, 1, 1)] * BACKLOG)
        stepped.open_door()
        yield stepped


def log_in(stepped, account, seq, buffer_bytes=100_000):
    client = stepped.door.connect(buffer_bytes)
    client.send(login_packet(read_keys(stepped.directory.keys_file)[account], seq))
    return client


def read_to_the_end(stepped, client, most_bytes, pause_s=0):
    """The `seq` of each report. The client reads once before each step."""
    decoder, heard = Decoder(), []
    while BACKLOG not in heard[-1:]:
        with suppress(BlockingIOError):
            data = client.recv(most_bytes)
            assert data, decoder.notices
            heard += [report.seq for report in split_reports(decoder.feed(data))]
            time.sleep(pause_s)
        stepped.step()
    return heard


def test_a_client_that_stops_reading_is_dropped_alone_and_resumes(impatient):
    counts = impatient.segment.meters[impatient.door.gateway.role].counts
    with log_in(impatient, "alice", 1) as deaf, log_in(impatient, "bob", 0) as bob:
        wait_for(lambda: impatient.settle() or counts[Count.CONNECTIONS_DROPPED], "the drop")
        heard = [report.seq for report in split_reports(Decoder().feed(drain(deaf)))]
        assert 0 < len(heard) < BACKLOG
        bob.send(packet(b"U", request(b"N", "AAPL")))
        impatient.settle()
        assert len(split_reports(Decoder().feed(drain(bob)))) == counts[Count.CONNECTIONS_DROPPED] == 1
    with log_in(impatient, "alice", len(heard) + 1) as resumed:
        assert heard + read_to_the_end(impatient, resumed, 1 << 20) == list(range(1, BACKLOG + 1))


@pytest.mark.parametrize(
    ("buffer_bytes", "most_bytes"),
    [(100_000, 80_000), (50_000, 1 << 20)],
    ids=["too little for epoll to tell", "all there is"],
)
def test_a_client_that_reads_slowly_is_not_taken_for_one_that_has_stopped(impatient, buffer_bytes, most_bytes):
    with log_in(impatient, "alice", 1, buffer_bytes) as slow:
        assert read_to_the_end(impatient, slow, most_bytes, pause_s=0.1) == list(range(1, BACKLOG + 1))


@pytest.mark.parametrize("leaves", [False, True])
def test_a_long_search_sends_heartbeats_and_ends_with_its_client(tmp_path, leaves):
    with SteppedExchange(tmp_path, durability="async") as stepped:
        stepped.submit(*(buy(account, 1, 1) for account in [ALICE] + [BOB] * 30_000))
        key, client = read_keys(stepped.directory.keys_file)["alice"], stepped.open_door().connect()
        client.send(login_packet(key, 1))
        for _ in range(20):
            stepped.step()
        if leaves:
            client.shutdown(socket.SHUT_WR)
        time.sleep(1.1)  # the search stands still meanwhile, as if the journal were long
        stepped.settle()
        received = drain(client)
        assert received.startswith(packet(b"H")) or leaves
        assert received.replace(packet(b"H"), b"")[:3] == (b"" if leaves else b"\0\x1fA")


def test_tradex_bench_measures_and_refuses_an_order_that_would_not_be_harmless(exchange, symbol):
    orders = exchange.meter("oms").counts[Count.ORDERS]
    table = exchange.tradex("bench", "--symbol", symbol, "--rate", 500, "--seconds", 0.2, "--connections", 7)
    offered, _, *percentiles = (float(cell.replace(",", "")) for cell in table.splitlines()[1].split())
    assert (offered, exchange.meter("oms").counts[Count.ORDERS] - orders) == (500, 1 + 100)
    assert 0 < percentiles[0] <= percentiles[-1]
    refused = run_tradex("bench", "--data", exchange.data, "--symbol", "NONE")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "the trial order got 'Invalid instrument'" in refused.stderr

"""One client's requests or subscriptions do not make the others wait."""

import json
import socket
import time
from contextlib import ExitStack
from queue import SimpleQueue
from types import SimpleNamespace

import zmq

from tests.market.live import free_ports, open_socket
from tests.market.stage import SESSION, Stage
from tests.support.engines import new
from tests.support.waiting import wait_for
from tradex_core import Instrument
from tradex_core.records import Side
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.layout import Count, Meter
from tradex_core.wire.mold import HEADER
from tradex_retransmitter import clients as clients_module
from tradex_retransmitter import shared
from tradex_retransmitter.clients import Clients
from tradex_retransmitter.datagrams import MAX_HOST_SEARCHES, Datagrams
from tradex_retransmitter.history import History
from tradex_retransmitter.port import Route

SNAPSHOT = {"type": "snapshot", "topic": "orders:AAPL:"}


def deep_book(stage):
    stage.list(0, Instrument("AAPL"))
    stage.list(1, Instrument("MSFT"))
    stage.apply(*(new(number, Side.BUY, 1, number) for number in range(1, 501)))
    return stage.start()


def test_joiners_share_a_snapshot_and_a_gap_request_passes_them(stage, monkeypatch):
    monkeypatch.setattr(clients_module, "LARGE_ANSWERS_NS", 1)
    answers = deep_book(stage).answers
    (port,) = free_ports(1)
    clients = Clients(Settings(ports={"retransmit": port}))

    def send(request):
        asker = held.enter_context(open_socket(zmq.DEALER, f"tcp://127.0.0.1:{port}"))
        asker.send_json(request)
        waiting = len(clients.waiting)
        wait_for(lambda: [clients.router.wait(0.01), clients.receive(answers)] and len(clients.waiting) > waiting)
        return asker

    def turn(order):
        stage.apply(new(order, Side.BUY, 1, 1))
        stage.history.follow()
        clients.serve(answers, 1)

    with clients.router.socket, ExitStack() as held:
        joiners = [send(SNAPSHOT | {"id": number}) for number in range(4)]
        recovering = send({"type": "retransmit", "topic": "orders:AAPL:", "from": 1, "count": 1})
        turn(501)
        assert len(recovering.recv_json()["messages"]) == 1
        assert len(clients.waiting) == 3
        joiners.append(send(SNAPSHOT | {"id": 4}))
        for order in range(502, 506):
            turn(order)
        snapshots = [joiner.recv_json() for joiner in joiners]
    heads = [(each["id"], each["seq"], each["next_sequence"], len(each["bids"])) for each in snapshots]
    assert heads == [*((number, 501, 504, 501) for number in range(4)), (4, 505, 508, 505)]


def test_an_unchanged_book_is_not_built_again_and_what_is_kept_is_bounded(stage, monkeypatch):
    monkeypatch.setattr(shared, "MAX_BYTES", 20_000)
    kept = deep_book(stage).answers.shared.kept
    first = stage.ask(**SNAPSHOT)
    (built,) = kept.values()
    stage.apply(new(501, Side.BUY, 1, 1, symbol=1))
    assert stage.ask(**SNAPSHOT) == first | {"next_sequence": first["next_sequence"] + 1}
    assert next(iter(kept.values())) is built
    for levels in range(490, 500):
        assert len(stage.ask(**SNAPSHOT, levels=levels)["bids"]) == levels
    assert len(kept) == 3


def test_a_host_that_asks_for_much_of_the_journal_leaves_room_for_others(stage):
    archive = SimpleNamespace(searches=SimpleQueue())
    history = History(deep_book(stage).segment, stage.directory, archive, 10)
    history.follow()
    meter = Meter()
    datagrams = Datagrams(Settings(ports={"retransmit_udp-0": 0}), 1, meter)

    def ask(peer, first):
        route = Route(peer, socket.inet_aton("127.0.0.1"))
        datagrams.take_request(history, 0, HEADER.pack(SESSION.encode(), first, 1), route, 0)

    with datagrams.ports[0].socket, socket.socket(type=socket.SOCK_DGRAM) as greedy:
        greedy.bind(("127.0.0.1", 0))
        greedy.settimeout(30)
        for _ in range(300):
            ask(greedy.getsockname(), 1)
        ask(("127.0.0.2", 1), 1)
        assert archive.searches.qsize() == MAX_HOST_SEARCHES + 1
        ask(greedy.getsockname(), 500)
        assert HEADER.unpack_from(greedy.recv(2000))[1:] == (500, 1)
    assert meter.counts[Count.GAP_REQUESTS_REFUSED] == 300 - MAX_HOST_SEARCHES


def test_heartbeats_and_wide_prefixes_take_a_bounded_share_of_the_feed(tmp_path):
    with Stage(tmp_path, max_symbols=200) as stage:
        for index in range(200):
            stage.list(index, Instrument(f"S{index}"))
        stage.start("")
        subscriptions = stage.feed.subscriptions
        stage.frames()
        now_ns = time.monotonic_ns() + 10**12

        def heartbeats(after_ms):
            subscriptions.send_heartbeats(now_ns + after_ms * 10**6)
            heard = []
            while stage.subscriber.poll(0):
                heard += json.loads(stage.subscriber.recv_multipart()[1])
            return len(heard)

        def send(change, after_ms):
            change("")
            assert stage.publisher.poll(30_000)
            subscriptions.read(now_ns + after_ms * 10**6)

        assert [heartbeats(0) for _ in range(5)] == [64, 64, 64, 8, 0]
        for after_ms, answered in (1, 200), (60, 0), (101, 200):
            subscriptions.prefixes.asked.add(b"")
            assert sum(heartbeats(after_ms) for _ in range(5)) == answered

        for after_ms, counted in (0, set()), (1, {b""}):
            send(stage.subscriber.unsubscribe, after_ms)
            assert subscriptions.counted == counted
            send(stage.subscriber.subscribe, after_ms)
        send(stage.subscriber.unsubscribe, 20)
        assert not any(topic.prefixes for topic in subscriptions.symbol_topics.values())

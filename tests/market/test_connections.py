"""How clients dial, and how the feed tells its subscribers apart."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import count
from random import Random
from types import SimpleNamespace

import pytest
import zmq

from tests.market.live import free_ports, open_socket
from tests.market.namespace import run_in_namespace
from tests.support.waiting import wait_for
from tradex_client.market import requester
from tradex_core.runtime import zeromq
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.layout import Meter
from tradex_feed.prefixes import Prefixes
from tradex_retransmitter.clients import Clients

GREETING = b"\xff" + bytes(8) + b"\x7f\3\0" + b"NULL".ljust(52, b"\0")
READY = b"\4\x19\5READY\x0bSocket-Type\0\0\0\3SUB"
PREFIXES = [b"", b"trades:", b"trades:A:"]


def test_names_ipv6_and_second_addresses(tmp_path):
    run_in_namespace("tests.market.names", tmp_path)


@pytest.fixture
def server():
    with zmq.Context() as context, context.socket(zmq.ROUTER) as server:
        server.rcvtimeo = 30_000
        server.linger = 0
        server.bind("tcp://127.0.0.1:*")
        yield server


def test_a_slow_answer_still_counts_after_the_request_went_to_a_new_connection(server, monkeypatch):
    monkeypatch.setattr(requester, "FIRST_RETRY_S", 0.05)
    with closing(requester.Requester(server.last_endpoint.decode(), None)) as asking:
        answers = []
        asking.ask({"type": "instruments"}, answers.append)
        wait_for(lambda: [asking.send()] and asking.earlier, "a new socket")
        asking.retry_s = 60
        with ThreadPoolExecutor() as pool:
            settled = pool.submit(asking.settle, 30)
            first, second = (server.recv_multipart() for _ in range(2))
            server.send_multipart([first[0], b'{"id": 1, "session": "ONE"}'])
            settled.result()
        assert first[0] != second[0] and first[1] == second[1]
        assert (len(answers), asking.earlier) == (1, [])


def test_it_dials_again_after_a_refused_handshake(server, monkeypatch):
    """As when a port has for a moment another kind of socket behind it."""
    monkeypatch.setattr(requester, "HANDSHAKE_S", 0.2)
    (port,) = free_ports(1)
    with closing(requester.Requester(f"tcp://127.0.0.1:{port}", None)) as asking:
        with socket.create_server(("127.0.0.1", port)) as wrong, wrong.accept()[0] as connection:
            connection.sendall(GREETING + READY)
            while connection.recv(1000):
                pass
        server.bind(f"tcp://127.0.0.1:{port}")
        asking.ask({"type": "instruments"}, print)
        wait_for(lambda: [asking.send()] and server.poll(0), "the request")


def test_a_client_that_must_wait_two_minutes_for_its_next_answer_delays_no_other():
    (port,) = free_ports(1)
    clients = Clients(Settings(ports={"retransmit": port}, retransmit_rate=4096))
    answers = SimpleNamespace(meter=Meter(), answer=lambda size, _: bytes(int(size)), may_be_large=bool)

    def is_answered(asker):
        clients.router.wait(0.01)
        clients.receive(answers)
        clients.serve(answers, 1)
        return asker.poll(0)

    address = f"tcp://127.0.0.1:{port}"
    with clients.router.socket, open_socket(zmq.DEALER, address) as greedy, open_socket(zmq.DEALER, address) as other:
        for _ in range(2):
            greedy.send(b"%d" % (120 * 4096))
        wait_for(lambda: is_answered(greedy) and clients.waiting)
        greedy.recv()
        other.send(b"1")
        wait_for(lambda: is_answered(other), "the other client's answer")
        assert len(clients.waiting) == 1 and not greedy.poll(0)


class Peer:
    """Speaks ZMTP itself, since libzmq would hold back some of what it sends."""

    def __init__(self, port):
        self.tcp = socket.create_connection(("127.0.0.1", port), timeout=30)
        self.tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.tcp.sendall(GREETING + READY)
        self.tcp.makefile("rb").read(len(GREETING) + len(READY))
        self.held = set()

    def send(self, frame):
        self.tcp.sendall(bytes([0, len(frame)]) + frame)
        if frame[0] == 1:
            self.held.add(frame[1:])
        elif frame[0] == 0:
            self.held.discard(frame[1:])


@pytest.mark.parametrize("seed", range(3))
def test_a_prefix_is_held_exactly_while_some_connection_holds_it(seed):
    random = Random(seed)
    (port,) = free_ports(1)
    markers = (b"%d" % number for number in count())
    publisher = zeromq.bind(Settings(ports={"market_data": port}), "market_data", zmq.XPUB, {zmq.XPUB_VERBOSER: 1})
    with publisher, ExitStack() as opened:
        prefixes = Prefixes(publisher, lambda *_: None)
        peers = []

        def read_until(condition):
            while not condition():
                assert publisher.poll(30_000)
                prefixes.read()

        for _ in range(200):
            if len(peers) < 3:
                peers.append(Peer(port))
                opened.enter_context(peers[-1].tcp)
            peer = random.choice(peers)
            peer.send(random.choice([b"\0", b"\0", b"\1", b"x"]) + random.choice(PREFIXES))
            marker = next(markers)
            peer.send(b"\1" + marker)
            read_until(lambda marker=marker: marker in prefixes)
            if random.random() < 0.15:
                peers.remove(peer)
                peer.tcp.close()
                read_until(lambda marker=marker: marker not in prefixes and not publisher.poll(0))
            assert set(prefixes.holders) == set().union(*(each.held for each in peers))

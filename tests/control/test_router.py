"""The shared ZeroMQ sockets, against real pyzmq clients."""

import select
import socket
import time

import pytest
import zmq

from tests.support.waiting import wait_for
from tradex_core.errors import InputError, TradexError
from tradex_core.runtime import addresses, router, zeromq
from tradex_core.runtime.router import Router
from tradex_core.runtime.settings import Settings, load_settings
from tradex_core.wire.zeromq import Curve, check_key, connect, read_key_pair, write_key_pair


def on_free_port(host="127.0.0.1", **settings):
    with addresses.bind(Settings(host=host), "control", 0) as bound:
        return Settings(host=host, ports={"control": bound.getsockname()[1]}, **settings)


class Served:
    def __init__(self, **settings):
        self.settings = on_free_port(**settings)
        self.router, self.address = Router(self.settings, "control"), addresses.local_address(self.settings, "control")
        self.heard, self.gone = [], []

    def until(self, condition):
        def turn():
            self.router.wait(0)
            self.heard += self.router.receive()
            self.gone += self.router.departures()
            return condition()

        wait_for(turn, timeout=20)


@pytest.fixture
def serve():
    made = []
    yield lambda **settings: made.append(Served(**settings)) or made[-1]
    for served in made:
        for connection in served.router.by_descriptor.values():
            connection.tcp.close()
        served.router.socket.disable_monitor()  # which would wait for ever for its reader
        served.router.socket.context.destroy()


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "::1"])
def test_a_request_is_answered(serve, host):
    try:
        served = serve(host=host)
    except (TradexError, OSError):
        assert host == "::1"
        pytest.skip("this machine has no IPv6 loopback")
    with connect(zmq.REQ, served.address) as client:
        client.send(b"question")
        served.until(lambda: served.heard)
        [(connection, frames)] = served.heard
        assert frames == [b"", b"question"]
        assert served.router.send(connection, b"", b"answer")
        assert client.recv() == b"answer"
    served.until(lambda: served.gone == [connection])


def test_a_port_in_use_is_one_clear_line():
    settings = on_free_port()
    with (
        addresses.listen(settings, "control"),
        pytest.raises(TradexError, match=r"\(control\): Address already in use"),
    ):
        zeromq.bind(settings, "control", zmq.PUB)


def test_an_identity_that_is_used_again_is_another_connection(serve):
    served = serve()
    for turn in range(5):
        with connect(zmq.DEALER, served.address, options={zmq.ROUTING_ID: b"same", zmq.LINGER: 5000}) as client:
            for number in range(300):
                client.send(b"%d %d" % (turn, number))
        served.until(lambda: len(served.gone) > turn and len(served.heard) == 300 * (turn + 1))  # noqa: B023
    senders = {(connection, frames[0].split()[0]) for connection, frames in served.heard}
    assert len(senders) == len({connection for connection, _ in senders}) == 5


def test_answering_a_client_that_has_closed_loses_none_of_its_messages(serve):
    served, sent = serve(login_timeout_s=600), [b"%030d" % number for number in range(1000)]
    with connect(zmq.DEALER, served.address, options={zmq.LINGER: 60_000}) as client:
        client.send(b"hello")
        served.until(lambda: served.heard)
        for message in sent:
            client.send(message)
    connection, _ = served.heard.pop()
    closing = select.poll()
    closing.register(connection.tcp, select.POLLRDHUP)
    assert closing.poll(20_000)
    served.until(lambda: served.router.send(connection, b"answer") and served.gone)
    assert [frames[0] for _, frames in served.heard] == sent


def test_a_held_connection_is_read_only_to_reach_the_others(serve):
    served = serve(login_timeout_s=600)
    with connect(zmq.DEALER, served.address) as flooder, connect(zmq.DEALER, served.address) as quiet:
        flooder.send(b"hello")
        served.until(lambda: served.heard)
        served.router.hold(held := served.heard.pop()[0])
        flood = [b"%d" % number for number in range(900)]
        for message in flood:
            flooder.send(message)
        for message in (b"first", b"second"):
            quiet.send(message)
            served.until(lambda: [message] in (frames for _, frames in served.heard))  # noqa: B023
        quiet.close()
        served.until(lambda: served.gone)
        assert len(served.heard) < 100
        served.router.release(held)
        served.until(lambda: len(served.heard) == 902)
    assert [frames[0] for connection, frames in served.heard if connection is held] == flood


def test_long_messages_do_not_fill_a_queue_to_its_count(serve):
    served = serve(login_timeout_s=600)
    with connect(zmq.DEALER, served.address, options={zmq.RCVHWM: 1, zmq.RCVBUF: 65536}) as client:
        client.send(b"hello")
        served.until(lambda: served.heard)
        connection, messages = served.heard[0][0], [bytes(100_000)] * 200
        sent = sum(served.router.send_many(connection, messages) for _ in range(3))
        assert 40 <= sent <= 50
        for _ in range(sent):
            assert client.poll(20_000) and client.recv()
        served.until(lambda: served.router.send_many(connection, messages))


def test_a_client_that_pauses_is_not_taken_for_an_unreachable_one(serve, monkeypatch):
    monkeypatch.setattr(router, "UNACKNOWLEDGED_MS", 1000)
    monkeypatch.setattr(router, "TICK_S", 0.01)
    served = serve(login_timeout_s=600, stall_timeout_s=120)
    with connect(zmq.DEALER, served.address, options={zmq.RCVHWM: 1, zmq.RCVBUF: 65536}) as client:
        client.send(b"hello")
        served.until(lambda: served.heard)
        connection, sent = served.heard[0][0], 0
        while sent < 5000 and served.router.send(connection, bytes(1000)):
            sent += 1
        resumes_at = time.monotonic() + 2
        served.until(lambda: time.monotonic() > resumes_at)
        assert connection.is_open()
        for _ in range(sent):
            assert client.poll(20_000) and client.recv()
        served.until(lambda: connection.tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 1000)


def test_a_silent_client_is_not_told_that_its_identity_is_in_use(serve, monkeypatch):
    monkeypatch.setattr(router, "IGNORED_S", 0)
    monkeypatch.setattr(router, "TICK_S", 0.01)
    served = serve(login_timeout_s=600)
    pinging = {zmq.ROUTING_ID: b"a-longer-identity", zmq.HEARTBEAT_IVL: 10, zmq.HEARTBEAT_TIMEOUT: 60_000}
    with connect(zmq.DEALER, served.address, options={zmq.ROUTING_ID: b"a"}) as first:
        first.send(b"hello")
        served.until(lambda: served.heard)
        with connect(zmq.DEALER, served.address, options=pinging) as silent:
            served.until(lambda: served.gone or any(c.bytes_taken > 300 for c in served.router.strangers))
            assert not served.gone and not silent.poll(0)


def test_strangers_are_closed_in_time_and_the_trusted_stay(serve):
    served = serve(login_timeout_s=0.3)
    patience_s, served.router.patience_s = served.router.patience_s, 600  # however long the friend takes
    with connect(zmq.DEALER, served.address) as friend:
        friend.send(b"hello")
        served.until(lambda: served.heard)
        served.router.trust(trusted := served.heard[0][0])
        served.router.patience_s = patience_s
        with connect(zmq.DEALER, served.address):
            served.until(lambda: len(served.gone) >= 2)
        assert trusted.tcp and trusted not in served.gone


def test_the_longest_waiting_stranger_makes_room(serve, monkeypatch):
    monkeypatch.setattr(router, "MAX_STRANGERS", 3)
    served = serve(login_timeout_s=600)
    clients = [socket.create_connection(("127.0.0.1", served.router.port), timeout=20) for _ in range(4)]
    served.until(lambda: served.gone)
    assert len(served.router.strangers) == 3
    with clients[0].makefile("rb") as first:
        assert first.read().startswith(b"\xff")  # the start of a greeting, and then the end
    for client in clients:
        client.close()


@pytest.mark.parametrize("frames", [[b"x" * 4097], [b"x"] * 5])
def test_too_large_a_message_ends_its_connection(serve, frames):
    served = serve(login_timeout_s=600)
    with connect(zmq.DEALER, served.address) as client:
        client.send_multipart(frames)
        served.until(lambda: served.gone)
    assert not served.heard


def test_the_limit_on_a_frame_is_the_same_with_curve(serve, tmp_path):
    server = write_key_pair(tmp_path / "exchange")
    served = serve(login_timeout_s=600, curve_key_file=str(tmp_path / "exchange"))
    with connect(zmq.DEALER, served.address, Curve(server)) as client:
        client.send(bytes(4096))
        served.until(lambda: served.heard or served.gone)
        client.send(bytes(4097))
        served.until(lambda: served.gone)
    assert [frames for _, frames in served.heard] == [[bytes(4096)]]


def test_a_message_that_never_ends_is_cut_off(serve):
    served = serve(login_timeout_s=600)
    greeting = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
    ready = b"\x04\x1c\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
    with socket.create_connection(("127.0.0.1", served.router.port), timeout=20) as client:
        client.sendall(greeting + ready)
        served.until(lambda: served.router.authenticator.admitted)
        client.sendall((b"\x01\xff" + bytes(255)) * 10_000)  # each frame says that more follow
        served.until(lambda: served.gone)
    assert not served.heard


@pytest.mark.parametrize("listed", [False, True])
def test_curve_lets_in_whom_the_settings_name(tmp_path, listed):
    server, friend = write_key_pair(tmp_path / "exchange"), write_key_pair(tmp_path / "friend")
    settings = on_free_port(curve_key_file=str(tmp_path / "exchange"), curve_clients=(f"{friend}\n",) * listed)
    clients = {
        "friend": Curve(server, str(tmp_path / "friend")),
        "itself": zeromq.local_curve(settings, "control"),
        "stranger": Curve(server),
        "misled": Curve(friend),
        "plain": None,
    }
    with zeromq.bind(settings, "control", zmq.PULL) as bound:
        admitted = set()
        for name, curve in clients.items():
            with connect(zmq.PUSH, addresses.local_address(settings, "control"), curve) as client:
                client.send(name.encode())
                expected = name in ("friend", "itself") or (name == "stranger" and not listed)
                if bound.poll(20_000 if expected else 150):
                    admitted.add(bound.recv().decode())
    assert admitted == {"friend", "itself"} | (set() if listed else {"stranger"})


def test_key_files_and_keys_are_checked(tmp_path):
    public = write_key_pair(path := tmp_path / "pair")
    assert (read_key_pair(path)[0].decode(), path.stat().st_mode & 0o777) == (public, 0o600)
    assert check_key("%nSc0" * 8, "it") == b"%nSc0" * 8
    (tmp_path / "text").write_text("hello")
    for attempt, cause in [
        (lambda: write_key_pair(path), "File exists"),
        (lambda: read_key_pair(tmp_path / "none"), "No such file"),
        (lambda: read_key_pair(tmp_path / "text"), "no CURVE key pair"),
        (lambda: check_key("%nSc1" * 8, "it"), "not 40 characters of Z85"),
        (lambda: check_key("é" * 20, "it"), "not 40 characters of Z85"),
        (lambda: connect(zmq.REQ, "127.0.0.1:7005"), "not an address"),
        (lambda: connect(zmq.REQ, "tcp://127.0.0.1"), "cannot connect"),
        (lambda: load_settings(curve_clients=[public]), "needs curve_key_file"),
    ]:
        with pytest.raises(InputError, match=cause):
            attempt()

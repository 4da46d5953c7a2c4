"""The session against a server that the test plays by hand, so that every byte and every fault is the test's choice."""

import asyncio
import itertools
import select
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.waiting import wait_for
from tradex_client import SessionError, dialler
from tradex_client.session import Session
from tradex_core import InputError
from tradex_core.records import REPORT_WIRE_OFFSET, REQUEST_WIRE_OFFSET, Option, Report, ReportFlag, ReportKind, Request
from tradex_core.trading.requests import new_request
from tradex_core.wire import soup
from tradex_core.wire.codec import Decoder, split_reports

KEY = "useridpassword00"
SENDER = 2**64 - 1
ORDER = new_request("buy", "AAPL", 1, 1, client_order_id="a1")


def accepted(next_seq, name="DAY1"):
    return soup.packet(b"A", f"{name:>10}{next_seq:>20}".encode())


def answer(seq, number, sender=SENDER):
    report = Report(kind=ReportKind.NEW, flags=ReportFlag.LAST, seq=seq, sender=sender, number=number)
    return soup.packet(b"S", bytes(report)[REPORT_WIRE_OFFSET:-64])


class Server:
    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self.peer = self.session = None
        self.received = b""

    def open(self, **settings):
        self.session = Session(self.address, KEY, sender=SENDER, **settings)
        return self.session

    def until(self, condition):
        """Step the session, and keep the reports that it gives."""

        def step():
            self.received += self.session.step()
            return condition()

        wait_for(step)

    def accept(self):
        """Drop the present connection and take the next. Returns the session and sequence that its login asks for."""
        if self.peer:
            self.peer.close()
        self.until(lambda: select.select([self.listener], [], [], 0)[0])
        self.peer = self.listener.accept()[0]
        login = self.read()
        assert (len(login), login[:17]) == (47, b"L" + KEY.encode())
        return login[17:27].strip().decode(), int(login[27:])

    def read(self):
        self.until(lambda: select.select([self.peer], [], [], 0)[0])
        return self.peer.recv(int.from_bytes(self.peer.recv(2, socket.MSG_WAITALL)), socket.MSG_WAITALL)

    def request(self):
        while (packet := self.read()) == b"R":
            pass
        assert packet[:1] == b"U"
        return Request.from_buffer_copy((bytes(REQUEST_WIRE_OFFSET) + packet[1:]).ljust(192, b"\0"))

    def log_in(self, next_seq=1):
        asked = self.accept()
        self.peer.sendall(accepted(next_seq))
        self.until(lambda: self.session.connected)
        return asked


@pytest.fixture
def server():
    server = Server()
    yield server
    for resource in (server.session, server.peer, server.listener):
        if resource:
            resource.close()


def test_a_lost_connection_resumes_the_reports_and_resends_only_what_is_unanswered(server):
    session = server.open(next_number=10, options=Option.ALLOW_REPEAT)
    assert session.submit(ORDER) == 10
    assert server.log_in(next_seq=5) == ("", 0)
    assert session.submit_many(bytes(ORDER) * 3) == 3
    sent = [server.request() for _ in range(4)]
    assert [(request.sender, request.number) for request in sent] == [(SENDER, number) for number in range(10, 14)]
    assert {(request.client_order_id, request.options) for request in sent} == {(b"a1", Option.ALLOW_REPEAT)}

    server.peer.sendall(answer(5, 10) + answer(6, 99, sender=7) + answer(7, 11) + answer(8, 12)[:50])
    assert server.log_in(next_seq=8) == ("DAY1", 8)
    assert (session.answered, session.in_flight) == (11, 2)
    assert [server.request().number for _ in range(2)] == [12, 13]
    server.peer.sendall(answer(8, 12) + answer(9, 13))
    server.until(lambda: not session.in_flight)
    assert [report.seq for report in split_reports(server.received)] == [5, 6, 7, 8, 9]


def test_requests_in_flight_are_bounded(server):
    session = server.open(max_in_flight=3)
    assert session.submit_many(bytes(ORDER) * 5) == 3
    assert session.submit_many(bytes(ORDER)) == session.room == 0
    with pytest.raises(BufferError, match="3 requests are waiting"):
        session.submit(ORDER)
    server.log_in()
    server.peer.sendall(answer(1, 1))
    server.until(lambda: session.room == 1)
    for submit in (session.submit, session.submit_many):
        with pytest.raises(ValueError, match="192 bytes"):
            submit(b"short")


def test_more_than_the_socket_takes_is_kept_and_sent_in_order(server):
    session = server.open(max_in_flight=100_000)
    server.log_in()
    session.submit_many(bytes(ORDER) * 100_000)
    stream, size = bytearray(), 3 + 88 + len("a1")
    while len(stream) < 100_000 * size:
        session.poll(0)
        stream += server.peer.recv(1 << 20)
    assert [int.from_bytes(stream[at + 27 : at + 35], "little") for at in range(0, 100_000 * size, size)] == list(
        range(1, 100_001)
    )


def test_a_withdrawn_request_is_not_sent_again(server):
    session = server.open()
    numbers = [session.submit(ORDER) for _ in range(3)]
    session.withdraw(numbers[1])
    server.log_in()
    assert [server.request().number for _ in range(2)] == [1, 3]


def test_answers_to_an_earlier_life_of_the_sender_do_not_answer_new_requests(server):
    session = server.open(next_seq=1)
    assert server.log_in() == ("", 1)
    server.peer.sendall(answer(1, 50))
    server.until(lambda: server.received)
    assert session.answered == 0


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (
            soup.packet(b"+", b"key\nrevoked") + soup.packet(b"J", b"A"),
            PermissionError,
            "refused the login: keyrevoked",
        ),
        (soup.packet(b"J", b"S"), SessionError, "cannot resume the session"),
        (accepted(4, "DAY2"), SessionError, "report 4 of session DAY2, not report 4 of session DAY1"),
        (accepted(3), SessionError, "offers report 3"),
        (accepted(5), SessionError, "offers report 5"),
        (b"HTTP/1.1 400 Bad Request\r\n", soup.ProtocolError, "does not speak SoupBinTCP"),
        (b"\0\0S", soup.ProtocolError, "does not speak SoupBinTCP"),
        (soup.packet(b"A", b"nonsense"), soup.ProtocolError, "malformed"),
        (accepted(4) + soup.packet(b"S", b"tiny"), soup.ProtocolError, "4 bytes is too short"),
        (answer(4, 1), soup.ProtocolError, "before it accepted the login"),
    ],
)
def test_what_retrying_cannot_mend_ends_the_session(server, reply, error, message):
    session = server.open()
    server.log_in(next_seq=4)
    server.accept()
    server.peer.sendall(reply)
    with pytest.raises(error, match=message):
        server.until(lambda: False)
    with pytest.raises(error, match=message):
        session.submit(ORDER)
    assert server.received == b""


def test_it_tries_again_when_told_to_and_gives_up_with_the_cause(server):
    session = server.open()
    server.accept()
    server.peer.sendall(soup.packet(b"+", b"too many connections"))
    server.accept()
    session.timeout = 0
    with pytest.raises(TimeoutError, match="too many connections"):
        session.step()
    session.timeout = None
    server.peer.sendall(accepted(1))
    session.connect(timeout=30)


def test_connect_keeps_the_reports_that_come_with_the_login(server):
    session = server.open(next_seq=1)
    server.accept()
    server.peer.sendall(accepted(1) + answer(1, 0))
    session.connect()
    assert [report.seq for report in split_reports(session.poll(30))] == [1]


def test_connect_fails_at_once_where_nothing_listens():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="Connection refused"):
            Session(f"127.0.0.1:{unused.getsockname()[1]}", KEY).connect()


@pytest.fixture
def full_port():
    """A listener whose queue is full, so that the kernel drops each further attempt without an answer."""
    with (
        socket.create_server(("127.0.0.1", 0), backlog=0) as listener,
        socket.create_connection(listener.getsockname()),
    ):
        select.select([listener], [], [], 60)
        yield listener


def resolve_to(monkeypatch, *answers):
    """Each look-up gives the next list of sockets' addresses, and the last repeats. Returns the look-ups so far."""
    asked = []

    def look_up(*question, **_):
        asked.append(question)
        listeners = answers[min(len(asked), len(answers)) - 1]
        return [(each.family, socket.SOCK_STREAM, 0, "", each.getsockname()) for each in listeners]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return asked


@pytest.mark.parametrize("has_moved", [True, False])
def test_an_address_that_does_not_answer_holds_up_neither_a_new_one_nor_the_next(
    server, full_port, monkeypatch, has_moved
):
    monkeypatch.setattr(soup, "SILENCE_S", 600)
    monkeypatch.setattr(dialler, "DIAL_S", 0.05)
    resolve_to(monkeypatch, *([[full_port], [server.listener]] if has_moved else [[full_port, server.listener]]))
    server.open()
    assert server.log_in() == ("", 0)


def test_a_handshake_may_take_longer_than_the_pause_between_attempts(server, full_port, monkeypatch):
    monkeypatch.setattr(dialler, "DIAL_S", 0.05)
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        asked = resolve_to(monkeypatch, [full_port], [refusing])
        server.open()
        server.until(lambda: len(asked) >= 3)
        full_port.accept()[0].close()  # the first attempt's next SYN finds room
        server.listener.close()
        server.listener = full_port
        assert server.log_in() == ("", 0)


def test_a_name_with_only_an_ipv6_address_and_a_key_with_space_around_it(server, monkeypatch):
    server.listener.close()
    try:
        server.listener = socket.create_server(("::1", 0), family=socket.AF_INET6)
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    resolve_to(monkeypatch, [server.listener])
    server.session = Session("tcp://localhost:1", f" {KEY}\r\n")
    assert server.log_in() == ("", 0)


def test_it_beats_and_leaves_a_silent_server(server, monkeypatch):
    monkeypatch.setattr(soup, "HEARTBEAT_S", 0.05)
    session = server.open()
    server.log_in()
    assert server.read() == b"R"
    monkeypatch.setattr(soup, "SILENCE_S", 0.05)
    server.until(lambda: not session.connected)
    assert session.trouble.endswith("silent for 0.05 s")


def test_close_logs_out(server):
    session = server.open()
    server.log_in()
    session.close()
    assert server.peer.recv(100).endswith(b"\0\1O")
    with pytest.raises(ConnectionError, match="is closed"):
        session.step()


def test_receive_lets_other_tasks_run(server):
    session = server.open()
    server.log_in()

    async def main():
        receiving = asyncio.create_task(session.receive())
        await asyncio.sleep(0)
        assert not receiving.done()
        server.peer.sendall(soup.packet(b"H") + answer(1, session.submit(ORDER)))
        return await receiving

    assert [report.number for report in split_reports(asyncio.run(main()))] == [1]


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:80", "tcp://:1", "tcp://127.0.0.1:99999"])
def test_a_bad_address_is_named(address):
    with pytest.raises(InputError, match="is not an address such as"):
        Session(address, KEY)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 600)))
def test_the_decoder_does_not_care_where_the_stream_is_cut(cuts):
    named = Report(kind=ReportKind.FILL, seq=2, client_order_id=b"x" * 64)
    later = soup.packet(b"S", bytes(named)[REPORT_WIRE_OFFSET:] + b"a field of a later version")
    stream = accepted(1) + answer(1, 8) + soup.packet(b"H") + later + soup.packet(b"Z")
    edges, decoder = [0, *sorted(cuts), len(stream)], Decoder(SENDER)
    reports = b"".join(decoder.feed(stream[start:end]) for start, end in itertools.pairwise(edges))
    assert (len(reports), reports[256:], decoder.answered) == (512, bytes(named), 8)
    assert [kind for kind, _ in decoder.notices] == [b"A", b"Z"]

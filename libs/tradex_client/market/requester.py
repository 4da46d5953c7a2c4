"""Asks a retransmitter, several things at once, and again on a new connection if no answer comes."""

import itertools
import logging
from collections import deque
from collections.abc import Callable
from time import monotonic

import msgspec
import zmq

from tradex_client.link import SessionError
from tradex_client.market.updates import Json
from tradex_core.wire.zeromq import HANDSHAKE_S, Curve, Dialer, Options, Socket

WINDOW = 16  # requests that may be unanswered
FIRST_RETRY_S = 1.0  # without any answer, before they are all sent again
LAST_RETRY_S = 8.0
CONNECTING_S = 0.02
MAX_EARLIER = 3  # sockets
OPTIONS: Options = {zmq.IMMEDIATE: 1}  # so that a send fails while there is no connection

log = logging.getLogger("tradex")


class Requester:
    """Never blocks, apart from `settle`. The first answer names the session, which every later one must be of.

    A slow answer looks the same as a dead connection. So the sockets that were replaced are still read, until the
    newest has answered or nothing is awaited.
    """

    def __init__(self, address: str, curve: Curve | None, session: str = "", dialer: Dialer | None = None) -> None:
        self.address = address
        self.session = session
        self.dialer = dialer or Dialer(address, curve)
        self.socket = self.dialer.dial(zmq.DEALER, OPTIONS)
        self.earlier: list[Socket] = []
        self.peer = ""  # the IP address that answered last
        self.ids = itertools.count(1)
        self.open: dict[int, tuple[bytes, Callable[[Json], object]]] = {}
        self.unsent: deque[int] = deque()
        self.heard_at = monotonic()
        self.blocked_at = 0.0  # since when there has been no connection to send on
        self.retry_s = FIRST_RETRY_S
        self.cause = "" if self.dialer.is_host_known else f": the name {self.dialer.host} has no address"

    def duplicate(self) -> "Requester":
        """For the same session, with a connection of its own."""
        return Requester(self.address, None, self.session, self.dialer)

    def descriptors(self) -> list[int]:
        return [socket.fileno() for socket in (self.socket, *self.earlier)]

    def ask(self, request: Json, on_answer: Callable[[Json], object]) -> None:
        number = next(self.ids)
        self.open[number] = msgspec.json.encode(request | {"id": number}), on_answer
        self.unsent.append(number)

    def receive(self) -> None:
        for socket in self.earlier:
            self.read(socket)
        if self.read(self.socket) or not self.open:
            self.close_earlier(keep=0)

    def read(self, socket: Socket) -> int:
        """Returns how many answers there were."""
        count = 0
        while is_readable(socket):
            frame = socket.recv_multipart(copy=False)[-1]
            self.peer = str(frame.get("Peer-Address")).removeprefix("::ffff:")
            self.hear(msgspec.json.decode(frame.buffer))
            count += 1
        return count

    def hear(self, answer: Json) -> None:
        self.dialer.has_answered = True
        self.session = self.session or answer["session"]
        self.check_session(answer["session"])
        if "error" in answer and "last" not in answer:  # no verdict on the messages, so it is asked again
            self.cause = f": {answer['error']}"
            log.warning("%s refused a request%s", self.address, self.cause)
        elif asked := self.open.pop(answer.get("id", 0), None):
            self.heard_at = monotonic()
            self.retry_s = FIRST_RETRY_S
            self.cause = ""
            asked[1](answer)

    def check_session(self, session: str) -> None:
        if session != self.session:
            raise SessionError(
                f"the exchange at {self.address} has started another session, so recent messages may be void: "
                "subscribe afresh"
            )

    def send(self) -> float:
        """Returns how long it may be left alone, if its descriptors stay quiet."""
        now = monotonic()
        if len(self.open) <= len(self.unsent):
            self.heard_at = now
        if now > self.heard_at + self.retry_s:
            self.retry_s = min(2 * self.retry_s, LAST_RETRY_S)
            self.earlier.append(self.socket)
            self.close_earlier(keep=MAX_EARLIER)
            self.redial(now)
        try:
            self.send_unsent()
        except zmq.Again:
            self.blocked_at = self.blocked_at or now
        else:
            self.blocked_at = 0.0
        if self.blocked_at and now > self.blocked_at + HANDSHAKE_S:  # after a refused handshake libzmq dials no more
            self.socket.close()
            self.redial(now)
            return 0
        if any(map(is_readable, (self.socket, *self.earlier))):
            return 0
        return CONNECTING_S if self.blocked_at else self.heard_at + self.retry_s - now

    def send_unsent(self) -> None:
        while self.unsent and len(self.open) - len(self.unsent) < WINDOW:
            if self.unsent[0] in self.open:
                self.socket.send(self.open[self.unsent[0]][0], zmq.NOBLOCK)
            self.unsent.popleft()

    def redial(self, now: float) -> None:
        self.socket = self.dialer.redial(zmq.DEALER, OPTIONS)
        self.unsent = deque(self.open)
        self.heard_at = now
        self.blocked_at = 0.0

    def close_earlier(self, keep: int) -> None:
        while len(self.earlier) > keep:
            self.earlier.pop(0).close()

    def settle(self, timeout_s: float) -> None:
        """Wait for every answer, for as long as each comes within the time."""
        deadline = monotonic() + timeout_s
        while waiting := len(self.open):
            if monotonic() > deadline:
                raise ConnectionError(f"no answer from {self.address} in {timeout_s:g} s{self.cause}")
            pause_s = min(self.send(), deadline - monotonic())
            poller = zmq.Poller()
            for socket in (self.socket, *self.earlier):
                poller.register(socket, zmq.POLLIN)
            poller.poll(max(int(pause_s * 1000), 1))
            self.receive()
            deadline = monotonic() + timeout_s if len(self.open) != waiting else deadline

    def call(self, request: Json, timeout_s: float) -> Json:
        answers: list[Json] = []
        self.ask(request, answers.append)
        self.settle(timeout_s)
        return answers[0]

    def close(self) -> None:
        self.close_earlier(keep=0)
        self.socket.close()


def is_readable(socket: Socket) -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & zmq.POLLIN)

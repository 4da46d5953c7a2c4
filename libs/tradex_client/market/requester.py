"""Asks a retransmitter, several things at once, and again if it restarts."""

import itertools
import logging
from collections import deque
from collections.abc import Callable
from time import monotonic

import msgspec
import zmq

from tradex_client.link import SessionError
from tradex_client.market.updates import Json
from tradex_core.wire.zeromq import Curve, connect

WINDOW = 16  # requests that may be unanswered
FIRST_PATIENCE_S, LAST_PATIENCE_S = 1.0, 8.0  # without any answer, before they are all sent again
CONNECTING_S = 0.02

log = logging.getLogger("tradex")


class Requester:
    """Never blocks, apart from `settle`. The first answer names the session, which every later one must be of."""

    def __init__(self, address: str, curve: Curve | None, session: str = "") -> None:
        self.address, self.session = address, session
        self.socket = connect(zmq.DEALER, address, curve, {zmq.IMMEDIATE: 1, zmq.RECONNECT_IVL: 50})
        self.ids = itertools.count(1)
        self.open: dict[int, tuple[bytes, Callable[[Json], object]]] = {}
        self.unsent: deque[int] = deque()
        self.heard_at, self.patience_s = monotonic(), FIRST_PATIENCE_S
        self.trouble = ""

    def ask(self, request: Json, on_answer: Callable[[Json], object]) -> None:
        number = next(self.ids)
        self.open[number] = msgspec.json.encode(request | {"id": number}), on_answer
        self.unsent.append(number)

    def receive(self) -> None:
        while self.is_readable():
            answer = msgspec.json.decode(self.socket.recv_multipart()[-1])
            self.session = self.session or answer["session"]
            self.check_session(answer["session"])
            if "error" in answer and "last" not in answer:  # no verdict on the messages, so it is asked again
                self.trouble = f": {answer['error']}"
                log.warning("%s refused a request%s", self.address, self.trouble)
            elif asked := self.open.pop(answer.get("id"), None):
                self.heard_at, self.patience_s = monotonic(), FIRST_PATIENCE_S
                asked[1](answer)

    def check_session(self, session: str) -> None:
        if session != self.session:
            raise SessionError(
                f"the exchange at {self.address} has started another session, so recent messages may be void: "
                "subscribe afresh"
            )

    def send(self) -> float:
        """Returns how long it may be left alone, if its socket stays quiet."""
        now = monotonic()
        if len(self.open) <= len(self.unsent):
            self.heard_at = now
        elif now > self.heard_at + self.patience_s:
            self.unsent, self.patience_s = deque(self.open), min(2 * self.patience_s, LAST_PATIENCE_S)
            self.heard_at = now
        while self.unsent and len(self.open) - len(self.unsent) < WINDOW:
            try:
                if self.unsent[0] in self.open:
                    self.socket.send(self.open[self.unsent[0]][0], zmq.NOBLOCK)
            except zmq.Again:
                return 0 if self.is_readable() else CONNECTING_S
            self.unsent.popleft()
        return 0 if self.is_readable() else self.heard_at + self.patience_s - now

    def is_readable(self) -> bool:
        return bool(int(self.socket.get(zmq.EVENTS)) & zmq.POLLIN)

    def settle(self, timeout_s: float) -> None:
        """Wait for every answer, for as long as each comes within the time."""
        deadline = monotonic() + timeout_s
        while waiting := len(self.open):
            if monotonic() > deadline:
                raise ConnectionError(f"no answer from {self.address} in {timeout_s:g} s{self.trouble}")
            self.socket.poll(max(int(min(self.send(), deadline - monotonic()) * 1000), 1))
            self.receive()
            deadline = monotonic() + timeout_s if len(self.open) != waiting else deadline

    def call(self, request: Json, timeout_s: float) -> Json:
        answers: list[Json] = []
        self.ask(request, answers.append)
        self.settle(timeout_s)
        return answers[0]

    def close(self) -> None:
        self.socket.close()

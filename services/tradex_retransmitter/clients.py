"""The ZeroMQ clients: each is answered in order and at its own rate, and they take turns at large answers."""

import time
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import zmq

from tradex_core.runtime.router import Connection, Router
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.histogram import observe_one
from tradex_core.telemetry.layout import Timing
from tradex_retransmitter.answers import Answers, PendingAnswer
from tradex_retransmitter.rate_limit import RateLimit

MAX_WAITING_BYTES = 1 << 20  # of one client's requests: about seven thousand
MAX_UNREAD_ANSWERS = 32
REQUEST_BYTES = 64  # what keeping a request costs beyond its frames
LEAST_COST_BYTES = 4096  # of an answer, against the client's rate
RETRY_S = 0.002  # while a client's queue of answers is full
LARGE_ANSWERS_NS = 1_000_000  # spent on snapshots and instrument lists before gap requests get a turn
OVERFLOW = "too many requests were waiting: this one and any that came after it were dropped"


class Received(NamedTuple):
    frames: list[bytes]  # the envelope's, and then the text
    time_ns: int
    may_be_large: bool


@dataclass
class ClientState:
    rate_limit: RateLimit
    requests: deque[Received] = field(default_factory=deque)
    waiting_bytes: int = 0
    has_overflowed: bool = False  # so the last request gets an error, and until then no more are taken
    answer: bytes | PendingAnswer | None = None  # to the first request
    blocked_at: float = 0.0
    answered_ns: int = 0  # no later answer may be older than that one


class Clients:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.router = Router(settings, "retransmit", {zmq.SNDHWM: MAX_UNREAD_ANSWERS})
        self.clients: dict[Connection, ClientState] = {}
        self.waiting: dict[Connection, ClientState] = {}

    def receive(self, answers: Answers) -> None:
        """Market data needs no login. A connection beyond the limit stays a stranger, and is soon closed."""
        router = self.router
        for connection in list(router.strangers)[: max(self.room(), 0)]:
            router.trust(connection)
        for connection, frames in router.receive():
            client = self.clients.setdefault(connection, ClientState(RateLimit(self.settings.retransmit_rate)))
            if connection in router.strangers:
                router.send(connection, *frames[:-1], answers.refuse(frames[-1], "too many connections"))
            elif not client.has_overflowed:
                client.requests.append(Received(frames, time.monotonic_ns(), answers.may_be_large(frames[-1])))
                client.waiting_bytes += bytes_of(frames)
                client.has_overflowed = client.waiting_bytes > MAX_WAITING_BYTES
                self.waiting[connection] = client
        for connection in router.departures():
            self.clients.pop(connection, None)
            self.waiting.pop(connection, None)

    def room(self) -> int:
        return self.settings.max_connections - len(self.router.by_descriptor) + len(self.router.strangers)

    def serve(self, answers: Answers, longest_s: float) -> float:
        """Answer each client that is due once, but for large answers that there is no time for.

        Returns how long the next turn can wait. Whoever was passed over is first in that turn.
        """
        spent_ns = 0
        for connection, client in sorted(self.waiting.items(), key=lambda each: each[1].requests[0].may_be_large):
            if spent_ns >= LARGE_ANSWERS_NS:
                return 0
            is_due = client.answer is None and not client.rate_limit.delay_s(self.router.now)
            is_timed = is_due and client.requests[0].may_be_large
            began_ns = time.monotonic_ns()
            longest_s = min(longest_s, self.serve_one(connection, client, answers, longest_s))
            spent_ns += time.monotonic_ns() - began_ns if is_timed else 0
            del self.waiting[connection]
            if client.requests and connection.tcp:
                self.waiting[connection] = client
        return longest_s

    def serve_one(self, connection: Connection, client: ClientState, answers: Answers, longest_s: float) -> float:
        now = self.router.now
        frames, received_ns, _ = client.requests[0]
        if client.answer is None:
            if delay_s := client.rate_limit.delay_s(now):
                return max(delay_s, RETRY_S)
            if client.has_overflowed and len(client.requests) == 1:
                client.answer = answers.refuse(frames[-1], OVERFLOW)
                client.has_overflowed = False
            else:
                client.answer = answers.answer(frames[-1], max(received_ns, client.answered_ns))
        if isinstance(client.answer, PendingAnswer):
            if not client.answer.search.is_done:
                return longest_s
            client.answer = client.answer.finish()
        if not self.router.send(connection, *frames[:-1], client.answer):
            client.blocked_at = client.blocked_at or now
            if now - client.blocked_at > self.settings.stall_timeout_s:
                self.router.close(connection)
            return RETRY_S
        observe_one(answers.meter.timings[Timing.GAP_REQUEST], time.monotonic_ns() - received_ns)
        client.rate_limit.spend(max(len(client.answer), LEAST_COST_BYTES), now)
        client.waiting_bytes -= bytes_of(client.requests.popleft().frames)
        client.answer = None
        client.answered_ns = time.monotonic_ns()
        client.blocked_at = 0.0
        return 0 if client.requests else longest_s


def bytes_of(frames: list[bytes]) -> int:
    return REQUEST_BYTES + sum(map(len, frames))

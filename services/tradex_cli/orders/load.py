"""Offers orders at a fixed rate and times each from when it was due, so that a stall counts against every order that
it delays, not just the one that met it."""

import os
import select
import time
from array import array
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass

from tradex_client.session import Session
from tradex_core.errors import TradexError
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import ReportKind
from tradex_core.trading.requests import new_request
from tradex_core.wire.codec import split_reports

MAX_ORDERS = 10_000_000
ANSWER_TIMEOUT_S = 30
SLEEP_MARGIN_NS = 300_000  # a sleep can overrun by about this much
KEEP_ALIVE_NS = 250_000_000


@dataclass
class Result:
    latencies_ns: list[int]  # sorted
    seconds: float

    def percentile_us(self, percent: float) -> float:
        return self.latencies_ns[min(int(len(self.latencies_ns) * percent / 100), len(self.latencies_ns) - 1)] / 1000


def harmless_order(symbol: str, quantity: str, price: str) -> bytes:
    """An IOC buy, which goes through every service and leaves nothing behind, if it is below the best offer."""
    return bytes(new_request("buy", symbol, quantity, price, tif="ioc"))


class Load:
    def __init__(self, address: str, keys: list[str], connections: int) -> None:
        self.sessions: list[Session] = []
        with ExitStack() as opened:
            for index in range(connections):
                self.sessions.append(
                    opened.enter_context(Session(address, keys[index % len(keys)], timeout=ANSWER_TIMEOUT_S))
                )
                self.sessions[-1].connect(ANSWER_TIMEOUT_S)
            self.epoll = opened.enter_context(select.epoll())
            self.close = opened.pop_all().close
        self.by_fd = {session.interest()[0]: index for index, session in enumerate(self.sessions)}
        for fd in self.by_fd:
            self.epoll.register(fd, select.EPOLLIN)
        self.due: list[deque[int]] = [deque() for _ in self.sessions]  # of the orders in flight
        self.latencies_ns = array("q")

    def check(self, order: bytes) -> None:
        """Try one order, and raise unless it was cancelled untraded."""
        session = self.sessions[0]
        deadline = time.monotonic() + ANSWER_TIMEOUT_S
        session.submit(order)
        while session.in_flight:
            if time.monotonic() > deadline:
                raise TradexError(f"the exchange has answered nothing for {ANSWER_TIMEOUT_S} s")
            for report in split_reports(session.poll(1)):
                if report.sender == session.sender and report.kind != ReportKind.CANCELLED:
                    outcome = "traded" if report.kind == ReportKind.FILL else f"got {REASON_TEXT[report.reason]!r}"
                    raise TradexError(f"the trial order {outcome}: choose another --symbol, --quantity or --price")

    def offer(self, order: bytes, rate: float, count: int) -> Result:
        self.latencies_ns = array("q")
        sent = 0
        began_ns = time.perf_counter_ns()
        kept_alive_ns = answered_ns = began_ns
        while len(self.latencies_ns) < count:
            now_ns = time.perf_counter_ns()
            batches: dict[int, int] = {}  # orders that are due together share a write
            while sent < count and (due_ns := began_ns + int(sent * 1e9 / rate)) <= now_ns:
                index = sent % len(self.sessions)
                if batches.setdefault(index, 0) == self.sessions[index].room:
                    break
                batches[index] += 1
                self.due[index].append(due_ns)
                sent += 1
            for index, orders in batches.items():
                self.sessions[index].submit_many(order * orders)
            quiet_ns = (due_ns if sent < count else now_ns + KEEP_ALIVE_NS) - now_ns
            ready = self.epoll.poll(min(max(quiet_ns - SLEEP_MARGIN_NS, 0), KEEP_ALIVE_NS) // 1_000_000 / 1000)
            for fd, _ in ready:
                answered_ns = now_ns if self.read_answers(self.by_fd[fd]) else answered_ns
            if not ready:
                os.sched_yield()
            if now_ns - kept_alive_ns > KEEP_ALIVE_NS:
                kept_alive_ns = now_ns
                for session in self.sessions:
                    session.keep_alive()
                if sent == len(self.latencies_ns):
                    answered_ns = now_ns
                elif now_ns - answered_ns > ANSWER_TIMEOUT_S * 1e9:
                    raise TradexError(f"the exchange has answered nothing for {ANSWER_TIMEOUT_S} s")
        return Result(sorted(self.latencies_ns), (time.perf_counter_ns() - began_ns) / 1e9)

    def read_answers(self, index: int) -> int:
        session = self.sessions[index]
        due = self.due[index]
        session.step()
        if not session.connected:
            raise TradexError(session.trouble)
        now_ns = time.perf_counter_ns()
        answered = len(due) - session.in_flight
        self.latencies_ns.extend(now_ns - due.popleft() for _ in range(answered))
        return answered

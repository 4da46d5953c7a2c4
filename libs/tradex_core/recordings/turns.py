"""When a backtest's strategies hear of what has happened, and in what order they are called."""

import heapq
import itertools
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any

from tradex_core.embedded.shared_venue import SharedVenue
from tradex_core.recordings.compiled import Player
from tradex_core.records import INT64_MAX
from tradex_core.trading.blotter import Answer, Blotter
from tradex_core.trading.callbacks import Callbacks, call_back
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.trader import Listener


class Connection:
    """An account's reports on their way to its trader, whose Orders change only as they arrive, in order."""

    def __init__(self, shared: SharedVenue, listener: Listener, latency_ns: int) -> None:
        self.listener = listener
        self.latency_ns = latency_ns
        self.blotter = Blotter()
        self.blotter.exchange = weakref.ref(shared)
        self.in_flight: deque[tuple[int, bytes]] = deque()  # when each report arrives, and its records
        self.last_arrival_ns = 0
        self.answer: Answer | None = None  # of the request that the exchange is carrying out

    def send(self, report: ExecutionReport, records: bytes, least_delay_ns: int) -> int:
        """Returns when its callback is due."""
        self.last_arrival_ns = max(report.time_ns + max(self.latency_ns, least_delay_ns), self.last_arrival_ns)
        if self.answer is None:
            self.in_flight.append((self.last_arrival_ns, records))
        else:  # the trader waits for the answer, and so cannot look before it has come
            self.blotter.hear(records, 0, {0: self.answer} if report.request else {}, False)
        return self.last_arrival_ns

    def receive(self, now_ns: int) -> None:
        while self.in_flight and self.in_flight[0][0] <= now_ns:
            self.blotter.hear(self.in_flight.popleft()[1], 0, {}, False)

    def answer_of(self, carry_out: Callable[[], object]) -> Any:
        """The Order that a request comes to, or for a cancel-all a list of them."""
        self.answer = answer = Answer()
        try:
            carry_out()
        finally:
            self.answer = None
        return answer.take()


class Turns(Callbacks):
    """Runs callbacks and timers one at a time, the earliest first, and none while a call waits for its answer.

    An exception is not logged but raised, since the results would be those of a broken strategy.
    """

    def __init__(
        self, shared: SharedVenue, player: Player, reports: list[tuple[int, ExecutionReport, bytes]], delay_ns: int
    ) -> None:
        """`reports` is where the exchange puts each one, after its account and before its records."""
        super().__init__()
        self.due: deque[tuple[Callable[[Any], object], Any]] = shared.callbacks.due
        self.timers = shared.pending_calls
        self.player = player
        self.reports = reports
        self.delay_ns = delay_ns
        self.connections: dict[int, Connection] = {}  # by account
        self.expecting: set[Connection] = set()  # those that may have reports in flight
        self.waiting: list[tuple[int, int, Callable[[Any], object], object]] = []  # a heap, by time and then by turn
        self.serial = itertools.count()
        self.horizon_ns = player.time_ns  # later timers wait, or one that outlasts its own period would never end
        self.is_busy = False

    def longest_delay_ns(self) -> int:
        return max([self.delay_ns, *(each.latency_ns for each in self.connections.values())])

    def last_arrival_ns(self) -> int:
        """When all that is on its way will have arrived."""
        reports_ns = [each.last_arrival_ns for each in self.connections.values()]
        return max([self.player.time_ns, *reports_ns, *(waiting[0] for waiting in self.waiting)])

    def next_ns(self) -> int:
        return min(self.next_callback_ns(), self.timers.next_ns())

    def next_callback_ns(self) -> int:
        return self.waiting[0][0] if self.waiting else INT64_MAX

    def call_in_turn(self, call: Callable[[], object]) -> None:
        call()  # only `run` calls a timer

    def send_news(self) -> None:
        """Start on its way what the exchange has said since the last call."""
        for account, report, records in self.reports:
            if connection := self.connections.get(account):
                due_ns = connection.send(report, records, self.delay_ns)
                self.expecting.add(connection)
                if connection.listener.callback is not None:
                    heapq.heappush(self.waiting, (due_ns, next(self.serial), connection.listener.callback, report))
        self.reports.clear()
        while self.due:
            callback, message = self.due.popleft()
            heapq.heappush(self.waiting, (message.time_ns + self.delay_ns, next(self.serial), callback, message))

    def update_orders(self) -> None:
        for connection in tuple(self.expecting):
            connection.receive(self.player.time_ns)
            if not connection.in_flight:
                self.expecting.remove(connection)

    def run(self, max_wait_s: float | None = None) -> None:
        """The exchange calls this after each report or update, and the clock whenever it has moved."""
        self.send_news()
        self.update_orders()
        if self.is_busy:
            return
        self.is_busy = True
        try:
            while True:
                callback_ns, timer_ns = self.next_callback_ns(), self.timers.next_ns()
                if timer_ns < callback_ns and timer_ns <= min(self.player.time_ns, self.horizon_ns):
                    self.timers.run_due(timer_ns)
                elif callback_ns <= self.player.time_ns:
                    call_back(*heapq.heappop(self.waiting)[2:])
                else:
                    return
        finally:
            self.is_busy = False

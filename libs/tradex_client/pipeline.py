"""What a client keeps for one shard: its session, its orders, and the calls that wait. Nothing here waits or locks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

import cython

from tradex_client.dialler import LookUp, find_routes
from tradex_client.session import REQUEST_BYTES, Session
from tradex_core.records import EXTENSION_BYTES
from tradex_core.trading.blotter import Answer, Blotter
from tradex_core.trading.entries import client_order_id_at
from tradex_core.trading.orders import Order
from tradex_core.trading.trader import Listener

if not cython.compiled:
    from tradex_client.link import now_s

WINDOW = 8192  # the requests that batches keep in flight. The session has as much room again, for single calls
RECORD_BYTES = REQUEST_BYTES
FIELDS_BYTES = EXTENSION_BYTES


class Batch:
    """The Request records of one call for one shard. One with none is done once the batches before it are.

    Each answer on the session puts the `deadline` off until at least `patience_s` later.
    `extensions` is empty, or has an Extension for each request.
    """

    def __init__(self, requests: bytes, extensions: bytes, deadline: float, patience_s: float = 0.0) -> None:
        self.requests = requests
        self.extensions = extensions
        self.count = len(requests) // RECORD_BYTES
        self.deadline = deadline
        self.patience_s = patience_s
        self.sent = 0
        self.results: list[Any] = []  # of the first requests: an Order, or for a cancel-all a list of them
        self.runs: list[tuple[int, int]] = []  # the first and last number of each part that was sent
        self.answered_runs = 0
        self.done = False
        self.waiter: Any = None  # for whoever waits to keep what wakes it


class Pipeline:
    """Sends batches in the order in which they were added, and queues each report for the listener in `due`."""

    def __init__(
        self,
        address: str,
        key: str,
        listener: Listener,
        due: deque[tuple[Callable[[Any], object], object]],
        look_up: LookUp = find_routes,
    ) -> None:
        self.session = Session(address, key, timeout=None, max_in_flight=2 * WINDOW, format_version=2, look_up=look_up)
        self.answers: dict[int, Answer] = {}  # by number, for each request that a caller waits for
        self._listener = listener
        self._due = due
        self._blotter = Blotter()
        self._recordings: dict[object, list[bytes]] = {}
        self._unsent: deque[Batch] = deque()
        self.unfinished: deque[Batch] = deque()
        self._answered_s = 0.0

    def add(self, batch: Batch) -> None:
        self.session.check()
        self._unsent.append(batch)
        self.unfinished.append(batch)

    def send(self) -> None:
        """Send what there is room for, in one write. Nothing goes without a connection, so less is ever in doubt."""
        if not self._unsent or not self.session.connected:
            return
        room = WINDOW - self.session.in_flight
        first = self.session.next_number
        runs: list[bytes] = []
        extensions = {}
        while self._unsent and room > 0:
            batch = self._unsent[0]
            count = 0 if batch.done else min(batch.count - batch.sent, room)
            if count:
                if batch.extensions:
                    start = batch.sent * FIELDS_BYTES
                    extensions[len(runs)] = batch.extensions[start : start + count * FIELDS_BYTES]
                runs.append(batch.requests[batch.sent * RECORD_BYTES : (batch.sent + count) * RECORD_BYTES])
                for number in range(first, first + count):
                    self.answers[number] = Answer()
                batch.runs.append((first, first + count - 1))
                batch.sent += count
                first += count
                room -= count
            if batch.done or batch.sent == batch.count:
                self._unsent.popleft()
        if runs:
            self.session.submit_runs(runs, extensions)

    def read(self) -> None:
        """Take in the reports that have come, and send into the room that they leave."""
        answered = self.session.answered
        if reports := self.session.step():
            for recording in self._recordings.values():
                recording.append(reports)
            callback = self._listener.callback
            for report in self._blotter.hear(reports, self.session.sender, self.answers, callback is not None):
                self._due.append((callback, report))  # type: ignore[arg-type]
        if self.unfinished:
            if self.session.answered > answered:
                self._answered_s = now_s()
            self.send()

    def settle(self) -> list[Batch]:
        """Give the batches their results so far. Returns those that this has finished."""
        finished = []
        while self.unfinished:
            batch = self.unfinished[0]
            if not batch.done:
                self._collect(batch)
                if len(batch.results) < batch.count:
                    break
                batch.done = True
                finished.append(batch)
            self.unfinished.popleft()
        return finished

    def deadline(self, batch: Batch) -> float:
        return max(batch.deadline, self._answered_s + batch.patience_s)

    def abandon(self, batch: Batch) -> None:
        """Send nothing more of a batch, and nothing again. Of what was sent, all that has no result is in doubt."""
        if batch.done:
            return
        self._collect(batch)
        batch.done = True
        for first, last in batch.runs[batch.answered_runs :]:
            self.session.withdraw_run(first, last)
            for number in range(first, last + 1):
                self.answers.pop(number, None)

    def record(self, owner: object) -> None:
        """Keep the reports from now on, for `restate`."""
        self._recordings[owner] = []

    def stop_recording(self, owner: object) -> None:
        self._recordings.pop(owner, None)

    def restate(self, owner: object, statement: bytes) -> list[Order]:
        """The orders of a statement, brought up to date by the reports that were heard while it was fetched."""
        orders = self._blotter.restate(statement)
        for reports in self._recordings[owner]:
            self._blotter.hear(reports, 0, {}, False)
        return orders

    def overdue(self) -> TimeoutError:
        trouble = f"{self.session.address} is not answering" if self.session.connected else self.session.trouble
        return TimeoutError(f"no answer in time: {trouble}")

    def _collect(self, batch: Batch) -> None:
        while batch.answered_runs < len(batch.runs):
            first, last = batch.runs[batch.answered_runs]
            for number in range(first, min(last, self.session.answered) + 1):
                answer = self.answers.pop(number, None)
                if answer is not None:  # otherwise it was collected before
                    batch.results.append(answer.take())
            if last > self.session.answered:
                return
            batch.answered_runs += 1


def describe_doubt(request: bytes) -> str:
    name = client_order_id_at(request, 0)
    subject = f"The request for {name!r}" if name else "The request"
    return f"{subject} is not sent again, but may yet be carried out if it had arrived"

"""A session that many threads share, with a thread that reads the reports that nobody is waiting for.

A caller reads its own answer from the socket, since handing it over from another thread would cost as much as the
rest of the round trip. If several wait at once, one of them watches the socket for all.
"""

from __future__ import annotations

import threading
from decimal import Decimal
from time import sleep
from typing import Any

import cython

from tradex_client.session import Session
from tradex_client.statements import ORDERS, POSITIONS, fetch_order_statement, fetch_statement, last_report
from tradex_core.errors import TradexError
from tradex_core.records import Report, ReportKind, Request
from tradex_core.trading.blotter import Answer, Blotter
from tradex_core.trading.callbacks import Callbacks, log
from tradex_core.trading.orders import Order
from tradex_core.trading.statements import read_positions
from tradex_core.trading.trader import Listener
from tradex_core.wire.codec import split_reports
from tradex_core.wire.soup import HEARTBEAT_S

if not cython.compiled:
    from tradex_client.link import now_s, wait

QUIET_S = 0.001  # the background reader leaves the socket to callers until there has been no call for this long
LONGEST_PAUSE_S = 0.004  # between its looks during a run of calls, each of which takes the GIL from a caller
STOP_S = 1.0  # how long `close` waits for a callback that is running


class SharedSession:
    def __init__(self, address: str, key: str, callbacks: Callbacks, listener: Listener) -> None:
        self.session = Session(address, key, timeout=None)
        self._key = key
        self._callbacks = callbacks
        self._listener = listener
        self._blotter = Blotter()
        self._answers: dict[int, Answer] = {}
        self._recordings: dict[object, list[bytes]] = {}  # the reports heard during each `find_order`
        self._lock = threading.Lock()
        self._progress = threading.Condition(self._lock)
        self._watched = False  # a caller has the socket, so nobody else may read it
        self._followers = 0
        self._called_s = 0.0
        self._closed = threading.Event()
        self._reader = threading.Thread(target=self._listen, name="tradex-reader", daemon=True)

    def open(self, timeout: float) -> None:
        self.session.connect(timeout)
        self._reader.start()
        # The reader runs callbacks, and a slow one must not look like a dead client.
        threading.Thread(target=self._send_heartbeats, name="tradex-heartbeat", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self.session.close()
            self._progress.notify_all()
        if self._reader.is_alive() and not self._callbacks.running_here:
            self._reader.join(STOP_S)

    def call(self, request: bytes, deadline: float) -> Any:
        """Send a request and wait for its answer. Returns its Order, or for a cancel-all a list of them."""
        session = self.session
        answer = Answer()
        with self._lock:
            number = session.submit(request)
            self._answers[number] = answer
            try:
                while session.answered < number:
                    self._advance(deadline)
            except TimeoutError as error:
                name = Request.from_buffer_copy(request).client_order_id.decode(errors="replace")
                raise TimeoutError(
                    f"{error}. The request{f' for {name!r}' if name else ''} is not sent again, "
                    "but may yet be carried out if it had arrived"
                ) from None
            finally:
                del self._answers[number]
                if session.answered < number:
                    session.withdraw(number)
        return answer.take()

    def open_orders(self, deadline: float) -> list[Order]:
        with self._lock:
            # No report is read meanwhile: one that closed an order would make the statement revive it.
            while self._watched:
                self._advance(deadline)
            self._watch()
            try:
                statement = self._fetch(ORDERS, deadline)
            finally:
                self._unwatch()
            orders = self._blotter.restate(statement)
            self._catch_up(statement, deadline)
        return [order for order in orders if order.status == "open"]

    def positions(self, deadline: float) -> dict[str, Decimal]:
        statement = self._fetch(POSITIONS, deadline)
        with self._lock:
            self._catch_up(statement, deadline)
        return read_positions(statement)

    def find_order(self, order_id: int, client_order_id: str, deadline: float) -> tuple[int, Order] | None:
        """When the order was entered, and the order. A search can be long, so other calls go on meanwhile."""
        search = object()
        try:
            with self._lock:
                self.session.check()
                heard = self._recordings[search] = []
            statement = fetch_order_statement(
                self.session.address, self._key, order_id, client_order_id, deadline - now_s()
            )
            reports = split_reports(statement)
            reports.pop()
            with self._lock:
                self._catch_up(statement, deadline)
                if not reports:
                    return None
                return reports[0].time_ns, self._restate_order(reports.pop(), b"".join(heard))
        finally:
            with self._lock:
                self._recordings.pop(search, None)

    def _restate_order(self, state: Report, heard: bytes) -> Order:
        """The reports that were heard meanwhile may be newer than the statement."""
        for report in split_reports(heard):
            is_state = report.kind not in (ReportKind.REJECTED, ReportKind.DONE)
            if is_state and report.order_id == state.order_id and report.seq > state.seq:
                state = report
        state.kind = ReportKind.OPEN_ORDER  # the kind that the blotter restates, whatever the status
        return self._blotter.restate(bytes(state))[0]

    def _fetch(self, subject: str, deadline: float) -> bytes:
        self.session.check()
        return fetch_statement(self.session.address, self._key, subject, deadline - now_s())

    def _catch_up(self, statement: bytes, deadline: float) -> None:
        """Read the reports that came before a statement, so that every Order is at least as new as it is."""
        latest = last_report(statement).seq
        while self.session.next_seq <= latest:
            self._advance(deadline)

    def _advance(self, deadline: float) -> None:
        """With the lock held, wait until something may have changed."""
        self.session.check()
        left_s = deadline - now_s()
        if left_s <= 0:
            trouble = f"{self.session.address} is not answering" if self.session.connected else self.session.trouble
            raise TimeoutError(f"no answer in time: {trouble}")
        if self._watched:
            self._followers += 1
            try:
                self._progress.wait(min(left_s, HEARTBEAT_S))
            finally:
                self._followers -= 1
        else:
            interest = self.session.interest()
            self._watch()
            try:
                wait(interest, left_s)
            finally:
                self._unwatch()
            self._read()

    def _watch(self) -> None:
        """Free the lock for something slow, while keeping others from reading the socket."""
        self._watched = True
        self._lock.release()

    def _unwatch(self) -> None:
        self._lock.acquire()
        self._watched = False
        self._called_s = now_s()
        if self._followers:
            self._progress.notify_all()

    def _read(self) -> None:
        if reports := self.session.step():
            for recording in self._recordings.values():
                recording.append(reports)
            news = self._blotter.hear(reports, self.session.sender, self._answers)
            callback = self._listener.callback
            if callback is not None:
                self._callbacks.due.extend([(callback, report) for report in news])

    def _listen(self) -> None:
        pause_s = QUIET_S
        try:
            while not self._closed.is_set():
                if self._watched or now_s() - self._called_s < QUIET_S:
                    sleep(pause_s)
                    pause_s = min(2 * pause_s, LONGEST_PAUSE_S)
                    continue
                pause_s = QUIET_S
                with self._lock:
                    interest = self.session.interest()
                wait(interest, HEARTBEAT_S)
                with self._lock:
                    if not self._watched:
                        self._read()
                if self._callbacks.due:
                    self._callbacks.run(max_wait_s=-1)  # reading no further until they have run bounds the backlog
                    self._called_s = 0  # the callbacks' own calls are no reason to stand back
        except (OSError, TradexError) as error:
            if not self._closed.is_set():
                log.error("no more reports will come: %s", error)

    def _send_heartbeats(self) -> None:
        while not self._closed.wait(HEARTBEAT_S / 2):
            with self._lock:
                self.session.keep_alive()

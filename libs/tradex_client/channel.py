"""A session that many threads share, with a listener for the reports that nobody is waiting for.

A caller reads its own answer from the socket, since handing it over from another thread would cost as much as the
rest of the round trip. If several wait at once, one of them watches the socket for all.
"""

import threading
from collections.abc import Callable
from decimal import Decimal
from time import monotonic, sleep
from typing import Any, TypeVar

from tradex_client.link import wait
from tradex_client.session import Session
from tradex_client.statements import ORDERS, POSITIONS, fetch_statement, last_report
from tradex_core.errors import TradexError
from tradex_core.records import Request
from tradex_core.trading.blotter import Answer, Blotter
from tradex_core.trading.callbacks import Callbacks, log
from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.statements import read_positions
from tradex_core.wire.soup import HEARTBEAT_S

QUIET_S = 0.001  # the listener leaves the socket to callers until there has been no call for this long
STOP_S = 1.0  # how long `close` waits for a callback that is running

A = TypeVar("A")
T = TypeVar("T")


class Channel:
    """`announce` is told of reports under the channel's lock, and must only add to `callbacks`."""

    def __init__(
        self, address: str, key: str, callbacks: Callbacks, announce: Callable[[list[ExecutionReport]], None]
    ) -> None:
        self.session = Session(address, key, timeout=None)
        self._key, self._callbacks, self._announce = key, callbacks, announce
        self._blotter = Blotter()
        self._answers: dict[int, Answer] = {}
        self._lock = threading.Lock()
        self._progress = threading.Condition(self._lock)
        self._watched = False  # a caller has the socket, so nobody else may read it
        self._followers = 0
        self._closed = threading.Event()
        self._listener = threading.Thread(target=self._listen, name="tradex-listener", daemon=True)

    def open(self, timeout: float) -> None:
        self.session.connect(timeout)
        self._listener.start()
        # The listener runs callbacks, and a slow one must not look like a dead client.
        threading.Thread(target=self._beat, name="tradex-heartbeat", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self.session.close()
            self._progress.notify_all()
        if self._listener.is_alive() and not self._callbacks.running_here:
            self._listener.join(STOP_S)

    def call(self, request: bytes, deadline: float) -> Any:
        """Send a request and wait for its answer. Returns its Order, or for a cancel-all a list of them."""
        session, answer = self.session, Answer()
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
            statement = self._unlocked(self._fetch, ORDERS, deadline)
            orders = self._blotter.restate(statement)
            self._catch_up(statement, deadline)
        return [order for order in orders if order.status == "open"]

    def positions(self, deadline: float) -> dict[str, Decimal]:
        statement = self._fetch(POSITIONS, deadline)
        with self._lock:
            self._catch_up(statement, deadline)
        return read_positions(statement)

    def _fetch(self, subject: str, deadline: float) -> bytes:
        self.session.check()
        return fetch_statement(self.session.address, self._key, subject, deadline - monotonic())

    def _catch_up(self, statement: bytes, deadline: float) -> None:
        """Read the reports that came before a statement, so that every Order is at least as new as it is."""
        latest = last_report(statement).seq
        while self.session.next_seq <= latest:
            self._advance(deadline)

    def _advance(self, deadline: float) -> None:
        """With the lock held, wait until something may have changed."""
        self.session.check()
        left_s = deadline - monotonic()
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
            self._unlocked(wait, self.session.interest(), left_s)
            self._read()

    def _unlocked(self, work: Callable[[A, float], T], argument: A, seconds: float) -> T:
        """Do something slow without the lock, while keeping others from reading the socket."""
        self._watched = True
        self._lock.release()
        try:
            return work(argument, seconds)
        finally:
            self._lock.acquire()
            self._watched = False
            if self._followers:
                self._progress.notify_all()

    def _read(self) -> None:
        if reports := self.session.step():
            self._announce(self._blotter.hear(reports, self.session.sender, self._answers))

    def _listen(self) -> None:
        calls = self.session.next_number
        try:
            while not self._closed.is_set():
                if calls != self.session.next_number or self._watched:
                    calls = self.session.next_number
                    sleep(QUIET_S)
                    continue
                with self._lock:
                    interest = self.session.interest()
                wait(interest, HEARTBEAT_S)
                with self._lock:
                    if not self._watched:
                        self._read()
                if self._callbacks.due:
                    self._callbacks.run(patience_s=-1)  # reading no further until they have run bounds the backlog
                    calls = self.session.next_number  # the callbacks' own calls are no reason to stand back
        except (OSError, TradexError) as error:
            if not self._closed.is_set():
                log.error("no more reports will come: %s", error)

    def _beat(self) -> None:
        while not self._closed.wait(HEARTBEAT_S / 2):
            with self._lock:
                self.session.keep_alive()

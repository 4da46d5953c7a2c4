"""A session that many threads share, with a thread that reads the reports that nobody is waiting for.

A caller reads its own answer from the socket, since handing it over from another thread would cost as much as the
rest of the round trip. If several wait at once, one of them watches the socket for all.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from time import sleep
from typing import Any

import cython

from tradex_client.pipeline import Batch, Pipeline, describe_doubt
from tradex_client.statements import fetch_order_statement, fetch_statement
from tradex_core.errors import TradexError
from tradex_core.trading.blotter import Answer
from tradex_core.trading.callbacks import Callbacks, log
from tradex_core.trading.trader import Listener
from tradex_core.wire.soup import HEARTBEAT_S

if not cython.compiled:
    from tradex_client.link import now_s, wait

QUIET_S = 0.001  # the background reader leaves the socket to callers until there has been no call for this long
LONGEST_PAUSE_S = 0.004  # between its looks during a run of calls, each of which takes the GIL from a caller
STOP_S = 1.0  # how long `close` waits for a callback that is running


class SharedSession:
    """The `Shard` of a `Client`. Its coroutines block, and never suspend."""

    def __init__(self, address: str, key: str, callbacks: Callbacks, listener: Listener) -> None:
        self.pipeline = Pipeline(address, key, listener, callbacks.due)
        self.session = self.pipeline.session
        self._key = key
        self._callbacks = callbacks
        self.lock = threading.Lock()
        self._progress = threading.Condition(self.lock)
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
        with self.lock:
            self.session.close()
            self._progress.notify_all()
        if self._reader.is_alive() and not self._callbacks.running_here:
            self._reader.join(STOP_S)

    def call(self, request: bytes, extension: bytes, deadline: float) -> Any:
        """Send a request and wait for its answer. Returns its Order, or for a cancel-all a list of them."""
        session = self.session
        answer = Answer()
        with self.lock:
            number = session.submit(request, extension)
            self.pipeline.answers[number] = answer
            try:
                while session.answered < number:
                    self._advance(deadline)
            except TimeoutError as error:
                raise TimeoutError(f"{error}. {describe_doubt(request)}") from None
            finally:
                del self.pipeline.answers[number]
                if session.answered < number:
                    session.withdraw(number)
        return answer.take()

    def begin(self, batch: Batch) -> None:
        with self.lock:
            self.pipeline.add(batch)
            self.pipeline.send()
            self.pipeline.settle()

    def abandon(self, batch: Batch) -> None:
        with self.lock:
            self.pipeline.abandon(batch)

    async def finish(self, batch: Batch) -> None:
        with self.lock:
            while not batch.done:
                self._advance(self.pipeline.deadline(batch))

    async def wait_until(self, condition: Callable[[], bool], deadline: float) -> None:
        with self.lock:
            while not condition():
                self._advance(deadline)

    async def fetch(self, subject: str, deadline: float) -> bytes:
        self.session.check()
        return fetch_statement(self.session.address, self._key, subject, deadline - now_s(), format_version=2)

    async def fetch_order(self, order_id: int, client_order_id: str, deadline: float) -> bytes:
        self.session.check()
        return fetch_order_statement(self.session.address, self._key, order_id, client_order_id, deadline - now_s(), 2)

    def _advance(self, deadline: float) -> None:
        """With the lock held, wait until something may have changed."""
        self.session.check()
        left_s = deadline - now_s()
        if left_s <= 0:
            raise self.pipeline.overdue()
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
        self.lock.release()

    def _unwatch(self) -> None:
        self.lock.acquire()
        self._watched = False
        self._called_s = now_s()
        if self._followers:
            self._progress.notify_all()

    def _read(self) -> None:
        self.pipeline.read()
        self.pipeline.settle()

    def _listen(self) -> None:
        pause_s = QUIET_S
        try:
            while not self._closed.is_set():
                if self._watched or now_s() - self._called_s < QUIET_S:
                    sleep(pause_s)
                    pause_s = min(2 * pause_s, LONGEST_PAUSE_S)
                    continue
                pause_s = QUIET_S
                with self.lock:
                    interest = self.session.interest()
                wait(interest, HEARTBEAT_S)
                with self.lock:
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
            with self.lock:
                self.session.keep_alive()

"""A session that an event loop drives, and that many tasks share."""

from __future__ import annotations

import asyncio
import contextlib
import math
from collections.abc import Callable
from typing import Any

import cython

from tradex_client.async_callbacks import AsyncCallbacks
from tradex_client.awaiting import until_ready
from tradex_client.link import split_address
from tradex_client.pipeline import Batch, Pipeline
from tradex_client.resolver import Resolver
from tradex_client.shards import call_failure
from tradex_client.statements import ORDER, StatementFetch
from tradex_core.errors import TradexError
from tradex_core.trading.callbacks import log
from tradex_core.trading.trader import Listener
from tradex_core.wire import soup

if not cython.compiled:
    from tradex_client.link import now_s

MAX_BACKLOG = 65_536  # with this many reports due to the callback, more are read only for a call that waits
MAX_STATEMENTS = 2  # fetched at once, since each takes one of the account's connections
ALARM_STEP_S = 0.01  # the least time between two searches for calls that are overdue


class AsyncSession:
    """The `Shard` of an `AsyncClient`. The loop does the reading and writing, so no cancellation can cut it short."""

    _loop: asyncio.AbstractEventLoop

    def __init__(self, address: str, key: str, callbacks: AsyncCallbacks, listener: Listener) -> None:
        self._resolver = Resolver(*split_address(address))
        self.pipeline = Pipeline(address, key, listener, callbacks.due, self._resolver.look_up)
        self.session = self.pipeline.session
        self.lock = contextlib.nullcontext()
        self._key = key
        self._callbacks = callbacks
        self._statements = asyncio.Semaphore(MAX_STATEMENTS)
        self._watchers: set[asyncio.Future[None]] = set()  # of the calls that each read must wake
        self._alarm: asyncio.TimerHandle | None = None  # one for all batches: a timer each would cost a third more
        self._alarm_s = math.inf
        self._descriptor = -1
        self._writing = False
        self._timer: asyncio.TimerHandle | None = None  # set while the session is watched
        self._send_due = False

    async def open(self, timeout: float) -> None:
        self._loop = asyncio.get_running_loop()
        began_s = now_s()
        await self._resolver.open(timeout)
        while not self.session.connected:
            descriptor, writing, longest_s = self.session.interest()
            await until_ready((descriptor, writing, min(longest_s, began_s + timeout - now_s())))
            self.session.step_login(began_s, timeout)

    def start(self) -> None:
        self._watch()

    def close(self) -> None:
        self._unwatch()
        self._resolver.close()
        self.session.close()
        self._wake_all()

    async def call(self, request: bytes, extension: bytes, timeout: float) -> Any:
        """`Shards.call` where this is the only shard, at half the cost."""
        batch = Batch(request, extension, now_s() + timeout)
        try:
            self.begin(batch)
            while not batch.done:
                await self._expect(batch)
        except BaseException as error:
            self.abandon(batch)
            raise call_failure(error, request, batch.sent > 0) from None
        return batch.results[0]

    def begin(self, batch: Batch) -> None:
        self.pipeline.add(batch)
        self._send_soon()

    def abandon(self, batch: Batch) -> None:
        self.pipeline.abandon(batch)
        self._send_soon()  # it may have held up others

    async def finish(self, batch: Batch) -> None:
        while not batch.done:
            await self._expect(batch)

    async def wait_until(self, condition: Callable[[], bool], deadline: float) -> None:
        while not condition():
            self._check(deadline)
            waiter = self._loop.create_future()
            timer = self._loop.call_later(deadline - now_s(), wake, waiter)
            self._watchers.add(waiter)
            self._send_soon()
            try:
                await waiter
            finally:
                timer.cancel()
                self._watchers.discard(waiter)
        if self._callbacks.due:
            await asyncio.sleep(0)  # the reports may have been read in this very turn of the loop

    async def fetch(self, subject: str, deadline: float, question: bytes = b"") -> bytes:
        """A statement has a connection of its own, so it waits for the answers to the earlier calls."""
        earlier = Batch(b"", b"", deadline)
        self.begin(earlier)
        await self.finish(earlier)
        async with self._statements:
            timeout = deadline - now_s()
            fetch = StatementFetch(
                self.session.address, self._key, subject, timeout, question, 2, self._resolver.look_up
            )
            with contextlib.closing(fetch):
                while True:
                    self.session.check()
                    if statement := fetch.step():
                        return statement
                    await until_ready(fetch.interest())

    async def fetch_order(self, order_id: int, client_order_id: str, deadline: float) -> bytes:
        return await self.fetch(ORDER, deadline, soup.question_packet(order_id, client_order_id))

    def _check(self, deadline: float) -> None:
        self.session.check()
        if now_s() >= deadline:
            raise self.pipeline.overdue()

    def _expect(self, batch: Batch) -> asyncio.Future[None]:
        """A future that ends when the batch is done or may be overdue, or the session has ended."""
        deadline = self.pipeline.deadline(batch)
        self._check(deadline)
        if deadline < self._alarm_s:
            self._set_alarm(deadline)
        waiter: asyncio.Future[None] = asyncio.Future(loop=self._loop)
        batch.waiter = waiter
        return waiter

    def _set_alarm(self, at_s: float) -> None:
        if self._alarm:
            self._alarm.cancel()
        self._alarm_s = at_s
        self._alarm = None
        if at_s < math.inf:
            self._alarm = self._loop.call_later(max(at_s - now_s(), ALARM_STEP_S), self._wake_overdue)

    def _wake_overdue(self) -> None:
        next_s = math.inf
        for batch in self.pipeline.unfinished:
            deadline = self.pipeline.deadline(batch)
            if now_s() >= deadline:
                wake(batch.waiter)
            else:
                next_s = min(next_s, deadline)
        self._set_alarm(next_s)

    def _wake_all(self) -> None:
        """The session has ended, and each call must find that out."""
        self._set_alarm(math.inf)
        for batch in self.pipeline.unfinished:
            wake(batch.waiter)
        for waiter in self._watchers:
            wake(waiter)

    def _send_soon(self) -> None:
        """The requests of one turn of the loop go in one write."""
        if not self._send_due:
            self._send_due = True
            self._loop.call_soon(self._send)

    def _send(self) -> None:
        self._send_due = False
        if self._timer is None:
            return
        self.pipeline.send()
        self._settle()
        if self.session.connected and (self._descriptor < 0 or self._writing != self.session.is_writing):
            self._unwatch()
            self._watch()

    def _read(self) -> None:
        self._unwatch()  # first, since the session may close its socket
        try:
            if self._is_backed_up():
                self.session.keep_alive()
            else:
                self.pipeline.read()
        except (OSError, TradexError) as error:
            log.error("no more reports will come: %s", error)
            self._wake_all()
            return
        self._callbacks.start()  # before the calls wake, so that they return after their plain callbacks
        self._settle()
        for waiter in self._watchers:
            wake(waiter)
        self._watch()

    def _settle(self) -> None:
        for batch in self.pipeline.settle():
            wake(batch.waiter)

    def _is_backed_up(self) -> bool:
        return len(self._callbacks.due) >= MAX_BACKLOG and not self.pipeline.unfinished and not self._watchers

    def _watch(self) -> None:
        interest = (-1, False, soup.HEARTBEAT_S / 4) if self._is_backed_up() else self.session.interest()
        self._descriptor, self._writing, longest_s = interest
        self._timer = self._loop.call_later(longest_s, self._read)
        if self._descriptor >= 0:
            self._loop.add_reader(self._descriptor, self._read)
        if self._writing:
            self._loop.add_writer(self._descriptor, self._read)

    def _unwatch(self) -> None:
        if self._timer is None:
            return
        self._timer.cancel()
        self._timer = None
        if self._descriptor >= 0:
            self._loop.remove_reader(self._descriptor)
        if self._writing:
            self._loop.remove_writer(self._descriptor)


def wake(waiter: asyncio.Future[None] | None) -> None:
    if waiter is not None and not waiter.done():
        waiter.set_result(None)

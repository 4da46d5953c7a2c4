"""A session that an event loop drives, and that many tasks share."""

import asyncio
import contextlib
from collections.abc import Callable

from tradex_client.async_callbacks import AsyncCallbacks
from tradex_client.awaiting import until_ready
from tradex_client.link import now_s, split_address
from tradex_client.pipeline import Batch, Pipeline
from tradex_client.resolver import Resolver
from tradex_client.statements import ORDER, StatementFetch
from tradex_core.errors import TradexError
from tradex_core.trading.callbacks import log
from tradex_core.trading.trader import Listener
from tradex_core.wire import soup

MAX_BACKLOG = 65_536  # with this many reports due to the callback, more are read only for a call that waits
MAX_STATEMENTS = 2  # fetched at once, since each takes one of the account's connections


class AsyncSession:
    """The `Shard` of an `AsyncClient`. The loop does the reading and writing, so no cancellation can cut it short."""

    lock = contextlib.nullcontext()
    _loop: asyncio.AbstractEventLoop

    def __init__(self, address: str, key: str, callbacks: AsyncCallbacks, listener: Listener) -> None:
        self._resolver = Resolver(*split_address(address))
        self.pipeline = Pipeline(address, key, listener, callbacks.due, self._resolver.look_up)
        self.session = self.pipeline.session
        self._key = key
        self._callbacks = callbacks
        self._statements = asyncio.Semaphore(MAX_STATEMENTS)
        self._waiters: set[asyncio.Future[None]] = set()  # of every call that waits
        self._watchers: set[asyncio.Future[None]] = set()  # of those among them that each read must wake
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
        wake_all(self._waiters)

    def begin(self, batch: Batch) -> None:
        self.pipeline.add(batch)
        self._send_soon()

    def abandon(self, batch: Batch) -> None:
        self.pipeline.abandon(batch)
        self._send_soon()  # it may have held up others

    async def finish(self, batch: Batch) -> None:
        while not batch.done:
            batch.waiter = self._loop.create_future()
            await self._wait(batch.waiter, self.pipeline.deadline(batch))

    async def wait_until(self, condition: Callable[[], bool], deadline: float) -> None:
        while not condition():
            waiter = self._loop.create_future()
            self._watchers.add(waiter)
            self._send_soon()
            try:
                await self._wait(waiter, deadline)
            finally:
                self._watchers.discard(waiter)

    async def fetch(self, subject: str, deadline: float, question: bytes = b"") -> bytes:
        """A statement has a connection of its own, so it waits for the answers to the earlier calls."""
        earlier = Batch(b"", deadline)
        self.begin(earlier)
        await self.finish(earlier)
        async with self._statements:
            timeout = deadline - now_s()
            fetch = StatementFetch(self.session.address, self._key, subject, timeout, question, self._resolver.look_up)
            with contextlib.closing(fetch):
                while True:
                    self.session.check()
                    if statement := fetch.step():
                        return statement
                    await until_ready(fetch.interest())

    async def fetch_order(self, order_id: int, client_order_id: str, deadline: float) -> bytes:
        return await self.fetch(ORDER, deadline, soup.question_packet(order_id, client_order_id))

    async def _wait(self, waiter: asyncio.Future[None], deadline: float) -> None:
        """Wait until something may have changed."""
        self.session.check()
        left_s = deadline - now_s()
        if left_s <= 0:
            raise self.pipeline.overdue()
        timer = self._loop.call_later(left_s, wake, waiter)
        self._waiters.add(waiter)
        try:
            await waiter
        finally:
            self._waiters.discard(waiter)
            timer.cancel()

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
            wake_all(self._waiters)
            return
        self._callbacks.start()  # before the calls wake, so that they return after their plain callbacks
        self._settle()
        wake_all(self._watchers)
        self._watch()

    def _settle(self) -> None:
        for batch in self.pipeline.settle():
            if batch.waiter is not None:
                wake(batch.waiter)

    def _is_backed_up(self) -> bool:
        return len(self._callbacks.due) >= MAX_BACKLOG and self.pipeline.idle and not self._watchers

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


def wake(waiter: asyncio.Future[None]) -> None:
    if not waiter.done():
        waiter.set_result(None)


def wake_all(waiters: set[asyncio.Future[None]]) -> None:
    for waiter in waiters:
        wake(waiter)

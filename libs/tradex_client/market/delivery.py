"""Moves updates from the shards' sockets to whoever takes them, who may block, await, or be closed meanwhile."""

import asyncio
import contextlib
import select
import socket
from collections.abc import Iterator
from time import monotonic

from tradex_client.market.compiled import Arrivals
from tradex_client.market.shard import Shard
from tradex_client.market.updates import Update

LONGEST_PAUSE_S = 1.0


class Delivery(Arrivals):
    """Nothing is read while updates wait to be taken, so a slow taker costs no memory, and catches up later."""

    def __init__(self) -> None:
        super().__init__()
        self.shards: list[Shard] = []
        self.wake_reader, self.wake_writer = socket.socketpair()
        self.wake_reader.setblocking(False)
        self.wake_writer.setblocking(False)
        self.descriptors: list[int] = []
        self.poller = select.poll()
        self.is_waiting = False
        self.failure: Exception | None = None

    def start(self, shards: list[Shard]) -> None:
        """If whoever wanted the shards has given up meanwhile, they are closed."""
        with self.lock:
            self.shards = shards
            self.queues = [shard.streams.due for shard in shards]
            if self.is_closed:
                self.close()

    def joined_shards(self) -> list[Shard]:
        if not self.shards:
            raise RuntimeError("this MarketData has not connected: enter it by `async with` or `with` first")
        return self.shards

    @contextlib.contextmanager
    def pausing(self, timeout_s: float) -> Iterator[float]:
        """Read the sockets, and give the time for which the caller may then wait on `descriptors`."""
        with self.lock:
            if self.is_waiting:
                raise RuntimeError("updates can be waited for in only one place at a time")
            pause_s = 0 if self.is_closed else min(self.step(), timeout_s, LONGEST_PAUSE_S)
            self.is_waiting = True
        try:
            yield max(pause_s, 0)
        finally:
            with self.lock:
                self.is_waiting = False
                if self.is_closed:
                    self.close()

    def step(self) -> float:
        if self.failure:
            raise self.failure
        shards = self.joined_shards()
        due = self.count_due()
        with contextlib.suppress(BlockingIOError):
            self.wake_reader.recv(4096)
        try:
            pause_s = min(shard.step() for shard in shards)
        except Exception as error:
            self.failure = error
            raise
        self.watch([self.wake_reader.fileno(), *(each for shard in shards for each in shard.descriptors())])
        return 0 if self.count_due() > due else pause_s

    def watch(self, descriptors: list[int]) -> None:
        """They change when a shard replaces a socket, which it does only in `step`, while nobody waits on them."""
        if descriptors != self.descriptors:
            self.descriptors = descriptors
            self.poller = select.poll()
            for descriptor in descriptors:
                self.poller.register(descriptor, select.POLLIN)

    def turn(self, timeout_s: float) -> None:
        with self.pausing(timeout_s) as pause_s:
            if pause_s:
                self.poller.poll(pause_s * 1000)

    def wait(self, timeout_s: float) -> Update | None:
        """None once the time has passed, or after `close`."""
        deadline = monotonic() + timeout_s
        is_late = False
        while (update := self.take()) is None and not self.is_closed and not is_late:
            is_late = monotonic() >= deadline
            self.turn(deadline - monotonic())
        return update

    async def aturn(self, timeout_s: float) -> None:
        """Other tasks get a turn between any two reads of the sockets, so a flood cannot starve them."""
        loop = asyncio.get_running_loop()
        with self.pausing(timeout_s) as pause_s, contextlib.ExitStack() as watching:
            if not pause_s:
                await asyncio.sleep(0)
                return
            readable = asyncio.Event()
            watching.callback(loop.call_later(pause_s, readable.set).cancel)
            for descriptor in self.descriptors:
                loop.add_reader(descriptor, readable.set)
                watching.callback(loop.remove_reader, descriptor)
            await readable.wait()

    async def receive(self) -> Update | None:
        while (update := self.take()) is None and not self.is_closed:
            await self.aturn(LONGEST_PAUSE_S)
        return update

    def wake(self) -> None:
        with contextlib.suppress(OSError):
            self.wake_writer.send(b"!")

    def close(self) -> None:
        """A descriptor that is being waited on is closed by its waiter, lest its number be reused under it."""
        with self.lock:
            self.is_closed = True
            self.wake()
            if not self.is_waiting:
                for shard in self.shards:
                    shard.close()
                self.wake_reader.close()
                self.wake_writer.close()

"""Hands out the updates that have arrived, and brings the books up to each as it does."""

from __future__ import annotations

import threading
from collections import deque

import cython

from tradex_client.market.updates import Message, Update

if not cython.compiled:
    from tradex_client.market.books import SymbolCopy


class Arrivals:
    def __init__(self) -> None:
        self.lock = threading.RLock()  # guards the shards and their books
        self.acquire = self.lock.acquire  # `with` would look both up for every update
        self.release = self.lock.release
        self.queues: list[deque[tuple[SymbolCopy, Message]]] = []  # what is due on each shard
        self.ready: list[Update] = []  # the updates of one message
        self.taken = 0  # how many of them
        self.is_closed = False

    def count_due(self) -> int:
        return sum(map(len, self.queues))

    def take(self) -> Update | None:
        """The next update that has already arrived, with the books brought up to it."""
        return take_one(self)

    def take_all(self) -> list[Update]:
        updates = []
        with self.lock:
            while (update := take_locked(self)) is not None:
                updates.append(update)
        return updates


def take_one(arrivals: Arrivals) -> Update | None:
    arrivals.acquire()
    try:
        return take_locked(arrivals)
    finally:
        arrivals.release()


def take_locked(arrivals: Arrivals) -> Update | None:
    for queue in arrivals.queues:
        while arrivals.taken == len(arrivals.ready) and queue:
            copy, message = queue.popleft()
            arrivals.ready = copy.apply(message)
            arrivals.taken = 0
    if arrivals.taken == len(arrivals.ready) or arrivals.is_closed:
        return None
    arrivals.taken += 1
    return arrivals.ready[arrivals.taken - 1]


class UpdateIterator:
    """What `for` and `async for` call on a `MarketData`: an update that has arrived costs no interpreted code."""

    _arrivals: Arrivals | None  # None if the updates go to a callback

    def __next__(self) -> Update:
        update = None if self._arrivals is None else take_one(self._arrivals)
        return self._wait_for_next() if update is None else update

    async def __anext__(self) -> Update:
        update = None if self._arrivals is None else take_one(self._arrivals)
        return await self._await_next() if update is None else update

    def _wait_for_next(self) -> Update:
        raise NotImplementedError

    async def _await_next(self) -> Update:
        raise NotImplementedError

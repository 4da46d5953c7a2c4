"""Finds out how much of the store would outlive the host: on the disk under `sync`, and with any standby."""

import os
import threading
from collections import deque

from tradex_core.errors import TradexError
from tradex_core.runtime.settings import Settings
from tradex_core.streams.copies import Copies
from tradex_fix.log import Log

QUICK_BYTES = 16 << 10  # a sync of less is over sooner than a thread could be woken and answer


class Safety:
    """`descriptors` become readable when `position` may have risen."""

    def __init__(self, log: Log, settings: Settings, copies: Copies) -> None:
        self.log = log
        self.copies = copies
        self.is_synchronous = settings.durability == "sync"
        self.interval_s = settings.sync_interval_ms / 1000
        self.asked: deque[tuple[int, int]] = deque()  # tickets of `copies`, with the positions that they cover
        self.copied = 0
        self.wanted = threading.Event()
        self.done = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self.descriptors = self.done, copies.fileno()
        self.failure: TradexError | None = None
        self.is_closed = False
        self.thread = threading.Thread(target=self.sync_when_wanted, name="sync", daemon=True)
        self.thread.start()

    def ask_for_copy(self) -> None:
        if self.log.end > (self.asked[-1][1] if self.asked else self.copied):
            self.asked.append((self.copies.ask(), self.log.end))

    def sync(self) -> None:
        """Call it once the requests are on their way, so that the journal is synced meanwhile."""
        if not self.is_synchronous:
            return
        if self.log.end - self.log.synced < QUICK_BYTES and not self.log.syncing.locked():
            self.log.sync()
        else:
            self.wanted.set()

    def clear(self, readable: int) -> None:
        if readable == self.done:
            os.eventfd_read(self.done)
        elif readable in self.descriptors:
            self.copies.clear()

    def position(self) -> int:
        if self.failure:
            raise self.failure
        if self.asked:
            confirmed = self.copies.confirmed()
            while self.asked and self.asked[0][0] <= confirmed:
                self.copied = self.asked.popleft()[1]
        return min(self.copied, self.log.synced) if self.is_synchronous else self.copied

    def sync_when_wanted(self) -> None:
        while not self.is_closed and not self.failure:
            is_wanted = self.wanted.wait(self.interval_s)
            if is_wanted:
                self.wanted.clear()
            try:
                self.log.sync()
            except TradexError as error:
                self.failure = error
            if is_wanted or self.failure:
                os.eventfd_write(self.done, 1)

    def close(self) -> None:
        self.is_closed = True
        self.wanted.set()
        self.thread.join()
        os.close(self.done)

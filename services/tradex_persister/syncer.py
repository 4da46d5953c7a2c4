"""The persister's second thread: syncs whatever is written so far, and then moves the durable marks."""

from __future__ import annotations

import mmap
import os

import cython
from cython.cimports.tradex_core.journal.layout import FileHeader
from cython.cimports.tradex_core.linux import MS_SYNC, errno, msync
from cython.cimports.tradex_core.native import bit, load_acquire, steady_ns, store_release
from cython.cimports.tradex_core.streams.layout import Marks, Role
from cython.cimports.tradex_core.telemetry.layout import Histogram, Timing

from tradex_core.errors import TradexError
from tradex_core.runtime.loop import Loop
from tradex_core.streams.ring import Ring
from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.memory import address_of
    from tradex_core.streams.releasing import keep
    from tradex_core.telemetry.histogram import observe

PAGE_BYTES = mmap.PAGESIZE
RELEASE_BELLS = bit(Role.GATEWAY) | bit(Role.FEED) | bit(Role.FIX)


class Syncer(Loop):
    """The writer hands over one job at a time, and only while this is idle, so the two share no lock."""

    def __init__(self, segment: Segment, releases: bool) -> None:
        super().__init__(segment, Role.SYNCER)
        self.releases = releases  # whether records wait for the sync, as with `durability = sync`
        self.path = ""
        self.streams = len(segment.streams)
        self.marks: cython.Pointer[Marks]
        self.positions: cython.Pointer[int]
        for stream, ring in enumerate(segment.streams):
            self.marks[stream] = cython.cast(Ring, ring).shared
        self.timing: Histogram = cython.cast(
            "Histogram*", address_of(segment.meters[Role.PERSISTER].timings[Timing.SYNC])
        )
        self.asked = self.done = 0

    def is_idle(self) -> bool:
        return load_acquire(cython.address(self.done)) == self.asked

    def ask(self, file: FileHeader, end: int) -> None:
        """Sync a mapped file up to `end`, which is where the written marks stand."""
        self.file = file
        self.end = end
        for stream in range(self.streams):
            self.positions[stream] = self.marks[stream].written
        store_release(cython.address(self.asked), self.asked + 1)
        self.bells.ring(bit(Role.SYNCER))

    def step(self) -> int:
        if load_acquire(cython.address(self.asked)) == self.done:
            return 0
        start = self.file.synced // PAGE_BYTES * PAGE_BYTES
        began_ns = steady_ns()
        if msync(cython.cast("char*", self.file) + start, self.end - start, MS_SYNC):
            return self.fail(errno)
        store_release(cython.address(self.file.synced), self.end)
        for stream in range(self.streams):
            store_release(cython.address(self.marks[stream].durable), self.positions[stream])
            if self.releases:
                keep(self.marks[stream], self.positions[stream])
        store_release(cython.address(self.done), self.done + 1)
        self.bells.ring(RELEASE_BELLS | bit(Role.PERSISTER) if self.releases else bit(Role.PERSISTER))
        observe(self.timing, steady_ns() - began_ns, 1)
        return 1

    def fail(self, error: int) -> int:
        """A second try could succeed without writing anything, so the process ends, and the next one rewrites."""
        with cython.gil:
            raise TradexError(f"cannot sync {self.path}: {os.strerror(error)}")

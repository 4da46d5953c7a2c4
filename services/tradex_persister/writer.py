"""The persister's first thread: copies the rings into the mapped journal file.

It works in rounds. A round reads the heads downstream first and writes the streams upstream first, so that wherever
the journal is cut, whatever is in it has its cause in it.
"""

from __future__ import annotations

import mmap
from pathlib import Path

import cython
from cython.cimports.tradex_core.journal.layout import (
    HEADER_BYTES,
    MAX_BATCH_BYTES,
    MAX_BATCH_RECORDS,
    BatchHeader,
    FileHeader,
    Stream,
)
from cython.cimports.tradex_core.native import bit, invariant, load_acquire, steady_ns, store_release
from cython.cimports.tradex_core.records import INT64_MAX
from cython.cimports.tradex_core.streams.layout import Marks, Role
from cython.cimports.tradex_core.telemetry.layout import Count

from tradex_core.atomic_files import naming
from tradex_core.journal.files import create_file, read_header
from tradex_core.journal.recovery import JournalEnd
from tradex_core.runtime.loop import Loop
from tradex_core.runtime.settings import Settings
from tradex_core.streams.ring import Ring
from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.journal.batches import pack_batch
    from tradex_core.memory import address_of
    from tradex_core.streams.releasing import keep
    from tradex_persister.syncer import RELEASE_BELLS, Syncer

HOLD_NS = 200_000


class Writer(Loop):
    def __init__(self, segment: Segment, settings: Settings, end: JournalEnd) -> None:
        super().__init__(segment, Role.PERSISTER)
        self.settings = settings
        self.syncer = Syncer(segment, settings.durability == "sync")
        self.sync_interval_ns = 0 if self.syncer.releases else settings.sync_interval_ms * 1_000_000
        self.hold_ns = HOLD_NS
        self.nap_ms = min(self.nap_ms, settings.sync_interval_ms)
        self.streams = len(segment.streams)
        self.rings: cython.Pointer[cython.Address]
        self.targets: cython.Pointer[int]
        for stream, ring in enumerate(segment.streams):
            self.rings[stream] = cython.cast("void*", ring)  # the segment keeps it alive
        self.in_round = False
        self.asked_ns = self.holding_since_ns = 0
        self.open(end.path, end.offset)

    def open(self, path: Path, offset: int) -> None:
        """Go on in a file that is durable up to `offset`, and zero from there."""
        with naming(str(path)), path.open("r+b") as file:
            self.mapping = mmap.mmap(file.fileno(), 0)
        self.mapping.madvise(mmap.MADV_RANDOM)  # reading ahead makes large pages, which a sync then writes whole
        self.path = path
        self.syncer.path = str(path)
        self.size = len(self.mapping)
        self.file: FileHeader = cython.cast("FileHeader*", address_of(self.mapping))
        self.offset = self.asked_offset = self.file.synced = self.file.written = offset

    def marks(self, stream: int) -> Marks:
        marks: Marks = cython.cast(Ring, self.rings[stream]).shared
        return marks

    def step(self) -> int:
        written = self.write_round() if self.in_round or self.begin_round() else 0
        return written + self.ask_for_sync(self.in_round)

    def begin_round(self) -> bool:
        answered = load_acquire(cython.address(self.marks(Stream.COMMANDS).consumed))
        waiting = 0
        for turn in range(self.streams):
            stream = (turn + Stream.REPORTS) % self.streams  # reports, events, commands
            self.targets[stream] = load_acquire(cython.address(self.marks(stream).head))
            waiting += self.targets[stream] - self.marks(stream).written
        self.meter.counts[Count.LAG] = waiting
        if waiting and answered < self.targets[Stream.COMMANDS] and self.is_awaited():
            # An answer is on its way. A round without it would start a sync or a copy that it must then wait behind.
            self.holding_since_ns = self.holding_since_ns or steady_ns()
            if steady_ns() - self.holding_since_ns < self.hold_ns:
                return False
        self.holding_since_ns = 0
        self.in_round = waiting != 0
        return self.in_round

    def is_awaited(self) -> bool:
        """Whether releases wait for a sync or for a standby."""
        return self.syncer.releases or load_acquire(cython.address(self.marks(Stream.COMMANDS).copied)) != INT64_MAX

    def write_round(self) -> int:
        """Stops short if the file is full and not yet synced. The next step goes on from there."""
        before = self.meter.counts[Count.JOURNAL_BYTES]
        for turn in range(self.streams):
            stream = (Stream.COMMANDS - turn + self.streams) % self.streams  # commands, events, reports
            while not self.write_stream(stream, cython.cast(Ring, self.rings[stream])):
                if self.asked_offset < self.offset or not self.syncer.is_idle():
                    return self.meter.counts[Count.JOURNAL_BYTES] - before
                with cython.gil:
                    self.roll()
        self.in_round = False
        if not self.syncer.releases:
            for stream in range(self.streams):
                invariant(self.marks(stream).written == self.targets[stream])
                keep(self.marks(stream), self.targets[stream])
        # The standby's copy is made while this disk syncs.
        self.bells.ring(bit(Role.REPLICATION) if self.syncer.releases else RELEASE_BELLS | bit(Role.REPLICATION))
        return self.meter.counts[Count.JOURNAL_BYTES] - before

    def write_stream(self, stream: int, ring: Ring) -> bool:
        """False if the file has no room left. No slot past the written mark is reused, so none needs checking."""
        was_full = stream == Stream.COMMANDS and ring.room() < ring.capacity // 2
        while ring.shared.written < self.targets[stream]:
            if self.size - self.offset < MAX_BATCH_BYTES:
                return False
            first = ring.shared.written + 1
            invariant(first > ring.shared.claimed - ring.capacity)
            batch: BatchHeader = cython.cast("BatchHeader*", cython.cast("char*", self.file) + self.offset)
            batch.stream = stream
            batch.first = first
            batch.synced = load_acquire(cython.address(self.file.synced))
            batch.count = ring.before_wrap(first, min(self.targets[stream] - first + 1, MAX_BATCH_RECORDS))
            size = pack_batch(batch, ring.slot(first), ring.record_size, self.file.checksum + self.offset)
            invariant(size <= MAX_BATCH_BYTES)
            self.offset += size
            self.meter.counts[Count.JOURNAL_BYTES] += size
            store_release(cython.address(self.file.written), self.offset)
            store_release(cython.address(ring.shared.written), first + batch.count - 1)
        if was_full:
            self.bells.ring(bit(Role.OMS))
        return True

    def ask_for_sync(self, at_once: bool) -> bool:
        if self.asked_offset == self.offset or not self.syncer.is_idle():
            return False
        if self.sync_interval_ns:
            if not at_once and steady_ns() - self.asked_ns < self.sync_interval_ns:
                return False
            self.asked_ns = steady_ns()
        self.asked_offset = self.offset
        self.syncer.ask(self.file, self.offset)
        return True

    def roll(self) -> int:
        """The full file is synced before the next exists, so only the last file can have a torn tail."""
        invariant(self.file.synced == self.offset)
        positions = [ring.marks.written for ring in self.segment.streams]
        exchange = read_header(self.path).exchange.decode()
        size = self.settings.journal_file_bytes
        path = create_file(self.path.parent, exchange, self.file.number + 1, positions, size, self.file.epoch)
        self.file.sealed = True
        self.open(path, HEADER_BYTES)
        return 0

    def sync_without_delay(self) -> None:
        self.sync_interval_ns = self.hold_ns = 0
        self.wake()

    def is_drained(self) -> bool:
        """Whether every ring is on the disk."""
        return all(ring.marks.durable == ring.marks.head for ring in self.segment.streams)

    def sync_last(self) -> bool:
        """Once the loop has stopped: whether all that was written is on the disk, the header's marks included."""
        with naming(str(self.path)):
            self.mapping.flush(0, HEADER_BYTES)
        return self.file.synced == self.offset

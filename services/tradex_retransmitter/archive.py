"""Finds old messages in the journal. It has a thread to itself, so that the disk holds up no other answer."""

import contextlib
import os
import queue
import sqlite3
import time
from dataclasses import dataclass
from pathlib import Path

import structlog

from tradex_core.errors import TradexError
from tradex_core.journal.files import NoLongerHeld
from tradex_core.journal.layout import Stream
from tradex_core.runtime.directory import DataDirectory
from tradex_core.streams.reader import Reader
from tradex_core.streams.segment import Segment
from tradex_retransmitter.index import Index, Series
from tradex_retransmitter.layout import MARK_EVENTS
from tradex_retransmitter.polling import PollInterval
from tradex_retransmitter.scanner import Marker, pick

SAVE_S = 1.0
PRUNE_S = 600.0


@dataclass(eq=False)
class Search:
    """For messages that have been published. Once done it has their events, perhaps fewer than asked, or an error."""

    series: Series
    first: int
    count: int
    last: int  # of the series, when the search was asked for
    events: bytes = b""
    first_held: int = 0  # if retention has removed `first`
    error: str = ""
    is_done: bool = False


class Archive:
    def __init__(self, segment: Segment, directory: DataDirectory, path: Path) -> None:
        self.segment = segment
        self.directory = directory
        self.path = path
        self.searches: queue.SimpleQueue[Search] = queue.SimpleQueue()
        self.finished = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)  # readable after a search is done
        self.readers = [self.open_reader(group, 0) for group in range(segment.groups)]
        self.search: Search | None = None

    def open_reader(self, group: int, position: int) -> Reader:
        stream = Stream.EVENTS + group
        return Reader(self.segment.streams[stream], self.directory.cursor(stream), position, released=True)

    def first_position(self, group: int) -> int:
        return self.directory.cursor(Stream.EVENTS + group).first_held()

    def run(self) -> None:
        """A damaged index is made afresh. If that fails too, as on a full disk, it lives in memory."""
        for _ in range(2):
            try:
                self.path.parent.mkdir(exist_ok=True)
                self.work(Index(self.path, self.segment.session))
            except (sqlite3.Error, OSError) as error:
                structlog.get_logger().warning("index not used", file=str(self.path), cause=str(error))
                with contextlib.suppress(OSError):
                    for file in self.path.parent.glob(f"{self.path.name}*"):
                        file.unlink()
        self.work(Index(None, self.segment.session))

    def work(self, index: Index) -> None:
        markers = [
            Marker(self.open_reader(group, index.resume(group, ring.marks.released)), self.segment.header.max_symbols)
            for group, ring in enumerate(self.segment.streams[Stream.EVENTS :])
        ]
        interval = PollInterval(self.segment)
        save_at = 0.0
        prune_at = 0.0
        while True:
            marked = sum(self.mark(index, group, marker) for group, marker in enumerate(markers))
            if self.search or time.monotonic() > save_at:
                save_at = time.monotonic() + SAVE_S
                for group, marker in enumerate(markers):
                    save(index, group, marker)
            if time.monotonic() > prune_at:
                prune_at = time.monotonic() + PRUNE_S
                self.prune(index)
            if self.search:
                self.finish(index, self.search)
                self.search = None
            with contextlib.suppress(queue.Empty):
                self.search = self.searches.get(timeout=interval.pause_s(marked))

    def mark(self, index: Index, group: int, marker: Marker) -> int:
        """Mark what is released by now, stepping over whatever the journal no longer has."""
        began = marker.events.position
        end = marker.events.ring.marks.released
        while marker.events.position < end:
            try:
                if marker.advance(MARK_EVENTS) == MARK_EVENTS:
                    save(index, group, marker)
            except NoLongerHeld as error:
                marker.events.seek(max(error.first_held - 1, marker.events.position))
            except TradexError as error:  # old history is no reason to stop serving the new
                structlog.get_logger().warning("part of the journal is not indexed", cause=str(error))
                marker.events.seek(min(marker.events.position + MARK_EVENTS, end))
        return marker.events.position - began

    def prune(self, index: Index) -> None:
        for group in range(self.segment.groups):
            with contextlib.suppress(TradexError):
                if (floor := self.first_position(group)) > 1:
                    index.forget(group, floor)

    def finish(self, index: Index, search: Search) -> None:
        try:
            self.find(index, search)
        except (TradexError, OSError) as error:
            structlog.get_logger().warning("old messages not read", cause=str(error))
            search.error = "the journal cannot be read there: the exchange's log has the cause"
        search.is_done = True
        os.eventfd_write(self.finished, 1)

    def find(self, index: Index, search: Search) -> None:
        group, symbol, topic = search.series
        start = index.position_before(search.series, search.first) or self.first_position(group)
        while True:
            try:
                seq, events = pick(self.readers[group], start, symbol, topic, search.first, search.count)
                break
            except NoLongerHeld as error:
                start = error.first_held
        if seq == search.first:
            search.events = events
        else:
            search.first_held = seq or index.seq_from(search.series, start + 1) or search.last + 1


def save(index: Index, group: int, marker: Marker) -> None:
    if marker.marks:
        index.add(group, marker.marks, marker.events.position)
        marker.marks.clear()

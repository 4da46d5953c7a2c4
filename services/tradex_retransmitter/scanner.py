"""Walks a group's events: to mark where each series of messages stands, and to pick messages out from a mark."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.marketdata.layout import Topic
from cython.cimports.tradex_core.records import Event
from cython.cimports.tradex_retransmitter.layout import MARK_EVENTS, MARK_MESSAGES, SERIES, Mark

from tradex_core.memory import Slab
from tradex_core.streams.reader import Reader

if not cython.compiled:
    from tradex_core.marketdata.messages import seq_on


class Marker:
    """Every message lies less than MARK_EVENTS after a mark of its series, however rare that series is."""

    def __init__(self, events: Reader, max_symbols: int) -> None:
        self.events = events
        self.max_symbols = max_symbols
        self.slab = Slab((1 + max_symbols * SERIES) * cython.sizeof(Mark))
        self.last: cython.Pointer[Mark] = cython.cast("Mark*", self.slab.start)  # the channel's comes first
        self.marks: list[tuple[int, int, int, int]] = []  # symbol, series, seq, position

    def advance(self, most: int) -> int:
        """Add to `marks` from up to `most` more events, and return how many there were."""
        taken = 0
        with cython.nogil:
            while taken < most and self.events.available():
                event: Event = cython.cast("Event*", self.events.take())
                taken += 1
                if not event.public_seq or not 0 <= event.symbol < self.max_symbols:
                    continue
                if self.is_due(cython.address(self.last[0]), event.public_seq):
                    self.mark(cython.address(self.last[0]), 0, Topic.CHANNEL, event.public_seq)
                for series in range(SERIES):
                    last = cython.address(self.last[1 + event.symbol * SERIES + series])
                    seq = seq_on(series, event)
                    if seq and self.is_due(last, seq):
                        self.mark(last, event.symbol, series, seq)
        return taken

    def is_due(self, last: Mark, seq: int) -> bool:
        return not last.seq or seq - last.seq >= MARK_MESSAGES or self.events.position - last.position >= MARK_EVENTS

    def mark(self, last: Mark, symbol: int, series: int, seq: int) -> int:
        last.seq = seq
        last.position = self.events.position
        with cython.gil:
            self.marks.append((symbol, series, seq, last.position))
        return 0


def pick(events: Reader, position: int, symbol: int, series: int, first: int, count: int) -> tuple[int, bytes]:
    """Up to `count` messages numbered `first` or later, from among the MARK_EVENTS events that start at `position`.

    Returns the number of the first that was found, or 0, and their events end to end.
    """
    found = bytearray()
    found_seq = 0
    events.seek(position - 1)
    while count and events.position < position + MARK_EVENTS - 1 and events.available():
        event: Event = cython.cast("Event*", events.take())
        if (series == Topic.CHANNEL or event.symbol == symbol) and seq_on(series, event) >= first:
            found += cython.cast("char*", event)[: cython.sizeof(Event)]
            found_seq = found_seq or seq_on(series, event)
            count -= 1
    return found_seq, bytes(found)

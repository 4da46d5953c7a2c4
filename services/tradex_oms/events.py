"""A group's stream of events, as the desk's source."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.native import load_acquire
from cython.cimports.tradex_core.records import Command, Event, EventFlag, EventKind
from cython.cimports.tradex_core.telemetry.layout import Count, Meter

from tradex_core.desk.desk import EventSource, Reporter
from tradex_core.errors import TradexError
from tradex_core.streams.reader import Reader


class GroupEvents(EventSource):
    def __init__(self, reporter: Reporter, group: int, events: Reader) -> None:
        self.reporter = reporter
        self.group = group
        self.events = events
        self.meter: Meter = cython.NULL  # until recovery is over, so that nothing is counted twice

    def feed(self, command: Command) -> int:
        while self.events.available():
            event: Event = cython.cast("Event*", self.events.take())
            if event.time_ns != command.time_ns:
                return self.refuse()
            if event.kind != EventKind.DONE:
                if not 0 <= event.symbol < self.reporter.store.totals.symbols:
                    return self.refuse()
                self.reporter.hear(event)
            if self.meter:
                self.meter.counts[Count.TRADES] += event.kind == EventKind.TRADE
                self.meter.rejections[event.reason & 63] += event.kind == EventKind.REJECTED
            if event.flags & EventFlag.LAST:
                return 1
        self.check_pending()
        return 0

    def check_pending(self) -> int:
        """Only a forged journal can lack the events of a command that the matcher has applied."""
        applied = load_acquire(cython.address(self.events.ring.shared.applied))  # before the head, which moves first
        if applied >= self.reporter.command_seq and not self.events.lag():
            with cython.gil:
                raise TradexError(
                    f"the events of group {self.group} end before command {self.reporter.command_seq} is answered. "
                    "`tradex verify` checks the journal"
                )
        return 0

    def refuse(self) -> int:
        with cython.gil:
            raise TradexError(
                f"event {self.events.position} of group {self.group} does not follow from command "
                f"{self.reporter.command_seq}. `tradex verify` checks the journal"
            )

"""Answers one command at a time: reads its events from the groups that it went to, and hands them to the reporter."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import (
    EVERY_GROUP,
    NO_GROUP,
    Command,
    CommandKind,
    Event,
    EventFlag,
    EventKind,
    Reason,
    RequestKind,
)
from cython.cimports.tradex_core.telemetry.layout import Count, Meter

from tradex_core.desk.ledger import Ledger
from tradex_core.desk.reporter import Reporter
from tradex_core.errors import TradexError
from tradex_core.streams.reader import Reader


class Answers:
    """`command` is NULL between two commands. `meter` is NULL during recovery, so that nothing is counted twice."""

    def __init__(self, ledger: Ledger, reporter: Reporter, events: list[Reader]) -> None:
        self.ledger, self.reporter, self.events = ledger, reporter, events
        self.groups = len(events)
        self.readers: cython.Pointer[cython.Address]
        for group, reader in enumerate(events):
            self.readers[group] = cython.cast("void*", reader)
        self.command: Command = cython.NULL
        self.meter: Meter = cython.NULL

    def begin(self, command: Command) -> None:
        self.command, self.reports_before = command, self.reporter.reports.total
        self.reporter.begin(command)
        self.group = 0 if command.group == EVERY_GROUP else command.group
        self.last_group = self.groups - 1 if command.group == EVERY_GROUP else command.group
        if command.group == NO_GROUP:
            self.last_group = -1
        if not self.meter:
            return
        if command.kind == CommandKind.ANSWER:
            self.meter.counts[Count.ORDERS] += command.request.kind == RequestKind.NEW
            self.meter.rejections[command.reason] += command.reason != Reason.NONE
        self.meter.counts[Count.ORDERS] += command.kind == CommandKind.NEW

    def hear(self) -> int:
        """Take the events that have come, and finish the command if they are all. Returns how many there were."""
        heard = 0
        while self.group <= self.last_group:
            count = self.hear_group(cython.cast(Reader, self.readers[self.group]))
            if not count:
                return heard
            heard += count
        self.reporter.finish()
        self.command = cython.NULL
        return heard

    def hear_group(self, events: Reader) -> int:
        available = events.available()
        for index in range(available):
            event: Event = cython.cast("Event*", events.take())
            if event.time_ns != self.command.time_ns:
                return self.refuse(events)
            if event.kind != EventKind.DONE:
                if not 0 <= event.symbol < self.ledger.totals.symbols:
                    return self.refuse(events)
                self.reporter.hear(event)
            if self.meter:
                self.meter.counts[Count.TRADES] += event.kind == EventKind.TRADE
                self.meter.rejections[event.reason & 63] += event.kind == EventKind.REJECTED
            if event.flags & EventFlag.LAST:
                self.group += 1
                return index + 1
        return available

    def refuse(self, events: Reader) -> int:
        with cython.gil:
            raise TradexError(
                f"event {events.position} of group {self.group} does not follow from command "
                f"{self.reporter.command_seq}. `tradex verify` checks the journal"
            )

"""Runs journaled commands through an engine for each group and a desk, as the services did."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import (
    EVERY_GROUP,
    MAX_CAPACITY,
    MAX_SYMBOLS,
    Command,
    CommandKind,
    Event,
    Report,
)

from tradex_core.desk.desk import Desk, OrderStore, Senders
from tradex_core.desk.venue import LocalEngine
from tradex_core.errors import TradexError
from tradex_core.outbox import Collector, Outbox

MAX_ACCOUNTS = 65_536


def largest_desk(groups: int, reports: Outbox) -> Desk:
    """It takes whatever any settings allow, and costs only address space."""
    store = OrderStore(MAX_SYMBOLS, MAX_ACCOUNTS, groups * MAX_CAPACITY + 1)
    store.groups = groups
    return Desk(store, reports, Senders(MAX_ACCOUNTS))


class Replay:
    """`position` is the last command seen. The desk and each group pass over the commands that their snapshots cover.

    Those end at `start` and `group_starts`. The desk's is no earlier than any group's.
    """

    def __init__(self, groups: int, position: int) -> None:
        self.reports = Collector(cython.sizeof(Report))
        self.desk = largest_desk(groups, self.reports)
        self.groups = [LocalEngine(self.desk.reporter, MAX_SYMBOLS, MAX_CAPACITY) for _ in range(groups)]
        self.events = [Collector(cython.sizeof(Event)) for _ in range(groups)]
        for group, events in zip(self.groups, self.events, strict=True):
            group.events.tap = events
        self.desk.connect(self.groups)
        self.position = position
        self.start = 0
        self.group_starts = [0] * groups

    def run(self, commands: bytes, first: int) -> int:
        """Apply records from index `first`, to their end or through a checkpoint. Returns the next index."""
        records = cython.cast("Command*", cython.cast("char*", commands))
        count = cython.cast("int64_t", len(commands) // cython.sizeof(Command))
        for index in range(first, count):
            self.position += 1
            self.apply(cython.address(records[index]))
            if records[index].kind == CommandKind.CHECKPOINT:
                return index + 1
        return count  # type: ignore[no-any-return]

    def apply(self, command: Command) -> int:
        if self.position > self.start:
            if not self.desk.readmit(command):
                raise TradexError(f"command {self.position:,} is not valid")
            return self.desk.answer(command)
        for index, group in enumerate(self.groups):
            if (command.group == index or command.group == EVERY_GROUP) and self.position > self.group_starts[index]:
                group.events.reporter = None
                group.feed(command)
                group.events.reporter = self.desk.reporter
        return 0

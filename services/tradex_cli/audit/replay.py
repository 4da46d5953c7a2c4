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

from tradex_core.desk.ledger import Ledger
from tradex_core.desk.reporter import Reporter
from tradex_core.desk.venue import Relay
from tradex_core.engine.engine import Engine
from tradex_core.errors import TradexError
from tradex_core.outbox import Collector
from tradex_oms.senders import Senders

if not cython.compiled:
    from tradex_core.desk.reporter import is_clients

MAX_ACCOUNTS = 65_536


def largest_ledger(groups: int) -> Ledger:
    """It takes whatever any settings allow, and costs only address space."""
    ledger = Ledger(MAX_SYMBOLS, MAX_ACCOUNTS, groups * MAX_CAPACITY + 1)
    ledger.groups = groups
    return ledger


class Group:
    """One matcher's engine. It passes over the commands up to `start`, which its snapshot covers."""

    def __init__(self, reporter: Reporter) -> None:
        self.events, self.relay = Collector(cython.sizeof(Event)), Relay(reporter)
        self.relay.tap = self.events
        self.engine = Engine(self.relay, MAX_SYMBOLS, MAX_CAPACITY)
        self.start = 0

    def apply(self, command: Command, is_heard: bool) -> None:
        self.engine.books.events = self.relay if is_heard else self.events
        self.engine.apply(command)
        self.engine.books.events.flush(0)


class Replay:
    """`position` is the last command seen. The desk joins after `start`, which is no earlier than any group's."""

    def __init__(self, groups: int, position: int) -> None:
        self.ledger, self.senders = largest_ledger(groups), Senders(MAX_ACCOUNTS)
        self.reports = Collector(cython.sizeof(Report))
        self.reporter = Reporter(self.ledger, self.reports)
        self.groups = [Group(self.reporter) for _ in range(groups)]
        self.position, self.start = position, 0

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
        is_heard = self.position > self.start
        if is_heard:
            self.admit(command)
        for index in range(len(self.groups)):
            if command.group == index or command.group == EVERY_GROUP:
                group = self.groups[index]
                if self.position > group.start:
                    group.apply(command, is_heard)
        if is_heard:
            self.reporter.finish()
        return 0

    def admit(self, command: Command) -> int:
        if not self.ledger.can_admit(command):
            raise TradexError(f"command {self.position:,} is not valid")
        self.ledger.admit(command)
        if is_clients(command) and command.request.number and not command.partial:
            self.senders.note(command.account, command.request.sender, command.request.number, self.position)
        self.reporter.command_seq = self.position - 1
        self.reporter.begin(command)
        return 0

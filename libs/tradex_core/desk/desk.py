"""The one path through order management, for the OMS, the embedded exchange and the audit's replay alike.

    intake.decide -> admit -> (the matchers) -> answer

Commands may be admitted far ahead of their answers, but both go in the order of the command stream.
"""

from __future__ import annotations

from collections.abc import Sequence

import cython
from cython.cimports.tradex_core.native import invariant
from cython.cimports.tradex_core.records import ANONYMOUS, EVERY_GROUP, NO_GROUP, Command, CommandKind

from tradex_core.outbox import Outbox
from tradex_core.versions import check_rules_version

if not cython.compiled:
    from tradex_core.desk.admission import admit_command, can_admit, judge_operation
    from tradex_core.desk.intake import Intake
    from tradex_core.desk.reporter import Reporter, is_clients
    from tradex_core.desk.senders import Senders
    from tradex_core.desk.state import restore_store, save_listings, save_store
    from tradex_core.desk.store import OrderStore

# The desk's files are compiled into this module, so this is where other code finds their names.
__all__ = [
    "Desk",
    "EventSource",
    "Intake",
    "OrderStore",
    "Reporter",
    "Senders",
    "restore_store",
    "save_listings",
    "save_store",
]


class EventSource:
    """Where a group's events come from: its stream, or an engine in this process."""

    def feed(self, command: Command) -> int:
        """Hand the reporter those of the command's events that have come. Returns 1 once it has had them all."""
        return 1


class Desk:
    """Without `senders` it does not check for repeats, which only a network makes."""

    def __init__(self, store: OrderStore, reports: Outbox, senders: Senders | None = None) -> None:
        self.store = store
        self.senders = senders
        self.intake = Intake(store)
        self.reporter = Reporter(store, reports)
        self.reporter.tells_of_recorded = senders is not None
        self.is_answering = False  # some of a command's events have yet to come
        self.group = self.last_group = self.source_count = 0

    def connect(self, sources: Sequence[EventSource]) -> None:
        """One source for each group, or one for them all."""
        self.sources = list(sources)
        self.source_count = len(sources)
        self.source_pointers: cython.Pointer[cython.Address]
        for group, source in enumerate(self.sources):
            self.source_pointers[group] = cython.cast("void*", cython.cast(EventSource, source))

    def admit(self, command: Command) -> None:
        """Take note of a command as it is written."""
        admit_command(self.store, command)
        if self.senders is not None and is_clients(command) and command.request.number and not command.partial:
            request = cython.address(command.request)
            self.senders.note(command.account, request.sender, request.number, self.store.totals.commands)
        elif command.kind == CommandKind.RECORDED and self.senders is not None:
            self.senders.note(ANONYMOUS, command.request.sender, command.request.number, self.store.totals.commands)

    def readmit(self, command: Command) -> int:
        """`admit` for a command from the journal. Returns 1, or 0 if it is not valid and so is left out."""
        if not can_admit(self.store, command) or judge_operation(self.store, command):
            return 0
        self.admit(command)
        if command.kind == CommandKind.SET_RULES:
            with cython.gil:
                check_rules_version(self.store.totals.rules_version)
        return 1

    def answer(self, command: Command) -> int:
        """Turn a command's events into reports. Until it returns 1, call it again with the same command, unmoved."""
        if not self.is_answering:
            self.reporter.begin(command)
            invariant(self.reporter.command_seq <= self.store.totals.commands)  # it has been admitted
            self.choose_groups(command.group)
            self.is_answering = True
        while self.group <= self.last_group:
            if not cython.cast(EventSource, self.source_pointers[self.group]).feed(command):
                return 0
            self.group += 1
        self.reporter.finish()
        self.is_answering = False
        return 1

    def choose_groups(self, group: int) -> None:
        if group == EVERY_GROUP:
            self.group, self.last_group = 0, self.source_count - 1
        elif group == NO_GROUP:
            self.group, self.last_group = 0, -1
        else:
            self.group = self.last_group = min(group, self.source_count - 1)

    def save(self, listings: dict[str, bytes] | None = None) -> dict[str, bytes]:
        """With no command in flight."""
        return save_store(self.store, listings) | ({} if self.senders is None else self.senders.save())

    def restore(self, state: dict[str, bytes]) -> None:
        restore_store(self.store, state)
        if self.senders is not None:
            self.senders.restore(state)
        self.reporter.command_seq = self.store.totals.commands

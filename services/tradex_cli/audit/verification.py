"""Checks a data directory against a replay of its own commands, and changes nothing.

The journal holds every cause before its effects. So in one pass the replay is always ahead, and each stream of
outputs must be the beginning of what the replay gave: wherever a running or killed exchange has got to.
"""

import ctypes
from dataclasses import dataclass, field

from tradex_cli.audit.conservation import money_faults
from tradex_cli.audit.replay import Replay, largest_desk
from tradex_core.engine.state import restore_books, save_books
from tradex_core.errors import TradexError
from tradex_core.journal.files import JournalDamaged, journal_files
from tradex_core.journal.layout import Stream
from tradex_core.journal.scan import Progress, Scan, Stretch
from tradex_core.journal.snapshots import Snapshot
from tradex_core.outbox import Collector
from tradex_core.records import INT64_MAX, Command, Event, Report
from tradex_core.runtime.directory import DataDirectory
from tradex_core.structs import Struct
from tradex_core.tables import load_table, table_sizes

OMS = "oms"


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files: int = 0
    commands: int = 0
    events: int = 0
    reports: int = 0
    snapshots: int = 0


class Difference(TradexError):
    """The journal holds something that its commands do not give."""


class Comparison:
    """One stream of outputs, as the replay gives it and as the journal has it."""

    def __init__(self, name: str, layout: type[Struct], replayed: Collector) -> None:
        self.name = name
        self.layout = layout
        self.replayed = replayed
        self.size = ctypes.sizeof(layout)
        self.ahead = bytearray()  # what the replay gave after record `position`
        self.position = self.compared = 0

    def given(self) -> int:
        """The number of the replay's newest record."""
        self.ahead += self.replayed.take()
        return self.position + len(self.ahead) // self.size

    def compare(self, records: bytes, before: int, stretch: Stretch) -> None:
        """`records` follow record `before`. Those that a snapshot covers are passed over."""
        self.given()
        records = records[min((self.position - before) * self.size, len(records)) :]
        if not self.ahead.startswith(records):
            raise Difference(f"{self.first_difference(records)} ({stretch.path}, from offset {stretch.offset})")
        del self.ahead[: len(records)]
        self.position += len(records) // self.size
        self.compared += len(records) // self.size

    def first_difference(self, records: bytes) -> str:
        starts = range(0, len(records), self.size)
        at = next(at for at in starts if records[at : at + self.size] != self.ahead[at : at + self.size])
        which = self.name.format(self.position + at // self.size + 1)
        if at >= len(self.ahead):
            return f"{which} follows from no command"
        found, given = (self.layout.from_buffer_copy(source, at) for source in (records, self.ahead))
        for name, *_ in self.layout._fields_:
            values = getattr(found, name), getattr(given, name)
            if not isinstance(values[0], ctypes.Array) and values[0] != values[1]:
                return f"{which} has {name} {values[0]!r}, but the replay gives {values[1]!r}"
        return f"{which} differs from the replay in bytes that are not used"


class Verification:
    def __init__(self, directory: DataDirectory) -> None:
        self.directory = directory
        self.identity = directory.identity()
        self.matchers = [f"matcher-{group}" for group in range(self.identity.groups)]

    def open(self, on_progress: Progress | None) -> Scan:
        """The snapshots are read first, so that the journal reaches them all even while the exchange runs.

        Retention may then overtake them, so it begins again if the journal's start has moved meanwhile.
        """
        while True:
            self.findings = Findings()
            self.has_money_fault = False
            first_file = journal_files(self.directory.journal)[:1]
            self.snapshots = {owner: self.read_snapshots(owner) for owner in [OMS, *self.matchers]}
            scan = Scan(self.directory.journal, self.identity.id, self.identity.groups, on_progress)
            if journal_files(self.directory.journal)[:1] == first_file:
                return scan
            scan.close()

    def read_snapshots(self, owner: str) -> dict[int, Snapshot]:
        files = self.directory.snapshots_of(owner)
        found = {}
        for command in files.commands():
            try:
                found[command] = files.read(command)
            except FileNotFoundError:  # its owner has just replaced it
                continue
            except (ValueError, OSError) as error:
                self.findings.faults.append(f"the snapshot {files.path(command)} is damaged: {error}")
        return found

    def run(self, on_progress: Progress | None = None) -> Findings:
        try:
            with self.open(on_progress) as scan:
                self.check(scan)
        except (JournalDamaged, Difference) as error:
            self.findings.faults.append(str(error))
        return self.findings

    def check(self, scan: Scan) -> None:
        self.begin(scan.start[Stream.COMMANDS])
        for stretch in scan.stretches(range(len(scan.start))):
            self.replay_commands(stretch)
            for stream, output in self.outputs.items():
                output.compare(stretch.records[stream], stretch.positions[stream], stretch)
        self.check_money(self.replay.desk.save())
        self.findings.files = scan.files
        self.findings.commands = self.replay.position - scan.start[Stream.COMMANDS]
        self.findings.reports = self.outputs[Stream.REPORTS].compared
        self.findings.events = sum(output.compared for output in self.outputs.values()) - self.findings.reports
        for owner, snapshots in self.snapshots.items():
            for command in snapshots:
                self.fault(owner, command, "belongs to no checkpoint of the journal")
        if scan.torn:
            self.findings.notes.append(f"{scan.torn}: a write that was never synced is unfinished. A start cuts it.")
        if any(output.ahead for output in self.outputs.values()):
            self.findings.notes.append("The last commands are not fully answered in the journal yet.")

    def check_money(self, state: dict[str, bytes]) -> None:
        """A fault stays in the balances, so it is told only where it is first seen."""
        if not self.has_money_fault and (faults := money_faults(state)):
            self.has_money_fault = True
            self.findings.faults += [f"after command {self.replay.position:,}, {fault}" for fault in faults]

    def begin(self, before: int) -> None:
        """Start from nothing or, if retention has removed the commands up to `before`, from the oldest snapshots."""
        self.replay = replay = Replay(self.identity.groups, before)
        self.outputs: dict[int, Comparison] = {
            Stream.EVENTS + index: Comparison(f"event {{:,}} of group {index}", Event, events)
            for index, events in enumerate(replay.events)
        }
        self.outputs[Stream.REPORTS] = Comparison("report {:,}", Report, replay.reports)
        if not before:
            return
        for index, owner in enumerate(self.matchers):
            replay.group_starts[index] = self.restore(owner, before, Stream.EVENTS + index)
        latest = max(replay.group_starts)
        if before <= max(self.snapshots[OMS], default=0) < latest:
            self.findings.notes.append("Reports were not compared: the OMS's snapshots are older than a matcher's.")
            self.snapshots[OMS].clear()
            replay.start = self.outputs[Stream.REPORTS].position = INT64_MAX
        else:
            replay.start = self.restore(OMS, latest, Stream.REPORTS)
        self.findings.notes.append(f"Retention has removed the first {before:,} commands: replayed from snapshots.")

    def restore(self, owner: str, earliest: int, output: int) -> int:
        """Load the owner's oldest snapshot from command `earliest` on, and return its command."""
        later = self.snapshots[owner] = {at: each for at, each in self.snapshots[owner].items() if at >= earliest}
        if not later:
            raise Difference(f"the journal's start is gone, and {owner} has no snapshot from command {earliest:,} on")
        command = min(later)
        snapshot = later.pop(command)
        try:
            self.outputs[output].position = snapshot.position(output)
            if owner == OMS:
                self.replay.desk.restore(snapshot.state)
            else:
                restore_books(self.replay.groups[output - Stream.EVENTS].engine.books, snapshot.state)
        except TradexError as error:
            raise Difference(f"{self.directory.snapshots_of(owner).path(command)}: {error}") from None
        return command

    def replay_commands(self, stretch: Stretch) -> None:
        commands = stretch.records[Stream.COMMANDS]
        index = 0
        while index * ctypes.sizeof(Command) < len(commands):
            try:
                index = self.replay.run(commands, index)
            except TradexError as error:
                raise Difference(f"{error} ({stretch.path}, from offset {stretch.offset})") from None
            for owner, snapshots in self.snapshots.items():
                if snapshot := snapshots.pop(self.replay.position, None):
                    self.compare_snapshot(owner, snapshot)

    def compare_snapshot(self, owner: str, snapshot: Snapshot) -> None:
        replay = self.replay
        found = snapshot.state
        try:
            if owner == OMS:
                given = self.in_plain_order(replay.desk.save())
                self.check_money(given)
                found = self.in_plain_order(found)
            else:
                given = save_books(replay.groups[self.matchers.index(owner)].engine.books)
            parts = [name for name, size in table_sizes(given).items() if given[name] != load_table(found, name, size)]
        except TradexError as error:
            self.fault(owner, replay.position, f"cannot be loaded: {error}")
            return
        streams = self.outputs if owner == OMS else [Stream.EVENTS + self.matchers.index(owner)]
        if snapshot.positions != {Stream.COMMANDS: replay.position} | {at: self.outputs[at].given() for at in streams}:
            parts.append("sequence numbers")
        if parts:
            self.fault(owner, replay.position, f"differs from the replay in its {' and '.join(parts)}")
        self.findings.snapshots += 1

    def in_plain_order(self, state: dict[str, bytes]) -> dict[str, bytes]:
        """Which slot an order has depends on how many commands were in flight. Loading it afresh takes that out."""
        desk = largest_desk(self.identity.groups, self.replay.reports)
        desk.restore(state)
        return desk.save()

    def fault(self, owner: str, command: int, what: str) -> None:
        self.findings.faults.append(f"the snapshot {self.directory.snapshots_of(owner).path(command)} {what}")

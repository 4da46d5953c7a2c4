"""The matcher: commands in, events out."""

from __future__ import annotations

from functools import partial

import cython
from cython.cimports.tradex_core.journal.layout import Stream
from cython.cimports.tradex_core.native import bit, steady_ns, store_release
from cython.cimports.tradex_core.records import EVERY_GROUP, MAX_CAPACITY, MAX_SYMBOLS, Command, CommandKind
from cython.cimports.tradex_core.streams.layout import Role
from cython.cimports.tradex_core.telemetry.layout import Count, Timing

from tradex_core.engine.engine import Engine
from tradex_core.engine.state import restore_books, save_books
from tradex_core.runtime.checkpoints import Checkpoints
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.loop import Loop
from tradex_core.streams.publisher import Publisher
from tradex_core.streams.reader import Reader
from tradex_core.streams.segment import Segment
from tradex_core.versions import check_rules_version

if not cython.compiled:
    from tradex_core.telemetry.histogram import observe


class Matcher(Loop):
    """It starts from its snapshot. Catching up is ordinary work, except that the publisher skips what it has sent."""

    def __init__(self, segment: Segment, directory: DataDirectory, group: int) -> None:
        super().__init__(segment, Role.MATCHER + group)
        self.group = group
        snapshots = directory.snapshots_of(f"matcher-{group}")
        self.checkpoints = Checkpoints(snapshots, segment, segment.meters[self.role])
        snapshot = snapshots.load(segment.streams)
        commands, events = int(Stream.COMMANDS), int(Stream.EVENTS + group)
        read, written = (snapshot.position(commands), snapshot.position(events)) if snapshot else (0, 0)
        self.commands = Reader(segment.streams[commands], directory.cursor(commands), read)
        self.events = Publisher(segment.streams[events], segment.bells, written)
        # Only address space: a command sets the limit, so that no setting can change what a replay does.
        self.engine = Engine(self.events, MAX_SYMBOLS, MAX_CAPACITY)
        if snapshot:
            restore_books(self.engine.books, snapshot.state)
            self.publish()

    def start_measuring(self) -> None:
        """Once it has caught up: the commands before that waited for a restart."""
        self.commands.measure(self.segment.meters[self.role], Timing.COMMAND_HOP, self.group)

    def step(self) -> int:
        available = self.commands.available()
        if not available:
            return 0
        began_ns = steady_ns()
        applied = 0
        head = self.events.ring.shared.head
        if available > 1:
            self.engine.expect(cython.cast("Command*", self.commands.peek()), available)
        for _ in range(available):
            command: Command = cython.cast("Command*", self.commands.take())
            if command.group == self.group or command.group == EVERY_GROUP:
                self.engine.apply(command)
                applied += 1
                if command.kind == CommandKind.CHECKPOINT:
                    with cython.gil:
                        self.checkpoint()
                elif command.kind == CommandKind.SET_RULES:
                    with cython.gil:
                        check_rules_version(self.engine.books.rules_version)
        self.meter.counts[Count.LAG] = self.commands.lag()
        if applied:
            duration_ns = steady_ns() - began_ns
            self.publish()
            self.count(applied if self.events.total > head else 0, duration_ns // applied)
        return available

    def publish(self) -> None:
        self.events.flush(0)
        marks = self.events.ring.shared
        store_release(cython.address(marks.applied), max(marks.applied, self.commands.position))  # after its events
        self.bells.ring(bit(Role.OMS))

    def count(self, commands: int, duration_ns: int) -> None:
        observe(cython.address(self.meter.timings[Timing.MATCH]), duration_ns, commands)
        self.meter.counts[Count.COMMANDS] += commands
        self.meter.counts[Count.POOL_USED] = self.engine.orders.count
        self.meter.counts[Count.POOL_CAPACITY] = self.engine.books.limit

    def checkpoint(self) -> int:
        self.publish()
        positions = {Stream.COMMANDS: self.commands.position, Stream.EVENTS + self.group: self.events.total}
        self.checkpoints.take(positions, partial(save_books, self.engine.books))
        return 0

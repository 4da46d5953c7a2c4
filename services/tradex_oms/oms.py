"""The OMS's loop: requests become commands, and commands with their events become reports.

It recovers from what it wrote. Up to the head of the command stream it admits each command as it answers it, and only
then does it go live and take requests, from the one after the last that a command names.
"""

from __future__ import annotations

from functools import partial

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.desk.layout import Verdict
from cython.cimports.tradex_core.native import bit, store_release, wall_ns
from cython.cimports.tradex_core.records import (
    EVERY_GROUP,
    EVERY_SYMBOL,
    MAX_CAPACITY,
    NO_GROUP,
    Command,
    CommandKind,
    Request,
)
from cython.cimports.tradex_core.streams.layout import Role, Stream
from cython.cimports.tradex_core.telemetry.layout import Count, Timing

from tradex_core.desk.intake import Intake
from tradex_core.desk.ledger import Ledger
from tradex_core.desk.reporter import Reporter
from tradex_core.desk.state import restore_ledger, save_ledger
from tradex_core.errors import TradexError
from tradex_core.parts import part_of
from tradex_core.runtime.checkpoints import Checkpoints
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.loop import Loop
from tradex_core.runtime.settings import Settings
from tradex_core.streams.publisher import Publisher
from tradex_core.streams.reader import Reader
from tradex_core.streams.ring import private_ring
from tradex_core.streams.segment import Segment
from tradex_oms.answers import Answers
from tradex_oms.senders import Senders

if not cython.compiled:
    from tradex_core.desk.reporter import has_request, is_clients
    from tradex_core.outbox import EDITABLE

BATCH = 128  # commands written, or answered, in one step
INBOX_COMMANDS = 256
COMMANDS_PER_LIVE_ORDER = 4  # between two checkpoints at least, so that snapshots of a large book stay a small cost


class Oms(Loop):
    def __init__(self, segment: Segment, settings: Settings) -> None:
        super().__init__(segment, Role.OMS)
        directory, header = DataDirectory(settings.data), segment.header
        snapshots = directory.snapshots_of("oms")
        self.checkpoints = Checkpoints(snapshots, segment, segment.meters[self.role])
        self.snapshot_commands = settings.snapshot_commands
        capacity = segment.groups * MAX_CAPACITY + header.ring_records
        self.ledger = Ledger(header.max_symbols, header.max_accounts, capacity, segment.market)
        self.ledger.groups = segment.groups
        self.intake, self.senders = Intake(self.ledger), Senders(header.max_accounts)
        positions = [0] * len(segment.streams)
        if snapshot := snapshots.load(segment.streams):
            restore_ledger(self.ledger, snapshot.state)
            self.senders.restore(part_of(snapshot.state, "senders"))
            positions = [snapshot.position(stream) for stream in range(len(positions))]
            if self.ledger.totals.commands != positions[Stream.COMMANDS]:  # or a checkpoint would always be due
                raise TradexError("the snapshot's count of commands is not that of its checkpoint")
        readers = [Reader(ring, directory.cursor(at), positions[at]) for at, ring in enumerate(segment.streams)]
        self.unanswered = readers[Stream.COMMANDS]
        self.answered = self.last_checkpoint = self.unanswered.position
        self.recovered = self.unanswered.ring.shared.head
        self.commands = Publisher(self.unanswered.ring, segment.bells, self.recovered)
        self.reports = Publisher(segment.streams[Stream.REPORTS], segment.bells, positions[Stream.REPORTS])
        self.answers = Answers(self.ledger, Reporter(self.ledger, self.reports), readers[Stream.EVENTS :])
        self.answers.reporter.command_seq = self.answered
        self.requests = Reader(segment.requests, None, 0)
        # The operator's thread puts commands here. One whose kind is 0 holds a request instead.
        self.inbox = Reader(private_ring(cython.sizeof(Command), INBOX_COMMANDS), None, 0)
        self.operated = 0  # the last command that came of the inbox
        self.is_live = self.is_open = self.sweep_is_operators = False
        self.last_request = self.wake_roles = 0
        self.draft: Command

    def step(self) -> int:
        done = self.answer()
        if not self.is_live and self.answered == self.recovered:
            with cython.gil:
                done += self.go_live()
        if self.is_live:
            done += self.decide()
        if done:
            self.publish()
        return done

    def answer(self) -> int:
        done = 0
        while done < BATCH:
            if not self.answers.command:
                if not self.unanswered.available():
                    break
                command: Command = cython.cast("Command*", self.unanswered.take())
                if not self.is_live:
                    self.readmit(command)
                self.answers.begin(command)
                done += 1
            kind = self.answers.command.kind
            done += self.answers.hear()
            if self.answers.command:
                break
            self.answered += 1
            if kind == CommandKind.CHECKPOINT:
                with cython.gil:
                    self.checkpoint()
        return done

    def readmit(self, command: Command) -> int:
        if not self.ledger.can_admit(command):
            return self.refuse_command()
        self.admit(command)
        # Each segment numbers its requests from 1.
        is_recent = self.unanswered.position > self.unanswered.ring.shared.base
        if is_recent and has_request(command) and not command.partial:
            self.last_request = max(self.last_request, command.request.sequence)
        return 0

    def go_live(self) -> int:
        meter = self.segment.meters[self.role]
        self.requests.seek(max(self.last_request, self.requests.ring.shared.consumed))
        self.requests.measure(meter, Timing.REQUEST_HOP)
        for reader in self.answers.events:
            reader.measure(meter, Timing.EVENT_HOP)
        self.answers.meter = self.meter
        self.is_live = True
        return 1

    def decide(self) -> int:
        """Nothing may come between the cancels of one cancel-all."""
        done, now_ns = 0, 0
        while done < BATCH and self.may_write():
            sweeping = self.intake.sweeping
            since_checkpoint = self.commands.total - self.last_checkpoint
            due = max(self.snapshot_commands, COMMANDS_PER_LIVE_ORDER * cython.cast("int64_t", self.ledger.order_count))
            if since_checkpoint >= due and not sweeping:
                memset(cython.address(self.draft), 0, cython.sizeof(Command))
                self.draft.kind, self.draft.group, self.draft.symbol = CommandKind.CHECKPOINT, EVERY_GROUP, EVERY_SYMBOL
                self.draft.time_ns = wall_ns()
                self.write()
            elif (not sweeping or self.sweep_is_operators) and self.inbox.available():
                if not self.take_operation(wall_ns()):
                    break
            elif self.is_open and self.requests.available():
                now_ns = now_ns or wall_ns()
                if not self.take_request(now_ns):
                    break
            else:
                break
            done += 1
        return done

    def may_write(self) -> bool:
        """Nothing follows a checkpoint until it is answered, so the ledger is settled for its snapshot."""
        return self.answered >= self.last_checkpoint and self.commands.room() > 0

    def take_operation(self, now_ns: int) -> bool:
        memcpy(cython.address(self.draft), self.inbox.peek(), cython.sizeof(Command))
        verdict: int = Verdict.COMPLETE
        if self.draft.kind:
            self.draft.time_ns = now_ns
            self.write()
        else:
            verdict = self.submit(now_ns)
        self.sweep_is_operators = verdict == Verdict.PARTIAL
        if verdict == Verdict.COMPLETE:
            self.inbox.take()
            self.operated = self.commands.total
            store_release(cython.address(self.inbox.ring.shared.consumed), self.inbox.position)
        return verdict != Verdict.WAIT

    def take_request(self, now_ns: int) -> bool:
        request: Request = cython.address(self.draft.request)
        memcpy(request, self.requests.peek(), cython.sizeof(Request))
        request.sequence = self.requests.position + 1
        verdict: int = Verdict.COMPLETE
        if self.senders.is_repeat(request):
            self.meter.counts[Count.REPEATS] += 1
        else:
            verdict = self.submit(now_ns)
        if verdict == Verdict.COMPLETE:
            self.requests.take()
        return verdict != Verdict.WAIT

    def submit(self, now_ns: int) -> int:
        verdict = self.intake.decide(cython.address(self.draft), now_ns, self.answered == self.commands.total)
        if verdict != Verdict.WAIT:
            self.write()
        return verdict

    def write(self) -> None:
        memcpy(self.commands.claim(), cython.address(self.draft), cython.sizeof(Command))
        self.admit(cython.address(self.draft))
        if self.draft.group == EVERY_GROUP:
            self.wake_roles |= bit(Role.MATCHER + self.answers.groups) - bit(Role.MATCHER)
        elif self.draft.group != NO_GROUP:
            self.wake_roles |= bit(Role.MATCHER + self.draft.group)

    def admit(self, command: Command) -> None:
        self.ledger.admit(command)
        if command.kind == CommandKind.CHECKPOINT:
            self.last_checkpoint = self.ledger.totals.commands
        elif is_clients(command) and command.request.number and not command.partial:
            request = cython.address(command.request)
            self.senders.note(command.account, request.sender, request.number, self.ledger.totals.commands)

    def publish(self) -> None:
        """Each mark moves after the records that it speaks for. Reports wait while their answer may yet be edited."""
        self.commands.flush(0)
        self.reports.flush(
            min(self.reports.total - self.answers.reports_before, EDITABLE) if self.answers.command else 0
        )
        if self.answered > self.commands.ring.shared.consumed:
            store_release(cython.address(self.commands.ring.shared.consumed), self.answered)
            self.wake_roles |= bit(Role.PERSISTER)
        if self.is_live:
            if self.requests.ring.room() < self.requests.ring.capacity // 2:
                self.wake_roles |= bit(Role.GATEWAY)
            store_release(cython.address(self.requests.ring.shared.consumed), self.requests.position)
            self.meter.counts[Count.LAG] = self.requests.lag()
        self.bells.ring(self.wake_roles)
        self.wake_roles = 0

    def checkpoint(self) -> int:
        self.publish()
        positions = [self.answered, self.reports.total, *[reader.position for reader in self.answers.events]]
        # The market state is in the segment, which a fork does not freeze.
        listings = bytes(memoryview(self.segment.market)[: self.ledger.totals.symbols])
        self.checkpoints.take(dict(enumerate(positions)), partial(self.save, listings))
        return 0

    def save(self, listings: bytes) -> dict[str, bytes]:
        return save_ledger(self.ledger) | {"listings": listings, "senders": self.senders.save()}

    def refuse_command(self) -> int:
        with cython.gil:
            raise TradexError(
                f"command {self.unanswered.position} of the journal does not fit max_symbols "
                f"({self.ledger.max_symbols}) or max_accounts ({self.ledger.max_accounts}), or is not valid"
            )

"""The OMS's loop: requests become commands, and commands with their events become reports.

It recovers from what it wrote. Up to the head of the command stream it admits each command as it answers it, and only
then does it go live and take requests, from the one after the last that a command names.
"""

from __future__ import annotations

from functools import partial

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.desk.layout import Verdict
from cython.cimports.tradex_core.journal.layout import Stream
from cython.cimports.tradex_core.native import bit, store_release, wall_ns
from cython.cimports.tradex_core.records import (
    EVERY_GROUP,
    EVERY_SYMBOL,
    MAX_CAPACITY,
    NO_GROUP,
    Command,
    CommandKind,
    Reason,
    Request,
    RequestExtension,
    RequestKind,
    holds_request,
)
from cython.cimports.tradex_core.streams.layout import Role
from cython.cimports.tradex_core.telemetry.layout import Count, Timing

from tradex_core.desk.desk import Desk
from tradex_core.desk.senders import Senders
from tradex_core.desk.state import save_listings
from tradex_core.desk.store import OrderStore
from tradex_core.errors import TradexError
from tradex_core.runtime.checkpoints import Checkpoints
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.loop import Loop
from tradex_core.runtime.settings import Settings
from tradex_core.streams.publisher import Publisher
from tradex_core.streams.reader import Reader
from tradex_core.streams.ring import private_ring
from tradex_core.streams.segment import Segment
from tradex_oms.events import GroupEvents

if not cython.compiled:
    from tradex_core.outbox import EDITABLE

BATCH = 128  # commands written, or answered, in one step
INBOX_COMMANDS = 256
COMMANDS_PER_LIVE_ORDER = 4  # between two checkpoints at least, so that snapshots of a large book stay a small cost


class Oms(Loop):
    def __init__(self, segment: Segment, settings: Settings) -> None:
        super().__init__(segment, Role.OMS)
        directory = DataDirectory(settings.data)
        header = segment.header
        snapshots = directory.snapshots_of("oms")
        self.checkpoints = Checkpoints(snapshots, segment, segment.meters[self.role])
        self.snapshot_commands = settings.snapshot_commands
        capacity = segment.groups * MAX_CAPACITY + header.ring_records
        market = segment.market, segment.market_extensions
        self.store = OrderStore(header.max_symbols, header.max_accounts, capacity, market)
        self.store.groups = segment.groups
        snapshot = snapshots.load(segment.streams)
        positions = [snapshot.position(stream) if snapshot else 0 for stream in range(len(segment.streams))]
        self.reports = Publisher(segment.streams[Stream.REPORTS], segment.bells, positions[Stream.REPORTS])
        self.senders = Senders(header.max_accounts)
        self.desk = Desk(self.store, self.reports, self.senders)
        if snapshot:
            self.desk.restore(snapshot.state)
            if self.store.totals.commands != positions[Stream.COMMANDS]:  # or a checkpoint would always be due
                raise TradexError("the snapshot's count of commands is not that of its checkpoint")
        readers = [Reader(ring, directory.cursor(at), positions[at]) for at, ring in enumerate(segment.streams)]
        self.groups = [GroupEvents(self.desk.reporter, *each) for each in enumerate(readers[Stream.EVENTS :])]
        self.desk.connect(self.groups)
        self.unanswered = readers[Stream.COMMANDS]
        self.answered = self.last_checkpoint = self.unanswered.position
        self.recovered = self.unanswered.ring.shared.head
        self.commands = Publisher(self.unanswered.ring, segment.bells, self.recovered)
        self.requests = Reader(segment.requests, None, 0)
        # The operator's thread puts commands here. One whose kind is 0 holds a request instead.
        self.inbox = Reader(private_ring(cython.sizeof(Command), INBOX_COMMANDS), None, 0)
        self.operated = 0  # the last command that came of the inbox
        self.is_live = self.is_open = False
        self.is_operating = False  # part-way through an operator's action of several commands
        self.has_extension = False  # the last record taken from the request ring was one
        self.last_request = self.wake_roles = self.reports_before = 0
        self.answering: Command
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
            if not self.desk.is_answering:
                if not self.unanswered.available():
                    break
                self.begin_answer(cython.cast("Command*", self.unanswered.take()))
                done += 1
            reports = self.reports.total
            if not self.desk.answer(self.answering):
                return done + self.reports.total - reports
            self.answered += 1
            done += 1
            if self.answering.kind == CommandKind.CHECKPOINT:
                with cython.gil:
                    self.checkpoint()
        return done

    def begin_answer(self, command: Command) -> int:
        self.answering = command
        self.reports_before = self.reports.total
        if not self.is_live:
            return self.readmit(command)
        if command.kind == CommandKind.ANSWER:
            self.meter.counts[Count.ORDERS] += command.request.kind == RequestKind.NEW
            self.meter.rejections[command.reason] += command.reason != Reason.NONE
        self.meter.counts[Count.ORDERS] += command.kind == CommandKind.NEW
        return 0

    def readmit(self, command: Command) -> int:
        if not self.desk.readmit(command):
            with cython.gil:
                raise TradexError(
                    f"command {self.unanswered.position} of the journal does not fit max_symbols "
                    f"({self.store.max_symbols}) or max_accounts ({self.store.max_accounts}), or is not valid"
                )
        if command.kind == CommandKind.CHECKPOINT:
            self.last_checkpoint = self.unanswered.position
        # Each segment numbers its requests from 1.
        is_recent = self.unanswered.position > self.unanswered.ring.shared.base
        if is_recent and holds_request(command.kind) and not command.partial:
            self.last_request = max(self.last_request, command.request.sequence)
        return 0

    def go_live(self) -> int:
        if self.reports.total < self.reports.ring.shared.head:  # or new reports would be skipped, as in a replay
            raise TradexError(
                f"the journal has {self.reports.ring.shared.head:,} reports, but its commands give "
                f"{self.reports.total:,}. `tradex verify` checks the journal"
            )
        meter = self.segment.meters[self.role]
        self.requests.seek(max(self.last_request, self.requests.ring.shared.consumed))
        self.requests.measure(meter, Timing.REQUEST_HOP)
        for group in self.groups:
            group.events.measure(meter, Timing.EVENT_HOP)
            group.meter = self.meter
        self.is_live = True
        return 1

    def decide(self) -> int:
        """Nothing may come between the cancels of one mass cancel, or between an extension and its command."""
        done = 0
        now_ns = 0
        while done < BATCH and self.may_write():
            is_busy = self.desk.intake.is_cancelling or self.is_operating
            since_checkpoint = self.commands.total - self.last_checkpoint
            due = max(self.snapshot_commands, COMMANDS_PER_LIVE_ORDER * cython.cast("int64_t", self.store.order_count))
            if since_checkpoint >= due and not is_busy:
                memset(cython.address(self.draft), 0, cython.sizeof(Command))
                self.draft.kind = CommandKind.CHECKPOINT
                self.draft.group = EVERY_GROUP
                self.draft.symbol = EVERY_SYMBOL
                self.draft.time_ns = wall_ns()
                self.write(cython.address(self.draft))
            elif (not is_busy or self.is_operating) and self.inbox.available():
                if not self.take_operation(wall_ns()):
                    break
            elif self.is_open and not self.is_operating and self.requests.available():
                now_ns = now_ns or wall_ns()
                if not self.take_request(now_ns):
                    break
            else:
                break
            done += 1
        return done

    def may_write(self) -> bool:
        """Nothing follows a checkpoint until it is answered, so the store is settled for its snapshot."""
        return self.answered >= self.last_checkpoint and self.commands.room() >= 2  # a command and its extension

    def take_operation(self, now_ns: int) -> bool:
        memcpy(cython.address(self.draft), self.inbox.peek(), cython.sizeof(Command))
        verdict: int = Verdict.COMPLETE
        if self.draft.kind:
            self.draft.time_ns = now_ns
            self.write(cython.address(self.draft))
        else:
            verdict = self.submit(now_ns)
        self.is_operating = verdict == Verdict.PARTIAL or self.draft.kind == CommandKind.EXTENSION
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
        if request.kind == RequestKind.EXTENSION:
            extension: RequestExtension = cython.cast("RequestExtension*", request)
            self.desk.intake.extension.fields = extension.fields
        elif self.senders.is_repeat(request):
            self.meter.counts[Count.REPEATS] += 1
        else:
            verdict = self.submit(now_ns)
        if verdict == Verdict.COMPLETE:
            self.requests.take()
            self.has_extension = request.kind == RequestKind.EXTENSION
        return verdict != Verdict.WAIT

    def submit(self, now_ns: int) -> int:
        verdict = self.desk.intake.decide(cython.address(self.draft), now_ns, self.answered == self.commands.total)
        if verdict != Verdict.WAIT:
            if self.draft.request.extended:
                self.write(cython.cast("Command*", cython.address(self.desk.intake.extension)))
            self.write(cython.address(self.draft))
        return verdict

    def write(self, command: Command) -> None:
        memcpy(self.commands.claim(), command, cython.sizeof(Command))
        self.desk.admit(command)
        if command.kind == CommandKind.CHECKPOINT:
            self.last_checkpoint = self.commands.total
        if command.group == EVERY_GROUP:
            self.wake_roles |= bit(Role.MATCHER + self.store.groups) - bit(Role.MATCHER)
        elif command.group != NO_GROUP:
            self.wake_roles |= bit(Role.MATCHER + command.group)

    def publish(self) -> None:
        """Each mark moves after the records that it speaks for. Reports wait while their answer may yet be edited."""
        self.commands.flush(0)
        self.reports.flush(min(self.reports.total - self.reports_before, EDITABLE) if self.desk.is_answering else 0)
        if self.answered > self.commands.ring.shared.consumed:
            store_release(cython.address(self.commands.ring.shared.consumed), self.answered)
            self.wake_roles |= bit(Role.PERSISTER)
        if self.is_live:
            if self.requests.ring.room() < self.requests.ring.capacity // 2:
                self.wake_roles |= bit(Role.GATEWAY)
            consumed = self.requests.position - self.has_extension  # the next OMS must find it before its request
            store_release(cython.address(self.requests.ring.shared.consumed), consumed)
            self.meter.counts[Count.LAG] = self.requests.lag()
        self.bells.ring(self.wake_roles)
        self.wake_roles = 0

    def checkpoint(self) -> int:
        self.publish()
        positions = [self.answered, self.reports.total, *[group.events.position for group in self.groups]]
        listings = save_listings(self.store)  # they are in the segment, which a fork does not freeze
        self.checkpoints.take(dict(enumerate(positions)), partial(self.desk.save, listings))
        return 0

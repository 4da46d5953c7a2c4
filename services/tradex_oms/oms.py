"""The OMS's loop: requests become commands, and commands with their events become reports.

It recovers from what it wrote. Up to the head of the command stream it admits each command as it answers it, and only
then does it go live and take requests.
"""

from __future__ import annotations

from functools import partial

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.desk.layout import Refusal, Verdict
from cython.cimports.tradex_core.journal.layout import Stream
from cython.cimports.tradex_core.native import bit, store_release, wall_ns
from cython.cimports.tradex_core.records import (
    INT64_MAX,
    MAX_CAPACITY,
    Command,
    CommandKind,
    Reason,
    RequestKind,
    is_statement,
)
from cython.cimports.tradex_core.streams.layout import Role
from cython.cimports.tradex_core.telemetry.layout import Count, Timing

from tradex_core.desk.desk import Desk, OrderStore, Senders, save_listings
from tradex_core.desk.survey import Survey
from tradex_core.errors import TradexError
from tradex_core.runtime.checkpoints import Checkpoints
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.loop import Loop
from tradex_core.runtime.settings import Settings
from tradex_core.streams.publisher import Publisher
from tradex_core.streams.reader import Reader
from tradex_core.streams.ring import private_ring
from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.desk.admission import is_about_money, judge_operation
    from tradex_core.outbox import EDITABLE
    from tradex_oms.events import GroupEvents
    from tradex_oms.sequencer import Sequencer
    from tradex_oms.turns import Turns

BATCH = 128  # commands written, or answered, in one step
INBOX_COMMANDS = 256
IDLE_NAP_MS = 100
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
        market = segment.market, segment.first_market, segment.market_extensions, segment.first_extensions
        self.store = OrderStore(header.max_symbols, header.max_accounts, capacity, market)
        self.store.groups = segment.groups
        snapshot = snapshots.load(segment.streams)
        positions = [snapshot.position(stream) if snapshot else 0 for stream in range(len(segment.streams))]
        self.reports = Publisher(segment.streams[Stream.REPORTS], segment.bells, positions[Stream.REPORTS])
        self.desk = Desk(self.store, self.reports, Senders(header.max_accounts))
        if snapshot:
            self.desk.restore(snapshot.state)
            if self.store.totals.commands != positions[Stream.COMMANDS]:  # or a checkpoint would always be due
                raise TradexError("the snapshot's count of commands is not that of its checkpoint")
        readers = [Reader(ring, directory.cursor(at), positions[at]) for at, ring in enumerate(segment.streams)]
        self.groups = [GroupEvents(self.desk.reporter, *each) for each in enumerate(readers[Stream.EVENTS :])]
        self.desk.connect(self.groups)
        self.unanswered = readers[Stream.COMMANDS]
        self.recovered = self.unanswered.ring.shared.head
        self.commands = Publisher(self.unanswered.ring, segment.bells, self.recovered)
        self.sequencer = Sequencer(self.desk, self.commands, self.unanswered.position)
        self.turns = Turns(segment, self.sequencer)
        # The operator's thread puts commands here. One whose kind is 0 holds a request instead: a mass cancel, or a
        # statement, which stands for the question in `survey`.
        self.inbox = Reader(private_ring(cython.sizeof(Command), INBOX_COMMANDS), None, 0)
        self.operated = 0  # the last command that came of the inbox
        self.refusal: int = Refusal.NONE  # of the last one that was not written. The operator's thread clears it
        self.survey = Survey(self.store)
        self.is_live = self.is_open = False
        self.is_operating = False  # part-way through an operator's action, which nothing may come into
        self.reports_before = 0
        self.answering: Command

    def step(self) -> int:
        done = self.answer()
        if not self.is_live and self.sequencer.answered == self.recovered:
            with cython.gil:
                done += self.go_live()
        self.nap_ms = IDLE_NAP_MS
        if self.is_live:
            self.sequencer.is_starting = not self.is_open
            done += self.operate()
            if self.is_open and not self.is_operating:
                done += self.turns.step()
            if not self.is_operating:
                done += self.watch_clock()
            done += self.turns.send_statement()
        if done:
            self.publish()
        # Nobody rings for a turn that waits for the journal, which would cost every other order a wake-up.
        if self.turns.parking.count and self.is_open:
            self.nap_ms = 1
        return done

    def watch_clock(self) -> int:
        """Orders expire on a quiet exchange too. A parked account's turn comes first, so that none starves it."""
        due_ns = self.store.next_due_ns()
        if due_ns == INT64_MAX:
            return 0
        now_ns = wall_ns()
        self.nap_ms = min(max(due_ns - now_ns, 0) // 1_000_000 + 1, IDLE_NAP_MS)
        if not self.sequencer.may_write() or (self.turns.parking.count and not self.sequencer.is_settled()):
            return 0
        return self.sequencer.keep_time(now_ns)

    def answer(self) -> int:
        done = 0
        while done < BATCH:
            if not self.desk.is_answering:
                if not self.unanswered.available():
                    break
                self.begin_answer(cython.cast("Command*", self.unanswered.take()))
            reports = self.reports.total
            if not self.desk.answer(self.answering):
                return done + self.reports.total - reports
            self.sequencer.answered += 1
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
            self.sequencer.last_checkpoint = self.unanswered.position
        if self.unanswered.position > self.unanswered.ring.shared.base:  # each segment numbers its requests from 1
            self.turns.recall(command)
        return 0

    def go_live(self) -> int:
        if self.reports.total < self.reports.ring.shared.head:  # or new reports would be skipped, as in a replay
            raise TradexError(
                f"the journal has {self.reports.ring.shared.head:,} reports, but its commands give "
                f"{self.reports.total:,}. `tradex verify` checks the journal"
            )
        self.turns.start()
        for group in self.groups:
            group.events.measure(self.segment.meters[self.role], Timing.EVENT_HOP)
            group.meter = self.meter
        self.is_live = True
        return 1

    def operate(self) -> int:
        """Write a checkpoint if one is due, and the operator's commands."""
        done, before = 0, self.commands.total
        while done < BATCH and self.sequencer.may_write():
            if not self.is_operating and self.is_checkpoint_due():
                self.sequencer.write_checkpoint(wall_ns())
            elif not self.inbox.available() or self.take_operation() == Verdict.WAIT:
                break
            done += 1
        return done or self.commands.total - before  # an action that must wait may have written the time

    def is_checkpoint_due(self) -> bool:
        due = max(self.snapshot_commands, COMMANDS_PER_LIVE_ORDER * cython.cast("int64_t", self.store.order_count))
        is_due: bool = self.commands.total - self.sequencer.last_checkpoint >= due
        return is_due

    def take_operation(self) -> int:
        """Returns the Verdict. A mass cancel is not sliced here, so no order that it covers trades meanwhile."""
        draft = cython.address(self.sequencer.draft)
        memcpy(draft, self.inbox.peek(), cython.sizeof(Command))
        verdict: int = Verdict.COMPLETE
        if draft.kind:
            draft.time_ns = wall_ns()
            if not self.is_operating:
                self.sequencer.keep_time(draft.time_ns)
            verdict = self.write_operation(draft)
        elif is_statement(draft.request.kind):
            verdict = Verdict.COMPLETE if self.sequencer.is_settled() else Verdict.WAIT
            if verdict == Verdict.COMPLETE:
                self.survey.take()
        else:
            verdict = self.sequencer.submit(wall_ns())
        self.is_operating = verdict != Verdict.COMPLETE or draft.kind == CommandKind.EXTENSION
        if verdict == Verdict.COMPLETE:
            self.inbox.take()
            self.operated = self.commands.total
            store_release(cython.address(self.inbox.ring.shared.consumed), self.inbox.position)
        return verdict

    def write_operation(self, command: Command) -> int:
        if is_about_money(self.store, command) and not self.sequencer.is_settled():
            return Verdict.WAIT
        refusal = judge_operation(self.store, command)
        if refusal:
            self.refusal = refusal
        else:
            self.sequencer.write(command)
        return Verdict.COMPLETE

    def publish(self) -> None:
        """Each mark moves after the records that it speaks for. Reports wait while their answer may yet be edited."""
        self.commands.flush(0)
        self.reports.flush(min(self.reports.total - self.reports_before, EDITABLE) if self.desk.is_answering else 0)
        if self.sequencer.answered > self.commands.ring.shared.consumed:
            store_release(cython.address(self.commands.ring.shared.consumed), self.sequencer.answered)
            self.sequencer.wake_roles |= bit(Role.PERSISTER)
        if self.is_live:
            self.turns.publish()
        self.bells.ring(self.sequencer.wake_roles)
        self.sequencer.wake_roles = 0

    def checkpoint(self) -> int:
        self.publish()
        positions = [self.sequencer.answered, self.reports.total, *[group.events.position for group in self.groups]]
        listings = save_listings(self.store)  # they are in the segment, which a fork does not freeze
        self.checkpoints.take(dict(enumerate(positions)), partial(self.desk.save, listings))
        return 0

"""Takes the clients' requests in turn. docs/fairness.md has the promise.

A request that must wait is parked, and so is whatever its account sends after it. A parked account's turn begins when
no command is in flight, so its decision is exact. Between two turns comes a batch of everybody else's requests.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.desk.layout import Verdict
from cython.cimports.tradex_core.native import bit, load_acquire, store_release, wall_ns
from cython.cimports.tradex_core.records import (
    Command,
    Extension,
    Request,
    RequestExtension,
    RequestKind,
    holds_request,
    is_mass_cancel,
    is_question,
)
from cython.cimports.tradex_core.streams.layout import Role
from cython.cimports.tradex_core.telemetry.layout import Count, Meter, Timing

from tradex_core.desk.desk import Senders
from tradex_core.streams import layout
from tradex_core.streams.reader import Reader
from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.memory import address_of
    from tradex_oms.parking import Parking
    from tradex_oms.sequencer import Sequencer
    from tradex_oms.statements import Statements

REQUESTS_AT_ONCE = 128  # requests taken from the ring in one step
TURN_COMMANDS = 128
TURN_ORDERS = 4096  # that a mass cancel examines in one turn


class Turns:
    def __init__(self, segment: Segment, sequencer: Sequencer) -> None:
        self.segment = segment
        self.sequencer = sequencer
        self.intake = self.sequencer.desk.intake
        self.senders = cython.cast(Senders, self.sequencer.desk.senders)
        self.requests = Reader(segment.requests, None, 0)
        self.parking = Parking(segment)
        self.statements = Statements(self.intake, segment.statements)
        self.meter: Meter = cython.cast("Meter*", address_of(segment.meters[layout.Role.OMS]))
        self.repeats: cython.Pointer[int] = cython.cast("int64_t*", address_of(segment.repeats))
        self.has_extension = False  # the last record taken from the ring was one
        self.extension: Extension  # the newest from the ring
        self.last_recovered = 0

    def recall(self, command: Command) -> None:
        """During recovery, for each command that was written since the segment was made."""
        if holds_request(command.kind) and not command.partial and command.request.sequence:
            self.last_recovered = max(self.last_recovered, command.request.sequence)
            if 0 <= command.request.account < self.parking.account_count:
                self.parking.queues[command.request.account].recovered = command.request.sequence

    def start(self) -> None:
        """Every request up to the last one that a command names has been decided, or else is parked."""
        self.requests.seek(max(self.last_recovered, self.requests.ring.shared.consumed))
        self.requests.measure(self.segment.meters[layout.Role.OMS], Timing.REQUEST_HOP)
        # At once: a snapshot may soon cover the commands that told this.
        store_release(cython.address(self.requests.ring.shared.consumed), self.requests.position)
        self.parking.recover(self.requests.position)
        self.segment.header.oms_starts += 1
        self.sequencer.wake_roles |= bit(Role.GATEWAY)

    def step(self) -> int:
        if not self.find_due_account():
            return self.take_requests()
        if not self.sequencer.is_settled():
            return 0  # a new command would be answered after these anyway, so it loses only one hop by waiting here
        return self.take_turn(self.parking.next_account()) + self.take_requests()

    def find_due_account(self) -> bool:
        """Pass over the turns of parked accounts that could not use them. Says whether one is left that could."""
        for _ in range(self.parking.turn_count):
            if self.is_due(self.parking.next_account()):
                return True
            self.parking.end_turn()
        return False

    def is_due(self, account: int) -> bool:
        if not account and self.parking.turn_count > 1:
            return False  # a new gateway's DISCONNECT covers the orders of every request before it
        if is_question(self.parking.oldest(account).request.kind):
            return not self.statements.is_sending()
        if self.parking.holds(0) or self.parking.is_full():
            return True  # nobody else can get in, so there is nobody to let through
        released = load_acquire(cython.address(self.sequencer.commands.ring.shared.released))
        return self.parking.queues[account].due_after <= released

    def take_turn(self, account: int) -> int:
        queue = cython.address(self.parking.queues[account])
        before, now_ns = self.sequencer.commands.total, wall_ns()
        verdict: int = Verdict.COMPLETE
        self.intake.begin_slice(queue.resumed_id, TURN_ORDERS)
        while queue.first and verdict != Verdict.WAIT and self.may_go_on(before):
            parked = self.parking.oldest(account)
            memcpy(cython.address(self.sequencer.draft.request), cython.address(parked.request), cython.sizeof(Request))
            if parked.request.extended:
                self.intake.extension.fields = parked.extension
            verdict = self.decide(now_ns)
            if verdict == Verdict.COMPLETE:
                self.parking.finish_oldest(account)
                self.intake.resumed_id = queue.resumed_id = 0
        if self.intake.is_cancelling:
            # The journal is slower than the matchers, so cancels sent on ahead would queue there before others' orders.
            queue.due_after = self.sequencer.commands.total if self.sequencer.commands.total > before else 0
            queue.resumed_id = self.intake.end_slice()
        else:
            self.intake.end_slice()
        self.parking.end_turn()
        return 1

    def may_go_on(self, turn_start: int) -> bool:
        return self.sequencer.commands.total - turn_start < TURN_COMMANDS and self.sequencer.may_write()

    def take_requests(self) -> int:
        request: Request = cython.address(self.sequencer.draft.request)
        done = now_ns = 0
        while done < REQUESTS_AT_ONCE and self.may_take() and self.requests.available():
            memcpy(request, self.requests.take(), cython.sizeof(Request))
            request.sequence = self.requests.position
            now_ns = now_ns or wall_ns()
            self.has_extension = request.kind == RequestKind.EXTENSION
            if self.has_extension:
                extension: RequestExtension = cython.cast("RequestExtension*", request)
                self.extension = extension.fields
            elif self.must_queue(request) or self.decide_new(now_ns) == Verdict.WAIT:
                self.parking.add(request, cython.address(self.extension))
            done += 1
        return done

    def may_take(self) -> bool:
        return self.sequencer.may_write() and not self.parking.is_full() and not self.parking.holds(0)

    def must_queue(self, request: Request) -> bool:
        """A mass cancel may need several turns, and a question needs the statement ring."""
        return self.parking.holds(request.account) or is_mass_cancel(request.kind) or is_question(request.kind)

    def decide_new(self, now_ns: int) -> int:
        if self.sequencer.draft.request.extended:
            self.intake.extension.fields = self.extension
        return self.decide(now_ns)

    def decide(self, now_ns: int) -> int:
        """Carry out the request in the sequencer's `draft`. Returns the Verdict."""
        request: Request = cython.address(self.sequencer.draft.request)
        if is_question(request.kind):
            if not self.sequencer.is_settled() or self.statements.is_sending():
                return Verdict.WAIT
            self.statements.write(request, self.sequencer.desk.reporter.reports.total)
        elif self.senders.is_repeat(request):
            self.meter.counts[Count.REPEATS] += 1
            self.repeats[request.account] += 1  # it gets no answer, so the gateway must hear of it this way
            self.sequencer.wake_roles |= bit(Role.GATEWAY)
        else:
            return self.sequencer.submit(now_ns)
        return Verdict.COMPLETE

    def send_statement(self) -> int:
        if not self.statements.is_sending():
            return 0
        sent = self.statements.send()
        self.sequencer.wake_roles |= bit(Role.GATEWAY) if sent else 0
        return sent

    def publish(self) -> None:
        """Only after the commands, or a crash would lose the requests that they came of."""
        if self.requests.ring.room() < self.requests.ring.capacity // 2:
            self.sequencer.wake_roles |= bit(Role.GATEWAY)
        consumed = self.requests.position - self.has_extension  # the next OMS must find it before its request
        store_release(cython.address(self.requests.ring.shared.consumed), consumed)
        self.parking.release_finished()
        self.meter.counts[Count.LAG] = self.requests.lag() + self.parking.count

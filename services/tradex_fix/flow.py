"""An account's requests on their way to the exchange. It does no I/O.

A ticket that depends on one in flight waits for that one's answer, and so does a ticket that the service answers
itself. A client that pipelines therefore gets the answers, in the order, of one that waits for each.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_fix.layout import NO_TIME, Ground, Instruction, MsgType, Tag, names_target, needs_statement

from tradex_fix.codec import Message
from tradex_fix.compiled import Checker, Executions, FixOrder, Outbound, Ticket, TicketsByName
from tradex_fix.repeats import find_repeated
from tradex_fix.replies import Replies, rejected_order

if not cython.compiled:
    from tradex_fix.compiled import find_target, judge, order_id_in, read_ticket, repeats_old_stop

if TYPE_CHECKING:
    from tradex_core.runtime.day_ends import DayEnds
    from tradex_fix.compiled import Refusal
    from tradex_fix.listings import Listings

MAX_UNANSWERED = 4096  # with this many, the client's socket is not read
STALE_AFTER_S = 60
STALE = Ground.STALE, f"Not entered: it waited for over {STALE_AFTER_S} seconds, or the key was changed"
DISPATCH_WORK = 1024  # in requests that go to the exchange
ANSWER_WORK = 16  # what one costs that the service answers itself
FETCHED_AHEAD = 2  # answers before its own, a ticket's slot is fetched into the cache


class Flow:
    def __init__(self, outbound: Outbound, day_ends: DayEnds, listings: Listings) -> None:
        self.store = outbound.store
        self.progress = outbound.progress
        self.day_ends = day_ends
        self.listings = listings
        self.executions = Executions(outbound, listings)
        self.replies = Replies(outbound, self.executions)
        self.waiting = self.store.waiting
        self.in_flight = self.store.in_flight  # in the order of their numbers, which is that of their answers
        self.unsent: list[Ticket] = []  # the end of `in_flight`
        self.busy = TicketsByName()  # those in flight, by each ClOrdID that they mention
        self.asking: Ticket | None = None  # the first that waits, if it needs a statement from the exchange
        self.cancels_on_disconnect = False  # the client's Logon asked for that
        self.has_order_to_cancel = False  # on disconnect
        self.daily_reset_us = 0  # when a reset that the client did not ask for was last due
        for ticket in self.in_flight:
            ticket.target = self.store.orders.get(ticket.target_id)
            self.mark_busy(ticket)

    def unanswered(self) -> int:
        return self.waiting.count + self.in_flight.count

    def oldest(self) -> Ticket:
        """Of those that are unanswered."""
        return self.in_flight.at(0) if self.in_flight.count else self.waiting.at(0)

    def accept(self, message: Message, checker: Checker) -> None:
        """Its MsgSeqNum has just been counted."""
        ticket = read_ticket(message, checker, self.listings)
        ticket.number = self.progress.number_for(self.progress.next_in - 1)
        ticket.stale_ns = message.arrived_ns + STALE_AFTER_S * 1_000_000_000
        if message.flag(Tag.POSS_DUP_FLAG):
            self.allow_for_age(ticket, message.time_us(Tag.SENDING_TIME), message.time_us(Tag.ORIG_SENDING_TIME))
            if self.progress.has_lost_requests and ticket.kind != MsgType.STATUS and not needs_statement(ticket.kind):
                ticket.ground = Ground.LOST
        else:
            ticket.is_plain = ticket.is_told_by_reports()
        if self.cancels_on_disconnect and ticket.kind == MsgType.NEW_ORDER:
            ticket.instructions |= Instruction.CANCEL_ON_DISCONNECT
        self.store.save_ticket(ticket)
        self.store.has_decided |= not ticket.is_plain
        self.store.answered.expect(ticket.name)
        self.waiting.append(ticket)

    def accept_again(self, ticket: Ticket, number: int) -> None:
        """A plain order that the store has lost. Nothing that the client sent in between needs an answer."""
        self.progress.next_in = (number - self.progress.offset) // 2 + 1
        ticket.number = number
        ticket.account = self.progress.account
        ticket.route = self.progress.route
        self.store.save_ticket(ticket)
        self.waiting.append(ticket)

    def allow_for_age(self, ticket: Ticket, sent_us: int, first_sent_us: int) -> None:
        """Both times are by the client's clock, which need not be right."""
        if sent_us != NO_TIME and first_sent_us != NO_TIME:
            age_us = min(max(sent_us - first_sent_us, 0), wall_ns() // 1000)
            ticket.stale_ns -= age_us * 1000
            ticket.possible_resend |= wall_ns() // 1000 - age_us < self.daily_reset_us + 1_000_000

    def expire_all(self) -> None:
        for ticket in [*self.in_flight, *self.waiting]:
            ticket.stale_ns = 0
            self.store.save_ticket(ticket)
        self.store.has_decided = True

    def dispatch(self) -> bool:
        """Decide waiting tickets, in order. Says whether there may be more that can be."""
        work = 0
        while self.waiting.count and self.asking is None:
            if work >= DISPATCH_WORK:
                return True
            ticket = self.waiting.at(0)
            if not self.decide(ticket):
                break
            if ticket.is_plain:
                self.check_plain(ticket)
            self.store.has_decided |= not ticket.is_plain
            work += 1 if ticket.is_dispatched and not ticket.possible_resend else ANSWER_WORK
        return False

    def check_plain(self, ticket: Ticket) -> None:
        """It stays plain only if a start without it would find everything else that came before it."""
        progress = self.progress
        ticket.is_plain = ticket.is_dispatched and self.store.is_settled()
        if ticket.account != progress.account or ticket.route != progress.route:
            ticket.is_plain = False
            progress.account = ticket.account
            progress.route = ticket.route

    def decide(self, ticket: Ticket) -> bool:
        """Says whether it has stopped waiting."""
        if self.is_busy(ticket.name) or self.is_busy(ticket.original_name):
            return False
        if ticket.ground == Ground.LOST:
            return not self.in_flight.count and self.report_lost()
        if needs_statement(ticket.kind):
            return self.ask(ticket)
        target = find_target(ticket, self.store) if names_target(ticket.kind) else None
        if target is not None and target.is_busy:
            return False
        repeated = find_repeated(ticket, self.store, self.day_ends) if ticket.possible_resend else None
        if repeated is None and target is None and self.may_be_elsewhere(ticket):
            return self.ask(ticket)
        refusal = None
        if repeated is None and ticket.kind != MsgType.STATUS:
            refusal = judge(ticket, target, self.store)
            if refusal is None:
                self.send_first(target)
                self.unsent.append(ticket)
                return True
        if self.in_flight.count:
            return False
        if refusal is not None:
            self.refuse(ticket, refusal, wall_ns(), 0)
        elif repeated is not None:
            self.replies.repeat(ticket, repeated)
        else:
            self.replies.status(ticket, target)
        self.finish_first()
        return True

    def is_busy(self, name: str) -> bool:
        return len(name) != 0 and self.busy.get(name) is not None

    def may_be_elsewhere(self, ticket: Ticket) -> bool:
        """Whether it may name an order of another door. To cancel one takes its OrderID."""
        if ticket.is_looked_up or not names_target(ticket.kind):
            return False
        if ticket.order_id:
            return order_id_in(ticket) != 0 and order_id_in(ticket) not in self.store.orders
        if ticket.kind != MsgType.STATUS or not ticket.name or self.store.answered.get(ticket.name) is not None:
            return False
        return self.progress.has_other_orders

    def ask(self, ticket: Ticket) -> bool:
        if not self.in_flight.count:
            self.asking = ticket
        return False

    def send_first(self, target: FixOrder | None) -> None:
        ticket = self.waiting.take()
        if target is not None:
            ticket.target = target
            ticket.target_id = target.order_id
            ticket.omits_stop = ticket.kind == MsgType.REPLACE and repeats_old_stop(ticket, target)
        ticket.is_dispatched = True
        self.store.save_ticket(ticket)
        self.in_flight.append(ticket)
        self.mark_busy(ticket)

    def mark_busy(self, ticket: Ticket) -> None:
        if ticket.name:
            self.busy.put(ticket.name, ticket)
        if ticket.original_name:
            self.busy.put(ticket.original_name, ticket)
        if ticket.target is not None:
            cython.cast(FixOrder, ticket.target).is_busy = True
        self.has_order_to_cancel |= ticket.instructions & Instruction.CANCEL_ON_DISCONNECT != 0

    def refuse(self, ticket: Ticket, refusal: Refusal, time_ns: int, order_id: int) -> None:
        """A rejected order is kept, so that it has a status. A duplicate's ClOrdID goes on meaning the open order."""
        ticket.ground, ticket.text = refusal
        self.replies.refuse(ticket, refusal, order_id)
        if ticket.kind != MsgType.NEW_ORDER or ticket.ground == Ground.DUPLICATE:
            self.store.remember(ticket, time_ns, None)
        else:
            order = rejected_order(ticket, ticket.text, order_id)
            self.store.add_order(order, time_ns)
            self.store.save_order(order)

    def answer_unsent(self, ticket: Ticket, refusal: Refusal) -> None:
        """The oldest ticket can no longer go to the exchange. It gets its own answer, or else this refusal."""
        target = find_target(ticket, self.store) if names_target(ticket.kind) else None
        repeated = find_repeated(ticket, self.store, self.day_ends) if ticket.possible_resend else None
        if repeated is not None:
            self.replies.repeat(ticket, repeated)
        elif ticket.kind == MsgType.STATUS and (target is not None or not self.may_be_elsewhere(ticket)):
            self.replies.status(ticket, target)
        elif ticket.kind == MsgType.STATUS or needs_statement(ticket.kind):
            self.replies.business_reject(ticket, "Not answered, since the exchange failed over. Ask again")
        elif not ticket.answered_ns:
            self.refuse(ticket, judge(ticket, target, self.store) or refusal, wall_ns(), 0)
        self.finish_first()

    def report_lost(self) -> bool:
        """The oldest ticket's answer is lost. It may have been carried out, so a repeat of it must not be."""
        ticket = self.oldest()
        if not ticket.answered_ns:
            ticket.ground = Ground.LOST
            self.store.remember(ticket, wall_ns(), None)
            self.replies.outcome_unknown(ticket)
        self.finish_first()
        return True

    def finish_first(self) -> None:
        """The oldest ticket has its whole answer."""
        ticket = self.in_flight.take() if self.in_flight.count else self.waiting.take()
        if self.in_flight.count > FETCHED_AHEAD:
            self.store.answered.expect(self.in_flight.at(FETCHED_AHEAD).name)
        if ticket.is_dispatched:
            self.busy.discard(ticket.name)
            if ticket.original_name:
                self.busy.discard(ticket.original_name)
        if ticket.target is not None:
            cython.cast(FixOrder, ticket.target).is_busy = False
            ticket.target = None
        if ticket is self.asking:
            self.asking = None
        self.progress.answered = ticket.number
        self.progress.mass_cancelled = 0

"""An account's requests on their way to the exchange, and its reports on their way back. It does no I/O.

A ticket that depends on one in flight waits for that one's answer, and so does a ticket that the service answers
itself. A client that pipelines therefore gets the answers, in the order, of one that waits for each.
"""

import time
from collections import Counter, deque

from msgspec.structs import replace

from tradex_core.decimals import join_decimal
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import INVALID, Reason, Report, ReportFlag, ReportKind, Status
from tradex_core.runtime.day_ends import DayEnds
from tradex_core.trading.requests import cancel_request
from tradex_fix.codec import Message, parse_time
from tradex_fix.outbound import MESSAGES_AT_ONCE, Outbound
from tradex_fix.repeats import Repeats
from tradex_fix.replies import EXACT, Replies, plain
from tradex_fix.stored import Entry, FixOrder, Outcome, Ticket
from tradex_fix.tags import ExecType, MsgType, OrdStatus, Tag
from tradex_fix.tickets import Refusal, RejectReason, find_target, make_request, read_ticket, refusal_for

MAX_UNANSWERED = 4096  # with this many, the client's socket is not read
STALE_AFTER_S = 60
# Goes out under the number of a stale request. The exchange takes each number once, so its answer shows for certain
# whether the request itself had got through.
VOID = bytes(cancel_request(order_id=INVALID))
STALE = Refusal(RejectReason.STALE, f"Not entered: it waited for over {STALE_AFTER_S} seconds, or the key was changed")


class Flow:
    def __init__(self, outbound: Outbound, day_ends: DayEnds) -> None:
        self.store = outbound.store
        self.progress = outbound.progress
        self.replies = Replies(outbound)
        self.repeats = Repeats(self.store, day_ends)
        self.waiting: deque[Entry] = deque()
        self.in_flight: dict[int, Entry] = {}  # by request number, which rises by one
        self.busy_names: Counter[str] = Counter()  # the ClOrdIDs that those in flight mention
        for entry in self.store.entries():
            if entry.number:
                self.mark_in_flight(entry)
            else:
                self.waiting.append(entry)

    @property
    def unanswered(self) -> int:
        return len(self.waiting) + len(self.in_flight)

    @property
    def first_unanswered(self) -> int:
        """A request number."""
        return next(iter(self.in_flight), self.progress.next_number)

    def accept(self, message: Message) -> None:
        entry = Entry(read_ticket(message), time.time() + STALE_AFTER_S - age_s(message))
        self.store.save_entry(entry)
        self.waiting.append(entry)

    def expire_all(self) -> None:
        for entry in (*self.in_flight.values(), *self.waiting):
            entry.expires_s = 0
            self.store.save_entry(entry)

    def request_for(self, number: int) -> bytes:
        """A late cancel does no harm, so only orders and replaces go stale."""
        entry = self.in_flight[number]
        is_stale = entry.ticket.type in (MsgType.NEW_ORDER, MsgType.REPLACE) and time.time() > entry.expires_s
        return VOID if is_stale else entry.request

    def dispatch(self) -> bool:
        """Decide waiting tickets, in order. Says whether there were any that could be."""
        for done in range(MESSAGES_AT_ONCE):
            if not self.waiting or not self.decide(self.waiting[0]):
                return done > 0
            self.waiting.popleft()
        return True

    def decide(self, entry: Entry) -> bool:
        ticket = entry.ticket
        if any(name in self.busy_names for name in names_in(ticket)):
            return False
        repeated = self.repeats.find(ticket)
        refusal = None
        if ticket.type != MsgType.STATUS and not repeated:
            try:
                entry.request = bytes(make_request(ticket, self.store))
            except Refusal as raised:
                refusal = raised
        if entry.request:
            entry.number = self.progress.next_number
            self.progress.next_number += 1
            self.store.save_entry(entry)
            self.mark_in_flight(entry)
            return True
        if self.in_flight:
            return False
        if refusal:
            self.refuse(ticket, refusal, time.time_ns())
        elif repeated:
            self.replies.repeat(ticket, repeated)
        else:
            self.replies.status(ticket, find_target(ticket, self.store))
        self.store.remove_entry(entry)
        return True

    def refuse(self, ticket: Ticket, refusal: Refusal, time_ns: int, order_id: int = 0) -> None:
        """A rejected order is kept, so that it has a status. A duplicate's ClOrdID goes on meaning the open order."""
        outcome = Outcome(time_ns, reason=refusal.reason.name, text=refusal.text)
        if ticket.type == MsgType.NEW_ORDER and refusal.reason != RejectReason.DUPLICATE:
            order = FixOrder(ticket, ticket.name, order_id, ending=OrdStatus.REJECTED, text=refusal.text)
            self.store.save_order(order)
            outcome.order_row = order.row
        self.repeats.remember(ticket, outcome)
        self.replies.refuse(ticket, refusal, order_id)

    def report_lost(self, entry: Entry) -> None:
        """Its answer is lost. It may have been carried out, so a repeat of it must not be."""
        self.repeats.remember(entry.ticket, Outcome(time.time_ns(), is_lost=True))
        self.replies.outcome_unknown(entry.ticket)
        self.finish(entry)

    def mark_in_flight(self, entry: Entry) -> None:
        self.in_flight[entry.number] = entry
        self.busy_names.update(names_in(entry.ticket))

    def finish(self, entry: Entry) -> None:
        del self.in_flight[entry.number]
        for name in names_in(entry.ticket):
            self.busy_names[name] -= 1
            if not self.busy_names[name]:
                del self.busy_names[name]
        self.store.remove_entry(entry)
        self.progress.mass_cancelled = 0

    def apply_report(self, report: Report) -> None:
        """Take the account's next report. Those of orders that came in by another door are passed over."""
        self.progress.next_report = report.seq + 1
        entry = self.in_flight.get(report.number) if report.sender == self.progress.sender else None
        ticket = entry.ticket if entry else None
        if report.kind == ReportKind.REJECTED:
            if ticket:
                refusal = STALE if report.order_id == INVALID else refusal_for(report.reason)
                self.refuse(ticket, refusal, report.time_ns, max(report.order_id, 0))
        else:
            if report.kind != ReportKind.DONE and (order := self.find_order(report, ticket)):
                self.update(order, report, ticket)
            if ticket and ticket.type == MsgType.MASS_CANCEL:
                self.progress.mass_cancelled += report.kind == ReportKind.CANCELLED
                if report.flags & ReportFlag.LAST:
                    outcome = Outcome(
                        report.time_ns, report_id=self.replies.new_id(), affected=self.progress.mass_cancelled
                    )
                    self.repeats.remember(ticket, outcome)
                    self.replies.mass_cancel_done(ticket, outcome)
        if entry and report.flags & ReportFlag.LAST:
            self.finish(entry)

    def find_order(self, report: Report, ticket: Ticket | None) -> FixOrder | None:
        """An answer may also tell of other orders, such as stops that it triggers, but none has the same name."""
        order = self.store.open_order(report.order_id)
        if not order and ticket and ticket.type == MsgType.NEW_ORDER and report.client_order_id == ticket.name.encode():
            return self.acknowledge(ticket, report)
        return order

    def acknowledge(self, ticket: Ticket, report: Report) -> FixOrder:
        """FIX clients expect New first, even for an order that trades on arrival."""
        order = FixOrder(replace(ticket), ticket.name, report.order_id)
        copy_terms(order, report)
        self.store.save_order(order)
        self.repeats.remember(ticket, Outcome(report.time_ns, order.row))
        self.replies.execution(order, ExecType.NEW, time_ns=report.time_ns)
        return order

    def update(self, order: FixOrder, report: Report, ticket: Ticket | None) -> None:
        if report.kind == ReportKind.FILL:
            self.fill(order, report)
        elif report.kind == ReportKind.TRIGGERED:
            order.triggered = True
            self.replies.restatement(order, "Stop triggered", report.time_ns)
        elif report.kind == ReportKind.AMENDED:
            copy_terms(order, report)
            if chain := self.rename(order, ticket, report.time_ns):
                self.replies.execution(order, ExecType.REPLACED, chain, time_ns=report.time_ns)
            else:
                self.replies.restatement(order, "Amended outside this session", report.time_ns)
        elif report.kind == ReportKind.CANCELLED:
            expired = report.reason == Reason.END_OF_DAY
            order.ending = OrdStatus.EXPIRED if expired else OrdStatus.CANCELED
            order.text = REASON_TEXT.get(report.reason, "")
            kind = ExecType.EXPIRED if expired else ExecType.CANCELED
            self.replies.execution(order, kind, self.rename(order, ticket, report.time_ns), time_ns=report.time_ns)
        else:
            return
        order.changed_ns = report.time_ns
        self.store.save_order(order)

    def rename(self, order: FixOrder, ticket: Ticket | None, time_ns: int) -> list[tuple[int, str]]:
        """At the first report on its cancel or replace, the order takes that ClOrdID. Returns OrigClOrdID."""
        if not ticket or not ticket.original_name or order.terms.name == ticket.name:
            return []
        target = find_target(ticket, self.store)
        if not target or target.row != order.row:
            return []
        previous = order.terms.name
        order.terms.name = ticket.name
        if ticket.type == MsgType.REPLACE and ticket.account:
            order.terms.account = ticket.account
        self.store.name_order(order)
        self.repeats.remember(ticket, Outcome(time_ns, order.row))
        return [(Tag.ORIG_CL_ORD_ID, previous)]

    def fill(self, order: FixOrder, report: Report) -> None:
        quantity = join_decimal(report.last_quantity, report.quantity_places)
        price = join_decimal(report.last_price, report.price_places)
        order.filled = join_decimal(report.filled, report.quantity_places)
        order.notional = EXACT.fma(quantity, price, order.notional)
        order.ending = OrdStatus.FILLED if report.status == Status.FILLED else ""
        extra = [
            (Tag.LAST_QTY, plain(quantity)),
            (Tag.LAST_PX, plain(price)),
            (Tag.SECONDARY_EXEC_ID, report.trade_id),
            (Tag.LAST_LIQUIDITY_IND, 2 if report.flags & ReportFlag.AGGRESSOR else 1),
        ]
        exec_id = f"{self.progress.exchange_session}-{report.trade_id}-{report.side}"
        self.replies.execution(order, ExecType.TRADE, extra, time_ns=report.time_ns, exec_id=exec_id)


def age_s(message: Message) -> float:
    """How long ago a resent message was first sent. Both times are by the client's clock, which need not be right."""
    if not message.flag(Tag.POSS_DUP_FLAG):
        return 0
    sent_s, first_sent_s = (parse_time(message.get(tag)) for tag in (Tag.SENDING_TIME, Tag.ORIG_SENDING_TIME))
    return max(sent_s - first_sent_s, 0) if sent_s and first_sent_s else 0


def names_in(ticket: Ticket) -> list[str]:
    return [name for name in (ticket.name, ticket.original_name) if name]


def copy_terms(order: FixOrder, report: Report) -> None:
    order.changed_ns = report.time_ns
    terms = order.terms
    terms.quantity = plain(join_decimal(report.quantity, report.quantity_places))
    if report.price:
        terms.price = plain(join_decimal(report.price, report.price_places))
    if report.stop_price:
        terms.stop_price = plain(join_decimal(report.stop_price, report.price_places))

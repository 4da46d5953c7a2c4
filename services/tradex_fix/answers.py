"""An account's reports on their way back: each changes an order, or answers a ticket, or both. It does no I/O."""

from __future__ import annotations

import cython
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    INVALID,
    Option,
    Reason,
    Report,
    ReportExtension,
    ReportFlag,
    ReportKind,
    RequestKind,
)
from cython.cimports.tradex_fix.layout import Doubt, ExecType, Ground, Instruction, MsgType, OrdStatus, names_target

from tradex_core.decimals import join_decimal
from tradex_fix.compiled import FixOrder, Ticket

if not cython.compiled:
    from tradex_fix.compiled import describe_order, find_target, refusal_for
    from tradex_fix.flow import STALE, Flow

NEVER_SENT = Ground.OTHER, "Not entered: the exchange failed over before it took this request"


class Answers:
    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.store = flow.store
        self.progress = flow.progress
        self.executions = flow.executions
        self.extension: ReportExtension  # of the next report, if that says it has one

    def apply(self, report: Report) -> bool:
        """Take the account's next record. False if it answers a request that the client has yet to send again."""
        if report.kind == ReportKind.EXTENSION:
            memcpy(cython.address(self.extension), report, cython.sizeof(Report))
            return True
        ticket = None
        number = cython.cast("int64_t", report.number)
        is_plain = number > self.progress.unmarked and number & 1 != 0
        number -= is_plain
        is_ours = report.sender == self.progress.sender and number > self.progress.answered
        if is_ours:
            if number >= self.progress.number_for(self.progress.next_in):
                if not is_plain or self.progress.doubt != Doubt.NUMBERS or not may_tell_order(report):
                    return False
                self.flow.accept_again(describe_ticket(report, cython.address(self.extension)), number)
            self.store.has_decided |= not may_tell_order(report)
            ticket = self.find_ticket(number)
        self.progress.next_report = report.seq + 1
        if report.kind == ReportKind.REJECTED:
            if ticket is not None:
                refusal = STALE if report.order_id == INVALID else refusal_for(report.reason)
                self.flow.refuse(ticket, refusal, report.time_ns, max(report.order_id, 0))
        elif report.kind != ReportKind.DONE:
            order = self.find_order(report, ticket, is_ours)
            if order is not None:
                self.update(order, report, ticket)
        if report.sender != self.progress.sender and report.request_kind == RequestKind.NEW:
            self.progress.has_other_orders = True
        if ticket is not None:
            if ticket.kind == MsgType.MASS_CANCEL and report.kind != ReportKind.REJECTED:
                self.count_cancelled(ticket, report)
            if report.flags & ReportFlag.LAST:
                self.flow.finish_first()
        return True

    def find_ticket(self, number: int) -> Ticket | None:
        """It is the first in flight, unless the store had lost the decisions to send it and those before it.

        The exchange answers in order, and takes no lower number after this one. So earlier tickets will get no answer.
        """
        flow = self.flow
        while flow.unanswered():
            ticket = flow.oldest()
            if ticket.number > number:
                break
            if ticket.number == number:
                if not ticket.is_dispatched:
                    flow.send_first(find_target(ticket, self.store) if names_target(ticket.kind) else None)
                return ticket
            if ticket.is_dispatched:  # and dropped as a repeat
                flow.report_lost()
            else:
                flow.answer_unsent(ticket, NEVER_SENT)
        return None

    def find_order(self, report: Report, ticket: Ticket | None, is_ours: bool) -> FixOrder | None:
        """An answer may also tell of other orders, such as stops that it triggers, but none has the same name."""
        order = self.store.open_order(report.order_id)
        if order is not None or not is_ours:
            return order
        if ticket is None:  # the client has filled its gap instead of sending the request again
            return self.adopt(report) if report.request_kind == RequestKind.NEW else None
        if ticket.kind == MsgType.NEW_ORDER and not ticket.answered_ns and has_name(report, ticket.name):
            return self.acknowledge(FixOrder(ticket, report.order_id), report)
        if ticket.kind == MsgType.CANCEL and report.kind == ReportKind.CANCELLED and not ticket.answered_ns:
            return (
                self.take_over(report, ticket) if ticket.target_id == report.order_id or not ticket.target_id else None
            )
        return None

    def acknowledge(self, order: FixOrder, report: Report) -> FixOrder:
        """FIX clients expect New first, even for an order that trades on arrival."""
        order.take_terms(report)
        self.store.add_order(order, report.time_ns)
        self.executions.change(order, ExecType.NEW, "", report.time_ns)
        return order

    def adopt(self, report: Report) -> FixOrder:
        order = describe_order(report, cython.address(self.extension))
        order.terms.name = order.name
        return self.acknowledge(order, report)

    def take_over(self, report: Report, ticket: Ticket) -> FixOrder:
        """An order of another door becomes the session's by its cancel."""
        order = ticket.target
        if order is None or order.filled != report.filled:
            order = describe_order(report, cython.address(self.extension))
        ticket.target_id = report.order_id
        self.store.add_order(order, report.time_ns)
        return order

    def update(self, order: FixOrder, report: Report, ticket: Ticket | None) -> None:
        order.follow(report)
        if report.kind == ReportKind.FILL:
            self.executions.describe_trade(order, report, cython.address(self.extension))
            self.executions.deliver(order, "")
        elif report.kind == ReportKind.TRIGGERED:
            self.executions.restatement(order, "Stop triggered", report.time_ns)
        elif report.kind == ReportKind.AMENDED and not is_renamed_by(order, ticket):
            self.executions.restatement(order, "Amended outside this session", report.time_ns)
        elif report.kind == ReportKind.AMENDED or report.kind == ReportKind.CANCELLED:
            previous = ""
            if ticket is not None and is_renamed_by(order, ticket):
                previous = self.rename(order, ticket, report.time_ns)
            kind = ExecType.EXPIRED if order.ending == OrdStatus.EXPIRED else ExecType.CANCELED
            self.executions.change(order, kind if order.ending else ExecType.REPLACED, previous, report.time_ns)
        self.store.save_order(order)

    def rename(self, order: FixOrder, ticket: Ticket, time_ns: int) -> str:
        """At the first report on its cancel or replace, the order takes that ClOrdID. Returns the one before."""
        previous = order.name
        order.name = ticket.name
        if ticket.kind == MsgType.REPLACE and ticket.account:
            order.account = ticket.account
        self.store.remember(ticket, time_ns, order)
        return previous

    def count_cancelled(self, ticket: Ticket, report: Report) -> None:
        self.progress.mass_cancelled += report.kind == ReportKind.CANCELLED
        if report.flags & ReportFlag.LAST:
            ticket.text = self.executions.new_id()
            ticket.affected = self.progress.mass_cancelled
            self.store.remember(ticket, report.time_ns, None)
            self.flow.replies.mass_cancel_done(ticket, ticket)


def may_tell_order(report: Report) -> bool:
    """Whether, as the first of its answer, it describes the new order for certain."""
    return report.kind != ReportKind.REJECTED and report.reason != Reason.SELF_TRADE


def describe_ticket(report: Report, extension: ReportExtension) -> Ticket:
    order = describe_order(report, extension)
    ticket = order.terms
    ticket.name = order.name
    ticket.quantity = f"{join_decimal(report.quantity, report.quantity_places):f}"
    if report.price:
        ticket.price = f"{join_decimal(report.price, report.price_places):f}"
    if report.options & Option.CANCEL_ON_DISCONNECT:
        ticket.instructions |= Instruction.CANCEL_ON_DISCONNECT
    return ticket


def is_renamed_by(order: FixOrder, ticket: Ticket | None) -> bool:
    return ticket is not None and ticket.target_id == order.order_id and not ticket.answered_ns


def has_name(report: Report, name: str) -> bool:
    size = 0
    text = PyUnicode_AsUTF8AndSize(name, cython.address(size))
    if size > CLIENT_ORDER_ID_BYTES or memcmp(report.client_order_id, text, size):
        return False
    return size == CLIENT_ORDER_ID_BYTES or not report.client_order_id[size]

"""The answers that do not follow an order's change: statuses, refusals, repeats and the ends of mass cancels."""

from tradex_fix.codec import Fields, format_time
from tradex_fix.compiled import (
    NO_ORDER,
    Executions,
    FixOrder,
    Outbound,
    Refusal,
    Ticket,
    find_duplicated_order,
    find_target,
    target_name,
)
from tradex_fix.layout import ExecType, Ground, MsgType, OrdStatus, Tag, text_of

MAY_HAVE_TRADED = "Unknown order. Its answer was lost, and it may have traded"
# Each ground as OrdRejReason, CxlRejReason and MassCancelRejectReason.
CODES: dict[int, tuple[int, int, str | None]] = {
    Ground.UNKNOWN_SYMBOL: (1, 99, "1"),
    Ground.CLOSED: (2, 2, None),
    Ground.OVER_LIMIT: (3, 2, None),
    Ground.TOO_LATE: (4, 0, None),
    Ground.UNKNOWN_ORDER: (5, 1, None),
    Ground.DUPLICATE: (6, 6, None),
    Ground.CHANGED: (99, 5, None),
    Ground.STALE: (8, 99, None),
    Ground.UNSUPPORTED: (11, 2, "0"),
    Ground.QUANTITY: (13, 99, None),
    Ground.OTHER: (99, 99, None),  # FIX 4.4 has 99 for a mass cancel too, but types the field as one character
}


def rejected_order(ticket: Ticket, text: str, order_id: int = 0) -> FixOrder:
    order = FixOrder(ticket, order_id)
    order.ending = OrdStatus.REJECTED
    order.text = text
    return order


class Replies:
    def __init__(self, outbound: Outbound, executions: Executions) -> None:
        self.outbound = outbound
        self.store = outbound.store
        self.executions = executions

    def status(self, ticket: Ticket, order: FixOrder | None) -> None:
        extra: list[tuple[int, object]] = [(Tag.ORD_STATUS_REQ_ID, ticket.question_id)]
        if not order:
            is_lost = any(each.ground == Ground.LOST for each in self.store.answered_as(ticket.name))
            order = rejected_order(ticket, MAY_HAVE_TRADED if is_lost else "Unknown order")
            extra.append((Tag.ORD_REJ_REASON, CODES[Ground.UNKNOWN_ORDER][0]))
        self.executions.answer(ticket, order, ExecType.STATUS, extra)

    def repeat(self, ticket: Ticket, first: Ticket) -> None:
        if first.order:
            self.status(ticket, first.order)
        elif first.ground == Ground.LOST:
            self.outcome_unknown(ticket)
        elif first.ground:
            self.refuse(ticket, (first.ground, first.text))
        else:
            self.mass_cancel_done(ticket, first)

    def refuse(self, ticket: Ticket, refusal: Refusal, order_id: int = 0) -> None:
        ground, text = refusal
        order_code, cancel_code, mass_cancel_code = CODES[ground]
        if ticket.kind == MsgType.NEW_ORDER:
            live = find_duplicated_order(ticket, self.store) if ground == Ground.DUPLICATE else None
            order = live or rejected_order(ticket, text, order_id)
            self.executions.answer(ticket, order, ExecType.REJECTED, [(Tag.ORD_REJ_REASON, order_code)], text)
        elif ticket.kind == MsgType.MASS_CANCEL:
            cause = [(Tag.MASS_CANCEL_REJECT_REASON, mass_cancel_code), (Tag.TEXT, text)]
            self.mass_cancel(ticket, self.executions.new_id(), "0", cause)
        elif ticket.kind in (MsgType.CANCEL, MsgType.REPLACE):
            self.cancel_reject(ticket, cancel_code, text)
        else:
            self.business_reject(ticket, text)

    def cancel_reject(self, ticket: Ticket, code: int, text: str) -> None:
        order = find_target(ticket, self.store)
        fields = [
            (Tag.ORDER_ID, order.order_id if order and order.order_id else NO_ORDER),
            (Tag.CL_ORD_ID, ticket.name),
            (Tag.ORIG_CL_ORD_ID, target_name(ticket) or (order and order.name) or NO_ORDER),
            (Tag.ORD_STATUS, text_of(order.status() if order else OrdStatus.REJECTED)),
            (Tag.ACCOUNT, ticket.account),
            (Tag.CXL_REJ_RESPONSE_TO, 1 if ticket.kind == MsgType.CANCEL else 2),
            (Tag.CXL_REJ_REASON, code),
            (Tag.TRANSACT_TIME, format_time()),
            (Tag.TEXT, text),
        ]
        self.outbound.announce(MsgType.CANCEL_REJECT, fields, ticket.route)

    def mass_cancel_done(self, ticket: Ticket, first: Ticket) -> None:
        self.mass_cancel(ticket, first.text, text_of(ticket.scope), [(Tag.TOTAL_AFFECTED_ORDERS, first.affected)])

    def mass_cancel(self, ticket: Ticket, report_id: str, response: str, extra: Fields) -> None:
        fields = [
            (Tag.CL_ORD_ID, ticket.name),
            (Tag.ORDER_ID, report_id),
            (Tag.MASS_ACTION_REPORT_ID, report_id),
            (Tag.MASS_CANCEL_REQUEST_TYPE, text_of(ticket.scope)),
            (Tag.MASS_CANCEL_RESPONSE, response),
            (Tag.SYMBOL, ticket.symbol),
            (Tag.SIDE, text_of(ticket.side)),
            (Tag.TRANSACT_TIME, format_time()),
        ]
        self.outbound.announce(MsgType.MASS_CANCEL_REPORT, [*fields, *extra], ticket.route)

    def outcome_unknown(self, ticket: Ticket) -> None:
        text = "The answer was lost. The request may have been carried out, and will not be from now on"
        self.business_reject(ticket, text)

    def business_reject(self, ticket: Ticket, text: str) -> None:
        fields = [
            (Tag.REF_MSG_TYPE, text_of(ticket.kind)),
            (Tag.BUSINESS_REJECT_REF_ID, ticket.name or ticket.question_id),
            (Tag.BUSINESS_REJECT_REASON, 0),
            (Tag.TEXT, text),
        ]
        self.outbound.announce(MsgType.BUSINESS_REJECT, fields, ticket.route)


def send_news(outbound: Outbound, headline: str, text: str) -> None:
    outbound.announce(MsgType.NEWS, [(Tag.HEADLINE, headline), (Tag.LINES_OF_TEXT, 1), (Tag.TEXT, text)])

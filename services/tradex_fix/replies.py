"""The application messages that the service sends."""

from decimal import Context, Decimal

from msgspec.structs import replace

from tradex_fix.codec import Fields, format_time
from tradex_fix.outbound import Outbound
from tradex_fix.stored import FixOrder, Outcome, Ticket
from tradex_fix.tags import STOP_TYPES, ExecType, MsgType, OrdStatus, Tag
from tradex_fix.tickets import Refusal, RejectReason, find_duplicated_order, find_target

EXACT = Context(prec=100)  # holds any sum of prices times quantities
AVERAGE = Context(prec=15)  # the digits that FIX promises for a float
NO_ORDER = "NONE"
OTHER_RESTATEMENT = 99
MAY_HAVE_TRADED = "Unknown order. Its answer was lost, and it may have traded"


def plain(number: Decimal) -> str:
    return f"{number.normalize(EXACT):f}"


class Replies:
    def __init__(self, outbound: Outbound) -> None:
        self.outbound = outbound
        self.store = outbound.store
        self.progress = outbound.progress

    def new_id(self) -> str:
        """The sender is random, so IDs differ between accounts, and also after a store was lost or rolled back."""
        self.progress.executions += 1
        return f"{self.progress.sender:016X}-{self.progress.executions}"

    def execution(self, order: FixOrder, kind: str, extra: Fields = (), *, time_ns: int = 0, exec_id: str = "") -> None:
        terms = order.terms
        leaves = Decimal(0) if order.ending else EXACT.subtract(Decimal(terms.quantity), order.filled)
        is_waiting = terms.order_type in STOP_TYPES and not order.triggered
        fields: dict[int, object] = {
            **dict(terms.route),
            Tag.ORDER_ID: order.order_id or NO_ORDER,
            Tag.CL_ORD_ID: terms.name,
            Tag.EXEC_ID: exec_id or self.new_id(),
            Tag.EXEC_TYPE: kind,
            Tag.ORD_STATUS: order.status,
            Tag.ACCOUNT: terms.account,
            Tag.SYMBOL: terms.symbol,
            Tag.SIDE: terms.side,
            Tag.ORDER_QTY: terms.quantity,
            Tag.ORD_TYPE: terms.order_type,
            Tag.PRICE: terms.price,
            Tag.STOP_PX: terms.stop_price,
            Tag.TIME_IN_FORCE: terms.time_in_force,
            Tag.EXEC_INST: None if order.ending == OrdStatus.REJECTED else terms.instructions,
            Tag.MAX_FLOOR: terms.max_floor,
            Tag.WORKING_INDICATOR: "NY"[not is_waiting] if terms.stop_price and not order.ending else None,
            Tag.LEAVES_QTY: plain(leaves),
            Tag.CUM_QTY: plain(order.filled),
            Tag.AVG_PX: plain(AVERAGE.divide(order.notional, order.filled or 1)),
            Tag.TRANSACT_TIME: format_time(time_ns),
            Tag.TEXT: order.text,
        }
        self.outbound.deliver(MsgType.EXECUTION_REPORT, (fields | dict(extra)).items())

    def restatement(self, order: FixOrder, text: str, time_ns: int) -> None:
        extra = [(Tag.EXEC_RESTATEMENT_REASON, OTHER_RESTATEMENT), (Tag.TEXT, text)]
        self.execution(order, ExecType.RESTATED, extra, time_ns=time_ns)

    def status(self, ticket: Ticket, order: FixOrder | None) -> None:
        extra: list[tuple[int, object]] = [(Tag.ORD_STATUS_REQ_ID, ticket.status_id)]
        if not order:
            text = MAY_HAVE_TRADED if self.store.has_lost_outcome(ticket.name) else "Unknown order"
            order = FixOrder(ticket, ticket.name, ending=OrdStatus.REJECTED, text=text)
            extra.append((Tag.ORD_REJ_REASON, RejectReason.UNKNOWN_ORDER.value[0]))
        terms = replace(order.terms, route=ticket.route or order.terms.route)
        self.execution(replace(order, terms=terms), ExecType.STATUS, extra)

    def repeat(self, ticket: Ticket, outcome: Outcome) -> None:
        if outcome.order_row:
            self.status(ticket, self.store.order_at(outcome.order_row))
        elif outcome.is_lost:
            self.outcome_unknown(ticket)
        elif outcome.reason:
            self.refuse(ticket, Refusal(RejectReason[outcome.reason], outcome.text))
        else:
            self.mass_cancel_done(ticket, outcome)

    def refuse(self, ticket: Ticket, refusal: Refusal, order_id: int = 0) -> None:
        order_code, cancel_code, mass_cancel_code = refusal.reason.value
        if ticket.type == MsgType.NEW_ORDER:
            order = FixOrder(ticket, ticket.name, order_id, ending=OrdStatus.REJECTED, text=refusal.text)
            if refusal.reason == RejectReason.DUPLICATE and (live := find_duplicated_order(ticket, self.store)):
                order = replace(live, terms=replace(live.terms, name=ticket.name, route=ticket.route))
            self.execution(order, ExecType.REJECTED, [(Tag.ORD_REJ_REASON, order_code), (Tag.TEXT, refusal.text)])
        elif ticket.type == MsgType.MASS_CANCEL:
            cause = [(Tag.MASS_CANCEL_REJECT_REASON, mass_cancel_code), (Tag.TEXT, refusal.text)]
            self.mass_cancel(ticket, self.new_id(), "0", cause)
        else:
            self.cancel_reject(ticket, cancel_code, refusal.text)

    def cancel_reject(self, ticket: Ticket, code: int, text: str) -> None:
        order = find_target(ticket, self.store)
        fields = [
            (Tag.ORDER_ID, order.order_id if order and order.order_id else NO_ORDER),
            (Tag.CL_ORD_ID, ticket.name),
            (Tag.ORIG_CL_ORD_ID, ticket.original_name),
            (Tag.ORD_STATUS, order.status if order else OrdStatus.REJECTED),
            (Tag.ACCOUNT, ticket.account),
            (Tag.CXL_REJ_RESPONSE_TO, 1 if ticket.type == MsgType.CANCEL else 2),
            (Tag.CXL_REJ_REASON, code),
            (Tag.TRANSACT_TIME, format_time()),
            (Tag.TEXT, text),
        ]
        self.outbound.deliver(MsgType.CANCEL_REJECT, [*ticket.route, *fields])

    def mass_cancel_done(self, ticket: Ticket, outcome: Outcome) -> None:
        self.mass_cancel(ticket, outcome.report_id, ticket.scope, [(Tag.TOTAL_AFFECTED_ORDERS, outcome.affected)])

    def mass_cancel(self, ticket: Ticket, report_id: str, response: str, extra: Fields) -> None:
        fields = [
            (Tag.CL_ORD_ID, ticket.name),
            (Tag.ORDER_ID, report_id),
            (Tag.MASS_CANCEL_REQUEST_TYPE, ticket.scope),
            (Tag.MASS_CANCEL_RESPONSE, response),
            (Tag.SYMBOL, ticket.symbol),
            (Tag.SIDE, ticket.side),
            (Tag.TRANSACT_TIME, format_time()),
        ]
        self.outbound.deliver(MsgType.MASS_CANCEL_REPORT, [*ticket.route, *fields, *extra])

    def outcome_unknown(self, ticket: Ticket) -> None:
        fields = [
            (Tag.REF_MSG_TYPE, ticket.type),
            (Tag.BUSINESS_REJECT_REF_ID, ticket.name),
            (Tag.BUSINESS_REJECT_REASON, 0),
            (Tag.TEXT, "The answer was lost. The request may have been carried out, and will not be from now on"),
        ]
        self.outbound.deliver(MsgType.BUSINESS_REJECT, [*ticket.route, *fields])

    def news(self, headline: str, text: str) -> None:
        self.outbound.deliver(MsgType.NEWS, [(Tag.HEADLINE, headline), (Tag.LINES_OF_TEXT, 1), (Tag.TEXT, text)])

"""Requests about the whole account, which the exchange's statements answer, such as for orders of other doors."""

from collections.abc import Generator

from tradex_client.statements import ORDER, ORDERS
from tradex_core.wire.soup import question_packet
from tradex_fix.compiled import FixOrder, Ticket, judge_scope, order_id_in, read_order, side_of, target_name
from tradex_fix.holdings import report_balances, report_positions
from tradex_fix.inquiry import ROWS_AT_ONCE, Question, Steps, offsets_in
from tradex_fix.layout import ExecType, MsgType, Scope, Tag
from tradex_fix.replies import rejected_order
from tradex_fix.session import Flow
from tradex_fix.tag_rules import why_unsupported


def answer(flow: Flow, ticket: Ticket) -> Steps:
    if ticket.kind == MsgType.MASS_STATUS:
        yield from report_orders(flow, ticket)
    elif ticket.kind == MsgType.POSITIONS_REQUEST:
        yield from report_positions(flow, ticket)
    elif ticket.kind == MsgType.BALANCES_REQUEST:
        yield from report_balances(flow, ticket)
    else:
        yield from look_up(flow, ticket)
        return
    flow.finish_first()


def look_up(flow: Flow, ticket: Ticket) -> Steps:
    """The flow then decides the ticket. A client that must give an OrigClOrdID can repeat the OrderID there."""
    order_id, name = order_id_in(ticket), target_name(ticket)
    order = yield from fetch_order(order_id, "" if order_id else name)
    if order and (not order.name or name in ("", order.name, ticket.order_id)):
        ticket.target = order
    ticket.is_looked_up = True
    flow.asking = None


def fetch_order(order_id: int, name: str) -> Generator[Question, bytes, FixOrder | None]:
    history = yield ORDER, question_packet(order_id, name)
    order = None
    for at in offsets_in(history):
        order = read_order(history, at, order)
    return order


def report_orders(flow: Flow, ticket: Ticket) -> Steps:
    if trouble := judge_scope(ticket, "MassStatusReqType (585)"):
        return flow.replies.business_reject(ticket, trouble[1])
    if ticket.unsupported_tag:
        return flow.replies.business_reject(ticket, why_unsupported(ticket.unsupported_tag))
    others = yield from fetch_other_orders(flow, ticket)
    own = [order for order in flow.store.open_orders() if is_in_scope(order, ticket)]
    orders = sorted(own + others, key=lambda order: order.order_id)
    identity: list[tuple[int, object]] = [
        (Tag.MASS_STATUS_REQ_ID, ticket.question_id),
        (Tag.TOT_NUM_REPORTS, len(orders)),
    ]
    for count, order in enumerate(orders or [rejected_order(ticket, "No open orders")], 1):
        is_last = count >= len(orders)
        flow.executions.answer(ticket, order, ExecType.STATUS, [*identity, (Tag.LAST_RPT_REQUESTED, "NY"[is_last])])
        if count % ROWS_AT_ONCE == 0:
            yield None
    return None


def fetch_other_orders(flow: Flow, ticket: Ticket) -> Generator[Question | None, bytes, list[FixOrder]]:
    statement = yield ORDERS, b""
    others = []
    for count, at in enumerate(offsets_in(statement), 1):
        order = read_order(statement, at)
        if order.order_id not in flow.store.orders and is_in_scope(order, ticket):
            others.append(order)
        if count % (4 * ROWS_AT_ONCE) == 0:
            yield None
    return others


def is_in_scope(order: FixOrder, ticket: Ticket) -> bool:
    if ticket.scope == Scope.ONE_SYMBOL and order.terms.symbol != ticket.symbol:
        return False
    return not ticket.side or side_of(ticket.side) == side_of(order.terms.side)

"""Requests about the whole account, which the exchange's statements answer: positions, and orders of other doors."""

from collections.abc import Generator
from datetime import datetime
from decimal import Decimal

from tradex_client.session import REPORT_BYTES
from tradex_client.statements import ORDER, ORDERS, POSITIONS
from tradex_core.records import Report, ReportKind
from tradex_core.trading.statements import net_of
from tradex_core.wire.soup import question_packet
from tradex_fix.flow import Flow
from tradex_fix.inquiry import Question, Steps, offsets_in
from tradex_fix.judging import judge_scope, order_id_in, side_of, target_name
from tradex_fix.layout import ExecType, MsgType, Scope, Tag
from tradex_fix.orders import FixOrder, read_order
from tradex_fix.replies import rejected_order
from tradex_fix.tag_rules import why_unsupported
from tradex_fix.tickets import Ticket
from tradex_fix.writer import Fields, plain

MAX_HISTORIES = 100  # that one mass status fetches, each for the AvgPx of a partly filled order of another door
ROWS_AT_ONCE = 128
POSITIONS_TYPE = ord("0")
VALID, NO_POSITIONS, UNSUPPORTED = 0, 2, 4  # PosReqResult
COMPLETED, REJECTED = 0, 2  # PosReqStatus
CUSTOMER_ACCOUNT = 24  # PartyRole
THEORETICAL = 2  # SettlPriceType


def answer(flow: Flow, ticket: Ticket) -> Steps:
    if ticket.kind == MsgType.MASS_STATUS:
        yield from report_orders(flow, ticket)
    elif ticket.kind == MsgType.POSITIONS_REQUEST:
        yield from report_positions(flow, ticket)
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
    histories = 0
    for count, at in enumerate(offsets_in(statement), 1):
        order = read_order(statement, at)
        if order.order_id not in flow.store.orders and is_in_scope(order, ticket):
            if order.filled and histories < MAX_HISTORIES:
                histories += 1
                order = (yield from fetch_order(order.order_id, "")) or order
            others.append(order)
        if count % (4 * ROWS_AT_ONCE) == 0:
            yield None
    return others


def is_in_scope(order: FixOrder, ticket: Ticket) -> bool:
    if ticket.scope == Scope.ONE_SYMBOL and order.terms.symbol != ticket.symbol:
        return False
    return not ticket.side or side_of(ticket.side) == side_of(order.terms.side)


def report_positions(flow: Flow, ticket: Ticket) -> Steps:
    if ticket.unsupported_tag or ticket.scope != POSITIONS_TYPE:
        text = why_unsupported(ticket.unsupported_tag) if ticket.unsupported_tag else "PosReqType (724) must be 0"
        result = [(Tag.POS_REQ_RESULT, UNSUPPORTED), (Tag.POS_REQ_STATUS, REJECTED), (Tag.TEXT, text)]
        return send_about_positions(flow, ticket, MsgType.POSITIONS_ACK, result)
    statement = yield POSITIONS, b""
    reports = [Report.from_buffer_copy(statement, at) for at in range(0, len(statement), REPORT_BYTES)]
    nets = {
        flow.listings.whole_symbol(each.symbol): net_of(each) for each in reports if each.kind == ReportKind.POSITION
    }
    nets = {symbol: net for symbol, net in sorted(nets.items()) if ticket.symbol in ("", "[N/A]", symbol)}
    total = [(Tag.TOTAL_NUM_POS_REPORTS, len(nets)), (Tag.POS_REQ_RESULT, VALID if nets else NO_POSITIONS)]
    send_about_positions(flow, ticket, MsgType.POSITIONS_ACK, [*total, (Tag.POS_REQ_STATUS, COMPLETED)])
    for count, (symbol, net) in enumerate(nets.items(), 1):
        send_about_positions(flow, ticket, MsgType.POSITION, [*total, *position_fields(flow, symbol, net)])
        if count % ROWS_AT_ONCE == 0:
            yield None
    return None


def position_fields(flow: Flow, symbol: str, net: Decimal) -> list[tuple[int, object]]:
    """The exchange settles nothing, so the last price stands for the settlement price."""
    return [
        (Tag.POS_REQ_TYPE, 0),
        (Tag.CLEARING_BUSINESS_DATE, f"{datetime.now(flow.listings.time_zone):%Y%m%d}"),
        (Tag.SYMBOL, symbol),
        (Tag.SETTL_PRICE, flow.listings.last_price(symbol)),
        (Tag.SETTL_PRICE_TYPE, THEORETICAL),
        (Tag.PRIOR_SETTL_PRICE, 0),
        (Tag.NO_POSITIONS, 1),
        (Tag.POS_TYPE, "TOT"),
        (Tag.LONG_QTY, plain(max(net, Decimal(0)))),
        (Tag.SHORT_QTY, plain(max(net.copy_negate(), Decimal(0)))),
    ]


def send_about_positions(flow: Flow, ticket: Ticket, kind: int, fields: Fields) -> None:
    outbound = flow.replies.outbound
    common = [
        (Tag.POS_MAINT_RPT_ID, flow.executions.new_id()),
        (Tag.POS_REQ_ID, ticket.question_id),
        (Tag.NO_PARTY_IDS, 1),
        (Tag.PARTY_ID, outbound.account),
        (Tag.PARTY_ID_SOURCE, "D"),
        (Tag.PARTY_ROLE, CUSTOMER_ACCOUNT),
        (Tag.ACCOUNT, ticket.account or outbound.account),
        (Tag.ACCOUNT_TYPE, 1),
    ]
    outbound.announce(kind, [*common, *fields], ticket.route)

"""The answers about an account's positions, profit and balances."""

from datetime import datetime
from decimal import Decimal

from tradex_client.statements import BALANCES, PNL
from tradex_core.trading.statements import Pnl, read_balances, read_pnl
from tradex_fix.codec import Fields, plain
from tradex_fix.compiled import NO_SYMBOL, Ticket
from tradex_fix.inquiry import ROWS_AT_ONCE, Steps
from tradex_fix.layout import MsgType, Tag
from tradex_fix.session import Flow
from tradex_fix.tag_rules import why_unsupported

POSITIONS_TYPE = ord("0")
VALID, NO_POSITIONS, UNSUPPORTED = 0, 2, 4  # PosReqResult
COMPLETED, REJECTED = 0, 2  # PosReqStatus
INQUIRY_COMPLETED, INQUIRY_REJECTED = 2, 4  # CollInquiryStatus
INQUIRY_SUCCESSFUL, INQUIRY_UNSUPPORTED = 0, 8  # CollInquiryResult
ASSIGNED = 3  # CollStatus
CUSTOMER_ACCOUNT = 24  # PartyRole
THEORETICAL = 2  # SettlPriceType


def report_positions(flow: Flow, ticket: Ticket) -> Steps:
    if ticket.unsupported_tag or ticket.scope != POSITIONS_TYPE:
        text = why_unsupported(ticket.unsupported_tag) if ticket.unsupported_tag else "PosReqType (724) must be 0"
        result = [(Tag.POS_REQ_RESULT, UNSUPPORTED), (Tag.POS_REQ_STATUS, REJECTED), (Tag.TEXT, text)]
        return send_about_positions(flow, ticket, MsgType.POSITIONS_ACK, result)
    statement = yield PNL, b""
    rows = [(symbol, pnl) for symbol, pnl in read_pnl(statement).items() if ticket.symbol in ("", NO_SYMBOL, symbol)]
    total = [(Tag.TOTAL_NUM_POS_REPORTS, len(rows)), (Tag.POS_REQ_RESULT, VALID if rows else NO_POSITIONS)]
    send_about_positions(flow, ticket, MsgType.POSITIONS_ACK, [*total, (Tag.POS_REQ_STATUS, COMPLETED)])
    for count, (symbol, pnl) in enumerate(rows, 1):
        send_about_positions(flow, ticket, MsgType.POSITION, [*total, *position_fields(flow, symbol, pnl)])
        if count % ROWS_AT_ONCE == 0:
            yield None
    return None


def position_fields(flow: Flow, symbol: str, pnl: Pnl) -> list[tuple[int, object]]:
    """The exchange settles nothing, so the last price stands for the settlement price."""
    amounts = {"TVAR": pnl.realized, "FMTM": pnl.unrealized, "CASH": pnl.fees.copy_negate() if pnl.fees else pnl.fees}
    return [
        (Tag.POS_REQ_TYPE, 0),
        (Tag.CLEARING_BUSINESS_DATE, f"{datetime.now(flow.listings.time_zone):%Y%m%d}"),
        (Tag.SYMBOL, symbol),
        (Tag.CURRENCY, flow.listings.quote(symbol)),
        (Tag.SETTL_PRICE, flow.listings.last_price(symbol)),
        (Tag.SETTL_PRICE_TYPE, THEORETICAL),
        (Tag.PRIOR_SETTL_PRICE, 0),
        (Tag.NO_POSITIONS, 1),
        (Tag.POS_TYPE, "TOT"),
        (Tag.LONG_QTY, plain(max(pnl.position, Decimal(0)))),
        (Tag.SHORT_QTY, plain(max(Decimal(0), pnl.position.copy_negate()))),
        (Tag.NO_POS_AMT, len(amounts)),
        *(
            field
            for kind, amount in amounts.items()
            for field in [(Tag.POS_AMT_TYPE, kind), (Tag.POS_AMT, plain(amount))]
        ),
        (Tag.TEXT, pnl.average_price and f"Average price {plain(pnl.average_price)}"),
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


def report_balances(flow: Flow, ticket: Ticket) -> Steps:
    outbound = flow.replies.outbound
    common: list[tuple[int, object]] = [
        (Tag.COLL_INQUIRY_ID, ticket.question_id),
        (Tag.ACCOUNT, ticket.account or outbound.account),
    ]
    if ticket.unsupported_tag:
        refusal = [(Tag.COLL_INQUIRY_STATUS, INQUIRY_REJECTED), (Tag.COLL_INQUIRY_RESULT, INQUIRY_UNSUPPORTED)]
        text = Tag.TEXT, why_unsupported(ticket.unsupported_tag)
        return outbound.announce(MsgType.BALANCES_ACK, [*common, *refusal, text], ticket.route)
    statement = yield BALANCES, b""
    balances = [(asset, balance) for asset, balance in read_balances(statement).items() if ticket.symbol in ("", asset)]
    common.append((Tag.TOT_NUM_REPORTS, len(balances)))
    result = [(Tag.COLL_INQUIRY_STATUS, INQUIRY_COMPLETED), (Tag.COLL_INQUIRY_RESULT, INQUIRY_SUCCESSFUL)]
    outbound.announce(MsgType.BALANCES_ACK, [*common, *result], ticket.route)
    for count, (asset, balance) in enumerate(balances, 1):
        fields = [
            (Tag.COLL_RPT_ID, flow.executions.new_id()),
            (Tag.COLL_STATUS, ASSIGNED),
            (Tag.LAST_RPT_REQUESTED, "NY"[count == len(balances)]),
            (Tag.CURRENCY, asset),
            (Tag.MARGIN_EXCESS, plain(balance.available)),
            (Tag.TOTAL_NET_VALUE, plain(balance.total)),
        ]
        outbound.announce(MsgType.BALANCE, [*common, *fields], ticket.route)
        if count % ROWS_AT_ONCE == 0:
            yield None
    return None

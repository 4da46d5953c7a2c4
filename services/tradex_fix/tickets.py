"""From a client's message to a ticket, and from a ticket to a request for the exchange."""

from decimal import Decimal
from enum import Enum

from tradex_core.reasons import REASON_TEXT
from tradex_core.records import Reason, Request
from tradex_core.trading.requests import amend_request, cancel_all_request, cancel_request, new_request
from tradex_core.trading.terms import MARKET
from tradex_fix.codec import WHOLE_NUMBER, Message, format_time
from tradex_fix.dictionary import return_route
from tradex_fix.store import AccountStore
from tradex_fix.stored import FixOrder, Ticket
from tradex_fix.tag_rules import find_unsupported_tag, why_unsupported
from tradex_fix.tags import PRICED_TYPES, STOP_TYPES, MsgType, OrdType, Tag

SIDES = {"1": "buy", "2": "sell", "5": "sell", "6": "sell"}  # 5 and 6 sell short
DAY = "0"
TIMES_IN_FORCE = {DAY: "day", "1": "gtc", "3": "ioc", "4": "fok"}
POST_ONLY = "6"
ONE_SYMBOL = "1"
ALL_ORDERS = "7"


class RejectReason(Enum):
    """Why a request is refused, as OrdRejReason, CxlRejReason and MassCancelRejectReason say it."""

    UNKNOWN_SYMBOL = 1, 99, "1"
    CLOSED = 2, 2, None
    OVER_LIMIT = 3, 2, None
    TOO_LATE = 4, 0, None
    UNKNOWN_ORDER = 5, 1, None
    DUPLICATE = 6, 6, None
    CHANGED = 99, 5, None
    STALE = 8, 99, None
    UNSUPPORTED = 11, 2, "0"
    QUANTITY = 13, 99, None
    OTHER = 99, 99, None  # FIX 4.4 has 99 for a mass cancel too, but types the field as one character


REJECT_REASONS: dict[int, RejectReason] = {
    Reason.INVALID_INSTRUMENT: RejectReason.UNKNOWN_SYMBOL,
    Reason.INVALID_SIZE: RejectReason.QUANTITY,
    Reason.INVALID_ORDER: RejectReason.UNSUPPORTED,
    Reason.DUPLICATE_ID: RejectReason.DUPLICATE,
    Reason.HALTED: RejectReason.CLOSED,
    **dict.fromkeys(range(Reason.MAX_QUANTITY, Reason.KILL_SWITCH + 1), RejectReason.OVER_LIMIT),
}


class Refusal(Exception):
    def __init__(self, reason: RejectReason, text: str) -> None:
        self.reason = reason
        self.text = text


def refusal_for(reason: int) -> Refusal:
    if reason == Reason.UNKNOWN_ORDER:  # the service knew the order, so it has just ended
        return Refusal(RejectReason.TOO_LATE, "Too late: the order has ended")
    return Refusal(REJECT_REASONS.get(reason, RejectReason.OTHER), REASON_TEXT.get(reason, "Rejected"))


def read_ticket(message: Message) -> Ticket:
    """The message has passed the dictionary."""
    get = message.get
    return Ticket(
        type=message.type,
        name=get(Tag.CL_ORD_ID),
        original_name=get(Tag.ORIG_CL_ORD_ID),
        order_id=get(Tag.ORDER_ID),
        account=get(Tag.ACCOUNT),
        symbol=get(Tag.SYMBOL),
        side=get(Tag.SIDE),
        order_type=get(Tag.ORD_TYPE),
        time_in_force=get(Tag.TIME_IN_FORCE) or (DAY if message.type == MsgType.NEW_ORDER else ""),
        quantity=get(Tag.ORDER_QTY),
        price=unless_filler(get(Tag.PRICE), get(Tag.ORD_TYPE) in PRICED_TYPES),
        stop_price=unless_filler(get(Tag.STOP_PX), get(Tag.ORD_TYPE) in STOP_TYPES),
        max_floor=unless_filler(get(Tag.MAX_FLOOR), message.type == MsgType.REPLACE),
        instructions=get(Tag.EXEC_INST),
        scope=get(Tag.MASS_CANCEL_REQUEST_TYPE),
        status_id=get(Tag.ORD_STATUS_REQ_ID),
        unchanged_since=get(Tag.ORIG_ORD_MOD_TIME),
        unsupported_tag=find_unsupported_tag(message),
        possible_resend=message.flag(Tag.POSS_RESEND),
        route=return_route(message),
    )


def unless_filler(number: str, is_needed: bool) -> str:
    """Some engines write 0 for a price or a slice that the order does not have."""
    return number if is_needed or Decimal(number or 0) else ""


def find_target(ticket: Ticket, store: AccountStore) -> FixOrder | None:
    """The order that a cancel, a replace or a status request names. OrderID can name one whose ClOrdID was reused."""
    name = ticket.original_name or ticket.name
    latest = store.named_order(name)
    if latest and ticket.order_id in ("", "NONE", str(latest.order_id)):
        return latest
    earlier = store.orders_with_id(int(ticket.order_id)) if WHOLE_NUMBER.fullmatch(ticket.order_id) else ()
    return next((order for order in earlier if name in (order.first_name, order.terms.name)), None)


def find_duplicated_order(ticket: Ticket, store: AccountStore) -> FixOrder | None:
    """The open order that has, or has had, the ticket's own ClOrdID."""
    order = store.named_order(ticket.name)
    return order if order and not order.ending else None


def make_request(ticket: Ticket, store: AccountStore) -> Request:
    """Raises Refusal for what the exchange need not see, or could not be told."""
    if ticket.type != MsgType.MASS_CANCEL and find_duplicated_order(ticket, store):
        raise refusal_for(Reason.DUPLICATE_ID)
    if ticket.unsupported_tag:
        raise Refusal(RejectReason.UNSUPPORTED, why_unsupported(ticket.unsupported_tag))
    if ticket.type == MsgType.MASS_CANCEL:
        return make_mass_cancel(ticket)
    if ticket.type == MsgType.NEW_ORDER:
        return make_order(ticket)
    if not (order := find_target(ticket, store)):
        raise Refusal(RejectReason.UNKNOWN_ORDER, REASON_TEXT[Reason.UNKNOWN_ORDER])
    if order.ending:
        raise refusal_for(Reason.UNKNOWN_ORDER)
    if (ticket.symbol, SIDES.get(ticket.side)) != (order.terms.symbol, SIDES[order.terms.side]):
        raise Refusal(RejectReason.OTHER, "Symbol (55) and Side (54) must be those of the order")
    if ticket.unchanged_since and has_changed_since(order, ticket.unchanged_since):
        raise Refusal(RejectReason.CHANGED, "The order has changed since OrigOrdModTime (586)")
    return cancel_request(order_id=order.order_id) if ticket.type == MsgType.CANCEL else make_amend(ticket, order)


def has_changed_since(order: FixOrder, timestamp: str) -> bool:
    """To the precision of the timestamp. UTCTimestamps sort as text."""
    return bool(order.changed_ns) and format_time(order.changed_ns)[: len(timestamp)] > timestamp


def make_mass_cancel(ticket: Ticket) -> Request:
    if ticket.scope not in (ONE_SYMBOL, ALL_ORDERS):
        raise Refusal(RejectReason.UNSUPPORTED, "MassCancelRequestType (530) must be 1 or 7")
    if ticket.side and ticket.side not in SIDES:
        raise Refusal(RejectReason.UNSUPPORTED, "Side (54) must be 1, 2, 5 or 6")
    return cancel_all_request(ticket.symbol if ticket.scope == ONE_SYMBOL else None, SIDES.get(ticket.side))


def make_order(ticket: Ticket) -> Request:
    check_terms(ticket)
    return new_request(
        SIDES[ticket.side],
        ticket.symbol,
        ticket.quantity,
        ticket.price or MARKET,
        tif=TIMES_IN_FORCE[ticket.time_in_force],
        stop_price=ticket.stop_price or None,
        display_quantity=ticket.max_floor or None,
        post_only=ticket.instructions == POST_ONLY,
        client_order_id=ticket.name,
    )


def make_amend(ticket: Ticket, order: FixOrder) -> Request:
    check_terms(ticket)
    terms = order.terms
    if ticket.original_name != terms.name:
        raise Refusal(RejectReason.OTHER, "OrigClOrdID (41) must be the order's latest ClOrdID")
    if (
        ticket.order_type not in (terms.order_type, OrdType.LIMIT if order.triggered else None)
        or ticket.time_in_force not in ("", terms.time_in_force)
        or ticket.instructions not in ("", terms.instructions)
        or (ticket.max_floor and Decimal(ticket.max_floor) != Decimal(terms.max_floor or 0))
    ):
        raise Refusal(RejectReason.UNSUPPORTED, "Only OrderQty (38), Price (44) and StopPx (99) can be replaced")
    # A stop that has triggered has no stop price at the exchange, but its client goes on stating the old one.
    repeats_old_stop = order.triggered and Decimal(ticket.stop_price or 0) == Decimal(terms.stop_price or 0)
    stop_price = None if repeats_old_stop else ticket.stop_price or None
    price = ticket.price or None
    return amend_request(order_id=order.order_id, quantity=ticket.quantity, price=price, stop_price=stop_price)


def check_terms(ticket: Ticket) -> None:
    demands = (
        (ticket.side in SIDES, "Side (54) must be 1, 2, 5 or 6"),
        (ticket.order_type in tuple(OrdType), "OrdType (40) must be 1, 2, 3 or 4"),
        (ticket.time_in_force in ("", *TIMES_IN_FORCE), "TimeInForce (59) must be 0, 1, 3 or 4"),
        (ticket.instructions in ("", POST_ONLY), "ExecInst (18) must be 6"),
        (not ticket.price or ticket.order_type in PRICED_TYPES, "This OrdType (40) has no Price (44)"),
        (not ticket.stop_price or ticket.order_type in STOP_TYPES, "This OrdType (40) has no StopPx (99)"),
    )
    for is_met, text in demands:
        if not is_met:
            raise Refusal(RejectReason.UNSUPPORTED, text)

"""Which order a ticket names, and whether the service must refuse it without asking the exchange."""

from __future__ import annotations

from decimal import Decimal
from typing import TypeAlias

import cython
from cython.cimports.tradex_core.records import Reason
from cython.cimports.tradex_fix.layout import (
    Ground,
    Instruction,
    Lifetime,
    MsgType,
    OrdType,
    Scope,
    is_on_close,
    is_priced,
    is_stop,
)

from tradex_core.decimals import join_decimal
from tradex_core.reasons import REASON_TEXT
from tradex_fix.codec import format_time
from tradex_fix.tag_rules import why_unsupported

if not cython.compiled:
    from tradex_fix.orders import FixOrder
    from tradex_fix.session_store import SessionStore
    from tradex_fix.tickets import Ticket

Refusal: TypeAlias = tuple[int, str]  # a Ground, and its text

GROUNDS = {
    Reason.INVALID_INSTRUMENT: Ground.UNKNOWN_SYMBOL,
    Reason.DELISTED: Ground.UNKNOWN_SYMBOL,
    Reason.INVALID_SIZE: Ground.QUANTITY,
    Reason.INVALID_ORDER: Ground.UNSUPPORTED,
    Reason.DUPLICATE_ID: Ground.DUPLICATE,
    Reason.INSUFFICIENT_FUNDS: Ground.OVER_LIMIT,
    Reason.HALTED: Ground.CLOSED,
    Reason.MARKET_CLOSED: Ground.CLOSED,
    **dict.fromkeys(range(Reason.MAX_QUANTITY, Reason.KILL_SWITCH + 1), Ground.OVER_LIMIT),
}
WRONG_SIDE = Ground.UNSUPPORTED, "Side (54) must be 1, 2, 5 or 6"


def refusal_for(reason: int) -> Refusal:
    if reason == Reason.UNKNOWN_ORDER:  # the service knew the order, so it has just ended
        return Ground.TOO_LATE, "Too late: the order has ended"
    return GROUNDS.get(reason, Ground.OTHER), REASON_TEXT.get(reason, "Rejected")


def side_of(side: int) -> int:
    """The exchange's, or 0. The short sales 5 and 6 sell."""
    return 1 if side == ord("1") else 2 if side == ord("2") or side == ord("5") or side == ord("6") else 0


def order_id_in(ticket: Ticket) -> int:
    """0 if it has none, or one that the exchange cannot have given."""
    text = ticket.order_id
    return int(text) if 0 < len(text) <= 18 and text.isascii() and text.isdigit() else 0


def target_name(ticket: Ticket) -> str:
    return ticket.name if ticket.kind == MsgType.STATUS else ticket.original_name


def find_target(ticket: Ticket, store: SessionStore) -> FixOrder | None:
    """The order that a cancel, a replace or a status request names. OrderID can name one whose ClOrdID was reused."""
    name = target_name(ticket)
    latest = store.named_order(name)
    if not ticket.order_id:
        return latest or ticket.target
    order_id = order_id_in(ticket)
    if latest is not None and order_id and latest.order_id == order_id:
        return latest
    order = store.orders.get(order_id)
    if order is not None:
        return order if not name or name == order.terms.name or name == order.name else None
    return ticket.target


def find_duplicated_order(ticket: Ticket, store: SessionStore) -> FixOrder | None:
    """The open order that has, or has had, the ticket's own ClOrdID."""
    order = store.named_order(ticket.name)
    return order if order is not None and not order.ending else None


def judge(ticket: Ticket, target: FixOrder | None, store: SessionStore) -> Refusal | None:
    """None if the exchange should have the request."""
    if ticket.kind != MsgType.MASS_CANCEL and find_duplicated_order(ticket, store) is not None:
        return refusal_for(Reason.DUPLICATE_ID)
    if ticket.unsupported_tag:
        return Ground.UNSUPPORTED, why_unsupported(ticket.unsupported_tag)
    if ticket.kind == MsgType.NEW_ORDER:
        return judge_terms(ticket) or judge_trail(ticket)
    if ticket.kind == MsgType.MASS_CANCEL:
        return judge_scope(ticket, "MassCancelRequestType (530)")
    if target is None:
        return Ground.UNKNOWN_ORDER, REASON_TEXT[Reason.UNKNOWN_ORDER]
    if target.ending:
        return refusal_for(Reason.UNKNOWN_ORDER)
    has_other_side = ticket.side and side_of(ticket.side) != side_of(target.terms.side)
    if has_other_side or (ticket.symbol and ticket.symbol != target.terms.symbol):
        return Ground.OTHER, "Symbol (55) and Side (54) must be those of the order"
    if ticket.unchanged_since and has_changed_since(target, ticket.unchanged_since):
        return Ground.CHANGED, "The order has changed since OrigOrdModTime (586)"
    return None if ticket.kind == MsgType.CANCEL else judge_terms(ticket) or judge_change(ticket, target)


def has_changed_since(order: FixOrder, timestamp: str) -> bool:
    """To the precision of the timestamp. UTCTimestamps sort as text."""
    return bool(order.changed_ns) and format_time(order.changed_ns)[: len(timestamp)] > timestamp


def judge_scope(ticket: Ticket, field: str) -> Refusal | None:
    if ticket.scope != Scope.ONE_SYMBOL and ticket.scope != Scope.ALL_ORDERS:
        return Ground.UNSUPPORTED, f"{field} must be 1 or 7"
    return WRONG_SIDE if ticket.side and not side_of(ticket.side) else None


def judge_terms(ticket: Ticket) -> Refusal | None:
    kind = ticket.order_type
    if not side_of(ticket.side):
        return WRONG_SIDE
    if not (kind == OrdType.MARKET or kind == OrdType.PEGGED or is_priced(kind) or is_stop(kind) or is_on_close(kind)):
        return Ground.UNSUPPORTED, "OrdType (40) must be 1, 2, 3, 4, 5, B or P"
    if ticket.lifetime == ord("5") or ticket.lifetime > Lifetime.AT_THE_CLOSE:
        return Ground.UNSUPPORTED, "TimeInForce (59) must be 0, 1, 2, 3, 4, 6 or 7"
    if is_on_close(kind) and ticket.lifetime > Lifetime.DAY and ticket.lifetime != Lifetime.AT_THE_CLOSE:
        return Ground.UNSUPPORTED, "This OrdType (40) takes no other TimeInForce (59) than 0 or 7"
    if ticket.instructions & Instruction.OTHER:
        return Ground.UNSUPPORTED, "ExecInst (18) may hold only 6, a and o"
    if ticket.price and not is_priced(kind) and kind != OrdType.PEGGED:
        return Ground.UNSUPPORTED, "This OrdType (40) has no Price (44)"
    if ticket.stop_price and not is_stop(kind):
        return Ground.UNSUPPORTED, "This OrdType (40) has no StopPx (99)"
    return None


def judge_trail(ticket: Ticket) -> Refusal | None:
    """A new order is a trailing stop in every way, or in none."""
    is_pegged = ticket.order_type == OrdType.PEGGED
    if is_pegged != bool(ticket.instructions & Instruction.TRAILING_STOP) or is_pegged != bool(ticket.peg_offset):
        return Ground.UNSUPPORTED, "OrdType (40) P, ExecInst (18) a and PegOffsetValue (211) go only together"
    if ticket.peg_type > (ord("1") if is_pegged else 0):
        return Ground.UNSUPPORTED, "PegOffsetType (836) must be 0 or 1, and is only for OrdType (40) P"
    if (ticket.lifetime == Lifetime.GOOD_TILL_DATE) != (ticket.expire_time != 0):
        return Ground.UNSUPPORTED, "TimeInForce (59) 6 and ExpireTime (126) or ExpireDate (432) go only together"
    return None


def judge_change(ticket: Ticket, order: FixOrder) -> Refusal | None:
    terms = order.terms
    if not terms.row:
        return Ground.UNSUPPORTED, "An order from another door can be cancelled, but not replaced"
    if ticket.original_name and ticket.original_name != order.name:
        return Ground.OTHER, "OrigClOrdID (41) must be the order's latest ClOrdID"
    if (
        (ticket.order_type != terms.order_type and not (order.triggered and ticket.order_type == OrdType.LIMIT))
        or (ticket.lifetime and ticket.lifetime != terms.lifetime)
        or ticket.instructions & ~terms.instructions
        or (ticket.expire_time and ticket.expire_time != terms.expire_time)
        or (ticket.peg_type and ticket.peg_type != (terms.peg_type or ord("0")))
        or (ticket.peg_offset and Decimal(ticket.peg_offset) != Decimal(terms.peg_offset or 0))
        or (ticket.max_floor and Decimal(ticket.max_floor) != Decimal(terms.max_floor or 0))
    ):
        return Ground.UNSUPPORTED, "Only OrderQty (38), Price (44) and StopPx (99) can be replaced"
    return None


def repeats_old_stop(ticket: Ticket, order: FixOrder) -> bool:
    """A stop that has triggered has no stop price at the exchange, but its client goes on stating the old one."""
    return order.triggered and Decimal(ticket.stop_price or 0) == join_decimal(order.stop_price, order.stop_places)

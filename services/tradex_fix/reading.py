"""From a message that has passed the checker to a ticket."""

from __future__ import annotations

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING

import cython
from cython.cimports.tradex_core.records import INT64_MAX, INVALID
from cython.cimports.tradex_fix.layout import (
    Instruction,
    Lifetime,
    MsgType,
    Tag,
    has_terms,
    is_priced,
    is_stop,
    names_target,
)

from tradex_fix.codec import Message
from tradex_fix.tag_rules import Subject, is_supported

if not cython.compiled:
    from tradex_fix.checker import JUDGED, Checker, return_route
    from tradex_fix.tickets import Ticket

if TYPE_CHECKING:
    from tradex_fix.listings import Listings

NO_SYMBOL = "[N/A]"
NO_ORDER = "NONE"
INSTRUCTIONS = {"6": Instruction.POST_ONLY, "a": Instruction.TRAILING_STOP, "o": Instruction.CANCEL_ON_DISCONNECT}
TRAILING_STOP_PEG = "8"


def read_ticket(message: Message, checker: Checker, listings: Listings) -> Ticket:
    ticket = Ticket(message.kind)
    ticket.name = message.get(Tag.CL_ORD_ID)
    ticket.account = message.common(Tag.ACCOUNT)
    ticket.symbol = message.common(Tag.SYMBOL)
    ticket.side = message.code(Tag.SIDE)
    ticket.possible_resend = message.flag(Tag.POSS_RESEND)
    if checker.has_route:
        ticket.route = return_route(message)
    if checker.found & JUDGED:
        judge_tags(ticket, message, checker, listings)
    if has_terms(message.kind):
        read_terms(ticket, message, listings)
    if names_target(message.kind):
        read_target(ticket, message)
    elif message.kind != MsgType.NEW_ORDER:
        read_scope(ticket, message)
    if message.kind == MsgType.STATUS and message.find(Tag.SECURITY_ID) >= 0:
        ticket.symbol = find_symbol(message.get(Tag.SYMBOL), message.get(Tag.SECURITY_ID), listings)
    return ticket


def judge_tags(ticket: Ticket, message: Message, checker: Checker, listings: Listings) -> int:
    ticket.security_id = message.get(Tag.SECURITY_ID)
    if ticket.security_id:
        ticket.security_id_source = message.get(Tag.SECURITY_ID_SOURCE)
        ticket.symbol = find_symbol(ticket.symbol, ticket.security_id, listings)
    subject = Subject(message, ticket.symbol, listings)
    for tag, value in checker.judged_fields(message):
        if not is_supported(tag, value, subject):
            ticket.unsupported_tag = tag
            break
    return 0


def find_symbol(symbol: str, security_id: str, listings: Listings) -> str:
    """A SecurityID that no listing has may be the symbol itself."""
    if security_id and symbol in ("", NO_SYMBOL):
        return listings.symbol_with(security_id) or security_id
    return symbol


def read_terms(ticket: Ticket, message: Message, listings: Listings) -> int:
    ticket.order_type = message.code(Tag.ORD_TYPE)
    ticket.lifetime = message.code(Tag.TIME_IN_FORCE)
    if not ticket.lifetime and message.kind == MsgType.NEW_ORDER:
        ticket.lifetime = Lifetime.DAY
    ticket.quantity = message.common(Tag.ORDER_QTY)
    ticket.price = unless_filler(message.common(Tag.PRICE), is_priced(ticket.order_type))
    ticket.stop_price = unless_filler(message.get(Tag.STOP_PX), is_stop(ticket.order_type))
    ticket.max_floor = unless_filler(message.get(Tag.MAX_FLOOR), message.kind == MsgType.REPLACE)
    if message.find(Tag.EXEC_INST) >= 0:
        for word in message.get(Tag.EXEC_INST).split(" "):
            ticket.instructions |= INSTRUCTIONS.get(word, Instruction.OTHER)
    if message.find(Tag.DISPLAY_QTY) >= 0:
        read_display_quantity(ticket, message.get(Tag.DISPLAY_QTY))
    if message.find(Tag.EXPIRE_TIME) >= 0 or message.find(Tag.EXPIRE_DATE) >= 0:
        read_expiry(ticket, message, listings)
    ticket.peg_offset = message.get(Tag.PEG_OFFSET_VALUE)
    ticket.peg_type = message.code(Tag.PEG_OFFSET_TYPE)
    if message.find(Tag.PEG_PRICE_TYPE) >= 0:
        if message.get(Tag.PEG_PRICE_TYPE) == TRAILING_STOP_PEG:
            ticket.instructions |= Instruction.TRAILING_STOP
        else:
            refuse_tag(ticket, Tag.PEG_PRICE_TYPE)
    return 0


def read_display_quantity(ticket: Ticket, quantity: str) -> int:
    """Unlike a MaxFloor of 0, a DisplayQty of 0 asks for a hidden order."""
    if not Decimal(quantity) or (ticket.max_floor and Decimal(ticket.max_floor) != Decimal(quantity)):
        return refuse_tag(ticket, Tag.DISPLAY_QTY)
    ticket.max_floor = quantity
    return 0


def read_expiry(ticket: Ticket, message: Message, listings: Listings) -> int:
    """An ExpireDate lasts until that day ends in the exchange's time zone."""
    if message.find(Tag.EXPIRE_DATE) < 0:
        time_us = message.time_us(Tag.EXPIRE_TIME)
    elif message.find(Tag.EXPIRE_TIME) >= 0 or len(message.get(Tag.EXPIRE_DATE)) != len("YYYYMMDD"):
        return refuse_tag(ticket, Tag.EXPIRE_DATE)
    else:
        try:
            next_day = date.fromisoformat(message.get(Tag.EXPIRE_DATE)) + timedelta(days=1)
            time_us = int(datetime.combine(next_day, time(), listings.time_zone).timestamp()) * 1_000_000
        except (ValueError, OverflowError):
            return refuse_tag(ticket, Tag.EXPIRE_DATE)
    ticket.expire_time = time_us * 1000 if 0 < time_us < INT64_MAX // 1000 else INVALID
    return 0


def read_target(ticket: Ticket, message: Message) -> int:
    ticket.order_id = message.get(Tag.ORDER_ID)
    if ticket.order_id == NO_ORDER:
        ticket.order_id = ""
    ticket.original_name = message.get(Tag.ORIG_CL_ORD_ID)
    if ticket.order_id and ticket.original_name == NO_ORDER:
        ticket.original_name = ""
    ticket.question_id = message.get(Tag.ORD_STATUS_REQ_ID)
    ticket.unchanged_since = message.get(Tag.ORIG_ORD_MOD_TIME)
    return 0


def read_scope(ticket: Ticket, message: Message) -> int:
    if message.kind == MsgType.MASS_CANCEL:
        ticket.scope = message.code(Tag.MASS_CANCEL_REQUEST_TYPE)
    elif message.kind == MsgType.MASS_STATUS:
        ticket.scope = message.code(Tag.MASS_STATUS_REQ_TYPE)
        ticket.question_id = message.get(Tag.MASS_STATUS_REQ_ID)
    elif message.kind == MsgType.POSITIONS_REQUEST:
        ticket.scope = message.code(Tag.POS_REQ_TYPE)
        ticket.question_id = message.get(Tag.POS_REQ_ID)
    else:
        ticket.question_id = message.get(Tag.COLL_INQUIRY_ID)
        for tag in (Tag.CL_ORD_ID, Tag.ORDER_ID, Tag.PRICE, Tag.SIDE, Tag.SYMBOL, Tag.SECURITY_ID):
            if message.get(tag) not in ("", NO_SYMBOL):
                refuse_tag(ticket, tag)
        ticket.symbol = message.get(Tag.CURRENCY)  # the asset
    if message.code(Tag.SUBSCRIPTION_REQUEST_TYPE) > ord("0"):
        refuse_tag(ticket, Tag.SUBSCRIPTION_REQUEST_TYPE)
    return 0


def refuse_tag(ticket: Ticket, tag: int) -> int:
    ticket.unsupported_tag = ticket.unsupported_tag or tag
    return 0


def unless_filler(number: str, is_needed: bool) -> str:
    """Some engines write 0 for a price or a slice that the order does not have."""
    return number if is_needed or not number or Decimal(number) else ""

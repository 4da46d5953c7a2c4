"""From tickets that have been judged to the packets that ask the exchange for them."""

from __future__ import annotations

import cython
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    INVALID,
    NOT_A_NUMBER,
    NOT_GIVEN,
    SYMBOL_BYTES,
    Extension,
    Option,
    Request,
    RequestKind,
    TimeInForce,
)
from cython.cimports.tradex_fix.layout import Instruction, MsgType, Scope, has_terms, is_on_close

from tradex_core.instruments import short_name
from tradex_fix.codec import Buffer

if not cython.compiled:
    from tradex_core.decimals import parse_number
    from tradex_core.wire.codec import put_request
    from tradex_fix.judging import side_of
    from tradex_fix.tickets import Ticket

# By FIX's TimeInForce, from 0.
TIMES_IN_FORCE = bytes(
    [
        TimeInForce.DAY,
        TimeInForce.GTC,
        TimeInForce.OPG,
        TimeInForce.IOC,
        TimeInForce.FOK,
        0,
        TimeInForce.GTD,
        TimeInForce.CLS,
    ]
)


def encode_tickets(tickets: list[Ticket], sender: int, packets: Buffer) -> bytes:
    request = cython.declare(Request)
    extension = cython.declare(Extension)
    now_ns = wall_ns()
    for ticket in tickets:
        is_stale = has_terms(ticket.kind) and now_ns > ticket.stale_ns
        fill_request(cython.address(request), ticket, is_stale)
        request.sender, request.number = sender, ticket.number + ticket.is_plain
        fields = cython.cast("char*", cython.NULL)
        if request.kind == RequestKind.NEW and (ticket.expire_time or ticket.peg_offset):
            fill_extension(cython.address(extension), ticket)
            fields = cython.cast("char*", cython.address(extension))
        packets.reserve(cython.sizeof(Request) + cython.sizeof(Extension))
        packets.size += put_request(packets.start + packets.size, cython.address(request), fields)
    return packets.take()


def fill_request(request: Request, ticket: Ticket, is_stale: bool) -> int:
    """A late cancel does no harm, so only orders and replaces go stale.

    In place of one, a cancel of no order goes out under its number. The exchange takes each number once, so its answer
    shows for certain whether the request itself had got through.
    """
    memset(request, 0, cython.sizeof(Request))
    request.quantity_places = request.price_places = NOT_GIVEN
    request.stop_price_places = request.display_quantity_places = NOT_GIVEN
    if is_stale or ticket.kind == MsgType.CANCEL:
        request.kind = RequestKind.CANCEL
        request.order_id = INVALID if is_stale else ticket.target_id
    elif ticket.kind == MsgType.MASS_CANCEL:
        request.kind = RequestKind.CANCEL_ALL
        request.side = side_of(ticket.side)
        if ticket.scope == Scope.ONE_SYMBOL:
            set_symbol(request, ticket.symbol)
    else:
        request.kind = RequestKind.NEW if ticket.kind == MsgType.NEW_ORDER else RequestKind.AMEND
        request.order_id = ticket.target_id
        request.quantity_places = read_number(ticket.quantity, cython.address(request.quantity))
        request.price_places = read_number(ticket.price, cython.address(request.price))
        if not ticket.omits_stop:
            request.stop_price_places = read_number(ticket.stop_price, cython.address(request.stop_price))
        if ticket.kind == MsgType.NEW_ORDER:
            fill_order(request, ticket)
    return 0


def fill_order(request: Request, ticket: Ticket) -> int:
    request.side = side_of(ticket.side)
    request.time_in_force = TimeInForce.CLS if is_on_close(ticket.order_type) else TIMES_IN_FORCE[ticket.lifetime & 7]
    request.display_quantity_places = read_number(ticket.max_floor, cython.address(request.display_quantity))
    if not ticket.price:
        request.options |= Option.MARKET
    if ticket.instructions & Instruction.POST_ONLY:
        request.options |= Option.POST_ONLY
    if ticket.instructions & Instruction.CANCEL_ON_DISCONNECT:
        request.options |= Option.CANCEL_ON_DISCONNECT
    size = 0
    name = PyUnicode_AsUTF8AndSize(ticket.name, cython.address(size))
    memcpy(request.client_order_id, name, min(size, CLIENT_ORDER_ID_BYTES))
    return set_symbol(request, ticket.symbol)


def set_symbol(request: Request, symbol: str) -> int:
    size = 0
    text = PyUnicode_AsUTF8AndSize(symbol, cython.address(size))
    if size > SYMBOL_BYTES:
        shortened = short_name(symbol.encode())
        memcpy(request.symbol, cython.cast("char*", shortened), min(len(shortened), SYMBOL_BYTES))
    else:
        memcpy(request.symbol, text, size)
    return 0


def fill_extension(extension: Extension, ticket: Ticket) -> int:
    """The sign of an offset only repeats what the side says."""
    memset(extension, 0, cython.sizeof(Extension))
    extension.expire_time = ticket.expire_time
    if ticket.peg_offset:
        extension.trail_is_percent = ticket.peg_type == ord("1")
        trail = ticket.peg_offset.lstrip("-") + ("e-2" if extension.trail_is_percent else "")
        extension.trail_places = read_number(trail, cython.address(extension.trail))
        if not extension.trail:
            extension.trail_places = NOT_A_NUMBER
    return 0


def read_number(text: str, digits: cython.Pointer[int]) -> int:
    size = 0
    start = PyUnicode_AsUTF8AndSize(text, cython.address(size))
    return parse_number(start, size, digits)

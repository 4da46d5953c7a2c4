"""Finds the orders of a cancel-all, a disconnect or an operator's mass cancel, oldest first within an account."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.desk.layout import LiveOrder
from cython.cimports.tradex_core.records import Option, Reason, Request, RequestKind, is_side

from tradex_core.desk.ledger import Ledger


def check_mass_cancel(ledger: Ledger, request: Request) -> int:
    """An order ID, or a field that this release does not know, may have been meant to narrow it."""
    if request.symbol[0] and ledger.find_symbol(request.symbol) < 0:
        return Reason.INVALID_INSTRUMENT
    if request.side and not is_side(request.side):
        return Reason.INVALID_SIDE
    if request.order_id or request.extended or request.options & Option.MALFORMED:
        return Reason.INVALID_ORDER
    return Reason.NONE


def next_to_cancel(ledger: Ledger, request: Request, after: int) -> int:
    """The slot of the next order that the request covers, or 0. Account 0 covers every account."""
    symbol = ledger.find_symbol(request.symbol)
    account = ledger.orders[after].account if after else max(request.account, 1)
    slot = ledger.orders[after].newer if after else ledger.holders[account].oldest_order
    while slot or (not request.account and account < ledger.totals.accounts):
        if not slot:
            account += 1
            slot = ledger.holders[account].oldest_order
        elif covers(request, symbol, cython.address(ledger.orders[slot])):
            break
        else:
            slot = ledger.orders[slot].newer
    return slot


def covers(request: Request, symbol: int, order: LiveOrder) -> bool:
    if request.kind == RequestKind.DISCONNECT:
        flagged = order.options & Option.CANCEL_ON_DISCONNECT
        return flagged != 0 and (not request.connection or request.connection == order.connection)
    return (symbol < 0 or symbol == order.symbol) and (not request.side or request.side == order.side)


def cancel_reason(ledger: Ledger, request: Request) -> int:
    if request.kind == RequestKind.MASS_CANCEL:
        return Reason.KILL_SWITCH if ledger.holders[request.account].terms.killed else Reason.OPERATOR
    return Reason.DISCONNECTED if request.kind == RequestKind.DISCONNECT else Reason.REQUESTED

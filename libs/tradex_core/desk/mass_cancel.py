"""Finds the orders of a cancel-all, a disconnect or an operator's mass cancel, oldest first within an account."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.desk.layout import LiveOrder
from cython.cimports.tradex_core.records import Option, Reason, Request, RequestKind, is_side

if not cython.compiled:
    from tradex_core.desk.store import OrderStore


def check_mass_cancel(request: Request, is_listed: bool, has_terms: bool) -> int:
    """An order ID, or a term in its extension, may have been meant to narrow it."""
    if not is_listed:
        return Reason.INVALID_INSTRUMENT
    if request.side and not is_side(request.side):
        return Reason.INVALID_SIDE
    if request.order_id or has_terms or request.options & Option.MALFORMED:
        return Reason.INVALID_ORDER
    return Reason.NONE


def next_to_examine(store: OrderStore, request: Request, after: int) -> int:
    """The slot of the order after one, or of the first. 0 at the end. Account 0 means every account."""
    account = store.orders[after].account if after else max(request.account, 1)
    slot = store.orders[after].newer if after else store.accounts[account].oldest_order
    while not slot and not request.account and account < store.totals.accounts:
        account += 1
        slot = store.accounts[account].oldest_order
    return slot


def covers(request: Request, symbol: int, order: LiveOrder) -> bool:
    if request.kind == RequestKind.DISCONNECT:
        flagged = order.options & Option.CANCEL_ON_DISCONNECT
        return flagged != 0 and (not request.connection or request.connection == order.connection)
    return (symbol < 0 or symbol == order.symbol) and (not request.side or request.side == order.side)


def cancel_reason(store: OrderStore, request: Request) -> int:
    if request.kind == RequestKind.MASS_CANCEL:
        return Reason.KILL_SWITCH if store.accounts[request.account].terms.killed else Reason.OPERATOR
    return Reason.DISCONNECTED if request.kind == RequestKind.DISCONNECT else Reason.REQUESTED

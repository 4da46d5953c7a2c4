"""Whether a decision must wait for the commands in flight.

The intake decides from the store, which runs ahead of the books. A decision that the answers in flight could change is
thrown away, and made again once they have come. So a pipelined client gets the results of one that waits for each
answer.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import UNCHANGED, Account, Command, CommandKind, Reason, RequestKind

from tradex_core.desk.store import OrderStore

if not cython.compiled:
    from tradex_core.desk.risk import check_position, uses_last_price


def must_wait(store: OrderStore, command: Command) -> bool:
    """For a decision on a new order, a cancel or an amend. A mass cancel always waits before it begins."""
    if command.request.kind != RequestKind.NEW and is_name_shared(store, command):
        return True
    if command.kind == CommandKind.ANSWER or command.kind == CommandKind.CANCEL or command.reason == Reason.THROTTLE:
        return False
    if depends_on_open_orders(command.reason):
        return True
    if command.kind == CommandKind.AMEND:
        return depends_on_order_terms(store, command)
    return uses_last_price(cython.address(store.accounts[command.account].terms), command.price, command.stop_price)


def is_name_shared(store: OrderStore, command: Command) -> bool:
    """If the order that was found by its client order ID has just finished, the ID means an older one."""
    request = cython.address(command.request)
    if request.order_id:
        return False
    return store.find_named(request.account, request.client_order_id, store.find_order(command.order_id)) != 0


def depends_on_open_orders(reason: int) -> bool:
    """An order in flight counts as open, so only a refusal can be too pessimistic."""
    return (
        reason == Reason.DUPLICATE_ID
        or reason == Reason.MAX_OPEN_ORDERS
        or reason == Reason.MAX_POSITION
        or reason == Reason.BOOK_FULL
    )


def depends_on_order_terms(store: OrderStore, amend: Command) -> bool:
    """Commands in flight may be amending the same order, or triggering it, so its terms here can be out of date."""
    order = cython.address(store.orders[store.find_order(amend.order_id)])
    terms: Account = cython.address(store.accounts[amend.account].terms)
    listing = cython.address(store.listings[amend.symbol])
    if check_position(terms, listing, cython.address(store.positions[order.position]), order.side, 1):
        return True  # at its limit, where what looks like a reduction may turn out to be an increase
    if amend.quantity == UNCHANGED or not amend.price or order.stop_price:
        return (terms.max_quantity | terms.max_notional | terms.collar) != 0
    return uses_last_price(terms, amend.price, 0)

"""Whether a decision must wait for the commands in flight.

The intake decides from the store, which runs ahead of the books. A decision that the answers in flight could change is
thrown away, and made again once they have come. So a pipelined client gets the results of one that waits for each
answer.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import BOUNDED, Command, Reason, RequestKind

if not cython.compiled:
    from tradex_core.desk.store import OrderStore


def must_wait(store: OrderStore, command: Command) -> bool:
    """For a decision on a new order, a cancel or an amend. A mass cancel always waits before it begins."""
    # Funds may be on their way back, and a market buy's bound depends on them or on the last price.
    if command.reason == Reason.INSUFFICIENT_FUNDS or command.options & BOUNDED:
        return True
    if command.request.kind != RequestKind.NEW:
        return is_name_shared(store, command)
    # An order in flight counts as open, so only a refusal can be too pessimistic.
    reason = command.reason
    return reason == Reason.DUPLICATE_ID or reason == Reason.MAX_OPEN_ORDERS or reason == Reason.BOOK_FULL


def is_name_shared(store: OrderStore, command: Command) -> bool:
    """If the order that was found by its client order ID has just finished, the ID means an older one."""
    request = cython.address(command.request)
    if request.order_id:
        return False
    return store.find_named(request.account, request.client_order_id, store.find_order(command.order_id)) != 0

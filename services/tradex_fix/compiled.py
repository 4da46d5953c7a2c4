"""A session's checks, state and outgoing messages, which are built as this one module. Others import them from here."""

from __future__ import annotations

import cython

if not cython.compiled:
    from tradex_fix.checker import IGNORED, Checker, is_name, return_route
    from tradex_fix.containers import TicketsByName
    from tradex_fix.dialect import Dialect, make_dialects
    from tradex_fix.executions import Executions
    from tradex_fix.judging import (
        Refusal,
        find_duplicated_order,
        find_target,
        judge,
        judge_scope,
        order_id_in,
        refusal_for,
        repeats_old_stop,
        side_of,
        target_name,
    )
    from tradex_fix.loading import load_sessions
    from tradex_fix.orders import FixOrder, describe_order, read_order
    from tradex_fix.outbound import Outbound
    from tradex_fix.peer import Peer
    from tradex_fix.progress import Progress
    from tradex_fix.reading import NO_ORDER, NO_SYMBOL, find_symbol, read_ticket
    from tradex_fix.requests import encode_tickets
    from tradex_fix.session_store import SessionStore
    from tradex_fix.tickets import Ticket
    from tradex_fix.transcript import Transcript

__all__ = [
    "IGNORED",
    "NO_ORDER",
    "NO_SYMBOL",
    "Checker",
    "Dialect",
    "Executions",
    "FixOrder",
    "Outbound",
    "Peer",
    "Progress",
    "Refusal",
    "SessionStore",
    "Ticket",
    "TicketsByName",
    "Transcript",
    "describe_order",
    "encode_tickets",
    "find_duplicated_order",
    "find_symbol",
    "find_target",
    "is_name",
    "judge",
    "judge_scope",
    "load_sessions",
    "make_dialects",
    "order_id_in",
    "read_order",
    "read_ticket",
    "refusal_for",
    "repeats_old_stop",
    "return_route",
    "side_of",
    "target_name",
]

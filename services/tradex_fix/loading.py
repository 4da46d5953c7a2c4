"""Makes the sessions again from the store's rows. The last row of each thing counts, wherever in the files it is."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
from cython.cimports.tradex_fix.layout import Row

from tradex_fix.codec import Scanner
from tradex_fix.log import FILE_SHIFT

if TYPE_CHECKING:
    from tradex_fix.log import Log

if not cython.compiled:
    from tradex_fix.orders import FixOrder, load_order
    from tradex_fix.progress import load_progress
    from tradex_fix.session_store import SessionStore
    from tradex_fix.tickets import Ticket, load_ticket


class Rows:
    """The latest rows of one session, each with its file. They are read only if they still count."""

    def __init__(self) -> None:
        self.progress = b""
        self.tickets: dict[int, tuple[int, bytes]] = {}
        self.orders: dict[int, tuple[int, bytes]] = {}
        self.blocks: dict[tuple[int, int, int], tuple[int, int]] = {}  # by kind, generation and last number


def load_sessions(log: Log) -> list[SessionStore]:
    """Raises ValueError or KeyError for rows that make no sense."""
    found: dict[int, Rows] = {}
    for file, content, start, end in log.replay():
        gather(found, file, content, start, end)
    return [load_session(log, index, found.pop(index)) for index in sorted(found)]


def gather(found: dict[int, Rows], file: int, content: bytes, at: int, end: int) -> None:
    row = Scanner(content)
    while at < end:
        row.open_row(at, end)
        at = row.end
        kind = row.number()
        index = row.number()
        rows = found.get(index)
        if rows is None:
            rows = found[index] = Rows()
        start = row.at
        if kind == Row.PROGRESS:
            rows.progress = content[start:at]
        elif kind == Row.TICKET:
            rows.tickets[row.number()] = file, content[start:at]
        elif kind == Row.ORDER:
            rows.orders[row.number()] = file, content[start:at]
        elif kind == Row.SENT or kind == Row.HELD:
            generation = row.number()
            last = row.number()
            rows.blocks[kind, generation, last] = (file << FILE_SHIFT) + row.at, at - row.at
        else:
            raise ValueError(f"a row is of kind {kind}")


def load_session(log: Log, index: int, rows: Rows) -> SessionStore:
    if not rows.progress:
        raise ValueError(f"session {index} has no counters")
    store = SessionStore(log, load_progress(Scanner(rows.progress), index))
    for (kind, generation, last), (position, size) in sorted(rows.blocks.items()):
        messages = store.sent if kind == Row.SENT else store.held
        if generation == messages.generation:
            messages.note(last, position, size)
    store.forget_messages(1)
    orders = load_orders(store, rows)
    for number in sorted(rows.tickets):
        order = orders.get(number)
        ticket = order.terms if order is not None else ticket_in(rows, number)
        if ticket.number > store.progress.answered:
            (store.in_flight if ticket.is_dispatched else store.waiting).append(ticket)
        if ticket.order_row in orders:
            store.link_ticket(ticket, orders[ticket.order_row])
        elif ticket.answered_ns and not ticket.order_row and ticket.row > store.progress.forgotten_row:
            store.link_ticket(ticket, None)
    return store


def load_orders(store: SessionStore, rows: Rows) -> dict[int, FixOrder]:
    orders = {}
    for number, (file, content) in rows.orders.items():
        row = Scanner(content)
        row.number()
        row.number()
        if not 0 < row.number() <= store.progress.forgotten:
            row = Scanner(content)
            row.number()
            order = orders[number] = load_order(row, ticket_in(rows, number))
            order.file = file
    # An open order comes last, in case the exchange has given out its ID twice.
    for order in sorted(orders.values(), key=by_ending):
        store.link_order(order)
    return orders


def by_ending(order: FixOrder) -> float:
    return order.finished or float("inf")


def ticket_in(rows: Rows, number: int) -> Ticket:
    file, content = rows.tickets[number]
    ticket = load_ticket(Scanner(content))
    ticket.file = file
    return ticket

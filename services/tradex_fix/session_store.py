"""One session's part of the store. All but its messages is in memory, and each change is written as a new row."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

import cython
from cython.cimports.tradex_fix.layout import Row

from tradex_fix.codec import Buffer

if not cython.compiled:
    from tradex_fix.containers import TicketQueue, TicketsByName
    from tradex_fix.kept import KeptMessages
    from tradex_fix.orders import FixOrder
    from tradex_fix.progress import Progress
    from tradex_fix.tickets import Ticket

if TYPE_CHECKING:
    from tradex_fix.log import Log

KEPT_MESSAGES = 1_000_000
KEPT_FINISHED_ORDERS = 100_000
KEPT_ORDERLESS_TICKETS = 100_000
MAX_NAME_USES = 64  # answered requests that are remembered under one ClOrdID
MAX_ORDER_CHANGES = 1000  # replaces that are remembered of one order
MAX_FINISHED_CHANGES = 8


class SessionStore:
    """A change is a **decision** if a replay of the exchange's reports would not make it again.

    Nothing goes to the client before the decisions that precede it are safe. So if a host takes the end of the store
    with it, whatever was sent and is not stored came from the next reports, in order, and can be made again.
    """

    def __init__(self, log: Log, progress: Progress) -> None:
        self.log = log
        self.progress = progress
        self.sent = KeptMessages(log, Row.SENT, progress.index)
        self.sent.clear(progress.resets)
        self.held = KeptMessages(log, Row.HELD, progress.index)
        self.waiting = TicketQueue()
        self.in_flight = TicketQueue()
        self.orders: dict[int, FixOrder] = {}  # the latest with each ID
        self.open_count = 0
        self.finished: deque[FixOrder] = deque()
        self.orderless: deque[Ticket] = deque()
        self.answered = TicketsByName()  # the latest with each ClOrdID
        self.kept_messages = KEPT_MESSAGES
        self.kept_finished = KEPT_FINISHED_ORDERS
        self.kept_orderless = KEPT_ORDERLESS_TICKETS
        self.unsaved_tickets: list[Ticket] = []
        self.unsaved_orders: list[FixOrder] = []
        self.progress_row = Buffer()
        self.saved_progress = b""
        self.has_decided = False
        self.has_renumbered = False
        self.decided = 0  # the position in the log that must be safe before anything is sent to the client
        self.renumbered = 0  # and before any request is sent to the exchange
        self.safe = 0  # the position that is

    def is_settled(self) -> bool:
        """Whether every decision so far is safe."""
        return not self.has_decided and self.decided <= self.safe

    def renumber(self) -> None:
        """Note a decision without which the exchange's answers could not be matched with the client's resends."""
        self.has_decided = self.has_renumbered = True

    def anchor(self, next_in: int) -> None:
        self.progress.anchor(next_in)
        self.renumber()

    def reset_sequence(self) -> None:
        self.progress.resets += 1
        self.progress.next_out = 1
        self.sent.clear(self.progress.resets)
        self.anchor(1)

    def save_ticket(self, ticket: Ticket) -> None:
        if not ticket.row:
            self.progress.rows += 1
            ticket.row = self.progress.rows
        if not ticket.is_unsaved:
            ticket.is_unsaved = True
            self.unsaved_tickets.append(ticket)

    def remember(self, ticket: Ticket, time_ns: int, order: FixOrder | None) -> None:
        """Keep an answered ticket: as long as its order, if it has one."""
        self.save_ticket(ticket)
        ticket.answered_ns = max(time_ns, 1)
        ticket.stale_ns = 0
        ticket.order_row = order.terms.row if order is not None else 0
        self.link_ticket(ticket, order)

    def link_ticket(self, ticket: Ticket, order: FixOrder | None) -> None:
        ticket.order = order
        if ticket.name:
            ticket.earlier = self.answered.put(ticket.name, ticket)
            if ticket.earlier is not None:
                self.limit_uses(ticket)
        if order is None:
            self.orderless.append(ticket)
            if len(self.orderless) > self.kept_orderless:
                self.forget_orderless()
        elif ticket is not order.terms:
            if order.changes is None:
                order.changes = []
            order.changes.append(ticket)
            self.limit_changes(order)

    def limit_changes(self, order: FixOrder) -> None:
        most = MAX_FINISHED_CHANGES if order.finished else MAX_ORDER_CHANGES
        while order.changes is not None and len(order.changes) > most:
            self.unlink_ticket(order.changes.pop(0))

    def limit_uses(self, ticket: Ticket | None) -> None:
        """Drop the oldest of too many, unless the ClOrdID still names its order."""
        count = 0
        has_seen_order = False
        oldest = None
        while ticket is not None:
            if has_seen_order or ticket.order is None:
                oldest = ticket
            has_seen_order |= ticket.order is not None
            count += 1
            ticket = ticket.earlier
        if count > MAX_NAME_USES and oldest is not None:
            self.unlink_ticket(oldest)

    def unlink_ticket(self, ticket: Ticket) -> None:
        later = self.answered.get(ticket.name)
        if later is ticket and ticket.earlier is None:
            self.answered.discard(ticket.name)
        elif later is ticket and ticket.earlier is not None:
            self.answered.put(ticket.name, ticket.earlier)
        else:
            while later is not None and later.earlier is not ticket:
                later = later.earlier
            if later is not None:
                later.earlier = ticket.earlier
        ticket.earlier = ticket.order = None

    def add_order(self, order: FixOrder, time_ns: int) -> None:
        """Then `save_order`, as after any change."""
        self.remember(order.terms, time_ns, order)
        self.link_order(order)

    def link_order(self, order: FixOrder) -> None:
        if order.order_id:
            self.orders[order.order_id] = order
        if order.finished:
            self.finished.append(order)
        else:
            self.open_count += 1

    def save_order(self, order: FixOrder) -> None:
        if not order.is_unsaved:
            order.is_unsaved = True
            self.unsaved_orders.append(order)
        if order.ending and not order.finished:
            self.progress.finished += 1
            order.finished = self.progress.finished
            self.open_count -= 1
            self.limit_changes(order)
            self.finished.append(order)
            if len(self.finished) > self.kept_finished:
                self.forget_order()

    def reopen(self, order: FixOrder) -> None:
        """The exchange has lost the reports that ended it."""
        if order.finished:
            self.finished.remove(order)
            order.finished = order.ending = 0
            order.text = ""
            self.link_order(order)

    def forget_order(self) -> None:
        order = self.finished.popleft()
        self.progress.forgotten = order.finished
        if self.orders.get(order.order_id) is order:
            del self.orders[order.order_id]
        self.unlink_ticket(order.terms)
        if order.changes is not None:
            for ticket in order.changes:
                self.unlink_ticket(ticket)

    def forget_orderless(self) -> None:
        ticket = self.orderless.popleft()
        self.progress.forgotten_row = ticket.row
        self.unlink_ticket(ticket)

    def named_order(self, name: str) -> FixOrder | None:
        """The latest order that has had this ClOrdID."""
        ticket = self.answered.get(name)
        while ticket is not None and ticket.order is None:
            ticket = ticket.earlier
        return ticket.order if ticket is not None else None

    def open_order(self, order_id: int) -> FixOrder | None:
        order = self.orders.get(order_id)
        return order if order is not None and not order.ending else None

    def open_orders(self) -> list[FixOrder]:
        """The oldest first."""
        found = {}
        for order in self.orders.values():
            if not order.ending:
                found[order.order_id] = order
        return [found[order_id] for order_id in sorted(found)]

    def answered_as(self, name: str) -> list[Ticket]:
        """The latest first."""
        tickets = []
        ticket = self.answered.get(name)
        while ticket is not None:
            tickets.append(ticket)
            ticket = ticket.earlier
        return tickets

    def write_changes(self) -> None:
        rows: Buffer = self.log.rows
        file: int = self.log.file
        for ticket in self.unsaved_tickets:
            ticket.is_unsaved = False
            ticket.file = file
            if ticket.answered_ns or ticket.number > self.progress.answered:
                ticket.write(rows, self.progress.index)
        for order in self.unsaved_orders:
            order.is_unsaved = False
            order.file = file
            order.write(rows, self.progress.index)
        self.unsaved_tickets.clear()
        self.unsaved_orders.clear()
        self.sent.seal()
        self.held.seal()
        self.progress.write(self.progress_row)
        progress_row = self.progress_row.take()
        if progress_row != self.saved_progress:
            self.saved_progress = progress_row
            rows.append(progress_row)

    def note_commit(self, position: int) -> bool:
        """Says whether the commit held a decision."""
        if not self.has_decided:
            return False
        self.decided = position
        if self.has_renumbered:
            self.renumbered = position
        self.has_decided = self.has_renumbered = False
        return True

    def forget_messages(self, least: int) -> None:
        self.sent.forget_before(self.progress.next_out - self.kept_messages, least)
        self.held.forget_before(self.progress.held_taken + 1, least)

    def move_from_before(self, file: int, orders: list[FixOrder], tickets: list[Ticket]) -> None:
        """Write these again, with the orders' tickets, where their rows are in older files."""
        for order in orders:
            if not 0 < order.finished <= self.progress.forgotten:
                if order.file < file:
                    self.save_order(order)
                tickets.append(order.terms)
                tickets += order.changes or []
        for ticket in tickets:
            if ticket.file < file:
                self.save_ticket(ticket)

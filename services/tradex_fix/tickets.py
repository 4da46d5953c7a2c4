"""A client's request in its own words, and what became of it."""

from __future__ import annotations

import cython
from cython.cimports.tradex_fix.layout import MsgType, OrdType, Row

from tradex_fix.codec import Buffer, Scanner

if not cython.compiled:
    from tradex_fix.orders import FixOrder


# The store unlinks what it forgets, so the collector need not walk a million of these.
@cython.final
@cython.no_gc
@cython.cclass
class Ticket:
    """An absent field is empty or 0. Its row is in the store from when its MsgSeqNum is counted."""

    def __init__(self, kind: int) -> None:
        self.kind = kind
        self.name = ""  # ClOrdID
        self.original_name = ""
        self.order_id = ""
        self.account = ""
        self.symbol = ""
        self.security_id = ""
        self.security_id_source = ""
        self.side = 0
        self.order_type = 0
        self.lifetime = 0
        self.instructions = 0
        self.quantity = ""
        self.price = ""
        self.stop_price = ""
        self.max_floor = ""
        self.expire_time = 0  # in nanoseconds, and INVALID if it is out of range
        self.peg_offset = ""
        self.peg_type = 0
        self.scope = 0  # the type of a mass request, or of a request for positions
        self.question_id = ""  # of a request that changes nothing
        self.unchanged_since = ""  # OrigOrdModTime
        self.unsupported_tag = 0
        self.possible_resend = False
        self.route = b""  # the header fields of its answers

        self.row = 0
        self.number = 0  # of its request to the exchange, which follows from its MsgSeqNum
        self.stale_ns = 0  # when it is too old to be sent
        self.is_dispatched = False
        self.target_id = 0  # the order that it cancels or replaces
        self.omits_stop = False
        self.is_plain = False  # its reports say all that it does, so it need not be safe before they are sent

        # The outcome, kept so that a repeat can be answered.
        self.answered_ns = 0
        self.order_row = 0  # of the order that it entered, replaced or cancelled
        self.ground = 0
        self.text = ""  # of a refusal, or the ID of a mass cancel's report
        self.affected = 0
        self.is_migrated = False  # from a store that kept no terms for it

        # Not stored.
        self.order: FixOrder | None = None  # that of `order_row`
        self.target: FixOrder | None = None  # while it is unanswered
        self.is_looked_up = False  # among the orders of other doors
        self.earlier: Ticket | None = None  # with the same ClOrdID
        self.file = 0  # that holds its row
        self.is_unsaved = False

    def is_told_by_reports(self) -> bool:
        """Whether `describe_order` would give it again, apart from its Account and its route."""
        if self.kind != MsgType.NEW_ORDER or self.possible_resend or self.security_id or self.security_id_source:
            return False
        if self.stop_price or self.max_floor or self.peg_offset or self.expire_time or self.side > ord("2"):
            return False
        return self.order_type == OrdType.LIMIT or self.order_type == OrdType.MARKET

    def write(self, rows: Buffer, session: int) -> int:
        """What an ordinary order lacks comes last, and is left out."""
        began = rows.begin_row(Row.TICKET, session)
        rows.put_number(self.row)
        rows.put_number(self.kind)
        rows.put_number(self.number)
        rows.put_number(self.answered_ns)
        rows.put_number(self.stale_ns)
        rows.put_number(self.order_row)
        flags = self.is_dispatched | self.omits_stop << 1 | self.possible_resend << 2 | self.is_migrated << 3
        rows.put_number(flags | self.is_plain << 4)
        rows.put_number(self.side)
        rows.put_number(self.order_type)
        rows.put_number(self.lifetime)
        rows.put_number(self.instructions)
        rows.put_number(self.target_id)
        rows.put_text(self.name)
        rows.put_text(self.symbol)
        rows.put_text(self.quantity)
        rows.put_text(self.price)
        if self.has_more():
            self.write_more(rows)
        rows.end_row(began)
        return 0

    def has_more(self) -> bool:
        if self.original_name or self.order_id or self.account or self.security_id or self.security_id_source:
            return True
        if self.stop_price or self.max_floor or self.peg_offset or self.question_id or self.unchanged_since:
            return True
        if self.text or self.route or self.expire_time or self.peg_type or self.scope:
            return True
        return self.unsupported_tag != 0 or self.ground != 0 or self.affected != 0

    def write_more(self, rows: Buffer) -> int:
        rows.put_text(self.original_name)
        rows.put_text(self.order_id)
        rows.put_text(self.account)
        rows.put_text(self.security_id)
        rows.put_text(self.security_id_source)
        rows.put_text(self.stop_price)
        rows.put_text(self.max_floor)
        rows.put_text(self.peg_offset)
        rows.put_text(self.question_id)
        rows.put_text(self.unchanged_since)
        rows.put_text(self.text)
        rows.put_text(self.route.decode())
        rows.put_number(self.expire_time)
        rows.put_number(self.peg_type)
        rows.put_number(self.scope)
        rows.put_number(self.unsupported_tag)
        rows.put_number(self.ground)
        rows.put_number(self.affected)
        return 0


def load_ticket(row: Scanner) -> Ticket:
    number = row.number()
    ticket = Ticket(row.number())
    ticket.row = number
    ticket.number = row.number()
    ticket.answered_ns = row.number()
    ticket.stale_ns = row.number()
    ticket.order_row = row.number()
    flags = row.number()
    ticket.is_dispatched = flags & 1 != 0
    ticket.omits_stop = flags & 2 != 0
    ticket.possible_resend = flags & 4 != 0
    ticket.is_migrated = flags & 8 != 0
    ticket.is_plain = flags & 16 != 0
    ticket.side = row.number()
    ticket.order_type = row.number()
    ticket.lifetime = row.number()
    ticket.instructions = row.number()
    ticket.target_id = row.number()
    ticket.name = row.text()
    ticket.symbol = row.text()
    ticket.quantity = row.text()
    ticket.price = row.text()
    if row.at < row.end:
        load_more(ticket, row)
    return ticket


def load_more(ticket: Ticket, row: Scanner) -> int:
    ticket.original_name = row.text()
    ticket.order_id = row.text()
    ticket.account = row.text()
    ticket.security_id = row.text()
    ticket.security_id_source = row.text()
    ticket.stop_price = row.text()
    ticket.max_floor = row.text()
    ticket.peg_offset = row.text()
    ticket.question_id = row.text()
    ticket.unchanged_since = row.text()
    ticket.text = row.text()
    ticket.route = row.chunk()
    ticket.expire_time = row.number()
    ticket.peg_type = row.number()
    ticket.scope = row.number()
    ticket.unsupported_tag = row.number()
    ticket.ground = row.number()
    ticket.affected = row.number()
    return 0

"""A session's counters."""

from __future__ import annotations

import secrets

from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_fix.layout import Row

from tradex_fix.codec import Buffer, Scanner

ANCHOR_STEP = 1 << 32  # more requests than a lost end of the store can have held


class Progress:
    """How far a session has come on each of its streams."""

    def __init__(self, index: int, name: str) -> None:
        self.index = index  # by which the store's other rows name the session
        self.name = name
        self.next_in = self.next_out = 1  # MsgSeqNum
        self.resets = 0
        self.logon_ns = 0
        self.is_open = False  # whether a client is there to take application messages
        self.doubt = 0
        self.held = self.held_taken = 0  # count the messages that had to wait for a number
        self.exchange_session = ""
        self.next_report = 0  # of the account. For a drop copy, of the whole exchange
        self.sender = secrets.randbelow(2**63 - 1) + 1
        self.offset = 0  # see `number_for`
        self.unmarked = 0  # the last request number of a version 1 store, whose lowest bit means nothing
        self.account = ""  # the Account that a marked request has
        self.route = b""  # likewise
        self.answered = 0  # the number of the last request that has its answer
        self.executions = 0  # counts the IDs given out
        self.rows = 0  # counts the tickets
        self.finished = self.forgotten = 0  # count the orders that have ended
        self.forgotten_row = 0  # of the newest forgotten ticket that had no order
        self.mass_cancelled = 0  # the orders that the mass cancel now being answered has cancelled so far
        self.has_other_orders = False  # the account has used another door
        self.has_lost_requests = False  # the exchange may have carried out those in the gap, and cannot say
        self.quiet_ns = self.quiet_reports = 0  # a drop copy sends nothing up to this time, among this many reports

    def number_for(self, seq: int) -> int:
        """Of the request with this MsgSeqNum. It is even, and the request is sent with 1 more to mark it as plain."""
        return self.offset + 2 * seq

    def anchor(self, next_in: int) -> None:
        """Go on from this MsgSeqNum, with request numbers and IDs that are new even if the store was rolled back."""
        now_ns = wall_ns()
        self.offset = max(self.number_for(self.next_in) + ANCHOR_STEP, now_ns) // 2 * 2 - 2 * next_in
        self.next_in = next_in
        self.has_lost_requests = False
        self.executions = max(self.executions, now_ns // 1000)

    def write(self, rows: Buffer) -> None:
        began = rows.begin_row(Row.PROGRESS, self.index)
        rows.put_text(self.name)
        rows.put_text(self.exchange_session)
        rows.put_number(self.next_in)
        rows.put_number(self.next_out)
        rows.put_number(self.resets)
        rows.put_number(self.logon_ns)
        rows.put_number(self.is_open)
        rows.put_number(self.doubt)
        rows.put_number(self.held)
        rows.put_number(self.held_taken)
        rows.put_number(self.next_report)
        rows.put_number(self.sender)
        rows.put_number(self.offset)
        rows.put_number(self.answered)
        rows.put_number(self.executions)
        rows.put_number(self.rows)
        rows.put_number(self.finished)
        rows.put_number(self.forgotten)
        rows.put_number(self.forgotten_row)
        rows.put_number(self.mass_cancelled)
        rows.put_number(self.has_other_orders)
        rows.put_number(self.quiet_ns)
        rows.put_number(self.quiet_reports)
        rows.put_number(self.has_lost_requests)
        rows.put_number(self.unmarked)
        rows.put_text(self.account)
        rows.put_text(self.route.decode())
        rows.end_row(began)


def load_progress(row: Scanner, index: int) -> Progress:
    progress = Progress(index, row.text())
    progress.exchange_session = row.text()
    progress.next_in = row.number()
    progress.next_out = row.number()
    progress.resets = row.number()
    progress.logon_ns = row.number()
    progress.is_open = row.number() != 0
    progress.doubt = row.number()
    progress.held = row.number()
    progress.held_taken = row.number()
    progress.next_report = row.number()
    progress.sender = row.number()
    progress.offset = row.number()
    progress.answered = row.number()
    progress.executions = row.number()
    progress.rows = row.number()
    progress.finished = row.number()
    progress.forgotten = row.number()
    progress.forgotten_row = row.number()
    progress.mass_cancelled = row.number()
    progress.has_other_orders = row.number() != 0
    progress.quiet_ns = row.number()
    progress.quiet_reports = row.number()
    progress.has_lost_requests = row.number() != 0
    progress.unmarked = row.number()
    progress.account = row.text()
    progress.route = row.chunk()
    return progress

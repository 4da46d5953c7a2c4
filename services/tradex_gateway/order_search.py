"""Answers a question about one order from the report stream, so it needs no state and changes none.

The search reads ever earlier stretches of the stream, from where the OMS answered back, until it has passed the command
that entered the order. Order IDs rise along the stream, so any command that entered a lower ID shows that too. Then
the order's reports are read again and sent, which takes no memory however many they are.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcmp, memset
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    INT64_MAX,
    Report,
    ReportFlag,
    ReportKind,
    RequestKind,
    Status,
)
from cython.cimports.tradex_gateway.layout import Connection, Stage

if not cython.compiled:
    from tradex_gateway.backlog import SLICE, Backlog
    from tradex_gateway.sockets import has_room, keep_extension


class OrderSearch(Backlog):
    def bind(self, connection: Connection) -> None:
        self.order_id = connection.login.order_id  # by client order ID, the highest that has been met
        self.first = self.last = 0  # the positions of that order's reports
        self.lowest_entered = INT64_MAX  # of the order IDs whose commands have been read whole
        self.command_seq = self.entered = 0  # the command being read, and the order that it entered
        self.is_command_whole = self.is_first_extended = False
        self.has_read_account = not connection.latest_seq  # the account has no earlier report
        self.is_conclusive = True
        self.latest_seq = connection.latest_seq
        self.start = self.end = connection.position
        Backlog.bind(self, connection)

    def rewind(self) -> None:
        self.end = self.start
        Backlog.rewind(self)
        self.command_seq = 0

    def seek(self) -> int:
        """Search on. Returns 1 once the answer is known, and else 0."""
        for _ in range(SLICE):
            if self.reports.position < self.end:
                self.reports.available()
                self.note(cython.cast("Report*", self.reports.take()))
            elif self.has_read_account or self.start == 0 or self.order_id >= self.lowest_entered:
                self.reports.seek(max(self.first - 1 - self.is_first_extended, 0))
                return 1
            elif self.is_at_oldest:
                self.is_conclusive = False
                self.last = 0
                return 1
            else:
                self.rewind()
        return 0

    def note(self, report: Report) -> None:
        self.note_command(report)
        login = cython.address(self.connection.login)
        if report.account != login.account:
            return
        self.latest_seq = max(self.latest_seq, report.seq)
        self.has_read_account |= report.seq + (report.flags & ReportFlag.PRIVATE != 0) == 1
        if not self.is_asked_for(report) or report.order_id < self.order_id:
            return
        if report.order_id > self.order_id or not self.first:
            self.order_id = report.order_id
            self.first = self.last = self.reports.position
        if self.reports.position <= self.first:
            self.first = self.reports.position
            self.is_first_extended = report.extended != 0
        self.last = max(self.last, self.reports.position)

    def note_command(self, report: Report) -> None:
        """The answer to a new order may tell of older ones too, so the order that it entered has its highest ID."""
        if report.command_seq != self.command_seq:
            if self.command_seq and self.is_command_whole and self.entered:
                self.lowest_entered = min(self.lowest_entered, self.entered)
            self.is_command_whole = self.command_seq != 0
            self.command_seq = report.command_seq
            self.entered = 0
        if report.request_kind == RequestKind.NEW and gives_order_state(report):
            self.entered = max(self.entered, report.order_id)

    def is_asked_for(self, report: Report) -> bool:
        login = cython.address(self.connection.login)
        if report.account != login.account or not gives_order_state(report):
            return False
        if login.order_id and report.order_id != login.order_id:
            return False
        if not login.client_order_id[0]:
            return True
        return memcmp(report.client_order_id, login.client_order_id, CLIENT_ORDER_ID_BYTES) == 0

    def catch_up(self, live_position: int) -> int:
        """Send on, and end the statement after the order's last report."""
        done = 0
        while done < SLICE and self.connection.stage == Stage.BEHIND and has_room(self.connection):
            if self.reports.position >= self.last:
                self.finish()
            elif self.reports.available():
                report: Report = cython.cast("Report*", self.reports.take())
                if report.kind == ReportKind.EXTENSION:
                    keep_extension(self.connection, report)
                elif report.order_id == self.order_id and self.is_asked_for(report):
                    self.sockets.put_report(self.connection, report)
            done += 1
        return done

    def finish(self) -> None:
        done = cython.declare(Report)
        memset(cython.address(done), 0, cython.sizeof(Report))
        done.kind = ReportKind.DONE
        done.flags = ReportFlag.PRIVATE | ReportFlag.LAST
        done.status = 0 if self.is_conclusive else Status.REJECTED
        done.seq = self.latest_seq
        self.sockets.put_report(self.connection, cython.address(done))
        self.sockets.end_statement(self.connection)


def gives_order_state(report: Report) -> bool:
    """A rejected cancel or amend names an order too, but its status and terms are those of the request."""
    if report.kind == ReportKind.REJECTED:
        return report.request_kind == RequestKind.NEW
    return report.kind != ReportKind.DONE and not report.flags & ReportFlag.PRIVATE

"""A connection's own pass over the report stream, when it resumes or has fallen behind.

The stream holds every account's reports, and is numbered as a whole. To find one account's report the search steps back
four times further each time, and reads forward to the account's next report. The work comes in slices, between which
the other connections are served. The longest is the first read of a journal file, which checks it up to that record.
"""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import Report, ReportFlag
from cython.cimports.tradex_gateway.layout import Connection, Stage

from tradex_core.journal.cursor import Cursor
from tradex_core.journal.files import NoLongerHeld
from tradex_core.streams.reader import Reader

if not cython.compiled:
    from tradex_gateway.sockets import Sockets, has_room

SLICE = 1024


class Backlog:
    def __init__(self, sockets: Sockets, reports: Reader, cursor: Cursor) -> None:
        self.sockets = sockets
        self.reports = reports
        self.cursor = cursor

    def bind(self, connection: Connection) -> None:
        self.connection = connection
        self.id = connection.id
        self.login_position = connection.position
        self.reports.seek(connection.position)
        self.distance = SLICE // 16
        if connection.stage == Stage.SEEKING:
            self.rewind()

    def rewind(self) -> None:
        self.distance *= 4
        self.start = max(self.login_position - self.distance, 0)
        ring = self.reports.ring
        in_ring = self.start >= max(ring.shared.head - ring.capacity // 2, ring.shared.base)
        oldest = 0 if in_ring else self.cursor.first_held() - 1
        self.is_at_oldest = self.start <= oldest
        self.start = min(max(self.start, oldest), self.login_position - (not self.connection.login.statement))
        self.reports.seek(self.start)

    def seek(self) -> int:
        """Search on. Returns 1 once the reader stands at or before the wanted report, and else 0."""
        login = cython.address(self.connection.login)
        for _ in range(SLICE):
            self.reports.available()  # it is, for the search ends at the login's own answer if not before
            report: Report = cython.cast("Report*", self.reports.peek())
            if report.account != login.account:
                self.reports.take()
                continue
            # A report that the search meets before its extension is not held whole.
            first_held = report.seq + (report.flags & ReportFlag.PRIVATE != 0 or report.extended != 0)
            if first_held <= login.next_seq:
                return 1
            if self.is_at_oldest:
                raise NoLongerHeld(login.next_seq, first_held)
            self.rewind()
        return 0

    def catch_up(self, live_position: int) -> int:
        """Send on, and make the connection live once it has had what the live ones have."""
        done = 0
        while done < SLICE and self.connection.stage == Stage.BEHIND and has_room(self.connection):
            if self.reports.position == live_position:
                self.connection.stage = Stage.LIVE
            elif self.reports.available():
                report: Report = cython.cast("Report*", self.reports.take())
                if report.account == self.connection.login.account:
                    self.sockets.offer(self.connection, report)
            done += 1
        return done

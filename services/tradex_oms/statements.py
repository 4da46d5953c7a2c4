"""Answers the gateway's questions through a ring of their own. They change nothing, so they are not journaled.

A statement is copied at one moment, which makes it exact, and then goes to the gateway as fast as that takes it.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_core.records import Command, Report, Request, RequestKind, is_statement
from cython.cimports.tradex_core.streams.layout import StatementEnd

from tradex_core.desk.desk import Intake, Reporter
from tradex_core.errors import TradexError
from tradex_core.spool import Spool
from tradex_core.streams.ring import Ring

RECORDS_AT_ONCE = 256


class Statements:
    def __init__(self, intake: Intake, ring: Ring) -> None:
        self.intake = intake
        self.ring = ring
        self.spool = Spool(cython.sizeof(Report))
        self.reporter = Reporter(self.intake.store, self.spool)  # all that it reports is PRIVATE, and so not counted
        self.sent = 0
        self.command: Command

    def is_sending(self) -> bool:
        return self.spool.kept_count > 0

    def write(self, question: Request, reports: int) -> int:
        """With no command in flight and no statement being sent. The report stream has `reports` records."""
        self.answer_as(question, RequestKind.LOGIN)
        if is_statement(question.kind) and not self.command.reason:
            self.answer_as(question, question.kind)
        end: StatementEnd = cython.cast("StatementEnd*", self.spool.claim())
        memset(end, 0, cython.sizeof(StatementEnd))
        end.account = question.account
        end.connection = question.connection
        end.reports = reports
        self.spool.flush(0)
        if self.spool.has_failed:
            with cython.gil:
                raise TradexError(f"out of memory for a statement of account {question.account}")
        return 0

    def answer_as(self, question: Request, kind: int) -> None:
        memcpy(cython.address(self.command.request), question, cython.sizeof(Request))
        self.command.request.kind = kind
        self.intake.decide(cython.address(self.command), wall_ns(), True)
        self.reporter.begin(cython.address(self.command))
        self.reporter.finish()

    def send(self) -> int:
        """Returns how many records went into the ring."""
        count = min(self.spool.kept_count - self.sent, self.ring.room(), RECORDS_AT_ONCE)
        if count <= 0:
            return 0
        self.ring.write(self.spool.kept + self.sent * cython.sizeof(Report), count, 0)
        self.sent += count
        if self.sent == self.spool.kept_count:
            self.spool.clear()
            self.sent = 0
        return count

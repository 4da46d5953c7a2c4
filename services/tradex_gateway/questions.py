"""Collects the OMS's answers to questions from the statement ring. They come one after another."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.native import bit, load_relaxed, store_release
from cython.cimports.tradex_core.records import Report, ReportKind
from cython.cimports.tradex_core.streams.layout import Role, SegmentHeader, StatementEnd

from tradex_core.spool import Spool
from tradex_core.streams.reader import Reader
from tradex_core.streams.segment import Segment

if not cython.compiled:
    from tradex_core.memory import address_of

RECORDS_AT_ONCE = 256


class Questions:
    """`answer` begins with a LOGGED_IN record. Once it `is_whole`, it is for `connection` of `account`."""

    def __init__(self, segment: Segment) -> None:
        self.header: SegmentHeader = cython.cast("SegmentHeader*", address_of(segment.header))
        self.bells = segment.bells
        self.records = Reader(segment.statements, None, segment.statements.marks.consumed)
        self.answer = Spool(cython.sizeof(Report))
        self.connection = self.account = self.reports = 0
        self.oms_starts = self.header.oms_starts
        self.has_begun = self.is_whole = False

    def forget_answer(self) -> None:
        self.has_begun = self.is_whole = False
        self.answer.clear()

    def note_restart(self) -> bool:
        """Says whether the OMS has started again since the last call. It may then never finish an answer."""
        before = self.oms_starts
        self.oms_starts = load_relaxed(cython.address(self.header.oms_starts))
        return bool(self.oms_starts != before)

    def is_ready(self, routed: int) -> bool:
        """It may leave only after the reports that it takes account of, which are then in the journal."""
        return self.is_whole and self.reports <= routed

    def collect(self) -> int:
        done = 0
        while done < RECORDS_AT_ONCE and not self.is_whole and self.records.available():
            self.take(cython.cast("Report*", self.records.take()))
            done += 1
        if done:
            store_release(cython.address(self.records.ring.shared.consumed), self.records.position)
            if not self.is_whole:
                self.bells.ring(bit(Role.OMS))
        return done

    def take(self, record: Report) -> None:
        """The gateway before this one may have taken the start of an answer, whose rest is passed over."""
        if record.kind == ReportKind.LOGGED_IN:
            self.answer.clear()
            self.has_begun = True
        if not self.has_begun:
            return
        if record.kind:
            memcpy(self.answer.claim(), record, cython.sizeof(Report))
            return
        end: StatementEnd = cython.cast("StatementEnd*", record)
        self.answer.flush(0)
        self.account = end.account
        self.connection = end.connection
        self.reports = end.reports
        self.is_whole = True

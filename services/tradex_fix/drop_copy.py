"""Every trade of one account, or of all, read from the exchange's released reports."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.records import Report, ReportExtension, ReportKind, Status
from cython.cimports.tradex_fix.layout import OrdStatus, Tag

from tradex_core.journal.files import NoLongerHeld
from tradex_core.journal.layout import Stream
from tradex_core.runtime.day_ends import DayEnds
from tradex_core.streams.reader import Reader
from tradex_fix.compiled import Executions, FixOrder, Outbound
from tradex_fix.replies import send_news

if not cython.compiled:
    from tradex_fix.compiled import describe_order

if TYPE_CHECKING:
    from tradex_core.runtime.directory import DataDirectory
    from tradex_fix.keys import Keys
    from tradex_fix.listings import Listings

COPY_WORK = 4096  # in reports that are passed over
TRADE_WORK = 32
HEADLINE = "Reports were lost"
REMOVED = "Retention has removed reports that this drop copy had not read, so trades may be missing"
NEW_SESSION = "The exchange has lost its latest reports. Trades that this drop copy sent before may not stand"


class DropCopy:
    """The store holds the orders that are partly filled, for their AvgPx. `account` is 0 for every account."""

    def __init__(
        self, outbound: Outbound, keys: Keys, listings: Listings, directory: DataDirectory, account: int
    ) -> None:
        self.outbound = outbound
        self.store = outbound.store
        self.store.kept_finished = 0
        self.progress = outbound.progress
        self.executions = Executions(outbound, listings)
        self.keys = keys
        self.account = account
        self.extension: ReportExtension
        self.cursor = directory.cursor(Stream.REPORTS)
        ring = keys.segment.streams[Stream.REPORTS]
        self.reader = Reader(ring, self.cursor, self.progress.next_report - 1, released=True)
        if self.progress.exchange_session != keys.segment.session:
            if self.progress.exchange_session:
                send_news(outbound, HEADLINE, NEW_SESSION)
            else:
                self.progress.quiet_ns = DayEnds(str(directory.path)).latest_ns("")
            self.progress.exchange_session = keys.segment.session
            self.progress.quiet_reports = ring.marks.released
            self.start_from(self.cursor.first_held())

    def start_from(self, first: int) -> None:
        for order in self.store.open_orders():
            order.ending = OrdStatus.CANCELED
            self.store.save_order(order)
        self.reader.seek(first - 1)
        self.progress.next_report = first

    def has_work(self) -> bool:
        return self.progress.is_open and not self.outbound.is_congested() and self.reader.lag() > 0

    def step(self) -> None:
        """Trades wait in the journal while the client is behind."""
        work = 0
        try:
            while work < COPY_WORK and self.has_work() and self.reader.available():
                work += self.take(cython.cast("Report*", self.reader.take()))
        except NoLongerHeld:
            send_news(self.outbound, HEADLINE, REMOVED)
            self.start_from(self.cursor.first_held())

    def take(self, report: Report) -> int:
        if report.kind == ReportKind.EXTENSION:
            memcpy(cython.address(self.extension), report, cython.sizeof(Report))
            return 1
        self.progress.next_report = self.reader.position + 1
        if self.account and report.account != self.account:
            return 1
        if report.kind == ReportKind.CANCELLED and report.filled:
            self.follow(self.store.open_order(report.order_id), report)
        if report.kind != ReportKind.FILL:
            return 1
        is_quiet = self.reader.position <= self.progress.quiet_reports and report.time_ns <= self.progress.quiet_ns
        order = self.store.open_order(report.order_id)
        if order is None and is_quiet and report.status == Status.FILLED:
            return 1
        if order is None:
            order = describe_order(report, cython.address(self.extension))
            order.account = self.keys.name_of(report.account)
            if report.status == Status.OPEN:
                self.store.add_order(order, report.time_ns)
        self.follow(order, report)
        if not is_quiet:
            self.send(order, report)
        return TRADE_WORK

    def follow(self, order: FixOrder | None, report: Report) -> None:
        if order is not None:
            order.follow(report)
            if order.terms.row:
                self.store.save_order(order)

    def send(self, order: FixOrder, report: Report) -> None:
        self.progress.quiet_ns = report.time_ns
        self.progress.quiet_reports = 0
        self.store.has_decided = True
        self.executions.describe_trade(order, report, cython.address(self.extension))
        self.executions.writer.code(Tag.COPY_MSG_INDICATOR, ord("Y"))
        self.executions.deliver(order, "")

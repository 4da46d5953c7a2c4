"""Keeping an account's Order objects up to date from its reports."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.records import Report, ReportKind, RequestKind, Status

from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.terms import KIND_NAMES

if not cython.compiled:
    from tradex_core.trading.orders import copy_report


class Answer:
    """What a request came to: its Order, or for a cancel-all a list of them."""

    def __init__(self) -> None:
        self.order: Order | None = None
        self.orders: list[Order] | None = None

    def add(self, report: Report, order: Order) -> None:
        """The reports may tell of the account's other orders too, which the request met or triggered."""
        if report.request_kind == RequestKind.CANCEL_ALL:
            if self.orders is None:
                self.orders = []
            self.orders.append(order)
        elif self.order is None or (
            report.request_kind == RequestKind.NEW and report.order_id > self.order._record.order_id
        ):
            self.order = order

    def take(self) -> Any:
        result = self.order if self.order is not None else self.orders or []
        self.order = self.orders = None
        return result


class Blotter:
    """One account's open orders at one exchange. A hash table of its own, since a dict would box every ID."""

    def __init__(self) -> None:
        self.buckets: list[Order | None] = [None] * 64
        self.count = self.highest_id = 0
        self.mask = len(self.buckets) - 1

    def bucket_of(self, order_id: int) -> int:
        # Rising IDs stay close in memory, and an account that gets every 64th ID does not crowd into one bucket.
        return (order_id ^ order_id >> 5 ^ order_id >> 11) & self.mask

    def note(self, report: Report) -> Order:
        """The order that a report is about, brought up to date. A rejection gives a new one and changes none."""
        bucket = self.bucket_of(report.order_id)
        before = order = None
        if report.order_id <= self.highest_id and report.kind != ReportKind.REJECTED:
            order = self.buckets[bucket]
        while order is not None and order._record.order_id != report.order_id:
            before, order = order, order._next
        if order is None:
            order = Order.__new__(Order)
            memcpy(cython.address(order._record), report, cython.sizeof(Report))
            if report.status == Status.OPEN:
                self.insert(order)
        elif report.seq >= order._record.seq:  # otherwise a statement has overtaken the reports
            memcpy(cython.address(order._record), report, cython.sizeof(Report))
            if report.status != Status.OPEN:
                if before is None:
                    self.buckets[bucket] = order._next
                else:
                    before._next = order._next
                order._next = None
                self.count -= 1
        return order

    def insert(self, order: Order) -> None:
        if 2 * self.count > self.mask:
            orders = self.unsorted()
            self.buckets, self.count = [None] * (4 * len(self.buckets)), 0
            self.mask = len(self.buckets) - 1
            for other in orders:
                self.insert(other)
        bucket = self.bucket_of(order._record.order_id)
        order._next, self.buckets[bucket] = self.buckets[bucket], order
        self.count += 1
        self.highest_id = max(self.highest_id, order._record.order_id)

    def unsorted(self) -> list[Order]:
        orders = []
        for order in self.buckets:
            while order is not None:
                orders.append(order)
                order = order._next
        return orders

    def open_orders(self) -> list[Order]:
        return sorted(self.unsorted(), key=attrgetter("id"))

    def hear(self, reports: bytes, sender: int, answers: dict[int, Answer]) -> list[ExecutionReport]:
        """Note Report records, and return those that are news to a user.

        `answers` holds one for each request of `sender` that a caller waits for, by its number.
        """
        news = []
        for index in range(len(reports) // cython.sizeof(Report)):
            report: Report = cython.cast("Report*", cython.cast("char*", reports) + index * cython.sizeof(Report))
            if report.kind not in KIND_NAMES:
                continue
            order = self.note(report)
            answer = answers.get(report.number) if report.sender == sender else None
            if answer is not None:
                answer.add(report, order)
            if not is_inquiry(report):
                news.append(copy_report(report))
        return news

    def restate(self, statement: bytes) -> list[Order]:
        """The orders of a statement, which must be no older than the reports heard so far."""
        reports = cython.cast("Report*", cython.cast("char*", statement))
        orders = []
        for index in range(len(statement) // cython.sizeof(Report)):
            if reports[index].kind == ReportKind.OPEN_ORDER:
                orders.append(self.note(cython.address(reports[index])))
        return orders


def is_inquiry(report: Report) -> bool:
    """Whether it answers a cancel that names only a symbol, which is how a client asks whether that is listed."""
    names_order = report.order_id != 0 or report.client_order_id[0] != 0
    return report.request_kind == RequestKind.CANCEL and report.symbol[0] != 0 and not names_order

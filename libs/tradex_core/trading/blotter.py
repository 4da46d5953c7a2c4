"""Keeping an account's Order objects up to date from its reports."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cython
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.records import Report, ReportKind, RequestKind, Status

from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.terms import KIND_NAMES

if not cython.compiled:
    from tradex_core.trading.orders import copy_report, fields_of, unlink

FEWEST_BUCKETS = 256
CONCERNS_ORDER = bytes([kind in KIND_NAMES for kind in range(256)])  # by a report's kind


class Answer:
    """What a request came to: its Order, or for a cancel-all or a statement a list of them."""

    def __init__(self) -> None:
        self.order: Order | None = None
        self.orders: list[Order] | None = None

    def add(self, report: Report, order: Order) -> None:
        """The reports may tell of the account's other orders too, which the request met or triggered."""
        if report.request_kind == RequestKind.CANCEL_ALL or report.kind == ReportKind.OPEN_ORDER:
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
    """The open orders of one account at one exchange that the program still holds, in a hash table by ID.

    The table owns none of them: an Order that is freed unlinks itself. So orders that nobody keeps cost no memory.
    """

    def __cinit__(self) -> None:
        self.buckets: cython.Address = cython.NULL
        self.mask = -1
        self.highest_id = 0
        self.room = 0  # counts down to the next rehash
        self.exchange: Callable[[], object] | None = None  # a weak reference, if the exchange is in this process
        self.rehash()
        if not self.buckets:
            raise MemoryError

    def __dealloc__(self) -> None:
        for bucket in range(self.mask + 1):
            while self.buckets[bucket]:
                unlink(self.buckets[bucket])
        free(self.buckets)

    def note(self, report: Report, extension: bytes | None, answer: Answer | None) -> None:
        """Bring an order up to date, and add it to `answer`. A rejection changes none, and is an Order of its own."""
        entry = cython.NULL if report.kind == ReportKind.REJECTED else self.find(report.order_id)
        if entry:
            order = cython.cast(Order, entry.order)
        elif answer is None:
            return
        else:
            order = Order.__new__(Order)
            if report.status == Status.OPEN:
                order._entry.order_id = report.order_id
                order._entry.order = cython.cast("void*", order)
                self.insert(cython.address(order._entry))
        if report.seq >= order._record.seq:  # otherwise a statement has overtaken the reports
            memcpy(cython.address(order._record), report, cython.sizeof(Report))
            order._extension = extension
            if report.status != Status.OPEN:
                unlink(cython.address(order._entry))
        if answer is not None:
            answer.add(report, order)

    def find(self, order_id: int) -> cython.Address:
        entry = self.bucket(order_id)[0] if order_id <= self.highest_id else cython.NULL
        while entry and entry.order_id != order_id:
            entry = entry.next
        return entry

    def insert(self, entry: cython.Address) -> None:
        entry.blotter = cython.cast("void*", self)
        self.link(entry)
        self.highest_id = max(self.highest_id, entry.order_id)
        self.room -= 1
        if self.room <= 0:
            self.rehash()

    def link(self, entry: cython.Address) -> None:
        entry.back = self.bucket(entry.order_id)
        entry.next = entry.back[0]
        entry.back[0] = entry
        if entry.next:
            entry.next.back = cython.address(entry.next)

    def bucket(self, order_id: int) -> cython.Address:
        # Rising IDs stay close in memory, and an account that gets every 64th ID does not crowd into one bucket.
        return cython.address(self.buckets[(order_id ^ order_id >> 5 ^ order_id >> 11) & self.mask])

    def rehash(self) -> None:
        """Give the table four buckets or more for each order. Orders leave unnoticed, so they are counted here."""
        count = 0
        size = FEWEST_BUCKETS
        for bucket in range(self.mask + 1):
            entry = self.buckets[bucket]
            while entry:
                count += 1
                entry = entry.next
        while size < 4 * count:
            size *= 2
        self.room = size // 2
        if size == self.mask + 1:
            return
        old = self.buckets
        old_size = self.mask + 1
        new = calloc(size, cython.sizeof(self.buckets[0]))
        if not new:
            return  # the old table is only slower
        self.buckets = cython.cast("BucketEntry**", new)
        self.mask = size - 1
        for bucket in range(old_size):
            while old[bucket]:
                entry = old[bucket]
                unlink(entry)
                self.link(entry)
        free(old)

    def hear(self, reports: bytes, sender: int, answers: dict[int, Answer], wants_news: bool) -> list[ExecutionReport]:
        """Note Report records, and return those that are news to a user, if any is wanted.

        `answers` holds one for each request of `sender` that a caller waits for, by its number.
        """
        news = []
        extension = None
        for index in range(len(reports) // cython.sizeof(Report)):
            report: Report = cython.cast("Report*", cython.cast("char*", reports) + index * cython.sizeof(Report))
            if cython.cast("char*", CONCERNS_ORDER)[report.kind]:  # unlike the end of an answer, or an extension
                self.note(report, extension, answers.get(report.number) if report.sender == sender else None)
                if wants_news and not is_inquiry(report):
                    news.append(copy_report(report, extension))
            extension = fields_of(report) if report.kind == ReportKind.EXTENSION else None
        return news

    def restate(self, statement: bytes) -> list[Order]:
        """The orders of a statement, which must be no older than the reports heard so far."""
        reports = cython.cast("Report*", cython.cast("char*", statement))
        answer = Answer()
        extension = None
        for index in range(len(statement) // cython.sizeof(Report)):
            if reports[index].kind == ReportKind.OPEN_ORDER:
                self.note(cython.address(reports[index]), extension, answer)
            extension = (
                fields_of(cython.address(reports[index])) if reports[index].kind == ReportKind.EXTENSION else None
            )
        orders: list[Order] = answer.take()
        return orders


def is_inquiry(report: Report) -> bool:
    """Whether it answers a cancel that names only a symbol, which is how a client asks whether that is listed."""
    names_order = report.order_id != 0 or report.client_order_id[0] != 0
    return report.request_kind == RequestKind.CANCEL and report.symbol[0] != 0 and not names_order

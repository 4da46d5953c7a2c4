"""Keeps what happens to the traders' accounts as rows: their reports, and their profit as the desk's ledger has it."""

from __future__ import annotations

import cython
from cython.cimports.libc.math import NAN
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.native import wide_add, wide_multiply, wide_negate, wide_sign, wide_subtract
from cython.cimports.tradex_core.recordings.layout import ProfitRow, ReportRow
from cython.cimports.tradex_core.records import (
    AMOUNT_PLACES,
    MAX_PLACES,
    Amount,
    Report,
    ReportExtension,
    ReportFlag,
    ReportKind,
)

from tradex_core.desk.desk import OrderStore
from tradex_core.outbox import Collector, Outbox

if not cython.compiled:
    from tradex_core.money import write_decimal, write_fee
    from tradex_core.trading.orders import ExecutionReport, copy_report, fields_of


def as_float(digits: float, places: int) -> float:
    """The nearest to the decimal, if that has at most 15 digits."""
    power = 1.0
    for _ in range(places):
        power *= 10
    return digits / power


def given_float(digits: int, places: int) -> float:
    """A rejection echoes what may have been no number."""
    return as_float(digits, places) if places <= MAX_PLACES else NAN


class AccountRecorder(Outbox):
    """It is given each Report record."""

    text: bytearray

    def __init__(self, store: OrderStore) -> None:
        super().__init__(cython.sizeof(Report))
        self.store = store
        self.reports = Collector(cython.sizeof(ReportRow))
        self.profit = Collector(cython.sizeof(ProfitRow))
        self.extension: Report  # the ReportExtension of the report that comes next
        self.sent: list[tuple[int, ExecutionReport, bytes]] = []  # each one's account, itself and its records

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        reports = cython.cast("Report*", records)
        for index in range(count):
            report = cython.address(reports[index])
            if report.kind == ReportKind.EXTENSION:
                memcpy(cython.address(self.extension), report, cython.sizeof(Report))
            elif not report.flags & ReportFlag.PRIVATE and report.kind != ReportKind.DONE:
                self.note_report(report)
                with cython.gil:
                    self.send(report)

    def send(self, report: Report) -> None:
        records = cython.cast("char*", report)[: cython.sizeof(Report)]
        fields = None
        if report.extended:
            records = cython.cast("char*", cython.address(self.extension))[: cython.sizeof(Report)] + records
            fields = fields_of(cython.address(self.extension))
        self.sent.append((report.account, copy_report(report, fields), records))

    def note_report(self, report: Report) -> None:
        row: ReportRow = cython.cast("ReportRow*", self.reports.claim())
        row.time_ns = report.time_ns
        row.symbol = self.store.find_symbol(report.symbol)
        row.account = report.account
        row.order_id = report.order_id
        row.trade_id = report.trade_id
        row.kind = report.kind
        row.status = report.status
        row.side = report.side
        row.reason = report.reason
        row.is_aggressor = report.flags & ReportFlag.AGGRESSOR != 0
        row.price = given_float(report.price, report.price_places) if report.price else NAN
        row.quantity = given_float(report.quantity, report.quantity_places)
        row.filled = as_float(report.filled, report.quantity_places) if report.filled else 0
        row.last_price = as_float(report.last_price, report.price_places) if report.last_price else NAN
        row.last_quantity = as_float(report.last_quantity, report.quantity_places) if report.last_quantity else 0
        row.fee = 0
        if report.kind == ReportKind.FILL:
            extension: ReportExtension = cython.cast("ReportExtension*", cython.address(self.extension))
            fields = cython.address(extension.fields) if report.extended else cython.NULL
            row.fee = self.read_text(write_fee(self.text, report, fields))

    def note_profit(self, slot: int, time_ns: int) -> None:
        """Of several rows in a row for one position and time, the last counts."""
        position = cython.address(self.store.positions[slot])
        listing = cython.address(self.store.listings[position.symbol])
        row: ProfitRow = cython.cast("ProfitRow*", self.profit.recent(0) if self.profit.count else cython.NULL)
        if not row or row.time_ns != time_ns or row.symbol != position.symbol or row.account != position.account:
            row = cython.cast("ProfitRow*", self.profit.claim())
        row.time_ns = time_ns
        row.symbol = position.symbol
        row.account = position.account
        row.position = as_float(cython.cast("double", position.net) * listing.lot_digits, listing.lot_places)
        row.last_price = as_float(listing.last_price * listing.tick_digits, listing.tick_places)
        cost = cython.declare(Amount)
        worth = cython.declare(Amount)
        cost = position.cost
        wide_multiply(
            cython.address(worth), cython.address(self.store.ledger.pricings[position.symbol].tick), listing.last_price
        )
        wide_multiply(cython.address(worth), cython.address(worth), max(position.net, -position.net))
        if position.net < 0:
            wide_negate(cython.address(cost))
            wide_negate(cython.address(worth))
        row.realized = self.combine(cython.address(position.cash), cython.address(cost), cython.NULL)
        row.unrealized = self.combine(cython.address(worth), cython.NULL, cython.address(cost))
        row.fees = self.combine(cython.address(position.fees), cython.NULL, cython.NULL)
        row.profit = self.combine(cython.address(position.cash), cython.address(worth), cython.address(position.fees))

    def combine(self, amount: Amount, added: Amount, taken: Amount) -> float:
        """Exactly, and only then as a float. The second and the third may be NULL."""
        total = cython.declare(Amount)
        memcpy(cython.address(total), amount, cython.sizeof(Amount))
        if added:
            wide_add(cython.address(total), added)
        if taken:
            wide_subtract(cython.address(total), taken)
        if not wide_sign(cython.address(total)):
            return 0
        return self.read_text(write_decimal(self.text, cython.address(total), AMOUNT_PLACES, 0))

    def read_text(self, length: int) -> float:
        """The decimal in `text`. C's own way would depend on the locale."""
        with cython.gil:
            return float(self.text[:length])

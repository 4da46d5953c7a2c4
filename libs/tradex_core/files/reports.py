"""Writes Report records as the rows of a report file and of a trades file."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.files.layout import MAX_IN_FLIGHT, WORD_BYTES, Field, Outcome
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    MAX_PLACES,
    SYMBOL_BYTES,
    Option,
    Report,
    ReportExtension,
    ReportFlag,
    ReportKind,
    Side,
    Status,
)

from tradex_core.files.names import Names
from tradex_core.files.output import Sink
from tradex_core.files.printer import Printer
from tradex_core.instruments import short_name
from tradex_core.memory import Slab
from tradex_core.reasons import REASON_TEXT

if not cython.compiled:
    from tradex_core.memory import address_of
    from tradex_core.money import write_fee

REPORT_HEADER = "Order ID,Client Order ID,Instrument,Side,Exec Status,Quantity,Price,Reason,Transaction Time"
TRADES_HEADER = "TradeID,Instrument,Price,Quantity,BuyOrder,SellOrder"
WIDE_HEADER = f"{TRADES_HEADER},Time,Aggressor,BuyAccount,SellAccount,BuyFee,SellFee"
STATUSES = ("New", "Fill", "PFill", "Reject", "Cancel", "Amend", "Trigger")  # by `Outcome`
OUTCOMES = len(STATUSES)
EXPLAINED = 100  # rejections of each reason that `explain` hears of


class ReportWriter:
    """Also counts what it writes. Requests are numbered from 1, and the writer is told of each before its reports."""

    def __init__(
        self, sink: Sink, symbols: Sequence[str], explain: Callable[[int, int, bytes, dict[int, str]], None]
    ) -> None:
        """`explain` gets the first rejections: the line, the reason, the report's records and the unread cells."""
        self.printer = Printer(sink, REPORT_HEADER)
        self.explain = explain
        self.extension: ReportExtension  # the latest, which belongs to the report after it
        self.trades = self.latest_trade = 0
        self.symbols = Names(len(symbols))
        for symbol in symbols:
            self.symbols.add(short_name(symbol.encode()))
        # Each status, then each reason, as a length and a cell.
        words = [*STATUSES, *[REASON_TEXT.get(code, f"Reason {code}") for code in range(256)]]
        self.word_slab = Slab((len(words) + 1) * WORD_BYTES)
        for word in words:
            self.word_slab.mapping.write(f"{chr(len(word) + 1)}{word},".encode().ljust(WORD_BYTES))
        self.count_slab = Slab((len(symbols) + 1) * OUTCOMES * cython.sizeof(self.trades))
        self.counts: cython.Pointer[int] = cython.cast("int64_t*", self.count_slab.start)
        self.line_slab = Slab(MAX_IN_FLIGHT * cython.sizeof(self.trades))
        self.lines: cython.Pointer[int] = cython.cast("int64_t*", self.line_slab.start)
        self.rejections: cython.Pointer[int]
        self.unread: deque[tuple[int, dict[int, str]]] = deque()
        self.next_unread = -1  # the oldest request in `unread`

    def expect(self, number: int, line: int) -> None:
        self.lines[number % MAX_IN_FLIGHT] = line

    def remember(self, number: int, cells: dict[int, str]) -> None:
        """Keep the text that a request could not take in, for its rejection to echo."""
        self.unread.append((number, cells))
        self.next_unread = self.unread[0][0]

    def answered(self, report: Report) -> int:
        """Call after `add` with each report that answers one of the requests."""
        if report.flags & ReportFlag.LAST and report.number == self.next_unread:
            with cython.gil:
                self.unread.popleft()
                self.next_unread = self.unread[0][0] if self.unread else -1
        return 0

    def add(self, report: Report) -> int:
        outcome = outcome_of(report)
        if outcome < 0:
            if report.kind == ReportKind.EXTENSION:
                memcpy(cython.address(self.extension), report, cython.sizeof(Report))
            return 0
        if outcome == Outcome.REJECT:
            return self.add_rejection(report)
        self.counts[(report.symbol_index + 1 if self.symbols.count else 0) * OUTCOMES + outcome] += 1
        self.order_id(report)
        self.printer.text(report.client_order_id, CLIENT_ORDER_ID_BYTES)
        write_symbol(self.printer, report, cython.address(self.extension))
        self.printer.word(cython.cast("char*", b"1,") if report.side == Side.BUY else cython.cast("char*", b"2,"), 2)
        self.write_word(outcome)
        quantity = report.last_quantity or report.quantity - (report.filled if outcome == Outcome.TRIGGER else 0)
        self.printer.number(quantity, report.quantity_places, 0)
        if report.kind == ReportKind.FILL:
            self.trades += report.trade_id != self.latest_trade
            self.latest_trade = report.trade_id
        if report.last_price or report.price:
            self.printer.number(report.last_price or report.price, report.price_places, 2)
        else:
            self.printer.word(b"market,", 7)
        self.write_word(OUTCOMES + report.reason)
        self.printer.time(report.time_ns)
        return self.printer.end_row()

    def add_rejection(self, report: Report) -> int:
        self.counts[self.symbols.find(report.symbol, SYMBOL_BYTES) * OUTCOMES + Outcome.REJECT] += 1
        self.order_id(report)
        for field in range(Field.PRICE + 1):
            if field == Field.QUANTITY:
                self.write_word(Outcome.REJECT)
            self.echo(report, field)
        self.write_word(OUTCOMES + report.reason)
        self.printer.time(report.time_ns)
        self.printer.end_row()
        self.rejections[report.reason] += 1
        if self.rejections[report.reason] <= EXPLAINED:
            with cython.gil:
                record = cython.cast("char*", report)[: cython.sizeof(Report)]
                if report.extended:
                    record = cython.cast("char*", cython.address(self.extension))[: cython.sizeof(Report)] + record
                cells = self.unread[0][1] if report.number == self.next_unread else {}
                self.explain(self.lines[report.number % MAX_IN_FLIGHT], report.reason, record, cells)
        return 0

    def echo(self, report: Report, field: int) -> int:
        """One of a rejected request's values, or the text that it could not take in."""
        if report.number == self.next_unread:
            with cython.gil:
                if field in self.unread[0][1]:
                    return self.printer.any_text(self.unread[0][1][field])
        if field == Field.CLIENT_ORDER_ID:
            self.printer.text(report.client_order_id, CLIENT_ORDER_ID_BYTES)
        elif field == Field.INSTRUMENT:
            write_symbol(self.printer, report, cython.address(self.extension))
        elif field == Field.SIDE and report.side:
            self.printer.number(report.side, 0, 0)
        elif field == Field.QUANTITY and report.quantity_places <= MAX_PLACES:
            self.printer.number(report.quantity, report.quantity_places, 0)
        elif field == Field.PRICE and report.price_places <= MAX_PLACES:
            self.printer.number(report.price, report.price_places, 2)
        elif field == Field.PRICE and report.options & Option.MARKET:
            self.printer.word(b"market,", 7)
        else:
            self.printer.word(b",", 1)
        return 0

    def order_id(self, report: Report) -> None:
        if report.order_id:
            self.printer.word(b"ord", 3)
            self.printer.number(report.order_id, 0, 0)
        else:
            self.printer.word(b",", 1)

    def write_word(self, index: int) -> None:
        word = self.word_slab.start + index * WORD_BYTES
        # A copy of fixed size is the quickest, and the rest is overwritten.
        memcpy(self.printer.at, word + 1, WORD_BYTES)
        self.printer.at += word[0]

    def finish(self) -> None:
        self.printer.flush()

    def statuses(self) -> list[dict[str, int]]:
        """How many rows have each status: first for symbols that are not listed, then for each that is."""
        counts = memoryview(self.count_slab.mapping).cast("q").tolist()
        return [dict(zip(STATUSES, counts[at : at + OUTCOMES], strict=True)) for at in range(0, len(counts), OUTCOMES)]

    def reasons(self) -> dict[str, int]:
        return {text: self.rejections[reason] for reason, text in REASON_TEXT.items() if self.rejections[reason]}


class TradeWriter:
    """A trade is two fills in a row with the same `trade_id`."""

    def __init__(self, sink: Sink, name_of: Callable[[int], str] | None = None) -> None:
        """With `name_of`, which gives an account's name, it writes the wide columns too."""
        self.printer = Printer(sink, TRADES_HEADER if name_of is None else WIDE_HEADER)
        self.name_of = name_of
        self.first: Report
        self.first_extension: ReportExtension
        self.extension: ReportExtension
        self.trades = 0

    def add(self, report: Report) -> int:
        if report.kind != ReportKind.FILL and report.kind != ReportKind.RECORDED_FILL:
            if report.kind == ReportKind.EXTENSION:
                memcpy(cython.address(self.extension), report, cython.sizeof(Report))
            return 0
        first: Report = cython.address(self.first)
        if report.trade_id != first.trade_id:
            memcpy(first, report, cython.sizeof(Report))
            if report.extended:
                self.first_extension = self.extension
            return 0
        self.trades += 1
        self.printer.number(report.trade_id, 0, 0)
        write_symbol(self.printer, report, cython.address(self.extension))
        self.printer.number(report.last_price, report.price_places, 2)
        self.printer.number(report.last_quantity, report.quantity_places, 0)
        buy = first if first.side == Side.BUY else report
        sell = report if first.side == Side.BUY else first
        self.printer.text(buy.client_order_id, CLIENT_ORDER_ID_BYTES)
        self.printer.text(sell.client_order_id, CLIENT_ORDER_ID_BYTES)
        if self.name_of is not None:
            self.widen(buy, sell)
        return self.printer.end_row()

    def widen(self, buy: Report, sell: Report) -> int:
        self.printer.time(buy.time_ns)
        if buy.flags & ReportFlag.AGGRESSOR:
            self.printer.word(b"buy", 3)
        elif sell.flags & ReportFlag.AGGRESSOR:
            self.printer.word(b"sell", 4)
        self.printer.word(b",", 1)
        with cython.gil:
            self.printer.any_text(self.name_of(buy.account))  # type: ignore[misc]
            self.printer.any_text(self.name_of(sell.account))  # type: ignore[misc]
        self.write_fee_of(buy)
        self.write_fee_of(sell)
        return 0

    def write_fee_of(self, fill: Report) -> None:
        is_first = fill == cython.address(self.first)
        fields = cython.address(self.first_extension.fields) if is_first else cython.address(self.extension.fields)
        self.printer.at += write_fee(self.printer.at, fill, fields if fill.extended else cython.NULL)
        self.printer.word(b",", 1)

    def write(self, records: bytes | bytearray | memoryview) -> None:
        """Whole Report records of any kind, in the order of their stream."""
        reports = cython.cast("Report*", address_of(records))
        for index in range(memoryview(records).nbytes // cython.sizeof(Report)):
            self.add(cython.address(reports[cython.cast("int64_t", index)]))

    def finish(self) -> None:
        self.printer.flush()


def write_symbol(printer: Printer, report: Report, extension: ReportExtension) -> int:
    if report.extended:
        return printer.symbol(report.symbol, extension.fields.long_symbol)
    return printer.text(report.symbol, SYMBOL_BYTES)


def outcome_of(report: Report) -> int:
    """-1 for a report that gets no row."""
    if report.kind == ReportKind.FILL:
        return Outcome.FILL if report.status == Status.FILLED else Outcome.PARTIAL_FILL
    if report.kind == ReportKind.NEW:
        return Outcome.NEW
    if report.kind == ReportKind.CANCELLED:
        return Outcome.CANCEL
    if report.kind == ReportKind.REJECTED:
        return Outcome.REJECT
    if report.kind == ReportKind.AMENDED:
        return Outcome.AMEND
    return Outcome.TRIGGER if report.kind == ReportKind.TRIGGERED else -1

"""The loops over an order file's rows: into a venue, out to an exchange, or just to look."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.engine.layout import Entry
from cython.cimports.tradex_core.files.layout import Action, Row
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    LONG_SYMBOL_BYTES,
    MAX_LOTS,
    MAX_PLACES,
    MAX_SYMBOLS,
    MAX_TICKS,
    SYMBOL_BYTES,
    Report,
    ReportKind,
    Request,
    Side,
    Status,
)

from tradex_core import commands, records
from tradex_core.desk.venue import Venue
from tradex_core.files.names import Names
from tradex_core.files.orders import OPERATIONS
from tradex_core.files.output import Sink
from tradex_core.files.parser import OrderParser
from tradex_core.files.printer import Printer
from tradex_core.files.reports import ReportWriter, TradeWriter
from tradex_core.memory import Slab
from tradex_core.outbox import Outbox

if not cython.compiled:
    from tradex_core.engine.orders import ladder_of
    from tradex_core.memory import address_of

BOOK_HEADER = "Instrument,Side,Price,ClientOrderID,Shown,Hidden"
CLOCK_ROWS = 32  # rows between looks at the clock: they take far less than the millisecond that a report shows
STEPS = MAX_PLACES + 1  # the ticks or lots that `survey` chooses from: 1, 0.1, 0.01 and so on


class MatchLoop(Outbox):
    """Carries out the rows on a venue of its own, and is that venue's outbox for reports."""

    def __init__(
        self, parser: OrderParser, writer: ReportWriter, trade_writer: TradeWriter | None, symbols: int, capacity: int
    ) -> None:
        super().__init__(cython.sizeof(Report))
        self.parser = parser
        self.writer = writer
        self.trade_writer = trade_writer
        self.venue = Venue(self, symbols, parser.accounts.capacity, capacity)
        self.rows: cython.Pointer[Row]
        self.error: BaseException
        self.failed = False
        self.requests = self.now_ns = 0

    def run(self) -> None:
        """Each row is read before the one above it is carried out, so that its memory is fetched meanwhile."""
        with cython.nogil:
            present, following = cython.address(self.rows[0]), cython.address(self.rows[1])
            more = self.read(present)
            while more:
                more = self.read(following)
                self.carry_out(present)
                present, following = following, present

    def read(self, row: Row) -> int:
        request = cython.address(row.command.request)
        if not self.parser.read(request):
            return False
        if self.parser.clock is not None:
            self.now_ns = self.parser.clock.now_ns
        elif self.requests % CLOCK_ROWS == 0 or self.parser.scanner.refilled:
            self.now_ns = max(self.now_ns, wall_ns())
            self.parser.scanner.refilled = False
        row.time_ns = self.now_ns
        if request.extended:
            row.extension = self.parser.extension
        self.requests += 1
        request.number = self.requests
        row.operation = 0
        if self.parser.action >= Action.HALT:
            row.symbol = self.venue.store.find_symbol(request.symbol)
            if row.symbol >= 0 or not request.symbol[0]:
                row.operation = self.parser.action
                return True
        self.venue.store.prefetch_named(request.account, request.client_order_id)
        expect_reports(self.parser, self.writer, self.requests)
        return True

    def carry_out(self, row: Row) -> int:
        while row.command.request.account > self.venue.store.totals.accounts:
            with cython.gil:
                account = self.venue.store.totals.accounts + 1
                self.venue.operate(commands.set_account(account, records.Account()), row.time_ns)
        if row.operation:
            with cython.gil:
                self.venue.operate(OPERATIONS[row.operation](row.symbol), row.time_ns)
        else:
            if row.command.request.extended:
                self.venue.desk.intake.extension.fields = row.extension
            self.venue.submit(cython.address(row.command), row.time_ns)
        if self.failed:
            with cython.gil:
                raise self.error
        self.write(self.records, self.count)
        self.count = 0
        return 0

    def write(self, records: cython.Address, count: int) -> int:
        reports = cython.cast("Report*", records)
        for index in range(count):
            self.writer.add(cython.address(reports[index]))
            self.writer.answered(cython.address(reports[index]))
            if self.trade_writer is not None:
                self.trade_writer.add(cython.address(reports[index]))
        return 0

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        """Only for a row that causes more reports than the outbox holds."""
        with cython.gil:
            try:
                if not self.failed:
                    self.write(records, count)
            except BaseException as error:
                self.error = error
                self.failed = True

    def write_book(self, sink: Sink) -> None:
        printer = Printer(sink, BOOK_HEADER)
        for symbol in range(self.venue.store.totals.symbols):
            self.write_side(printer, symbol, Side.BUY)
            self.write_side(printer, symbol, Side.SELL)
        printer.flush()

    def write_side(self, printer: Printer, symbol: int, side: int) -> None:
        orders = self.venue.engine.orders
        store = self.venue.store
        listing = cython.address(store.listings[symbol])
        entry = cython.declare(Entry)
        slot = orders.first(ladder_of(symbol, side))
        while slot:
            orders.read(slot, cython.address(entry))
            printer.symbol(listing.symbol, listing.long_symbol)
            printer.number(side, 0, 0)
            printer.number(entry.price * listing.tick_digits, listing.tick_places, 2)
            printer.text(store.orders[store.find_order(entry.id)].client_order_id, CLIENT_ORDER_ID_BYTES)
            printer.number(entry.shown * listing.lot_digits, listing.lot_places, 0)
            printer.number((entry.remaining - entry.shown) * listing.lot_digits, listing.lot_places, 0)
            printer.end_row()
            slot = orders.following(slot)


class SendLoop:
    """Hands out requests in batches, numbered from 1, and writes the reports that concern them."""

    def __init__(self, parser: OrderParser, writer: ReportWriter, sender: int) -> None:
        self.parser = parser
        self.writer = writer
        self.sender = sender
        self.live: set[int] = set()  # the file's open orders, which others may trade with
        self.requests = 0

    def take(self, most: int) -> tuple[bytearray, bytes]:
        """The next requests and their extensions, for `Session.submit_many`. Fewer than `most` end the file."""
        extensions = bytearray()
        batch = bytearray(most * cython.sizeof(Request))
        requests = cython.cast("Request*", cython.cast("char*", batch))
        count = 0
        while count < most and self.parser.read(cython.address(requests[count])):
            if requests[count].extended:
                extensions = extensions or bytearray(most * EXTENSION_BYTES)
                fields = cython.cast("char*", extensions) + count * EXTENSION_BYTES
                memcpy(fields, cython.address(self.parser.extension), EXTENSION_BYTES)
            count += 1
            self.requests += 1
            expect_reports(self.parser, self.writer, self.requests)
        del batch[count * cython.sizeof(Request) :]
        return batch, bytes(extensions[: count * EXTENSION_BYTES])

    def add_reports(self, records: bytes) -> None:
        """Reports of the account, which may have other clients."""
        reports = cython.cast("Report*", address_of(records))
        for index in range(len(records) // cython.sizeof(Report)):
            report: Report = cython.address(reports[index])
            if report.kind == ReportKind.EXTENSION:
                self.writer.add(report)
                continue
            ours = report.sender == self.sender
            if not ours and (report.status == Status.REJECTED or report.order_id not in self.live):
                continue
            if report.status == Status.OPEN:
                self.live.add(report.order_id)
            elif report.status != Status.REJECTED:
                self.live.discard(report.order_id)
            self.writer.add(report)
            if ours:
                self.writer.answered(report)

    @property
    def open_orders(self) -> int:
        return len(self.live)


def expect_reports(parser: OrderParser, writer: ReportWriter, number: int) -> int:
    writer.expect(number, parser.scanner.line)
    if parser.unread:
        with cython.gil:
            writer.remember(number, parser.unread_cells())
    return 0


def count_rows(parser: OrderParser) -> int:
    """Read to the end, which raises whatever makes the file unusable."""
    request = cython.declare(Request)
    rows = 0
    with cython.nogil:
        while parser.read(cython.address(request)):
            rows += 1
    return rows


def survey(parser: OrderParser) -> dict[str, tuple[list[int], list[int]]]:
    """For each symbol, how many of its prices and how many of its quantities each number of decimals can hold."""
    symbols = Names(MAX_SYMBOLS + 1)  # and the empty one, of amends that name none
    symbols.add(b"")
    slab = Slab((MAX_SYMBOLS + 2) * 2 * STEPS * cython.sizeof(STEPS))
    fits = cython.cast("int64_t*", slab.start)
    request = cython.declare(Request)
    with cython.nogil:
        while parser.read(cython.address(request)):
            if request.extended and parser.extension.long_symbol[0]:
                symbol = symbols.enter(parser.extension.long_symbol, LONG_SYMBOL_BYTES)
            else:
                symbol = symbols.enter(request.symbol, SYMBOL_BYTES)
            if not symbol:
                with cython.gil:
                    cause = f"there are more symbols than the limit of {symbols.capacity - 1:,}"
                    raise parser.table.source.error(cause, parser.scanner.line)
            tally = fits + symbol * 2 * STEPS
            count_fits(tally, request.price, request.price_places, MAX_TICKS)
            count_fits(tally, request.stop_price, request.stop_price_places, MAX_TICKS)
            if request.extended and not parser.extension.trail_is_percent:
                count_fits(tally, parser.extension.trail, parser.extension.trail_places, MAX_TICKS)
            count_fits(tally + STEPS, request.quantity, request.quantity_places, MAX_LOTS)
            count_fits(tally + STEPS, request.display_quantity, request.display_quantity_places, MAX_LOTS)
    counts = memoryview(slab.mapping).cast("q")[: (symbols.count + 1) * 2 * STEPS].tolist()
    tallies = [counts[at : at + STEPS] for at in range(0, len(counts), STEPS)]
    return {symbols.name(each): (tallies[2 * each], tallies[2 * each + 1]) for each in range(1, symbols.count + 1)}


def count_fits(tally: cython.Address, digits: int, places: int, most_steps: int) -> None:
    """Count a number for each step that it is a whole multiple of, and not too large a one."""
    if digits <= 0 or places > MAX_PLACES:
        return
    while places and digits % 10 == 0:
        digits, places = digits // 10, places - 1
    while places <= MAX_PLACES and digits <= most_steps:
        tally[places] += 1
        digits, places = digits * 10, places + 1

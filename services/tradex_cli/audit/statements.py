"""The accounts' statements: a row for each change to a balance, in the order in which they happened."""

import contextlib
import ctypes
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from decimal import Decimal

from tradex_core.desk.layout import AccountState, Balance, Totals
from tradex_core.errors import InputError, TradexError
from tradex_core.files.cells import text_cell
from tradex_core.files.output import Sink
from tradex_core.instruments import assets_of, extend_listing, price_of, quantity_of, symbol_of
from tradex_core.journal.layout import Stream
from tradex_core.journal.scan import Scan, Stretch
from tradex_core.journal.snapshots import Snapshot, Snapshots
from tradex_core.money import EXACT, digits_of, to_decimal
from tradex_core.records import (
    EXTENSION_BYTES,
    INT64_MAX,
    AccountCommand,
    Command,
    CommandKind,
    ListCommand,
    Listing,
    ListingExtension,
    PositionCommand,
    Report,
    ReportKind,
    RulesCommand,
    TransferCommand,
)
from tradex_core.tables import read_table
from tradex_core.times import format_time
from tradex_core.trading.orders import ExecutionReport

HEADER = "Time,Account,Type,Asset,Amount,Balance,Instrument,Price,TradeID,OrderID,ClientOrderID,Reference"
RECORD_BYTES = ctypes.sizeof(Command)  # and of a report
COMMANDS = (
    *(CommandKind.SET_ACCOUNT, CommandKind.LIST, CommandKind.CHANGE_TERMS, CommandKind.EXTENSION),
    *(CommandKind.TRANSFER, CommandKind.SET_POSITION, CommandKind.SET_RULES),
)
KIND_OFFSET = Report.kind.offset  # type: ignore[attr-defined]
NO_DETAILS = ",,,,,"


def export_statements(scan: Scan, snapshots: Snapshots, sink: Sink, only: str | None) -> int:
    """Returns how many rows it wrote."""
    writer = StatementWriter(sink, only)
    if removed := scan.start[Stream.COMMANDS]:
        writer.resume(oldest_snapshot(snapshots, removed))
    try:
        for stretch in scan.stretches([Stream.COMMANDS, Stream.REPORTS]):
            writer.write(stretch)
        writer.finish()
    except (KeyError, UnicodeError):
        raise TradexError(
            "the journal names an account or an asset that is not valid. `tradex verify` checks it"
        ) from None
    if only is not None and only not in writer.names.values():
        raise InputError(f"there is no account {only[:40]!r}")
    return writer.rows


def pick(records: bytes, kind_offset: int, kinds: Iterable[int]) -> Iterator[tuple[int, bytes]]:
    """The commands or reports of some kinds, with their indexes. The others cost no Python."""
    for found in re.finditer(b"[%b]" % re.escape(bytes(kinds)), records[kind_offset::RECORD_BYTES]):
        yield found.start(), records[found.start() * RECORD_BYTES : found.end() * RECORD_BYTES]


def oldest_snapshot(snapshots: Snapshots, earliest: int) -> Snapshot:
    for command in snapshots.commands():
        with contextlib.suppress(ValueError, OSError):
            if command >= earliest:
                return snapshots.read(command)
    raise TradexError(f"the journal's start is gone, and the OMS has no snapshot from command {earliest:,} on")


class StatementWriter:
    """It passes over the commands up to `start`, and what they caused."""

    def __init__(self, sink: Sink, only: str | None) -> None:
        self.sink = sink
        self.only = only
        self.lines = [HEADER]
        self.rows = self.start = 0
        self.names: dict[int, str] = {}
        self.listings: dict[int, Listing] = {}
        self.waiting: deque[tuple[int, bytes]] = deque()  # commands, which come ahead of earlier ones' reports
        self.extension = self.report_extension = bytes(EXTENSION_BYTES)
        self.balances: dict[tuple[int, str], Decimal] = defaultdict(Decimal)
        # Under the rules of version 1 there was no money, and these two give the opening balances.
        self.has_money = False
        self.last_prices: dict[int, Decimal] = {}
        self.positions: dict[tuple[int, int], int] = {}

    def resume(self, snapshot: Snapshot) -> None:
        self.start = snapshot.position(Stream.COMMANDS)
        self.has_money = any(totals.rules_version >= 2 for totals in read_table(snapshot.state, "totals", Totals))
        for index, account in enumerate(read_table(snapshot.state, "accounts", AccountState), 1):
            self.names[index] = account.terms.name.decode(errors="replace")
        extensions = read_table(snapshot.state, "listing_extensions", ListingExtension)
        for symbol, listing in enumerate(
            map(extend_listing, read_table(snapshot.state, "listings", Listing), extensions)
        ):
            self.note_listing(symbol, listing)
        for balance in read_table(snapshot.state, "balances", Balance):
            if balance.account > 0:
                amount = to_decimal(digits_of(balance.total))
                self.add_row("", balance.account, "opening", balance.asset.decode(), amount, NO_DETAILS)

    def write(self, stretch: Stretch) -> None:
        first = stretch.positions[Stream.COMMANDS] + 1
        self.waiting.extend((first + at, record) for at, record in pick(stretch.records[Stream.COMMANDS], 0, COMMANDS))
        reports = stretch.records[Stream.REPORTS]
        for _, record in pick(reports, KIND_OFFSET, (ReportKind.FILL, ReportKind.EXTENSION)):
            report = Report.from_buffer_copy(record)
            self.catch_up(report.command_seq)
            if report.kind == ReportKind.FILL:
                self.add_fill(report, self.report_extension if report.extended else b"")
            else:
                self.report_extension = record[-EXTENSION_BYTES:]
        if reports:
            self.catch_up(Report.from_buffer_copy(reports[-RECORD_BYTES:]).command_seq)
        self.flush()

    def finish(self) -> None:
        self.catch_up(INT64_MAX)
        self.flush()

    def catch_up(self, position: int) -> None:
        while self.waiting and self.waiting[0][0] <= position:
            self.add_command(*self.waiting.popleft())

    def note_listing(self, symbol: int, listing: Listing) -> None:
        self.listings[symbol] = listing
        self.last_prices[symbol] = price_of(listing, listing.last_price)

    def add_command(self, position: int, record: bytes) -> None:
        command = Command.from_buffer_copy(record)
        if position <= self.start:
            return
        if command.kind == CommandKind.EXTENSION:
            self.extension = record[-EXTENSION_BYTES:]
        elif command.kind == CommandKind.SET_ACCOUNT:
            self.names[command.account] = AccountCommand.from_buffer_copy(record).terms.name.decode(errors="replace")
        elif command.kind == CommandKind.TRANSFER:
            transfer = TransferCommand.from_buffer_copy(record).transfer
            amount = to_decimal(digits_of(transfer.amount))
            kind = "deposit" if amount > 0 else "withdrawal"
            details = NO_DETAILS + text_cell(transfer.reference.decode(errors="replace"))
            self.add_row(format_time(command.time_ns), transfer.account, kind, transfer.asset.decode(), amount, details)
        elif command.kind == CommandKind.SET_POSITION:
            self.positions[command.account, command.symbol] = PositionCommand.from_buffer_copy(record).lots
        elif command.kind == CommandKind.SET_RULES:
            if not self.has_money and RulesCommand.from_buffer_copy(record).version >= 2:
                self.begin_money(format_time(command.time_ns))
        else:
            listed = ListCommand.from_buffer_copy(record)
            extension = self.extension if listed.extended else bytes(EXTENSION_BYTES)
            self.note_listing(command.symbol, extend_listing(listed.listing, extension))

    def begin_money(self, time: str) -> None:
        self.has_money = True
        for (account, symbol), lots in self.positions.items():
            listing, price = self.listings[symbol], self.last_prices[symbol]
            details = f"{text_cell(symbol_of(listing))},{price:f},,,,"
            self.add_trade(time, account, "opening", listing, quantity_of(listing, lots), price, details)

    def add_fill(self, report: Report, extension: bytes) -> None:
        if report.command_seq <= self.start:
            return
        fill = ExecutionReport(report, extension)
        price = self.last_prices[report.symbol_index] = fill.last_price or Decimal(0)
        if not self.has_money or self.only not in (None, self.names[report.account]):
            return
        listing, time = self.listings[report.symbol_index], format_time(report.time_ns)
        details = (
            f"{text_cell(fill.symbol)},{price:f},{fill.trade_id},{fill.order_id},{text_cell(fill.client_order_id)},"
        )
        quantity = fill.last_quantity if fill.side == "buy" else EXACT.minus(fill.last_quantity)
        self.add_trade(time, report.account, str(fill.side), listing, quantity, price, details)
        self.add_row(time, report.account, "fee", assets_of(listing)[1], EXACT.minus(fill.fee), details)

    def add_trade(
        self, time: str, account: int, kind: str, listing: Listing, quantity: Decimal, price: Decimal, details: str
    ) -> None:
        base, quote = assets_of(listing)
        self.add_row(time, account, kind, base, quantity, details)
        self.add_row(time, account, kind, quote, EXACT.minus(EXACT.multiply(quantity, price)), details)

    def add_row(self, time: str, account: int, kind: str, asset: str, amount: Decimal, details: str) -> None:
        if not amount or self.only not in (None, self.names[account]):
            return
        balance = self.balances[account, asset] = EXACT.add(self.balances[account, asset], amount)
        numbers = f"{EXACT.normalize(amount):f},{EXACT.normalize(balance):f}"
        self.lines.append(f"{time},{text_cell(self.names[account])},{kind},{text_cell(asset)},{numbers},{details}")
        self.rows += 1

    def flush(self) -> None:
        self.sink.write("".join(f"{line}\n" for line in self.lines).encode())
        self.lines.clear()

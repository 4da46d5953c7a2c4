"""Writes the audit trail: a row for each request and operator action, followed by a row for each of its reports."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    MAX_PLACES,
    NOT_GIVEN,
    Command,
    CommandKind,
    Extension,
    Report,
    ReportFlag,
    ReportKind,
    Request,
    RequestKind,
    holds_request,
    is_mass_cancel,
)

from tradex_cli.audit import labels
from tradex_cli.audit.actions import Actions, cause_of, order_details
from tradex_core.files.cells import text_cell
from tradex_core.files.output import Sink
from tradex_core.files.printer import Printer

if not cython.compiled:
    from tradex_core.desk.reporter import is_clients
    from tradex_core.files.printer import put_digits

HEADER = (
    "Command,Time,Account,Record,Event,OrderID,ClientOrderID,Instrument,Side,Quantity,Price,StopPrice,DisplayQuantity,"
    "TimeInForce,Options,SelfTrade,Status,Filled,LastQuantity,LastPrice,TradeID,Reason,Report,Sender,Number,Details"
)
ACTIONS, KINDS, SIDES, TIMES_IN_FORCE = labels.ACTIONS, labels.KINDS, labels.SIDES, labels.TIMES_IN_FORCE
STATUSES, REASONS, OPTIONS, SELF_TRADE_MODES = labels.STATUSES, labels.REASONS, labels.OPTIONS, labels.SELF_TRADE_MODES


class TrailWriter:
    """`position` is the last command before those that it is given."""

    def __init__(self, sink: Sink, actions: Actions, position: int) -> None:
        self.printer = Printer(sink, HEADER)
        self.actions = actions
        self.position = position
        self.accounts = {index: f"{text_cell(name)},".encode() for index, name in actions.accounts.items()}
        self.commands, self.next = b"", 0  # those from index `next` wait for the reports of the ones before them
        self.cancelling: dict[int, tuple[int, int, int]] = {}  # the request of each account's unfinished mass cancel
        self.rows = 0
        self.request_fields: Extension  # the latest of each stream, which belongs to the record after it
        self.report_fields: Extension

    def write(self, commands: bytes, reports: bytes) -> None:
        """The next whole records of each stream. No report may come before its command."""
        self.commands = self.commands[self.next * cython.sizeof(Command) :] + commands
        self.next = 0
        records = cython.cast("Report*", cython.cast("char*", reports))
        for index in range(len(reports) // cython.sizeof(Report)):
            self.catch_up(records[index].command_seq)
            if records[index].kind == ReportKind.EXTENSION:
                self.report_fields = cython.cast("ReportExtension*", cython.address(records[index])).fields
            elif not records[index].flags & ReportFlag.PRIVATE and records[index].kind != ReportKind.DONE:
                self.add_report(cython.address(records[index]))

    def finish(self) -> None:
        self.catch_up(self.position + len(self.commands))
        self.printer.flush()

    def catch_up(self, position: int) -> int:
        records = cython.cast("Command*", cython.cast("char*", self.commands))
        while self.position < position and self.next < len(self.commands) // cython.sizeof(Command):
            command: Command = cython.address(records[self.next])
            self.position = self.position + 1
            self.next = self.next + 1
            if not holds_request(command.kind):
                self.add_action(command)
            elif not self.note_mass_cancel(command):
                self.add_request(command)
        return 0

    def note_mass_cancel(self, command: Command) -> bool:
        """Says whether an earlier command came of the same request, which gets one row. Others may come between."""
        request = cython.address(command.request)
        if not is_mass_cancel(request.kind):
            return False
        origin = (request.account, request.sequence, request.received_ns)
        key = request.account if request.sequence else -1  # the operator's may come within the account's own
        goes_on = self.cancelling.pop(key, None) == origin
        if command.partial:
            self.cancelling[key] = origin
        return goes_on

    def add_action(self, command: Command) -> int:
        if command.kind == CommandKind.EXTENSION:
            self.request_fields = cython.cast("ExtensionCommand*", command).fields
        if command.kind == CommandKind.CHECKPOINT or command.kind == CommandKind.EXTENSION:
            return 0
        record = cython.cast("char*", command)[: cython.sizeof(Command)]
        extension = cython.cast("char*", cython.address(self.request_fields))[:EXTENSION_BYTES]
        account, action, symbol, details = self.actions.read(record, extension)
        if account in self.actions.accounts:
            self.accounts[account] = f"{text_cell(self.actions.accounts[account])},".encode()
        self.begin(self.position, command.time_ns, account)
        self.word(f"{cause_of(record)},{action},,,".encode())
        self.printer.any_text(symbol)
        self.word(b"," * 17)
        self.printer.any_text(details)
        return self.printer.end_row()

    def add_request(self, command: Command) -> int:
        request: Request = cython.address(command.request)
        self.begin(self.position, command.time_ns, request.account)
        self.word(ACTIONS[request.kind])
        if request.kind == RequestKind.LOGIN:  # its client order ID is a key's hash
            self.word(b"," * 16 + REASONS[command.reason] + b",,,,")
            return self.printer.end_row()
        is_named = not command.partial and command.order_id != 0
        self.count(command.order_id if is_named else request.order_id)
        self.printer.text(request.client_order_id, CLIENT_ORDER_ID_BYTES)
        fields = cython.address(self.request_fields) if request.extended else cython.NULL
        self.printer.symbol(request.symbol, cython.address(fields.long_symbol[0]) if fields else cython.NULL)
        self.word(SIDES[request.side])
        if is_clients(command):
            self.decimal(request.quantity, request.quantity_places, 0)
            self.decimal(request.price, request.price_places, 2)
            self.decimal(request.stop_price, request.stop_price_places, 2)
            self.decimal(request.display_quantity, request.display_quantity_places, 0)
        else:
            self.word(b",,,,")
        self.word(TIMES_IN_FORCE[request.time_in_force])
        self.word(OPTIONS[request.options])
        self.word(SELF_TRADE_MODES[request.self_trade])
        self.word(b",,,,,,,")
        self.origin(request.sender, request.number)
        self.terms(fields)
        return self.printer.end_row()

    def add_report(self, report: Report) -> int:
        is_echo = report.kind == ReportKind.REJECTED
        lots, ticks = report.quantity_places, report.price_places
        self.begin(report.command_seq, report.time_ns, report.account)
        self.word(KINDS[report.kind])
        self.count(report.order_id)
        self.printer.text(report.client_order_id, CLIENT_ORDER_ID_BYTES)
        fields = cython.address(self.report_fields) if report.extended else cython.NULL
        self.printer.symbol(report.symbol, cython.address(fields.long_symbol[0]) if fields else cython.NULL)
        self.word(SIDES[report.side])
        self.decimal(report.quantity, lots, 0)
        self.decimal(report.price, ticks if report.price or is_echo else NOT_GIVEN, 2)
        self.decimal(report.stop_price, ticks if report.stop_price else NOT_GIVEN, 2)
        self.decimal(report.display_quantity, lots if report.display_quantity else NOT_GIVEN, 0)
        self.word(TIMES_IN_FORCE[report.time_in_force])
        self.word(OPTIONS[report.options])
        self.word(b",")
        self.word(STATUSES[report.status])
        self.decimal(report.filled, NOT_GIVEN if is_echo else lots, 0)
        self.decimal(report.last_quantity, lots if report.last_quantity else NOT_GIVEN, 0)
        self.decimal(report.last_price, ticks if report.last_price else NOT_GIVEN, 2)
        self.count(report.trade_id)
        self.word(REASONS[report.reason])
        self.count(report.seq)
        self.origin(report.sender, report.number)
        if report.kind == ReportKind.FILL:
            self.word(b"aggressor," if report.flags & ReportFlag.AGGRESSOR else b",")
        else:
            self.terms(fields)
        return self.printer.end_row()

    def terms(self, fields: Extension) -> int:
        """An order's Details. `fields` may be NULL."""
        if fields:
            return self.printer.any_text(order_details(cython.cast("char*", fields)[:EXTENSION_BYTES]))
        self.word(b",")
        return 0

    def begin(self, position: int, time_ns: int, account: int) -> int:
        self.rows += 1
        self.count(position)
        self.printer.time(time_ns)
        self.printer.at += 6  # the printer's times stop at the millisecond
        put_digits(self.printer.at - 1, max(time_ns, 0), 6)
        (self.printer.at - 1)[0] = ord(",")
        self.word(self.accounts.get(account) or (b"%d," % account if account else b","))
        return 0

    def word(self, word: bytes) -> None:
        self.printer.word(word, len(word))

    def count(self, value: int) -> None:
        self.decimal(value, 0 if value else NOT_GIVEN, 0)

    def decimal(self, digits: int, places: int, least_places: int) -> None:
        if places <= MAX_PLACES:
            self.printer.number(digits, places, least_places)
        else:
            self.word(b"," if places == NOT_GIVEN else b"invalid,")

    def origin(self, sender: int, number: int) -> None:
        """A spreadsheet would round a sender in decimal."""
        if sender:
            digits = b"0123456789abcdef"
            self.word(b"0x")
            for index in range(16):
                self.printer.at[index] = digits[sender >> 60 - 4 * index & 15]
            self.printer.at += 16
        self.word(b",")
        if number >> 63:
            self.word(b"%d," % number)
        else:
            self.count(number)

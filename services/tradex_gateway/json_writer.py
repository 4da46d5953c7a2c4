"""Writes reports as the JSON of the order door: one to a message, or many in an array."""

from __future__ import annotations

from collections.abc import Mapping

import cython
import msgspec
from cython.cimports.libc.string import memcpy, strlen
from cython.cimports.tradex_core.linux import strnlen
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    LONG_SYMBOL_BYTES,
    MAX_PLACES,
    SYMBOL_BYTES,
    Extension,
    Report,
    ReportFlag,
    ReportKind,
    Status,
)
from cython.cimports.tradex_gateway.layout import MAX_BATCH

from tradex_core.memory import Slab
from tradex_core.reasons import REASON_TEXT
from tradex_core.trading.terms import KIND_NAMES, REQUEST_NAMES, SIDE_NAMES, STATUS_NAMES, TIF_NAMES

if not cython.compiled:
    from tradex_core.files.printer import count_digits, put_digits
    from tradex_core.money import write_average_price, write_fee
    from tradex_core.trading.orders import copy_report, may_have_hint

JSON_REPORT_BYTES = 2048  # more than any report takes, with every byte of its texts escaped


def as_json(names: Mapping[int, str]) -> list[bytes]:
    """By code. One that has no name is null."""
    return [msgspec.json.encode(names.get(code)) for code in range(256)]


KINDS = as_json(KIND_NAMES)
STATUSES = as_json(STATUS_NAMES)
SIDES = as_json(SIDE_NAMES)
TIFS = as_json(TIF_NAMES)
REQUESTS = as_json(REQUEST_NAMES)
REASONS = as_json({code: REASON_TEXT.get(code, f"Reason {code}") for code in range(256)})


class ReportWriter:
    """One serves every client of a thread."""

    def __init__(self) -> None:
        self.slab = Slab(MAX_BATCH * JSON_REPORT_BYTES)
        self.at = self.slab.start
        self.fields: Extension  # of the report that is being written, or NULL

    def write(self, records: bytes, sender: int, in_arrays: bool) -> list[bytes]:
        """The messages for these Report records. `number` and `last` speak only of this sender's requests."""
        reports = cython.cast("Report*", cython.cast("char*", records))
        count = len(records) // cython.sizeof(Report)
        messages = []
        self.at = self.slab.start
        self.fields = cython.NULL
        held = 0  # in the array that is being written
        for index in range(count):
            if reports[index].kind == ReportKind.EXTENSION:
                self.fields = cython.address(cython.cast("ReportExtension*", cython.address(reports[index])).fields)
                continue
            if in_arrays:
                self.text(b"," if held else b"[")
            self.report(cython.address(reports[index]), sender)
            self.fields = cython.NULL
            held += 1
            if not in_arrays:
                messages.append(self.take_message())
            elif index + 1 == count or held == MAX_BATCH:
                held = 0
                self.text(b"]")
                messages.append(self.take_message())
        return messages

    def take_message(self) -> bytes:
        message: bytes = self.slab.start[: self.at - self.slab.start]
        self.at = self.slab.start
        return message

    def report(self, report: Report, sender: int) -> int:
        self.integer(b'{"type":"report","seq":', report.seq)
        if report.kind == ReportKind.DONE:
            self.done(report)
        else:
            self.order(report)
            self.outcome(report)
            if report.filled:
                self.figures(report)
            if self.fields != cython.NULL or may_have_hint(report):
                self.occasional(report)
        is_own = report.sender == sender
        if is_own and report.number:
            self.text(b',"number":')
            self.digits(report.number, 0)
        else:
            self.text(b',"number":null')
        self.flag(b',"last":', is_own and report.flags & ReportFlag.LAST != 0)
        self.text(b"}")
        return 0

    def done(self, report: Report) -> int:
        self.integer(b',"kind":"done","status":"done","time_ns":', report.time_ns)
        size = strnlen(report.client_order_id, CLIENT_ORDER_ID_BYTES)
        self.string(b',"client_order_id":', report.client_order_id, size)
        self.word(b',"request":', REQUESTS[report.request_kind])
        return 0

    def order(self, report: Report) -> int:
        self.word(b',"kind":', KINDS[report.kind])
        self.word(b',"status":', STATUSES[report.status])
        self.integer(b',"order_id":', report.order_id)
        self.string(b',"client_order_id":', report.client_order_id, CLIENT_ORDER_ID_BYTES)
        if self.fields != cython.NULL and self.fields.long_symbol[0]:
            self.string(b',"symbol":', self.fields.long_symbol, LONG_SYMBOL_BYTES)
        else:
            self.string(b',"symbol":', report.symbol, SYMBOL_BYTES)
        self.word(b',"side":', SIDES[report.side])
        self.quantity(b',"quantity":', report.quantity, report.quantity_places)
        self.optional(b',"price":', report.price, report.price_places)
        self.optional(b',"stop_price":', report.stop_price, report.price_places)
        self.optional(b',"display_quantity":', report.display_quantity, report.quantity_places)
        self.word(b',"tif":', TIFS[report.time_in_force])
        return 0

    def outcome(self, report: Report) -> int:
        remaining = report.quantity - report.filled if report.status == Status.OPEN else 0
        self.quantity(b',"filled":', report.filled, report.quantity_places)
        self.quantity(b',"remaining":', remaining, report.quantity_places)
        self.quantity(b',"last_quantity":', report.last_quantity, report.quantity_places)
        self.optional(b',"last_price":', report.last_price, report.price_places)
        if report.trade_id:
            self.integer(b',"trade_id":', report.trade_id)
        else:
            self.text(b',"trade_id":null')
        self.flag(b',"aggressor":', report.flags & ReportFlag.AGGRESSOR != 0)
        self.word(b',"reason":', REASONS[report.reason])
        self.word(b',"request":', REQUESTS[report.request_kind])
        self.integer(b',"time_ns":', report.time_ns)
        return 0

    def figures(self, report: Report) -> None:
        self.text(b',"average_price":"')
        self.at += write_average_price(self.at, report, self.fields)
        if report.kind == ReportKind.FILL:
            self.text(b'","fee":"')
            self.at += write_fee(self.at, report, self.fields)
        self.text(b'"')

    def occasional(self, report: Report) -> int:
        """The fields that a report has only where they have a value."""
        if self.fields != cython.NULL and self.fields.expire_time > 0:
            self.integer(b',"expire_time":', self.fields.expire_time)
        if self.fields != cython.NULL and self.fields.trail and self.fields.trail_places <= MAX_PLACES:
            self.text(b',"trail":"')
            self.signed_digits(self.fields.trail, self.fields.trail_places)
            self.copy(b"%", self.fields.trail_is_percent != 0)
            self.text(b'"')
        if may_have_hint(report):
            extension = cython.cast("char*", self.fields)[:EXTENSION_BYTES] if self.fields else None
            if hint := copy_report(report, extension).hint:
                self.word(b',"hint":', msgspec.json.encode(hint))
        return 0

    def string(self, key: cython.Address, field: cython.Address, size: int) -> int:
        """Any text but printable ASCII is left to msgspec."""
        while size and not field[size - 1]:
            size -= 1
        for index in range(size):
            if not ord(" ") <= field[index] <= ord("~") or field[index] == ord('"') or field[index] == ord("\\"):
                self.word(key, msgspec.json.encode(field[:size].decode("utf-8", "replace")))
                return 0
        self.text(key)
        self.text(b'"')
        self.copy(field, size)
        self.text(b'"')
        return 0

    def word(self, key: cython.Address, word: bytes) -> int:
        self.text(key)
        self.copy(word, len(word))
        return 0

    def quantity(self, key: cython.Address, digits: int, places: int) -> None:
        """A rejection may echo something that is no number."""
        self.text(key)
        if places > MAX_PLACES:
            self.text(b'"0"')
        else:
            self.decimal(digits, places)

    def optional(self, key: cython.Address, digits: int, places: int) -> None:
        self.text(key)
        if places > MAX_PLACES or not digits:
            self.text(b"null")
        else:
            self.decimal(digits, places)

    def decimal(self, digits: int, places: int) -> None:
        self.text(b'"')
        self.signed_digits(digits, places)
        self.text(b'"')

    def integer(self, key: cython.Address, value: int) -> None:
        self.text(key)
        self.signed_digits(value, 0)

    def flag(self, key: cython.Address, is_set: bool) -> None:
        self.text(key)
        if is_set:
            self.text(b"true")
        else:
            self.text(b"false")

    def signed_digits(self, value: int, places: int) -> None:
        magnitude = cython.cast("uint64_t", value)
        if value < 0:
            self.text(b"-")
            magnitude = ~magnitude + 1
        self.digits(magnitude, places)

    def digits(self, value: int, places: int) -> None:
        width = max(count_digits(value) - places, 1)
        if places:
            value = put_digits(self.at + width + 1 + places, value, places)
            self.at[width] = ord(".")
        put_digits(self.at + width, value, width)
        self.at += width + places + (places > 0)

    def text(self, text: cython.Address) -> None:
        self.copy(text, strlen(text))

    def copy(self, source: cython.Address, size: int) -> None:
        memcpy(self.at, source, size)
        self.at += size

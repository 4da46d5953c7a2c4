"""Orders and execution reports as Python sees them. Each keeps a Report record and converts a field when asked."""

from __future__ import annotations

from decimal import Decimal
from typing import TYPE_CHECKING, Any

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    LONG_SYMBOL_BYTES,
    MAX_PLACES,
    SYMBOL_BYTES,
    Extension,
    Report,
    ReportExtension,
    ReportFlag,
    ReportKind,
    Status,
    TimeInForce,
)

from tradex_core import records
from tradex_core.decimals import join_decimal
from tradex_core.reasons import REASON_TEXT
from tradex_core.trading.hints import hint_for
from tradex_core.trading.terms import (
    KIND_NAMES,
    REQUEST_NAMES,
    SIDE_NAMES,
    STATUS_NAMES,
    TIF_NAMES,
    KindName,
    SideName,
    StatusName,
)
from tradex_core.wire.extended import extension_of, trail_in

if not cython.compiled:
    from tradex_core.money import average_price_in, fee_in

ORDER_FIELDS = ("id", "client_order_id", "symbol", "side", "quantity", "price", "status", "filled", "reason", "hint")
REPORT_FIELDS = (
    *("seq", "kind", "status", "order_id", "client_order_id", "symbol", "side", "quantity", "price", "stop_price"),
    *("display_quantity", "tif", "filled", "remaining", "last_quantity", "last_price", "trade_id", "aggressor"),
    *("reason", "request", "time_ns"),
)
OCCASIONAL_FIELDS = ("expire_time", "trail", "hint")  # in JSON only where they have a value
NO_FIELDS = bytes(EXTENSION_BYTES)
BRIEF_REPORT_FIELDS = ("kind", "order_id", *ORDER_FIELDS[1:], "last_quantity", "last_price")


class OrderState:
    """What an order and a report both say. A rejection echoes the request, as far as that can be read."""

    _record: Report
    _extension: bytes | None

    def _fields(self) -> Extension:
        extension = NO_FIELDS if self._extension is None else self._extension
        fields: Extension = cython.cast("Extension*", cython.cast("char*", extension))
        return fields

    @property
    def client_order_id(self) -> str:
        return text_of(self._record.client_order_id, CLIENT_ORDER_ID_BYTES)

    @property
    def symbol(self) -> str:
        if self._fields().long_symbol[0]:
            return text_of(self._fields().long_symbol, LONG_SYMBOL_BYTES)
        return text_of(self._record.symbol, SYMBOL_BYTES)

    @property
    def side(self) -> SideName | None:
        """None only in a rejection, such as that of a cancel of an unknown order."""
        return SIDE_NAMES.get(self._record.side)

    @property
    def status(self) -> StatusName:
        return STATUS_NAMES[self._record.status]

    @property
    def reason(self) -> str:
        """Why it was rejected or cancelled. Otherwise empty."""
        return REASON_TEXT.get(self._record.reason, f"Reason {self._record.reason}")

    @property
    def hint(self) -> str:
        """What was wrong with a rejected order's expiry, trail or time in force. Otherwise empty."""
        if not may_have_hint(cython.address(self._record)):
            return ""
        record = cython.cast("char*", cython.address(self._record))[: cython.sizeof(Report)]
        fields = records.Extension.from_buffer_copy(self._extension or NO_FIELDS)
        return hint_for(records.Report.from_buffer_copy(record), fields)

    @property
    def quantity(self) -> Decimal:
        """The total, fills included."""
        return quantity_of(cython.address(self._record), self._record.quantity)

    @property
    def filled(self) -> Decimal:
        return quantity_of(cython.address(self._record), self._record.filled)

    @property
    def remaining(self) -> Decimal:
        """What can still trade, which is 0 unless the order is open."""
        left = self._record.quantity - self._record.filled if self._record.status == Status.OPEN else 0
        return quantity_of(cython.address(self._record), left)

    @property
    def price(self) -> Decimal | None:
        """None for a market order."""
        return price_of(cython.address(self._record), self._record.price)

    @property
    def average_price(self) -> Decimal | None:
        """Of its fills so far, to eight more places than a price has. None until it has one."""
        return average_price_in(cython.address(self._record), self._fields())

    @property
    def stop_price(self) -> Decimal | None:
        """None once a stop is triggered. A trailing stop's moves are not reported."""
        return price_of(cython.address(self._record), self._record.stop_price)

    @property
    def display_quantity(self) -> Decimal | None:
        return quantity_of(cython.address(self._record), self._record.display_quantity) or None

    @property
    def tif(self) -> str | None:
        return TIF_NAMES.get(self._record.time_in_force)

    @property
    def expire_time(self) -> int | None:
        """Of a gtd order, in nanoseconds since 1970."""
        return self._fields().expire_time if self._fields().expire_time > 0 else None

    @property
    def trail(self) -> Decimal | str | None:
        """Of a trailing stop: a price distance, or text such as `2%`."""
        return trail_in(records.Extension.from_buffer_copy(self._extension)) if self._extension else None

    def _describe(self, names: tuple[str, ...], wide: bool = True) -> dict[str, Any]:
        """These fields and the occasional ones, ready for JSON."""
        values = {name: getattr(self, name) for name in names}
        if self._record.filled:
            figures = {"average_price": self.average_price}
            if self._record.kind == ReportKind.FILL and "last_price" in names:
                figures["fee"] = fee_in(cython.address(self._record), self._fields())
            if wide or figures.get("fee") or figures["average_price"] != values.get("last_price"):
                values |= figures
        if self._extension or may_have_hint(cython.address(self._record)):
            values |= {name: value for name in OCCASIONAL_FIELDS if (value := getattr(self, name))}
        return {name: f"{value:f}" if isinstance(value, Decimal) else value for name, value in values.items()}

    @property
    def time_ns(self) -> int:
        """When the exchange last changed the order, in nanoseconds since 1970."""
        return self._record.time_ns


class Order(OrderState):
    """An order that keeps itself up to date: every later report of it changes this object."""

    if TYPE_CHECKING:
        _entry: cython.Address

    def __init__(self) -> None:
        raise TypeError("an Order comes from a trader's buy or sell")

    def __dealloc__(self) -> None:
        unlink(cython.address(self._entry))

    @property
    def id(self) -> int:
        return self._record.order_id

    def _fills(self) -> tuple[Decimal, Decimal, int] | None:
        """What has filled, its average price, and the places of a price, all as of one report."""
        report = copy_report(cython.address(self._record), self._extension)
        price = report.average_price
        return None if price is None else (report.filled, price, report._record.price_places)

    def __reduce__(self) -> tuple[Any, ...]:
        """An order that can still change is copied with its exchange, and follows the copy."""
        report = copy_report(cython.address(self._record), self._extension)
        if not self._entry.back:
            return restore_order, (report,)
        blotter: Any = cython.cast(object, self._entry.blotter)
        if blotter.exchange is None:
            raise TypeError("an open Order of a Client cannot be copied or pickled: keep its id, or its reports")
        return restore_order, (report, blotter.exchange())

    def __copy__(self) -> Order:
        if self._entry.back:
            raise TypeError(
                "an open Order cannot be copied by itself: use copy.deepcopy on it and its Exchange together"
            )
        return restore_order(copy_report(cython.address(self._record), self._extension))

    def __repr__(self) -> str:
        return describe(self, ORDER_FIELDS)


class ExecutionReport(OrderState):
    """One thing that happened to an order, with the order's state just after it. It never changes."""

    def __init__(self, record: bytes | records.Report, extension: bytes = b"") -> None:
        """An ExtendedReport brings its own extension."""
        copy = bytes(record)
        if extension := extension or extension_of(record):
            self._extension = extension.ljust(EXTENSION_BYTES, b"\0")
        if len(copy) != cython.sizeof(Report):
            raise ValueError(f"a report takes {cython.sizeof(Report)} bytes, not {len(copy)}")
        memcpy(cython.address(self._record), cython.cast("char*", copy), cython.sizeof(Report))

    @property
    def kind(self) -> KindName:
        return KIND_NAMES[self._record.kind]

    @property
    def seq(self) -> int:
        """Its place among the account's reports."""
        return self._record.seq

    @property
    def order_id(self) -> int:
        return self._record.order_id

    @property
    def last_quantity(self) -> Decimal:
        """What this fill traded, or this cancel removed."""
        return quantity_of(cython.address(self._record), self._record.last_quantity)

    @property
    def last_price(self) -> Decimal | None:
        """The price of this fill."""
        return price_of(cython.address(self._record), self._record.last_price)

    @property
    def fee(self) -> Decimal:
        """What this fill cost in the quote asset, or if negative its rebate. 0 in any other report."""
        return fee_in(cython.address(self._record), self._fields())

    @property
    def trade_id(self) -> int | None:
        return self._record.trade_id if self._record.trade_id else None

    @property
    def aggressor(self) -> bool:
        """Whether this fill took liquidity."""
        return self._record.flags & ReportFlag.AGGRESSOR != 0

    @property
    def request(self) -> str | None:
        """Which of the account's requests caused it: new, amend, cancel or cancel_all. None if something else did."""
        return REQUEST_NAMES.get(self._record.request_kind)

    def as_dict(self, *, wide: bool = False) -> dict[str, Any]:
        """Every field, ready for JSON: prices and quantities are decimal strings.

        Unless it is `wide`, a fill leaves out `fee` and `average_price` if they are just 0 and its own price.
        """
        return self._describe(REPORT_FIELDS, wide)

    def __reduce__(self) -> tuple[type[ExecutionReport], tuple[bytes, bytes]]:
        record = cython.cast("char*", cython.address(self._record))[: cython.sizeof(Report)]
        return ExecutionReport, (record, self._extension or b"")

    def __repr__(self) -> str:
        return describe(self, BRIEF_REPORT_FIELDS)


def restore_order(report: ExecutionReport, exchange: Any = None) -> Order:
    """The Order whose latest report this is. Pickles name this function."""
    order: Order = Order.__new__(Order) if exchange is None else exchange.follow(report)
    memcpy(cython.address(order._record), cython.address(report._record), cython.sizeof(Report))
    order._extension = report._extension
    return order


def unlink(entry: cython.Address) -> None:
    """Take an order out of its blotter, if it is in one."""
    if entry.back:
        entry.back[0] = entry.next
        if entry.next:
            entry.next.back = entry.back
        entry.back = cython.NULL


def copy_report(record: Report, extension: bytes | None) -> ExecutionReport:
    report = ExecutionReport.__new__(ExecutionReport)
    memcpy(cython.address(report._record), record, cython.sizeof(Report))
    report._extension = extension
    return report


def fields_of(extension: Report) -> bytes:
    """The Extension in a ReportExtension record."""
    record: ReportExtension = cython.cast("ReportExtension*", extension)
    fields: bytes = cython.cast("char*", cython.address(record.fields))[:EXTENSION_BYTES]
    return fields


def may_have_hint(record: Report) -> bool:
    return record.kind == ReportKind.REJECTED and (record.extended != 0 or record.time_in_force >= TimeInForce.GTD)


def quantity_of(record: Report, digits: int) -> Decimal:
    return join_decimal(digits, record.quantity_places) if record.quantity_places <= MAX_PLACES else Decimal(0)


def price_of(record: Report, digits: int) -> Decimal | None:
    return join_decimal(digits, record.price_places) if digits and record.price_places <= MAX_PLACES else None


def text_of(field: cython.Address, size: int) -> str:
    while size and not field[size - 1]:
        size -= 1
    text: str = field[:size].decode("utf-8", "replace")
    return text


def describe(state: OrderState, names: tuple[str, ...]) -> str:
    values = [(name, getattr(state, name)) for name in names]
    shown = [
        f"{name}={value:f}" if isinstance(value, Decimal) else f"{name}={value!r}" for name, value in values if value
    ]
    return f"{type(state).__name__}({', '.join(shown)})"

"""An order as FIX describes it, kept from the exchange's reports."""

from __future__ import annotations

from decimal import Decimal

import cython
from cython.cimports.tradex_core.native import multiply_overflows
from cython.cimports.tradex_core.records import (
    AVERAGE_PLACES,
    CLIENT_ORDER_ID_BYTES,
    LONG_SYMBOL_BYTES,
    SYMBOL_BYTES,
    Extension,
    Option,
    Reason,
    Report,
    ReportExtension,
    ReportKind,
    Status,
)
from cython.cimports.tradex_fix.layout import Instruction, MsgType, OrdStatus, OrdType, Row

from tradex_core.decimals import join_decimal
from tradex_core.money import EXACT
from tradex_core.reasons import REASON_TEXT
from tradex_fix.codec import Buffer, Scanner

if not cython.compiled:
    from tradex_core.money import average_price_in
    from tradex_fix.tickets import Ticket

TEN = 10  # a Python integer, whose powers cannot overflow
AVERAGE_LIMIT = 10**14  # an average gets digits until it has the 15 that FIX promises for a float
LIFETIMES = b"11034627"  # by the exchange's TimeInForce


@cython.final
@cython.no_gc
@cython.cclass
class FixOrder:
    """Its numbers are digits and places, as in a report. With no report `quantity` is 0, and `terms` has them."""

    def __init__(self, terms: Ticket, order_id: int = 0) -> None:
        self.terms = terms  # the NewOrderSingle, whose row is also the order's
        self.order_id = order_id
        self.name = terms.name  # its present ClOrdID
        self.account = terms.account
        self.quantity = self.filled = self.quantity_places = 0
        self.price = self.price_places = 0
        self.stop_price = self.stop_places = 0
        self.notional = 0
        self.notional_places = 0
        self.triggered = False
        self.ending = 0  # its last OrdStatus, once it has ended
        self.text = ""  # why it ended
        self.changed_ns = 0  # by the exchange's clock
        self.finished = 0  # counts the session's orders that have ended

        # Not stored.
        self.average = self.average_places = 0
        self.changes: list[Ticket] | None = None  # the replaces and the cancel that gave it a ClOrdID
        self.is_busy = False  # one of those is in flight
        self.file = 0
        self.is_unsaved = False

    def status(self) -> int:
        return self.ending or (OrdStatus.PARTIALLY_FILLED if self.filled else OrdStatus.NEW)

    def take_terms(self, report: Report) -> None:
        self.changed_ns = report.time_ns
        self.quantity, self.quantity_places = report.quantity, report.quantity_places
        self.price, self.price_places = report.price, report.price_places
        if report.stop_price:  # a client goes on stating that of a stop that has triggered
            self.stop_price, self.stop_places = report.stop_price, report.price_places

    def follow(self, report: Report) -> int:
        """Take the state that a report gives."""
        if report.kind == ReportKind.FILL:
            self.add_value(report)
        # Only an average that needed no rounding has so few digits.
        is_at_average = self.average == report.last_price < AVERAGE_LIMIT and self.average_places == report.price_places
        self.take_terms(report)
        self.filled = report.filled
        self.triggered |= report.kind == ReportKind.TRIGGERED
        if report.status == Status.FILLED:
            self.ending = OrdStatus.FILLED
        elif report.status != Status.OPEN:
            self.ending = ending_of(report)
            self.text = REASON_TEXT.get(report.reason, "")
        if report.kind == ReportKind.FILL and (report.filled == report.last_quantity or is_at_average):
            self.average, self.average_places = report.last_price, report.price_places
        elif report.kind == ReportKind.FILL:
            self.find_average()
        return 0

    def add_value(self, report: Report) -> int:
        places = report.quantity_places + report.price_places
        product = 0
        if multiply_overflows(report.last_quantity, report.last_price, cython.address(product)):
            value = cython.cast(object, report.last_quantity) * report.last_price
        else:
            value = product
        if self.filled and places != self.notional_places:
            most = max(places, self.notional_places)
            self.notional *= TEN ** (most - self.notional_places)
            value *= TEN ** (most - places)
            places = most
        self.notional += value
        self.notional_places = places
        return 0

    def find_average(self) -> None:
        self.average = self.average_places = 0
        if self.notional and self.filled:
            self.average_places = self.notional_places - self.quantity_places
            notional = self.notional
            while self.average_places < 0 or notional < self.filled:
                notional *= 10
                self.average_places += 1
            whole = max(notional // self.filled, 1)
            scale = 1
            while whole * scale < AVERAGE_LIMIT:
                scale *= 10
                self.average_places += 1
            self.average = (2 * notional * scale // self.filled + 1) // 2

    def write(self, rows: Buffer, session: int) -> int:
        began = rows.begin_row(Row.ORDER, session)
        rows.put_number(self.terms.row)
        rows.put_number(self.order_id)
        rows.put_number(self.finished)
        rows.put_number(self.changed_ns)
        rows.put_number(self.ending)
        rows.put_number(self.triggered)
        rows.put_number(self.quantity)
        rows.put_number(self.filled)
        rows.put_number(self.quantity_places)
        rows.put_number(self.price)
        rows.put_number(self.price_places)
        rows.put_number(self.stop_price)
        rows.put_number(self.stop_places)
        rows.put_number(self.notional_places)
        rows.put_text(str(self.notional) if self.filled else "0")
        rows.put_text(self.name)
        rows.put_text(self.account)
        rows.put_text(self.text)
        rows.end_row(began)
        return 0


def load_order(row: Scanner, terms: Ticket) -> FixOrder:
    """From a row whose first number has been read."""
    order = FixOrder(terms, row.number())
    order.finished = row.number()
    order.changed_ns = row.number()
    order.ending = row.number()
    order.triggered = row.number() != 0
    order.quantity = row.number()
    order.filled = row.number()
    order.quantity_places = row.number()
    order.price = row.number()
    order.price_places = row.number()
    order.stop_price = row.number()
    order.stop_places = row.number()
    order.notional_places = row.number()
    order.notional = int(row.text() or 0)
    order.name = row.text()
    order.account = row.text()
    order.text = row.text()
    order.find_average()
    return order


def ending_of(report: Report) -> int:
    if report.status == Status.REJECTED:
        return OrdStatus.REJECTED
    if report.reason == Reason.END_OF_DAY or report.reason == Reason.EXPIRED:
        return OrdStatus.EXPIRED
    return OrdStatus.CANCELED


def describe_order(report: Report, extension: ReportExtension) -> FixOrder:
    """An order that the session did not enter, before it follows the first report that is seen of it."""
    terms = Ticket(MsgType.NEW_ORDER)
    terms.symbol = read_text(report.symbol, SYMBOL_BYTES)
    terms.side = ord("0") + report.side if report.side == 1 or report.side == 2 else ord("7")
    terms.lifetime = LIFETIMES[report.time_in_force] if report.time_in_force < len(LIFETIMES) else 0
    terms.instructions = Instruction.POST_ONLY if report.options & Option.POST_ONLY else 0
    if report.stop_price:
        terms.order_type = OrdType.STOP_LIMIT if report.price else OrdType.STOP
    else:
        terms.order_type = OrdType.LIMIT if report.price else OrdType.MARKET
    if report.display_quantity:
        terms.max_floor = f"{join_decimal(report.display_quantity, report.quantity_places):f}"
    if report.extended:
        describe_extension(terms, extension)
    order = FixOrder(terms, max(report.order_id, 0))
    order.name = read_text(report.client_order_id, CLIENT_ORDER_ID_BYTES)
    order.filled = report.filled - (report.last_quantity if report.kind == ReportKind.FILL else 0)
    if order.filled > 0:
        value_earlier_fills(order, report, cython.address(extension.fields) if report.extended else cython.NULL)
    return order


def value_earlier_fills(order: FixOrder, report: Report, fields: Extension) -> int:
    """By the exchange's average price, which is rounded."""
    average = average_price_in(report, fields) or Decimal(0)
    order.notional = int(average.scaleb(report.price_places + AVERAGE_PLACES, EXACT)) * report.filled
    if report.kind == ReportKind.FILL:
        order.notional -= cython.cast(object, report.last_quantity) * report.last_price * TEN**AVERAGE_PLACES
    order.quantity_places = report.quantity_places
    order.notional_places = report.quantity_places + report.price_places + AVERAGE_PLACES
    order.find_average()
    return 0


def describe_extension(terms: Ticket, extension: ReportExtension) -> int:
    fields = cython.address(extension.fields)
    terms.symbol = read_text(fields.long_symbol, LONG_SYMBOL_BYTES) or terms.symbol
    terms.expire_time = fields.expire_time
    if fields.trail > 0:
        offset = join_decimal(fields.trail, fields.trail_places)
        terms.order_type = OrdType.PEGGED
        terms.instructions |= Instruction.TRAILING_STOP
        terms.peg_offset = f"{offset.scaleb(2) if fields.trail_is_percent else offset:f}"
        terms.peg_type = ord("1") if fields.trail_is_percent else ord("0")
    return 0


def read_text(field: cython.Address, size: int) -> str:
    """Another door's client may have put any bytes there."""
    length = 0
    while length < size and field[length]:
        length += 1
    text: str = field[:length].decode("utf-8", "replace")
    return text if text.isprintable() else "".join([each if each.isprintable() else "?" for each in text])


def read_order(reports: bytes, at: int, order: FixOrder | None = None) -> FixOrder:
    """Follow the record at this offset among Report records. With no `order`, describe a new one."""
    if at < 0 or at + cython.sizeof(Report) > len(reports):
        raise ValueError(f"there is no report at {at}")
    report: Report = cython.cast("Report*", cython.cast("char*", reports) + at)
    before = cython.cast("char*", reports) + (at - cython.sizeof(Report) if at else 0)
    if order is None:
        order = describe_order(report, cython.cast("ReportExtension*", before))
    if report.status == Status.REJECTED:  # it echoes what was asked, which may be no number
        order.ending = OrdStatus.REJECTED
        order.text = REASON_TEXT.get(report.reason, "")
    else:
        order.follow(report)
    return order

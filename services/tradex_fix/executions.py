"""ExecutionReports."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_core.records import AMOUNT_TEXT_BYTES, Report, ReportExtension, ReportFlag
from cython.cimports.tradex_fix.layout import ExecType, Instruction, MsgType, OrdStatus, OrdType, Tag, is_stop

from tradex_fix.codec import Fields, Writer, encode_fields

if not cython.compiled:
    from tradex_core.money import has_fee, write_fee
    from tradex_fix.orders import FixOrder
    from tradex_fix.outbound import Outbound
    from tradex_fix.tickets import Ticket

if TYPE_CHECKING:
    from tradex_fix.listings import Listings

OTHER_RESTATEMENT = 99
UNDISCLOSED_SIDE = ord("7")
ABSOLUTE = ord("3")  # CommType
EXEC_INSTS = "", "6", "a", "6 a"  # by the instructions that every version can echo


class Executions:
    """`describe` an order, add to `writer` whatever else the report has, and `deliver` it."""

    def __init__(self, outbound: Outbound, listings: Listings) -> None:
        self.outbound = outbound
        self.listings = listings
        self.progress = outbound.progress
        self.writer = Writer()
        self.id_prefix = f"{self.progress.sender:016X}"

    def new_id(self) -> str:
        """The sender is random, so IDs differ between sessions, and also after a store was lost."""
        self.progress.executions += 1
        return f"{self.id_prefix}-{self.progress.executions}"

    def change(self, order: FixOrder, kind: int, previous_name: str, time_ns: int) -> None:
        self.describe(order, kind, order.name, order.terms.route, time_ns)
        self.writer.text(Tag.ORIG_CL_ORD_ID, previous_name)
        self.add_new_id()
        self.deliver(order, order.text)

    def restatement(self, order: FixOrder, text: str, time_ns: int) -> None:
        self.describe(order, ExecType.RESTATED, order.name, order.terms.route, time_ns)
        self.writer.number(Tag.EXEC_RESTATEMENT_REASON, OTHER_RESTATEMENT)
        self.add_new_id()
        self.deliver(order, text)

    def answer(self, ticket: Ticket, order: FixOrder, kind: int, extra: Fields = (), text: str = "") -> None:
        """A status, or a rejection, which bears the ticket's own ClOrdID."""
        is_rejection = kind == ExecType.REJECTED
        route = ticket.route if is_rejection or ticket.route else order.terms.route
        self.outbound.store.has_decided = True
        self.describe(order, kind, ticket.name if is_rejection else order.name, route, wall_ns())
        if extra:
            encoded = encode_fields(extra)
            self.writer.body.add(encoded, len(encoded))
        self.add_new_id()
        self.deliver(order, text or order.text)

    def describe_trade(self, order: FixOrder, report: Report, extension: ReportExtension) -> None:
        """Its ExecID is the same in a drop copy."""
        writer = self.writer
        self.describe(order, ExecType.TRADE, order.name, order.terms.route, report.time_ns)
        writer.decimal(Tag.LAST_QTY, report.last_quantity, report.quantity_places)
        writer.decimal(Tag.LAST_PX, report.last_price, report.price_places)
        writer.number(Tag.SECONDARY_EXEC_ID, report.trade_id)
        writer.number(Tag.LAST_LIQUIDITY_IND, 2 if report.flags & ReportFlag.AGGRESSOR else 1)
        writer.text(Tag.EXEC_ID, self.progress.exchange_session or "0")
        writer.suffix(report.trade_id)
        writer.suffix(report.side)
        fields = cython.address(extension.fields) if report.extended else cython.NULL
        if has_fee(report, fields):
            writer.body.reserve(2 * AMOUNT_TEXT_BYTES)
            at = writer.open(Tag.COMMISSION)
            writer.close(at + write_fee(at, report, fields))
            writer.code(Tag.COMM_TYPE, ABSOLUTE)
            writer.text(Tag.COMM_CURRENCY, self.listings.quote(order.terms.symbol))

    def describe(self, order: FixOrder, kind: int, name: str, route: bytes, time_ns: int) -> None:
        writer = self.writer
        writer.begin(route)
        if order.order_id:
            writer.number(Tag.ORDER_ID, order.order_id)
        else:
            writer.text(Tag.ORDER_ID, "NONE")
        writer.text(Tag.CL_ORD_ID, name)
        writer.code(Tag.ORD_STATUS, order.status())
        writer.code(Tag.EXEC_TYPE, kind)
        writer.text(Tag.ACCOUNT, order.account)
        self.add_terms(order)
        self.add_amounts(order)
        writer.time(Tag.TRANSACT_TIME, time_ns)

    def add_terms(self, order: FixOrder) -> None:
        writer = self.writer
        terms = order.terms
        writer.text(Tag.SYMBOL, terms.symbol or "[N/A]")
        writer.text(Tag.SECURITY_ID, terms.security_id)
        if len(terms.security_id_source) == 1 and "1" <= terms.security_id_source <= "9":  # which every version has
            writer.text(Tag.SECURITY_ID_SOURCE, terms.security_id_source)
        writer.code(Tag.SIDE, terms.side or UNDISCLOSED_SIDE)
        writer.code(Tag.ORD_TYPE, terms.order_type)
        writer.code(Tag.TIME_IN_FORCE, terms.lifetime)
        writer.text(Tag.MAX_FLOOR, terms.max_floor)
        writer.text(Tag.PEG_OFFSET_VALUE, terms.peg_offset)
        writer.code(Tag.PEG_OFFSET_TYPE, terms.peg_type)
        if terms.expire_time > 0:
            writer.time(Tag.EXPIRE_TIME, terms.expire_time)
        if terms.instructions and order.ending != OrdStatus.REJECTED:
            writer.text(
                Tag.EXEC_INST, EXEC_INSTS[terms.instructions & (Instruction.POST_ONLY | Instruction.TRAILING_STOP)]
            )
        if not order.ending and (is_stop(terms.order_type) or terms.order_type == OrdType.PEGGED):
            writer.code(Tag.WORKING_INDICATOR, ord("Y") if order.triggered else ord("N"))

    def add_amounts(self, order: FixOrder) -> None:
        writer = self.writer
        if order.quantity:
            writer.decimal(Tag.ORDER_QTY, order.quantity, order.quantity_places)
            if order.price:
                writer.decimal(Tag.PRICE, order.price, order.price_places)
            if order.stop_price:
                writer.decimal(Tag.STOP_PX, order.stop_price, order.stop_places)
        else:
            writer.text(Tag.ORDER_QTY, order.terms.quantity)
            writer.text(Tag.PRICE, order.terms.price)
            writer.text(Tag.STOP_PX, order.terms.stop_price)
        writer.decimal(
            Tag.LEAVES_QTY, 0 if order.ending else max(order.quantity - order.filled, 0), order.quantity_places
        )
        writer.decimal(Tag.CUM_QTY, order.filled, order.quantity_places)
        writer.decimal(Tag.AVG_PX, order.average, order.average_places)

    def add_new_id(self) -> None:
        self.progress.executions += 1
        self.writer.text(Tag.EXEC_ID, self.id_prefix)
        self.writer.suffix(self.progress.executions)

    def deliver(self, order: FixOrder, text: str) -> None:
        self.writer.text(Tag.TEXT, text)
        self.outbound.deliver(MsgType.EXECUTION_REPORT, self.writer.body.start, self.writer.body.size)

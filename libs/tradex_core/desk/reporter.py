"""Turns each command's events into reports, and keeps the store in step.

Commands are answered strictly in order: `begin`, `hear` for each event, `finish`. So the reports, like the events,
are a pure function of the commands.
"""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.libc.stdio import snprintf
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.desk.layout import Balance, LiveOrder, Position
from cython.cimports.tradex_core.native import is_product, wide_copy, wide_fits, wide_set, wide_sign
from cython.cimports.tradex_core.records import (
    ANONYMOUS,
    ASSET_BYTES,
    CLIENT_ORDER_ID_BYTES,
    LONG_SYMBOL_BYTES,
    SYMBOL_BYTES,
    AccountCommand,
    Amount,
    BalanceReport,
    Command,
    CommandKind,
    Event,
    EventFlag,
    EventKind,
    Extension,
    ExtensionCommand,
    ListCommand,
    PnlReport,
    PositionReport,
    Reason,
    Report,
    ReportExtension,
    ReportFlag,
    ReportKind,
    RequestKind,
    Side,
    Status,
    StatusEvent,
    holds_request,
    is_internal_request,
    is_statement,
)

from tradex_core.outbox import Outbox

if not cython.compiled:
    from tradex_core.desk.store import OrderStore
    from tradex_core.money import find_average_price
    from tradex_core.outbox import EDITABLE


class Reporter:
    def __init__(self, store: OrderStore, reports: Outbox) -> None:
        self.store = store
        self.reports = reports
        self.blank: Report
        self.extension: Extension  # of the command being answered, if that says it has one
        self.average_price: Amount  # this and the next are of the report being written
        self.fee: Amount
        self.fill_price = 0
        self.tells_of_recorded = False  # so that a journal's reports have both sides of every trade
        self.command_seq = 0
        self.requester = 0  # the account whose request is being answered, or 0 for the operator and the gateway
        self.latest_answer = 0  # the number, in the outbox, of the newest report to the requester

    def begin(self, command: Command) -> None:
        """The command must stay where it is until `finish`."""
        self.command = command
        self.command_seq += 1
        self.latest_answer = 0
        self.requester = command.account if is_clients(command) else 0
        if command.kind == CommandKind.ANSWER:
            self.answer()
        elif command.kind == CommandKind.EXTENSION:
            extension: ExtensionCommand = cython.cast("ExtensionCommand*", command)
            self.extension = extension.fields
        elif command.kind == CommandKind.SET_ACCOUNT:
            account: AccountCommand = cython.cast("AccountCommand*", command)
            self.store.accounts[command.account].fee_rates = account.terms.fee_rates
            if account.key_changed:
                self.start(ReportKind.KEY_CHANGED, command.account, ReportFlag.PRIVATE)

    def finish(self) -> None:
        if self.command.kind == CommandKind.AMEND:
            self.store.end_amend(self.command)
        if not self.requester or self.command.partial:
            return
        if not self.latest_answer or self.reports.total - self.latest_answer >= EDITABLE:
            self.echo(self.start(ReportKind.DONE, self.requester, 0))
        last: Report = cython.cast("Report*", self.reports.recent(self.reports.total - self.latest_answer))
        last.flags |= ReportFlag.LAST

    def answer(self) -> None:
        """Reply to a request that no matcher sees."""
        kind = self.command.request.kind
        if kind == RequestKind.LOGIN:
            self.start(ReportKind.LOGGED_IN, self.command.account, ReportFlag.PRIVATE).reason = self.command.reason
        elif is_statement(kind) and not self.command.reason:  # version 1 rejected the newer kinds
            slot = self.first_row(kind, self.command.account)
            while slot:
                slot = self.write_row(kind, slot)
            self.start(ReportKind.DONE, self.command.account, ReportFlag.PRIVATE | ReportFlag.LAST)
        elif self.command.reason and self.requester:
            self.reject(self.command.reason)

    def hear_batch(self, events: cython.Pointer[Event], count: int) -> None:
        for index in range(count):
            self.hear(cython.address(events[index]))

    def hear(self, event: Event) -> None:
        if event.kind == EventKind.TRADE:
            self.hear_trade(event)
        elif event.kind == EventKind.STATUS:
            self.hear_status(cython.cast("StatusEvent*", event))
        elif event.account == ANONYMOUS or event.kind == EventKind.RESIZED:
            return
        elif event.kind == EventKind.REJECTED:
            self.reject(event.reason)
        else:
            self.hear_order(event, self.store.find_order(event.order_id))

    def hear_status(self, status: StatusEvent) -> None:
        is_revised = status.revision != self.store.listings[status.symbol].revision
        if is_revised and self.command.kind == CommandKind.CHANGE_TERMS:
            change: ListCommand = cython.cast("ListCommand*", self.command)
            self.store.change_terms(status.symbol, cython.address(change.listing), self.store.extension_for(change))
        self.store.note_status(status)

    def hear_order(self, event: Event, slot: int) -> None:
        if not slot:
            return
        order = cython.address(self.store.orders[slot])
        order.stop_price = event.stop_price  # a trailing stop's has moved, and a triggered stop has none
        if event.kind == EventKind.RESTED or event.kind == EventKind.WAITING:
            if not order.accepted and not order.filled:
                self.describe(ReportKind.NEW, slot, 0)
            order.accepted = True
        elif event.kind == EventKind.CANCELLED:
            report = self.describe(ReportKind.CANCELLED, slot, 0)
            report.status, report.reason = Status.CANCELLED, event.reason
            report.last_quantity = event.quantity * self.store.listings[order.symbol].lot_digits
            self.store.close_order(slot)
        elif event.kind == EventKind.AMENDED:
            self.store.amend_order(slot, event.quantity, event.price)
            self.describe(ReportKind.AMENDED, slot, 0)
        elif event.kind == EventKind.TRIGGERED:
            self.describe(ReportKind.TRIGGERED, slot, 0)

    def note_trades(self, symbol: int, count: int, last_price: int) -> None:
        self.store.totals.trades += count
        self.store.listings[symbol].last_price = last_price

    def hear_trade(self, event: Event) -> None:
        self.note_trades(event.symbol, 1, event.price)
        if event.account != ANONYMOUS or event.other_account != ANONYMOUS:
            self.store.ledger.measure(event.symbol, event.price, event.quantity)
        if event.other_account != ANONYMOUS:
            self.fill(event, False)
        if event.account != ANONYMOUS:
            self.fill(event, True)
        if self.tells_of_recorded:
            if event.other_account == ANONYMOUS:
                self.fill_recorded(event, event.other_id, Side.BUY + Side.SELL - event.side)
            if event.account == ANONYMOUS:
                self.fill_recorded(event, event.order_id, event.side)

    def fill_recorded(self, event: Event, order_id: int, side: int) -> None:
        listing = cython.address(self.store.listings[event.symbol])
        if self.has_long_symbol(event.symbol):
            self.extend(ANONYMOUS, cython.address(self.store.extensions.pool[0]), event.symbol)
        report: Report = cython.cast("Report*", self.reports.claim())
        memcpy(report, cython.address(self.blank), cython.sizeof(Report))
        is_aggressor = side != event.side and not event.flags & EventFlag.AUCTION
        report.kind = ReportKind.RECORDED_FILL
        report.flags = ReportFlag.PRIVATE | (ReportFlag.AGGRESSOR if is_aggressor else 0)
        report.extended = self.has_long_symbol(event.symbol)
        report.command_seq = self.command_seq
        report.time_ns = self.command.time_ns
        report.side = side
        report.trade_id = self.store.totals.trades
        report.last_quantity, report.last_price = event.quantity * listing.lot_digits, event.price * listing.tick_digits
        self.name_symbol(report, event.symbol)
        if order_id:
            snprintf(report.client_order_id, CLIENT_ORDER_ID_BYTES, b"%lld", cython.cast(cython.longlong, order_id))

    def fill(self, event: Event, is_resting: bool) -> None:
        slot = self.store.find_order(event.order_id if is_resting else event.other_id)
        if not slot:
            return
        listing = cython.address(self.store.listings[event.symbol])
        self.store.fill_order(slot, event, is_resting)
        self.fill_price = event.price
        flags = 0 if is_resting or event.flags & EventFlag.AUCTION else ReportFlag.AGGRESSOR
        report = self.describe(ReportKind.FILL, slot, flags)
        report.trade_id = self.store.totals.trades
        report.last_quantity, report.last_price = event.quantity * listing.lot_digits, event.price * listing.tick_digits
        if report.filled == report.quantity:
            report.status = Status.FILLED
            self.store.close_order(slot)

    def reject(self, reason: int) -> None:
        slot = 0 if reason == Reason.UNKNOWN_ORDER else self.store.find_order(self.command.order_id)
        symbol = self.store.orders[slot].symbol if slot and self.command.kind != CommandKind.NEW else -1
        is_extended = self.command.request.extended != 0 or self.has_long_symbol(symbol)
        if is_extended:
            blank = cython.address(self.store.extensions.pool[0])
            fields = cython.address(self.extension) if self.command.request.extended else blank
            self.extend(self.command.account, fields, symbol)
        report = self.start(ReportKind.REJECTED, self.command.account, 0)
        report.extended = is_extended
        report.status, report.reason = Status.REJECTED, reason
        self.echo(report)
        if reason == Reason.UNKNOWN_ORDER:
            return  # the same report whether the desk or the matcher found that out
        report.order_id = self.command.order_id
        if slot and self.command.kind == CommandKind.NEW:
            self.store.close_order(slot)
        elif slot:
            order = cython.address(self.store.orders[slot])
            report.side = order.side
            memcpy(report.symbol, self.store.listings[order.symbol].symbol, SYMBOL_BYTES)
            memcpy(report.client_order_id, order.client_order_id, CLIENT_ORDER_ID_BYTES)

    def echo(self, report: Report) -> None:
        request = cython.address(self.command.request)
        report.side = request.side
        report.time_in_force = request.time_in_force
        report.options = request.options
        report.quantity, report.quantity_places = request.quantity, request.quantity_places
        report.price, report.price_places = request.price, request.price_places
        report.order_id = request.order_id
        memcpy(report.symbol, request.symbol, SYMBOL_BYTES)
        memcpy(report.client_order_id, request.client_order_id, CLIENT_ORDER_ID_BYTES)

    def first_row(self, statement: int, account: int) -> int:
        """The slot of the order, balance or position that a statement begins with, or 0."""
        if statement == RequestKind.LIST_ORDERS:
            return self.store.accounts[account].oldest_order
        if statement == RequestKind.LIST_BALANCES:
            return self.store.ledger.balances.firsts[account]
        return self.store.accounts[account].first_position

    def write_row(self, statement: int, slot: int) -> int:
        """Unless there is nothing to say of it. Returns the next slot."""
        if statement == RequestKind.LIST_ORDERS:
            if not self.store.orders[slot].accepted:  # it is still in flight, like the rest
                return 0
            self.describe(ReportKind.OPEN_ORDER, slot, ReportFlag.PRIVATE).connection = self.command.request.connection
            return self.store.orders[slot].newer
        if statement == RequestKind.LIST_BALANCES:
            self.write_balance(cython.address(self.store.ledger.balances.pool[slot]))
            return self.store.ledger.balances.pool[slot].next
        position: Position = cython.address(self.store.positions[slot])
        if statement == RequestKind.LIST_POSITIONS and position.net:
            self.write_position(position)
        elif statement == RequestKind.LIST_PNL and position.has_traded:
            self.write_pnl(position)
        return position.next

    def write_balance(self, balance: Balance) -> None:
        row: BalanceReport = cython.cast(
            "BalanceReport*", self.start(ReportKind.BALANCE, balance.account, ReportFlag.PRIVATE)
        )
        row.total, row.held = balance.total, balance.held
        memcpy(row.asset, balance.asset, ASSET_BYTES)

    def write_position(self, position: Position) -> None:
        report = self.start_holding(ReportKind.POSITION, position, self.has_long_symbol(position.symbol))
        row: PositionReport = cython.cast("PositionReport*", report)
        row.lots, row.lot_digits = position.net, self.store.listings[position.symbol].lot_digits

    def write_pnl(self, position: Position) -> None:
        listing = cython.address(self.store.listings[position.symbol])
        row: PnlReport = cython.cast("PnlReport*", self.start_holding(ReportKind.PNL, position, True))
        row.lots, row.lot_digits = position.net, listing.lot_digits
        row.last_price = listing.last_price * listing.tick_digits
        row.cost = position.cost
        row.cash = position.cash
        row.fees = position.fees

    def start_holding(self, kind: int, position: Position, is_extended: bool) -> Report:
        if is_extended:
            self.extend(position.account, cython.address(self.store.extensions.pool[0]), position.symbol)
        report = self.start(kind, position.account, ReportFlag.PRIVATE)
        report.extended = is_extended
        self.name_symbol(report, position.symbol)
        return report

    def describe(self, kind: int, slot: int, flags: int) -> Report:
        """A report with an open order's present state."""
        order = cython.address(self.store.orders[slot])
        lot, tick = self.store.listings[order.symbol].lot_digits, self.store.listings[order.symbol].tick_digits
        is_extended = order.extension != 0 or self.has_long_symbol(order.symbol)
        has_figures = order.filled != 0 and self.find_figures(kind, order)
        is_wide = has_figures and not (
            wide_fits(cython.address(self.average_price)) and wide_fits(cython.address(self.fee))
        )
        if unlikely(is_extended or is_wide):
            own = cython.address(self.store.extensions.pool[order.extension])
            fields = self.extend(order.account, own, order.symbol)
            if is_wide:
                memcpy(fields.average_price, cython.address(self.average_price), cython.sizeof(fields.average_price))
                memcpy(fields.fee, cython.address(self.fee), cython.sizeof(fields.fee))
        report = self.start(kind, order.account, flags)
        report.extended = is_extended or is_wide
        if has_figures and not is_wide:
            report.average_price, report.fee = self.average_price.words[0], self.fee.words[0]
        report.connection = order.connection
        report.order_id = order.id
        report.status = Status.OPEN
        report.side = order.side
        report.time_in_force = order.time_in_force
        report.options = order.options
        report.quantity, report.filled = order.quantity * lot, order.filled * lot
        report.price, report.stop_price = order.price * tick, order.stop_price * tick
        report.display_quantity = min(order.display_quantity, order.quantity) * lot
        self.name_symbol(report, order.symbol)
        memcpy(report.client_order_id, order.client_order_id, CLIENT_ORDER_ID_BYTES)
        return report

    def find_figures(self, kind: int, order: LiveOrder) -> bool:
        """Work out a report's average price and fee. False if it need not say either."""
        if not self.store.has_money():
            return False
        is_plain = is_product(order.traded, self.fill_price if kind == ReportKind.FILL else order.price, order.filled)
        if is_plain and not (kind == ReportKind.FILL and wide_sign(cython.address(self.store.ledger.fee))):
            return False
        wide_set(cython.address(self.average_price), 0)
        wide_set(cython.address(self.fee), 0)
        if not is_plain:
            tick = self.store.listings[order.symbol].tick_digits
            find_average_price(cython.address(self.average_price), order.traded, order.filled, tick)
        if kind == ReportKind.FILL:
            wide_copy(cython.address(self.fee), cython.address(self.store.ledger.fee))
        return True

    def has_long_symbol(self, symbol: int) -> bool:
        return symbol >= 0 and self.store.listings[symbol].long_symbol[0] != 0

    def extend(self, account: int, fields: Extension, symbol: int) -> Extension:
        """Write the extension of the report that is about to start. Unless `symbol` is -1, it has that long name."""
        record: ReportExtension = cython.cast("ReportExtension*", self.reports.claim())
        memcpy(record, cython.address(self.blank), cython.sizeof(Report))
        record.kind, record.flags = ReportKind.EXTENSION, ReportFlag.PRIVATE
        record.account = account
        record.seq = self.store.accounts[account].report_seq
        record.command_seq = self.command_seq
        memcpy(cython.address(record.fields), fields, cython.sizeof(Extension))
        if symbol >= 0:
            memcpy(record.fields.long_symbol, self.store.listings[symbol].long_symbol, LONG_SYMBOL_BYTES)
        written: Extension = cython.address(record.fields)
        return written

    def name_symbol(self, report: Report, symbol: int) -> None:
        listing = cython.address(self.store.listings[symbol])
        report.symbol_index = symbol
        report.quantity_places, report.price_places = listing.lot_places, listing.tick_places
        memcpy(report.symbol, listing.symbol, SYMBOL_BYTES)

    def start(self, kind: int, account: int, flags: int) -> Report:
        owner = cython.address(self.store.accounts[account])
        request = cython.address(self.command.request)
        report: Report = cython.cast("Report*", self.reports.claim())
        memcpy(report, cython.address(self.blank), cython.sizeof(Report))  # quicker than what a memset compiles to
        if not flags & ReportFlag.PRIVATE:
            owner.report_seq += 1
        report.kind = kind
        report.flags = flags
        report.account = account
        report.seq = owner.report_seq
        report.time_ns = self.command.time_ns
        report.command_seq = self.command_seq
        report.symbol_index = -1
        if account == self.requester:
            report.sender = request.sender
            report.number = request.number
            report.request_kind = request.kind
            report.connection = request.connection
            report.received_ns = request.received_ns
            self.latest_answer = self.reports.total
        elif self.command.kind == CommandKind.ANSWER:
            report.connection = request.connection
            report.request_kind = request.kind
        return report


def is_clients(command: Command) -> bool:
    """Whether a client sent the command's request, and so expects an answer in its account's reports."""
    return holds_request(command.kind) and not is_internal_request(command.request.kind)

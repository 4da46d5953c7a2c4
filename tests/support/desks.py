"""A desk run in two ways: settled after every request, and pipelined as the OMS runs it."""

import ctypes
from collections import deque
from pathlib import Path

from tests.support.engines import Matcher, split
from tests.support.invariants import check_at_rest
from tools.drivers import load_driver
from tradex_core import commands
from tradex_core.decimals import split_decimal
from tradex_core.desk.desk import Intake, OrderStore, Reporter, restore_store, save_store
from tradex_core.desk.invariants import check_store
from tradex_core.desk.layout import Verdict
from tradex_core.desk.venue import Venue
from tradex_core.engine.state import restore_books, save_books
from tradex_core.instruments import to_listing
from tradex_core.outbox import Collector
from tradex_core.records import NO_GROUP, RULES_VERSION, Account, Command, Option, Report, Request, RequestKind, Side

ALICE, BOB, CAROL = ACCOUNTS = (1, 2, 3)
MAX_SYMBOLS = 3


def probe():
    return load_driver(Path(__file__).with_name("probe.pyx"))


def with_decimals(record, numbers):
    for name, value in numbers.items():
        digits, places = split_decimal(str(value))
        setattr(record, name, digits)
        setattr(record, f"{name}_places", places)
    return record


def request(kind, account, *, name="", symbol="", quantity="", price="", stop="", display="", **fields):
    record = Request(kind=kind, account=account, client_order_id=name.encode(), symbol=symbol.encode(), **fields)
    return with_decimals(
        record, {"quantity": quantity, "price": price, "stop_price": stop, "display_quantity": display}
    )


def new(account, side, quantity, price, *, symbol="XYZ", options=0, **fields):
    if price == "market":
        price, options = "", options | Option.MARKET
    fields |= {"side": side, "quantity": quantity, "price": price, "symbol": symbol, "options": options}
    return request(RequestKind.NEW, account, **fields)


def buy(account, quantity, price, **fields):
    return new(account, Side.BUY, quantity, price, **fields)


def sell(account, quantity, price, **fields):
    return new(account, Side.SELL, quantity, price, **fields)


def cancel(account, **fields):
    return request(RequestKind.CANCEL, account, **fields)


def amend(account, **fields):
    return request(RequestKind.AMEND, account, **fields)


def set_limits(account, *, max_quantity=0, max_notional=0, max_position=0, **fields):
    numbers = {"max_quantity": max_quantity, "max_notional": max_notional, "max_position": max_position}
    return commands.set_account(account, with_decimals(Account(name=b"account%d" % account, **fields), numbers))


def opening(instruments):
    listings = [commands.list_symbol(index, to_listing(each, 1)) for index, each in enumerate(instruments)]
    return listings + [set_limits(account) for account in ACCOUNTS]


class Settled:
    def __init__(self, instruments=(), capacity=1000, max_symbols=MAX_SYMBOLS):
        self.capacity = capacity
        self.reports = Collector(ctypes.sizeof(Report))
        self.venue = Venue(self.reports, max_symbols, len(ACCOUNTS), capacity)
        for command in opening(instruments) if instruments else []:
            self.send(command)

    def send(self, message, now_ns=0):
        """The reports of a request, or of an operator's command."""
        (self.venue.operate if isinstance(message, Command) else self.venue.submit_request)(message, now_ns)
        check_at_rest(self.venue.store, [self.venue.engine.books])
        return split(Report, self.reports.take())

    def restored(self):
        twin = Settled(capacity=self.capacity)
        restore_books(twin.venue.engine.books, save_books(self.venue.engine.books))
        restore_store(twin.venue.store, save_store(self.venue.store))
        twin.venue.reporter.command_seq = twin.venue.store.read_totals().commands
        return twin


class Pipelined:
    """Admits commands ahead of their events, which it hears one at a time and only when told to."""

    def __init__(self, capacity=1000, store_capacity=None):
        self.reports = Collector(ctypes.sizeof(Report))
        self.store = OrderStore(MAX_SYMBOLS, len(ACCOUNTS), store_capacity or capacity + 1)
        self.intake, self.reporter = Intake(self.store), Reporter(self.store, self.reports)
        self.matcher = Matcher(MAX_SYMBOLS, capacity)
        self.matcher.apply(commands.set_rules())
        probe().set_rules(self.store, RULES_VERSION)
        self.in_flight = deque()
        self.commands = []
        self.waits = self.deepest = 0

    def send(self, message, now_ns=0):
        if isinstance(message, Command):
            message.time_ns = now_ns
            return self.admit(message)
        verdict = None
        while verdict != Verdict.COMPLETE:
            command = Command(request=message)
            verdict = probe().decide(self.intake, command, now_ns, not self.in_flight)
            if verdict == Verdict.WAIT:
                self.waits += 1
                self.advance(1)
            else:
                self.admit(command)
        return None

    def admit(self, command):
        probe().admit(self.store, command)
        self.commands.append(command)
        self.in_flight.append(self.answering(command))
        self.deepest = max(self.deepest, len(self.in_flight))

    def answering(self, command):
        probe().begin(self.reporter, command)
        for event in [] if command.group == NO_GROUP else self.matcher.apply(command):
            yield True
            probe().hear(self.reporter, event)
        probe().finish(self.reporter)

    def advance(self, steps):
        for _ in range(steps):
            if self.in_flight and not next(self.in_flight[0], False):
                self.in_flight.popleft()
        check_store(self.store)

    def settle(self):
        """Every report so far."""
        while self.in_flight:
            self.advance(1)
        return split(Report, self.reports.take())

"""A venue that many threads share, and the traders on it.

A request is carried out whole under one lock, which also fixes the order of the callbacks that it causes. Those run
once the lock is free, so whatever a callback does, it meets a book at rest.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable
from decimal import Decimal
from time import sleep
from typing import Any, TypeAlias

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.pythread import PyThread_get_thread_ident
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.native import wall_ns
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    INT64_MAX,
    Command,
    Event,
    Report,
    ReportFlag,
    ReportKind,
    Request,
    RequestKind,
)
from cython.cimports.tradex_core.telemetry.layout import Histogram

from tradex_core import commands, records
from tradex_core.desk.venue import Venue
from tradex_core.embedded.alarm import Alarm
from tradex_core.embedded.state import restore_venue, save_venue
from tradex_core.errors import InputError
from tradex_core.outbox import Collector, Outbox
from tradex_core.telemetry import layout
from tradex_core.trading.blotter import Answer, Blotter
from tradex_core.trading.callbacks import Callbacks
from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.statements import read_positions
from tradex_core.trading.timers import REAL_TIMERS, PendingCalls, Timers
from tradex_core.trading.trader import Listener, Trader
from tradex_core.wire.extended import extension_of

if not cython.compiled:
    from tradex_core.telemetry.histogram import observe
    from tradex_core.trading.orders import copy_report, fields_of

NO_FIELDS = bytes(EXTENSION_BYTES)
OPERATIONS = ("new", "cancel", "amend", "cancel_all", "replay")
REAL_CLOCK = -1
STATE_VERSION = 1  # of all that a pickled exchange holds, the layouts of its store and its books included

Publisher: TypeAlias = Callable[[bytes], Iterable[tuple[Callable[[Any], object], object]]]


class ReportDispatcher(Outbox):
    """Takes each report to its account's orders, and queues the callbacks."""

    def __init__(self, callbacks: Callbacks) -> None:
        super().__init__(cython.sizeof(Report))
        self.blotters: list[Blotter] = []  # of account 1, 2, ...
        self.listeners: list[Listener] = []
        self.due = callbacks.due
        self.observer: Callable[[ExecutionReport], object] | None = None  # hears every account
        self.recorder: Outbox | None = None  # a backtest's, whose `deliver` is given every record
        self.answer = Answer()
        self.extension: Report  # the ReportExtension of the report that comes next
        self.statement = bytearray()
        self.rejected = self.queued = False

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        with cython.gil:
            for index in range(count):
                self.dispatch(cython.cast("Report*", records + index * cython.sizeof(Report)))

    def dispatch_all(self) -> None:
        """`flush` for a caller that has the GIL, and need not pay to ask for it."""
        for index in range(self.count):
            self.dispatch(cython.cast("Report*", self.records + index * cython.sizeof(Report)))
        self.count = 0

    def dispatch(self, report: Report) -> None:
        if self.recorder is not None:
            self.recorder.deliver(cython.cast("char*", report), 1, 0)
            self.queued = True  # a backtest's `callbacks` take it from there
        if report.kind == ReportKind.EXTENSION:
            memcpy(cython.address(self.extension), report, cython.sizeof(Report))
            return
        if report.flags & ReportFlag.PRIVATE:
            if report.extended:
                self.statement += cython.cast("char*", cython.address(self.extension))[: cython.sizeof(Report)]
            self.statement += cython.cast("char*", report)[: cython.sizeof(Report)]
            return
        if report.kind == ReportKind.DONE:
            return
        blotter = cython.cast(Blotter, self.blotters[report.account - 1])
        listener = cython.cast(Listener, self.listeners[report.account - 1])
        fields = fields_of(cython.address(self.extension)) if report.extended else None
        blotter.note(report, fields, self.answer if report.request_kind else None)
        self.rejected = report.kind == ReportKind.REJECTED
        if listener.callback is not None:
            self.queue(listener.callback, copy_report(report, fields))
        if self.observer is not None:
            self.queue(self.observer, copy_report(report, fields))

    def queue(self, callback: Callable[[Any], object], message: object) -> None:
        self.due.append((callback, message))
        self.queued = True


class SharedVenue:
    """`with shared:` holds the lock, and afterwards runs the callbacks that are due."""

    latencies: list[Histogram]
    rejections: list[int]
    gate: cython.pymutex

    def __init__(self, max_symbols: int, max_accounts: int, capacity: int, time_ns: int | None = None) -> None:
        self.time_ns = REAL_CLOCK if time_ns is None else time_ns  # of a clock that the user moves
        self.alarm = Alarm(self, wake)
        self.alarm_ns = INT64_MAX if self.time_ns == REAL_CLOCK else 0  # anything due sooner sets the alarm
        self.pending_calls = PendingCalls()  # on such a clock
        self.sizes = (max_symbols, max_accounts, capacity)
        self.names: list[str] = []  # of account 1, 2, ...
        self.callbacks = Callbacks()
        self.dispatcher = ReportDispatcher(self.callbacks)
        self.venue = Venue(self.dispatcher, max_symbols, max_accounts, capacity)
        self.public = Collector(cython.sizeof(Event))
        self.publish: Publisher | None = None
        self.holder = 0  # the thread that has the lock
        self.waiting = self.turns = 0
        self.is_gate_open = False  # `leave` opens it for one of the threads that wait
        self.gate.acquire()

    def enter(self) -> int:
        """The GIL guards `holder`, so the lock costs next to nothing while no other thread has it."""
        if self.holder:
            self.wait_for_turn()
        self.turns += 1
        self.holder = PyThread_get_thread_ident()
        return 0

    def wait_for_turn(self) -> int:
        if self.holder == PyThread_get_thread_ident():
            raise RuntimeError("the exchange was called from a signal handler or a finalizer, in mid-request")
        self.waiting += 1
        while self.holder:
            self.gate.acquire()
            self.is_gate_open = False
        self.waiting -= 1
        return 0

    def leave(self) -> int:
        try:
            self.dispatcher.dispatch_all()
            self.dispatcher.observer = None
            if self.venue.store.next_due_ns() < self.alarm_ns:
                self.alarm_ns = self.venue.store.next_due_ns()
                self.alarm.set(self.alarm_ns)
            if self.publish is not None:
                for callback, update in self.publish(self.public.take()):
                    self.dispatcher.queue(callback, update)
        finally:
            queued = self.dispatcher.queued
            self.dispatcher.queued = False
            self.holder = 0
            if self.waiting and not self.is_gate_open:
                self.is_gate_open = True
                self.gate.release()
        if queued:
            self.callbacks.run()
        return 0

    def now_ns(self) -> int:
        """The exchange's time."""
        return wall_ns() if self.time_ns == REAL_CLOCK else self.time_ns

    def is_on_real_clock(self) -> bool:
        return self.time_ns == REAL_CLOCK

    def __enter__(self) -> None:
        self.enter()
        self.venue.advance(self.now_ns())
        self.dispatcher.dispatch_all()

    def __exit__(self, *_: Any) -> None:
        turn = self.turns
        self.leave()
        # A compiled loop of long turns would take the lock again before a waiter woke, and never see Ctrl-C.
        while self.waiting and self.turns == turn:
            sleep(0)
        PyErr_CheckSignals()

    def __reduce__(self) -> tuple[Any, ...]:
        """Traders and orders are copied by way of this object, so those of one exchange meet again in its copy."""
        with self:
            state = save_venue(self.venue) | {"sizes": self.sizes, "names": list(self.names)}
            state["time_ns"] = self.time_ns
            counts = map(self.read_counts, range(len(OPERATIONS)))
            state["counts"] = [(bytes(latencies), rejected) for latencies, rejected in counts]
        return restore_shared_venue, (STATE_VERSION, state)

    def open_account(self, name: str) -> int:
        """Returns its number. The caller holds the lock."""
        self.operate(commands.set_account(len(self.names) + 1, records.Account()))
        self.route_reports(name)
        return len(self.names)

    def route_reports(self, name: str) -> None:
        blotter = Blotter()
        blotter.exchange = weakref.ref(self)
        self.names.append(name)
        self.dispatcher.blotters.append(blotter)
        self.dispatcher.listeners.append(Listener(None))

    def follow(self, report: ExecutionReport) -> Order:
        """The Order that later reports of this one's order will change."""
        answer = Answer()
        blotter = cython.cast(Blotter, self.dispatcher.blotters[report._record.account - 1])
        blotter.note(cython.address(report._record), report._extension, answer)
        order: Order = answer.take()
        return order

    def submit(self, account: int, request: Request, extension: bytes, observer: Any) -> Any:
        """Carry out a trader's request. Returns its Order, or for a cancel-all a list of them."""
        command = cython.declare(Command)
        memcpy(cython.address(command.request), request, cython.sizeof(Request))
        command.request.account = account
        self.enter()
        if extension and extension != NO_FIELDS:
            command.request.extended = True
            fields = cython.address(self.venue.desk.intake.extension.fields)
            memcpy(fields, cython.cast("char*", extension), EXTENSION_BYTES)
        self.dispatcher.observer = observer
        self.dispatcher.rejected = False
        start_ns = wall_ns()
        self.venue.submit(cython.address(command), start_ns if self.time_ns == REAL_CLOCK else self.time_ns)
        self.dispatcher.dispatch_all()
        self.count(operation_of(request.kind), wall_ns() - start_ns, 1, self.dispatcher.rejected)
        result = self.dispatcher.answer.take()
        self.leave()
        return result

    def submit_record(self, trader: LocalTrader, request: records.Request, observer: Any) -> str:
        """Returns why the request was rejected, or nothing if it was not."""
        record = bytes(request)
        compiled = cython.cast("Request*", cython.cast("char*", record))
        answer = self.submit(trader._account, compiled, extension_of(request), observer)
        orders = answer if isinstance(answer, list) else [answer]
        return orders[0].reason if orders and orders[0].status == "rejected" else ""

    def operate(self, command: records.Command, observer: Any = None) -> int:
        """Carry out an operator's command, and return the Refusal. The caller holds the lock."""
        self.dispatcher.observer = observer
        return self.venue.operate(command, self.now_ns())

    def statement(self, kind: int, account: int) -> bytes:
        """The Report records that answer a question. The caller holds the lock."""
        command = cython.declare(Command)
        memset(cython.address(command), 0, cython.sizeof(Command))
        command.request.kind = kind
        command.request.account = account
        self.venue.submit(cython.address(command), self.now_ns())
        self.dispatcher.dispatch_all()
        statement = bytes(self.dispatcher.statement)
        self.dispatcher.statement.clear()
        return statement

    def move_clock(self, time_ns: int, observer: Any) -> None:
        """The caller holds the lock."""
        self.dispatcher.observer = observer
        self.time_ns = max(self.time_ns, time_ns)
        self.venue.advance(self.time_ns)

    def tap(self, publish: Publisher | None) -> None:
        """Say what turns Event records into callbacks and their messages. The caller holds the lock."""
        self.publish = publish
        self.venue.events.tap = None if publish is None else self.public

    def count(self, operation: int, duration_ns: int, requests: int, rejected: int) -> None:
        observe(cython.address(self.latencies[operation]), duration_ns, requests)
        self.rejections[operation] += rejected

    def read_counts(self, operation: int) -> tuple[layout.Histogram, int]:
        """An operation's latencies, and how many of its requests were rejected."""
        latencies = cython.cast("char*", cython.address(self.latencies[operation]))[: cython.sizeof(Histogram)]
        return layout.Histogram.from_buffer_copy(latencies), self.rejections[operation]

    def restore_counts(self, operation: int, latencies: bytes, rejected: int) -> None:
        whole = bytes(layout.Histogram.from_buffer_copy(latencies))
        memcpy(cython.address(self.latencies[operation]), cython.cast("char*", whole), cython.sizeof(Histogram))
        self.rejections[operation] = rejected


def wake(shared: SharedVenue) -> None:
    """Taking the lock carries out what is due, and leaving it sets the alarm again."""
    with shared:
        shared.alarm_ns = INT64_MAX


def restore_shared_venue(version: int, state: dict[str, Any]) -> SharedVenue:
    """Pickles name this function."""
    if version != STATE_VERSION:
        raise InputError(f"the exchange was pickled in format {version}, and this TradeX reads format {STATE_VERSION}")
    max_symbols, max_accounts, capacity = state["sizes"]
    shared = SharedVenue(max_symbols, max_accounts, capacity, state.get("time_ns"))
    restore_venue(shared.venue, state)
    for name in state["names"]:
        shared.route_reports(name)
    for operation in range(len(OPERATIONS)):
        shared.restore_counts(operation, *state["counts"][operation])
    return shared


def operation_of(kind: int) -> int:
    """A request's place in OPERATIONS."""
    if kind == RequestKind.CANCEL:
        return 1
    if kind == RequestKind.AMEND:
        return 2
    return 3 if kind == RequestKind.CANCEL_ALL else 0


class LocalTrader(Trader):
    def __init__(self, shared: SharedVenue, account: int) -> None:
        super().__init__()
        self._shared = shared
        self._account = account
        self._blotter = self._shared.dispatcher.blotters[account - 1]
        self._listener = self._shared.dispatcher.listeners[account - 1]

    def __reduce__(self) -> tuple[Any, ...]:
        next_name = self._next_name[: self._name_length]
        return LocalTrader, (self._shared, self._account), (self._options, next_name)

    def __setstate__(self, state: tuple[int, bytes]) -> None:
        self._options, next_name = state
        self._name_length = min(len(next_name), CLIENT_ORDER_ID_BYTES)
        memcpy(self._next_name, cython.cast("char*", next_name), self._name_length)

    def __copy__(self) -> Trader:
        raise TypeError("a Trader cannot be copied by itself: copy its Exchange, and ask the copy for the trader")

    def _send(self, request: Request, extension: bytes) -> Any:
        return self._shared.submit(self._account, request, extension, None)

    def _timers(self) -> Timers:
        shared: Any = self._shared
        return REAL_TIMERS if shared.is_on_real_clock() else Timers(shared.now_ns, shared.pending_calls.call_at)

    def _call_in_turn(self, call: Callable[[], object]) -> None:
        self._shared.callbacks.call_in_turn(call)

    def _list_orders(self) -> list[Order]:
        with self._shared:
            return self._blotter.restate(self._shared.statement(RequestKind.LIST_ORDERS, self._account))

    def _list_positions(self) -> dict[str, Decimal]:
        return read_positions(self._fetch_statement(RequestKind.LIST_POSITIONS))

    def _fetch_statement(self, kind: int) -> bytes:
        with self._shared:
            return self._shared.statement(kind, self._account)

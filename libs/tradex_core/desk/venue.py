"""A desk and an engine in one process, with no rings between them. Not safe for threads by itself."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.desk.layout import Refusal, Verdict
from cython.cimports.tradex_core.records import (
    BOUNDED,
    EVERY_GROUP,
    EVERY_SYMBOL,
    EXTENSION_BYTES,
    INT64_MAX,
    RULES_VERSION,
    Command,
    CommandKind,
    Event,
)

from tradex_core import commands, records
from tradex_core.desk.desk import Desk, EventSource, OrderStore, Reporter
from tradex_core.engine.engine import Engine
from tradex_core.outbox import Outbox

if not cython.compiled:
    from tradex_core.desk.admission import can_admit, judge_operation


class EventForwarder(Outbox):
    """Hands events to the reporter, and then to the `deliver` of `tap` and of `recorder`, where it has them."""

    def __init__(self, reporter: Reporter) -> None:
        super().__init__(cython.sizeof(Event))
        self.reporter: Reporter | None = reporter
        self.tap: Outbox | None = None
        self.recorder: Outbox | None = None

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        if self.reporter is not None:
            self.reporter.hear_batch(cython.cast("Event*", records), count)
        if self.tap is not None:
            self.tap.deliver(records, count, first)
        if self.recorder is not None:
            self.recorder.deliver(records, count, first)


class LocalEngine(EventSource):
    def __init__(self, reporter: Reporter, max_symbols: int, capacity: int) -> None:
        self.events = EventForwarder(reporter)
        self.engine = Engine(self.events, max_symbols, capacity)

    def feed(self, command: Command) -> int:
        self.engine.apply(command)
        self.events.flush(0)
        return 1


class Venue:
    """Reports go to `reports`, which the caller flushes between requests."""

    def __init__(self, reports: Outbox, max_symbols: int, max_accounts: int, capacity: int) -> None:
        self.store = OrderStore(max_symbols, max_accounts, capacity + 1)  # the incoming order is live too
        self.desk = Desk(self.store, reports)
        self.reporter = self.desk.reporter
        source = LocalEngine(self.reporter, max_symbols, capacity)
        self.engine = source.engine
        self.events = source.events
        self.desk.connect([source])
        # It has no journal, so no older rules to replay.
        self.store.totals.rules_version = self.engine.books.rules_version = RULES_VERSION

    def submit(self, command: Command, now_ns: int) -> None:
        """Carry out `command.request`, for an account that has been set. The rest of the command is overwritten.

        The fields of a request that is extended are in the intake's `extension`.
        """
        if min(self.store.expiries.least, self.store.interruptions.least) <= now_ns:  # cheaper than the call
            self.advance(now_ns)
        verdict: int = Verdict.PARTIAL
        while verdict == Verdict.PARTIAL:
            verdict = self.desk.intake.decide(command, now_ns, True)
            if command.request.extended or command.options & BOUNDED:
                self.execute(cython.cast("Command*", cython.address(self.desk.intake.extension)))
            self.execute(command)

    def advance(self, now_ns: int) -> None:
        """Carry out the expiries and the ends of auctions that are due by now, each at its own time."""
        while min(self.store.expiries.least, self.store.interruptions.least) <= min(now_ns, INT64_MAX - 1):
            self.tell_time(self.store.next_due_ns())

    def tell_time(self, time_ns: int) -> None:
        clock = cython.declare(Command)
        memset(cython.address(clock), 0, cython.sizeof(Command))
        clock.kind, clock.group = CommandKind.CLOCK, EVERY_GROUP
        clock.symbol = EVERY_SYMBOL
        clock.time_ns = time_ns
        self.execute(cython.address(clock))

    def execute(self, command: Command) -> None:
        self.desk.admit(command)
        self.desk.answer(command)

    def submit_request(self, request: records.Request, now_ns: int, extension: bytes = b"") -> None:
        """`submit` for Python callers."""
        for_all = request.kind in (records.RequestKind.MASS_CANCEL, records.RequestKind.DISCONNECT)
        if not (0 if for_all else 1) <= request.account <= self.store.totals.accounts:
            raise ValueError(f"there is no account {request.account}")
        if len(extension) > EXTENSION_BYTES:
            raise ValueError(f"an extension takes at most {EXTENSION_BYTES} bytes, not {len(extension)}")
        record = bytearray(records.Command(request=request))
        command: Command = cython.cast("Command*", cython.cast("char*", record))
        command.request.extended = any(extension)
        fields = extension.ljust(EXTENSION_BYTES, b"\0")
        memcpy(cython.address(self.desk.intake.extension.fields), cython.cast("char*", fields), EXTENSION_BYTES)
        self.submit(command, now_ns)

    def operate(self, command: records.Command, now_ns: int) -> int:
        """Carry out one of `tradex_core.commands`. Returns the Refusal."""
        if command.kind != records.CommandKind.CLOCK:
            self.advance(now_ns)
        for record in map(bytearray, commands.records_of(command)):
            compiled: Command = cython.cast("Command*", cython.cast("char*", record))
            compiled.time_ns = now_ns
            if not can_admit(self.store, compiled):
                raise ValueError("the command names a symbol, an account or a phase beyond this venue's limits")
            if refusal := judge_operation(self.store, compiled):
                return refusal
            self.execute(compiled)
        return Refusal.NONE

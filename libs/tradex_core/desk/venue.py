"""A desk and an engine in one process, with no rings between them. Not safe for threads by itself."""

from __future__ import annotations

import cython
from cython.cimports.tradex_core.desk.layout import Verdict
from cython.cimports.tradex_core.records import NO_GROUP, Command, Event

from tradex_core import records
from tradex_core.desk.intake import Intake
from tradex_core.desk.ledger import Ledger
from tradex_core.desk.reporter import Reporter
from tradex_core.engine.engine import Engine
from tradex_core.outbox import Outbox


class Relay(Outbox):
    """Hands events to the reporter, and then to the `deliver` of `tap` if there is one."""

    def __init__(self, reporter: Reporter) -> None:
        super().__init__(cython.sizeof(Event))
        self.reporter = reporter
        self.tap: Outbox | None = None

    def deliver(self, records: cython.Address, count: int, first: int) -> None:
        self.reporter.hear_batch(cython.cast("Event*", records), count)
        if self.tap is not None:
            self.tap.deliver(records, count, first)


class Venue:
    """Reports go to `reports`, which the caller flushes between requests."""

    def __init__(self, reports: Outbox, max_symbols: int, max_accounts: int, capacity: int) -> None:
        self.ledger = Ledger(max_symbols, max_accounts, capacity + 1)  # the incoming order is live too
        self.intake = Intake(self.ledger)
        self.reporter = Reporter(self.ledger, reports)
        self.events = Relay(self.reporter)
        self.engine = Engine(self.events, max_symbols, capacity)

    def submit(self, command: Command, now_ns: int) -> None:
        """Carry out `command.request`, for an account that has been set. The rest of the command is overwritten."""
        verdict: int = Verdict.PARTIAL
        while verdict == Verdict.PARTIAL:
            verdict = self.intake.decide(command, now_ns, True)
            self.execute(command)

    def execute(self, command: Command) -> None:
        self.ledger.admit(command)
        self.reporter.begin(command)
        if command.group != NO_GROUP:
            self.engine.apply(command)
            self.events.flush(0)
        self.reporter.finish()

    def submit_request(self, request: records.Request, now_ns: int) -> None:
        """`submit` for Python callers."""
        for_all = request.kind in (records.RequestKind.MASS_CANCEL, records.RequestKind.DISCONNECT)
        if not (0 if for_all else 1) <= request.account <= self.ledger.totals.accounts:
            raise ValueError(f"there is no account {request.account}")
        record = bytearray(records.Command(request=request))
        self.submit(cython.cast("Command*", cython.cast("char*", record)), now_ns)

    def operate(self, command: records.Command, now_ns: int) -> None:
        """Carry out one of `tradex_core.commands`."""
        record = bytearray(command)
        compiled: Command = cython.cast("Command*", cython.cast("char*", record))
        compiled.time_ns = now_ns
        if not self.ledger.can_admit(compiled):
            raise ValueError("the command names a symbol, an account or a phase beyond this venue's limits")
        self.execute(compiled)

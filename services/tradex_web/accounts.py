"""An account as the page shows it: open orders, positions and recent history, kept up to date by one session."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from decimal import Context, Decimal
from functools import partial
from itertools import islice
from typing import Any

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from tradex_client.session import Session
from tradex_client.statements import ORDERS, POSITIONS, HistoryRemoved, fetch_order, fetch_statement, last_report
from tradex_core.errors import InputError, TradexError
from tradex_core.records import Report, ReportFlag, ReportKind, Request, Status
from tradex_core.trading.orders import ExecutionReport
from tradex_core.trading.statements import read_positions
from tradex_core.trading.terms import KIND_NAMES
from tradex_core.wire.extended import join_reports
from tradex_web.access import Login
from tradex_web.auctions import Auctions
from tradex_web.history import History
from tradex_web.money_statements import MoneyStatements

MAX_ACCOUNTS = 256
MAX_IN_FLIGHT = 256
SHOWN = 200  # open orders, fills and finished orders
RECALLED_REPORTS = 5000
MAX_SEARCHES = 4  # of the account's past reports, at once. Each takes a connection to the gateway
ANSWER_TIMEOUT_S = 15
STATEMENT_TIMEOUT_S = 5
IDLE_S = 300
NOT_SENT = "The gateway cannot be reached. Nothing was sent"
EXACT = Context(prec=60)
ORDER_FIELDS = (
    *("order_id", "client_order_id", "symbol", "side", "status", "reason", "quantity", "filled", "remaining"),
    *("price", "stop_price", "display_quantity", "tif", "time_ns"),
)


def describe_order(order: ExecutionReport) -> dict[str, Any]:
    return order._describe(ORDER_FIELDS)


def no_answer() -> HTTPException:
    advice = "The request may still be carried out: repeat it if it has an Idempotency-Key, or else look the order up"
    return HTTPException(504, f"No answer within {ANSWER_TIMEOUT_S} s. {advice}")


class Account:
    """`version` rises with each change. Once `task` is done the account is of no more use."""

    def __init__(self, address: str, login: Login) -> None:
        self.address = address
        self.login = login
        self.orders: dict[int, ExecutionReport] = {}
        self.positions: dict[str, Decimal] = {}
        self.history = History()
        self.money = MoneyStatements(address, login.key)
        self.answers: dict[int, tuple[list[ExecutionReport], asyncio.Event]] = {}  # by request number
        self.session: Session | None = None
        self.version = self.orders_seq = self.positions_seq = 0
        self.encoded = (-1, -1), msgspec.Raw()
        self.used_at = time.monotonic()
        self.loaded = asyncio.Event()
        self.recalled = asyncio.Event()  # the history from before the load is in, or cannot be had
        self.numbering = asyncio.Lock()  # while it is held, the session's next number stays the same
        self.searches = asyncio.Semaphore(MAX_SEARCHES)
        self.task = asyncio.create_task(self.follow())

    async def follow(self) -> None:
        try:
            await self.load()
            seq = min(self.orders_seq, self.positions_seq)
            with Session(
                self.address,
                self.login.key,
                next_seq=seq + 1,
                max_in_flight=MAX_IN_FLIGHT,
                timeout=None,
                format_version=2,
            ) as self.session:
                self.loaded.set()
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self.recall_history(seq))
                    await self.read_reports(self.session)
        except* (OSError, TradexError):
            await asyncio.sleep(1)  # whoever still wants the account then loads it afresh

    async def load(self) -> None:
        orders, positions = [
            await run_in_threadpool(
                fetch_statement, self.address, self.login.key, subject, STATEMENT_TIMEOUT_S, format_version=2
            )
            for subject in (ORDERS, POSITIONS)
        ]
        listed = [report for report in join_reports(orders) if report.kind == ReportKind.OPEN_ORDER]
        self.orders = {report.order_id: ExecutionReport(report) for report in listed}
        self.positions = read_positions(positions)
        self.orders_seq = last_report(orders).seq
        self.positions_seq = last_report(positions).seq
        self.version += 1

    async def read_reports(self, session: Session) -> None:
        while time.monotonic() - self.used_at < IDLE_S:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(IDLE_S):
                    for report in join_reports(await session.receive()):
                        self.take_report(report, session.sender)

    async def recall_history(self, last_seq: int) -> None:
        """On a connection of its own, since a search of the journal would hold up the answers to orders."""
        earlier = History()
        first_seq = max(last_seq - RECALLED_REPORTS, 0) + 1
        with (
            contextlib.suppress(OSError, TradexError),
            Session(self.address, self.login.key, next_seq=first_seq, format_version=2) as past,
        ):
            async with asyncio.timeout(IDLE_S):
                while past.next_seq <= last_seq:
                    for record in join_reports(await past.receive()):
                        if record.kind in KIND_NAMES and record.seq <= last_seq:
                            earlier.add(ExecutionReport(record))
            earlier.is_from_start = first_seq == 1
        self.history.prepend(earlier)
        self.recalled.set()
        self.version += 1

    def take_report(self, record: Report, sender: int) -> None:
        answer = self.answers.get(record.number) if record.sender == sender else None
        if record.kind in KIND_NAMES:
            report = ExecutionReport(record)
            self.apply(record, report)
            if answer:
                answer[0].append(report)
        if answer and record.flags & ReportFlag.LAST:
            answer[1].set()

    def apply(self, record: Report, report: ExecutionReport) -> None:
        """The two statements were taken one after the other, so each already holds the reports up to its own."""
        self.version += 1
        self.history.add(report)
        if record.kind != ReportKind.REJECTED and record.seq > self.orders_seq:
            if record.status == Status.OPEN:
                self.orders[record.order_id] = report
            else:
                self.orders.pop(record.order_id, None)
        if record.kind == ReportKind.FILL and record.seq > self.positions_seq:
            change = EXACT.add if report.side == "buy" else EXACT.subtract
            if position := change(self.positions.pop(report.symbol, 0), report.last_quantity):
                self.positions[report.symbol] = position

    async def wait_until_loaded(self) -> Session:
        loading = asyncio.create_task(self.loaded.wait())
        await asyncio.wait([loading, self.task], return_when=asyncio.FIRST_COMPLETED)
        loading.cancel()
        try:
            if self.session:
                self.session.check()
                return self.session
        except (OSError, TradexError):
            pass
        raise HTTPException(503, NOT_SENT)

    async def wait_until_recalled(self) -> None:
        """A slow search of the journal is not waited out. The history then says that it is not complete."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.recalled.wait(), STATEMENT_TIMEOUT_S)

    async def ask(
        self, request: Request, before_sending: Callable[[Session], Awaitable[None]] | None = None
    ) -> list[ExecutionReport]:
        """The reports that answer a request. It outlasts a restart of the gateway, and is applied once.

        The request gets the `next_number` that `before_sending` sees.
        """
        session = await self.wait_until_loaded()
        async with self.numbering:
            if not session.room:
                raise HTTPException(429, f"{MAX_IN_FLIGHT} requests of this account are waiting for their answers")
            if before_sending:
                await before_sending(session)
            try:
                number = session.submit(request)
            except (OSError, TradexError):
                raise HTTPException(503, NOT_SENT) from None
        reports: list[ExecutionReport] = []
        finished = asyncio.Event()
        self.answers[number] = reports, finished
        try:
            await asyncio.wait_for(finished.wait(), ANSWER_TIMEOUT_S)
        except TimeoutError:
            session.withdraw(number)
            raise no_answer() from None
        finally:
            del self.answers[number]
        return reports

    async def find_order(self, order_id: int = 0, client_order_id: str = "") -> ExecutionReport | None:
        """The last state of an order, from the exchange. A client order ID means the newest order that has it."""
        fetch = partial(fetch_order, self.address, self.login.key, order_id=order_id, client_order_id=client_order_id)
        try:
            async with asyncio.timeout(ANSWER_TIMEOUT_S), self.searches:
                # Not in the pool that loads accounts and markets, which long searches would fill.
                reports = await asyncio.to_thread(fetch, timeout=ANSWER_TIMEOUT_S, format_version=2)
        except InputError:  # no order can have that ID
            return None
        except HistoryRemoved as error:
            raise HTTPException(410, str(error)) from None
        except (OSError, TradexError):
            raise HTTPException(504, f"The search for the order had no answer within {ANSWER_TIMEOUT_S} s") from None
        return ExecutionReport(join_reports(reports)[-1]) if reports else None

    def known_orders(self) -> list[ExecutionReport]:
        return [*self.orders.values(), *self.history.finished]

    def position_texts(self) -> dict[str, str]:
        return {symbol: f"{position:f}" for symbol, position in sorted(self.positions.items())}

    def overview(self, auctions: Auctions) -> msgspec.Raw:
        """What the page shows, encoded once for all the pages of the account."""
        versions = self.version, auctions.version
        if self.encoded[0] != versions:
            fills = list(islice(reversed(self.history.fills), SHOWN))
            for fill in fills:
                auctions.follow(fill.symbol)
            overview = {
                "orders": [describe_order(order) for order in islice(reversed(self.orders.values()), SHOWN)],
                "total": len(self.orders),
                "fills": [fill.as_dict(wide=True) | {"liquidity": auctions.liquidity(fill)} for fill in fills],
                "history": [describe_order(order) for order in islice(reversed(self.history.finished), SHOWN)],
                "positions": self.position_texts(),
            }
            self.encoded = versions, msgspec.Raw(msgspec.json.encode(overview))
        return self.encoded[1]


class Accounts:
    """The accounts in use. Pages and programs with the same key share one."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.open: dict[Login, Account] = {}

    def use(self, login: Login) -> Account:
        account = self.open.get(login)
        if not account or account.task.done():
            self.open = {key: other for key, other in self.open.items() if not other.task.done()}
            if len(self.open) >= MAX_ACCOUNTS:
                raise HTTPException(503, f"The web service already serves its limit of {MAX_ACCOUNTS} accounts")
            account = self.open[login] = Account(self.address, login)
        account.used_at = time.monotonic()
        return account

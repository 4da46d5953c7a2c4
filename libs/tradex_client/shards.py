"""The calls of a client, over one shard or several.

They are coroutines, so that `Client` and `AsyncClient` share them. Where a shard of `AsyncClient` suspends, one of
`Client` blocks, so `Client` runs each to its end in one step and needs no event loop.
"""

import copy
import operator
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from decimal import Decimal
from typing import Any, Protocol

from tradex_client.link import now_s
from tradex_client.pipeline import Batch, Pipeline, describe_doubt
from tradex_client.session import REPORT_BYTES, REQUEST_BYTES, Session
from tradex_client.statements import ORDERS, POSITIONS, HistoryRemoved, last_report
from tradex_core.errors import InputError, TradexError
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import EXTENSION_BYTES, SYMBOL_BYTES, Reason, ReportKind, Request, RequestKind
from tradex_core.trading.entries import note_progress
from tradex_core.trading.orders import Order
from tradex_core.trading.statements import read_positions
from tradex_core.wire.extended import join_reports

SYMBOL_OFFSET = Request.symbol.offset  # type: ignore[attr-defined]


class Shard(Protocol):
    """A pipeline, and a way to wait for it. Each wait raises TimeoutError at its deadline."""

    session: Session
    pipeline: Pipeline

    @property
    def lock(self) -> AbstractContextManager[object]:
        """To be held while the pipeline is used, but not while one of the methods below is called."""

    def begin(self, batch: Batch) -> None: ...
    def abandon(self, batch: Batch) -> None: ...
    async def finish(self, batch: Batch) -> None: ...
    async def wait_until(self, condition: Callable[[], bool], deadline: float) -> None: ...
    async def fetch(self, subject: str, deadline: float) -> bytes: ...
    async def fetch_order(self, order_id: int, client_order_id: str, deadline: float) -> bytes: ...


class Shards:
    """`turn` is held while a call finds its shards, so that no later call can overtake it meanwhile."""

    def __init__(self, shards: Sequence[Shard], turn: AbstractAsyncContextManager[object]) -> None:
        self._shards = list(shards)
        self._turn = turn
        self._shard_of_symbol: dict[bytes, Shard] = {}

    async def call(self, request: bytes, extension: bytes, timeout: float) -> Any:
        """Have a request carried out. Returns its Order, or for a cancel-all a list of them."""
        deadline = now_s() + timeout
        shards = self._shards
        if len(shards) > 1:
            async with self._turn:
                shards = await self._route(Request.from_buffer_copy(request), deadline)
        batches = {shard: Batch(request, extension, deadline) for shard in shards}
        try:
            await carry_out(batches)
        except BaseException as error:
            raise call_failure(error, request, any(batch.sent for batch in batches.values())) from None
        answers = [batch.results[0] for batch in batches.values()]
        return answers[0] if len(answers) == 1 else [order for answer in answers for order in answer]

    async def place_many(self, requests: bytes, extensions: bytes, timeout: float) -> list[Order]:
        count = len(requests) // REQUEST_BYTES
        indexes: dict[Shard, Sequence[int]] = {}
        batches: dict[Shard, Batch] = {}
        try:
            indexes = await self._split(requests, now_s() + timeout)
            for shard, chosen in indexes.items():
                part = (requests, extensions)
                if len(chosen) < count:
                    part = (select(requests, REQUEST_BYTES, chosen), select(extensions, EXTENSION_BYTES, chosen))
                batches[shard] = Batch(*part, now_s() + timeout, timeout)
            await carry_out(batches)
        except BaseException as error:
            failure = own_copy(error)
            in_doubt = [at for shard, each in batches.items() for at in indexes[shard][len(each.results) : each.sent]]
            note_progress(failure, requests, merge(batches, indexes, count), in_doubt)
            raise failure from None
        return merge(batches, indexes, count)

    async def open_orders(self, timeout: float) -> list[Order]:
        deadline = await self._begin_statement(timeout)
        return [order for shard in self._shards for order in await list_orders(shard, deadline)]

    async def positions(self, timeout: float) -> dict[str, Decimal]:
        return read_positions(await self.statement(POSITIONS, timeout))

    async def statement(self, subject: str, timeout: float) -> bytes:
        """Those of all the shards, end to end."""
        deadline = await self._begin_statement(timeout)
        statements = []
        for shard in self._shards:
            statements.append(await shard.fetch(subject, deadline))
            await catch_up(shard, statements[-1], deadline)
        return b"".join(statements)

    async def find_order(self, order_id: int | None, client_order_id: str | None, timeout: float) -> Order | None:
        if not isinstance(client_order_id, str | None):
            raise TypeError(f"client_order_id must be a str, not {type(client_order_id).__name__}")
        order_id = 0 if order_id is None else operator.index(order_id)
        deadline = await self._begin_statement(timeout)
        found = []
        removal = None
        for shard in self._shards:
            try:
                if entry := await search(shard, order_id, client_order_id or "", deadline):
                    found.append(entry)
            except HistoryRemoved as error:
                removal = error
        if removal and not found:
            raise removal
        if order_id and len(found) > 1:
            raise InputError("several shards have an order with that ID: give its client_order_id too")
        return max(found, key=operator.itemgetter(0))[1] if found else None

    async def _begin_statement(self, timeout: float) -> float:
        """Let the earlier calls find their shards. Returns the deadline."""
        deadline = now_s() + timeout
        async with self._turn:
            return deadline

    def _connected_first(self) -> list[Shard]:
        """A dead shard must not hold up a request that another can answer."""
        return sorted(self._shards, key=lambda shard: not shard.session.connected)

    async def _route(self, request: Request, deadline: float) -> list[Shard]:
        """The shards that must see a request. Where none knows its symbol or order, any one can say so."""
        if request.symbol or request.kind == RequestKind.NEW:
            return [await self._find_symbol(request.symbol, deadline)]
        shards = self._connected_first()
        if request.kind == RequestKind.CANCEL_ALL:
            return shards
        holders = [shard for shard in shards if names_one(request, await list_orders(shard, deadline))]
        if len(holders) > 1:
            raise InputError("several shards have an open order with that ID: pass the Order itself")
        return holders or shards[:1]

    async def _split(self, requests: bytes, deadline: float) -> dict[Shard, Sequence[int]]:
        """The indexes of the new orders that each shard must see."""
        if len(self._shards) == 1:
            return {self._shards[0]: range(len(requests) // REQUEST_BYTES)}
        symbols = [requests[at : at + SYMBOL_BYTES] for at in range(SYMBOL_OFFSET, len(requests), REQUEST_BYTES)]
        async with self._turn:
            homes = {each: await self._find_symbol(each.rstrip(b"\0"), deadline) for each in dict.fromkeys(symbols)}
        indexes: dict[Shard, list[int]] = {shard: [] for shard in homes.values()}
        for index, symbol in enumerate(symbols):
            indexes[homes[symbol]].append(index)
        return dict(indexes)

    async def _find_symbol(self, symbol: bytes, deadline: float) -> Shard:
        """Ask with a cancel that names no order. It changes nothing, and the reason for rejecting it tells."""
        if symbol in self._shard_of_symbol:
            return self._shard_of_symbol[symbol]
        shards = self._connected_first()
        for shard in shards if symbol else ():
            inquiry = Batch(bytes(Request(kind=RequestKind.CANCEL, symbol=symbol)), b"", deadline)
            await carry_out({shard: inquiry})
            if inquiry.results[0].reason == REASON_TEXT[Reason.UNKNOWN_ORDER]:
                return self._shard_of_symbol.setdefault(symbol, shard)
        return shards[0]


def pair_logins(address: str | Sequence[str], key: str | Sequence[str], timeout: float) -> list[tuple[str, str]]:
    """Check a client's arguments, and return the address and the key of each shard."""
    addresses = [address] if isinstance(address, str) else list(address)
    keys = [key] * len(addresses) if isinstance(key, str) else list(key)
    if not addresses or len(keys) != len(addresses):
        raise InputError("give at least one address, and either one key or one for each address")
    if not timeout > 0:
        raise InputError(f"timeout must be above 0, not {timeout}")
    return list(zip(addresses, keys, strict=True))


async def carry_out(batches: dict[Shard, Batch]) -> None:
    """Every shard begins before any is waited for, so they work side by side and no later call comes in between."""
    try:
        for shard, batch in batches.items():
            shard.begin(batch)
        for shard, batch in batches.items():
            await shard.finish(batch)
    except BaseException:
        for shard, batch in batches.items():
            shard.abandon(batch)
        raise


def call_failure(error: BaseException, request: bytes, was_sent: bool) -> BaseException:
    """The error that ends the call of one request, which names that request if it may be in doubt."""
    if isinstance(error, TimeoutError):
        return TimeoutError(f"{error}. {describe_doubt(request)}")
    failure = own_copy(error)
    if was_sent:
        failure.add_note(describe_doubt(request))
    return failure


def own_copy(error: BaseException) -> BaseException:
    """A session raises the one error that ended it to every caller, so each adds its own details to a copy."""
    return copy.copy(error).with_traceback(error.__traceback__) if isinstance(error, OSError | TradexError) else error


def select(records: bytes, size: int, indexes: Sequence[int]) -> bytes:
    return records and b"".join([records[index * size : (index + 1) * size] for index in indexes])


def merge(batches: dict[Shard, Batch], indexes: dict[Shard, Sequence[int]], count: int) -> list[Any]:
    """The results in the order of the entries, with None for each that has none."""
    orders: list[Order | None] = [None] * count
    for shard, batch in batches.items():
        if len(batch.results) == count:
            return batch.results
        for index, order in zip(indexes[shard], batch.results, strict=False):
            orders[index] = order
    return orders


async def list_orders(shard: Shard, deadline: float) -> list[Order]:
    owner = object()
    try:
        with shard.lock:
            shard.pipeline.record(owner)
        statement = await shard.fetch(ORDERS, deadline)
        await catch_up(shard, statement, deadline)
        with shard.lock:
            return [order for order in shard.pipeline.restate(owner, statement) if order.status == "open"]
    finally:
        with shard.lock:
            shard.pipeline.stop_recording(owner)


async def search(shard: Shard, order_id: int, client_order_id: str, deadline: float) -> tuple[int, Order] | None:
    """When the order was entered, and the order."""
    owner = object()
    try:
        with shard.lock:
            shard.pipeline.record(owner)
        # A request that was given up may not have left yet, and must not arrive after the answer that it never came.
        await shard.wait_until(lambda: not shard.session.is_writing, deadline)
        statement = await shard.fetch_order(order_id, client_order_id, deadline)
        await catch_up(shard, statement, deadline)
        reports = join_reports(statement)
        reports.pop()
        if not reports:
            return None
        state = reports[-1]
        state.kind = ReportKind.OPEN_ORDER  # the kind that the blotter restates, whatever the status
        extension = statement[-3 * REPORT_BYTES : -2 * REPORT_BYTES] if state.extended else b""
        with shard.lock:
            return reports[0].time_ns, shard.pipeline.restate(owner, extension + bytes(state))[0]
    finally:
        with shard.lock:
            shard.pipeline.stop_recording(owner)


async def catch_up(shard: Shard, statement: bytes, deadline: float) -> None:
    """Read the reports that came before a statement, so that every Order is at least as new as it is."""
    latest = last_report(statement).seq
    await shard.wait_until(lambda: shard.session.next_seq > latest, deadline)


def names_one(request: Request, orders: list[Order]) -> bool:
    if request.order_id:
        return any(order.id == request.order_id for order in orders)
    return any(order.client_order_id.encode() == request.client_order_id for order in orders)

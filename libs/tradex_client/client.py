"""The network client: a trader whose exchange is elsewhere, or is split into shards."""

import operator
import os
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, Self

from tradex_client.connection_file import read_connection_file
from tradex_client.link import now_s
from tradex_client.shared_session import SharedSession
from tradex_client.statements import HistoryRemoved
from tradex_core.errors import InputError
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import Reason, Request, RequestKind
from tradex_core.trading.callbacks import Callbacks
from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.trader import Trader


class Client(Trader):
    """Trades as one account on a running exchange. Safe to call from many threads, and from its own callback.

    It reconnects by itself, so a call made during a restart just returns later. One that has no answer after
    `timeout` seconds raises TimeoutError. A refused key raises PermissionError.

    With several addresses each is a shard that lists its own symbols, and `key` is one key or one for each.
    `cancel_on_disconnect` has the exchange cancel this client's orders if its connection ends.
    `allow_repeats` lets a new order have the client order ID of a live one.
    """

    def __init__(
        self,
        address: str | Sequence[str],
        *,
        key: str | Sequence[str],
        on_report: Callable[[ExecutionReport], object] | None = None,
        timeout: float = 60.0,
        cancel_on_disconnect: bool = False,
        allow_repeats: bool = False,
    ) -> None:
        super().__init__(on_report, allow_repeats=allow_repeats, cancel_on_disconnect=cancel_on_disconnect)
        addresses = [address] if isinstance(address, str) else list(address)
        keys = [key] * len(addresses) if isinstance(key, str) else list(key)
        if not addresses or len(keys) != len(addresses):
            raise InputError("give at least one address, and either one key or one for each address")
        if not timeout > 0:
            raise InputError(f"timeout must be above 0, not {timeout}")
        self.timeout = timeout
        self._callbacks = Callbacks()
        self._shards = [
            SharedSession(*login, self._callbacks, self._listener) for login in zip(addresses, keys, strict=True)
        ]
        self._shard_of_symbol: dict[bytes, SharedSession] = {}
        try:
            for shard in self._shards:
                shard.open(timeout)
        except BaseException:
            self.close()
            raise

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        account: str,
        *,
        on_report: Callable[[ExecutionReport], object] | None = None,
        timeout: float = 60.0,
        cancel_on_disconnect: bool = False,
        allow_repeats: bool = False,
    ) -> Self:
        """Connect by the connection.json that `tradex up` writes, or by one for each shard."""
        files = [read_connection_file(one) for one in ([path] if isinstance(path, str | os.PathLike) else path)]
        return cls(
            [file.endpoint("orders") for file in files],
            key=[file.key(account) for file in files],
            on_report=on_report,
            timeout=timeout,
            cancel_on_disconnect=cancel_on_disconnect,
            allow_repeats=allow_repeats,
        )

    def find_order(self, *, order_id: int | None = None, client_order_id: str | None = None) -> Order | None:
        """What became of one of the account's orders, finished or not. None if the account never had it.

        A client order ID means the newest order with that ID, even a rejected one.
        Raises HistoryRemoved if retention has removed the reports that would tell.
        """
        if not isinstance(client_order_id, str | None):
            raise TypeError(f"client_order_id must be a str, not {type(client_order_id).__name__}")
        try:
            found = self._search_shards(0 if order_id is None else operator.index(order_id), client_order_id or "")
        finally:
            self._callbacks.run()
        if order_id and len(found) > 1:
            raise InputError("several shards have an order with that ID: give its client_order_id too")
        return max(found, key=operator.itemgetter(0))[1] if found else None

    def close(self) -> None:
        """Log out. Open orders stay, unless they are to be cancelled on disconnect."""
        for shard in self._shards:
            shard.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send_record(self, request: bytes) -> Any:
        deadline = now_s() + self.timeout
        try:
            if len(self._shards) == 1:
                return self._shards[0].call(request, deadline)
            shards = self._route(Request.from_buffer_copy(request), deadline)
            answers = [shard.call(request, deadline) for shard in shards]
            return answers[0] if len(answers) == 1 else [order for answer in answers for order in answer]
        finally:
            if self._callbacks.due:
                self._callbacks.run()

    def _list_orders(self) -> list[Order]:
        deadline = now_s() + self.timeout
        try:
            return [order for shard in self._shards for order in shard.open_orders(deadline)]
        finally:
            self._callbacks.run()

    def _list_positions(self) -> dict[str, Decimal]:
        deadline = now_s() + self.timeout
        try:
            return {symbol: net for shard in self._shards for symbol, net in shard.positions(deadline).items()}
        finally:
            self._callbacks.run()

    def _search_shards(self, order_id: int, client_order_id: str) -> list[tuple[int, Order]]:
        deadline = now_s() + self.timeout
        found = []
        removal = None
        for shard in self._shards:
            try:
                if entry := shard.find_order(order_id, client_order_id, deadline):
                    found.append(entry)
            except HistoryRemoved as error:
                removal = error
        if removal and not found:
            raise removal
        return found

    def _route(self, request: Request, deadline: float) -> list[SharedSession]:
        """The shards that must see a request. Where none knows its symbol or order, any one can say so."""
        shards = sorted(self._shards, key=lambda shard: not shard.session.connected)  # a dead one must not hold us up
        if request.symbol:
            return [self._find_symbol(request.symbol, shards, deadline) or shards[0]]
        if request.kind == RequestKind.CANCEL_ALL:
            return shards
        holders = [shard for shard in shards if any(is_named(order, request) for order in shard.open_orders(deadline))]
        if len(holders) > 1:
            raise InputError("several shards have an open order with that ID: pass the Order itself")
        return holders or shards[:1]

    def _find_symbol(self, symbol: bytes, shards: list[SharedSession], deadline: float) -> SharedSession | None:
        """Ask with a cancel that names no order. It changes nothing, and the reason for rejecting it tells."""
        if symbol not in self._shard_of_symbol:
            inquiry = bytes(Request(kind=RequestKind.CANCEL, symbol=symbol))
            for shard in shards:
                if shard.call(inquiry, deadline).reason == REASON_TEXT[Reason.UNKNOWN_ORDER]:
                    return self._shard_of_symbol.setdefault(symbol, shard)
        return self._shard_of_symbol.get(symbol)


def is_named(order: Order, request: Request) -> bool:
    return (
        order.id == request.order_id if request.order_id else order.client_order_id.encode() == request.client_order_id
    )

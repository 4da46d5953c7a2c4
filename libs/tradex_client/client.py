"""The network client: a trader whose exchange is elsewhere, or is split into shards."""

import os
from collections.abc import Callable, Coroutine, Sequence
from contextlib import nullcontext
from decimal import Decimal
from typing import Any, Self, TypeVar

from tradex_client.connection_file import read_logins
from tradex_client.link import now_s
from tradex_client.shards import Shards, pair_logins
from tradex_client.shared_session import SharedSession
from tradex_client.statements import BALANCES, PNL
from tradex_core.records import RequestKind
from tradex_core.trading.callbacks import Callbacks
from tradex_core.trading.entries import note_progress
from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.trader import Trader

Result = TypeVar("Result")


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
        logins = pair_logins(address, key, timeout)
        self.timeout = timeout
        self._callbacks = Callbacks()
        self._shards = [SharedSession(*login, self._callbacks, self._listener) for login in logins]
        self._calls = Shards(self._shards, nullcontext())  # the calls of different threads have no order to keep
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
        addresses, keys = read_logins(path, account)
        return cls(
            addresses,
            key=keys,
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
        return self._run(self._calls.find_order(order_id, client_order_id, self.timeout))

    def close(self) -> None:
        """Log out. Open orders stay, unless they are to be cancelled on disconnect."""
        for shard in self._shards:
            shard.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send_record(self, request: bytes, extension: bytes) -> Any:
        if len(self._shards) > 1:
            return self._run(self._calls.call(request, extension, self.timeout))
        try:
            return self._shards[0].call(request, extension, now_s() + self.timeout)
        finally:
            if self._callbacks.due:
                self._callbacks.run()

    def _send_records(self, requests: bytes, extensions: bytes) -> list[Order]:
        orders: list[Any] = []
        try:
            try:
                orders = run_to_end(self._calls.place_many(requests, extensions, self.timeout))
            finally:
                self._callbacks.run()
        except BaseException as error:
            if orders:  # every order was answered, and then a callback was interrupted
                note_progress(error, requests, orders, [])
            raise
        return orders

    def _call_in_turn(self, call: Callable[[], object]) -> None:
        self._callbacks.call_in_turn(call)

    def _list_orders(self) -> list[Order]:
        return self._run(self._calls.open_orders(self.timeout))

    def _list_positions(self) -> dict[str, Decimal]:
        return self._run(self._calls.positions(self.timeout))

    def _fetch_statement(self, kind: int) -> bytes:
        return self._run(self._calls.statement(BALANCES if kind == RequestKind.LIST_BALANCES else PNL, self.timeout))

    def _run(self, call: Coroutine[Any, Any, Result]) -> Result:
        try:
            return run_to_end(call)
        finally:
            self._callbacks.run()


def run_to_end(call: Coroutine[Any, Any, Result]) -> Result:
    try:
        call.send(None)
    except StopIteration as end:
        result: Result = end.value
        return result
    raise RuntimeError("a call of a blocking client has suspended")

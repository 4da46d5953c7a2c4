"""The network client for asyncio."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, Self, Unpack

from tradex_client.async_callbacks import AsyncCallbacks
from tradex_client.async_session import AsyncSession
from tradex_client.connection_file import read_logins
from tradex_client.shards import Shards, pair_logins
from tradex_client.statements import BALANCES, PNL
from tradex_core.trading.callbacks import check_callback
from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.requests import cancel_all_request
from tradex_core.trading.statements import Balance, Pnl, read_balances, read_pnl
from tradex_core.trading.terms import Number, OrderTerms, Price
from tradex_core.trading.trader import Listener, Trader, check_cancelled, check_symbol, of_symbol
from tradex_core.wire.extended import extension_of


class RequestWriter(Trader):
    """A trader whose methods return their Request records and extensions, in place of having them carried out."""

    def _send_record(self, request: bytes, extension: bytes) -> tuple[bytes, bytes]:
        return request, extension

    def _send_records(self, requests: bytes, extensions: bytes) -> tuple[bytes, bytes]:
        return requests, extensions


class AsyncClient:
    """`Client` for asyncio: the same arguments and methods, awaited, with any number of calls in flight.

    `async with`, or `connect`, logs in. Requests reach the exchange in the order in which their calls start.
    `on_report` may be an async function. The request of a cancelled call is not sent again, but may yet be carried out.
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
        self._writer: Any = RequestWriter(allow_repeats=allow_repeats, cancel_on_disconnect=cancel_on_disconnect)
        self._listener = Listener(None)
        self.on_report = on_report
        logins = pair_logins(address, key, timeout)
        self.timeout = timeout
        self._callbacks = AsyncCallbacks()
        self._shards = [AsyncSession(*login, self._callbacks, self._listener) for login in logins]
        self._calls = Shards(self._shards, asyncio.Lock())
        self._login: asyncio.Task[None] | None = None
        self._loop: asyncio.AbstractEventLoop | None = None  # once it has logged in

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
        """A client for the connection.json that `tradex up` writes, or for one for each shard."""
        addresses, keys = read_logins(path, account)
        return cls(
            addresses,
            key=keys,
            on_report=on_report,
            timeout=timeout,
            cancel_on_disconnect=cancel_on_disconnect,
            allow_repeats=allow_repeats,
        )

    @property
    def on_report(self) -> Callable[[ExecutionReport], object] | None:
        """What is called, and awaited if it is async, with each of the account's reports. It may be replaced."""
        return self._listener.callback

    @on_report.setter
    def on_report(self, callback: Callable[[ExecutionReport], object] | None) -> None:
        check_callback("on_report", callback, awaited=True)
        self._listener.callback = callback

    async def connect(self) -> None:
        """Log in, unless that is done. If it fails, the client is closed."""
        for shard in self._shards:
            shard.session.check()
        self._login = self._login or asyncio.create_task(self._log_in())
        try:
            await self._login
        except BaseException:
            await self.close()
            if (task := asyncio.current_task()) and self._login.cancelled() and not task.cancelling():
                raise ConnectionError("the client was closed before it had logged in") from None
            raise

    async def close(self) -> None:
        """Log out. Open orders stay, unless they are to be cancelled on disconnect."""
        try:
            if self._login and self._login.cancel():  # it must stop watching its socket before that is closed
                await asyncio.wait([self._login])
        finally:
            for shard in self._shards:
                shard.close()
        await self._callbacks.close()

    async def __aenter__(self) -> Self:
        await self.connect()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def buy(self, symbol: str, quantity: Number, price: Price, **terms: Unpack[OrderTerms]) -> Order:
        """See `Trader.buy`."""
        return await self._call(self._writer.buy(symbol, quantity, price, **terms))

    async def sell(self, symbol: str, quantity: Number, price: Price, **terms: Unpack[OrderTerms]) -> Order:
        """See `Trader.sell`."""
        return await self._call(self._writer.sell(symbol, quantity, price, **terms))

    async def place_many(self, orders: Iterable[Mapping[str, Any]]) -> list[Order]:
        """See `Trader.place_many`."""
        calls = self._ready()
        requests, extensions = self._writer.place_many(orders)
        return await calls.place_many(requests, extensions, self.timeout)

    async def amend(
        self,
        order: Order | int | str,
        *,
        quantity: Number | None = None,
        price: Number | None = None,
        stop_price: Number | None = None,
    ) -> Order:
        """See `Trader.amend`."""
        return await self._call(self._writer.amend(order, quantity=quantity, price=price, stop_price=stop_price))

    async def cancel(self, order: Order | int | str) -> Order:
        """See `Trader.cancel`."""
        return await self._call(self._writer.cancel(order))

    async def cancel_all(self, symbol: str | None = None, side: str | None = None) -> list[Order]:
        """See `Trader.cancel_all`."""
        request = cancel_all_request(symbol, side)
        orders: list[Order] = await self._ready().call(bytes(request), extension_of(request), self.timeout)
        check_cancelled(orders, symbol, side)
        return orders

    async def open_orders(self, symbol: str | None = None) -> list[Order]:
        """See `Trader.open_orders`."""
        check_symbol(symbol)
        return of_symbol(await self._ready().open_orders(self.timeout), symbol)

    async def positions(self) -> dict[str, Decimal]:
        """See `Trader.positions`."""
        positions = await self._ready().positions(self.timeout)
        return dict(sorted(positions.items()))

    async def balances(self) -> dict[str, Balance]:
        """See `Trader.balances`."""
        return read_balances(await self._ready().statement(BALANCES, self.timeout))

    async def pnl(self) -> dict[str, Pnl]:
        """See `Trader.pnl`."""
        return read_pnl(await self._ready().statement(PNL, self.timeout))

    async def find_order(self, *, order_id: int | None = None, client_order_id: str | None = None) -> Order | None:
        """See `Client.find_order`."""
        return await self._ready().find_order(order_id, client_order_id, self.timeout)

    def __reduce__(self) -> str:
        raise TypeError("an AsyncClient cannot be copied or pickled: create another, which logs in by itself")

    async def _log_in(self) -> None:
        for shard in self._shards:
            await shard.open(self.timeout)
        self._loop = asyncio.get_running_loop()
        for shard in self._shards:
            shard.start()  # only now, so that a callback can trade on any of them

    def _call(self, written: tuple[bytes, bytes]) -> Awaitable[Order]:
        calls = self._ready()
        return (self._shards[0] if len(self._shards) == 1 else calls).call(written[0], written[1], self.timeout)

    def _ready(self) -> Shards:
        if self._loop is not asyncio.get_running_loop():
            self._shards[0].session.check()
            if self._loop is None:
                raise ConnectionError("the client has not logged in: use `async with`, or await its `connect()`")
            raise RuntimeError("an AsyncClient can be used only in the event loop in which it logged in")
        return self._calls

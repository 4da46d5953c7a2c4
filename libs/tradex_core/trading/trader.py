"""The trader's methods. A subclass says how a request reaches an exchange."""

from __future__ import annotations

import base64
import io
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from time import sleep
from typing import Any

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    EXTENSION_BYTES,
    SYMBOL_BYTES,
    Option,
    Request,
    RequestKind,
    Side,
)

from tradex_core.errors import InputError
from tradex_core.times import to_time_ns
from tradex_core.trading.callbacks import check_callback
from tradex_core.trading.entries import KEYS, checked_entry, entry_error, note_progress
from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.statements import Balance, Pnl, read_balances, read_pnl
from tradex_core.trading.terms import SIDE_CODES, Number, Price, Time, check_flag
from tradex_core.trading.timers import REAL_TIMERS, Duration, Timer, Timers, to_duration_ns

if not cython.compiled:
    from tradex_core.trading.requests import (
        begin,
        make_extension,
        set_client_order_id,
        set_order,
        set_scope,
        set_target,
        set_terms,
    )

PREFIX_BYTES = 17  # 80 random bits and a dash: a million traders share a prefix with a chance under one in 10**12
TURN_ORDERS = 4096  # `place_many` lets other threads and signal handlers run after this many
KNOWN_KEYS = frozenset(KEYS)


class Listener:
    """Holds a trader's callback. An exchange keeps this and not the trader, so that they form no cycle."""

    def __init__(self, callback: Callable[[ExecutionReport], object] | None) -> None:
        self.callback = callback


class Trader:
    """One account's way to trade: `Exchange.trader` gives one, and `tradex_client.Client` is one.

    Each method returns once the exchange has answered. A rejection is a status, not an exception.
    """

    _next_name: bytearray

    def __init__(
        self,
        on_report: Callable[[ExecutionReport], object] | None = None,
        *,
        allow_repeats: bool = False,
        cancel_on_disconnect: bool = False,
    ) -> None:
        check_callback("on_report", on_report)
        check_flag("allow_repeats", allow_repeats)
        check_flag("cancel_on_disconnect", cancel_on_disconnect)
        self._listener = Listener(on_report)
        self._options = Option.ALLOW_REPEAT if allow_repeats else 0
        self._options |= Option.CANCEL_ON_DISCONNECT if cancel_on_disconnect else 0
        self._name_orders(os.urandom(10))

    @property
    def on_report(self) -> Callable[[ExecutionReport], object] | None:
        """What is called with each of the account's execution reports. It may be replaced at any time."""
        return self._listener.callback

    @on_report.setter
    def on_report(self, callback: Callable[[ExecutionReport], object] | None) -> None:
        check_callback("on_report", callback)
        self._listener.callback = callback

    def buy(
        self,
        symbol: str,
        quantity: Number,
        price: Price,
        *,
        tif: str | None = None,
        stop_price: Number | None = None,
        display_quantity: Number | None = None,
        post_only: bool = False,
        self_trade: str | None = None,
        client_order_id: str | None = None,
        expire_time: Time | None = None,
        trail: Number | None = None,
    ) -> Order:
        """Buy at `price` or better, or at any price if that is MARKET.

        tif: gtc (the default), day, gtd, ioc or fok, or opg or cls for the opening or the closing auction.
        stop_price: wait unseen until a trade reaches this price.
        display_quantity: show only this much at a time.
        post_only: reject the order if it would trade on arrival.
        self_trade: allow, cancel_newest, cancel_oldest or cancel_both. The default is the account's mode.
        client_order_id: your own name for the order, of up to 64 bytes. The default is a unique one.
        expire_time: when a gtd order is cancelled, as an aware datetime or nanoseconds since 1970.
        trail: wait as a stop that follows the trades at this distance, which is a price or text such as "2%".
        """
        request = cython.declare(Request)
        self._begin_order(cython.address(request), Side.BUY, client_order_id)
        set_order(cython.address(request), symbol, quantity, price, stop_price)
        set_terms(cython.address(request), tif, display_quantity, post_only, self_trade)
        order: Order = self._send(cython.address(request), make_extension(symbol, expire_time, trail))
        return order

    def sell(
        self,
        symbol: str,
        quantity: Number,
        price: Price,
        *,
        tif: str | None = None,
        stop_price: Number | None = None,
        display_quantity: Number | None = None,
        post_only: bool = False,
        self_trade: str | None = None,
        client_order_id: str | None = None,
        expire_time: Time | None = None,
        trail: Number | None = None,
    ) -> Order:
        """Sell at `price` or better. The keywords are those of `buy`."""
        request = cython.declare(Request)
        self._begin_order(cython.address(request), Side.SELL, client_order_id)
        set_order(cython.address(request), symbol, quantity, price, stop_price)
        set_terms(cython.address(request), tif, display_quantity, post_only, self_trade)
        order: Order = self._send(cython.address(request), make_extension(symbol, expire_time, trail))
        return order

    def place_many(self, orders: Iterable[Mapping[str, Any]]) -> list[Order]:
        """Place orders in the order given, without waiting for each answer in between. Returns an Order for each.

        Each is a dict of `symbol`, `side`, `quantity`, `price` and any keywords of `buy`. One that cannot be read
        raises an error with its index, before any is sent. An error that comes later has two attributes: `orders`
        holds each entry's Order or None, and `in_doubt` the client order IDs, by index, of those sent but not answered.
        """
        requests = io.BytesIO()  # unlike a bytearray, it becomes bytes without a copy
        extensions = io.BytesIO()
        request = cython.declare(Request)
        for index, entry in enumerate(orders):
            try:
                extension = self._read_entry(cython.address(request), entry)
            except (TypeError, ValueError) as error:
                raise entry_error(index, error) from None
            requests.write(cython.cast("char*", cython.address(request))[: cython.sizeof(Request)])
            if extension:
                extensions.seek(index * EXTENSION_BYTES)  # which leaves zeros for the orders that have none
                extensions.write(extension)
            give_way(index)
        size = requests.tell() // cython.sizeof(Request) * EXTENSION_BYTES if extensions.tell() else 0
        placed: list[Order] = self._send_records(requests.getvalue(), extensions.getvalue().ljust(size, b"\0"))
        return placed

    def amend(
        self,
        order: Order | int | str,
        *,
        quantity: Number | None = None,
        price: Number | None = None,
        stop_price: Number | None = None,
    ) -> Order:
        """Change an order, given as itself, its ID or its client order ID. `quantity` is the new total, with fills.

        Returns the order. If the amend is rejected the order stays as it was, and a separate Order says why.
        """
        request = cython.declare(Request)
        begin(cython.address(request), RequestKind.AMEND)
        extension = identify_order(cython.address(request), order)
        set_order(cython.address(request), None, quantity, price, stop_price)
        result: Order = self._send(cython.address(request), extension)
        return result

    def cancel(self, order: Order | int | str) -> Order:
        """Cancel an order, given as for `amend`. Returns the order, or a separate, rejected one if it is not open."""
        request = cython.declare(Request)
        begin(cython.address(request), RequestKind.CANCEL)
        extension = identify_order(cython.address(request), order)
        result: Order = self._send(cython.address(request), extension)
        return result

    def cancel_all(self, symbol: str | None = None, side: str | None = None) -> list[Order]:
        """Cancel the account's open orders, or those of one symbol or side, and return them.

        An unknown symbol or side raises ValueError, because an empty list would say that nothing is left open.
        """
        request = cython.declare(Request)
        begin(cython.address(request), RequestKind.CANCEL_ALL)
        set_scope(cython.address(request), symbol, side)
        orders: list[Order] = self._send(cython.address(request), make_extension(symbol, None, None))
        check_cancelled(orders, symbol, side)
        return orders

    def open_orders(self, symbol: str | None = None) -> list[Order]:
        """The account's resting and waiting orders, oldest first."""
        check_symbol(symbol)
        return of_symbol(self._list_orders(), symbol)

    def positions(self) -> dict[str, Decimal]:
        """What the account has bought less what it has sold, for each symbol where that is not 0."""
        return dict(sorted(self._list_positions().items()))

    def balances(self) -> dict[str, Balance]:
        """By asset, for each in which the account has had an order, a deposit or a withdrawal."""
        return read_balances(self._fetch_statement(RequestKind.LIST_BALANCES))

    def pnl(self) -> dict[str, Pnl]:
        """The position, average price, profit and fees, for each symbol that the account has traded."""
        return read_pnl(self._fetch_statement(RequestKind.LIST_PNL))

    @property
    def time_ns(self) -> int:
        """The time in nanoseconds since 1970: a backtest's, that of a clock that you move, or this machine's."""
        return self._timers().now_ns()

    def call_at(self, time: Time, callback: Callable[[], object]) -> Timer:
        """Call back once `time_ns` reaches a time. Like `on_report`, it runs while no other callback does."""
        return Timer(self._timers(), self._call_in_turn, callback, to_time_ns("time", time))

    def call_later(self, delay: Duration, callback: Callable[[], object]) -> Timer:
        """`call_at`, after so many seconds or a timedelta."""
        return self.call_at(self.time_ns + to_duration_ns("delay", delay, 0), callback)

    def call_every(self, period: Duration, callback: Callable[[], object]) -> Timer:
        """`call_later`, again and again. Periods that have passed by the time that it returns are left out."""
        period_ns = to_duration_ns("period", period, 1)
        return Timer(self._timers(), self._call_in_turn, callback, self.time_ns + period_ns, period_ns)

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(f"a {type(self).__name__} cannot be copied or pickled: create another, which logs in by itself")

    def _allow_repeats(self, allowed: bool) -> None:
        self._options = self._options | Option.ALLOW_REPEAT if allowed else self._options & ~Option.ALLOW_REPEAT

    def _timers(self) -> Timers:
        return REAL_TIMERS

    def _call_in_turn(self, call: Callable[[], object]) -> None:
        call()

    def _name_orders(self, seed: bytes) -> None:
        """Have the client order IDs start with ten bytes of `seed`."""
        name = base64.b32encode(seed[:10].ljust(10)).lower() + b"-1"
        self._name_length = len(name)
        memcpy(self._next_name, cython.cast("char*", name), self._name_length)

    def _begin_order(self, request: Request, side: int, client_order_id: str | None) -> int:
        begin(request, RequestKind.NEW)
        request.side = side
        request.options = self._options
        if client_order_id is not None:
            return set_client_order_id(request, client_order_id)
        self._name_order(request)
        return 0

    def _read_entry(self, request: Request, entry: Any) -> bytes:
        """Returns its extension."""
        terms = entry if is_plain(entry) else checked_entry(entry)
        symbol = terms["symbol"]
        if len(terms) == 4:  # it has only the keys that are required
            self._begin_order(request, SIDE_CODES[terms["side"]], None)
            set_order(request, symbol, terms["quantity"], terms["price"], None)
            return make_extension(symbol, None, None)
        self._begin_order(request, SIDE_CODES[terms["side"]], terms.get("client_order_id"))
        set_order(request, symbol, terms["quantity"], terms["price"], terms.get("stop_price"))
        post_only = terms.get("post_only", False)
        set_terms(request, terms.get("tif"), terms.get("display_quantity"), post_only, terms.get("self_trade"))
        return make_extension(symbol, terms.get("expire_time"), terms.get("trail"))

    def _name_order(self, request: Request) -> None:
        """Give an order the next client order ID. No other thread can run meanwhile, since nothing calls Python."""
        memcpy(request.client_order_id, self._next_name, CLIENT_ORDER_ID_BYTES)
        request.options |= Option.ALLOW_REPEAT  # it cannot be one, so the exchange need not look
        at = self._name_length - 1
        while self._next_name[at] == ord("9"):
            self._next_name[at] = ord("0")
            at -= 1
        if at < PREFIX_BYTES:  # 99 becomes 100
            self._next_name[self._name_length] = ord("0")
            self._name_length += 1
            at += 1
        self._next_name[at] += 1

    def _send(self, request: Request, extension: bytes) -> Any:
        """Have a request carried out. Returns its Order, or for a cancel-all a list of them."""
        return self._send_record(cython.cast("char*", request)[: cython.sizeof(Request)], extension)

    def _send_record(self, request: bytes, extension: bytes) -> Any:
        """`_send` for a subclass that is not compiled."""
        raise NotImplementedError

    def _send_records(self, requests: bytes, extensions: bytes) -> Any:
        """Have new orders carried out. Returns their Orders. A subclass that pipelines them replaces this.

        `extensions` is empty, or has an Extension for each request.
        """
        count = len(requests) // cython.sizeof(Request)
        records = cython.cast("Request*", cython.cast("char*", requests))
        orders: list[Order | None] = [None] * count
        index = 0
        try:
            for index in range(count):
                extension = extensions[index * EXTENSION_BYTES : (index + 1) * EXTENSION_BYTES] if extensions else b""
                orders[index] = self._send(cython.address(records[index]), extension)
                give_way(index)
        except BaseException as error:
            note_progress(error, requests, orders, [index] if orders[index] is None else [])
            raise
        return orders

    def _list_orders(self) -> list[Order]:
        raise NotImplementedError

    def _list_positions(self) -> dict[str, Decimal]:
        raise NotImplementedError

    def _fetch_statement(self, kind: int) -> bytes:
        """The Report records that answer LIST_BALANCES or LIST_PNL."""
        raise NotImplementedError


def give_way(index: int) -> None:
    """A compiled loop keeps the GIL, and does not see Ctrl-C."""
    if index % TURN_ORDERS == TURN_ORDERS - 1:
        sleep(0)
        PyErr_CheckSignals()


def is_plain(entry: Any) -> bool:
    """Whether an entry of `place_many` can be read as it is, without the cost of `checked_entry`."""
    if type(entry) is not dict or not KNOWN_KEYS.issuperset(entry):
        return False
    side = entry.get("side")
    return type(side) is str and side in SIDE_CODES and "symbol" in entry and "quantity" in entry and "price" in entry


def check_cancelled(orders: list[Order], symbol: str | None, side: str | None) -> None:
    if orders and orders[0].status == "rejected":
        raise InputError(f"cannot cancel all orders of symbol={symbol!r}, side={side!r}: {orders[0].reason}")


def check_symbol(symbol: object) -> None:
    if symbol is not None and not isinstance(symbol, str):
        raise TypeError(f"symbol must be a str, not {type(symbol).__name__}")


def of_symbol(orders: list[Order], symbol: str | None) -> list[Order]:
    return orders if symbol is None else [order for order in orders if order.symbol == symbol]


def identify_order(request: Request, order: Order | int | str) -> bytes:
    """Say which order a cancel or an amend is for. Returns the request's extension."""
    if isinstance(order, str):
        set_target(request, None, order)
        return b""
    if not isinstance(order, Order):
        if isinstance(order, bool) or not hasattr(order, "__index__"):
            raise TypeError(f"an order is given as an Order, its id or its client_order_id, not {type(order).__name__}")
        set_target(request, operator.index(order), "")
        return b""
    known = order
    request.order_id = known._record.order_id
    memcpy(request.symbol, known._record.symbol, SYMBOL_BYTES)
    memcpy(request.client_order_id, known._record.client_order_id, CLIENT_ORDER_ID_BYTES)
    return b"" if known._extension is None else make_extension(known.symbol, None, None)

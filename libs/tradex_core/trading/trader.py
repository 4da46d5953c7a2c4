"""The trader's methods. A subclass says how a request reaches an exchange."""

from __future__ import annotations

import base64
import operator
import os
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.records import (
    CLIENT_ORDER_ID_BYTES,
    SYMBOL_BYTES,
    Option,
    Request,
    RequestKind,
    Side,
)

from tradex_core.errors import InputError
from tradex_core.trading.callbacks import check_callback
from tradex_core.trading.orders import ExecutionReport, Order
from tradex_core.trading.terms import Number, Price, check_flag

if not cython.compiled:
    from tradex_core.trading.requests import (
        begin,
        set_client_order_id,
        set_order,
        set_scope,
        set_target,
        set_terms,
    )

PREFIX_BYTES = 17  # 80 random bits and a dash: a million traders share a prefix with a chance under one in 10**12


class Listener:
    """Holds a trader's callback. An exchange keeps this and not the trader, so that they form no cycle."""

    def __init__(self, callback: Callable[[ExecutionReport], object] | None) -> None:
        self.callback = callback


class Trader:
    """One account's way to trade: `Exchange.trader` gives one, and `tradex_client.Client` is one.

    Each method returns once the exchange has answered. A rejection is a status, not an exception.
    """

    _last_name: bytearray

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
        name = base64.b32encode(os.urandom(10)).lower() + b"-0"
        self._name_length = len(name)
        memcpy(self._last_name, cython.cast("char*", name), self._name_length)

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
    ) -> Order:
        """Buy at `price` or better, or at any price if that is MARKET.

        tif: gtc (the default), day, ioc or fok.
        stop_price: wait unseen until a trade reaches this price.
        display_quantity: show only this much at a time.
        post_only: reject the order if it would trade on arrival.
        self_trade: allow, cancel_newest, cancel_oldest or cancel_both. The default is the account's mode.
        client_order_id: your own name for the order, of up to 64 bytes. The default is a unique one.
        """
        return self._place(
            Side.BUY, symbol, quantity, price, tif, stop_price, display_quantity, post_only, self_trade, client_order_id
        )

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
    ) -> Order:
        """Sell at `price` or better. The keywords are those of `buy`."""
        side = Side.SELL
        return self._place(
            side, symbol, quantity, price, tif, stop_price, display_quantity, post_only, self_trade, client_order_id
        )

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
        identify_order(cython.address(request), order)
        set_order(cython.address(request), None, quantity, price, stop_price)
        result: Order = self._send(cython.address(request))
        return result

    def cancel(self, order: Order | int | str) -> Order:
        """Cancel an order, given as for `amend`. Returns the order, or a separate, rejected one if it is not open."""
        request = cython.declare(Request)
        begin(cython.address(request), RequestKind.CANCEL)
        identify_order(cython.address(request), order)
        result: Order = self._send(cython.address(request))
        return result

    def cancel_all(self, symbol: str | None = None, side: str | None = None) -> list[Order]:
        """Cancel the account's open orders, or those of one symbol or side, and return them.

        An unknown symbol or side raises ValueError, because an empty list would say that nothing is left open.
        """
        request = cython.declare(Request)
        begin(cython.address(request), RequestKind.CANCEL_ALL)
        set_scope(cython.address(request), symbol, side)
        orders: list[Order] = self._send(cython.address(request))
        if orders and orders[0].status == "rejected":
            raise InputError(f"cannot cancel all orders of symbol={symbol!r}, side={side!r}: {orders[0].reason}")
        return orders

    def open_orders(self, symbol: str | None = None) -> list[Order]:
        """The account's resting orders and waiting stops, oldest first."""
        if symbol is not None and not isinstance(symbol, str):
            raise TypeError(f"symbol must be a str, not {type(symbol).__name__}")
        orders = self._list_orders()
        return orders if symbol is None else [order for order in orders if order.symbol == symbol]

    def positions(self) -> dict[str, Decimal]:
        """What the account has bought less what it has sold, for each symbol where that is not 0."""
        return dict(sorted(self._list_positions().items()))

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(f"a {type(self).__name__} cannot be copied or pickled: create another, which logs in by itself")

    def _allow_repeats(self, allowed: bool) -> None:
        self._options = self._options | Option.ALLOW_REPEAT if allowed else self._options & ~Option.ALLOW_REPEAT

    def _place(
        self,
        side: int,
        symbol: str,
        quantity: Number,
        price: Price,
        tif: str | None,
        stop_price: Number | None,
        display_quantity: Number | None,
        post_only: bool,
        self_trade: str | None,
        client_order_id: str | None,
    ) -> Order:
        request = cython.declare(Request)
        begin(cython.address(request), RequestKind.NEW)
        request.side = side
        request.options = self._options
        set_order(cython.address(request), symbol, quantity, price, stop_price)
        set_terms(cython.address(request), tif, display_quantity, post_only, self_trade)
        if client_order_id is None:
            self._name_order(cython.address(request))
        else:
            set_client_order_id(cython.address(request), client_order_id)
        order: Order = self._send(cython.address(request))
        return order

    def _name_order(self, request: Request) -> None:
        """Give an order the next client order ID. No other thread can run meanwhile, since nothing calls Python."""
        at = self._name_length - 1
        while self._last_name[at] == ord("9"):
            self._last_name[at] = ord("0")
            at -= 1
        if at < PREFIX_BYTES:  # 99 becomes 100
            self._last_name[self._name_length] = ord("0")
            self._name_length += 1
            at += 1
        self._last_name[at] += 1
        memcpy(request.client_order_id, self._last_name, CLIENT_ORDER_ID_BYTES)
        request.options |= Option.ALLOW_REPEAT  # it cannot be one, so the exchange need not look

    def _send(self, request: Request) -> Any:
        """Have a request carried out. Returns its Order, or for a cancel-all a list of them."""
        return self._send_record(cython.cast("char*", request)[: cython.sizeof(Request)])

    def _send_record(self, request: bytes) -> Any:
        """`_send` for a subclass that is not compiled."""
        raise NotImplementedError

    def _list_orders(self) -> list[Order]:
        raise NotImplementedError

    def _list_positions(self) -> dict[str, Decimal]:
        raise NotImplementedError


def identify_order(request: Request, order: Order | int | str) -> int:
    """Say which order a cancel or an amend is for."""
    if isinstance(order, str):
        return set_target(request, None, order)
    if not isinstance(order, Order):
        if isinstance(order, bool) or not hasattr(order, "__index__"):
            raise TypeError(f"an order is given as an Order, its id or its client_order_id, not {type(order).__name__}")
        return set_target(request, operator.index(order), "")
    known = order
    request.order_id = known._record.order_id
    memcpy(request.symbol, known._record.symbol, SYMBOL_BYTES)
    memcpy(request.client_order_id, known._record.client_order_id, CLIENT_ORDER_ID_BYTES)
    return 0

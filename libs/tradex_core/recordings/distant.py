"""A backtest's trader, who is some way from the exchange and knows only what has come back from it."""

import hashlib
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from tradex_core.recordings.clock import Clock
from tradex_core.recordings.turns import Connection
from tradex_core.records import RequestKind
from tradex_core.trading.orders import Order
from tradex_core.trading.timers import Timers
from tradex_core.trading.trader import Trader

Result = TypeVar("Result")


class DistantTrader(Trader):
    """Trades through the exchange's own trader of the account. Its Orders are its connection's, not that trader's."""

    def __init__(self, name: str, local: Trader, clock: Clock, latency_ns: int) -> None:
        super().__init__()
        self._name_orders(hashlib.sha256(repr(name).encode()).digest())  # the same in every run
        self._local = local
        self._clock = clock
        self._connection = Connection(clock.shared, self._listener, latency_ns)
        self._is_at_exchange = False  # with the orders of a `place_many`, which travel together

    def _round_trip(self, ask: Callable[[], Result]) -> Result:
        return self._clock.round_trip(self._connection, ask)

    def _send_record(self, request: bytes, extension: bytes) -> Any:
        ask = partial(self._connection.answer_of, partial(self._local._send_records, request, extension))
        return ask() if self._is_at_exchange else self._round_trip(ask)

    def _send_records(self, requests: bytes, extensions: bytes) -> Any:
        def send_each() -> Any:
            self._is_at_exchange = True
            try:
                return Trader._send_records(self, requests, extensions)
            finally:
                self._is_at_exchange = False

        return self._round_trip(send_each)

    def _timers(self) -> Timers:
        return self._local._timers()

    def _list_orders(self) -> list[Order]:
        blotter = self._connection.blotter
        return self._round_trip(lambda: blotter.restate(self._local._fetch_statement(RequestKind.LIST_ORDERS)))

    def _list_positions(self) -> dict[str, Decimal]:
        return self._round_trip(self._local._list_positions)

    def _fetch_statement(self, kind: int) -> bytes:
        return self._round_trip(partial(self._local._fetch_statement, kind))

"""TWAP and VWAP: a parent order that a trader works as child orders, spread over a period."""

from __future__ import annotations

import math
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable
from datetime import timedelta
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import Any, Self

from tradex_core.errors import InputError
from tradex_core.instruments import count_of, exact
from tradex_core.money import to_decimal
from tradex_core.reasons import REASON_TEXT
from tradex_core.records import AVERAGE_PLACES, INT64_MAX, Reason
from tradex_core.times import to_time_ns
from tradex_core.trading.callbacks import call_back, check_callback, log
from tradex_core.trading.orders import Order
from tradex_core.trading.statements import divide_to_nearest
from tradex_core.trading.terms import MARKET, SIDE_CODES, Number, Price, StatusName, Time
from tradex_core.trading.timers import Call
from tradex_core.trading.trader import Trader

MAX_SLICES = 100_000
MAX_DURATION = timedelta(days=366)
LOOK_S = 0.01  # how often `wait` looks whether a resting child has filled
CHILD_TERMS = ("tif", "display_quantity", "post_only", "self_trade")
EXACT = Context(prec=60)
# A child that is rejected for one of these leaves its quantity to the next. Any other reason ends the parent.
PASSING_REASONS = {
    REASON_TEXT[reason]
    for reason in (Reason.HALTED, Reason.MARKET_CLOSED, Reason.NOT_IN_AUCTION, Reason.WOULD_TRADE, Reason.THROTTLE)
}


class VWAP:
    """Trades `quantity` over `duration`, in equal periods that each get their share of `volumes`. It starts by itself.

    Each period begins with one child order, for all that should have traded by its end and has not. A child that
    rests is cancelled when its period ends. The clock is the embedded exchange's, or else this machine's.
    """

    def __init__(
        self,
        trader: Trader,
        symbol: str,
        side: str,
        quantity: Number,
        price: Price = MARKET,
        *,
        duration: float | timedelta,
        volumes: Iterable[Number],
        start: Time | None = None,
        lot_size: Number | None = None,
        on_progress: Callable[[Self], object] | None = None,
        **terms: Any,
    ) -> None:
        check_arguments(trader, side, terms)
        check_callback("on_progress", on_progress)
        self.symbol = symbol
        self.side = side.lower()
        self.quantity = exact("quantity", quantity)
        self.children: list[Order] = []
        self.error: Exception | None = None
        self._targets = targets_of(self.quantity, lot_size, volumes)
        self._trader = trader
        self._place = partial(trader.buy if self.side == "buy" else trader.sell, symbol, price=price, **terms)
        self._on_progress = on_progress
        self._timers = trader._timers()
        start_ns = self._timers.now_ns() if start is None else to_time_ns("start", start)
        self._times = times_of(start_ns, duration, len(self._targets))
        if self._times[-1] <= self._timers.now_ns():
            raise InputError("the time from start to start + duration has already passed")
        self._ending: tuple[StatusName, str] | None = None
        self._earlier_filled = Decimal(0)  # by the children before `_child`
        self._child: Order | None = None
        self._cancel_timer: Call = lambda: None
        self._lock = threading.RLock()  # a callback may cancel while its thread is placing a child
        self._work(0)

    @property
    def filled(self) -> Decimal:
        with self._lock:
            return EXACT.add(self._earlier_filled, self._child.filled if self._child else 0)

    @property
    def average_price(self) -> Decimal | None:
        """Of its children's fills, from their own average prices. None until it has one."""
        with self._lock:
            fills = [fill for child in self.children if (fill := child._fills())]
        if not fills:
            return None
        places = max(price_places for _, _, price_places in fills)
        value = sum(Fraction(filled) * Fraction(price) for filled, price, _ in fills)
        average = Fraction(value) / sum(Fraction(filled) for filled, _, _ in fills)
        digits = divide_to_nearest(average.numerator * 10 ** (places + AVERAGE_PLACES), average.denominator)
        return to_decimal(digits, places + AVERAGE_PLACES, places)

    @property
    def remaining(self) -> Decimal:
        """What can still trade, which is 0 unless it is open."""
        return EXACT.subtract(self.quantity, self.filled) if self.status == "open" else Decimal(0)

    @property
    def status(self) -> StatusName:
        if self.filled >= self.quantity:
            return "filled"
        return self._ending[0] if self._ending else "open"

    @property
    def reason(self) -> str:
        return self._ending[1] if self._ending and self.status != "filled" else ""

    def cancel(self) -> Self:
        """Send no more children, and cancel the one that rests."""
        self._end("cancelled", REASON_TEXT[Reason.REQUESTED])
        return self

    def wait(self, timeout: float | None = None) -> Self:
        """Block until it is no longer open, or for `timeout` seconds. Raises the error that stopped it, if one did."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while self.status == "open" and time.monotonic() < deadline:
            time.sleep(LOOK_S)
        if self.error:
            raise self.error
        return self

    def __repr__(self) -> str:
        progress = f"{self.filled:f} of {self.quantity:f} filled, {self.status}"
        return f"<{type(self).__name__} {self.side} {self.symbol}: {progress}>"

    def _work(self, due: int) -> None:
        """Begin the period that the clock is in, and pass over any that were missed. A timer may come a bit early."""
        with self._lock:
            if self._ending:
                return
            period = max(bisect_right(self._times, self._timers.now_ns()) - 1, due - 1)
            if period >= 0:
                self._begin(period)
            if not self._ending:
                self._cancel_timer = self._timers.call_at(self._times[period + 1], partial(self._on_timer, period + 2))

    def _on_timer(self, due: int) -> None:
        try:
            self._work(due)
        except Exception as error:  # a child may be in doubt, so another could trade too much
            log.error("%r has stopped: %s", self, error)
            with self._lock:
                self.error = error
                self._ending = ("cancelled", str(error))
                self._tell()

    def _begin(self, period: int) -> None:
        self._withdraw_child()
        if period == len(self._targets):
            self._end("cancelled", REASON_TEXT[Reason.EXPIRED])
        if not self._ending and (wanted := EXACT.subtract(self._targets[period], self.filled)) > 0:
            self._send_child(wanted)
        if self.status == "filled":
            self._end("filled", "")
        elif not self._ending:
            self._tell()

    def _send_child(self, quantity: Decimal) -> None:
        child = self._place(quantity=quantity)
        self._earlier_filled = self.filled
        self._child = child
        self.children.append(child)
        if self._ending:
            self._withdraw_child()
        elif child.status == "rejected" and child.reason not in PASSING_REASONS:
            self._end("rejected", child.reason)

    def _withdraw_child(self) -> None:
        if self._child and self._child.status == "open":
            self._trader.cancel(self._child)

    def _end(self, status: StatusName, reason: str) -> None:
        with self._lock:
            is_news = self._ending is None
            self._ending = self._ending or (status, reason)
            self._cancel_timer()
            self._withdraw_child()
            if is_news:
                self._tell()

    def _tell(self) -> None:
        try:
            if self._on_progress:
                call_back(self._on_progress, self)
        except Exception:
            log.exception("the callback %r failed on %r", self._on_progress, self)


class TWAP(VWAP):
    """Trades `quantity` evenly over `duration`, in `slices` equal periods. The other keywords are those of `VWAP`."""

    def __init__(
        self,
        trader: Trader,
        symbol: str,
        side: str,
        quantity: Number,
        price: Price = MARKET,
        *,
        duration: float | timedelta,
        slices: int = 10,
        **keywords: Any,
    ) -> None:
        count = count_of("slices", exact("slices", slices), Decimal(1), 1, MAX_SLICES)
        super().__init__(trader, symbol, side, quantity, price, duration=duration, volumes=[1] * count, **keywords)


def check_arguments(trader: object, side: object, terms: dict[str, Any]) -> None:
    if not isinstance(trader, Trader):
        raise TypeError(f"trader must be a Trader, such as a Client, not {type(trader).__name__}")
    if not isinstance(side, str) or side.lower() not in SIDE_CODES:
        raise InputError(f"side must be buy or sell, not {side!r:.40}")
    for name in terms:
        if name not in CHILD_TERMS:
            raise TypeError(f"unknown keyword {name!r:.40}: a child order takes {', '.join(CHILD_TERMS)}")


def targets_of(quantity: Decimal, lot_size: Number | None, volumes: Iterable[Number]) -> list[Decimal]:
    """What should have traded by the end of each period, to the nearest lot."""
    lot = Decimal(f"1e{quantity.as_tuple().exponent}") if lot_size is None else exact("lot_size", lot_size)
    if lot <= 0:
        raise InputError(f"lot_size must be above 0, not {lot:f}")
    lots = count_of("quantity", quantity, lot, 1, INT64_MAX)
    try:
        weights = [Fraction(str(volume)) for volume in volumes]
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(f"volumes must be numbers: {error}") from None
    if not 1 <= len(weights) <= MAX_SLICES or min(weights) < 0 or not any(weights):
        raise InputError(f"volumes must be 1 to {MAX_SLICES:,} numbers, none below 0 and at least one above")
    total = sum(weights)
    return [EXACT.multiply(math.floor(lots * done / total + Fraction(1, 2)), lot) for done in accumulate(weights)]


def times_of(start_ns: int, duration: float | timedelta, periods: int) -> list[int]:
    """When each period begins, and when the last ends."""
    seconds = duration.total_seconds() if isinstance(duration, timedelta) else duration
    if not 0 < seconds <= MAX_DURATION.total_seconds():
        raise InputError(f"duration must be above 0 seconds and at most {MAX_DURATION.days} days, not {duration}")
    duration_ns = round(Fraction(str(seconds)) * 10**9)
    return [start_ns + duration_ns * period // periods for period in range(periods + 1)]

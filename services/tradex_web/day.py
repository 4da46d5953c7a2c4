"""A symbol's high, low and volume since midnight."""

import asyncio
import contextlib
import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from tradex_client.market.requester import Requester
from tradex_core.errors import TradexError
from tradex_core.money import EXACT
from tradex_core.runtime.addresses import local_address
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.zeromq import local_curve
from tradex_web.past import PAGE, Message, retransmit

MAX_RECALLED = 1_000_000  # trades, beside those of the chart


def day_bounds_ns(zone: ZoneInfo, time_ns: int) -> tuple[int, int]:
    """The midnights before and after a moment."""
    date = datetime.datetime.fromtimestamp(time_ns // 10**9, zone).date()
    start, end = (datetime.datetime.combine(date + datetime.timedelta(days), datetime.time(), zone) for days in (0, 1))
    return int(start.timestamp()) * 10**9, int(end.timestamp()) * 10**9


class Day:
    """Trades may be added in any order. `is_complete` is false while some of the day's are missing."""

    def __init__(self, zone: ZoneInfo, time_ns: int, *, is_complete: bool) -> None:
        self.start_ns, self.end_ns = day_bounds_ns(zone, time_ns)
        self.high: Decimal | None = None
        self.low: Decimal | None = None
        self.volume = Decimal(0)
        self.is_complete = is_complete

    def add(self, price: Decimal, quantity: Decimal, time_ns: int) -> None:
        if time_ns >= self.start_ns:
            self.high = max(self.high or price, price)
            self.low = min(self.low or price, price)
            self.volume = EXACT.add(self.volume, quantity)

    async def recall(self, settings: Settings, symbol: str, oldest_seq: int) -> None:
        """Add the trades before the oldest that it has, going back a page at a time to the day's first."""
        with contextlib.suppress(OSError, TradexError):
            for end in range(oldest_seq, max(oldest_seq - MAX_RECALLED, 1), -PAGE):
                trades = await asyncio.to_thread(fetch_trades, settings, symbol, max(end - PAGE, 1), end)
                for trade in trades:
                    self.add(Decimal(trade["price"]), Decimal(trade["quantity"]), trade["time_ns"])
                if trades[0]["seq"] == 1 or trades[0]["time_ns"] < self.start_ns:
                    self.is_complete = True
                    return


def fetch_trades(settings: Settings, symbol: str, first: int, end: int) -> list[Message]:
    trades: list[Message] = []
    requester = Requester(local_address(settings, "retransmit"), local_curve(settings, "retransmit"))
    with contextlib.closing(requester):
        while (seq := first + len(trades)) < end:
            if not (page := retransmit(requester, f"trades:{symbol}:", seq, end - seq).get("messages")):
                raise TradexError(f"trade {seq} of {symbol} is no longer held")
            trades += page
    return trades

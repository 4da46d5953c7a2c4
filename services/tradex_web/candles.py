"""A symbol's trades, summed up as candles."""

from collections import deque
from dataclasses import dataclass
from decimal import Decimal

from tradex_core import Trade

INTERVALS_S = (1, 5, 15, 60, 300, 3600)
MAX_CANDLES = 500  # of each interval


@dataclass(slots=True)
class Candle:
    time: int  # its start, in seconds since 1970
    open: Decimal
    high: Decimal
    low: Decimal
    close: Decimal
    volume: Decimal

    def row(self) -> list[int | str]:
        return [self.time, *(f"{value:f}" for value in (self.open, self.high, self.low, self.close, self.volume))]


class Candles:
    """An interval without a trade has no candle."""

    def __init__(self) -> None:
        self.series: dict[int, deque[Candle]] = {interval: deque(maxlen=MAX_CANDLES) for interval in INTERVALS_S}

    def add(self, trade: Trade) -> None:
        second = trade.time_ns // 10**9
        price = trade.price
        for interval, candles in self.series.items():
            if not candles or second >= candles[-1].time + interval:
                candles.append(Candle(second - second % interval, price, price, price, price, trade.quantity))
            else:
                last = candles[-1]
                last.high = max(last.high, price)
                last.low = min(last.low, price)
                last.close = price
                last.volume += trade.quantity

    def rows(self, interval: int, since: int = 0) -> list[list[int | str]]:
        return [candle.row() for candle in self.series[interval] if candle.time >= since]

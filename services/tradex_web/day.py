"""A symbol's high, low and volume since midnight."""

import datetime
from decimal import Context, Decimal
from zoneinfo import ZoneInfo

EXACT = Context(prec=60)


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

"""The trading day: when it ends, and the instruments file that is left for the next one."""

import contextlib
from datetime import UTC, date, datetime, time
from time import time_ns
from zoneinfo import ZoneInfo

import structlog

from tradex_core import commands
from tradex_core.engine.checks import for_next_day
from tradex_core.errors import InputError, TradexError
from tradex_core.files.instruments import load_instruments, write_instruments
from tradex_core.instruments import Instrument, extend_listing, from_listing, listing_extension, symbol_of
from tradex_core.records import EVERY_SYMBOL, Phase
from tradex_core.runtime.day_ends import ALL_SYMBOLS, DayEnds, key_of
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.logs import log_action
from tradex_core.runtime.settings import Settings
from tradex_oms.operator import Operator
from tradex_oms.timetable import Timetable


def day_end(settings: Settings) -> time | None:
    return time.fromisoformat(settings.end_of_day) if settings.end_of_day else settings.read_schedule().closing_time()


def trading_day(settings: Settings, now: datetime) -> int:
    """The date in the exchange's zone, as an ordinal. After the configured end of day it is tomorrow's."""
    local = now.astimezone(ZoneInfo(settings.time_zone))
    end = day_end(settings)
    return local.toordinal() + (end is not None and local.time() >= end)


class Days:
    def __init__(self, operator: Operator, settings: Settings) -> None:
        self.operator = operator
        self.settings = settings
        self.timetable = Timetable(operator, settings.read_schedule())
        self.file = DataDirectory(settings.data).instruments_file
        self.extras: dict[str, dict[str, str]] = {}  # the columns that only the files hold
        with contextlib.suppress(InputError):  # it may not exist yet
            self.remember(load_instruments(self.file))

    def remember(self, instruments: list[Instrument]) -> None:
        self.extras = {instrument.symbol: dict(instrument.extra) for instrument in instruments} | self.extras

    def follow_calendar(self, *, starting: bool = False) -> None:
        """A day closes before it ends, and ends before the next one opens."""
        now_ns = time_ns()
        if self.timetable.is_closed(now_ns):
            self.timetable.follow(now_ns, starting=starting)
        self.follow_date(datetime.fromtimestamp(now_ns // 10**9, UTC), starting)
        self.timetable.follow(now_ns, starting=starting)

    def follow_date(self, now: datetime, starting: bool) -> None:
        """With no configured time, an exchange that runs past midnight only notes the date, so that a restart on that
        date ends no day."""
        today = trading_day(self.settings, now)
        day = self.operator.store.read_totals().day
        if not 0 <= day <= date.max.toordinal():
            raise TradexError(f"the trading day, {day}, is not a date. `tradex verify` checks the journal")
        if starting and today < day:
            structlog.get_logger().warning(
                "the journal is on a later trading day than the settings give, and no day ends before that one",
                journal=str(date.fromordinal(day)),
                settings=str(date.fromordinal(today)),
            )
        if today <= day:
            return
        if day and (starting or day_end(self.settings) is not None):
            self.end(next_day=today)
            log_action(action="end_of_day", outcome="done", address="calendar", next_day=str(date.fromordinal(today)))
        else:
            self.operator.operate([commands.start_day(today)])

    def end(self, symbol: int = EVERY_SYMBOL, *, next_day: int = 0) -> None:
        name = ALL_SYMBOLS if symbol == EVERY_SYMBOL else key_of(symbol_of(self.operator.segment.market[symbol]))
        with self.operator.lock:
            ended_ns = time_ns()
            self.operator.operate([commands.end_of_day(symbol, next_day=next_day)])
            DayEnds(self.settings.data).note(name, ended_ns)
        self.write_file()

    def write_file(self) -> None:
        """Each instrument that is listed, with its last price, and the limits that an end of day gives it."""
        with self.operator.lock:
            listed = [listing for _, listing in self.operator.listings().values() if listing.phase != Phase.DELISTED]
            listings = [extend_listing(for_next_day(bytes(each)), listing_extension(each)) for each in listed]
            extras = [self.extras.get(symbol_of(listing)) for listing in listings]
            write_instruments(self.file, list(map(from_listing, listings, extras)))

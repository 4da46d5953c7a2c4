"""The trading day: when it ends, and the instruments file that is left for the next one."""

import contextlib
from datetime import date, datetime, time
from time import time_ns
from zoneinfo import ZoneInfo

import structlog

from tradex_core import commands
from tradex_core.engine.checks import for_next_day
from tradex_core.errors import InputError, TradexError
from tradex_core.files.instruments import load_instruments, write_instruments
from tradex_core.instruments import Instrument, from_listing
from tradex_core.records import EVERY_SYMBOL, Listing
from tradex_core.runtime.day_ends import ALL_SYMBOLS, DayEnds
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.logs import log_action
from tradex_core.runtime.settings import Settings
from tradex_oms.operator import Operator


def trading_day(settings: Settings, now: datetime) -> int:
    """The date in the exchange's zone, as an ordinal. After the configured end of day it is tomorrow's."""
    local = now.astimezone(ZoneInfo(settings.time_zone))
    return local.toordinal() + bool(settings.end_of_day and local.time() >= time.fromisoformat(settings.end_of_day))


class Days:
    def __init__(self, operator: Operator, settings: Settings) -> None:
        self.operator = operator
        self.settings = settings
        self.file = DataDirectory(settings.data).instruments_file
        self.extras: dict[str, dict[str, str]] = {}  # the columns that only the files hold
        with contextlib.suppress(InputError):  # it may not exist yet
            self.remember(load_instruments(self.file))

    def remember(self, instruments: list[Instrument]) -> None:
        self.extras = {instrument.symbol: dict(instrument.extra) for instrument in instruments} | self.extras

    def follow_calendar(self, *, starting: bool = False) -> None:
        """With no configured time, an exchange that runs past midnight only notes the date, so that a restart on that
        date ends no day."""
        today = trading_day(self.settings, datetime.now().astimezone())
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
        if day and (starting or self.settings.end_of_day):
            self.end(next_day=today)
            log_action(action="end_of_day", outcome="done", address="calendar", next_day=str(date.fromordinal(today)))
        else:
            self.operator.operate([commands.start_day(today)])

    def end(self, symbol: int = EVERY_SYMBOL, *, next_day: int = 0) -> None:
        name = ALL_SYMBOLS if symbol == EVERY_SYMBOL else self.operator.segment.market[symbol].symbol.decode()
        with self.operator.lock:
            ended_ns = time_ns()
            self.operator.operate([commands.end_of_day(symbol, next_day=next_day)])
            DayEnds(self.settings.data).note(name, ended_ns)
        self.write_file()

    def write_file(self) -> None:
        """Each instrument with its last price, and the limits that an end of day gives it."""
        with self.operator.lock:
            listed = [listing for _, listing in self.operator.listings().values()]
            listings = [Listing.from_buffer(for_next_day(bytes(each))) for each in listed]
            extras = [self.extras.get(listing.symbol.decode()) for listing in listings]
            write_instruments(self.file, list(map(from_listing, listings, extras)))

"""The timetable of a trading day, and the moments at which it changes the phase. docs/rules.md has the rules."""

import bisect
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import count, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tradex_core.errors import InputError
from tradex_core.records import Phase

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
PHASES = {"open": Phase.OPEN, "auction": Phase.AUCTION, "closed": Phase.CLOSED}
ENTRY = re.compile(r"\s*([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?\s+(\S+)\s*")
SECOND_NS = 10**9


class Change(NamedTuple):
    time_ns: int
    phase: Phase
    is_closing: bool = False  # an auction that ends in `closed`


class Schedule:
    """Raises InputError if the settings make no sense. With no entries it is false, and has no changes to ask for."""

    def __init__(self, entries: Sequence[str], days: Sequence[str], holidays: Sequence[str], time_zone: str) -> None:
        self.entries = [read_entry(entry) for entry in entries]
        self.weekdays = {read_weekday(day) for day in days}
        self.holidays = {read_holiday(day) for day in holidays}
        self.zone = ZoneInfo(time_zone)
        if not self.weekdays:
            raise InputError("trading_days must name at least one day")
        for (earlier, phase), (later, next_phase) in pairwise(self.entries):
            if later <= earlier:
                raise InputError(f"schedule: the times must rise through the day, but {later} follows {earlier}")
            if phase == next_phase:
                raise InputError(f"schedule: the entry at {later} repeats the phase before it")

    def __bool__(self) -> bool:
        return bool(self.entries)

    def closing_time(self) -> time | None:
        """When the day's last entry closes the market, if it does."""
        return self.entries[-1][0] if self.entries and self.entries[-1][1] == Phase.CLOSED else None

    def changes_until(self, now_ns: int) -> Iterator[Change]:
        """From the one that is in force, backward and without end."""
        today = self.date_of(now_ns)
        for days in count():
            yield from (each for each in reversed(self.changes_on(today - timedelta(days))) if each.time_ns <= now_ns)

    def next_change(self, now_ns: int) -> Change:
        today = self.date_of(now_ns)
        changes = (change for days in count() for change in self.changes_on(today + timedelta(days)))
        return next(change for change in changes if change.time_ns > now_ns)

    def changes_on(self, day: date) -> list[Change]:
        if not self.is_trading_day(day):
            is_left_open = self.closing_time() is None and self.is_trading_day(day - timedelta(1))
            return [Change(self.moment_ns(day, time()), Phase.CLOSED)] if is_left_open else []
        following = [phase for _, phase in self.entries[1:]]
        following.append(self.entries[0][1] if self.is_trading_day(day + timedelta(1)) else Phase.CLOSED)
        return [
            Change(self.moment_ns(day, at), phase, phase == Phase.AUCTION and next_phase == Phase.CLOSED)
            for (at, phase), next_phase in zip(self.entries, following, strict=True)
        ]

    def is_trading_day(self, day: date) -> bool:
        return day.weekday() in self.weekdays and day not in self.holidays

    def date_of(self, time_ns: int) -> date:
        return datetime.fromtimestamp(time_ns // SECOND_NS, self.zone).date()

    def moment_ns(self, day: date, at: time) -> int:
        """The first moment at which the local clock shows this time, or has jumped past it."""
        wanted = datetime.combine(day, at)
        first, second = (int(wanted.replace(tzinfo=self.zone, fold=fold).timestamp()) for fold in (0, 1))
        if first <= second:
            return first * SECOND_NS

        def local(seconds: int) -> datetime:
            return datetime.fromtimestamp(seconds, self.zone).replace(tzinfo=None)

        return (second + bisect.bisect_left(range(second, first), wanted, key=local)) * SECOND_NS


def read_entry(entry: str) -> tuple[time, Phase]:
    if not (match := ENTRY.fullmatch(entry)):
        raise InputError(f'schedule: {entry[:40]!r} is not a time and a phase, such as "09:30 open"')
    *numbers, name = match.groups("0")
    if name.lower() not in PHASES:
        raise InputError(f"schedule: the phase in {entry[:40]!r} is not open, auction or closed")
    hour, minute, second = map(int, numbers)
    return time(hour, minute, second), PHASES[name.lower()]


def read_weekday(name: str) -> int:
    for number, weekday in enumerate(WEEKDAYS):
        if name.lower() in (weekday, weekday[:3]):
            return number
    raise InputError(f"trading_days: {name[:40]!r} is not a day such as mon or monday")


def read_holiday(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"holidays: {text[:40]!r} is not a date such as 2027-12-25") from None

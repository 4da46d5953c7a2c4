"""Sets the phases by the schedule. The journal tells which change was made last, so none is made twice."""

from time import time_ns

from tradex_core import commands
from tradex_core.records import Phase
from tradex_core.runtime.logs import log_action
from tradex_core.runtime.schedule import Change, Schedule
from tradex_oms.operator import Operator


class Timetable:
    def __init__(self, operator: Operator, schedule: Schedule) -> None:
        self.operator = operator
        self.schedule = schedule
        if schedule:
            operator.scheduled = next(schedule.changes_until(time_ns()))

    def is_closed(self, now_ns: int) -> bool:
        return bool(self.schedule) and next(self.schedule.changes_until(now_ns)).phase == Phase.CLOSED

    def follow(self, now_ns: int, *, starting: bool = False) -> None:
        """At a start the schedule may be another, so any difference counts. Later, only a change that is newer does."""
        header = self.operator.segment.header
        if not self.schedule:
            header.next_change_ns = 0
            return
        changes = self.schedule.changes_until(now_ns)
        due, before = next(changes), next(changes)
        with self.operator.lock:
            made = self.operator.store.read_totals()
            is_another = (due.time_ns, due.phase) != (made.scheduled_ns, made.scheduled_phase)
            if due.time_ns < made.scheduled_ns and not starting:
                return  # the clock has been set back
            was_trading = made.scheduled_ns and made.scheduled_phase != Phase.CLOSED
            if before.is_closing and was_trading and made.scheduled_ns < before.time_ns:
                self.make(before)  # it was missed, and the day still needs its closing price
            if is_another:
                self.make(due)
            self.operator.scheduled = due
        following = self.schedule.next_change(now_ns)
        header.scheduled_phase, header.next_phase = due.phase, following.phase
        header.next_change_ns = following.time_ns

    def make(self, change: Change) -> None:
        command = commands.set_phase(change.phase, is_closing=change.is_closing, scheduled_ns=change.time_ns)
        self.operator.operate([command])
        name = "close" if change.phase == Phase.CLOSED else change.phase.name.lower()
        log_action(action=name, outcome="done", address="schedule")

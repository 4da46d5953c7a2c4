"""The writing end of the command stream."""

from __future__ import annotations

import cython
from cython import likely, unlikely
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.tradex_core.desk.layout import Verdict
from cython.cimports.tradex_core.native import bit
from cython.cimports.tradex_core.records import (
    BOUNDED,
    EVERY_GROUP,
    EVERY_SYMBOL,
    INT64_MAX,
    NO_GROUP,
    ClockCommand,
    Command,
    CommandKind,
    is_mass_cancel,
)
from cython.cimports.tradex_core.streams.layout import Role

from tradex_core.desk.desk import Desk
from tradex_core.streams.publisher import Publisher


class Sequencer:
    """`answered` is the last command that has been answered, and `wake_roles` who is to hear of the new ones."""

    def __init__(self, desk: Desk, commands: Publisher, answered: int) -> None:
        self.desk = desk
        self.commands = commands
        self.answered = self.last_checkpoint = self.barrier = answered
        self.wake_roles = 0
        self.is_starting = True  # a change of phase that was missed may yet stop an interruption's timer
        self.draft: Command

    def is_settled(self) -> bool:
        return self.answered == self.commands.total

    def may_write(self) -> bool:
        """Nothing follows a checkpoint or a change of terms until it is answered.

        So the store is settled for the snapshot, and the next order is converted to the new units.
        """
        return self.answered >= self.barrier and self.commands.room() >= 3  # the time, an extension and its command

    def keep_time(self, now_ns: int) -> int:
        """Tell the matchers the time, if they wait for it. Returns how many commands that took."""
        interruption_ns = INT64_MAX if self.is_starting else self.desk.store.interruptions.least
        if likely(min(self.desk.store.expiries.least, interruption_ns) > now_ns):
            return 0
        clock = cython.declare(ClockCommand)
        memset(cython.address(clock), 0, cython.sizeof(ClockCommand))
        clock.only_expires = self.is_starting
        self.write_to_all(cython.cast("Command*", cython.address(clock)), CommandKind.CLOCK, now_ns)
        return 1

    def write_checkpoint(self, now_ns: int) -> None:
        command = cython.declare(Command)
        memset(cython.address(command), 0, cython.sizeof(Command))
        self.write_to_all(cython.address(command), CommandKind.CHECKPOINT, now_ns)

    def write_to_all(self, command: Command, kind: int, now_ns: int) -> None:
        command.kind, command.group = kind, EVERY_GROUP
        command.symbol = EVERY_SYMBOL
        command.time_ns = now_ns
        self.write(command)

    def submit(self, now_ns: int) -> int:
        """Decide the request in `draft`, and write its command unless it must wait. Returns the Verdict."""
        if unlikely(self.desk.store.interruptions.least <= now_ns and not is_mass_cancel(self.draft.request.kind)):
            self.keep_time(now_ns)  # the auction's trades come first, and may use the funds that this one counts on
        verdict = self.desk.intake.decide(cython.address(self.draft), now_ns, self.is_settled())
        if verdict != Verdict.WAIT:
            if self.draft.kind == CommandKind.NEW or self.draft.kind == CommandKind.AMEND:
                self.keep_time(now_ns)  # so that it cannot trade with an order whose time has come
            if self.draft.request.extended or self.draft.options & BOUNDED:
                self.write(cython.cast("Command*", cython.address(self.desk.intake.extension)))
            self.write(cython.address(self.draft))
        return verdict

    def write(self, command: Command) -> None:
        memcpy(self.commands.claim(), command, cython.sizeof(Command))
        self.desk.admit(command)
        if command.kind == CommandKind.CHECKPOINT:
            self.last_checkpoint = self.barrier = self.commands.total
        elif command.kind == CommandKind.CHANGE_TERMS:
            self.barrier = self.commands.total
        if command.group == EVERY_GROUP:
            self.wake_roles |= bit(Role.MATCHER + self.desk.store.groups) - bit(Role.MATCHER)
        elif command.group != NO_GROUP:
            self.wake_roles |= bit(Role.MATCHER + command.group)

"""The writing end of the command stream."""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.desk.layout import Verdict
from cython.cimports.tradex_core.native import bit
from cython.cimports.tradex_core.records import EVERY_GROUP, NO_GROUP, Command, CommandKind
from cython.cimports.tradex_core.streams.layout import Role

from tradex_core.desk.desk import Desk
from tradex_core.streams.publisher import Publisher


class Sequencer:
    """`answered` is the last command that has been answered, and `wake_roles` who is to hear of the new ones."""

    def __init__(self, desk: Desk, commands: Publisher, answered: int) -> None:
        self.desk = desk
        self.commands = commands
        self.answered = self.last_checkpoint = answered
        self.wake_roles = 0
        self.draft: Command

    def is_settled(self) -> bool:
        return self.answered == self.commands.total

    def may_write(self) -> bool:
        """Nothing follows a checkpoint until it is answered, so the store is settled for its snapshot."""
        return self.answered >= self.last_checkpoint and self.commands.room() >= 2  # a command and its extension

    def submit(self, now_ns: int) -> int:
        """Decide the request in `draft`, and write its command unless it must wait. Returns the Verdict."""
        verdict = self.desk.intake.decide(cython.address(self.draft), now_ns, self.is_settled())
        if verdict != Verdict.WAIT:
            if self.draft.request.extended:
                self.write(cython.cast("Command*", cython.address(self.desk.intake.extension)))
            self.write(cython.address(self.draft))
        return verdict

    def write(self, command: Command) -> None:
        memcpy(self.commands.claim(), command, cython.sizeof(Command))
        self.desk.admit(command)
        if command.kind == CommandKind.CHECKPOINT:
            self.last_checkpoint = self.commands.total
        if command.group == EVERY_GROUP:
            self.wake_roles |= bit(Role.MATCHER + self.desk.store.groups) - bit(Role.MATCHER)
        elif command.group != NO_GROUP:
            self.wake_roles |= bit(Role.MATCHER + command.group)

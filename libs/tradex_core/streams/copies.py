"""Lets a service wait until the standby has the files that it has written, as the released marks do for the journal."""

import contextlib
import os

from tradex_core.journal.layout import Stream
from tradex_core.records import INT64_MAX
from tradex_core.streams.layout import Role
from tradex_core.streams.segment import Segment


def is_waiting_for_standby(segment: Segment) -> bool:
    return bool(segment.streams[Stream.COMMANDS].marks.copied != INT64_MAX)


def wake_door(segment: Segment, role: int) -> None:
    """A door polls its bell among its sockets, and does not say when it sleeps. The OMS's bell is its loop's."""
    if role != Role.OMS:
        with contextlib.suppress(BlockingIOError):
            os.write(segment.bells.fileno(role), b"!")


class Copies:
    """Write, take `ticket = ask()`, and let nothing that depends on the write leave until `confirmed() >= ticket`.

    For the FIX service's `fix/*.log`, the web service's `web/*.log`, and the OMS's files at the top of the directory.
    """

    def __init__(self, segment: Segment, role: int) -> None:
        self.segment = segment
        self.role = role
        self.asked = segment.replication.asked
        self.answered = segment.replication.confirmed
        self.newest = 0

    def ask(self) -> int:
        self.asked[self.role] = ticket = self.asked[self.role] + 1
        self.segment.bells.wake(Role.REPLICATION)
        return ticket

    def confirmed(self) -> int:
        """It never falls. Where no standby is awaited, it is the newest ticket."""
        tickets = self.answered if is_waiting_for_standby(self.segment) else self.asked
        self.newest = max(self.newest, tickets[self.role])
        return self.newest

    def fileno(self) -> int:
        """Becomes readable when a ticket that had to wait is confirmed, and stays so until `clear`. Not for the OMS."""
        return self.segment.bells.fileno(self.role)

    def clear(self) -> None:
        """Call it before `confirmed`."""
        with contextlib.suppress(BlockingIOError):
            os.read(self.fileno(), 65_536)

"""How a service that sleeps is woken: a named pipe for each role, and a shared word that says who is asleep.

While nobody sleeps, ringing is one load. The sleeper announces itself and then looks for work once more, and the ringer
publishes work and then looks for sleepers. With a full fence inside each pair, one of them always sees the other.
"""

from __future__ import annotations

import io
import mmap
import os
from pathlib import Path

import cython
from cython.cimports.tradex_core.linux import POLLIN, poll, pollfd, read, write
from cython.cimports.tradex_core.native import bit, fence_full, fetch_and, fetch_or, load_relaxed, lowest_bit
from cython.cimports.tradex_core.streams.layout import SegmentHeader

if not cython.compiled:
    from tradex_core.memory import address_of

EVERYONE = 0xFFFFFFFF


class Bells:
    def __init__(self, memory: mmap.mmap, pipes: dict[int, Path]) -> None:
        self.memory = memory
        header: SegmentHeader = cython.cast("SegmentHeader*", address_of(memory))
        self.sleeping = cython.address(header.sleeping)
        self.fds: cython.Pointer[int]
        self.watched: cython.Pointer[cython.Pointer[pollfd]]
        self.files = [open_pipe(path) for path in pipes.values()]
        for role, file in zip(pipes, self.files, strict=True):
            self.fds[role] = file.fileno()

    def ring(self, roles: int) -> None:
        fence_full()
        asleep = load_relaxed(self.sleeping) & roles
        if asleep:
            asleep &= fetch_and(self.sleeping, ~asleep)
        while asleep:
            write(self.fds[lowest_bit(asleep)], self.sleeping, 1)  # any byte will do, and a full pipe wakes too
            asleep &= asleep - 1

    def announce_sleep(self, role: int) -> None:
        fetch_or(self.sleeping, bit(role))
        fence_full()

    def sleep(self, role: int, other_fd: int, timeout_ms: int) -> None:
        """Wait for the bell, or for `other_fd` unless it is -1."""
        watched = self.watched[role]
        bell: pollfd = cython.address(watched[0])
        bell.fd = self.fds[role]
        bell.events = POLLIN
        bell.revents = 0
        watched[1].fd, watched[1].events = other_fd, POLLIN
        poll(watched, 2, timeout_ms)
        if bell.revents:
            read(self.fds[role], watched, 2 * cython.sizeof(pollfd))

    def announce_waking(self, role: int) -> None:
        fetch_and(self.sleeping, ~bit(role))

    def wake(self, role: int) -> None:
        """`ring` for Python callers."""
        self.ring(bit(role))

    def listen(self, role: int, wants_ringing: bool) -> None:
        """Empty the pipe and announce sleep, for a Python caller that then looks for work and polls `fileno` itself."""
        read(self.fds[role], self.watched[role], 2 * cython.sizeof(pollfd))
        if wants_ringing:
            self.announce_sleep(role)

    def fileno(self, role: int) -> int:
        return self.fds[role]


def open_pipe(path: Path) -> io.FileIO:
    """Open for both reading and writing, a pipe neither blocks the opener nor ever reports its end."""
    return io.FileIO(os.open(path, os.O_RDWR | os.O_NONBLOCK), "r+")

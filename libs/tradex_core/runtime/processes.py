"""How a process stands to its parent, to its host, and to those that it shares cores with."""

import contextlib
import ctypes
import os
from pathlib import Path

PR_SET_PDEATHSIG = 1
LIBC = ctypes.CDLL(None)


def end_with_parent(parent: int, signal_number: int) -> None:
    """Call in the child: it gets the signal when the thread that forked it ends."""
    LIBC.prctl(PR_SET_PDEATHSIG, int(signal_number), 0, 0, 0)
    if os.getppid() != parent:  # it has ended already
        os._exit(1)


def give_way() -> None:
    """For work that no order waits for. On waking, the calling thread and those it starts interrupt no other."""
    with contextlib.suppress(OSError):  # a sandbox may forbid it
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def boot_id() -> str:
    return Path("/proc/sys/kernel/random/boot_id").read_text().strip()

"""Ties a child process to its parent."""

import ctypes
import os

PR_SET_PDEATHSIG = 1
LIBC = ctypes.CDLL(None)


def end_with_parent(parent: int, signal_number: int) -> None:
    """Call in the child: it gets the signal when the thread that forked it ends."""
    LIBC.prctl(PR_SET_PDEATHSIG, int(signal_number), 0, 0, 0)
    if os.getppid() != parent:  # it has ended already
        os._exit(1)

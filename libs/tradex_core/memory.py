"""Memory for pools and tables."""

from __future__ import annotations

import contextlib
import errno
import mmap
import resource
import sys

import cython
from cython.cimports.cpython.buffer import Py_buffer, PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer

from tradex_core.errors import TradexError

if not cython.compiled:
    raise ImportError("TradeX is not built. Run `make install` in its checkout, or install it with pip.")

HUGE_PAGE_BYTES = 2 << 20
# Without MAP_NORESERVE, which Python names only from 3.13, Linux refuses a mapping larger than the machine's memory.
NO_RESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)

LIMITS = {resource.RLIMIT_AS: "address space (ulimit -v)", resource.RLIMIT_DATA: "data (ulimit -d)"}


class MemoryRefused(TradexError, OSError):
    """The system would not reserve memory."""


class Slab:
    """Zeroed memory at a fixed address. It costs nothing until it is touched, so capacities can be generous.

    A `sparse` one is touched only here and there. Huge pages would waste memory on it, and take long to clear.
    """

    def __init__(self, size: int, *, sparse: bool = False) -> None:
        try:
            self.mapping = mmap.mmap(-1, max(size, 1), flags=mmap.MAP_PRIVATE | NO_RESERVE)
        except OSError as error:
            if error.errno != errno.ENOMEM:
                raise
            raise MemoryRefused(f"cannot reserve {size >> 10:,} KiB more of memory: {describe_limits()}") from None
        if size >= HUGE_PAGE_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):
            with contextlib.suppress(OSError):  # only advice, which a kernel may not know
                self.mapping.madvise(mmap.MADV_NOHUGEPAGE if sparse else mmap.MADV_HUGEPAGE)
        self.start = address_of(self.mapping)


def describe_limits() -> str:
    """What may have kept this process from getting memory."""
    limits = {name: resource.getrlimit(kind)[0] for kind, name in LIMITS.items()}
    named = [f"{name} is {most >> 10:,} KiB" for name, most in limits.items() if most != resource.RLIM_INFINITY]
    if not named:
        return "the machine has too little free, or vm.overcommit_memory is 2"
    return f"the limit on {' and on '.join(named)}. Raise it: what is reserved costs nothing until it is used"


def explain_shortage(error: BaseException) -> str:
    """One line for an error that means that the process is short of memory, and nothing for any other."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return f"out of memory: {describe_limits()}"
    if isinstance(error, RuntimeError) and str(error) == "can't start new thread":
        return f"cannot start a thread: there are too many (ulimit -u), or {describe_limits()}"
    return ""


def address_of(buffer: object) -> cython.Address:
    """Where a contiguous buffer begins. The caller keeps the buffer alive and unresized."""
    view = cython.declare(Py_buffer)
    PyObject_GetBuffer(buffer, cython.address(view), PyBUF_SIMPLE)
    start = cython.cast("char*", view.buf) if view.len else cython.NULL
    PyBuffer_Release(cython.address(view))
    return start

"""Memory for pools and tables."""

from __future__ import annotations

import contextlib
import mmap
import sys

import cython

if not cython.compiled:
    raise ImportError("TradeX is not built. Run `make install` in its checkout, or install it with pip.")

HUGE_PAGE_BYTES = 2 << 20
# Without MAP_NORESERVE, which Python names only from 3.13, Linux refuses a mapping larger than the machine's memory.
NO_RESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)


class Slab:
    """Zeroed memory at a fixed address. It costs nothing until it is touched, so capacities can be generous.

    A `sparse` one is touched only here and there. Huge pages would waste memory on it, and take long to clear.
    """

    def __init__(self, size: int, *, sparse: bool = False) -> None:
        self.mapping = mmap.mmap(-1, max(size, 1), flags=mmap.MAP_PRIVATE | NO_RESERVE)
        if size >= HUGE_PAGE_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):
            with contextlib.suppress(OSError):  # only advice, which a kernel may not know
                self.mapping.madvise(mmap.MADV_NOHUGEPAGE if sparse else mmap.MADV_HUGEPAGE)
        self.start = address_of(self.mapping)


def address_of(buffer: object) -> cython.Address:
    """Where a contiguous buffer begins. The caller keeps the buffer alive and unresized."""
    view = memoryview(buffer).cast("B")  # type: ignore[arg-type]
    return cython.cast("char*", cython.address(view[0])) if len(view) else cython.NULL

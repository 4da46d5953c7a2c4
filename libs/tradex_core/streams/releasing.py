"""Moves the released marks. A record is released once the persister has kept it and the standby has a copy.

The persister moves `kept` and the replication service `copied`. Each stores its mark, fences, and then reads the
other's, so whichever is later sees both.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import cython
from cython.cimports.tradex_core.native import bit, fence_full, load_acquire, store_release
from cython.cimports.tradex_core.streams.layout import Marks, Role

from tradex_core.streams.bells import Bells
from tradex_core.streams.ring import Ring

if TYPE_CHECKING:
    from tradex_core.streams.segment import Segment

if not cython.compiled:

    def compare_and_swap(word: cython.Pointer[int], old: int, new: int) -> bool:
        """The compiler's own, which the .pxd names."""
        raise NotImplementedError


def keep(marks: Marks, position: int) -> None:
    store_release(cython.address(marks.kept), position)
    release(marks)


def release(marks: Marks) -> None:
    fence_full()
    due = min(load_acquire(cython.address(marks.kept)), load_acquire(cython.address(marks.copied)))
    released = load_acquire(cython.address(marks.released))
    while released < due and not compare_and_swap(cython.address(marks.released), released, due):
        released = load_acquire(cython.address(marks.released))


def keep_all(segment: Segment, positions: Sequence[int]) -> None:
    for ring, position in zip(segment.streams, positions, strict=True):
        keep(cython.cast(Ring, ring).shared, position)


def set_copied(segment: Segment, positions: Sequence[int]) -> None:
    """Whatever has been released beyond `positions` is at or before the `kept` marks that are read after this."""
    for ring, position in zip(segment.streams, positions, strict=True):
        marks: Marks = cython.cast(Ring, ring).shared
        store_release(cython.address(marks.copied), position)
        release(marks)
    cython.cast(Bells, segment.bells).ring(bit(Role.GATEWAY) | bit(Role.FEED) | bit(Role.FIX))

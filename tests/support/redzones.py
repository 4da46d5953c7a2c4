"""The address sanitizer watches the heap, but our pools are mappings. This makes it watch the end of each one."""

import ctypes
import mmap
from types import SimpleNamespace

from tradex_core import memory

PROCESS = ctypes.CDLL(None)


class WatchedMapping(mmap.mmap):
    """The rest of its last page is poisoned."""

    def __init__(self, *_, **__):
        end = ctypes.addressof(ctypes.c_char.from_buffer(self)) + len(self)
        self.slack = ctypes.c_void_p(end), ctypes.c_size_t(-len(self) % mmap.PAGESIZE)
        PROCESS["__asan_poison_memory_region"](*self.slack)

    def __del__(self):
        PROCESS["__asan_unpoison_memory_region"](*self.slack)


def watch_pools():
    if hasattr(PROCESS, "__asan_poison_memory_region"):
        memory.mmap = SimpleNamespace(**vars(mmap) | {"mmap": WatchedMapping})

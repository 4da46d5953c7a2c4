"""Takes everything that is not the seed out of a run: the clock, random names, the boot ID and the disk's timing."""

import ctypes
import mmap
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

PROCESS = ctypes.CDLL(None)
ON_CUT, ON_MSYNC = ctypes.CFUNCTYPE(None), ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, ctypes.c_size_t)
START_NS = 1_800_000_000 * 10**9
PR_SET_THP_DISABLE = 41
MAP_FIXED = 0x10
ROOT = Path(__file__).parents[2]


def start_again_with_shim(module):
    """Replace this process with one that has machine.c preloaded, unless it has."""
    if hasattr(PROCESS, "reads_until_cut"):
        PROCESS.prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0)  # else each restart would clear megabytes
        return
    source, library = Path(__file__).with_name("machine.c"), ROOT / "build" / "simulation" / "machine.so"
    if not library.exists() or library.stat().st_mtime < source.stat().st_mtime:
        library.parent.mkdir(parents=True, exist_ok=True)
        draft = library.with_suffix(f".{os.getpid()}")
        subprocess.run([os.environ.get("CC", "cc"), "-O2", "-shared", "-fPIC", "-o", draft, source], check=True)
        draft.replace(library)
    os.chdir(ROOT)  # LD_PRELOAD cannot hold a path with a space in it
    preload = f"{os.environ.get('LD_PRELOAD', '')} {library.relative_to(ROOT)}".strip()
    os.execve(sys.executable, [sys.executable, "-m", module, *sys.argv[1:]], {**os.environ, "LD_PRELOAD": preload})


class Machine:
    def __init__(self):
        self.now_ns = ctypes.c_int64.in_dll(PROCESS, "now_ns")
        self.reads_until_cut = ctypes.c_int64.in_dll(PROCESS, "reads_until_cut")
        self.boots = 0

    @contextmanager
    def running(self, chance, on_fsync=lambda _: None, on_msync=lambda *_: 0, on_cut=lambda: None):
        hooks = {"on_cut": ON_CUT(on_cut), "on_msync": ON_MSYNC(on_msync)}
        for name, hook in hooks.items():
            ctypes.c_void_p.in_dll(PROCESS, name).value = ctypes.cast(hook, ctypes.c_void_p).value
        replacements = [
            ("secrets.randbits", chance.getrandbits),
            ("secrets.randbelow", chance.randrange),
            ("secrets.choice", chance.choice),
            ("secrets.token_hex", lambda size: chance.randbytes(size).hex()),
            ("tradex_persister.opening.boot_id", lambda: f"boot {self.boots}"),
            ("os.fsync", on_fsync),
            ("os.fdatasync", lambda _: None),  # only the checks call it, and looking must not save anything
        ]
        with ExitStack() as stack:
            for replacement in replacements:
                stack.enter_context(patch(*replacement))
            self.now_ns.value = START_NS
            try:
                yield
            finally:
                self.now_ns.value = self.reads_until_cut.value = 0


def cut_off(segment):
    """Give a service a private copy of the segment. It cannot be stopped within a step, but now it finishes unseen."""
    start, size = ctypes.addressof(segment.header), len(segment.memory)
    content, flags = segment.memory[:], mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | MAP_FIXED
    PROCESS.mmap(
        ctypes.c_void_p(start), ctypes.c_size_t(size), mmap.PROT_READ | mmap.PROT_WRITE, flags, -1, ctypes.c_long()
    )
    segment.memory[:] = content

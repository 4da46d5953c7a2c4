"""A time of day that a test sets for real services, so that hours pass at once and no step races the clock."""

import ctypes
import mmap
import os
import subprocess
import time
from pathlib import Path


class OffsetClock:
    """`prefix` runs a command on this clock, which goes on ticking from wherever it is set."""

    def __init__(self, folder):
        library, file = folder / "offset_clock.so", folder / "clock-offset"
        source = Path(__file__).with_name("offset_clock.c")
        subprocess.run([os.environ.get("CC", "cc"), "-shared", "-fPIC", "-o", library, source], check=True)
        file.write_bytes(bytes(8))
        with file.open("r+b") as opened:
            self.offset_ns = ctypes.c_int64.from_buffer(mmap.mmap(opened.fileno(), 0))
        preload = f"{os.environ.get('LD_PRELOAD', '')} {library}".strip()
        self.prefix = ["env", f"LD_PRELOAD={preload}", f"CLOCK_OFFSET_FILE={file}"]

    def set(self, time_ns):
        self.offset_ns.value = time_ns - time.time_ns()

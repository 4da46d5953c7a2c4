"""A sync writes whole pages of the kernel's cache, so readers must not leave large ones ahead of the writer."""

import mmap
from pathlib import Path

import pytest

from tests.support.outside import missing
from tradex_core.journal.files import create_file
from tradex_core.journal.recovery import find_end
from tradex_core.journal.scan import Scan

SIZE = 32 << 20


def bytes_dirtied():
    counters = Path("/proc/thread-self/io")
    if not counters.exists():
        missing("this kernel does not count a thread's writes")
    return int(dict(line.split(": ") for line in counters.read_text().splitlines())["write_bytes"])


def recover(directory):
    find_end(directory, "x", 1)


def scan(directory):
    with Scan(directory, "x", 1) as whole:
        list(whole.stretches([]))


@pytest.mark.parametrize("read", [recover, scan])
def test_small_writes_dirty_little_after_the_file_was_read(tmp_path, read):
    path = create_file(tmp_path, "x", 1, [0, 0, 0], SIZE)
    read(tmp_path)
    with path.open("r+b") as file, mmap.mmap(file.fileno(), 0) as mapping:
        mapping.madvise(mmap.MADV_RANDOM)
        offsets, before = range(0, SIZE, SIZE // 16), bytes_dirtied()
        for offset in offsets:
            mapping[offset] = 1
        assert (bytes_dirtied() - before) / len(offsets) <= 2 * mmap.PAGESIZE  # with room for metadata

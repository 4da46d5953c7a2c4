"""Finds where the journal ends, as the persister starts."""

import ctypes
import os
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from tradex_core.atomic_files import naming
from tradex_core.errors import TradexError
from tradex_core.journal.batches import furthest_synced, read_batches
from tradex_core.journal.cursor import check_follows, read_at, read_chunk
from tradex_core.journal.files import (
    JournalDamaged,
    create_file,
    file_path,
    index_of_file,
    journal_files,
    open_to_read,
    positions_of,
    read_header,
)
from tradex_core.journal.layout import HEADER_BYTES, JOURNAL_VERSION, FileHeader, Stream

SCAN_BYTES = 1 << 20


class JournalEnd(NamedTuple):
    path: Path
    offset: int
    positions: list[int]
    synced: int  # the offset up to which the file is known to be on the disk
    torn_bytes: int  # how far past `offset` the file is not zero
    lost_writes: bool  # whether something that had been written is gone


def find_end(directory: Path, exchange: str, from_command: int) -> JournalEnd:
    """Check every batch from the file that holds `from_command` on, and change nothing.

    Unsynced pages reach the disk in any order, so damage past the synced mark is a torn tail. Damage before it raises.
    """
    paths = journal_files(directory)
    if not paths:
        raise TradexError(f"the journal is missing from {directory}")
    for path in paths[max(index_of_file(paths, Stream.COMMANDS, from_command), 0) :]:
        header = read_header(path)
        if header.exchange.decode(errors="replace") != exchange:
            raise JournalDamaged(path, 0, "it belongs to another exchange")
        offset, positions = walk(path, header)
        if header.sealed or path != paths[-1]:
            check_follows(path, offset, positions, file_path(directory, header.number + 1))
    with open_to_read(path) as file:
        torn, synced = judge_tail(file, header, offset)
    if offset < synced:
        raise JournalDamaged(path, offset, f"a batch is not valid, though the file was synced up to offset {synced}")
    return JournalEnd(path, offset, positions, max(synced, HEADER_BYTES), torn, header.written > offset)


def judge_tail(file: FileIO, header: FileHeader, offset: int) -> tuple[int, int]:
    """How far past `offset` the last file is not zero, and how far its header or any batch shows it to be synced."""
    tail = read_at(file, offset, max(os.fstat(file.fileno()).st_size - offset, 0))
    torn = len(tail.rstrip(b"\0"))
    # No checksum covers the synced mark, and no crash touches the rest of its page.
    if torn and any(read_at(file, 0, HEADER_BYTES)[ctypes.sizeof(FileHeader) :]):
        raise JournalDamaged(Path(file.name), offset, "a batch is not valid, and neither is the header's page")
    return torn, max(header.synced, furthest_synced(tail[: torn + 16], header.checksum + offset))


def walk(path: Path, header: FileHeader) -> tuple[int, list[int]]:
    offset, positions = HEADER_BYTES, positions_of(header)
    while used := read_batches(read_chunk(path, offset, SCAN_BYTES), header.checksum + offset, positions)[0]:
        offset += used
    return offset, positions


def make_durable(end: JournalEnd) -> None:
    """Zero the torn tail, and write everything past the synced mark again.

    After a failed sync the kernel may keep pages that it calls clean and that never reached the disk.
    """
    unsynced = read_chunk(end.path, end.synced, end.offset - end.synced)
    with naming(str(end.path)), end.path.open("r+b") as file:
        # A copy of the directory may be sparse, and a mapped write needs its space reserved.
        os.posix_fallocate(file.fileno(), 0, max(os.fstat(file.fileno()).st_size, HEADER_BYTES))
        file.seek(end.synced)
        file.write(unsynced + bytes(end.torn_bytes))
        file.flush()
        os.fsync(file.fileno())


def upgrade_journal(end: JournalEnd, file_bytes: int, epoch: int = 0) -> JournalEnd:
    """Go on in a new file if the last is of an older version or epoch. The end must be durable."""
    header = read_header(end.path)
    if header.version == JOURNAL_VERSION and header.epoch >= epoch:
        return end
    exchange = header.exchange.decode()
    with naming(str(end.path)), end.path.open("r+b", buffering=0) as file:
        # First, since a copy for the standby takes the header's word for where the file ends.
        header.synced = header.written = end.offset
        os.pwrite(file.fileno(), header, 0)
        os.fsync(file.fileno())
        path = create_file(
            end.path.parent, exchange, header.number + 1, end.positions, file_bytes, max(epoch, header.epoch)
        )
        header.sealed = True
        os.pwrite(file.fileno(), header, 0)
    return JournalEnd(path, HEADER_BYTES, end.positions, HEADER_BYTES, torn_bytes=0, lost_writes=False)

"""A recording's decoded messages, so that nothing is decoded twice. The first are in memory, and the rest in a file."""

import ctypes
import os
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO

import numpy as np

from tradex_core.errors import TradexError
from tradex_core.recordings.layout import Message

MEMORY_BYTES = (1 << 17) * ctypes.sizeof(Message)  # 7 MiB, and whole messages
MAX_BYTES = 1 << 30


class TemporaryCopy:
    """Unless it `is_needed`, as for a pipe, it gives up past MAX_BYTES or on a full disk, and `is_whole` says so."""

    def __init__(self, name: str, *, is_needed: bool) -> None:
        self.name = name
        self.is_needed = is_needed
        self.is_whole = True
        self.size = 0
        self.memory = np.empty(MEMORY_BYTES, np.uint8).data
        self.file: IO[bytes] | None = None

    def write(self, piece: memoryview) -> None:
        kept = piece[: max(len(self.memory) - self.size, 0)]
        self.memory[self.size : self.size + len(kept)] = kept
        self.size += len(piece)
        piece = piece[len(kept) :]
        if self.size > MAX_BYTES and not self.is_needed:
            self.give_up()
        try:
            while self.is_whole and piece:
                if self.file is None:
                    self.file = tempfile.TemporaryFile()  # noqa: SIM115
                    weakref.finalize(self, self.file.close)
                piece = piece[os.write(self.file.fileno(), piece) :]
        except OSError as error:
            if self.is_needed:
                raise TradexError(f"{self.name}: cannot keep a temporary copy: {error.strerror}") from None
            self.give_up()

    def give_up(self) -> None:
        self.is_whole = False
        if self.file:
            self.file.close()

    def read(self, piece_bytes: int) -> Iterator[bytes | memoryview]:
        """It keeps no position in the file, so several threads or forked processes may read at once."""
        start = self.memory[: self.size].toreadonly()
        for offset in range(0, len(start), piece_bytes):
            yield start[offset : offset + piece_bytes]
        for offset in range(0, self.size - len(start), piece_bytes):
            yield os.pread(self.file.fileno(), piece_bytes, offset) if self.file else b""

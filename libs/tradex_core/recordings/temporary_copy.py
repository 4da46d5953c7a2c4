"""A recording's decoded messages in a temporary file, so that memory stays flat and nothing is decoded twice."""

import os
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO

from tradex_core.errors import TradexError

MAX_BYTES = 1 << 30


class TemporaryCopy:
    """Unless it `is_needed`, as for a pipe, it gives up past MAX_BYTES or on a full disk, and `is_whole` says so."""

    def __init__(self, name: str, *, is_needed: bool) -> None:
        self.name = name
        self.is_needed = is_needed
        self.is_whole = True
        self.size = 0
        self.file: IO[bytes] | None = None

    def write(self, piece: memoryview) -> None:
        self.size += len(piece)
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

    def read(self, piece_bytes: int) -> Iterator[bytes]:
        """It keeps no position in the file, so several threads or forked processes may read at once."""
        for offset in range(0, self.size, piece_bytes):
            yield os.pread(self.file.fileno(), piece_bytes, offset) if self.file else b""

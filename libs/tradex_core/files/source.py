"""A file's bytes as blocks of UTF-8, whatever it was saved in."""

from __future__ import annotations

import codecs
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, Self, TypeAlias

from tradex_core.errors import InputError
from tradex_core.files.compression import compression_of

Origin: TypeAlias = str | os.PathLike[str] | bytes
BLOCK_BYTES = 1 << 18
PEEK_BYTES = 4096
MAX_PEEK_BLOCKS = 8  # bzip2 gives nothing until it has a whole block of its own
MAX_UNPACKED_BYTES = 16 << 30
ZIP_SIGNATURE = b"PK\x03\x04"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SIGNATURES = {
    ZIP_SIGNATURE: "a workbook or a zip archive inside a compressed file. Unpack it",
    b"PAR1\x15": "a Parquet file, not CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook in the old format, or with a password. Save it as .xlsx or CSV",
    b"%PDF-": "a PDF document, not CSV",
    b"{\\rtf": "rich text. Save it as plain text",
}
DECIMAL_MARKS = {"point": ".", "comma": ","}
STRAY_BYTE = re.compile("[\udc80-\udcff]")
WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


class Source:
    """A path, `-` for standard input, or a file's content. It collects the warnings of everything that reads it.

    `encoding` is for a file with no byte-order mark. `decimal` is the file's decimal mark, or its name. `columns` names
    the columns, in a list or between commas. `symbol` is the instrument of an order file that has no such column.
    `clock` is the name or the number of the column that gives each row's time.
    """

    def __init__(
        self,
        origin: Origin,
        name: str | None = None,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        columns: str | Sequence[str] | None = None,
        symbol: str | None = None,
        clock: str | None = None,
        max_unpacked_bytes: int = MAX_UNPACKED_BYTES,
    ) -> None:
        self.name = name or ("the file" if isinstance(origin, bytes) else os.fspath(origin))
        self.encoding = text_encoding(encoding)
        self.decimal = DECIMAL_MARKS.get(decimal or "", decimal)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be point or comma, not {decimal!r}")
        names = columns.split(",") if isinstance(columns, str) else columns
        self.columns = None if names is None else [each.strip() for each in names]
        self.symbol = symbol
        self.clock = clock
        self.max_unpacked_bytes = max_unpacked_bytes
        self.warnings: list[str] = []
        self.assumptions: list[str] = []  # what the reader supplied where the file says nothing
        self.is_packed = False  # so its text is larger than `size`. Known once reading has begun
        self.bytes_read = 0
        self.on_progress: Callable[[int], None] | None = None  # hears how many bytes have been read
        self.size: int | None = None  # unknown for a pipe
        self.read_ahead: list[bytes] = []  # what `peek` has taken from a pipe
        self.stream: BinaryIO
        if isinstance(origin, bytes):
            self.stream = io.BytesIO(origin)
            self.size = len(origin)
            return
        try:
            self.stream = os.fdopen(os.dup(sys.stdin.fileno()), "rb") if origin == "-" else Path(origin).open("rb")  # noqa: SIM115
        except OSError as error:
            raise self.error(error.strerror) from None
        status = os.fstat(self.stream.fileno())
        if stat.S_ISREG(status.st_mode) and not self.stream.tell():
            self.size = status.st_size

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stream.close()

    def error(self, cause: object, line: int = 0) -> InputError:
        return InputError(self.locate(cause, line))

    def warn(self, cause: str, line: int = 0) -> None:
        if (warning := self.locate(cause, line)) not in self.warnings:
            self.warnings.append(warning)

    def assume(self, what: str) -> None:
        if (assumption := self.locate(what, 0)) not in self.assumptions:
            self.assumptions.append(assumption)

    def locate(self, cause: object, line: int) -> str:
        return f"{self.name}, line {line}: {cause}" if line else f"{self.name}: {cause}"

    def peek(self) -> bytes:
        """The start of the content, unpacked. Call it before any reading, which it leaves as it was."""
        read_ahead: list[bytes] = []

        def read_on() -> bytes:
            read_ahead.append(self.read())
            return read_ahead[-1]

        if self.size is not None:
            self.stream.seek(0)
        start = read_on()
        if compression := compression_of(start):
            blocks = chain([start[:PEEK_BYTES], start[PEEK_BYTES:]], islice(iter(read_on, b""), MAX_PEEK_BLOCKS))
            pieces = compression.unpack(blocks, PEEK_BYTES)
            start = b""
            with suppress(ValueError):  # whoever reads it says what is wrong
                while len(start) < PEEK_BYTES and (piece := next(pieces, None)) is not None:
                    start += piece
        if self.size is None:
            self.read_ahead[:0] = read_ahead
        return start[:PEEK_BYTES]

    def keep(self, start: bytes = b"") -> None:
        """Make `blocks` repeatable, by copying a pipe to a temporary file. `start` is what was already read of it."""
        if self.size is not None:
            return
        import shutil
        import tempfile

        with self.stream as pipe:
            try:
                self.stream = tempfile.TemporaryFile()  # noqa: SIM115
                self.stream.write(b"".join([start, *self.read_ahead]))
                self.read_ahead.clear()
                shutil.copyfileobj(pipe, self.stream)
            except OSError as error:
                raise self.error(f"cannot keep a temporary copy: {error.strerror}") from None
        self.size = self.stream.tell()

    def blocks(self) -> Iterator[bytes]:
        """The text from its start, without byte-order marks: files that were joined have them in the middle too."""
        blocks, encoding = self.open_content()
        block = next(blocks, b"")
        encoding = encoding or self.detect_encoding(block)
        decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "strict")
        position = 0
        while True:
            if encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]:
                yield block
            else:
                yield self.decode(decoder, block, encoding, position).replace("\ufeff", "").encode(errors="replace")
            if not block:
                return
            position += len(block)
            block = next(blocks, b"")

    def open_content(self) -> tuple[Iterator[bytes], str | None]:
        """The file's bytes from its start, unpacked, and their encoding if the file's form settles that."""
        if self.size is not None:
            self.stream.seek(0)
        self.bytes_read = 0
        start = self.read()
        blocks = chain([start], iter(self.read, b""))
        if compression := compression_of(start):
            self.is_packed = True
            return self.within_limit(compression.unpack(blocks)), None
        if not start.startswith(ZIP_SIGNATURE):
            return blocks, None
        from tradex_core.files.workbook import read_workbook  # zipfile is slow to import

        self.is_packed = True
        self.keep(start)  # a zip archive's index is at its end
        return self.within_limit(
            read_workbook(self.stream, self.max_unpacked_bytes, self.decimal or ".", self.warn)
        ), "utf-8"

    def within_limit(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        """Joins unpacked pieces of any size into blocks."""
        held: list[bytes] = []  # to join only one makes no copy
        total = given = 0
        try:
            for piece in pieces:
                total += len(piece)
                if total > self.max_unpacked_bytes:
                    raise ValueError(f"the file unpacks to more than the limit of {self.max_unpacked_bytes:,} bytes")
                if piece:
                    held.append(piece)
                if total - given >= BLOCK_BYTES:
                    yield b"".join(held)
                    held.clear()
                    given = total
                    self.tell_progress()
        except ValueError as error:
            raise self.error(str(error).removeprefix(f"{self.name}: ")) from None
        yield b"".join(held)

    def read(self) -> bytes:
        if self.bytes_read:
            self.tell_progress()
        try:
            block = self.read_ahead.pop(0) if self.read_ahead else self.stream.read(BLOCK_BYTES)
        except OSError as error:
            raise self.error(error.strerror) from None
        self.bytes_read += len(block)
        return block

    def tell_progress(self) -> None:
        if self.on_progress:
            self.on_progress(self.bytes_read if self.size is None else self.stream.tell())

    def detect_encoding(self, start: bytes) -> str:
        for signature, what in SIGNATURES.items():
            if start.startswith(signature):
                raise self.error(f"this is {what}")
        if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
            raise self.error("this is a tar archive. Unpack it")
        if compression_of(start):
            raise self.error("this is compressed twice. Unpack it")
        for mark, encoding in BYTE_ORDER_MARKS.items():
            if start.startswith(mark):
                return encoding
        if self.encoding:
            return self.encoding
        sample = start[:512]
        for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
            if sample[offset::2].count(0) > len(sample) / 4 and sample[1 - offset :: 2].count(0) < len(sample) / 16:
                return encoding
        if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 32:
            raise self.error("this is binary data, not CSV text")
        return "utf-8"

    def decode(self, decoder: codecs.IncrementalDecoder, block: bytes, encoding: str, position: int) -> str:
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            near = position + getattr(error, "start", 0)
            raise self.error(f"the text near byte {near:,} is not valid {encoding.upper()}") from None
        if not STRAY_BYTE.search(text):
            return text
        self.warn("some text is not UTF-8 and was read as Windows-1252. If it looks wrong, give --encoding")
        return text.translate(WINDOWS_1252)


def text_encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)  # unlike a look-up, this refuses codecs such as base64
    except (LookupError, ValueError):
        raise InputError(f"{name!r} is not a known text encoding") from None
    if (known := codecs.lookup(name).name) in ("idna", "punycode"):  # their time grows with the square of the size
        raise InputError(f"{name!r} is an encoding of host names, not of files")
    return known

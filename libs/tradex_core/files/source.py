"""A file's bytes as blocks of UTF-8, whatever it was saved in."""

from __future__ import annotations

import codecs
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, Self, TypeAlias

from tradex_core.errors import InputError

Origin: TypeAlias = str | os.PathLike[str] | bytes
BLOCK_BYTES = 1 << 18
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SIGNATURES = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it in through zcat",
    b"%PDF-": "a PDF document, not CSV",
    b"{\\rtf": "rich text. Save it as plain text",
}
DECIMAL_MARKS = {"point": ".", "comma": ","}
STRAY_BYTE = re.compile("[\udc80-\udcff]")
WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


class Source:
    """A path, `-` for standard input, or a file's content. It collects the warnings of everything that reads it.

    `encoding` is for a file with no byte-order mark. `decimal` is the file's decimal mark, or its name.
    """

    def __init__(
        self, origin: Origin, name: str | None = None, *, encoding: str | None = None, decimal: str | None = None
    ) -> None:
        self.name = name or ("the file" if isinstance(origin, bytes) else os.fspath(origin))
        self.encoding, self.decimal = text_encoding(encoding), DECIMAL_MARKS.get(decimal or "", decimal)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be point or comma, not {decimal!r}")
        self.warnings: list[str] = []
        self.on_progress: Callable[[int], None] | None = None  # hears how many bytes have been read
        self.size: int | None = None  # unknown for a pipe
        self.stream: BinaryIO
        if isinstance(origin, bytes):
            self.stream, self.size = io.BytesIO(origin), len(origin)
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

    def locate(self, cause: object, line: int) -> str:
        return f"{self.name}, line {line}: {cause}" if line else f"{self.name}: {cause}"

    def keep(self) -> None:
        """Make `blocks` repeatable, by copying a pipe to a temporary file."""
        if self.size is not None:
            return
        import shutil
        import tempfile

        with self.stream as pipe:
            try:
                self.stream = tempfile.TemporaryFile()  # noqa: SIM115
                shutil.copyfileobj(pipe, self.stream)
            except OSError as error:
                raise self.error(f"cannot keep a temporary copy: {error.strerror}") from None
        self.size = self.stream.tell()

    def blocks(self) -> Iterator[bytes]:
        """The text from its start, without byte-order marks: files that were joined have them in the middle too."""
        if self.size is not None:
            self.stream.seek(0)
        block = self.read()
        encoding = self.detect_encoding(block)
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
            if self.on_progress:
                self.on_progress(position)
            block = self.read()

    def read(self) -> bytes:
        try:
            return self.stream.read(BLOCK_BYTES)
        except OSError as error:
            raise self.error(error.strerror) from None

    def detect_encoding(self, start: bytes) -> str:
        for signature, what in SIGNATURES.items():
            if start.startswith(signature):
                raise self.error(f"this is {what}")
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

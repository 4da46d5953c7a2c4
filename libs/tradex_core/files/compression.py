"""The compressed forms of a file: gzip, xz, bzip2 and Zstandard. Each library is imported only when it is needed."""

from __future__ import annotations

import importlib
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from types import ModuleType
from typing import NamedTuple, Protocol

PIECE_BYTES = 1 << 18
GZIP_WINDOW = 16 + zlib.MAX_WBITS  # zlib's way to ask for gzip's header and checksum
ZSTANDARD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"


class Compressor(Protocol):
    def compress(self, content: bytes | memoryview, /) -> bytes: ...

    def flush(self) -> bytes: ...


class Decompressor(Protocol):
    eof: bool
    unused_data: bytes

    def decompress(self, packed: bytes, max_length: int, /) -> bytes: ...


class Compression(NamedTuple):
    name: str
    suffixes: str
    signature: bytes  # a pattern
    module: str
    error: str  # what that module raises for damaged data, if it is no OSError
    compressor: Callable[[ModuleType], Compressor]
    decompressor: Callable[[ModuleType], Decompressor]

    def start_compressing(self) -> Compressor:
        return self.compressor(importlib.import_module(self.module))

    def unpacking_module(self) -> ModuleType:
        """Intel's ISA-L has zlib's interface and unpacks twice as fast, on the processors that it is built for."""
        if self.module == "zlib":
            with suppress(ImportError):
                return importlib.import_module("isal.isal_zlib")
        return importlib.import_module(self.module)

    def unpack(self, blocks: Iterable[bytes], piece_bytes: int = PIECE_BYTES) -> Iterator[bytes]:
        """Raises ValueError unless the blocks are whole streams, end to end.

        The libraries' file classes would pass over a damaged stream that follows a good one.
        """
        module = self.unpacking_module()
        stream = None
        for packed in blocks:
            is_full = False  # so the stream may have more to give
            while packed or is_full:
                if stream is None and not (packed := packed.lstrip(b"\0")):  # padding
                    break
                stream = stream or self.decompressor(module)
                try:
                    piece = stream.decompress(packed, piece_bytes)
                except getattr(module, self.error, OSError) as error:
                    raise ValueError(f"the {self.name} data is damaged: {error}") from None
                yield piece
                is_full = len(piece) == piece_bytes and not stream.eof
                # Only zlib hands back the input that it had no room for.
                packed = stream.unused_data if stream.eof else getattr(stream, "unconsumed_tail", b"")
                if stream.eof:
                    stream = None
        if stream is not None:
            raise ValueError(f"the {self.name} data is cut short")


COMPRESSIONS = [
    Compression(
        "gzip",
        ".gz .gzip",
        rb"\x1f\x8b",
        "zlib",
        "error",
        lambda module: module.compressobj(wbits=GZIP_WINDOW),
        lambda module: module.decompressobj(GZIP_WINDOW),
    ),
    Compression(
        "xz",
        ".xz",
        rb"\xfd7zXZ\0",
        "lzma",
        "LZMAError",
        lambda module: module.LZMACompressor(preset=1),  # the default is ten times as slow
        lambda module: module.LZMADecompressor(module.FORMAT_XZ),
    ),
    Compression(
        "bzip2",
        ".bz2",
        rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
        "bz2",
        "",
        lambda module: module.BZ2Compressor(),
        lambda module: module.BZ2Decompressor(),
    ),
    Compression(
        "Zstandard",
        ".zst .zstd",
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # or a skippable frame, with which pzstd begins
        ZSTANDARD,
        "ZstdError",
        lambda module: module.ZstdCompressor(options={module.CompressionParameter.checksum_flag: 1}),
        lambda module: module.ZstdDecompressor(),
    ),
]


def compression_of(start: bytes) -> Compression | None:
    return next((each for each in COMPRESSIONS if re.match(each.signature, start)), None)

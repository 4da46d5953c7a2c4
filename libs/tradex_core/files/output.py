"""Where a command's CSV goes: a file, compressed or not, a pipe or standard output."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

from tradex_core.atomic_files import Output, naming, replacing
from tradex_core.errors import TradexError
from tradex_core.files.compression import Compressor
from tradex_core.files.formats import compressor_for


class Sink(Protocol):
    """A binary file. It must copy what it is given."""

    def write(self, content: bytes | memoryview, /) -> object: ...


class CompressedOutput(Output):
    def __init__(self, file: Output, compressor: Compressor) -> None:
        super().__init__(file.name, file.descriptor, file.draft)
        self.compressor = compressor

    def write(self, content: bytes | memoryview, /) -> None:
        super().write(self.compressor.compress(content))

    def finish(self) -> None:
        super().write(self.compressor.flush())

    def keep_partial(self) -> str | None:
        with suppress(TradexError, OSError):
            self.finish()
        return super().keep_partial()


@contextmanager
def open_output(path: str | os.PathLike[str], *, sync: bool = False) -> Iterator[Output]:
    """For CSV, which is compressed if the name says so. A name that promises another format is refused."""
    name = os.fspath(path)
    compressor = compressor_for(name)
    with open_file(name, sync) as file:
        if compressor is None:
            yield file
            return
        output = CompressedOutput(file, compressor)
        yield output
        output.finish()


@contextmanager
def open_file(name: str, sync: bool) -> Iterator[Output]:
    """A file takes its name only if the block ends well. `-`, a pipe or a device is written directly."""
    with naming(name):
        descriptor = open_directly(name)
    if descriptor is None:
        with replacing(name, sync) as output:
            yield output
        return
    try:
        yield Output(name, descriptor)
    finally:
        os.close(descriptor)


def open_directly(name: str) -> int | None:
    # Standard output may be redirected to a file, which must be neither replaced nor written from its start.
    if name in ("-", "/dev/stdout"):
        return os.dup(sys.stdout.fileno())
    if name == "/dev/stderr" or (name.startswith("/dev/fd/") and name[8:].isdigit()):
        return os.dup(2 if name == "/dev/stderr" else int(name[8:]))
    try:
        descriptor = os.open(name, os.O_WRONLY)  # also refuses a file that is read-only
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        return descriptor
    os.close(descriptor)
    return None

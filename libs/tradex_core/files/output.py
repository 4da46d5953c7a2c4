"""Writing a file so that nobody ever finds half of it."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from tradex_core.errors import TradexError
from tradex_core.files.compression import Compressor
from tradex_core.files.formats import compressor_for


class Sink(Protocol):
    """A binary file. It must copy what it is given."""

    def write(self, content: bytes | memoryview, /) -> object: ...


class Output:
    """An open file whose errors name it."""

    def __init__(self, name: str, descriptor: int, draft: Path | None = None) -> None:
        self.name = name
        self.descriptor = descriptor
        self.draft = draft

    def write(self, content: bytes | memoryview, /) -> None:
        with naming(self.name):
            rest = memoryview(content)
            while rest:
                rest = rest[os.write(self.descriptor, rest) :]

    def keep_partial(self) -> str | None:
        """Before leaving with an error: keep what was written under another name, and return that name."""
        with suppress(OSError):
            return str(self.draft.replace(f"{self.name}.partial")) if self.draft else None
        return None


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
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # as with `| head`: the command ends quietly
    except OSError as error:
        raise TradexError(f"cannot write {name}: {error.strerror}") from None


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


@contextmanager
def replacing(name: str, sync: bool, mode: int = 0o666) -> Iterator[Output]:
    target = Path(name).resolve()  # a symbolic link stays one
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    with naming(name):
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        with suppress(OSError):  # there is no older file, or its file system has no modes
            os.fchmod(descriptor, stat.S_IMODE(target.stat().st_mode))
        yield Output(name, descriptor, draft)
        with naming(name):
            if sync:
                os.fsync(descriptor)
            draft.replace(target)
            if sync:
                sync_directory(target.parent)
    finally:
        os.close(descriptor)
        draft.unlink(missing_ok=True)


def sync_directory(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

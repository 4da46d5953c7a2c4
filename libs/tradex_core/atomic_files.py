"""Writing a file so that nobody ever finds half of it."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tradex_core.errors import TradexError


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


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # as with `| head`: the command ends quietly
    except OSError as error:
        raise TradexError(f"cannot write {name}: {error.strerror}") from None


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

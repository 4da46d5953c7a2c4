"""The data directory: what is where, and who the exchange is."""

import contextlib
import fcntl
import hashlib
import io
import os
import secrets
import string
import time
from pathlib import Path

import msgspec

from tradex_core.atomic_files import naming, replacing
from tradex_core.errors import TradexError
from tradex_core.journal.cursor import Cursor
from tradex_core.journal.snapshots import Snapshots
from tradex_core.runtime.privacy import make_private, remove_others_access
from tradex_core.runtime.settings import Settings
from tradex_core.streams.segment import Segment, attach
from tradex_core.versions import check_format_version

DIRECTORY_VERSION = 2
SERVICE_FOLDERS = ("fix", "web")  # each holds the store of the service of that name
FILE_SYSTEM_FOLDER = "lost+found"  # at the root of a volume


class Identity(msgspec.Struct):
    """exchange.json, which only the persister writes."""

    version: int
    id: str
    groups: int
    session: str
    run: int = 0  # names the segment that belongs to this journal; 0 until there is a journal
    unsynced_boot: str = ""  # the host's boot ID while acknowledged records may be off the disk


def new_session() -> str:
    return "".join(secrets.choice(string.ascii_uppercase + string.digits) for _ in range(10))


class DataDirectory:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.journal = self.path / "journal"
        self.snapshots = self.path / "snapshots"
        self.index = self.path / "index"
        self.identity_file = self.path / "exchange.json"
        self.keys_file = self.path / "keys.json"
        self.connection_file = self.path / "connection.json"
        self.instruments_file = self.path / "instruments.csv"
        self.requests_file = self.path / "requests.json"
        self.day_ends_file = self.path / "day_ends.json"
        self.standing_file = self.path / "standby.json"
        self.set_aside = self.path / "set-aside"  # what a former primary wrote past the start of the next epoch
        self.manifest_file = self.path / "backup.json"  # only a backup has one

    def own_paths(self) -> list[Path]:
        """What the exchange may make at the top of the directory. Anything else there is the user's."""
        folders = [self.journal, self.snapshots, self.index, self.set_aside]
        folders += [self.path / name for name in SERVICE_FOLDERS]
        files = [self.identity_file, self.keys_file, self.connection_file, self.instruments_file]
        files += [self.requests_file, self.day_ends_file, self.standing_file]
        return [*folders, *files, *self.path.glob(".*.lock"), *self.path.glob(".*.part")]

    def create(self) -> None:
        with naming(str(self.path)):
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.journal.mkdir(mode=0o700, exist_ok=True)
            self.snapshots.mkdir(mode=0o700, exist_ok=True)

    def make_private(self) -> None:
        """Take back the access that an earlier release, a copy or Kubernetes's fsGroup gave to other users."""
        own = self.own_paths()
        for path in own:
            make_private(path)
        # The directory itself stays as it is if it has other uses, or if it is a volume's root, which root owns.
        with contextlib.suppress(OSError):
            if all(path in own or path.name == FILE_SYSTEM_FOLDER for path in self.path.iterdir()):
                remove_others_access(self.path)

    def check_is_no_backup(self) -> None:
        """Started as it is, a backup would give out its session's sequence numbers a second time."""
        if os.path.lexists(self.manifest_file):
            raise TradexError(f"{self.path} is a backup. `tradex restore {self.path} --data DIR` makes it an exchange")

    def read_identity(self) -> Identity | None:
        try:
            identity = msgspec.json.decode(self.identity_file.read_bytes(), type=Identity)
        except FileNotFoundError:
            return None
        except (OSError, msgspec.DecodeError) as error:
            raise TradexError(f"cannot read {self.identity_file}: {error}") from None
        check_format_version(self.path, identity.version, DIRECTORY_VERSION)
        return identity

    def identity(self) -> Identity:
        if identity := self.read_identity():
            return identity
        raise TradexError(f"{self.path} is not a data directory: it has no {self.identity_file.name}")

    def check_groups(self, groups: int) -> None:
        """A symbol's group is in the journal, so the number of groups is fixed at the first start."""
        identity = self.read_identity()
        if identity and groups not in (0, identity.groups):
            raise TradexError(f"{self.path} was created with {identity.groups} groups, and cannot change to {groups}")

    def write_json(self, path: Path, value: object) -> None:
        """Whole or not at all, and for the owner's eyes only."""
        with replacing(str(path), sync=True, mode=0o600) as file:
            file.write(msgspec.json.format(msgspec.json.encode(value)) + b"\n")

    def lock(self, name: str, patience_s: float = 0) -> io.FileIO | None:
        """A lock that lasts until the file is closed, or None if another process keeps it for longer than that."""
        with naming(str(self.path)):
            file = io.FileIO(os.open(self.path / f".{name}.lock", os.O_RDWR | os.O_CREAT, 0o600), "r+")
        deadline = time.monotonic() + patience_s
        while True:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return file
            if time.monotonic() >= deadline:
                file.close()
                return None
            time.sleep(0.02)

    def segment_path(self, settings: Settings, identity: Identity) -> Path:
        """The same from every container that mounts the directory, and another for a copy of it."""
        status = self.path.stat()
        name = hashlib.sha256(f"{identity.id} {status.st_dev} {status.st_ino}".encode()).hexdigest()[:16]
        return Path(settings.shared_memory) / f"tradex-{name}"

    def find_segment(self, settings: Settings) -> Segment | None:
        """The segment that belongs to this journal, if there is one."""
        identity = self.read_identity()
        return attach(self.segment_path(settings, identity), identity.run) if identity else None

    def cursor(self, stream: int) -> Cursor:
        return Cursor(self.journal, stream)

    def snapshots_of(self, owner: str) -> Snapshots:
        return Snapshots(self.snapshots, owner, self.identity().id)

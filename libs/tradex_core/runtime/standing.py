"""Where a data directory stands in a pair of primary and standby, and which services may use its files."""

import fcntl
import io
import os
from enum import IntEnum

import msgspec

from tradex_core.atomic_files import naming
from tradex_core.errors import TradexError
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.streams.segment import FLOCK


class Record(msgspec.Struct, frozen=True, kw_only=True):
    """Who leads. A name stands for one volume: under a Lease it is the pod's name, a slash and a random word."""

    primary: str
    address: str  # of the primary's replication port
    epoch: int
    standby: str = ""  # the one that is in sync, if any is
    serial: int = 0  # rises with each swap, so that no swap leaves the record as it was


class Standing(msgspec.Struct, kw_only=True):
    """standby.json, which only the replication service writes."""

    name: str
    inode: int  # of the journal's folder. A copy has another
    record: Record | None = None  # the newest that is known here
    epoch: int = 0  # the newest that this volume has set out to begin
    may_lack_records: bool = False  # that were acknowledged
    peer: str = ""  # the other machine's replication address
    followed: str = ""  # the `follow` setting when it last led


def read_standing(directory: DataDirectory) -> Standing | None:
    try:
        return msgspec.json.decode(directory.standing_file.read_bytes(), type=Standing)
    except FileNotFoundError:
        return None
    except (OSError, msgspec.DecodeError) as error:
        raise TradexError(f"cannot read {directory.standing_file}: {error}") from None


def epoch_of(directory: DataDirectory) -> int:
    standing = read_standing(directory)
    return standing.epoch if standing else 0


def is_replicated(settings: Settings) -> bool:
    """If so, the replication service says whether this machine leads."""
    return bool(settings.follow or settings.pod_name) or DataDirectory(settings.data).standing_file.exists()


class Claim(IntEnum):
    LEADING = 0  # the replication service lets the others start
    FOLLOWING = 1  # it has them stand by
    WAITING = 2  # it is the primary's, and cannot go on without its standby or the operator
    FILES = 3  # shared by the services that run, or the replication service's alone


class Claims:
    """Locks on the directory. They end with their process, so none outlasts what it says."""

    def __init__(self, directory: DataDirectory) -> None:
        with naming(str(directory.path)):
            self.file = io.FileIO(os.open(directory.path / ".role.lock", os.O_RDWR | os.O_CREAT, 0o600), "r+")

    def take(self, claim: Claim, *, shared: bool = False) -> bool:
        try:
            self.apply(fcntl.F_OFD_SETLK, fcntl.F_RDLCK if shared else fcntl.F_WRLCK, claim)
        except (BlockingIOError, PermissionError):
            return False
        return True

    def drop(self, *claims: Claim) -> None:
        for claim in claims:
            self.apply(fcntl.F_OFD_SETLK, fcntl.F_UNLCK, claim)

    def is_taken(self, claim: Claim) -> bool:
        """By somebody else."""
        return self.apply(fcntl.F_OFD_GETLK, fcntl.F_WRLCK, claim) != fcntl.F_UNLCK

    def apply(self, command: int, kind: int, claim: Claim) -> int:
        return int(FLOCK.unpack(fcntl.fcntl(self.file, command, FLOCK.pack(kind, os.SEEK_SET, claim, 1, 0)))[0])

    def close(self) -> None:
        self.file.close()

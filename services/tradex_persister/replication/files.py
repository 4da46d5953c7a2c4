"""Which files go to the standby besides the journal, by their names within the data directory."""

import os
import re
import zlib
from pathlib import Path

from tradex_core.streams.layout import Role
from tradex_persister.replication.messages import FINGERPRINT_BYTES, Fingerprint

TOP = ""
SNAPSHOTS = "snapshots"
KEYS = "keys.json"
LOG = re.compile(r"\w[\w.-]{0,100}\.log", re.ASCII)
# A log only grows. Any other file is replaced whole.
COPIED = {
    TOP: re.compile(r"(keys|day_ends|requests)\.json|instruments\.csv"),
    "fix": LOG,
    "web": LOG,
    SNAPSHOTS: re.compile(r"(oms|matcher-[0-9]{1,2})\.[0-9]{16}\.snapshot"),
}
FOLDER_OF = {Role.OMS: TOP, Role.FIX: "fix", Role.WEB: "web"}
# What a door has worked out from its logs, which a copy of another machine's would belie.
DERIVED = ("fix/intact", "web/requests.db", "web/requests.db-wal", "web/requests.db-shm")


def is_copied(name: str) -> bool:
    folder, _, file = name.rpartition("/")
    return folder in COPIED and bool(COPIED[folder].fullmatch(file)) and not name.startswith("/")


def copied_names(data: Path, folder: str) -> list[str]:
    """In order."""
    try:
        files = os.listdir(f"{data}/{folder}")  # noqa: PTH208 - pathlib would double the time of a door's barrier
    except FileNotFoundError:
        return []
    return sorted(f"{folder}/{file}" if folder else file for file in files if COPIED[folder].fullmatch(file))


def checksum_before(descriptor: int, end: int, start: int = 0) -> int:
    start = max(end - FINGERPRINT_BYTES, start)
    return zlib.crc32(os.pread(descriptor, max(end - start, 0), start))


def fingerprint(path: Path) -> Fingerprint:
    with path.open("rb", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size
        return Fingerprint(size, checksum_before(file.fileno(), size))

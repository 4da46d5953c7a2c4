"""backup.json: marks a directory as a backup, and holds the checksum of each of its files."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from tradex_core.errors import TradexError
from tradex_core.runtime.directory import DataDirectory

MANIFEST_VERSION = 1


class Manifest(msgspec.Struct):
    version: int
    time: str
    files: dict[str, str]  # the SHA-256 of each, by its name within the backup


def write_manifest(backup: DataDirectory) -> None:
    paths = sorted(path for path in backup.path.rglob("*") if path.is_file())
    files = {str(path.relative_to(backup.path)): checksum(path) for path in paths}
    manifest = Manifest(MANIFEST_VERSION, f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}", files)
    backup.write_json(backup.manifest_file, manifest)


def check_manifest(backup: DataDirectory) -> Manifest:
    try:
        manifest = msgspec.json.decode(backup.manifest_file.read_bytes(), type=Manifest)
    except ValueError as error:
        raise TradexError(f"cannot read {backup.manifest_file}: {error}") from None
    if manifest.version != MANIFEST_VERSION:
        raise TradexError(
            f"{backup.manifest_file} has format version {manifest.version}, and this release reads {MANIFEST_VERSION}"
        )
    for name, expected in manifest.files.items():
        path = backup.path / name
        if not path.is_file():
            raise TradexError(f"the backup is incomplete: {path} is missing")
        if checksum(path) != expected:
            raise TradexError(f"the backup is damaged: {path} has changed since it was made")
    return manifest


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""The standby's end of one link: checks each piece, writes it, and says what may be confirmed."""

import contextlib
import os
import secrets
import zlib
from io import FileIO
from pathlib import Path

import structlog

from tradex_core.atomic_files import sync_directory
from tradex_core.journal.snapshots import SNAPSHOTS_KEPT, has_valid_checksum
from tradex_core.runtime.directory import DIRECTORY_VERSION, DataDirectory, Identity
from tradex_core.versions import check_format_version
from tradex_persister import opening
from tradex_persister.replication.files import COPIED, DERIVED, SNAPSHOTS, copied_names, is_copied
from tradex_persister.replication.journal_copy import JournalCopy, write_at
from tradex_persister.replication.messages import (
    BadCopy,
    Batches,
    Beat,
    Confirm,
    FileBytes,
    Listing,
    LogBytes,
    NextFile,
    Update,
    Welcome,
)
from tradex_persister.retention import snapshot_owners

SYNC_EVERY_BYTES = 8 << 20  # of a large file, so that no one sync holds the confirmations up for long


class Receiver:
    """For a journal that ends at the welcome's fork."""

    def __init__(self, directory: DataDirectory, journal: JournalCopy, welcome: Welcome) -> None:
        self.directory = directory
        self.journal = journal
        self.welcome = welcome
        self.sequence = self.confirmed = 0
        self.beat: Beat | None = None
        self.drafts: dict[str, FileIO] = {}
        self.logs: dict[str, FileIO] = {}
        self.unsynced: set[str] = set()  # logs
        check_format_version("the primary's data directory", welcome.version, DIRECTORY_VERSION)
        journal.partial = b""
        journal.sync()
        for leftover in [*(directory.path / name for name in DERIVED), *directory.path.glob("**/.copy.*.part")]:
            leftover.unlink(missing_ok=True)
        identity = Identity(welcome.version, welcome.exchange, welcome.groups, welcome.session)
        identity.run = secrets.randbits(52) + 1  # no segment belongs to this journal
        identity.unsynced_boot = "" if welcome.is_sync else opening.boot_id()
        directory.write_json(directory.identity_file, identity)

    def take(self, update: Update) -> None:
        if update.sequence != self.sequence + 1:
            raise BadCopy("a message from the primary is missing")
        for piece in update.pieces:
            if isinstance(piece, Batches):
                self.journal.append(piece)
            elif isinstance(piece, Beat):
                self.beat = piece
            elif isinstance(piece, NextFile):
                self.journal.begin_file(piece, self.welcome.exchange)
            elif isinstance(piece, LogBytes):
                self.append_to_log(piece)
            elif isinstance(piece, FileBytes):
                self.add_to_draft(piece)
            else:
                self.remove_unlisted(piece)
        self.sequence += 1

    def confirmation(self) -> Confirm:
        if self.welcome.is_sync:
            self.journal.sync()
            self.sync_logs()
        self.confirmed = self.sequence
        return Confirm(self.sequence, self.journal.positions)

    def sync_logs(self) -> None:
        while self.unsynced:
            os.fdatasync(self.logs[self.unsynced.pop()].fileno())

    def close_logs(self) -> None:
        self.sync_logs()
        while self.logs:
            self.logs.popitem()[1].close()

    def path_for(self, piece: LogBytes | FileBytes) -> Path:
        if not is_copied(piece.name):
            raise BadCopy(f"the primary sent {piece.name[:100]!r}, which is no file that is copied")
        if zlib.crc32(piece.data) != piece.checksum:
            raise BadCopy(f"a piece of {piece.name} was damaged on its way")
        return self.directory.path / piece.name

    def append_to_log(self, piece: LogBytes) -> None:
        path = self.path_for(piece)
        if piece.name not in self.logs:
            self.logs[piece.name] = FileIO(path, "r+")
        log = self.logs[piece.name]
        if piece.offset != os.fstat(log.fileno()).st_size:
            raise BadCopy(f"the primary sent offset {piece.offset} of {piece.name}, which does not end there")
        write_at(log, piece.data, piece.offset)
        self.unsynced.add(piece.name)

    def add_to_draft(self, piece: FileBytes) -> None:
        path = self.path_for(piece)
        draft = path.with_name(f".copy.{path.name}.part")
        if not piece.offset:
            if not path.parent.exists():
                path.parent.mkdir(mode=0o700)
                sync_directory(self.directory.path)
            self.drafts[piece.name] = FileIO(os.open(draft, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o600), "r+")
        file = self.drafts.get(piece.name)
        if not file or piece.offset != os.fstat(file.fileno()).st_size:
            raise BadCopy(f"the primary sent offset {piece.offset} of {piece.name} out of turn")
        write_at(file, piece.data, piece.offset)
        if piece.is_last or piece.offset % SYNC_EVERY_BYTES + len(piece.data) >= SYNC_EVERY_BYTES:
            os.fsync(file.fileno())
        if not piece.is_last:
            return
        self.drafts.pop(piece.name).close()
        if piece.name.startswith(SNAPSHOTS):
            self.publish_snapshot(draft, path)
        else:
            self.close_logs()  # a log is whole before the next one appears
            draft.replace(path)
            sync_directory(path.parent)

    def publish_snapshot(self, draft: Path, path: Path) -> None:
        if not has_valid_checksum(draft):
            structlog.get_logger().warning("the primary's snapshot is damaged, and is not kept", file=path.name)
            draft.unlink()
            return
        self.journal.sync()
        draft.replace(path)
        sync_directory(path.parent)
        for owner in snapshot_owners(self.directory):
            for command in owner.commands()[:-SNAPSHOTS_KEPT]:
                owner.path(command).unlink()

    def remove_unlisted(self, listing: Listing) -> None:
        if listing.folder not in COPIED or listing.folder == SNAPSHOTS:
            raise BadCopy(f"the primary listed {listing.folder[:100]!r}, which is no folder that is copied")
        for name in copied_names(self.directory.path, listing.folder):
            if name not in listing.names:
                self.close_logs()
                (self.directory.path / name).unlink()
                sync_directory(self.directory.path / listing.folder)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.close_logs()
        for file in self.drafts.values():
            file.close()

"""Opens a data directory as the persister starts: recovers the journal, then keeps the segment or makes a new one."""

import secrets

import structlog

from tradex_core.errors import TradexError
from tradex_core.journal.files import create_file, journal_files
from tradex_core.journal.layout import Stream
from tradex_core.journal.recovery import JournalEnd, find_end, make_durable, upgrade_journal
from tradex_core.runtime.directory import DIRECTORY_VERSION, DataDirectory, Identity, new_session
from tradex_core.runtime.processes import boot_id as boot_id  # the simulations replace it here
from tradex_core.runtime.settings import DEFAULT_GROUPS, Settings
from tradex_core.runtime.standing import epoch_of, is_replicated
from tradex_core.streams import segment as segments
from tradex_core.streams.layout import SegmentHeader
from tradex_core.streams.releasing import keep_all
from tradex_core.streams.segment import Segment
from tradex_persister.retention import oldest_command_needed


def open_exchange(settings: Settings) -> tuple[Segment, JournalEnd]:
    """The caller holds the directory's persister lock."""
    directory = DataDirectory(settings.data)
    identity = directory.read_identity() or create_identity(directory, settings)
    epoch = epoch_of(directory)
    if not identity.run and not journal_files(directory.journal):
        nothing = [0] * (Stream.EVENTS + identity.groups)
        create_file(directory.journal, identity.id, 1, nothing, settings.journal_file_bytes, epoch)
    end = find_end(directory.journal, identity.id, oldest_command_needed(directory) + 1)
    path = directory.segment_path(settings, identity)
    segment = segments.attach(path, identity.run)
    rings = list(zip(segment.streams, end.positions, strict=True)) if segment else []
    lost = end.lost_writes or any(position < ring.marks.written for ring, position in rings)
    fits = segment and not lost and all(position <= ring.marks.head for ring, position in rings)

    # The new names are stored before the evidence of a loss is wiped.
    if identity.unsynced_boot and (lost or identity.unsynced_boot != boot_id()):
        identity.session = new_session()
        fits = False
        structlog.get_logger().warning("acknowledged records may be lost: new session", session=identity.session)
    if not fits:
        identity.run = secrets.randbits(52) + 1
    if identity.version < DIRECTORY_VERSION:  # first, so that the older release meets nothing that it cannot read
        structlog.get_logger().info("upgrading the data directory", old=identity.version, new=DIRECTORY_VERSION)
        identity.version = DIRECTORY_VERSION
    directory.write_json(directory.identity_file, identity)
    if end.torn_bytes:
        structlog.get_logger().warning("cutting the journal's torn tail", file=str(end.path), offset=end.offset)
    make_durable(end)
    end = upgrade_journal(end, settings.journal_file_bytes, epoch)
    identity.unsynced_boot = boot_id() if settings.durability == "async" else ""
    directory.write_json(directory.identity_file, identity)

    if not segment or not fits:
        segments.remove(path)  # first: a standby that is taken on after the next line then finds its segment gone
        is_held = is_replicated(settings)
        return segments.create(path, header_for(settings, identity), end.positions, is_held=is_held), end
    for ring, position in rings:
        ring.marks.written = ring.marks.durable = position
    keep_all(segment, end.positions)
    return segment, end


def close_exchange(directory: DataDirectory) -> None:
    """Note that everything written is on the disk."""
    identity = directory.identity()
    identity.unsynced_boot = ""
    directory.write_json(directory.identity_file, identity)


def create_identity(directory: DataDirectory, settings: Settings) -> Identity:
    if journal_files(directory.journal):
        raise TradexError(f"{directory.path} has a journal, but its {directory.identity_file.name} is missing")
    identity = Identity(DIRECTORY_VERSION, secrets.token_hex(16), settings.groups or DEFAULT_GROUPS, new_session())
    directory.write_json(directory.identity_file, identity)
    return identity


def header_for(settings: Settings, identity: Identity) -> SegmentHeader:
    header = SegmentHeader(run=identity.run, groups=identity.groups, session=identity.session.encode())
    header.ring_records = settings.ring_records
    header.max_symbols = settings.max_symbols
    header.max_accounts = settings.max_accounts
    return header

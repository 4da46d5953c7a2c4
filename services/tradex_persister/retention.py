"""Which journal files may go."""

import structlog

from tradex_core.journal.files import index_of_file, journal_files
from tradex_core.journal.layout import Stream
from tradex_core.journal.snapshots import Snapshots
from tradex_core.runtime.directory import DataDirectory
from tradex_core.streams.segment import Segment


def snapshot_owners(directory: DataDirectory) -> list[Snapshots]:
    identity = directory.identity()
    owners = ["oms", *(f"matcher-{group}" for group in range(identity.groups))]
    return [Snapshots(directory.snapshots, owner, identity.id) for owner in owners]


def oldest_command_needed(directory: DataDirectory) -> int:
    """No recovery reads this command or an earlier one, even if each service's newest snapshot is damaged."""
    return min(owner.fallback_command() for owner in snapshot_owners(directory))


def remove_old_files(directory: DataDirectory, keep: int, segment: Segment | None = None) -> None:
    """`keep` 0 keeps all. Events and reports are never journaled before their command, so the commands alone decide.

    A primary's `segment` says what has yet to be released, and what its standby has yet to get.
    """
    paths = journal_files(directory.journal) if keep else []
    if len(paths) <= keep:
        return
    unneeded = index_of_file(paths, Stream.COMMANDS, oldest_command_needed(directory) + 1)
    if segment:
        unneeded = min(unneeded, index_of_file(paths, Stream.COMMANDS, segment.streams[Stream.COMMANDS].marks.released))
    for path in paths[: max(min(unneeded, len(paths) - keep), 0)]:
        if segment and 0 < segment.replication.needed_file <= int(path.stem):
            break
        path.unlink()
        structlog.get_logger().info("journal file removed", file=str(path))

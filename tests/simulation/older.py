"""Makes the services write format version 1, as the first release did, until the run upgrades them.

That release's own code cannot run in this process. `make check-release` upgrades from the real one.
"""

import zlib
from contextlib import ExitStack
from unittest.mock import patch

import msgspec

from tradex_core import commands
from tradex_core.journal import files, recovery, snapshots
from tradex_core.records import NO_GROUP
from tradex_core.tables import table_sizes
from tradex_oms import opening as oms_opening
from tradex_persister import opening as persister_opening


def encode_version_1(snapshot):
    sizes = snapshots.VERSION_1_MATCHER if "counters" in snapshot.state else snapshots.VERSION_1_OMS
    state = {}
    for name, size in sizes.items():
        records, width = snapshot.state[name], table_sizes(snapshot.state)[name]
        state[name] = b"".join(records[at : at + size] for at in range(0, len(records), width))
    body = msgspec.msgpack.encode(msgspec.structs.replace(snapshot, state=state))
    return snapshots.PREFIX.pack(snapshots.MAGIC, 1, zlib.crc32(body, 1)), body


def for_no_matcher(set_account):
    def older(*arguments, **options):
        command = set_account(*arguments, **options)
        command.group = NO_GROUP
        return command

    return older


def older_release():
    """In force until it is closed."""
    stack = ExitStack()
    stack.enter_context(patch.object(persister_opening, "DIRECTORY_VERSION", 1))
    stack.enter_context(patch.object(files, "JOURNAL_VERSION", 1))
    stack.enter_context(patch.object(recovery, "JOURNAL_VERSION", 1))
    stack.enter_context(patch.object(snapshots, "encode_snapshot", encode_version_1))
    stack.enter_context(patch.object(oms_opening, "RULES_VERSION", 0))
    stack.enter_context(patch.object(commands, "set_account", for_no_matcher(commands.set_account)))
    return stack

"""Bugs to plant, so that the simulation can show that it would catch them. Each function gives a patch."""

import os
from unittest.mock import patch

import msgspec

from tests.simulation import processes
from tests.simulation.disk import Disk
from tradex_core.journal.snapshots import Snapshots
from tradex_core.tables import table_sizes
from tradex_core.wire import soup
from tradex_persister import opening
from tradex_persister.writer import Writer


def answer_before_sync():
    def hasty_writer(segment, settings, end):
        return Writer(segment, msgspec.structs.replace(settings, durability="async"), end)

    return patch.object(processes, "Writer", hasty_writer)


def sync_misses_last_page():
    msync = Disk.msync
    return patch.object(Disk, "msync", lambda disk, start, size: msync(disk, start, size - size % 4096))


def recovery_skips_sync():
    make_durable = opening.make_durable

    def hasty(end):
        with patch.object(os, "fsync"):
            make_durable(end)

    return patch.object(opening, "make_durable", hasty)


def session_survives_loss():
    return patch.object(opening, "new_session", lambda: "ALWAYSTHIS")


def retention_keeps_no_fallback():
    return patch.object(Snapshots, "fallback_command", lambda snapshots: max(snapshots.commands(), default=0))


def changing_snapshots(change):
    load = Snapshots.load

    def faulty(snapshots, streams):
        if snapshot := load(snapshots, streams):
            change(snapshots.owner, snapshot.state)
        return snapshot

    return patch.object(Snapshots, "load", faulty)


def restart_forgets_senders():
    return changing_snapshots(lambda _, state: state.update(senders=b""))


def restart_forgets_references():
    return changing_snapshots(lambda _, state: state.update(transfers=b""))


def restart_reverses_queues():
    def reverse(owner, state):
        if owner != "oms":
            orders, size = state["orders"], table_sizes(state)["orders"]
            state["orders"] = b"".join(orders[at - size : at] for at in range(len(orders), 0, -size))

    return changing_snapshots(reverse)


def client_resends_too_little():
    skip_packets = soup.skip_packets
    return patch.object(soup, "skip_packets", lambda packets, count: skip_packets(packets, count + (count == 0)))


PLANTS = [
    answer_before_sync,
    sync_misses_last_page,
    recovery_skips_sync,
    session_survives_loss,
    retention_keeps_no_fallback,
    restart_forgets_senders,
    restart_forgets_references,
    restart_reverses_queues,
    client_resends_too_little,
]
BUGS = {plant.__name__: plant for plant in PLANTS}

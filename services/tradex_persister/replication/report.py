"""How a node stands, for `tradex ctl status`, the probes and Prometheus."""

import os
from collections.abc import Iterator
from typing import Any

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from tradex_core.runtime import addresses
from tradex_core.runtime.status import read_status
from tradex_core.runtime.vitals import stream_name
from tradex_core.streams.layout import Role
from tradex_core.telemetry.collector import MeterCollector, single
from tradex_core.telemetry.layout import Meter
from tradex_persister.replication.following import Following
from tradex_persister.replication.leading import Leading
from tradex_persister.replication.node import Node

NAME = "replication"


def describe(node: Node) -> dict[str, Any]:
    """What `read_status` says of a pair, from this service's own knowledge."""
    phase = node.phase
    record = node.record
    is_in_sync = bool(record and record.standby)
    is_connected = False
    lag_records = 0
    if isinstance(phase, Following):
        is_in_sync = phase.is_in_sync()
        is_connected = phase.is_connected()
        lag_records = phase.lag_records
    elif isinstance(phase, Leading):
        is_in_sync = phase.is_in_sync()
        is_connected = phase.is_heard()
        lag_records = phase.segment.replication.lag_records if phase.segment else 0
    has_standby = is_in_sync or is_connected or isinstance(phase, Following)
    return {
        "role": phase.role,
        "standby": {"in_sync": is_in_sync, "lag_records": lag_records} if has_standby else None,
        "replication": {"epoch": record.epoch if record else 0, "connected": is_connected, "trouble": phase.trouble},
    }


def full_status(node: Node) -> dict[str, Any]:
    phase = node.phase
    identity = node.directory.read_identity()
    metrics = addresses.metrics_urls(node.settings, identity.groups if identity else 0)
    if isinstance(phase, Leading) and phase.segment:
        return read_status(phase.segment, metrics, Role.REPLICATION) | describe(node) | {"groups": phase.segment.groups}
    is_ready = not why_not_ready(node)
    service = {"name": NAME, "pid": os.getpid(), "ready": is_ready, "state": "ready" if is_ready else "starting"}
    positions = phase.journal.positions if isinstance(phase, Following) and phase.journal else []
    return {
        "session": identity.session if identity else None,
        "groups": identity.groups if identity else None,
        "instruments": None,
        "accounts": None,
        "services": [service | {"metrics": metrics[NAME], "counts": {}}],
        "streams": {
            stream_name(stream): {"durable": None, "written": position, "head": position}
            for stream, position in enumerate(positions)
        },
        "latency": [],
        **describe(node),
    }


def why_not_ready(node: Node) -> str:
    """A rolling update goes on only once the standby could take over."""
    phase = node.phase
    if isinstance(phase, Following):
        return "" if phase.is_in_sync() else phase.trouble or "catching up"
    is_open = isinstance(phase, Leading) and phase.segment and not phase.segment.replication.is_held
    return "" if is_open else phase.trouble or "waiting for the standby"


class NodeCollector(Collector):
    def __init__(self, node: Node) -> None:
        self.node = node

    def collect(self) -> Iterator[Metric]:
        node = self.node
        phase = node.phase
        state = describe(node)
        standby = state["standby"] or {}
        yield single(NAME, "tradex_primary", "1 on the primary, and 0 on a standby", state["role"] == "primary")
        yield single(NAME, "tradex_epoch", "Rises at each start of a primary", state["replication"]["epoch"])
        yield single(NAME, "tradex_standby_expected", "1 once there has been a standby, or a Lease", node.is_replicated)
        yield single(NAME, "tradex_standby_connected", "1 while the link works", state["replication"]["connected"])
        yield single(NAME, "tradex_standby_in_sync", "1 while the standby may take over", standby.get("in_sync", 0))
        yield single(NAME, "tradex_standby_lag_records", "Records that it lacks", standby.get("lag_records", 0))
        if node.arbiter:
            yield single(NAME, "tradex_arbiter_reachable", "1 while the Lease can be read", not node.arbiter_trouble)
        segment = phase.segment if isinstance(phase, Leading) else None
        yield from MeterCollector(NAME, segment.meters[Role.REPLICATION] if segment else Meter()).collect()

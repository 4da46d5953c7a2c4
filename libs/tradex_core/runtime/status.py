"""The state of an exchange, read from its segment alone, so that no service has to be running."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from tradex_core.records import Phase
from tradex_core.runtime.latency import counts_so_far, describe_stage, service_roles, stages_of
from tradex_core.streams.copies import is_waiting_for_standby
from tradex_core.streams.layout import Role
from tradex_core.streams.segment import Segment, role_name
from tradex_core.telemetry.catalog import COUNTS
from tradex_core.telemetry.layout import Meter, State

AWAY = "nothing is acknowledged until the standby is back or detached"


def read_status(segment: Segment, metrics: Mapping[str, str], own_role: int | None = None) -> dict[str, Any]:
    """`metrics` has each service's URL. A process cannot see its own lock, so it names its role."""
    services = []
    for role in service_roles(segment):
        name = role_name(role)
        meter = Meter.from_buffer_copy(segment.meters[role])
        state = State(meter.state) if role == own_role or segment.is_taken(role) else State.STOPPED
        service: dict[str, Any] = {"name": name, "pid": meter.pid if state else None, "ready": state == State.READY}
        service |= {"state": state.name.lower(), "metrics": metrics.get(name), "counts": counts_of(name, meter)}
        services.append(service)
    latency = [describe_stage(stage, counts_so_far(segment, stage)) for stage in stages_of(segment)]
    names = ["commands", "reports", *(f"events-{group}" for group in range(segment.groups))]
    streams = {
        name: {mark: getattr(ring.marks, mark) for mark in ("durable", "written", "head")}  # so none passes the next
        for name, ring in zip(names, segment.streams, strict=True)
    }
    sizes = {"instruments": segment.header.symbols, "accounts": max(segment.header.accounts, 0)}
    status = {"session": segment.session, **sizes, "services": services, "streams": streams, "latency": latency}
    return status | {"schedule": read_schedule(segment)} | read_pair(segment)


def read_pair(segment: Segment) -> dict[str, Any]:
    """Only a primary has a segment."""
    shared = segment.replication
    is_connected = bool(shared.is_connected) and segment.meters[Role.REPLICATION].state != State.STOPPED
    standby = {"in_sync": bool(shared.is_in_sync), "lag_records": shared.lag_records}
    trouble = AWAY if is_waiting_for_standby(segment) and not is_connected else ""
    return {
        "role": "primary",
        "standby": standby if is_connected or shared.is_in_sync else None,
        "replication": {"epoch": shared.epoch, "connected": is_connected, "trouble": trouble},
    }


def read_schedule(segment: Segment) -> dict[str, Any] | None:
    """The phase that the schedule has now, and its next change. None without a schedule."""
    header = segment.header
    if not (next_change_ns := header.next_change_ns):
        return None
    return {
        "phase": Phase(header.scheduled_phase).name.lower(),
        "next_phase": Phase(header.next_phase).name.lower(),
        "next_change": datetime.fromtimestamp(next_change_ns / 10**9, UTC).isoformat(),
    }


def counts_of(name: str, meter: Meter) -> dict[str, int]:
    kind = name.partition("-")[0]
    mine = {count: metric.name for count, metric in COUNTS.items() if kind in metric.services}
    return {metric.removeprefix("tradex_"): meter.counts[count] for count, metric in mine.items()}

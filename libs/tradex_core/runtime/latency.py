"""Each stage's latency, since the exchange started and over the last minute."""

import time
from collections import deque
from typing import Any

from tradex_core.streams.layout import Role
from tradex_core.streams.segment import Segment, role_name
from tradex_core.telemetry.catalog import TIMINGS
from tradex_core.telemetry.histogram import percentile_ns
from tradex_core.telemetry.layout import Timing

WINDOW_S = 60
SAMPLE_S = 10
PERCENTILES = {"p50_ns": 50, "p90_ns": 90, "p99_ns": 99, "p999_ns": 99.9}

Stage = tuple[int, Timing]  # a role, and one of its timings


def service_roles(segment: Segment) -> list[int]:
    """Those of the order path, and whichever others have run."""
    others = [Role.FEED, *segment.roles_of("retransmitter"), Role.FIX, Role.WEB, Role.REPLICATION]
    order_path = [Role.GATEWAY, Role.OMS, *range(Role.MATCHER, Role.MATCHER + segment.groups), Role.PERSISTER]
    return order_path + [role for role in others if segment.meters[role].pid]


def stages_of(segment: Segment) -> list[Stage]:
    kinds = {role: role_name(role).partition("-")[0] for role in service_roles(segment)}
    return [(role, timing) for role in kinds for timing, stage in TIMINGS.items() if kinds[role] in stage.services]


def counts_so_far(segment: Segment, stage: Stage) -> list[int]:
    role, timing = stage
    return segment.meters[role].timings[timing].counts[:]


def describe_stage(stage: Stage, counts: list[int]) -> dict[str, Any]:
    role, timing = stage
    percentiles = {label: percentile_ns(counts, percent) for label, percent in PERCENTILES.items()}
    return {"stage": TIMINGS[timing].name, "service": role_name(role), "count": sum(counts), **percentiles}


class RecentLatency:
    """Call `tick` at least once a second, from one thread. Any thread may ask for `counts`."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self.samples: deque[dict[Stage, list[int]]] = deque(maxlen=WINDOW_S // SAMPLE_S)
        self.sampled_at = -float(SAMPLE_S)

    def tick(self) -> None:
        if time.monotonic() - self.sampled_at >= SAMPLE_S:
            self.samples.append({stage: counts_so_far(self.segment, stage) for stage in stages_of(self.segment)})
            self.sampled_at = time.monotonic()

    def counts(self, stage: Stage) -> list[int]:
        """By bucket, over the last minute."""
        earlier = self.samples[0].get(stage) if self.samples else None
        counts = counts_so_far(self.segment, stage)
        return [max(now - then, 0) for now, then in zip(counts, earlier, strict=True)] if earlier else counts

    def describe(self) -> list[dict[str, Any]]:
        return [describe_stage(stage, self.counts(stage)) for stage in stages_of(self.segment)]

"""What the segment says of the exchange: which services are up, how fast it answers, and its schedule."""

import time
from collections import deque
from typing import Any

from tradex_core.runtime.schedule import WEEKDAYS
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.status import read_schedule, service_roles
from tradex_core.streams.layout import Role
from tradex_core.streams.segment import Segment, role_name
from tradex_core.telemetry.catalog import TIMINGS
from tradex_core.telemetry.histogram import percentile_ns
from tradex_core.telemetry.layout import Count, State, Timing

WINDOW_S = 60
SAMPLE_S = 10
SHOWN_HOLIDAYS = 5
PERCENTILES = {"p50_ns": 50, "p99_ns": 99, "p999_ns": 99.9}
ORDER_PATH = ("gateway", "oms", "persister", "matcher")

Stage = tuple[int, Timing]  # a role, and one of its timings


class Health:
    def __init__(self, segment: Segment, settings: Settings) -> None:
        self.timetable = settings.read_schedule()
        self.segment = segment
        self.samples: deque[dict[Stage, list[int]]] = deque(maxlen=WINDOW_S // SAMPLE_S)
        self.sampled_at = -float(SAMPLE_S)

    def stages(self) -> list[Stage]:
        kinds = {role: role_name(role).partition("-")[0] for role in service_roles(self.segment)}
        return [(role, timing) for role in kinds for timing, stage in TIMINGS.items() if kinds[role] in stage.services]

    def counts(self, stage: Stage) -> list[int]:
        role, timing = stage
        return self.segment.meters[role].timings[timing].counts[:]

    def tick(self) -> None:
        if time.monotonic() - self.sampled_at >= SAMPLE_S:
            self.samples.append({stage: self.counts(stage) for stage in self.stages()})
            self.sampled_at = time.monotonic()

    def latency(self, stage: Stage = (Role.GATEWAY, Timing.ROUND_TRIP)) -> dict[str, int | None]:
        """Over the last minute. By default from a request's arrival at the gateway to its last report."""
        counts = self.counts(stage)
        if self.samples and (earlier := self.samples[0].get(stage)):
            counts = [max(now - then, 0) for now, then in zip(counts, earlier, strict=True)]
        figures = {name: percentile_ns(counts, percent) or None for name, percent in PERCENTILES.items()}
        return {"requests": sum(counts), **figures}

    def stage_latencies(self) -> list[dict[str, Any]]:
        return [
            {"service": role_name(role), "stage": TIMINGS[timing].name, **self.latency((role, timing))}
            for role, timing in self.stages()
        ]

    def services(self) -> dict[str, bool]:
        roles = [Role.GATEWAY, Role.OMS, Role.PERSISTER, *range(Role.MATCHER, Role.MATCHER + self.segment.groups)]
        ready = {role_name(role): self.is_ready(role) for role in (*roles, Role.FEED)}
        return ready | {"retransmitter": any(map(self.is_ready, self.segment.roles_of("retransmitter")))}

    def is_ready(self, role: int) -> bool:
        return self.segment.meters[role].state == State.READY and self.segment.is_taken(role)

    def schedule(self) -> dict[str, Any] | None:
        """The phase that is due and the next change, as the OMS has them, and the timetable of the settings."""
        if not (present := read_schedule(self.segment)):
            return None
        timetable = self.timetable
        today = timetable.date_of(time.time_ns())
        return present | {
            "timetable": [
                {"time": at.isoformat("seconds" if at.second else "minutes"), "phase": phase.name.lower()}
                for at, phase in timetable.entries
            ],
            "time_zone": timetable.zone.key,
            "trading_days": [WEEKDAYS[day][:3] for day in sorted(timetable.weekdays)],
            "holidays": sorted(day for day in timetable.holidays if day >= today)[:SHOWN_HOLIDAYS],
        }

    def status(self) -> dict[str, Any]:
        services = self.services()
        counts = self.segment.meters[Role.OMS].counts
        return {
            "status": "ok" if all(services.values()) else "degraded",
            "trading": all(ready for name, ready in services.items() if name.startswith(ORDER_PATH)),
            "services": services,
            "session": self.segment.session,
            "orders": counts[Count.ORDERS],
            "trades": counts[Count.TRADES],
            "latency": self.latency(),
            "schedule": self.schedule(),
        }

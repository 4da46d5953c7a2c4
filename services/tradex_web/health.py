"""What the segment says of the exchange: which services are up, how fast it answers, and its schedule."""

import time
from typing import Any

from tradex_core.runtime.latency import RecentLatency, Stage, stages_of
from tradex_core.runtime.schedule import WEEKDAYS
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.status import read_schedule
from tradex_core.streams.layout import Role
from tradex_core.streams.segment import Segment, role_name
from tradex_core.telemetry.catalog import TIMINGS
from tradex_core.telemetry.histogram import percentile_ns
from tradex_core.telemetry.layout import Count, State, Timing

SHOWN_HOLIDAYS = 5
PERCENTILES = {"p50_ns": 50, "p99_ns": 99, "p999_ns": 99.9}
ORDER_PATH = ("gateway", "oms", "persister", "matcher")


class Health:
    def __init__(self, segment: Segment, settings: Settings) -> None:
        self.timetable = settings.read_schedule()
        self.segment = segment
        self.recent = RecentLatency(segment)

    def latency(self, stage: Stage = (Role.GATEWAY, Timing.ROUND_TRIP)) -> dict[str, int | None]:
        """Over the last minute. By default from a request's arrival at the gateway to its last report."""
        counts = self.recent.counts(stage)
        figures = {name: percentile_ns(counts, percent) or None for name, percent in PERCENTILES.items()}
        return {"requests": sum(counts), **figures}

    def stage_latencies(self) -> list[dict[str, Any]]:
        return [
            {"service": role_name(role), "stage": TIMINGS[timing].name, **self.latency((role, timing))}
            for role, timing in stages_of(self.segment)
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

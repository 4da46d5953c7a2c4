"""Metrics that are read at each scrape and not counted by a loop, so they stay true while a loop is stuck."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from tradex_core.journal.layout import Stream
from tradex_core.records import Phase
from tradex_core.runtime.settings import Settings
from tradex_core.streams.segment import Segment
from tradex_core.telemetry.collector import family, single


def stream_name(stream: int) -> str:
    return Stream(stream).name.lower() if stream < Stream.EVENTS else f"events-{stream - Stream.EVENTS}"


class ReadinessCollector(Collector):
    """Says what /healthz says, also before there is a segment."""

    def __init__(self, name: str, why_not_ready: Callable[[], str]) -> None:
        self.name = name
        self.why_not_ready = why_not_ready

    def collect(self) -> Iterator[Metric]:
        yield single(self.name, "tradex_ready", "1 while the service is at work", not self.why_not_ready())


class VitalsCollector(Collector):
    def __init__(self, name: str, segment: Segment, settings: Settings) -> None:
        self.name = name
        self.segment = segment
        self.settings = settings

    def collect(self) -> Iterator[Metric]:
        if self.name == "gateway":
            yield from self.gateway()
        elif self.name == "oms":
            yield from self.oms()
        elif self.name == "persister":
            yield from self.persister()

    def gateway(self) -> Iterator[Metric]:
        # Each difference reads the leading mark first, so that work done in between is not taken for a backlog.
        inputs = (self.segment.requests.marks, self.segment.streams[Stream.COMMANDS].marks)
        unanswered = sum(max(marks.head - marks.consumed, 0) for marks in inputs)
        yield single(self.name, "tradex_unanswered_requests", "Requests that the OMS has yet to answer", unanswered)
        yield single(self.name, "tradex_connections_limit", "The most connections", self.settings.max_connections)

    def oms(self) -> Iterator[Metric]:
        phases = Counter(listing.phase for listing in self.segment.listings())
        symbols = {phase.name.lower(): phases[phase] for phase in Phase}
        yield family(self.name, "tradex_symbols", "Listed symbols", "phase", symbols)
        yield single(self.name, "tradex_accounts", "Accounts", max(self.segment.header.accounts, 0))

    def persister(self) -> Iterator[Metric]:
        streams = {stream_name(stream): ring.marks for stream, ring in enumerate(self.segment.streams)}
        heads = {name: marks.head for name, marks in streams.items()}
        unsynced = {name: max(heads[name] - marks.durable, 0) for name, marks in streams.items()}
        yield family(self.name, "tradex_stream_records_total", "Records since the exchange began", "stream", heads)
        yield family(self.name, "tradex_unsynced_records", "Records that are not yet on the disk", "stream", unsynced)
        disk = shutil.disk_usage(Path(self.settings.data, "journal"))
        yield single(self.name, "tradex_disk_free_bytes", "Room left on the journal's file system", disk.free)
        yield single(self.name, "tradex_disk_size_bytes", "The size of the journal's file system", disk.total)

"""Exports a service's meter to Prometheus."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from tradex_core.records import Reason
from tradex_core.telemetry.catalog import COUNTS, TIMINGS
from tradex_core.telemetry.histogram import bucket_start_ns
from tradex_core.telemetry.layout import Histogram, Meter, State

EXPORTED_BUCKETS = range(16, 257, 4)  # two for each doubling, from 16 ns to 17 s


def cumulative_buckets(histogram: Histogram) -> list[tuple[str, float]]:
    below = [0, *accumulate(histogram.counts)]
    buckets: list[tuple[str, float]] = [(repr(bucket_start_ns(end) / 1e9), below[end]) for end in EXPORTED_BUCKETS]
    return [*buckets, ("+Inf", below[-1])]


class MeterCollector(Collector):
    def __init__(self, name: str, meter: Meter) -> None:
        self.name = name
        self.kind = name.partition("-")[0]
        self.meter = meter

    def collect(self) -> Iterator[Metric]:
        meter = Meter.from_buffer_copy(self.meter)
        yield self.sample("tradex_ready", "1 once the service has recovered", meter.state == State.READY)
        for count, metric in COUNTS.items():
            if self.kind in metric.services:
                yield self.sample(metric.name, metric.help, meter.counts[count])
        if self.kind == "oms":
            rejections = CounterMetricFamily("tradex_rejections", "Rejected requests", labels=["service", "reason"])
            for reason in Reason:
                if Reason.NONE < reason < Reason.KEY_REFUSED:
                    rejections.add_metric([self.name, reason.name.lower()], meter.rejections[reason])
            yield rejections
        latency = HistogramMetricFamily("tradex_latency_seconds", "Time in each stage", labels=["service", "stage"])
        for timing, stage in TIMINGS.items():
            if self.kind in stage.services:
                histogram = meter.timings[timing]
                latency.add_metric([self.name, stage.name], cumulative_buckets(histogram), histogram.sum_ns / 1e9)
        if latency.samples:
            yield latency

    def sample(self, name: str, meaning: str, value: int) -> Metric:
        family = (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(
            name, meaning, labels=["service"]
        )
        family.add_metric([self.name], value)
        return family

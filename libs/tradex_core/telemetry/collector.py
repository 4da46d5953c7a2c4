"""Exports a service's meter to Prometheus."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from tradex_core.records import Reason
from tradex_core.telemetry.catalog import COUNTS, TIMINGS
from tradex_core.telemetry.histogram import bucket_start_ns
from tradex_core.telemetry.layout import Histogram, Meter

EXPORTED_BUCKETS = range(16, 257, 4)  # two for each doubling, from 16 ns to 17 s
REJECTIONS = [reason for reason in Reason if Reason.NONE < reason < Reason.KEY_REFUSED]


def cumulative_buckets(histogram: Histogram) -> list[tuple[str, float]]:
    below = [0, *accumulate(histogram.counts)]
    buckets: list[tuple[str, float]] = [(repr(bucket_start_ns(end) / 1e9), below[end]) for end in EXPORTED_BUCKETS]
    return [*buckets, ("+Inf", below[-1])]


def empty_family(name: str, meaning: str, labels: list[str]) -> CounterMetricFamily | GaugeMetricFamily:
    return (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(name, meaning, labels=labels)


def single(service: str, name: str, meaning: str, value: int) -> Metric:
    metric = empty_family(name, meaning, ["service"])
    metric.add_metric([service], value)
    return metric


def family(service: str, name: str, meaning: str, label: str, values: Mapping[str, int]) -> Metric:
    metric = empty_family(name, meaning, ["service", label])
    for key, value in values.items():
        metric.add_metric([service, key], value)
    return metric


class MeterCollector(Collector):
    def __init__(self, name: str, meter: Meter) -> None:
        self.name = name
        self.kind = name.partition("-")[0]
        self.meter = meter

    def collect(self) -> Iterator[Metric]:
        meter = Meter.from_buffer_copy(self.meter)
        for count, metric in COUNTS.items():
            if self.kind in metric.services:
                yield single(self.name, metric.name, metric.help, meter.counts[count])
        if self.kind == "oms":
            rejections = {reason.name.lower(): meter.rejections[reason] for reason in REJECTIONS}
            yield family(self.name, "tradex_rejections_total", "Rejected requests", "reason", rejections)
        latency = HistogramMetricFamily("tradex_latency_seconds", "Time in each stage", labels=["service", "stage"])
        for timing, stage in TIMINGS.items():
            if self.kind in stage.services:
                histogram = meter.timings[timing]
                latency.add_metric([self.name, stage.name], cumulative_buckets(histogram), histogram.sum_ns / 1e9)
        if latency.samples:
            yield latency

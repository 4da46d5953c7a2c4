from random import Random

import pytest

from tests.support.desks import probe
from tradex_core.records import INT64_MAX
from tradex_core.telemetry.histogram import bucket_start_ns, percentile_ns
from tradex_core.telemetry.layout import BUCKETS, Histogram


def bucket_of(duration_ns):
    histogram = Histogram()
    probe().count(histogram, duration_ns, 1)
    return list(histogram.counts).index(1)


def test_every_duration_has_one_bucket():
    for bucket in range(BUCKETS):
        assert bucket_of(bucket_start_ns(bucket)) == bucket_of(bucket_start_ns(bucket + 1) - 1) == bucket
    assert (bucket_of(-5), bucket_of(INT64_MAX)) == (0, BUCKETS - 1)


def test_percentiles_are_within_a_sixteenth():
    random, histogram = Random(1), Histogram()
    durations = sorted(int(random.lognormvariate(10, 3)) for _ in range(1000))
    for duration_ns in durations:
        probe().count(histogram, duration_ns, 3)
    assert histogram.sum_ns == 3 * sum(durations)
    for percent, index in ((0, 0), (50, 499), (99, 989), (99.9, 998), (100, 999)):
        assert percentile_ns(list(histogram.counts), percent) == pytest.approx(durations[index], rel=1 / 16)


def test_an_empty_histogram_reads_zero():
    assert percentile_ns([0] * BUCKETS, 99) == 0

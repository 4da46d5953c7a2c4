from tests.support.stepped import SteppedExchange
from tradex_cli.controlling.text import latency_text
from tradex_core.runtime import latency
from tradex_core.runtime.status import read_status
from tradex_core.streams.layout import Role
from tradex_core.telemetry.histogram import observe_one
from tradex_core.telemetry.layout import Timing


def test_a_slow_start_leaves_the_status_after_a_minute(tmp_path):
    def pass_seconds(seconds):
        for _ in range(seconds):
            recent.sampled_at -= 1
            recent.tick()

    def shown():
        text = latency_text(read_status(exchange.segment, {}) | {"recent_latency": recent.describe()})
        [row] = [line.split() for line in text.splitlines() if line.startswith("request_to_report")]
        return text.splitlines()[0], int(row[2]), row[-1]

    with SteppedExchange(tmp_path) as exchange:
        recent = latency.RecentLatency(exchange.segment)
        round_trips = exchange.segment.meters[Role.GATEWAY].timings[Timing.ROUND_TRIP]
        recent.tick()
        observe_one(round_trips, 3 * 10**9)
        pass_seconds(30)
        observe_one(round_trips, 200_000)
        assert shown() == ("Latency in the last minute", 2, "s")
        pass_seconds(35)
        assert shown() == ("Latency in the last minute", 1, "us")
        pass_seconds(60)
        assert shown() == ("Latency since the start", 2, "s")

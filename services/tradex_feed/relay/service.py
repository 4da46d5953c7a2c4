"""The relay's process."""

import time
from collections.abc import Iterator

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from tradex_core.errors import InputError
from tradex_core.runtime import zeromq
from tradex_core.runtime.runner import Runner
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.catalog import COUNTS
from tradex_core.telemetry.collector import single
from tradex_core.telemetry.layout import Count, Meter
from tradex_core.wire.zeromq import Curve, Dialer
from tradex_feed.relay.relay import Relay
from tradex_feed.service import close_port, open_port
from tradex_feed.subscribers import PORT

UNREADY_S = 3.0  # of silence, which leaves time for one new dial


def serve(runner: Runner) -> None:
    settings = runner.settings
    if not settings.relay_upstream:
        raise InputError("it needs the address of a feed or another relay, such as --upstream tcp://HOST:7003")
    dialer = Dialer(settings.relay_upstream, upstream_curve(settings))
    runner.meter = Meter()
    relay = Relay(dialer, open_port(runner), runner.meter)
    runner.registry.register(RelayCollector(relay))

    def check_upstream() -> bool:
        is_heard = time.monotonic() < relay.heard_at + UNREADY_S
        runner.trouble = "" if is_heard else f"nothing comes from {dialer.address}"
        return is_heard

    thread = runner.spawn("relay", relay.run)
    runner.wait_until(check_upstream)
    runner.run(tick=check_upstream)
    relay.is_stopping = True
    thread.join()
    close_port(relay.prefixes)


def upstream_curve(settings: Settings) -> Curve | None:
    """With no key named for the upstream, the relay has the exchange's own key pair, or none."""
    if settings.relay_upstream_key:
        return Curve(settings.relay_upstream_key, settings.curve_key_file)
    return zeromq.local_curve(settings, PORT)


class RelayCollector(Collector):
    def __init__(self, relay: Relay) -> None:
        self.relay = relay

    def collect(self) -> Iterator[Metric]:
        counts = self.relay.meter.counts
        prefixes = COUNTS[Count.SUBSCRIPTIONS]
        yield single("relay", prefixes.name, prefixes.help, counts[Count.SUBSCRIPTIONS])
        yield single(
            "relay", "tradex_relay_frames_total", "Frames of market data from upstream", counts[Count.MESSAGES]
        )
        yield single("relay", "tradex_relay_redials_total", "New dials after a silence", self.relay.redials)

"""What a standby in sync costs, with both exchanges on this machine, and how long a change of primary takes."""

import tempfile
import time
from contextlib import contextmanager

from bench.exchanges import as_requests, pump, running
from bench.measure import BUILD, Comparison, Figure, side_by_side
from bench.suites.services import round_trip_us
from bench.yardsticks import workloads
from tests.support.pairs import both, running_pair
from tests.support.waiting import wait_for
from tradex_client import Client

ROUNDS = 3


@contextmanager
def pair(**settings):
    """With both journals on the checkout's disk."""
    BUILD.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=BUILD) as folder, running_pair(folder, **settings) as machines:
        yield machines


def check_in_sync(primary, standby):
    """Or the figure would be that of a primary alone."""
    status = primary.status()
    assert status["standby"]["in_sync"] and status["replication"]["connected"]
    written = {name: marks["written"] for name, marks in status["streams"].items()}
    wait_for(lambda: {name: marks["written"] for name, marks in standby.status()["streams"].items()} == written)


def alone_ns(requests, count):
    with running() as exchange:
        return pump(exchange, requests) / count * 1e9


def paired_ns(requests, count):
    with pair() as (primary, standby):
        seconds = pump(primary, requests)
        check_in_sync(primary, standby)
    return seconds / count * 1e9


def round_trips(durability, **target):
    with (
        running(durability=durability) as alone,
        pair(durability=durability) as (primary, standby),
        alone.client("alice") as one,
        primary.client("alice") as other,
    ):
        ours, theirs = side_by_side(lambda: round_trip_us(other), lambda: round_trip_us(one))
        check_in_sync(primary, standby)
    return Comparison(f"median round trip, {durability}", ours, "with no standby", theirs, "us", **target)


def wait_until_idle(primary):
    """A former primary's services start again, and here they share the cores with the new one's."""
    primary.wait_until_trading()
    primary.wait_until_in_sync()
    time.sleep(3)


def pause_s(client, change):
    client.buy("AAPL", 1, "1.00")
    began = time.perf_counter()
    change()
    client.buy("AAPL", 1, "1.00")
    return time.perf_counter() - began


def pauses(requests):
    handovers, takeovers = [], []
    with pair() as (primary, standby):
        pump(primary, requests)
        with Client(both(primary, standby, "orders"), key=primary.keys["bob"], timeout=60) as client:
            for _ in range(ROUNDS):
                wait_until_idle(primary)
                handovers.append(pause_s(client, lambda primary=primary: primary.controller().ask("handover")))
                primary, standby = standby, primary
                wait_until_idle(primary)

                def take_over(lost=primary, standby=standby):
                    lost.lose()
                    standby.controller().ask("promote")

                takeovers.append(pause_s(client, take_over))
                primary, standby = standby, primary.start()
    yield Figure("the pause of a handover", handovers, "s", at_most=3)
    yield Figure("the pause of a killed primary, with `promote` at once", takeovers, "s", at_most=5)


def run():
    rows = workloads.random()
    requests = as_requests(rows)
    ours, theirs = side_by_side(
        lambda: paired_ns(requests, len(rows)), lambda: alone_ns(requests, len(rows)), rounds=ROUNDS
    )
    yield Comparison("pipelined orders, sync", ours, "with no standby", theirs, "ns", faster=0.5)
    yield round_trips("sync", within=2)
    yield round_trips("async", within=2)
    yield from pauses(requests)

"""The image, in one real container for each service. `make check-image` runs this, and `make test` does not."""

import csv
import os
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest

from tests.deploy.containers import IMAGE, RunningPod
from tests.deploy.manifests import pods_of, render, run
from tests.files.running import HEADER, table
from tests.files.running import run as match
from tests.support.outside import shared, tool
from tradex_core.instruments import Instrument

pytestmark = pytest.mark.timeout(900)
ORDERS = "tcp://127.0.0.1:7001"
KILLED = ("matcher-0", "oms", "persister", "gateway", "feed")
WATCH = """
from tradex_client import MarketData
with MarketData("tcp://127.0.0.1:7003", "tcp://127.0.0.1:7004", "AAPL") as market:
    depth = market.depth("AAPL")
    print(sum(level[2] for level in [*depth.bids, *depth.asks]), market.recent_trades("AAPL", 1)[0].price)
"""


def trades_of(text):
    return [(Decimal(row[2]), *row[3:6]) for row in list(csv.reader(text.splitlines()))[1:]]


def segments_of_the_host(running):
    return {path for path in Path("/dev/shm").glob("tradex-*") if path.lstat().st_uid == running.user[0]}


def start_backwards(running):
    """With no persister there is no segment, so the others are alive and wait."""
    others = [name for name in reversed(running.pod.containers) if name != "persister"]
    running.start(*others)
    running.wait_until("livenessProbe", *others)
    assert not running.passes("readinessProbe", "gateway") and running.metric("gateway", "tradex_ready") == 0
    running.start("persister")
    running.wait_until("readinessProbe", *running.pod.containers)


def test_the_image_is_not_root_and_has_no_compiler():
    script = "id -u; for name in gcc cc c++ clang ld as cython; do command -v $name; done; tradex match --help"
    engine = tool(os.environ.get("ENGINE", "docker"))
    lines = run(engine, "run", "--rm", "--pull=never", "--network=none", "--entrypoint=sh", IMAGE, "-c", script).split()
    assert lines[:2] == ["10001", "Usage:"]


def test_the_nasdaq_hour_with_host_ipc_and_containers_killed_on_the_way(tmp_path):
    orders, tape = shared("data/nasdaq/orders.csv"), shared("data/nasdaq/trades.csv")
    (pod,) = pods_of(render("base"))
    with RunningPod(pod, tmp_path) as running:
        strangers = segments_of_the_host(running)
        start_backwards(running)
        assert segments_of_the_host(running) > strangers

        command = running.inside("pod", "tradex", "send", "-", "-", "--address", ORDERS, "--key", running.keys["alice"])
        with (
            orders.open() as source,
            subprocess.Popen([*command, "--timeout", "300"], stdin=source, stdout=subprocess.PIPE) as sender,
        ):
            report = sender.stdout.read(500_000)  # the full pipe keeps the run from getting far ahead
            for name in KILLED:
                assert running.metric("persister", 'tradex_stream_records_total{service="persister",stream="c') < 89_102
                assert running.signal("KILL", name) == [137]
                running.start(name)
                report += sender.stdout.read(700_000)  # so that orders arrive while it recovers
                running.wait_until("readinessProbe", name)
            report += sender.stdout.read()
        assert sender.returncode == 0

        expected = match(orders.read_bytes(), [Instrument("AAPL")]).rows
        assert [",".join(row[1:-1]) for row in table(report)] == [row.partition(",")[2] for row in expected]
        trades = trades_of(running.tradex("export", "trades"))
        assert trades == trades_of(tape.read_text()) and len(trades) == 4058
        running.tradex("verify")

        assert running.signal("TERM", *pod.containers) == [0] * len(pod.containers)
        assert segments_of_the_host(running) == strangers
        running.start(*pod.containers)
        running.wait_until("readinessProbe", *pod.containers)
        resting, last_price = run(*running.inside("pod", "python3", "-c", WATCH), input="").split()
        assert (int(resting), Decimal(last_price)) == (380, trades[-1][0])
        running.signal("TERM", *pod.containers)  # together, so that the persister is last and removes the segment


def test_restricted_trades_and_is_controlled_without_host_ipc(tmp_path):
    (pod,) = pods_of(render("restricted"))
    with RunningPod(pod, tmp_path) as running:
        strangers = segments_of_the_host(running)
        start_backwards(running)
        assert segments_of_the_host(running) == strangers
        running.tradex("ctl", "add-instrument", "NEW")
        assert "matcher-1" in running.tradex("ctl", "status")
        send = running.inside("pod", "tradex", "send", "-", "-", "--address", ORDERS, "--key", running.keys["bob"])
        assert ",New," in run(*send, input="a,NEW,buy,10,5\n")
        assert running.signal("KILL", *pod.containers) == [137] * len(pod.containers)
        running.start(*pod.containers)
        running.wait_until("readinessProbe", *pod.containers)
        assert ",a,NEW,1,Cancel,10," in run(*send, input=f"{HEADER},Action\na,NEW,,,,cancel\n")
        assert run(*running.inside("web", "probe", "7017"), input="") == "ok\n"

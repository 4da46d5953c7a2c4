"""`tradex up` and `tradex serve` as processes: starting, failing to start, and stopping."""

import json
import os
import signal
import socket
import stat
import subprocess
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.live import TRADEX, LiveExchange, environment, run_tradex
from tests.support.waiting import wait_for
from tradex_client import Client
from tradex_core.runtime import addresses
from tradex_core.runtime.settings import Settings


class PlainExchange(LiveExchange):
    forks_services = False


def processes_of(data):
    """Every process whose environment names this data directory."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            found += [path.parent.name] * (f"TRADEX_DATA={data}\0".encode() in path.read_bytes())
    return found


@pytest.fixture
def shm(tmp_path):
    (tmp_path / "shm").mkdir()
    return tmp_path / "shm"


def assert_refused(result, cause, data, shm):
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1), result.stderr
    assert cause in result.stderr
    assert (processes_of(data), list(shm.iterdir())) == ([], [])


def test_a_whole_life_with_a_second_up_refused(tmp_path, shm):
    with PlainExchange(tmp_path, "--groups", 3, shared_memory=shm, cpus="matcher-2=0") as exchange:
        for path in (exchange.data / "keys.json", exchange.data / "connection.json", exchange.segment.path):
            assert stat.S_IMODE(path.stat().st_mode) == 0o600
        assert (list(exchange.keys), list(exchange.endpoints)) == (["alice", "bob"], list(addresses.ENDPOINTS))
        wait_for(lambda: exchange.endpoints["orders"] in exchange.log, "the banner")
        threads = Path(f"/proc/{exchange.pids()['matcher-2']}/task").iterdir()
        assert {min(os.sched_getaffinity(0))} in [os.sched_getaffinity(int(thread.name)) for thread in threads]

        second = run_tradex("up", "--data", exchange.data, "--base-port", 0)
        assert (second.returncode, second.stderr) == (2, f"tradex: an exchange is already running on {exchange.data}\n")
        with exchange.client("alice") as alice:
            assert alice.buy("AAPL", 1, "1.00").status == "open"
        exchange.process.send_signal(signal.SIGINT)
        assert exchange.process.wait(90) == 0
    assert (processes_of(exchange.data), list(shm.iterdir())) == ([], [])
    assert not (exchange.data / "connection.json").exists()
    assert "warning" not in exchange.log
    regrouped = run_tradex("up", "--data", exchange.data, "--groups", 2, shared_memory=shm)
    assert_refused(regrouped, "created with 3 groups, and cannot change to 2", exchange.data, shm)


def test_files_that_go_missing_do_not_stop_a_running_exchange(tmp_path):
    (tmp_path / "listed.csv").write_text("symbol\nAAA\n")
    with PlainExchange(tmp_path, "--groups", 1, instruments=tmp_path / "listed.csv") as exchange:
        (tmp_path / "listed.csv").unlink()
        exchange.kill("oms")
        assert "no instruments are added" in exchange.log
        exchange.directory.keys_file.unlink()
        exchange.kill("feed")
        wait_for(lambda: "connection.json is not brought up to date" in exchange.log, "the warning")
        assert not exchange.directory.keys_file.exists()
        with exchange.client("alice") as alice:
            assert alice.buy("AAA", 1, "1.00").status == "open"
        assert exchange.stop() == 0


def test_a_port_in_use(tmp_path, shm):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = run_tradex("up", "--data", tmp_path / "data", "--base-port", 0, ports=f"fix={port}", shared_memory=shm)
    assert_refused(result, f"port {port} (fix): Address already in use", tmp_path / "data", shm)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [("symbol,tick_size\nAAPL,0.01\nMSFT,cheap\n", "line 3"), ("symbol,group\nAAPL,5\n", "AAPL names group 5")],
)
def test_a_bad_instruments_file(tmp_path, shm, text, cause):
    (tmp_path / "bad.csv").write_text(text)
    flags = ["--data", tmp_path / "data", "--base-port", 0, "--instruments", tmp_path / "bad.csv"]
    assert_refused(run_tradex("up", *flags, shared_memory=shm), cause, tmp_path / "data", shm)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"durability": "never"}, "TRADEX_DURABILITY: Invalid enum value 'never'"),
        ({"ring_records": 1000}, "power of two"),
        ({"time_zone": "Mars/Olympus"}, "Mars/Olympus"),
        ({"ports": "odrers=1"}, "'odrers' is not the name of a port"),
        ({"max_symbols": 2}, "more than max_symbols"),
    ],
)
def test_a_bad_setting(tmp_path, shm, settings, cause):
    result = run_tradex("up", "--data", tmp_path / "data", "--base-port", 0, shared_memory=shm, **settings)
    assert_refused(result, cause, tmp_path / "data", shm)


def test_too_little_shared_memory(tmp_path, shm, small_disk):
    small, _ = small_disk(4 << 20, shm)
    result = run_tradex("up", "--data", tmp_path / "data", "--base-port", 0, shared_memory=small)
    assert_refused(result, "MiB of shared memory in", tmp_path / "data", small)


def test_the_services_end_with_a_supervisor_that_is_killed(tmp_path, shm):
    with PlainExchange(tmp_path, "--groups", 1, shared_memory=shm) as exchange:
        exchange.process.kill()
        wait_for(lambda: not processes_of(exchange.data), "the services to end")


def status_of(url):
    try:
        return urllib.request.urlopen(url, timeout=10).status
    except urllib.error.HTTPError as error:
        return error.code
    except OSError:
        return None


def test_services_start_in_any_order_and_drain_when_all_are_told_to_stop(tmp_path, shm):
    reserved = {name: addresses.bind(Settings(), name, 0) for name in addresses.port_names(1)}
    ports = {name: bound.getsockname()[1] for name, bound in reserved.items()}
    variables = environment(
        data=tmp_path / "data", shared_memory=shm, groups=1, ports=",".join(f"{k}={v}" for k, v in ports.items())
    )
    variables |= {"TRADEX_STOP_GRACE_S": "0.5"}
    probes, services = f"http://127.0.0.1:{ports['metrics-gateway']}", []
    try:
        services += [
            subprocess.Popen([*TRADEX, "serve", name], env=variables) for name in ("gateway", "oms", "matcher")
        ]
        wait_for(lambda: status_of(f"{probes}/livez") == 200)
        assert status_of(f"{probes}/healthz") == 503
        services.append(subprocess.Popen([*TRADEX, "serve", "persister"], env=variables))
        wait_for(lambda: status_of(f"{probes}/healthz") == 200)
        key = json.loads((tmp_path / "data" / "keys.json").read_text())["alice"]
        with Client(f"tcp://127.0.0.1:{ports['orders']}", key=key) as alice:
            assert alice.buy("AAPL", 1, "1.00").status == "open"
        assert (
            'tradex_requests_total{service="gateway"} 1.0'
            in urllib.request.urlopen(f"{probes}/metrics").read().decode()
        )
        twin = subprocess.run(
            [*TRADEX, "serve", "matcher"],
            env=variables | {"TRADEX_PORTS": "metrics-matcher-0=0"},
            capture_output=True,
            text=True,
        )
        assert (twin.returncode, twin.stderr) == (2, f"tradex: matcher-0: already running on {tmp_path / 'data'}\n")
    finally:
        for service in services:
            service.terminate()
        statuses = [service.wait(60) for service in services]
    assert (statuses, list(shm.iterdir())) == ([0] * 4, [])

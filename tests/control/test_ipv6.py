"""An exchange on `::`, in a network namespace of its own where IPv6 sockets take no IPv4 by default."""

import json
import subprocess
import sys

import pytest

from tests.control.doors import operator_of
from tests.support.live import TRADEX, LiveExchange, environment
from tests.support.outside import missing, tool

PREPARE = 'ip link set lo up && echo 1 > /proc/sys/net/ipv6/bindv6only && mount --bind "$0" /etc/hosts && exec "$@"'
CONNECT = "import socket, sys; [socket.create_connection((h, p)) for h in ('::1', '127.0.0.1') for p in sys.argv[1:]]"


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ipv6")
    (folder / "hosts").write_text("127.0.0.1 localhost\n::1 six.test\n")
    exchange = LiveExchange(folder, "--groups", 1, "--host", "::")
    tool("ip")
    exchange.prefix = [tool("unshare"), "--map-root-user", "--net", "--mount", "sh", "-c", PREPARE, folder / "hosts"]
    if subprocess.run([*exchange.prefix, "true"]).returncode:
        missing("this user may not make a network namespace with IPv6")
    with exchange:
        yield exchange


def run_beside(exchange, *command, **settings):
    enter = [
        tool("nsenter"),
        f"--target={exchange.process.pid}",
        "--user",
        "--net",
        "--mount",
        "--preserve-credentials",
    ]
    return subprocess.run([*enter, *command], capture_output=True, text=True, env=environment(**settings))


def ctl(exchange, host, *arguments):
    remote = {"control_address": f"tcp://{host}:{exchange.address('control')[1]}"}
    return run_beside(exchange, *TRADEX, "ctl", *arguments, **remote, operator_key=operator_of(exchange).key)


def test_every_port_takes_both_families(exchange):
    metrics = json.loads(exchange.directory.connection_file.read_text())["metrics"]
    ports = [url.rpartition(":")[2].partition("/")[0] for url in (*exchange.endpoints.values(), *metrics.values())]
    result = run_beside(exchange, sys.executable, "-c", CONNECT, *ports)
    assert result.returncode == 0, result.stderr


def test_ctl_connects_by_a_name_with_only_an_ipv6_address(exchange):
    result = ctl(exchange, "six.test", "accounts", "--timeout", "60")
    assert "alice" in result.stdout, result.stderr


def test_ctl_does_not_blame_the_oms_for_a_name(exchange):
    result = ctl(exchange, "nowhere.test", "accounts", "--timeout", "0.1")
    assert "the name nowhere.test has no address" in result.stderr and "OMS" not in result.stderr

"""Host names, IPv6 and second addresses. test_connections.py runs this in a new namespace, with its own /etc/hosts."""

import select
import socket
import subprocess
import sys
from pathlib import Path

import zmq

from tests.market.live import instruments
from tests.market.namespace import raise_loopback
from tests.support.live import LiveExchange, run_tradex
from tests.support.waiting import wait_for
from tradex_cli.controlling.client import operator_key
from tradex_client import MarketData
from tradex_core.runtime.settings import Settings
from tradex_core.telemetry.layout import Count
from tradex_core.wire.zeromq import Dialer, connect
from tradex_retransmitter.port import Port

HOSTS = "::1 six.test both.test\n127.0.0.1 both.test\n"
VANISHED = """
    add table inet vanished
    add chain inet vanished input { type filter hook input priority 0; }
    add rule inet vanished input ip daddr 127.0.0.9 drop
"""


def check_that_a_name_is_looked_up_again(hosts):
    """The kernel alone would dial the old address for two minutes."""
    hosts.write_text("127.0.0.9 pod.test\n")
    subprocess.run(["nft", "-f", "-"], input=VANISHED, text=True, check=True)
    with zmq.Context.instance().socket(zmq.ROUTER) as server:
        server.bind("tcp://127.0.0.1:9000")
        with connect(zmq.DEALER, "tcp://pod.test:9000", options={zmq.IMMEDIATE: 1}) as client:
            wait_for(lambda: "0900007F:2328" in Path("/proc/net/tcp").read_text(), "a dial to the old address")
            hosts.write_text("127.0.0.1 pod.test\n")
            assert client.poll(30_000, zmq.POLLOUT)


def check_that_a_name_of_both_versions_reaches_either():
    for host in ("127.0.0.1", "[::1]"):
        with zmq.Context.instance().socket(zmq.ROUTER) as server:
            server.ipv6 = ":" in host
            dialer = Dialer(f"tcp://both.test:{server.bind_to_random_port(f'tcp://{host}')}")
            wait_for(lambda dialer=dialer: dialer.reach(0.4), f"a connection to {host}").close()


def check_that_a_reply_leaves_from_the_address_that_was_asked():
    subprocess.run(["ip", "address", "add", "fd00::7/128", "dev", "lo", "nodad"], check=True)
    for host, source, asked in [
        ("0.0.0.0", "127.0.0.1", "127.0.0.7"),
        ("::", "127.0.0.1", "127.0.0.7"),
        ("::", "::1", "fd00::7"),
    ]:
        port = Port(Settings(host=host), "retransmit_udp-0")
        with (
            port.socket,
            socket.socket(socket.AF_INET6 if ":" in asked else socket.AF_INET, socket.SOCK_DGRAM) as asker,
        ):
            asker.settimeout(30)
            asker.bind((source, 0))
            asker.sendto(b"request", (asked, 7041))
            select.select([port.socket], [], [], 30)
            port.send(*port.receive(100))
            assert asker.recvfrom(100)[1][0] == asked


def check_that_clients_connect_by_an_ipv6_name(folder):
    settings = {"host": "::1", "base_port": 7001, "feed_targets": "127.0.0.1:15000", "feed_interface": "127.0.0.1"}
    with (
        LiveExchange(folder, *instruments(folder), "--groups", 1, **settings) as exchange,
        exchange.client("bob") as bob,
    ):
        for transport in ("zmq", "udp"):
            with MarketData("tcp://six.test:7003", "tcp://six.test:7004", transport=transport) as market:
                bob.buy("AAPL", 7, 1)
                assert wait_for(lambda market=market: market.poll(0.1))[0].price == 1
                if transport == "udp":
                    assert market._shards[0].source.groups[0].requests.getpeername()[:2] == ("::1", 7041)
        assert exchange.meter("feed").counts[Count.MESSAGES]
        key = {"operator_key": operator_key(exchange.directory.keys_file)}
        assert "AAPL" in run_tradex("ctl", "instruments", "--address", "tcp://six.test:7005", **key).stdout
        unknown = run_tradex("ctl", "instruments", "--address", "tcp://none.test:7005", "--timeout", 0.1, **key)
        assert "the name none.test has no address" in unknown.stderr, unknown.stderr


def main(folder):
    raise_loopback()
    hosts = folder / "hosts"
    hosts.touch()
    subprocess.run(["mount", "--bind", hosts, "/etc/hosts"], check=True)
    check_that_a_name_is_looked_up_again(hosts)
    hosts.write_text(HOSTS)
    check_that_a_name_of_both_versions_reaches_either()
    check_that_a_reply_leaves_from_the_address_that_was_asked()
    check_that_clients_connect_by_an_ipv6_name(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

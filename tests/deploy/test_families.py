"""The manifests' `host` serves both IP families, and starts on a machine that has only IPv4."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.deploy.manifests import run
from tests.support.live import LiveExchange, environment
from tests.support.outside import ROOT, missing, tool
from tradex_core.runtime.addresses import port_names, port_of
from tradex_core.runtime.settings import Settings
from tradex_core.wire.mold import HEADER

# A namespace cannot take IPv6 out of the kernel, so this answers as such a kernel does.
NO_IPV6 = """
import errno, socket
def refuse_ipv6(self, family=-1, *more, original=socket.socket.__init__, **keywords):
    if family == socket.AF_INET6:
        raise OSError(errno.EAFNOSUPPORT, "Address family not supported by protocol")
    original(self, family, *more, **keywords)
socket.socket.__init__ = refuse_ipv6
"""


def reach_every_port(folder, hosts):
    """In a network namespace of its own, where the default ports are free and no other machine can reach them."""
    assert run(tool("ip"), "link", "show", "up") == "", "this is not a new network namespace"
    run(tool("ip"), "link", "set", "lo", "up")
    Path("/proc/sys/net/ipv6/bindv6only").write_text("1")  # the namespace's own, and the harder default
    with LiveExchange(folder, host="::", base_port=Settings().base_port, groups=1):
        for host in hosts:
            for name in port_names(1):
                family = socket.AF_INET6 if ":" in host else socket.AF_INET
                with socket.socket(family, socket.SOCK_DGRAM if "udp" in name else socket.SOCK_STREAM) as client:
                    client.settimeout(60)
                    client.connect((host, port_of(Settings(), name)))
                    if "udp" in name:
                        client.send(HEADER.pack(b"any", 1, 1))
                        assert client.recv(2048)


@pytest.mark.parametrize("hosts", [["127.0.0.1", "::1"], ["127.0.0.1"]], ids=["both", "no IPv6"])
def test_every_port_answers_by_each_family_that_the_machine_has(tmp_path, hosts):
    unshare = [tool("unshare"), "--map-root-user", "--net"]
    tool("ip")
    if subprocess.run([*unshare, "test", "-e", "/proc/sys/net/ipv6"], capture_output=True).returncode:
        missing("no network namespace with IPv6 can be made here")
    (tmp_path / "sitecustomize.py").write_text("" if "::1" in hosts else NO_IPV6)
    variables = environment() | {"PYTHONPATH": str(tmp_path)}
    run(*unshare, sys.executable, "-m", "tests.deploy.test_families", tmp_path, *hosts, cwd=ROOT, env=variables)


if __name__ == "__main__":
    reach_every_port(sys.argv[1], sys.argv[2:])

"""Runs a module with a network and mounts of its own."""

import os
import socket
import subprocess
import sys

from tests.support.outside import ROOT, missing, tool

UNSHARE = ["unshare", "--net", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]


def run_in_namespace(module, folder):
    for name in ("ip", "nft", "unshare", "mount"):
        tool(name)
    if subprocess.run([*UNSHARE, "nft", "add", "table", "inet", "trial"], capture_output=True).returncode:
        missing("this user may not make a network namespace with nftables")
    result = subprocess.run([*UNSHARE, sys.executable, "-m", module, folder], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def raise_loopback():
    assert [name for _, name in socket.if_nameindex() if is_up(name)] == [], "this must be a namespace of its own"
    subprocess.run(["ip", "link", "set", "lo", "up", "multicast", "on"], check=True)


def is_up(interface):
    return bool(subprocess.check_output(["ip", "link", "show", interface, "up"]))

"""`make check-release`: the first release trades and is killed, and this one starts on what it left."""

import json
import socket
import subprocess
from pathlib import Path

import pytest

from tests.support.live import LiveExchange, environment
from tools.releases import built_release, python_of
from tradex_core.journal.files import journal_files, read_header


def free_base_port():
    """Below the ports that the kernel hands out, since the clients dial the same ones again."""
    for base in range(21_000, 30_000, 100):
        try:
            for port in range(base, base + 60):
                socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return base
    raise LookupError("no range of ports is free")


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("durability", ["sync", "async"])
def test_an_upgrade_is_a_restart(tmp_path, durability):
    release = built_release()
    (tmp_path / "instruments.csv").write_text("symbol,ltp,group\nAAPL,100,0\nMSFT,100,1\nGOOG,100,0\n")
    settings = {"base_port": free_base_port(), "durability": durability, "journal_file_bytes": 128 << 10}
    settings |= {"instruments": tmp_path / "instruments.csv", "retransmit_cache": 16}
    old, new = LiveExchange(tmp_path, **settings), LiveExchange(tmp_path, **settings)
    old.command = [python_of(release), "-m", "tradex_cli"]
    program = [python_of(release), Path(__file__).with_name("old_clients.py"), old.directory.connection_file]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    with old, subprocess.Popen(program, env=environment() | {"PYTHONPATH": str(release)}, **pipes) as clients:

        def ask(step):
            print(step, file=clients.stdin, flush=True)
            return json.loads(clients.stdout.readline() or pytest.fail(f"the old clients failed in {step}"))

        old.tradex("ctl", "limits", "bob", "--max-quantity", "25")
        ask("trade")
        old.tradex("ctl", "snapshot")
        ask("trade")
        first_report = ask("fix_before")
        state, numbers = ask("state"), ask("numbers")
        exports = {name: old.tradex("export", name) for name in ("orders", "trades")}
        old.kill_all()
        assert old.directory.identity().version == 1 and numbers["rejections"] > 50

        with new:
            assert ask("state") == state
            after = ask("fix_after")
            assert after["logon"]["34"] == "3" and after["resent"]["17"] == first_report["17"]
            ask("trade")
            assert ask("state") != state
            later = ask("numbers")
            for name in ("trade_ids", "order_ids"):
                assert later[name] == list(range(1, len(later[name]) + 1)) and len(later[name]) > len(numbers[name])
            for symbol, seqs in later["tape"].items():
                assert seqs == list(range(1, len(seqs) + 1)) and len(seqs) > len(numbers["tape"][symbol])
            clients.stdin.close()
            assert clients.wait(60) == 0

    assert {read_header(path).version for path in journal_files(new.directory.journal)} == {1, 2}
    assert "snapshot not used" not in new.log and "new session" not in new.log
    new.tradex("verify")
    for name, before in exports.items():
        assert new.tradex("export", name).startswith(before)
    refused = subprocess.run([*old.command, "up", "--data", old.data], capture_output=True, text=True, timeout=60)
    assert refused.returncode == 2 and "has format version 2" in refused.stderr

"""schemathesis tries the HTTP API against its description, as schemathesis.toml says. `make check-web` runs it."""

import os
import subprocess

from tests.support.live import LiveExchange
from tests.support.outside import ROOT, tool


def test_schemathesis_finds_no_fault(tmp_path):
    schemathesis = tool("schemathesis")
    with LiveExchange(tmp_path, "--groups", 1, durability="async") as exchange:
        command = [
            *(schemathesis, "--config-file", ROOT / "tests" / "web" / "schemathesis.toml"),
            *("run", f"{exchange.endpoints['web']}/api/openapi.json"),
            *("--header", f"Authorization: Bearer {exchange.keys['alice']}"),
            *("--seed", os.environ.get("SEED", "1"), "--max-examples", os.environ.get("EXAMPLES", "50")),
        ]
        result = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"NO_PROXY": "*"}
        )
        print(result.stdout, result.stderr)
        assert result.returncode == 0
        assert "Traceback" not in exchange.log

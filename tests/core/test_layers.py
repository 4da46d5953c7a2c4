"""import-linter reads no cimport, so this holds compiled code to the same order."""

import re
import tomllib

from tests.support.outside import ROOT

CIMPORT = re.compile(r"^ *from (?:cython\.cimports\.tradex_core\.(\w+)|tradex_core\.(\w+)\S* cimport)", re.MULTILINE)


def test_cimports_follow_the_order_of_the_core():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    (layers,) = (contract["layers"] for contract in contracts if contract.get("containers") == ["tradex_core"])
    depths = {name: depth for depth, layer in enumerate(layers) for name in layer.split(" | ")}
    depths |= dict.fromkeys(("native", "linux"), len(layers))  # declarations of C, which import nothing
    core, found = ROOT / "libs" / "tradex_core", set()
    for path in core.rglob("*.p[xy]*"):
        if path.suffix in (".py", ".pxd", ".pxi"):
            importer = path.relative_to(core).parts[0].partition(".")[0]
            found |= {(importer, "".join(names)) for names in CIMPORT.findall(path.read_text())}
    assert ("streams", "telemetry") in found
    assert [(upper, lower) for upper, lower in found if upper != lower and depths[upper] >= depths[lower]] == []

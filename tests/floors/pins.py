"""Prints pyproject.toml's dependencies, those of its extras included, each pinned to its lowest stated version."""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[2] / "pyproject.toml"


def lowest_versions(project):
    extras = project.get("optional-dependencies", {}).values()
    for requirement in [*project["dependencies"], *(each for extra in extras for each in extra)]:
        found = re.fullmatch(r"([\w.\[\],-]+?) *>= *([\w.]+)[^;]*(;.*)?", requirement)
        if not found:
            sys.exit(f"{requirement!r} states no lowest version: write it as NAME>=VERSION")
        name, version, marker = found.groups("")
        yield f"{name}=={version}{marker}"


if __name__ == "__main__":
    print("\n".join(lowest_versions(tomllib.loads(PYPROJECT.read_text())["project"])))

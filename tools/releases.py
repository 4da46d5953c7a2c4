"""Builds an earlier release beside this one, for `make check-release` and the benchmark that compares the two."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FORMAT_1 = "1b36bf6"  # the commit that released format version 1


def built_release(commit: str = FORMAT_1) -> Path:
    """Its checkout, with a `.venv`. The first call takes minutes. BUILT_RELEASE names one that is already built."""
    if given := os.environ.get("BUILT_RELEASE"):
        return Path(given)
    checkout = ROOT / "build" / "releases" / commit
    if not (checkout / ".venv" / "installed").exists():
        checkout.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", checkout], input=archive, check=True)
        subprocess.run(["make", "install"], cwd=checkout, check=True)
    return checkout


def python_of(checkout: Path) -> str:
    return str(checkout / ".venv" / "bin" / "python")


if __name__ == "__main__":
    print(built_release())

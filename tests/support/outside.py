"""Tools and data from outside the project. A test skips where they are absent, except in CI, where it fails.

CI installs the tools but cannot fetch the data, so it requires the data only of a checkout that has ../shared/data.
"""

import importlib
import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def missing(reason):
    if os.environ.get("TRADEX_TESTS_REQUIRE_TOOLS"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(relative):
    """A path under ../shared, which holds other people's data. docs/test-data.md says where it comes from."""
    if not (SHARED / "data").is_dir():
        pytest.skip("../shared/data is absent: see docs/test-data.md")
    path = SHARED / relative
    return path if path.exists() else missing(f"../shared/{relative} is absent: see docs/test-data.md")


def tool(name):
    """From PATH, or from the Python environment, which need not be activated."""
    found = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    return found or missing(f"{name} is not on PATH")


def package(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return missing(f"the Python package {name} is not installed")

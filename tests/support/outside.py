"""Tools and data from outside the project. A test skips where they are absent, except in CI, where it fails."""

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
    """A path under ../shared, which holds other people's data."""
    path = SHARED / relative
    return path if path.exists() else missing(f"../shared/{relative} is absent")


def tool(name):
    """From PATH, or from the Python environment, which need not be activated."""
    found = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    return found or missing(f"{name} is not on PATH")


def package(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return missing(f"the Python package {name} is not installed")

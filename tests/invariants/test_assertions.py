"""`invariant()` ends the checked build at the line of the break, and is not in the ordinary one."""

import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

from tests.support.desks import probe
from tests.support.outside import ROOT
from tradex_core import outbox

SOURCE = Path("libs/tradex_core/outbox.py")
# Edits a record, and then one that was never claimed.
PLANTED = """
import importlib.util, sys

def load(name, path):
    specification = importlib.util.spec_from_file_location(name, path)
    sys.modules[name] = module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module

outbox = load("tradex_core.outbox", sys.argv[1]).Outbox(1)
probe = load("probe", sys.argv[2])
probe.post(outbox, 1)
probe.overwrite(outbox, 0, 2)
print("so far so good", flush=True)
probe.overwrite(outbox, 1, 2)
"""


def compile_checked(folder):
    """One module with its invariants. The whole checked build takes minutes."""
    translated, library = folder / "outbox.c", folder / "outbox.so"
    cython = [
        sys.executable,
        "-m",
        "cython",
        "-3",
        "--line-directives",
        "-X",
        "annotation_typing=False,infer_types=True",
    ]
    subprocess.run([*cython, "-Ilibs", SOURCE, "-o", translated], check=True, cwd=ROOT)
    flags = ["-shared", "-fPIC", "-w", "-DTRADEX_CHECKED_BUILD", "-Ilibs", f"-I{sysconfig.get_path('include')}"]
    subprocess.run(["cc", *flags, translated, "-o", library], check=True, cwd=ROOT)
    return library


def test_a_planted_break_aborts_with_its_file_and_line(tmp_path):
    command = [sys.executable, "-c", PLANTED, compile_checked(tmp_path), probe().__file__]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    lines = (ROOT / SOURCE).read_text().splitlines()
    line = next(number for number, text in enumerate(lines, 1) if "invariant(0 <= age" in text)
    assert (result.returncode, result.stdout) == (-signal.SIGABRT, "so far so good\n"), result.stderr
    assert result.stderr.endswith(f"outbox.py:{line}: an invariant is broken\n")


def test_the_ordinary_build_has_none():
    assert b"an invariant is broken" not in Path(outbox.__file__).read_bytes()

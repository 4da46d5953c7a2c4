"""Running order files, and reading what comes out."""

import csv
import io
import os
import pty
import subprocess
from contextlib import suppress
from typing import NamedTuple

from tests.support.live import TRADEX
from tests.support.outside import ROOT
from tradex_core.files.instruments import load_instruments
from tradex_core.files.matching import match_orders
from tradex_core.files.source import Source
from tradex_core.files.summary import Summary

SAMPLES = ROOT / "examples" / "files"
HEADER = "ClientOrderID,Instrument,Side,Quantity,Price"
FLOWERS = load_instruments("flowers")


class Result(NamedTuple):
    rows: list[str]  # without the header and the times
    summary: Summary


def table(content):
    """The rows of CSV bytes, without the header."""
    return list(csv.reader(io.StringIO(content.decode(), newline="")))[1:]


def timeless(content):
    return [",".join(row[:-1]) for row in table(content)]


def run(content, instruments=FLOWERS, **options):
    report = io.BytesIO()
    source = Source(content.encode() if isinstance(content, str) else content, "orders.csv", **options)
    summary = match_orders(source, instruments, report)
    assert all(len(row) == 9 for row in table(report.getvalue()))
    return Result(timeless(report.getvalue()), summary)


def tradex(*arguments, **options):
    return subprocess.run([*TRADEX, *map(str, arguments)], **{"capture_output": True, "check": False, **options})


def on_terminal(*arguments, cwd):
    """What the command shows if its standard error is a terminal."""
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(
        [*TRADEX, *map(str, arguments)], cwd=cwd, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the other end has closed
            while text := os.read(screen, 65_536):
                shown += text
    os.close(screen)
    return shown

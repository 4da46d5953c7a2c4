"""Measuring side by side, and the rows that are printed."""

import os
import platform
import statistics
import subprocess
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
BUILD = HERE.parent / "build" / "bench"
ROUNDS = 5
SHORT_ROUNDS = 15  # for runs of a fraction of a second, which one hiccup of the machine can spoil


def side_by_side(*contenders, rounds=ROUNDS):
    """Call each contender in turn, `rounds` times over, so that noise hits them alike. Returns each one's results."""
    return list(zip(*([contender() for contender in contenders] for _ in range(rounds)), strict=True))


def spread(samples, unit):
    """The median, with the lowest and the highest."""
    middle = statistics.median(samples)
    digits = 0 if abs(middle) >= 100 else 1 if abs(middle) >= 10 else 2
    around = f" ({min(samples):,.{digits}f}-{max(samples):,.{digits}f})" if len(samples) > 1 else ""
    return f"{middle:,.{digits}f} {unit}{around}"


@dataclass
class Figure:
    """One measurement, with or without a ceiling."""

    what: str
    samples: list
    unit: str
    at_most: float | None = None

    @property
    def met(self):
        return self.at_most is None or statistics.median(self.samples) <= self.at_most

    def __str__(self):
        target = "" if self.at_most is None else f"; at most {self.at_most:g}: {'met' if self.met else 'MISSED'}"
        return f"{self.what}: {spread(self.samples, self.unit)}{target}"


@dataclass
class Comparison:
    """Our cost against a yardstick. The target is `faster` times less, or at most `within` times as much."""

    what: str
    ours: list
    against: str
    theirs: list
    unit: str
    faster: float | None = None
    within: float | None = None

    @property
    def ratio(self):
        return statistics.median(self.ours) / statistics.median(self.theirs)

    @property
    def met(self):
        return self.ratio <= (1 / self.faster if self.faster else self.within or float("inf"))

    def __str__(self):
        ratio = f"{1 / self.ratio:.2f}x its rate" if self.faster else f"{self.ratio:.2f}x its cost"
        target = f"at least {self.faster:g}x" if self.faster else f"within {self.within:g}x" if self.within else ""
        verdict = f"; {target}: {'met' if self.met else 'MISSED'}" if target else ""
        ours, theirs = spread(self.ours, self.unit), spread(self.theirs, self.unit)
        return f"{self.what}: {ours}; {self.against}: {theirs}; {ratio}{verdict}"


def compile_yardstick(name, *flags):
    """Build a C or C++ program of bench/yardsticks at full optimization, and return its path."""
    source = HERE / "yardsticks" / name
    program = BUILD / source.stem
    BUILD.mkdir(parents=True, exist_ok=True)
    compiler = ["g++", "-std=c++17"] if source.suffix == ".cpp" else ["gcc", "-std=gnu11"]
    subprocess.run([*compiler, "-O3", "-march=native", source, *flags, "-o", program], check=True)
    return program


def hardware():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    return f"{model}, {os.cpu_count()} cores, Linux {platform.release()}, Python {platform.python_version()}"

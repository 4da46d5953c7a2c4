"""Joins several source files into one compiled module.

A call from one compiled module to another goes through a pointer, so the C compiler cannot inline it. Where that is too
slow, a module's .pxd says `include "part.pxi"`, and `part.py` is compiled into that module instead of by itself.
Two modules may include one part, and each then has a copy of its own.
"""

import re
from pathlib import Path

from declarations import write_if_changed

INCLUDE = re.compile(r'^include "([\w./]+)\.pxi"$', re.MULTILINE)
FUTURE = "from __future__ import annotations\n"
DIRECTIVES = re.compile(r"^# cython:.*\n", re.MULTILINE)  # those of the module hold for all its parts


def join_parts(source: Path, directory: Path) -> Path:
    """The file to compile for a module: itself, or if it has parts, one that is written under `directory`."""
    declarations = source.with_suffix(".pxd").read_text()
    parts = [source.parent / f"{name}.py" for name in INCLUDE.findall(declarations)]
    if not parts:
        return source
    joined = directory / source
    joined.parent.mkdir(parents=True, exist_ok=True)
    text = "".join(part.read_text().replace(FUTURE, "") for part in [*parts, source])
    write_if_changed(joined, "".join(DIRECTIVES.findall(source.read_text())) + FUTURE + text)
    expanded = INCLUDE.sub(lambda match: (source.parent / f"{match[1]}.pxi").read_text(), declarations)
    write_if_changed(joined.with_suffix(".pxd"), expanded)
    return joined

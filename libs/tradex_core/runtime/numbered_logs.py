"""The names of the files in which the FIX and web services keep their stores: `0000000001.log` and upward."""

import re
from pathlib import Path

LOG_NAME = re.compile(r"[0-9]{10}\.log")


def log_name(number: int) -> str:
    return f"{number:010}.log"


def log_files(folder: Path) -> list[Path]:
    """Oldest first."""
    return sorted(path for path in folder.glob("*.log") if LOG_NAME.fullmatch(path.name))

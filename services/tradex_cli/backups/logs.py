"""Copies the doors' logs, which only grow, while the doors add newer files and remove the oldest."""

import re
import shutil
from contextlib import ExitStack
from pathlib import Path

from tradex_core.runtime.directory import SERVICE_FOLDERS
from tradex_core.runtime.numbered_logs import LOG_NAME, log_files

LOG = re.compile(rf"({'|'.join(SERVICE_FOLDERS)})/{LOG_NAME.pattern}")
ABOUT_THIS_HOST = re.compile(r"fix/(intact|.*\.txt|.*\.old)")  # the mark that no end is missing, and the message logs


def copy_logs(source: Path, target: Path) -> None:
    for folder in SERVICE_FOLDERS:
        while not copy_folder(source, target, folder):
            pass


def copy_folder(source: Path, target: Path, folder: str) -> bool:
    """False if a file went before it could be opened. What it held may then be in one that was not yet listed."""
    names = [f"{folder}/{path.name}" for path in log_files(source / folder) if path.is_file()]
    with ExitStack() as stack:
        try:
            files = [stack.enter_context((source / name).open("rb")) for name in names]
        except FileNotFoundError:
            return False
        for name, file in zip(names, files, strict=True):
            (target / folder).mkdir(exist_ok=True)
            with (target / name).open("xb") as copy:
                shutil.copyfileobj(file, copy)
    return True

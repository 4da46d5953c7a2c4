"""Keeps the exchange's files from every other user of the machine."""

import os
import stat
from pathlib import Path

OTHERS = stat.S_IRWXG | stat.S_IRWXO


def make_new_files_private() -> None:
    """For the whole process and its children, so that it also holds for what a library such as SQLite makes."""
    os.umask(OTHERS)


def make_private(path: Path) -> None:
    """Close a file, or a folder with all that is in it, to other users. A link inside a folder is not followed."""
    try:
        remove_others_access(path)
        for entry in path.iterdir() if path.is_dir() else ():
            if not entry.is_symlink():
                make_private(entry)
    except FileNotFoundError:  # there is none yet, or a running service has just removed it
        pass
    except OSError as error:
        import structlog  # slow to import, and most commands never log

        structlog.get_logger().warning("other users may be able to read it", file=str(path), cause=error.strerror)


def remove_others_access(path: Path) -> None:
    if (mode := stat.S_IMODE(path.stat().st_mode)) & OTHERS:
        path.chmod(mode & ~OTHERS)

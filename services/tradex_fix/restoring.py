"""What a store needs when it is restored from a backup."""

import sqlite3
from contextlib import closing
from pathlib import Path

from msgspec import json

from tradex_core.errors import TradexError
from tradex_fix.store import STORE_FILE

SKIPPED = 100_000_000  # more than a session sends between two backups, and far below the 2**31 that engines hold


def skip_used_numbers(data: Path) -> None:
    """Clients have seen MsgSeqNums and ExecIDs that the store knows nothing of.

    A client that is sent too low a number logs out, and its reset then discards the restatement of its orders. One
    that is sent too high a number asks for the gap, and goes on.
    """
    path = data / STORE_FILE
    if not path.exists():
        return
    try:
        with closing(sqlite3.connect(path)) as store, store:
            if store.execute("PRAGMA user_version").fetchone() == (0,):  # it has no tables yet
                return
            for account, stored in store.execute("SELECT account, progress FROM sessions").fetchall():
                progress = json.decode(stored)
                progress["next_out"] += SKIPPED
                progress["executions"] += SKIPPED
                store.execute("UPDATE sessions SET progress = ? WHERE account = ?", (json.encode(progress), account))
    except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
        raise TradexError(f"cannot use the backup's {STORE_FILE}: {error}") from None

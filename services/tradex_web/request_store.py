"""Which request each Idempotency-Key stands for. One SQLite file, so that a key outlasts the service."""

import asyncio
import os
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import msgspec
from starlette.exceptions import HTTPException

STORE_FILE = "web/requests.db"
STORE_VERSION = 1
KEPT_S = 24 * 3600
MAX_KEPT = 100_000  # for each account

SCHEMA = f"""
BEGIN;
CREATE TABLE requests (
    account TEXT, key TEXT, serial INTEGER NOT NULL, time REAL NOT NULL, sent BLOB NOT NULL, PRIMARY KEY (account, key)
);
CREATE INDEX requests_by_serial ON requests (account, serial);
CREATE INDEX requests_by_time ON requests (time);
PRAGMA user_version = {STORE_VERSION};
COMMIT;
"""

Result = TypeVar("Result")


class SentRequest(msgspec.Struct):
    """Enough to know the request again, and to find its answer in the account's reports."""

    fingerprint: bytes
    session: str
    sender: int
    number: int
    first_seq: int  # no report of its answer is earlier


class RequestStore:
    """The file is made at the first use. Its one thread keeps the syncs away from the event loop."""

    def __init__(self, data: str) -> None:
        self.path = Path(data) / STORE_FILE
        self.database: sqlite3.Connection | None = None
        self.thread = ThreadPoolExecutor(1, "request-store")

    async def find(self, account: str, key: str) -> SentRequest | None:
        return await self.transact(lambda database: select(database, account, key))

    async def save(self, account: str, key: str, sent: SentRequest) -> None:
        """It is on the disk when this returns."""
        await self.transact(lambda database: insert(database, account, key, sent))

    async def transact(self, action: Callable[[sqlite3.Connection], Result]) -> Result:
        def run() -> Result:
            self.database = self.database or open_database(self.path)
            with self.database:
                return action(self.database)

        try:
            return await asyncio.wrap_future(self.thread.submit(run))
        except (OSError, sqlite3.Error) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise HTTPException(507, f"Cannot use {STORE_FILE} for the key: {cause}. Nothing was sent") from None


def open_database(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(mode=0o700, exist_ok=True)
    os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
    folder = os.open(path.parent.parent, os.O_RDONLY)
    os.fsync(folder)  # SQLite syncs its own folder, but not the one that holds it
    os.close(folder)
    database = sqlite3.connect(path)
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version not in (0, STORE_VERSION):
        database.close()
        raise sqlite3.DatabaseError(f"it has format version {version}, and this release reads {STORE_VERSION}")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")  # an order that outlasted its key would be carried out again
    if not version:
        database.executescript(SCHEMA)
    return database


def select(database: sqlite3.Connection, account: str, key: str) -> SentRequest | None:
    query = "SELECT sent FROM requests WHERE account = ? AND key = ? AND time > ?"
    row = database.execute(query, (account, key, time.time() - KEPT_S)).fetchone()
    return msgspec.json.decode(row[0], type=SentRequest) if row else None


def insert(database: sqlite3.Connection, account: str, key: str, sent: SentRequest) -> None:
    now_s = time.time()
    (latest,) = database.execute("SELECT max(serial) FROM requests WHERE account = ?", (account,)).fetchone()
    serial = (latest or 0) + 1
    row = account, key, serial, now_s, msgspec.json.encode(sent)
    database.execute("INSERT OR REPLACE INTO requests VALUES (?, ?, ?, ?, ?)", row)
    database.execute("DELETE FROM requests WHERE account = ? AND serial <= ?", (account, serial - MAX_KEPT))
    database.execute("DELETE FROM requests WHERE time <= ?", (now_s - KEPT_S,))

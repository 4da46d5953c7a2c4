"""Which request each Idempotency-Key stands for. The logs keep a key, and an SQLite file finds it."""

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

from tradex_core.streams.copies import Copies
from tradex_web.request_log import Entry, RequestLog, read_entries
from tradex_web.request_log import SentRequest as SentRequest

STORE_FILE = "web/requests.db"
STORE_VERSION = 1
KEPT_S = 24 * 3600
MAX_KEPT = 100_000  # for each account
COPY_TIMEOUT_S = 10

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

# How much of each log the requests reflect, and the times of its keys.
LOGS = "CREATE TABLE IF NOT EXISTS logs (name TEXT PRIMARY KEY, size INTEGER, first_time REAL, last_time REAL)"
NOTE_LOG = """
INSERT INTO logs VALUES (?1, ?2, ?3, ?3)
ON CONFLICT (name) DO UPDATE SET size = ?2, first_time = min(first_time, ?3), last_time = max(last_time, ?3)
"""

Result = TypeVar("Result")


class RequestStore:
    """The files are made at the first use. Its one thread keeps the syncs away from the event loop."""

    def __init__(self, data: str, copies: Copies | None = None) -> None:
        self.path = Path(data) / STORE_FILE
        self.log = RequestLog(self.path.parent)
        self.copies = copies
        self.has_news: asyncio.Event | None = None
        self.database: sqlite3.Connection | None = None
        self.thread = ThreadPoolExecutor(1, "request-store")

    async def find(self, account: str, key: str) -> SentRequest | None:
        return await self.transact(lambda database: select(database, account, key))

    async def save(self, account: str, key: str, sent: SentRequest) -> None:
        """It is on the disk when this returns, and with a standby that is awaited."""
        await self.transact(lambda database: self.append(database, Entry(account, key, time.time(), sent)))
        if self.copies:
            await self.wait_for_copy(self.copies)

    def append(self, database: sqlite3.Connection, entry: Entry) -> None:
        if self.log.is_new_file_due():
            self.log.begin_file()
            remove_spent_logs(database, self.log)
        size = self.log.append(entry)
        insert(database, entry, self.log.name, size)

    async def wait_for_copy(self, copies: Copies) -> None:
        ticket = copies.ask()
        if not self.has_news:
            self.has_news = asyncio.Event()
            asyncio.get_running_loop().add_reader(copies.fileno(), pass_on_news, copies, self.has_news)
        try:
            async with asyncio.timeout(COPY_TIMEOUT_S):
                while copies.confirmed() < ticket:
                    await self.has_news.wait()
        except TimeoutError:
            raise HTTPException(503, "The standby has not confirmed the key. Nothing was sent") from None

    async def transact(self, action: Callable[[sqlite3.Connection], Result]) -> Result:
        def run() -> Result:
            self.database = self.database or open_database(self.path, self.log)
            with self.database:
                return action(self.database)

        try:
            return await asyncio.wrap_future(self.thread.submit(run))
        except (OSError, sqlite3.Error) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise HTTPException(507, f"Cannot use {STORE_FILE} for the key: {cause}. Nothing was sent") from None


def open_database(path: Path, log: RequestLog) -> sqlite3.Connection:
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
    database.execute("PRAGMA synchronous = NORMAL")  # what a lost host takes from it, the logs give back
    if not version:
        database.executescript(SCHEMA)
    with database:
        database.execute(LOGS)
        catch_up(database, log)
    return database


def select(database: sqlite3.Connection, account: str, key: str) -> SentRequest | None:
    query = "SELECT sent FROM requests WHERE account = ? AND key = ? AND time > ?"
    row = database.execute(query, (account, key, time.time() - KEPT_S)).fetchone()
    return msgspec.json.decode(row[0], type=SentRequest) if row else None


def insert(database: sqlite3.Connection, entry: Entry, log: str, log_size: int) -> None:
    account = entry.account
    (latest,) = database.execute("SELECT max(serial) FROM requests WHERE account = ?", (account,)).fetchone()
    serial = (latest or 0) + 1
    row = account, entry.key, serial, entry.time, msgspec.json.encode(entry.sent)
    database.execute("INSERT OR REPLACE INTO requests VALUES (?, ?, ?, ?, ?)", row)
    database.execute("DELETE FROM requests WHERE account = ? AND serial <= ?", (account, serial - MAX_KEPT))
    database.execute("DELETE FROM requests WHERE time <= ?", (entry.time - KEPT_S,))
    database.execute(NOTE_LOG, (log, log_size, entry.time))


def catch_up(database: sqlite3.Connection, log: RequestLog) -> None:
    """Add what the logs have and the database lacks: the latest keys after a lost host, and all on a former standby."""
    sizes = dict(database.execute("SELECT name, size FROM logs"))
    for path in log.paths():
        for entry, end in read_entries(path, sizes.get(path.name, 0)):
            insert(database, entry, path.name, end)


def remove_spent_logs(database: sqlite3.Connection, log: RequestLog) -> None:
    """Those in which no key is kept any more. The newest stays, so that no name is used twice."""
    query = "SELECT 1 FROM logs JOIN requests ON time BETWEEN first_time AND last_time WHERE name = ? LIMIT 1"
    for path in log.paths()[:-1]:
        if not database.execute(query, (path.name,)).fetchone():
            path.unlink()
            database.execute("DELETE FROM logs WHERE name = ?", (path.name,))


def pass_on_news(copies: Copies, has_news: asyncio.Event) -> None:
    copies.clear()
    has_news.set()
    has_news.clear()

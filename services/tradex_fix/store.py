"""The store: one SQLite file for every session. docs/fix.md describes its tables.

A turn of the service is one transaction, and nothing that a turn produced leaves before `commit`.
"""

import os
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

import msgspec
from msgspec import json

from tradex_core.atomic_files import naming
from tradex_core.errors import TradexError
from tradex_core.runtime.settings import Settings
from tradex_fix.stored import Entry, FixOrder, Outcome, Progress

STORE_FILE = "fix/sessions.db"
STORE_VERSION = 2
KEPT_MESSAGES = 1_000_000  # for each account
KEPT_FINISHED_ORDERS = 100_000
KEPT_ORDERLESS_OUTCOMES = 100_000
PRUNE_EVERY = 256
UNKNOWN_TERMS = ""

VERSION_1 = """
CREATE TABLE sessions (account TEXT PRIMARY KEY, progress BLOB NOT NULL) WITHOUT ROWID;
CREATE TABLE sent (
    account TEXT, seq INTEGER, type TEXT NOT NULL, time TEXT NOT NULL, fields BLOB NOT NULL, PRIMARY KEY (account, seq)
) WITHOUT ROWID;
CREATE TABLE held (id INTEGER PRIMARY KEY, account TEXT NOT NULL, type TEXT NOT NULL, fields BLOB NOT NULL);
CREATE INDEX held_by_account ON held (account);
CREATE TABLE entries (id INTEGER PRIMARY KEY, account TEXT NOT NULL, entry BLOB NOT NULL);
CREATE TABLE orders (
    id INTEGER PRIMARY KEY, account TEXT NOT NULL, order_id INTEGER NOT NULL, finished INTEGER NOT NULL,
    state BLOB NOT NULL
);
CREATE INDEX orders_by_life ON orders (account, finished, order_id);
CREATE TABLE names (
    account TEXT, name TEXT, owner INTEGER NOT NULL REFERENCES orders ON DELETE CASCADE, PRIMARY KEY (account, name)
) WITHOUT ROWID;
CREATE INDEX names_by_owner ON names (owner);
"""
VERSION_2 = """
CREATE TABLE outcomes (
    account TEXT, name TEXT, terms TEXT, owner INTEGER REFERENCES orders ON DELETE CASCADE, orderless INTEGER,
    outcome BLOB NOT NULL, PRIMARY KEY (account, name, terms)
) WITHOUT ROWID;
CREATE INDEX outcomes_by_owner ON outcomes (owner);
CREATE INDEX outcomes_by_age ON outcomes (account, orderless) WHERE orderless IS NOT NULL;
CREATE INDEX orders_by_id ON orders (account, order_id);
INSERT INTO outcomes
    SELECT account, name, '', owner, NULL, json_object('time_ns', {written_ns}, 'order_row', owner) FROM names;
"""
MIGRATIONS = VERSION_1, VERSION_2  # each takes a store from the version before it


class Store:
    def __init__(self, settings: Settings) -> None:
        self.path = Path(settings.data) / STORE_FILE
        with naming(str(self.path)):
            self.path.parent.mkdir(mode=0o700, exist_ok=True)
            os.close(os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600))
            folder = os.open(settings.data, os.O_RDONLY)
            os.fsync(folder)  # SQLite syncs its own folder, but not the one that holds it
            os.close(folder)
            written_ns = max(file.stat().st_mtime_ns for file in self.path.parent.glob(f"{self.path.name}*"))
        self.is_synchronous = settings.durability == "sync"
        self.sync_interval_s = settings.sync_interval_ms / 1000
        self.unsynced_since_s = 0.0
        try:
            self.database = sqlite3.connect(self.path, check_same_thread=False)
            self.prepare(written_ns)
        except sqlite3.Error as error:
            raise self.failure(error) from None

    def prepare(self, written_ns: int) -> None:
        """Version 1 kept no times, so its requests count as of when it was last written."""
        (version,) = self.database.execute("PRAGMA user_version").fetchone()
        if not 0 <= version <= STORE_VERSION:
            readable = f"1 to {STORE_VERSION}"
            raise TradexError(f"{self.path} has format version {version}, and this release reads {readable}")
        self.database.execute("PRAGMA journal_mode = WAL")
        self.database.execute(f"PRAGMA synchronous = {'FULL' if self.is_synchronous else 'NORMAL'}")
        self.database.execute("PRAGMA foreign_keys = ON")
        self.database.execute("PRAGMA temp_store = MEMORY")  # a container may have no other writable folder
        if script := "".join(MIGRATIONS[version:]).format(written_ns=written_ns):
            self.database.executescript(f"BEGIN; {script} PRAGMA user_version = {STORE_VERSION}; COMMIT;")

    def failure(self, error: Exception) -> TradexError:
        return TradexError(f"cannot use {self.path}: {error}")

    def commit(self) -> None:
        if self.database.in_transaction:
            self.database.commit()
            if not self.is_synchronous:
                self.unsynced_since_s = self.unsynced_since_s or time.monotonic()
        if self.unsynced_since_s and time.monotonic() - self.unsynced_since_s >= self.sync_interval_s:
            self.sync()

    def sync(self) -> None:
        self.database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()  # which syncs the log first
        self.unsynced_since_s = 0.0


class AccountStore:
    """One account's part of the store."""

    def __init__(self, store: Store, account: str) -> None:
        self.execute = store.database.execute
        self.account = account
        found = self.execute("SELECT progress FROM sessions WHERE account = ?", (account,)).fetchone()
        self.progress = json.decode(found[0], type=Progress) if found else Progress()
        self.saved = msgspec.structs.replace(self.progress)

    def save_progress(self) -> None:
        if self.progress != self.saved:
            self.execute("REPLACE INTO sessions VALUES (?, ?)", (self.account, json.encode(self.progress)))
            self.saved = msgspec.structs.replace(self.progress)

    def keep_sent(self, seq: int, kind: str, sending_time: str, fields: bytes) -> None:
        self.execute("INSERT INTO sent VALUES (?, ?, ?, ?, ?)", (self.account, seq, kind, sending_time, fields))

    def prune_sent(self, seq: int) -> None:
        if not seq % PRUNE_EVERY:
            self.execute("DELETE FROM sent WHERE account = ? AND seq <= ?", (self.account, seq - KEPT_MESSAGES))

    def read_sent(self, first: int, last: int, most: int) -> list[tuple[int, str, str, bytes]]:
        query = (
            "SELECT seq, type, time, fields FROM sent WHERE account = ? AND seq BETWEEN ? AND ? ORDER BY seq LIMIT ?"
        )
        return self.execute(query, (self.account, first, last, most)).fetchall()

    def reset_sequence(self) -> None:
        self.execute("DELETE FROM sent WHERE account = ?", (self.account,))
        self.progress.next_in = self.progress.next_out = 1

    def hold(self, kind: str, fields: bytes) -> None:
        self.execute("INSERT INTO held VALUES (NULL, ?, ?, ?)", (self.account, kind, fields))

    def take_held(self, most: int) -> list[tuple[str, bytes]]:
        query = "SELECT id, type, fields FROM held WHERE account = ? ORDER BY id LIMIT ?"
        if rows := self.execute(query, (self.account, most)).fetchall():
            self.execute("DELETE FROM held WHERE account = ? AND id <= ?", (self.account, rows[-1][0]))
        return [(kind, fields) for _, kind, fields in rows]

    def entries(self) -> list[Entry]:
        rows = self.execute("SELECT id, entry FROM entries WHERE account = ? ORDER BY id", (self.account,))
        return [msgspec.structs.replace(json.decode(entry, type=Entry), row=row) for row, entry in rows]

    def save_entry(self, entry: Entry) -> None:
        values = entry.row or None, self.account, json.encode(entry)
        entry.row = self.execute("REPLACE INTO entries VALUES (?, ?, ?)", values).lastrowid or 0

    def remove_entry(self, entry: Entry) -> None:
        self.execute("DELETE FROM entries WHERE id = ?", (entry.row,))

    def save_outcome(self, name: str, terms: str, outcome: Outcome) -> None:
        """One that belongs to an order is kept as long as the order."""
        self.progress.orderless += not outcome.order_row
        orderless = None if outcome.order_row else self.progress.orderless
        row = self.account, name, terms, outcome.order_row or None, orderless, json.encode(outcome)
        self.execute("REPLACE INTO outcomes VALUES (?, ?, ?, ?, ?, ?)", row)
        if orderless and not orderless % PRUNE_EVERY:
            oldest = self.account, orderless - KEPT_ORDERLESS_OUTCOMES
            self.execute("DELETE FROM outcomes WHERE account = ? AND orderless <= ?", oldest)

    def outcome(self, name: str, terms: str) -> Outcome | None:
        query = "SELECT outcome FROM outcomes WHERE account = ? AND name = ? AND terms = ?"
        found = self.execute(query, (self.account, name, terms)).fetchone()
        return json.decode(found[0], type=Outcome) if found else None

    def has_lost_outcome(self, name: str) -> bool:
        rows = self.execute("SELECT outcome FROM outcomes WHERE account = ? AND name = ?", (self.account, name))
        return any(json.decode(outcome, type=Outcome).is_lost for (outcome,) in rows.fetchall())

    def save_order(self, order: FixOrder) -> None:
        self.progress.finished += bool(order.ending)
        finished = self.progress.finished if order.ending else 0
        if order.row:
            values = finished, json.encode(order), order.row
            self.execute("UPDATE orders SET finished = ?, state = ? WHERE id = ?", values)
        else:
            row = self.account, order.order_id, finished, json.encode(order)
            order.row = self.execute("INSERT INTO orders VALUES (NULL, ?, ?, ?, ?)", row).lastrowid or 0
            self.name_order(order)
        if finished and not finished % PRUNE_EVERY:
            oldest = self.account, finished - KEPT_FINISHED_ORDERS
            self.execute("DELETE FROM orders WHERE account = ? AND finished BETWEEN 1 AND ?", oldest)

    def name_order(self, order: FixOrder) -> None:
        self.execute("REPLACE INTO names VALUES (?, ?, ?)", (self.account, order.terms.name, order.row))

    def named_order(self, name: str) -> FixOrder | None:
        """The latest order that has had this ClOrdID."""
        return next(self.select_orders("id = (SELECT owner FROM names WHERE account = ?1 AND name = ?2)", name), None)

    def order_at(self, row: int) -> FixOrder | None:
        return next(self.select_orders("account = ? AND id = ?", row), None)

    def orders_with_id(self, order_id: int) -> Iterator[FixOrder]:
        """The latest first. There may be several, because the exchange gives out again the IDs that it has lost."""
        return self.select_orders("account = ? AND order_id = ? ORDER BY id DESC", order_id)

    def open_order(self, order_id: int) -> FixOrder | None:
        return next(self.select_orders("account = ? AND finished = 0 AND order_id = ?", order_id), None)

    def next_open_order(self, after_id: int = 0) -> FixOrder | None:
        condition = "account = ? AND finished = 0 AND order_id > ? ORDER BY order_id LIMIT 1"
        return next(self.select_orders(condition, after_id), None)

    def select_orders(self, condition: str, value: object) -> Iterator[FixOrder]:
        rows = self.execute(f"SELECT id, state FROM orders WHERE {condition}", (self.account, value)).fetchall()
        for row, state in rows:
            order = json.decode(state, type=FixOrder)
            order.row = row
            yield order

"""Where in the journal each series of messages stands. It is kept on disk, so memory does not grow with history."""

import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

SCHEMA = """
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    CREATE TABLE IF NOT EXISTS progress (stream INTEGER PRIMARY KEY, session TEXT, position INTEGER);
    CREATE TABLE IF NOT EXISTS marks (
        stream INTEGER, symbol INTEGER, series INTEGER, seq INTEGER, position INTEGER,
        PRIMARY KEY (stream, symbol, series, seq)
    ) WITHOUT ROWID;
"""
OF_SERIES = "FROM marks WHERE stream = ? AND symbol = ? AND series = ?"


class Series(NamedTuple):
    """Messages that are numbered together: a symbol's trades, book changes or statuses, or a group's channel."""

    group: int
    symbol: int
    topic: int


class Index:
    """Only a cache: whatever is missing from it is made again from the journal. With no path it is kept in memory."""

    def __init__(self, path: Path | None, session: str) -> None:
        self.database = sqlite3.connect(path or ":memory:")
        self.database.executescript(SCHEMA)
        self.session = session

    def resume(self, group: int, released: int) -> int:
        """How far the group's events are marked. Marks of another session, or past the journal's end, are void."""
        query = "SELECT position FROM progress WHERE stream = ? AND session = ? AND position <= ?"
        if row := self.database.execute(query, (group, self.session, released)).fetchone():
            return int(row[0])
        with self.database:
            self.database.execute("DELETE FROM marks WHERE stream = ?", (group,))
            self.database.execute("DELETE FROM progress WHERE stream = ?", (group,))
        return 0

    def add(self, group: int, marks: Iterable[tuple[int, int, int, int]], position: int) -> None:
        with self.database:
            self.database.executemany("REPLACE INTO marks VALUES (?, ?, ?, ?, ?)", [(group, *mark) for mark in marks])
            self.database.execute("REPLACE INTO progress VALUES (?, ?, ?)", (group, self.session, position))

    def forget(self, group: int, before: int) -> None:
        with self.database:
            self.database.execute("DELETE FROM marks WHERE stream = ? AND position < ?", (group, before))

    def position_before(self, series: Series, seq: int) -> int:
        """Of the last mark up to this message, or 0."""
        query = f"SELECT position {OF_SERIES} AND seq <= ? ORDER BY seq DESC LIMIT 1"
        row = self.database.execute(query, (*series, seq)).fetchone()
        return int(row[0]) if row else 0

    def seq_from(self, series: Series, position: int) -> int:
        """Of the first mark from this position on, or 0."""
        query = f"SELECT seq {OF_SERIES} AND position >= ? ORDER BY seq LIMIT 1"
        row = self.database.execute(query, (*series, position)).fetchone()
        return int(row[0]) if row else 0

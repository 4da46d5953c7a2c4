"""The compiled parts of this package, which are built as this one module. Plain Python imports them from here."""

from __future__ import annotations

import cython

if not cython.compiled:
    from tradex_core.recordings.book import BadMessage
    from tradex_core.recordings.cells import BadCell, CellReader
    from tradex_core.recordings.lobster_rows import LobsterConverter
    from tradex_core.recordings.mbo import MboReader
    from tradex_core.recordings.player import Player
    from tradex_core.recordings.recorder import Recorder
    from tradex_core.recordings.tracker import Tracker
    from tradex_core.recordings.writer import EventWriter

__all__ = [
    "BadCell",
    "BadMessage",
    "CellReader",
    "EventWriter",
    "LobsterConverter",
    "MboReader",
    "Player",
    "Recorder",
    "Tracker",
]

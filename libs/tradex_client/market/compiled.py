# cython: boundscheck=True, wraparound=True
"""The compiled parts of this package, which are built as this one module. Plain Python imports them from here."""

from __future__ import annotations

import cython

if not cython.compiled:
    from tradex_client.market.arrivals import Arrivals, UpdateIterator
    from tradex_client.market.binary import Decoder
    from tradex_client.market.books import SymbolCopy
    from tradex_client.market.json_reader import read_messages
    from tradex_client.market.mold_receiver import MoldReceiver
    from tradex_client.market.streams import Streams, TopicStream

__all__ = [
    "Arrivals",
    "Decoder",
    "MoldReceiver",
    "Streams",
    "SymbolCopy",
    "TopicStream",
    "UpdateIterator",
    "read_messages",
]

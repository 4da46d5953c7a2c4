"""An engine's state as named byte strings, for snapshots.

Orders are stored whole and in priority order, not as the pool's memory, so the pool is free to change.
"""

from __future__ import annotations

import struct

import cython
from cython.cimports.tradex_core.engine.layout import QUEUES, Book, Entry, Trait
from cython.cimports.tradex_core.records import MAX_LOTS, MAX_SLICES, MAX_TICKS, Side

from tradex_core.errors import TradexError
from tradex_core.parts import part_of

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.checks import is_sound_listing

COUNTERS = struct.Struct("<qq")


def save_books(books: Books) -> dict[str, bytes]:
    ladders = range(books.symbols * QUEUES)
    return {
        "counters": COUNTERS.pack(books.public_seq, books.limit),
        "books": books.book_slab.mapping[: books.symbols * cython.sizeof(Book)],
        "orders": b"".join([books.orders.entries(ladder) for ladder in ladders]),
    }


def restore_books(books: Books, state: dict[str, bytes]) -> None:
    """Load into books that are still empty."""
    symbols = len(part_of(state, "books")) // cython.sizeof(Book)
    count = len(part_of(state, "orders")) // cython.sizeof(Entry)
    if symbols > books.max_symbols or count > books.orders.capacity:
        raise TradexError(f"the snapshot holds {symbols:,} symbols and {count:,} orders, more than the settings allow")
    books.symbols = symbols
    books.public_seq, limit = read_counters(state)
    books.limit = min(limit, books.orders.capacity)
    books.book_slab.mapping[: symbols * cython.sizeof(Book)] = state["books"][: symbols * cython.sizeof(Book)]
    for index in range(symbols):
        if books.books[index].status_seq and not is_sound_listing(cython.address(books.books[index].rules)):
            raise TradexError(f"book {index} of the snapshot is not valid")
    records = state["orders"]
    entries = cython.cast("Entry*", cython.cast("char*", records))
    for index in range(count):
        if not is_sound(cython.address(entries[index]), books.symbols):
            raise TradexError(f"order {index + 1} of the snapshot is not valid")
        books.orders.add(cython.address(entries[index]))


def read_counters(state: dict[str, bytes]) -> tuple[int, int]:
    """The group's last public sequence number, and its limit on orders."""
    counters = part_of(state, "counters")
    public_seq, limit = COUNTERS.unpack(counters) if len(counters) == COUNTERS.size else (-1, 0)
    if not 0 <= public_seq < 2**62:
        raise TradexError("the counters of the snapshot are not valid")
    return public_seq, limit


def is_sound(entry: Entry, symbols: int) -> bool:
    return (
        0 <= entry.symbol < symbols
        and Side.BUY <= entry.side <= Side.SELL
        and 0 <= entry.price <= MAX_TICKS
        and 0 <= entry.stop_price <= MAX_TICKS
        and 0 < entry.remaining <= MAX_LOTS
        and 0 <= entry.filled <= MAX_LOTS
        and (0 if entry.traits & Trait.STOP else 1) <= entry.shown <= entry.remaining
        and (entry.stop_price > 0) == (entry.traits & Trait.STOP != 0)
        and (entry.display > 0) == (entry.traits & Trait.ICEBERG != 0)
        and not 0 < entry.display <= (entry.remaining - 1) // MAX_SLICES
    )

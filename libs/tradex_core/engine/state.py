"""An engine's state as named byte strings, for snapshots.

Orders are stored whole and in priority order, not as the pool's memory, so the pool is free to change.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.engine.layout import QUEUES, UNSEEN, Book, Counters, Entry, Exposure, Limits, Trait
from cython.cimports.tradex_core.records import (
    MAX_ACCOUNTS,
    MAX_LOTS,
    MAX_SLICES,
    MAX_TICKS,
    WHOLE,
    Phase,
    TimeInForce,
    is_for_auction,
    is_side,
)

from tradex_core.engine import layout
from tradex_core.errors import TradexError
from tradex_core.tables import load_record, load_table, save_table
from tradex_core.versions import check_rules_version

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.checks import is_sound_listing
    from tradex_core.engine.risk import Risk


def save_books(books: Books) -> dict[str, bytes]:
    counters = layout.Counters(public_seq=books.public_seq, limit=books.limit, rules_version=books.rules_version)
    orders = b"".join([books.orders.entries(ladder) for ladder in range(books.symbols * QUEUES)])
    return (
        save_table("counters", bytes(counters), cython.sizeof(Counters))
        | save_table("books", books.book_slab.mapping[: books.symbols * cython.sizeof(Book)], cython.sizeof(Book))
        | save_table("orders", orders, cython.sizeof(Entry))
        | save_risk(books.risk)
    )


def save_risk(risk: Risk) -> dict[str, bytes]:
    limits = risk.limit_slab.mapping[: (risk.last_limited + 1) * cython.sizeof(Limits)]
    positions = []
    for slot in range(1, risk.exposure_count + 1):
        exposure = risk.exposures[slot]
        exposure.open[0] = exposure.open[1] = 0
        if exposure.net:
            positions.append(cython.cast("char*", cython.address(exposure))[: cython.sizeof(Exposure)])
    positions.sort()  # their slots depend on where a restart began
    return save_table("limits", limits[cython.sizeof(Limits) :], cython.sizeof(Limits)) | save_table(
        "positions", b"".join(positions), cython.sizeof(Exposure)
    )


def restore_risk(risk: Risk, state: dict[str, bytes]) -> None:
    limits = load_table(state, "limits", cython.sizeof(Limits))
    if len(limits) > MAX_ACCOUNTS * cython.sizeof(Limits):
        raise TradexError("the limits of the snapshot are not valid")
    risk.last_limited = len(limits) // cython.sizeof(Limits)
    memcpy(cython.address(risk.limits[1]), cython.cast("char*", limits), len(limits))
    records = load_table(state, "positions", cython.sizeof(Exposure))
    positions = cython.cast("Exposure*", cython.cast("char*", records))
    for index in range(len(records) // cython.sizeof(Exposure)):
        risk.set_position(positions[index].account, positions[index].symbol, positions[index].net)


def restore_books(books: Books, state: dict[str, bytes]) -> None:
    """Load into books that are still empty."""
    book_records = load_table(state, "books", cython.sizeof(Book))
    records = load_table(state, "orders", cython.sizeof(Entry))
    symbols = len(book_records) // cython.sizeof(Book)
    count = len(records) // cython.sizeof(Entry)
    if symbols > books.max_symbols or count > books.orders.capacity:
        raise TradexError(f"the snapshot holds {symbols:,} symbols and {count:,} orders, more than the settings allow")
    counters = read_counters(state)
    books.symbols = symbols
    books.public_seq = counters.public_seq
    books.rules_version = counters.rules_version
    books.limit = min(counters.limit, books.orders.capacity)
    books.book_slab.mapping[: len(book_records)] = book_records
    for index in range(symbols):
        if books.books[index].status_seq and not is_sound_listing(cython.address(books.books[index].rules)):
            raise TradexError(f"book {index} of the snapshot is not valid")
        if (
            books.is_listed(index)
            and books.books[index].rules.phase == Phase.AUCTION
            and books.books[index].rules.auction_ends_ns
        ):
            books.interruptions.add(index + 1, books.books[index].rules.auction_ends_ns, index)
    entries = cython.cast("Entry*", cython.cast("char*", records))
    for index in range(count):
        entry = cython.address(entries[index])
        if not is_sound(entry, books.symbols) or not books.orders.has_room_for(entry):
            raise TradexError(f"order {index + 1} of the snapshot is not valid")
        books.select(entry.symbol)
        books.expose(books.orders.add(entry), entry.remaining)
    restore_risk(books.risk, state)
    for index in range(symbols):
        books.reset_curves(index)


def read_counters(state: dict[str, bytes]) -> layout.Counters:
    counters = layout.Counters.from_buffer_copy(load_record(state, "counters", cython.sizeof(Counters)))
    if not 0 <= counters.public_seq < 2**62:
        raise TradexError("the counters of the snapshot are not valid")
    check_rules_version(counters.rules_version)
    return counters


def is_sound(entry: Entry, symbols: int) -> bool:
    return (
        0 <= entry.symbol < symbols
        and is_side(entry.side)
        and 0 <= entry.price <= MAX_TICKS
        and 0 <= entry.stop_price <= MAX_TICKS
        and 0 < entry.remaining <= MAX_LOTS
        and 0 <= entry.filled <= MAX_LOTS
        and (entry.shown == 0 if entry.traits & UNSEEN else 0 < entry.shown <= entry.remaining)
        and (entry.stop_price > 0) == (entry.traits & Trait.STOP != 0)
        and (entry.display > 0) == (entry.traits & Trait.ICEBERG != 0)
        and not 0 < entry.display <= (entry.remaining - 1) // MAX_SLICES
        and has_sound_options(entry)
    )


def has_sound_options(entry: Entry) -> bool:
    is_trailing = entry.traits & Trait.TRAILING != 0
    return (
        (entry.traits & Trait.FOR_AUCTION != 0) == is_for_auction(entry.time_in_force)
        and entry.traits & UNSEEN != UNSEEN
        and (entry.traits & Trait.EXPIRES != 0) == (entry.time_in_force == TimeInForce.GTD) == (entry.expire_time > 0)
        and is_trailing == (entry.trail > 0)
        and (entry.stop_price > 0 or not is_trailing)
        and 0 <= entry.trail <= (WHOLE - 1 if entry.traits & Trait.PERCENT else MAX_TICKS)
    )

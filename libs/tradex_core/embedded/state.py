"""A venue's state as plain values, for a copy or a pickle of an exchange."""

from __future__ import annotations

from graphlib import TopologicalSorter
from typing import Any

import cython
from cython.cimports.tradex_core.engine.layout import QUEUES, UNSEEN, Entry

from tradex_core.desk.desk import restore_store, save_store
from tradex_core.desk.venue import Venue
from tradex_core.engine.state import restore_books, save_books

if not cython.compiled:
    from tradex_core.engine.books import Books


def save_venue(venue: Venue) -> dict[str, Any]:
    books = save_books(venue.engine.books)
    if older := find_repeated_ids(venue.engine.books):
        books["orders"] = sort_by_age(books["orders"], older)
    return {"store": save_store(venue.store), "books": books, "command_seq": venue.reporter.command_seq}


def restore_venue(venue: Venue, state: dict[str, Any]) -> None:
    """Load into a venue that is still empty."""
    restore_store(venue.store, state["store"])
    restore_books(venue.engine.books, state["books"])
    venue.reporter.command_seq = state["command_seq"]


def find_repeated_ids(books: Books) -> dict[int, int]:
    """Each order that shares its ID with an older one, and that one, by their places in `save_books`."""
    slots = []
    older_slots = {}
    for ladder in range(books.symbols * QUEUES):
        slot = books.orders.first(ladder)
        while slot:
            slots.append(slot)
            if older := next_of_same_id(books, slot):
                older_slots[slot] = older
            slot = books.orders.following(slot)
    places = dict(zip(slots, range(len(slots)), strict=True)) if older_slots else {}
    return {places[each]: places[other] for each, other in older_slots.items()}


def next_of_same_id(books: Books, slot: int) -> int:
    """The order that this one's ID will name once it is gone, or 0."""
    pool = books.orders.pool
    other: int = pool[slot].same_bucket
    while other:
        is_same_id = pool[other].id == pool[slot].id and pool[other].account == pool[slot].account
        if is_same_id and books.orders.symbol_of(other) == books.orders.symbol_of(slot):
            break
        other = pool[other].same_bucket
    return other


def sort_by_age(records: bytes, older: dict[int, int]) -> bytes:
    """Replayed orders may share an ID, which names the one added last. So each must be restored after the older one,
    as well as after the one ahead of it in its queue."""
    size = cython.sizeof(Entry)
    entries = cython.cast("Entry*", cython.cast("char*", records))
    sorter = TopologicalSorter({place: [other] for place, other in older.items()})
    for index in range(len(records) // size):
        sorter.add(index)
        if index and share_a_queue(cython.address(entries[index - 1]), cython.address(entries[index])):
            sorter.add(index, index - 1)
    return b"".join([records[at * size : (at + 1) * size] for at in sorter.static_order()])


def share_a_queue(one: Entry, other: Entry) -> bool:
    """Waiting orders are never replayed ones, so they can all count as one queue."""
    if one.traits & UNSEEN or other.traits & UNSEEN:
        return one.traits & UNSEEN != 0 and other.traits & UNSEEN != 0
    return one.symbol == other.symbol and one.side == other.side and one.price == other.price

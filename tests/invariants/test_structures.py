"""The whole-structure checks catch a break that is planted in the memory of a desk and its books."""

import ctypes
from types import SimpleNamespace

import pytest

from tests.support.desks import ALICE, BOB, Settled, buy, cancel, probe, sell
from tradex_core.desk.invariants import check_agreement, check_store
from tradex_core.desk.layout import AccountState, LiveOrder
from tradex_core.engine.invariants import BrokenInvariant, check_books
from tradex_core.engine.layout import BookOrder, Ladder, Level, Page
from tradex_core.instruments import Instrument
from tradex_core.records import Listing


def records(layout, memory):
    return (layout * (len(memory) // ctypes.sizeof(layout))).from_buffer(memory)


@pytest.fixture
def desk():
    """Slots 1 and 2 bid at level 1, slot 3 bids at level 2, slot 4 asks at level 3, 5 is a stop, and 6 is free."""
    settled = Settled([Instrument("XYZ", 1, ltp=100)])
    for name, order in enumerate([buy(ALICE, 5, 99), buy(ALICE, 6, 99), buy(BOB, 7, 98), sell(BOB, 8, 101)]):
        order.client_order_id = b"%d" % name
        settled.send(order)
    for request in (buy(BOB, 1, "market", stop=105), buy(BOB, 1, 90), cancel(BOB, order_id=6)):
        settled.send(request)
    store, books = settled.venue.store, settled.venue.engine.books
    ladders, levels, pages, pool = (slab.mapping for slab in probe().book_slabs(books.orders))
    orders, accounts = (slab.mapping for slab in probe().store_slabs(store))
    return SimpleNamespace(
        store=store,
        books=books,
        ladders=records(Ladder, ladders),
        levels=records(Level, levels),
        pages=records(Page, pages),
        pool=records(BookOrder, pool),
        listings=records(Listing, store.market),
        orders=records(LiveOrder, orders),
        accounts=records(AccountState, accounts),
    )


def plant(desk, table, slot, fields):
    for name, value in fields.items():
        setattr(getattr(desk, table)[slot], name, value)


@pytest.mark.parametrize(
    ("table", "slot", "fields", "invariant"),
    [
        ("levels", 1, {"shown": 12}, "a level holds the sum"),
        ("levels", 1, {"orders": 3}, "a level counts its orders"),
        ("levels", 1, {"tail": 1}, "a level knows its last order"),
        ("levels", 1, {"price": 97}, "a level's key"),
        ("levels", 1, {"parent": 0}, "a level knows its page"),
        ("levels", 3, {"price": 99, "key": 99}, "an open book is not crossed"),
        ("levels", 4, {"price": 100, "key": 100}, "no buy stop waits"),
        ("levels", 5, {"ladder": 0}, "a free level is closed"),
        ("ladders", 0, {"best": 2}, "the best level is the first"),
        ("ladders", 0, {"root": 1 << 30}, "a link is in its pool"),
        ("ladders", 1, {"root": 0, "best": 0}, "the pool counts its orders"),
        ("pages", 1, {"prefix": 1 << 20}, "a key is at its digit"),
        ("pages", 1, {"occupied": 1}, "a page branches"),
        ("pool", 2, {"previous": 0}, "its neighbour"),
        ("pool", 2, {"next": 1}, "an order is queued once"),
        ("pool", 2, {"hidden": 1}, "only an iceberg hides"),
        ("pool", 2, {"side": 2}, "rests on its side"),
        ("pool", 2, {"id": 77}, "the index finds an order"),
        ("pool", 2, {"same_bucket": 6}, "the index holds each order once"),
        ("pool", 6, {"same_bucket": 6}, "slot is free once"),
    ],
)
def test_a_break_in_the_books(desk, table, slot, fields, invariant):
    plant(desk, table, slot, fields)
    with pytest.raises(BrokenInvariant, match=invariant):
        check_books(desk.books)


@pytest.mark.parametrize(
    ("table", "slot", "fields", "invariant"),
    [
        ("accounts", ALICE, {"open_orders": 1}, "an account counts its orders"),
        ("accounts", ALICE, {"newest_order": 1}, "an account knows its newest order"),
        ("accounts", ALICE, {"first_position": 0}, "the store counts its positions"),
        ("orders", 2, {"older": 0}, "its neighbour"),
        ("orders", 2, {"newer": 1}, "an order is listed once"),
        ("orders", 2, {"filled": 6}, "has lots left"),
        ("orders", 2, {"position": 2}, "an order knows its position"),
        ("orders", 2, {"id": 77}, "an order is found by its ID"),
        ("orders", 2, {"client_order_id": b"other"}, "found by its client order ID"),
        ("orders", 2, {"extension": 1}, "an extension has one order"),
        ("orders", 6, {"newer": 6}, "slot is free once"),
        ("listings", 0, {"symbol": b"ABC"}, "a listing is found"),
    ],
)
def test_a_break_in_the_store(desk, table, slot, fields, invariant):
    plant(desk, table, slot, fields)
    with pytest.raises(BrokenInvariant, match=invariant):
        check_store(desk.store)


@pytest.mark.parametrize(
    ("table", "slot", "fields", "invariant"),
    [
        ("orders", 2, {"quantity": 7}, "an order's quantities"),
        ("orders", 5, {"stop_price": 106}, "an order's prices"),
        ("orders", 2, {"accepted": 0}, "each order of a book is in the store"),
        ("pool", 2, {"account": 0}, "each order of the store is in a book"),
        ("listings", 0, {"last_price": 101}, "a book's last price"),
    ],
)
def test_a_store_and_books_that_are_each_sound_but_differ(desk, table, slot, fields, invariant):
    plant(desk, table, slot, fields)
    check_store(desk.store)
    check_books(desk.books)
    with pytest.raises(BrokenInvariant, match=invariant):
        check_agreement(desk.store, [desk.books])

"""Snapshots that cannot be loaded. That sound ones change nothing is checked with the model and the desk's flows."""

import pytest

from tests.support.desks import ALICE, BOB, Settled, buy, sell
from tradex_core.desk.desk import OrderStore, restore_store, save_store
from tradex_core.desk.layout import LiveOrder, Position
from tradex_core.engine.layout import Book, Entry
from tradex_core.engine.state import restore_books, save_books
from tradex_core.errors import TradexError
from tradex_core.instruments import Instrument
from tradex_core.records import Listing


@pytest.fixture
def venue():
    desk = Settled([Instrument("XYZ", 1), Instrument("ABC", 1)])
    desk.send(buy(ALICE, 5, 10))
    desk.send(sell(BOB, 5, 11))
    return desk.venue


def damaged(state, part, layout, name, value):
    data = bytearray(state[part])
    setattr(layout.from_buffer(data), name, value)
    return state | {part: bytes(data)}


@pytest.mark.parametrize(
    "damage",
    [
        ("orders", Entry, "symbol", 2),
        ("orders", Entry, "side", 0),
        ("orders", Entry, "price", -1),
        ("orders", Entry, "stop_price", 4),
        ("orders", Entry, "shown", 0),
        ("orders", Entry, "shown", 6),
        ("orders", Entry, "display", 1),
        ("orders", Entry, "trail", 1),
        ("orders", Entry, "expire_time", 1),
        ("orders", Entry, "time_in_force", 5),
        ("orders", Entry, "traits", 32),
        ("books", Book, "rules", Listing()),
    ],
)
def test_damaged_books_are_refused(venue, damage):
    with pytest.raises(TradexError, match="of the snapshot is not valid"):
        restore_books(Settled().venue.engine.books, damaged(save_books(venue.engine.books), *damage))


@pytest.mark.parametrize(
    "damage",
    [
        ("orders", LiveOrder, "account", 9),
        ("orders", LiveOrder, "filled", 5),
        ("positions", Position, "symbol", -1),
        ("listings", Listing, "tick_digits", 0),
        ("first_listings", Listing, "lot_step", -1),
    ],
)
def test_a_damaged_order_store_is_refused(venue, damage):
    with pytest.raises(TradexError, match="of the snapshot is not valid"):
        restore_store(Settled().venue.store, damaged(save_store(venue.store), *damage))


def test_settings_too_small_for_a_snapshot_are_named(venue):
    with pytest.raises(TradexError, match="2 orders, more than the settings allow"):
        restore_books(Settled(capacity=1).venue.engine.books, save_books(venue.engine.books))
    with pytest.raises(TradexError, match="max_symbols is 1"):
        restore_store(OrderStore(1, 3, 10), save_store(venue.store))
    with pytest.raises(TradexError, match="max_accounts is 2"):
        restore_store(OrderStore(2, 2, 10), save_store(venue.store))

"""A store's state as named byte strings, for snapshots. It is taken with no command in flight."""

from __future__ import annotations

import mmap

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.desk.layout import AccountState, LiveOrder, Position, Totals
from cython.cimports.tradex_core.records import MAX_LOTS, Extension, Listing, ListingExtension

from tradex_core.desk.store import OrderStore
from tradex_core.errors import TradexError
from tradex_core.tables import load_record, load_table, save_table
from tradex_core.versions import check_rules_version


def save_store(store: OrderStore, listings: dict[str, bytes] | None = None) -> dict[str, bytes]:
    """`listings` is for a caller whose market state is shared, and has been copied at the right moment."""
    orders = bytearray(store.order_count * cython.sizeof(LiveOrder))
    extensions = bytearray()
    target = cython.cast("char*", orders)
    for account in range(1, store.totals.accounts + 1):
        slot = store.accounts[account].oldest_order
        while slot:
            order = cython.address(store.orders[slot])
            memcpy(target, order, cython.sizeof(LiveOrder))
            target += cython.sizeof(LiveOrder)
            if order.extension:
                fields = cython.address(store.extensions.pool[order.extension])
                extensions += cython.cast("char*", fields)[: cython.sizeof(Extension)]
            slot = order.newer
    return (
        save_table("totals", bytes(store.read_totals()), cython.sizeof(Totals))
        | (listings or save_listings(store))
        | save_slab("accounts", store.account_slab.mapping, store.totals.accounts, cython.sizeof(AccountState))
        | save_slab("positions", store.position_slab.mapping, store.position_count, cython.sizeof(Position))
        | save_table("orders", bytes(orders), cython.sizeof(LiveOrder))
        | save_table("extensions", bytes(extensions), cython.sizeof(Extension))
    )


def save_listings(store: OrderStore) -> dict[str, bytes]:
    count = store.totals.symbols
    listings = cython.cast("char*", store.listings)[: count * cython.sizeof(Listing)]
    extensions = cython.cast("char*", store.listing_extensions)[: count * cython.sizeof(ListingExtension)]
    first = cython.cast("char*", store.first_listings)[: count * cython.sizeof(Listing)]
    return (
        save_table("listings", listings, cython.sizeof(Listing))
        | save_table("first_listings", first, cython.sizeof(Listing))
        | save_table("listing_extensions", extensions, cython.sizeof(ListingExtension))
    )


def save_slab(name: str, mapping: mmap.mmap, count: int, size: int) -> dict[str, bytes]:
    return save_table(name, mapping[size : (count + 1) * size], size)


def restore_store(store: OrderStore, state: dict[str, bytes]) -> None:
    """Load into a store that is still empty. Links and exposures are worked out again, not trusted."""
    records = load_record(state, "totals", cython.sizeof(Totals))
    memcpy(cython.address(store.totals), cython.cast("char*", records), cython.sizeof(Totals))
    check_rules_version(store.totals.rules_version)
    first = "first_listings" if "first_listings" in state else "listings"  # in version 1 no terms ever changed
    restore_listings(
        store, load_table(state, "listings", cython.sizeof(Listing)), load_table(state, first, cython.sizeof(Listing))
    )
    restore_listing_extensions(store, load_table(state, "listing_extensions", cython.sizeof(ListingExtension)))
    restore_accounts(store, load_table(state, "accounts", cython.sizeof(AccountState)))
    restore_positions(store, load_table(state, "positions", cython.sizeof(Position)))
    extensions = load_table(state, "extensions", cython.sizeof(Extension))
    restore_orders(store, load_table(state, "orders", cython.sizeof(LiveOrder)), extensions)


def restore_listings(store: OrderStore, records: bytes, first_records: bytes) -> None:
    if len(first_records) != len(records):
        raise TradexError("the snapshot does not have the first terms of each listing")
    count = len(records) // cython.sizeof(Listing)
    if count > store.max_symbols:
        raise TradexError(f"the exchange lists {count:,} symbols, but max_symbols is {store.max_symbols:,}")
    store.totals.symbols = 0
    listings = cython.cast("Listing*", cython.cast("char*", records))
    first = cython.cast("Listing*", cython.cast("char*", first_records))
    for symbol in range(count):
        if not store.can_list(cython.address(listings[symbol])) or not store.can_list(cython.address(first[symbol])):
            raise TradexError(f"listing {symbol} of the snapshot is not valid")
        store.add_listing(symbol, cython.address(listings[symbol]), cython.address(first[symbol]))


def restore_listing_extensions(store: OrderStore, records: bytes) -> None:
    if len(records) != store.totals.symbols * cython.sizeof(ListingExtension):
        raise TradexError("the snapshot does not have an extension for each listing")
    memcpy(store.listing_extensions, cython.cast("char*", records), len(records))


def restore_accounts(store: OrderStore, records: bytes) -> None:
    count = len(records) // cython.sizeof(AccountState)
    if count > store.max_accounts:
        raise TradexError(f"the exchange has {count:,} accounts, but max_accounts is {store.max_accounts:,}")
    store.totals.accounts = count
    memcpy(cython.address(store.accounts[1]), cython.cast("char*", records), count * cython.sizeof(AccountState))
    for account in range(1, count + 1):
        owner = cython.address(store.accounts[account])
        owner.open_orders = owner.oldest_order = owner.newest_order = owner.first_position = 0


def restore_positions(store: OrderStore, records: bytes) -> None:
    positions = cython.cast("Position*", cython.cast("char*", records))
    for index in range(len(records) // cython.sizeof(Position)):
        if not has_room(store, positions[index].account, positions[index].symbol, False):
            raise TradexError(f"position {index + 1} of the snapshot is not valid")
        slot = store.open_position(positions[index].account, positions[index].symbol)
        store.positions[slot].net = positions[index].net


def restore_orders(store: OrderStore, records: bytes, extension_records: bytes) -> None:
    orders = cython.cast("LiveOrder*", cython.cast("char*", records))
    extensions = cython.cast("Extension*", cython.cast("char*", extension_records))
    extended = 0
    for index in range(len(records) // cython.sizeof(LiveOrder)):
        order = cython.address(orders[index])
        extended += order.extension != 0
        if (
            not has_room(store, order.account, order.symbol, order.extension != 0)
            or not 0 <= order.filled < order.quantity <= MAX_LOTS
            or extended * cython.sizeof(Extension) > len(extension_records)
        ):
            raise TradexError(f"order {index + 1} of the snapshot is not valid")
        slot = store.take_slot()
        memcpy(cython.address(store.orders[slot]), order, cython.sizeof(LiveOrder))
        if order.extension:
            store.orders[slot].extension = store.extensions.add(cython.address(extensions[extended - 1]))
        store.file_order(slot)


def has_room(store: OrderStore, account: int, symbol: int, is_extended: bool) -> bool:
    if not (1 <= account <= store.totals.accounts and 0 <= symbol < store.totals.symbols):
        return False
    return not store.check_room(account, symbol, is_extended)

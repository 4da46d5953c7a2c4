"""A store's state as named byte strings, for snapshots. It is taken with no command in flight."""

from __future__ import annotations

import mmap

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.desk.layout import AccountState, Balance, Hold, LiveOrder, Position, Totals
from cython.cimports.tradex_core.records import (
    MAX_LOTS,
    MAX_POSITIONS,
    OUTSIDE,
    Extension,
    Listing,
    ListingExtension,
    Transfer,
)

from tradex_core.errors import TradexError
from tradex_core.tables import load_record, load_table, save_table
from tradex_core.versions import check_rules_version

if not cython.compiled:
    from tradex_core.desk.store import OrderStore
    from tradex_core.engine.checks import is_asset, is_sound_extension, is_sound_rates


def save_store(store: OrderStore, listings: dict[str, bytes] | None = None) -> dict[str, bytes]:
    """`listings` is for a caller whose market state is shared, and has been copied at the right moment."""
    orders = bytearray(store.order_count * cython.sizeof(LiveOrder))
    extensions = bytearray()
    holds = bytearray(store.ledger.holds.count * cython.sizeof(Hold))
    next_hold = cython.cast("Hold*", cython.cast("char*", holds))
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
            if order.hold:
                memcpy(next_hold, cython.address(store.ledger.holds.pool[order.hold]), cython.sizeof(Hold))
                next_hold += 1
            slot = order.newer
    return (
        save_table("totals", bytes(store.read_totals()), cython.sizeof(Totals))
        | (listings or save_listings(store))
        | save_slab("accounts", store.account_slab.mapping, store.totals.accounts, cython.sizeof(AccountState))
        | save_slab("positions", store.position_slab.mapping, store.position_count, cython.sizeof(Position))
        | save_table("orders", bytes(orders), cython.sizeof(LiveOrder))
        | save_table("extensions", bytes(extensions), cython.sizeof(Extension))
        | save_table("holds", bytes(holds), cython.sizeof(Hold))
        | save_table("balances", store.ledger.balances.records(), cython.sizeof(Balance))
        | save_table("transfers", store.ledger.balances.remembered(), cython.sizeof(Transfer))
    )


def save_listings(store: OrderStore) -> dict[str, bytes]:
    count = store.totals.symbols
    listings = cython.cast("char*", store.listings)[: count * cython.sizeof(Listing)]
    extensions = cython.cast("char*", store.listing_extensions)[: count * cython.sizeof(ListingExtension)]
    first = cython.cast("char*", store.first_listings)[: count * cython.sizeof(Listing)]
    first_extensions = cython.cast("char*", store.first_extensions)[: count * cython.sizeof(ListingExtension)]
    return (
        save_table("listings", listings, cython.sizeof(Listing))
        | save_table("first_listings", first, cython.sizeof(Listing))
        | save_table("listing_extensions", extensions, cython.sizeof(ListingExtension))
        | save_table("first_extensions", first_extensions, cython.sizeof(ListingExtension))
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
        store,
        load_table(state, "listings", cython.sizeof(Listing)),
        load_table(state, first, cython.sizeof(Listing)),
        load_table(state, "listing_extensions", cython.sizeof(ListingExtension)),
        load_table(state, "first_extensions", cython.sizeof(ListingExtension)),
    )
    restore_accounts(store, load_table(state, "accounts", cython.sizeof(AccountState)))
    restore_balances(store, load_table(state, "balances", cython.sizeof(Balance)))
    restore_transfers(store, load_table(state, "transfers", cython.sizeof(Transfer)))
    restore_positions(store, load_table(state, "positions", cython.sizeof(Position)))
    holds = load_table(state, "holds", cython.sizeof(Hold))
    extensions = load_table(state, "extensions", cython.sizeof(Extension))
    restore_orders(store, load_table(state, "orders", cython.sizeof(LiveOrder)), extensions, holds)


def restore_listings(store: OrderStore, records: bytes, first_records: bytes, terms: bytes, first_terms: bytes) -> None:
    if len(first_records) != len(records):
        raise TradexError("the snapshot does not have the first terms of each listing")
    count = len(records) // cython.sizeof(Listing)
    if count > store.max_symbols:
        raise TradexError(f"the exchange lists {count:,} symbols, but max_symbols is {store.max_symbols:,}")
    if not len(terms) == len(first_terms) == count * cython.sizeof(ListingExtension):
        raise TradexError("the snapshot does not have an extension for each listing")
    store.totals.symbols = 0
    extensions = cython.cast("ListingExtension*", cython.cast("char*", terms))
    first_extensions = cython.cast("ListingExtension*", cython.cast("char*", first_terms))
    listings = cython.cast("Listing*", cython.cast("char*", records))
    first = cython.cast("Listing*", cython.cast("char*", first_records))
    for symbol in range(count):
        if not (
            store.can_list(cython.address(listings[symbol]))
            and store.can_list(cython.address(first[symbol]))
            and is_sound_extension(cython.address(extensions[symbol]))
        ):
            raise TradexError(f"listing {symbol} of the snapshot is not valid")
        store.listing_extensions[symbol] = extensions[symbol]
        store.first_extensions[symbol] = first_extensions[symbol]
        store.add_listing(symbol, cython.address(listings[symbol]), cython.address(first[symbol]))


def restore_accounts(store: OrderStore, records: bytes) -> None:
    count = len(records) // cython.sizeof(AccountState)
    if count > store.max_accounts:
        raise TradexError(f"the exchange has {count:,} accounts, but max_accounts is {store.max_accounts:,}")
    store.totals.accounts = count
    memcpy(cython.address(store.accounts[1]), cython.cast("char*", records), count * cython.sizeof(AccountState))
    for account in range(1, count + 1):
        owner = cython.address(store.accounts[account])
        owner.open_orders = owner.oldest_order = owner.newest_order = owner.first_position = 0
        owner.fee_rates = owner.terms.fee_rates
        if not is_sound_rates(cython.address(owner.fee_rates)):
            raise TradexError(f"account {account} of the snapshot is not valid")


def restore_balances(store: OrderStore, records: bytes) -> None:
    """What each has held is added up again from the holds."""
    saved = cython.cast("Balance*", cython.cast("char*", records))
    balances = store.ledger.balances
    for index in range(len(records) // cython.sizeof(Balance)):
        is_named = OUTSIDE <= saved[index].account <= store.totals.accounts and is_asset(saved[index].asset)
        if (
            not is_named
            or index == balances.capacity
            or balances.open(saved[index].account, saved[index].asset) <= index
        ):
            raise TradexError(f"balance {index + 1} of the snapshot is not valid, or is more than the settings allow")
        balances.pool[index + 1].total = saved[index].total


def restore_transfers(store: OrderStore, records: bytes) -> None:
    transfers = cython.cast("Transfer*", cython.cast("char*", records))
    for index in range(len(records) // cython.sizeof(Transfer)):
        store.ledger.balances.remember(cython.address(transfers[index]))


def restore_positions(store: OrderStore, records: bytes) -> None:
    positions = cython.cast("Position*", cython.cast("char*", records))
    for index in range(len(records) // cython.sizeof(Position)):
        saved = cython.address(positions[index])
        if not is_known(store, saved.account, saved.symbol) or index == MAX_POSITIONS:
            raise TradexError(f"position {index + 1} of the snapshot is not valid")
        position = cython.address(store.positions[store.open_position(saved.account, saved.symbol)])
        if saved.base:
            if not store.ledger.has_balances(position):
                raise TradexError(f"the snapshot lacks the balances of position {index + 1}")
            store.ledger.link(position)
        position.net = saved.net
        position.has_traded = saved.has_traded
        position.cost, position.cash, position.fees = saved.cost, saved.cash, saved.fees


def restore_orders(store: OrderStore, records: bytes, extension_records: bytes, hold_records: bytes) -> None:
    orders = cython.cast("LiveOrder*", cython.cast("char*", records))
    extensions = cython.cast("Extension*", cython.cast("char*", extension_records))
    holds = cython.cast("Hold*", cython.cast("char*", hold_records))
    extended = funded = 0
    for index in range(len(records) // cython.sizeof(LiveOrder)):
        order = cython.address(orders[index])
        extended += order.extension != 0
        funded += order.hold != 0
        if (
            not is_known(store, order.account, order.symbol)
            or store.check_room(order.account, order.symbol, order.extension != 0)
            or not 0 <= order.filled < order.quantity <= MAX_LOTS
            or extended * cython.sizeof(Extension) > len(extension_records)
            or (order.hold != 0) != store.accounts[order.account].terms.funded
            or funded * cython.sizeof(Hold) > len(hold_records)
            or (order.hold and not 0 < holds[funded - 1].balance <= store.ledger.balances.count)
        ):
            raise TradexError(f"order {index + 1} of the snapshot is not valid")
        slot = store.take_slot()
        memcpy(cython.address(store.orders[slot]), order, cython.sizeof(LiveOrder))
        if order.extension:
            store.orders[slot].extension = store.extensions.add(cython.address(extensions[extended - 1]))
        store.file_order(slot)
        if order.hold:
            order, saved = cython.address(store.orders[slot]), cython.address(holds[funded - 1])
            store.ledger.holds.open(order, saved.balance, saved.price).each = saved.each
            store.ledger.holds.fit(order)


def is_known(store: OrderStore, account: int, symbol: int) -> bool:
    return 1 <= account <= store.totals.accounts and 0 <= symbol < store.totals.symbols

"""A ledger's state as named byte strings, for snapshots. It is taken with no command in flight."""

from __future__ import annotations

import mmap

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.desk.layout import Holder, LiveOrder, Position, Totals
from cython.cimports.tradex_core.records import MAX_LOTS, Extension, Listing, ListingExtension

from tradex_core.desk.ledger import Ledger
from tradex_core.errors import TradexError
from tradex_core.tables import load_record, load_table, save_table
from tradex_core.versions import check_rules_version


def save_ledger(ledger: Ledger, listings: dict[str, bytes] | None = None) -> dict[str, bytes]:
    """`listings` is for a caller whose market state is shared, and has been copied at the right moment."""
    orders, extensions = bytearray(ledger.order_count * cython.sizeof(LiveOrder)), bytearray()
    target = cython.cast("char*", orders)
    for account in range(1, ledger.totals.accounts + 1):
        slot = ledger.holders[account].oldest_order
        while slot:
            order = cython.address(ledger.orders[slot])
            memcpy(target, order, cython.sizeof(LiveOrder))
            target += cython.sizeof(LiveOrder)
            if order.extension:
                fields = cython.address(ledger.extensions.pool[order.extension])
                extensions += cython.cast("char*", fields)[: cython.sizeof(Extension)]
            slot = order.newer
    return (
        save_table("totals", bytes(ledger.read_totals()), cython.sizeof(Totals))
        | (listings or save_listings(ledger))
        | save_slab("accounts", ledger.holder_slab.mapping, ledger.totals.accounts, cython.sizeof(Holder))
        | save_slab("positions", ledger.position_slab.mapping, ledger.position_count, cython.sizeof(Position))
        | save_table("orders", bytes(orders), cython.sizeof(LiveOrder))
        | save_table("extensions", bytes(extensions), cython.sizeof(Extension))
    )


def save_listings(ledger: Ledger) -> dict[str, bytes]:
    count = ledger.totals.symbols
    listings = cython.cast("char*", ledger.listings)[: count * cython.sizeof(Listing)]
    extensions = cython.cast("char*", ledger.listing_extensions)[: count * cython.sizeof(ListingExtension)]
    return save_table("listings", listings, cython.sizeof(Listing)) | save_table(
        "listing_extensions", extensions, cython.sizeof(ListingExtension)
    )


def save_slab(name: str, mapping: mmap.mmap, count: int, size: int) -> dict[str, bytes]:
    return save_table(name, mapping[size : (count + 1) * size], size)


def restore_ledger(ledger: Ledger, state: dict[str, bytes]) -> None:
    """Load into a ledger that is still empty. Links and exposures are worked out again, not trusted."""
    records = load_record(state, "totals", cython.sizeof(Totals))
    memcpy(cython.address(ledger.totals), cython.cast("char*", records), cython.sizeof(Totals))
    check_rules_version(ledger.totals.rules_version)
    restore_listings(ledger, load_table(state, "listings", cython.sizeof(Listing)))
    restore_listing_extensions(ledger, load_table(state, "listing_extensions", cython.sizeof(ListingExtension)))
    restore_accounts(ledger, load_table(state, "accounts", cython.sizeof(Holder)))
    restore_positions(ledger, load_table(state, "positions", cython.sizeof(Position)))
    extensions = load_table(state, "extensions", cython.sizeof(Extension))
    restore_orders(ledger, load_table(state, "orders", cython.sizeof(LiveOrder)), extensions)


def restore_listings(ledger: Ledger, records: bytes) -> None:
    count = len(records) // cython.sizeof(Listing)
    if count > ledger.max_symbols:
        raise TradexError(f"the exchange lists {count:,} symbols, but max_symbols is {ledger.max_symbols:,}")
    ledger.totals.symbols = 0
    listings = cython.cast("Listing*", cython.cast("char*", records))
    for symbol in range(count):
        if not ledger.can_list(cython.address(listings[symbol])):
            raise TradexError(f"listing {symbol} of the snapshot is not valid")
        ledger.add_listing(symbol, cython.address(listings[symbol]))


def restore_listing_extensions(ledger: Ledger, records: bytes) -> None:
    if len(records) != ledger.totals.symbols * cython.sizeof(ListingExtension):
        raise TradexError("the snapshot does not have an extension for each listing")
    memcpy(ledger.listing_extensions, cython.cast("char*", records), len(records))


def restore_accounts(ledger: Ledger, records: bytes) -> None:
    count = len(records) // cython.sizeof(Holder)
    if count > ledger.max_accounts:
        raise TradexError(f"the exchange has {count:,} accounts, but max_accounts is {ledger.max_accounts:,}")
    ledger.totals.accounts = count
    memcpy(cython.address(ledger.holders[1]), cython.cast("char*", records), count * cython.sizeof(Holder))
    for account in range(1, count + 1):
        holder = cython.address(ledger.holders[account])
        holder.open_orders = holder.oldest_order = holder.newest_order = holder.first_position = 0


def restore_positions(ledger: Ledger, records: bytes) -> None:
    positions = cython.cast("Position*", cython.cast("char*", records))
    for index in range(len(records) // cython.sizeof(Position)):
        if not has_room(ledger, positions[index].account, positions[index].symbol, False):
            raise TradexError(f"position {index + 1} of the snapshot is not valid")
        slot = ledger.open_position(positions[index].account, positions[index].symbol)
        ledger.positions[slot].net = positions[index].net


def restore_orders(ledger: Ledger, records: bytes, extension_records: bytes) -> None:
    orders = cython.cast("LiveOrder*", cython.cast("char*", records))
    extensions = cython.cast("Extension*", cython.cast("char*", extension_records))
    extended = 0
    for index in range(len(records) // cython.sizeof(LiveOrder)):
        order = cython.address(orders[index])
        extended += order.extension != 0
        if (
            not has_room(ledger, order.account, order.symbol, order.extension != 0)
            or not 0 <= order.filled < order.quantity <= MAX_LOTS
            or extended * cython.sizeof(Extension) > len(extension_records)
        ):
            raise TradexError(f"order {index + 1} of the snapshot is not valid")
        slot = ledger.take_slot()
        memcpy(cython.address(ledger.orders[slot]), order, cython.sizeof(LiveOrder))
        if order.extension:
            ledger.orders[slot].extension = ledger.extensions.add(cython.address(extensions[extended - 1]))
        ledger.file_order(slot)


def has_room(ledger: Ledger, account: int, symbol: int, is_extended: bool) -> bool:
    if not (1 <= account <= ledger.totals.accounts and 0 <= symbol < ledger.totals.symbols):
        return False
    return not ledger.check_room(account, symbol, is_extended)

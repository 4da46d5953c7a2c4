"""A ledger's state as named byte strings, for snapshots. It is taken with no command in flight."""

from __future__ import annotations

import mmap

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.tradex_core.desk.layout import Holder, LiveOrder, Position, Totals
from cython.cimports.tradex_core.records import MAX_LOTS, Listing

from tradex_core.desk.ledger import Ledger
from tradex_core.errors import TradexError
from tradex_core.parts import part_of


def save_ledger(ledger: Ledger) -> dict[str, bytes]:
    orders = bytearray(ledger.order_count * cython.sizeof(LiveOrder))
    target = cython.cast("char*", orders)
    for account in range(1, ledger.totals.accounts + 1):
        slot = ledger.holders[account].oldest_order
        while slot:
            memcpy(target, cython.address(ledger.orders[slot]), cython.sizeof(LiveOrder))
            target += cython.sizeof(LiveOrder)
            slot = ledger.orders[slot].newer
    return {
        "totals": bytes(ledger.read_totals()),
        "listings": cython.cast("char*", ledger.listings)[: ledger.totals.symbols * cython.sizeof(Listing)],
        "accounts": table(ledger.holder_slab.mapping, ledger.totals.accounts, cython.sizeof(Holder)),
        "positions": table(ledger.position_slab.mapping, ledger.position_count, cython.sizeof(Position)),
        "orders": bytes(orders),
    }


def table(mapping: mmap.mmap, count: int, size: int) -> bytes:
    return mapping[size : (count + 1) * size]


def restore_ledger(ledger: Ledger, state: dict[str, bytes]) -> None:
    """Load into a ledger that is still empty. Links and exposures are worked out again, not trusted."""
    records = part_of(state, "totals").ljust(cython.sizeof(Totals), b"\0")
    memcpy(cython.address(ledger.totals), cython.cast("char*", records), cython.sizeof(Totals))
    restore_listings(ledger, part_of(state, "listings"))
    restore_accounts(ledger, part_of(state, "accounts"))
    restore_positions(ledger, part_of(state, "positions"))
    restore_orders(ledger, part_of(state, "orders"))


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
        if not has_room(ledger, positions[index].account, positions[index].symbol):
            raise TradexError(f"position {index + 1} of the snapshot is not valid")
        slot = ledger.open_position(positions[index].account, positions[index].symbol)
        ledger.positions[slot].net = positions[index].net


def restore_orders(ledger: Ledger, records: bytes) -> None:
    orders = cython.cast("LiveOrder*", cython.cast("char*", records))
    for index in range(len(records) // cython.sizeof(LiveOrder)):
        order = cython.address(orders[index])
        if not has_room(ledger, order.account, order.symbol) or not 0 <= order.filled < order.quantity <= MAX_LOTS:
            raise TradexError(f"order {index + 1} of the snapshot is not valid")
        slot = ledger.take_slot()
        memcpy(cython.address(ledger.orders[slot]), order, cython.sizeof(LiveOrder))
        ledger.file_order(slot)


def has_room(ledger: Ledger, account: int, symbol: int) -> bool:
    if not (1 <= account <= ledger.totals.accounts and 0 <= symbol < ledger.totals.symbols):
        return False
    return not ledger.check_room(account, symbol)

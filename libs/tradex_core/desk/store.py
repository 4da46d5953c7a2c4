"""What the desk knows: instruments, accounts, live orders and positions, and in its ledger the money.

An order is live from the moment its command is admitted until its last event is heard, so the store runs ahead of
the books by the commands in flight. With none in flight it is a pure function of the commands.
"""

from __future__ import annotations

from typing import TypeAlias

import cython
from cython import likely, unlikely
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.tradex_core.desk.layout import AccountState, LiveOrder, Position, Totals
from cython.cimports.tradex_core.native import invariant, prefetch
from cython.cimports.tradex_core.records import (
    BOUNDED,
    CLIENT_ORDER_ID_BYTES,
    LONG_SYMBOL_BYTES,
    MAX_GROUPS,
    MAX_POSITIONS,
    SYMBOL_BYTES,
    Bound,
    Command,
    Event,
    Extension,
    ListCommand,
    Listing,
    ListingExtension,
    Option,
    Reason,
    Side,
    StatusEvent,
    TimeInForce,
)

from tradex_core import records
from tradex_core.desk import layout
from tradex_core.engine.heap import SlotHeap
from tradex_core.instruments import extend_listing
from tradex_core.memory import Slab

if not cython.compiled:
    from tradex_core.desk.extensions import Extensions
    from tradex_core.desk.ledger import Ledger
    from tradex_core.engine.checks import has_other_assets, is_sound_listing, lot_factor, price_factor, revise_listing
    from tradex_core.engine.index import Index, hash_number, hash_text
    from tradex_core.memory import address_of

# Buffers for `max_symbols` records each: the present Listings, the first ones, and the ListingExtensions of each.
Market: TypeAlias = tuple[object, object, object, object]
LINKS = 5  # the balances that a position's first order may open


class OrderStore:
    def __init__(self, max_symbols: int, max_accounts: int, capacity: int, market: Market | None = None) -> None:
        """`market` is given if other processes are to read the listings."""
        self.max_symbols = max_symbols
        self.max_accounts = max_accounts
        self.capacity = capacity
        self.market, self.first_market, self.market_extensions, self.first_market_extensions = market or (
            Slab(max_symbols * cython.sizeof(Listing)).mapping,
            Slab(max_symbols * cython.sizeof(Listing)).mapping,
            Slab(max_symbols * cython.sizeof(ListingExtension)).mapping,
            Slab(max_symbols * cython.sizeof(ListingExtension)).mapping,
        )
        self.listing_extensions: cython.Pointer[ListingExtension] = cython.cast(
            "ListingExtension*", address_of(self.market_extensions)
        )
        self.first_extensions: cython.Pointer[ListingExtension] = cython.cast(
            "ListingExtension*", address_of(self.first_market_extensions)
        )
        max_positions = min(max_symbols * max_accounts, MAX_POSITIONS)
        self.account_slab = Slab((max_accounts + 1) * cython.sizeof(AccountState))
        self.order_slab = Slab((capacity + 1) * cython.sizeof(LiveOrder))
        self.position_slab = Slab((max_positions + 1) * cython.sizeof(Position))
        self.listings: cython.Pointer[Listing] = cython.cast("Listing*", address_of(self.market))
        self.first_listings: cython.Pointer[Listing] = cython.cast("Listing*", address_of(self.first_market))
        self.accounts: cython.Pointer[AccountState] = cython.cast("AccountState*", self.account_slab.start)
        self.orders: cython.Pointer[LiveOrder] = cython.cast("LiveOrder*", self.order_slab.start)
        self.positions: cython.Pointer[Position] = cython.cast("Position*", self.position_slab.start)
        self.by_symbol = Index(max_symbols)
        self.by_long_symbol = Index(max_symbols)
        self.by_id = Index(capacity)
        self.by_client_id = Index(capacity)
        self.by_holding = Index(max_positions)
        self.extensions = Extensions(capacity)
        self.ledger = Ledger(max_symbols, max_accounts, max_positions, capacity)
        self.ledger.accounts = self.accounts
        self.ledger.orders = self.orders
        self.ledger.positions = self.positions
        # What the engines wait for, so that a CLOCK command can be written in time.
        self.expiries = SlotHeap(self.extensions.capacity)  # by the slot of an order's extension
        self.interruptions = SlotHeap(max_symbols)  # by a symbol's index plus 1
        self.extension: Extension  # of the command being admitted, if that says it has one
        self.bound: Bound  # likewise
        self.follows_extension = False
        self.groups = MAX_GROUPS  # how many a command or a listing may name
        self.totals: Totals
        self.order_count = self.orders_used = self.free_order = self.position_count = 0

    def extension_for(self, command: ListCommand) -> cython.Address:
        """Its ListingExtension. No later command has been admitted."""
        return cython.cast(
            "ListingExtension*", cython.address(self.extension) if command.extended else self.extensions.pool
        )

    def has_money(self) -> bool:
        return self.totals.rules_version >= 2

    def next_due_ns(self) -> int:
        """When an order next expires or an interruption next ends, or INT64_MAX."""
        return min(self.expiries.least, self.interruptions.least)

    def can_list(self, listing: Listing) -> bool:
        return listing.group < self.groups and is_sound_listing(listing)

    def check_room(self, account: int, symbol: int, is_extended: bool) -> int:
        if self.order_count == self.capacity or (is_extended and self.extensions.is_full()):
            return Reason.BOOK_FULL
        if unlikely(self.accounts[account].terms.funded and self.ledger.holds.is_full()):
            return Reason.BOOK_FULL
        if self.position_count == MAX_POSITIONS and not self.find_position(account, symbol):
            return Reason.POSITIONS_FULL
        if unlikely(self.ledger.balances.count + LINKS > self.ledger.balances.capacity):
            return Reason.NONE if self.positions[self.find_position(account, symbol)].base else Reason.POSITIONS_FULL
        return Reason.NONE

    def add_listing(self, symbol: int, listing: Listing, as_listed: Listing) -> None:
        """Its extensions are in place."""
        self.ledger.set_terms(symbol, listing, cython.address(self.listing_extensions[symbol]))
        memcpy(cython.address(self.listings[symbol]), listing, cython.sizeof(Listing))
        first = cython.declare(Listing)
        memcpy(cython.address(first), as_listed, cython.sizeof(Listing))
        first.last_price = first.lower_limit = first.upper_limit = first.auction_ends_ns = 0  # events tell these
        first.phase = first.is_closing = 0
        memcpy(cython.address(self.first_listings[symbol]), cython.address(first), cython.sizeof(Listing))
        if listing.long_symbol[0]:
            self.by_long_symbol.add(symbol + 1, hash_text(listing.long_symbol, LONG_SYMBOL_BYTES, 0))
        self.await_auction_end(symbol)
        self.by_symbol.add(symbol + 1, hash_text(listing.symbol, SYMBOL_BYTES, 0))
        self.totals.symbols = symbol + 1

    def note_status(self, status: StatusEvent) -> None:
        listing = cython.address(self.listings[status.symbol])
        listing.phase, listing.is_closing = status.phase, status.is_closing
        listing.lower_limit, listing.upper_limit = status.lower_limit, status.upper_limit
        if listing.auction_ends_ns != status.auction_ends_ns:
            listing.auction_ends_ns = status.auction_ends_ns
            self.await_auction_end(status.symbol)

    def await_auction_end(self, symbol: int) -> None:
        if self.listings[symbol].auction_ends_ns:
            self.interruptions.add(symbol + 1, self.listings[symbol].auction_ends_ns, 0)
        else:
            self.interruptions.remove(symbol + 1)

    def change_terms(self, symbol: int, terms: Listing, extension: ListingExtension) -> None:
        """As the engine has. No later command may be in flight, since it would be in the old units."""
        listing = cython.address(self.listings[symbol])
        prices, lots = price_factor(listing, terms), lot_factor(listing, terms)
        is_unlinked = has_other_assets(cython.address(self.listing_extensions[symbol]), extension)
        memcpy(cython.address(self.listing_extensions[symbol]), extension, cython.sizeof(ListingExtension))
        revise_listing(listing, terms)  # last, since other processes go by its revision
        self.ledger.set_terms(symbol, listing, extension)
        if prices <= 1 and lots <= 1 and not is_unlinked:
            return
        for slot in range(1, self.position_count + 1):
            if self.positions[slot].symbol == symbol:
                self.positions[slot].net *= lots
                if is_unlinked:  # the engine has cancelled its orders
                    self.positions[slot].base = 0
                self.rescale_orders(self.positions[slot].account, symbol, prices, lots)

    def rescale_orders(self, account: int, symbol: int, prices: int, lots: int) -> None:
        slot = self.accounts[account].oldest_order
        while slot:
            order = cython.address(self.orders[slot])
            if order.symbol == symbol:
                order.price *= prices
                # A trailing stop's price is the one last reported, which may be higher than the engine's.
                order.stop_price = min(order.stop_price, self.listings[symbol].max_ticks // prices) * prices
                order.quantity *= lots
                order.filled *= lots
                order.display_quantity *= lots
                self.ledger.rescale(slot, prices, lots)
            slot = order.newer

    def find_long_symbol(self, name: cython.Address) -> int:
        slot = self.by_long_symbol.first(hash_text(name, LONG_SYMBOL_BYTES, 0))
        while slot and memcmp(self.listings[slot - 1].long_symbol, name, LONG_SYMBOL_BYTES):
            slot = self.by_long_symbol.next(slot)
        return slot - 1

    def find_symbol(self, name: cython.Address) -> int:
        """The index of a zero-padded symbol, or -1."""
        slot = self.by_symbol.first(hash_text(name, SYMBOL_BYTES, 0))
        while slot and memcmp(self.listings[slot - 1].symbol, name, SYMBOL_BYTES):
            slot = self.by_symbol.next(slot)
        return slot - 1

    def find_order(self, order_id: int) -> int:
        slot = self.by_id.first(cython.cast("uint32_t", order_id))
        while slot and self.orders[slot].id != order_id:
            slot = self.by_id.next(slot)
        return slot

    def find_funded_order(self, command: Command) -> int:
        """The slot of the order that a command names, if it has a hold."""
        return self.find_order(command.order_id) if self.accounts[command.account].terms.funded else 0

    def find_named(self, account: int, client_order_id: cython.Address, after: int) -> int:
        """The account's newest live order with this ID, or the next older one `after` a slot. 0 if there is none."""
        if not client_order_id[0]:
            return 0
        code = hash_text(client_order_id, CLIENT_ORDER_ID_BYTES, account)
        slot = self.by_client_id.next(after) if after else self.by_client_id.first(code)
        while slot and (
            self.orders[slot].account != account
            or memcmp(self.orders[slot].client_order_id, client_order_id, CLIENT_ORDER_ID_BYTES)
        ):
            slot = self.by_client_id.next(slot)
        return slot

    def prefetch_named(self, account: int, client_order_id: cython.Address) -> None:
        """For a caller that knows a request ahead of its turn. IDs are scattered, so their index misses the cache."""
        code = hash_text(client_order_id, CLIENT_ORDER_ID_BYTES, account)
        prefetch(self.by_client_id.bucket(code))

    def find_position(self, account: int, symbol: int) -> int:
        slot = self.by_holding.first(hash_number(account * self.max_symbols + symbol))
        while slot and (self.positions[slot].account != account or self.positions[slot].symbol != symbol):
            slot = self.by_holding.next(slot)
        return slot

    def open_position(self, account: int, symbol: int) -> int:
        slot = self.find_position(account, symbol)
        if slot:
            return slot
        self.position_count += 1
        slot = self.position_count
        self.positions[slot].account, self.positions[slot].symbol = account, symbol
        self.positions[slot].next = self.accounts[account].first_position
        self.accounts[account].first_position = slot
        self.by_holding.add(slot, hash_number(account * self.max_symbols + symbol))
        return slot

    def open_order(self, command: Command) -> None:
        slot = self.take_slot()
        order = cython.address(self.orders[slot])
        order.id = command.order_id
        order.connection = command.request.connection
        order.symbol = command.symbol
        order.account = command.account
        order.side = command.side
        order.quantity = command.quantity
        order.filled = 0
        order.accepted = False
        order.price, order.stop_price = command.price, command.stop_price
        order.display_quantity = command.display_quantity
        order.options = command.options & ~BOUNDED
        order.hold = 0
        order.traded[0] = order.traded[1] = 0
        order.extension = self.extensions.add(cython.address(self.extension)) if command.request.extended else 0
        order.time_in_force = command.time_in_force or TimeInForce.GTC
        memcpy(order.client_order_id, command.request.client_order_id, CLIENT_ORDER_ID_BYTES)
        self.file_order(slot)
        if unlikely(not self.positions[order.position].base and self.has_money()):
            self.ledger.link(cython.address(self.positions[order.position]))
        if unlikely(self.accounts[command.account].terms.funded):
            self.ledger.hold_order(order, command, cython.address(self.bound))

    def take_slot(self) -> int:
        invariant(self.order_count < self.capacity)  # `check_room` has refused an order that does not fit
        self.order_count += 1
        slot = self.free_order
        if slot:
            self.free_order = self.orders[slot].newer
            return slot
        self.orders_used += 1
        return self.orders_used

    def file_order(self, slot: int) -> None:
        """Enter a filled-in order in the indexes, its account's list and its position."""
        order = cython.address(self.orders[slot])
        owner = cython.address(self.accounts[order.account])
        self.by_id.add(slot, cython.cast("uint32_t", order.id))
        if order.client_order_id[0]:
            self.by_client_id.add(slot, hash_text(order.client_order_id, CLIENT_ORDER_ID_BYTES, order.account))
        order.older, order.newer = owner.newest_order, 0
        if owner.newest_order:
            self.orders[owner.newest_order].newer = slot
        else:
            owner.oldest_order = slot
        owner.newest_order = slot
        if order.extension and self.extensions.pool[order.extension].expire_time > 0:
            self.expiries.add(order.extension, self.extensions.pool[order.extension].expire_time, 0)
        owner.open_orders += 1
        order.position = self.open_position(order.account, order.symbol)

    def fill_order(self, slot: int, trade: Event, is_resting: bool) -> None:
        order = cython.address(self.orders[slot])
        order.filled += trade.quantity
        if likely(self.has_money()):
            self.ledger.book(slot, trade, is_resting)
        self.positions[order.position].net += trade.quantity if order.side == Side.BUY else -trade.quantity

    def amend_order(self, slot: int, quantity: int, price: int) -> None:
        order = cython.address(self.orders[slot])
        if unlikely(order.hold):
            self.ledger.note_amended(order, quantity, price)
        order.quantity = quantity
        order.price = 0 if order.options & Option.MARKET else price  # the engine's is its ceiling

    def end_amend(self, command: Command) -> None:
        slot = self.find_funded_order(command)
        if slot:
            self.ledger.end_amend(cython.address(self.orders[slot]), command.reason == Reason.NONE)

    def close_order(self, slot: int) -> None:
        order = cython.address(self.orders[slot])
        owner = cython.address(self.accounts[order.account])
        self.by_id.remove(slot)
        if unlikely(order.hold):
            self.ledger.holds.close(order)
        if order.extension:
            self.expiries.remove(order.extension)
            self.extensions.remove(order.extension)
        if order.client_order_id[0]:
            self.by_client_id.remove(slot)
        if order.older:
            self.orders[order.older].newer = order.newer
        else:
            owner.oldest_order = order.newer
        if order.newer:
            self.orders[order.newer].older = order.older
        else:
            owner.newest_order = order.older
        owner.open_orders -= 1
        order.newer = self.free_order
        self.free_order = slot
        self.order_count -= 1

    def listing(self, symbol: int) -> records.Listing:
        """A copy, for Python."""
        listing = cython.cast("char*", cython.address(self.listings[symbol]))[: cython.sizeof(Listing)]
        extension = cython.cast("char*", cython.address(self.listing_extensions[symbol]))
        return extend_listing(listing, extension[: cython.sizeof(ListingExtension)])

    def first_listing(self, symbol: int) -> records.Listing:
        """A copy, for Python, with the terms that it was first listed with."""
        at = symbol * cython.sizeof(Listing)
        return records.Listing.from_buffer_copy(self.first_market, at)  # type: ignore[arg-type]

    def account(self, account: int) -> records.Account:
        """A copy, for Python."""
        return records.Account.from_buffer_copy(self.account_slab.mapping, account * cython.sizeof(AccountState))

    def due_ns(self) -> int:
        """`next_due_ns`, for Python."""
        return self.next_due_ns()

    def open_orders(self, account: int) -> int:
        return self.accounts[account].open_orders

    def net_positions(self) -> list[tuple[int, int, int]]:
        """The account, the symbol and the lots of each that is not flat."""
        held = []
        for slot in range(1, self.position_count + 1):
            position = cython.address(self.positions[slot])
            if position.net:
                held.append((position.account, position.symbol, position.net))
        return held

    def read_totals(self) -> layout.Totals:
        """A copy, for Python."""
        return layout.Totals.from_buffer_copy(
            cython.cast("char*", cython.address(self.totals))[: cython.sizeof(Totals)]
        )

"""What is true of the order store, and between it and the books. It visits every order, so only tests ask it."""

from __future__ import annotations

from collections.abc import Sequence

import cython
from cython.cimports.tradex_core.engine.layout import QUEUES, Entry, Trait
from cython.cimports.tradex_core.records import ANONYMOUS, ASSET_BYTES, Amount, Side

from tradex_core.desk.desk import OrderStore

if not cython.compiled:
    from tradex_core.engine.books import Books
    from tradex_core.engine.invariants import require


def check_store(store: OrderStore) -> None:
    """Raises BrokenInvariant. Commands may be in flight."""
    slots: set[int] = set()
    positions = 0
    for account in range(1, store.totals.accounts + 1):
        check_orders_of(store, account, slots)
        positions += check_positions_of(store, account)
    require(store.order_count == len(slots), "the store counts its orders")
    require(store.position_count == positions, "the store counts its positions")
    for slot in slots:
        check_indexes(store, slot, slots)
    check_free_slots(store, slots)
    check_extensions(store, slots)
    check_balances(store)
    for symbol in range(store.totals.symbols):
        require(store.find_symbol(store.listings[symbol].symbol) == symbol, "a listing is found by its symbol")


def check_orders_of(store: OrderStore, account: int, slots: set[int]) -> None:
    """Adds them to `slots`."""
    owner = cython.address(store.accounts[account])
    count = older = 0
    slot = owner.oldest_order
    while slot:
        require(0 < slot <= store.orders_used and slot not in slots, "an order is listed once")
        slots.add(slot)
        order = cython.address(store.orders[slot])
        require(order.account == account and order.older == older, "an order knows its account and its neighbour")
        require(not older or store.orders[older].id < order.id, "an account's orders are listed oldest first")
        require(not order.accepted or 0 <= order.filled < order.quantity, "an accepted order has lots left")
        require(order.position == store.find_position(account, order.symbol) != 0, "an order knows its position")
        count += 1
        older = slot
        slot = order.newer
    require(owner.newest_order == older, "an account knows its newest order")
    require(owner.open_orders == count, "an account counts its orders")


def check_positions_of(store: OrderStore, account: int) -> int:
    """Returns how many it has."""
    count = 0
    slot = store.accounts[account].first_position
    while slot:
        require(0 < slot <= store.position_count and count < store.position_count, "a position is listed once")
        require(store.find_position(account, store.positions[slot].symbol) == slot, "a position is found by its symbol")
        count += 1
        slot = store.positions[slot].next
    return count


def check_indexes(store: OrderStore, slot: int, slots: set[int]) -> None:
    order = cython.address(store.orders[slot])
    require(store.find_order(order.id) == slot, "an order is found by its ID")
    if not order.client_order_id[0]:
        return
    found = store.find_named(order.account, order.client_order_id, 0)
    while found != slot:
        require(found in slots, "an order is found by its client order ID")
        require(store.orders[found].id > order.id, "a client order ID finds the newest order first")
        found = store.find_named(order.account, order.client_order_id, found)


def check_free_slots(store: OrderStore, slots: set[int]) -> None:
    slot = store.free_order
    for _ in range(store.orders_used - store.order_count):
        require(0 < slot <= store.orders_used and slot not in slots, "an order's slot is in use or free")
        require(store.find_order(store.orders[slot].id) != slot, "a finished order is not found")
        slot = store.orders[slot].newer
    require(slot == 0, "an order's slot is free once")


def check_extensions(store: OrderStore, slots: set[int]) -> None:
    extensions = store.extensions
    held = [store.orders[slot].extension for slot in slots if store.orders[slot].extension]
    free = [extensions.free_slots[index] for index in range(extensions.free_count)]
    require(sorted(held + free) == list(range(1, extensions.used + 1)), "an extension has one order, or is free")


def check_balances(store: OrderStore) -> None:
    sums: dict[bytes, int] = {}
    for slot in range(1, store.ledger.balances.count + 1):
        balance = cython.address(store.ledger.balances.pool[slot])
        asset, total = balance.asset[:ASSET_BYTES], read_amount(cython.address(balance.total))
        sums[asset] = sums.get(asset, 0) + total
        is_funded = balance.account > 0 and store.accounts[balance.account].terms.funded != 0
        require(total >= 0 or not is_funded, "a funded account is not overdrawn")
    require(not any(sums.values()), "an asset's balances add up to its deposits less its withdrawals")


def check_agreement(store: OrderStore, groups: Sequence[Books]) -> None:
    """With no command in flight, the store and the books of all groups say the same. Raises BrokenInvariant."""
    count = 0
    for books in groups:
        for symbol in range(books.symbols):
            if books.is_listed(symbol):
                check_listing(store, books, symbol)
                count += check_book_orders(store, books, symbol)
    require(store.order_count == count, "each order of the store is in a book")
    check_holds(store)


def check_holds(store: OrderStore) -> None:
    balances = store.ledger.balances
    held = [0] * (balances.count + 1)
    for account in range(1, store.totals.accounts + 1):
        slot = store.accounts[account].oldest_order
        while slot:
            order = cython.address(store.orders[slot])
            hold = cython.address(store.ledger.holds.pool[order.hold])
            require((order.hold != 0) == store.accounts[account].terms.funded, "a funded account's order has a hold")
            if order.hold:
                amount = read_amount(cython.address(hold.each)) * hold.lots
                require(amount > 0 and hold.lots == order.quantity - order.filled, "an order holds for its open lots")
                require(not hold.amends, "a hold counts its amends in flight")
                require(balances.pool[hold.balance].account == account, "an order holds its own account's funds")
                held[hold.balance] += amount
            slot = order.newer
    for slot in range(balances.count + 1):
        require(read_amount(cython.address(balances.pool[slot].held)) == held[slot], "a balance counts its holds")
        is_covered = not held[slot] or held[slot] <= read_amount(cython.address(balances.pool[slot].total))
        require(is_covered, "a balance covers its holds")


def read_amount(amount: Amount) -> int:
    return int.from_bytes(cython.cast("char*", amount)[: cython.sizeof(Amount)], "little", signed=True)


def check_listing(store: OrderStore, books: Books, symbol: int) -> None:
    require(symbol < store.totals.symbols, "the store lists each book")
    listing = cython.address(store.listings[symbol])
    rules = cython.address(books.books[symbol].rules)
    require(listing.phase == rules.phase, "the store has a book's phase")
    require(store.interruptions.key_at(symbol + 1) == rules.auction_ends_ns, "the store awaits an interruption's end")
    require(listing.revision == rules.revision and listing.units == rules.units, "the store has a book's terms")
    require(listing.last_price == rules.last_price, "the store has a book's last price")
    require(
        listing.lower_limit == rules.lower_limit and listing.upper_limit == rules.upper_limit,
        "the store has a book's limits",
    )


def check_book_orders(store: OrderStore, books: Books, symbol: int) -> int:
    """Returns how many of them belong to an account."""
    count = 0
    entry = cython.declare(Entry)
    for queue in range(QUEUES):
        slot = books.orders.first(symbol * QUEUES + queue)
        while slot:
            books.orders.read(slot, cython.address(entry))
            if entry.account != ANONYMOUS:
                check_same_order(store, cython.address(entry))
                count += 1
            slot = books.orders.following(slot)
    return count


def check_same_order(store: OrderStore, entry: Entry) -> None:
    slot = store.find_order(entry.id)
    order = cython.address(store.orders[slot])
    require(slot != 0 and order.accepted != 0, "each order of a book is in the store, accepted")
    require(
        order.account == entry.account and order.symbol == entry.symbol and order.side == entry.side,
        "the store has an order's account, symbol and side",
    )
    has_stop_price = order.stop_price == entry.stop_price or entry.traits & Trait.TRAILING != 0
    is_bounded = order.hold and entry.side == Side.BUY and entry.traits & Trait.MARKET
    price = store.ledger.holds.pool[order.hold].price if is_bounded else order.price
    require(price == entry.price and has_stop_price, "the store has an order's prices")
    require(store.expiries.key_at(order.extension) == entry.expire_time, "the store awaits an order's expiry")
    require(
        order.filled == entry.filled and order.quantity == entry.filled + entry.remaining,
        "the store has an order's quantities",
    )

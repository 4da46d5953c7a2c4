"""Whether a command may be admitted, and what admitting it changes in the store.

The intake has already decided a client's command. An operator's is judged here, as is any that a journal gives back.
"""

from __future__ import annotations

import cython
from cython import unlikely
from cython.cimports.tradex_core.desk.layout import Refusal
from cython.cimports.tradex_core.native import add_product
from cython.cimports.tradex_core.records import (
    NO_GROUP,
    AccountCommand,
    CapacityCommand,
    ClockCommand,
    Command,
    CommandKind,
    DayCommand,
    ExtensionCommand,
    ListCommand,
    PhaseCommand,
    Reason,
    RequestKind,
    RulesCommand,
    TransferCommand,
    holds_request,
    is_command,
    is_order_command,
    is_phase,
)

if not cython.compiled:
    from tradex_core.desk.store import OrderStore
    from tradex_core.desk.throttle import spend_allowance
    from tradex_core.engine.checks import is_asset, is_sound_extension, is_sound_rates, upgrade_listing


def counts_toward_rate(command: Command) -> bool:
    """Every new order and amend does, whether the desk or the matcher answers it."""
    if command.kind == CommandKind.ANSWER:
        return command.request.kind == RequestKind.NEW or command.request.kind == RequestKind.AMEND
    return command.kind == CommandKind.NEW or command.kind == CommandKind.AMEND


def admit_command(store: OrderStore, command: Command) -> None:
    """Take note of a command as it is written, or read again during recovery."""
    store.totals.commands += 1
    if counts_toward_rate(command):
        spend_allowance(cython.address(store.accounts[command.account]), command.time_ns)
    if command.kind == CommandKind.NEW:
        store.totals.order_ids = command.order_id
        if command.reason == Reason.NONE:
            store.open_order(command)
    elif command.kind == CommandKind.AMEND:
        slot = store.find_funded_order(command)
        if unlikely(slot and command.reason == Reason.NONE):
            store.ledger.hold_amend(cython.address(store.orders[slot]), command, cython.address(store.bound))
    elif command.kind == CommandKind.ANSWER and command.request.kind == RequestKind.NEW:
        store.totals.order_ids = command.order_id
    elif not holds_request(command.kind):
        admit_operation(store, command)
    store.follows_extension = command.kind == CommandKind.EXTENSION


def admit_operation(store: OrderStore, command: Command) -> None:
    if command.kind == CommandKind.EXTENSION:
        extension: ExtensionCommand = cython.cast("ExtensionCommand*", command)
        store.extension = extension.fields
        store.bound = extension.bound
    elif command.kind == CommandKind.LIST:
        listed: ListCommand = cython.cast("ListCommand*", command)
        store.listing_extensions[command.symbol] = store.extension_for(listed)[0]
        store.first_extensions[command.symbol] = store.listing_extensions[command.symbol]
        store.add_listing(command.symbol, cython.address(listed.listing), cython.address(listed.listing))
    elif command.kind == CommandKind.TRANSFER:
        moved: TransferCommand = cython.cast("TransferCommand*", command)
        store.ledger.balances.apply(cython.address(moved.transfer))
    elif command.kind == CommandKind.SET_ACCOUNT:
        account: AccountCommand = cython.cast("AccountCommand*", command)
        store.accounts[command.account].terms = account.terms
        store.totals.accounts = max(store.totals.accounts, command.account)
    elif command.kind == CommandKind.START_DAY or command.kind == CommandKind.END_OF_DAY:
        day: DayCommand = cython.cast("DayCommand*", command)
        store.totals.day = day.day or store.totals.day
    elif command.kind == CommandKind.SET_CAPACITY:
        capacity: CapacityCommand = cython.cast("CapacityCommand*", command)
        store.totals.capacity = capacity.orders
    elif command.kind == CommandKind.SET_RULES:
        rules: RulesCommand = cython.cast("RulesCommand*", command)
        if store.totals.rules_version < 2 <= rules.version:
            begin_money(store)
        store.totals.rules_version = rules.version
        for symbol in range(store.totals.symbols):
            upgrade_listing(cython.address(store.listings[symbol]))
    elif command.kind == CommandKind.CLOCK:
        clock: ClockCommand = cython.cast("ClockCommand*", command)
        store.expiries.remove_through(clock.time_ns)
        if not clock.only_expires:
            store.interruptions.remove_through(clock.time_ns)
    elif command.kind == CommandKind.SET_PHASE:
        change: PhaseCommand = cython.cast("PhaseCommand*", command)
        if change.scheduled_ns:
            store.totals.scheduled_ns, store.totals.scheduled_phase = change.scheduled_ns, change.phase


def begin_money(store: OrderStore) -> None:
    """Under the rules of version 1 nothing was kept of what was paid. An order's fills count as at its price."""
    for slot in range(1, store.position_count + 1):
        position = cython.address(store.positions[slot])
        store.ledger.adopt_position(position, store.listings[position.symbol].last_price)
    for account in range(1, store.totals.accounts + 1):
        slot = store.accounts[account].oldest_order
        while slot:
            order = cython.address(store.orders[slot])
            store.ledger.link(cython.address(store.positions[order.position]))
            add_product(order.traded, order.price, order.filled)
            slot = order.newer


def is_about_money(store: OrderStore, command: Command) -> bool:
    """Whether an operator's command may be judged and admitted only with no other in flight."""
    if command.kind == CommandKind.SET_ACCOUNT:
        change: AccountCommand = cython.cast("AccountCommand*", command)
        return change.terms.funded != store.accounts[command.account].terms.funded
    return command.kind == CommandKind.TRANSFER or command.kind == CommandKind.SET_RULES


def judge_operation(store: OrderStore, command: Command) -> int:
    """The Refusal of an operator's command."""
    if command.kind == CommandKind.TRANSFER:
        transfer = cython.address(cython.cast("TransferCommand*", command).transfer)
        return store.ledger.balances.judge(transfer, store.accounts[transfer.account].terms.funded != 0)
    if command.kind != CommandKind.SET_ACCOUNT or not is_about_money(store, command):
        return Refusal.NONE
    if store.accounts[command.account].open_orders:
        return Refusal.HAS_OPEN_ORDERS
    return Refusal.OVERDRAWN if store.ledger.balances.is_overdrawn(command.account) else Refusal.NONE


def can_admit(store: OrderStore, command: Command) -> bool:
    """Whether a command that was read back from a journal stays within this store's tables."""
    if store.groups <= command.group < NO_GROUP or not is_command(command.kind):
        return False
    if command.kind == CommandKind.LIST:
        is_next = command.symbol == store.totals.symbols < store.max_symbols
        return is_next and has_sound_terms(store, cython.cast("ListCommand*", command))
    if command.kind == CommandKind.SET_ACCOUNT:
        terms = cython.address(cython.cast("AccountCommand*", command).terms)
        is_sound = is_sound_rates(cython.address(terms.fee_rates)) and (store.has_money() or not terms.funded)
        return is_sound and 1 <= command.account <= store.max_accounts
    if command.kind == CommandKind.TRANSFER:
        transfer = cython.address(cython.cast("TransferCommand*", command).transfer)
        return store.has_money() and 1 <= transfer.account <= store.totals.accounts and is_asset(transfer.asset)
    if not 0 <= command.account <= store.totals.accounts or command.symbol >= store.totals.symbols:
        return False
    if command.kind == CommandKind.SET_PHASE:
        change: PhaseCommand = cython.cast("PhaseCommand*", command)
        return is_phase(change.phase)
    if command.kind == CommandKind.CHANGE_TERMS:
        return command.symbol >= 0 and has_sound_terms(store, cython.cast("ListCommand*", command))
    is_extended = holds_request(command.kind) and command.request.extended != 0
    if is_extended and not store.follows_extension:
        return False
    if command.kind == CommandKind.NEW and command.reason == Reason.NONE:
        is_named = command.account > 0 and command.symbol >= 0
        return is_named and not store.check_room(command.account, command.symbol, is_extended)
    return command.symbol >= 0 or not is_order_command(command.kind)


def has_sound_terms(store: OrderStore, command: ListCommand) -> bool:
    if command.extended and not store.follows_extension:
        return False
    return store.can_list(cython.address(command.listing)) and is_sound_extension(store.extension_for(command))

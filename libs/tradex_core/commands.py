"""The operator's commands. Orders become commands in the desk's intake instead."""

from tradex_core.records import (
    EVERY_GROUP,
    EVERY_SYMBOL,
    NO_GROUP,
    Account,
    Command,
    CommandKind,
    Listing,
    Reason,
    Request,
)


def list_symbol(index: int, listing: Listing) -> Command:
    return Command(kind=CommandKind.LIST, group=listing.group, symbol=index, request=Request.from_buffer_copy(listing))


def set_account(index: int, account: Account, *, key_changed: bool = False) -> Command:
    reason = Reason.KEY_REFUSED if key_changed else Reason.NONE
    terms = Request.from_buffer_copy(account)
    return Command(kind=CommandKind.SET_ACCOUNT, group=NO_GROUP, account=index, reason=reason, request=terms)


def set_phase(phase: int, symbol: int = EVERY_SYMBOL) -> Command:
    return Command(kind=CommandKind.SET_PHASE, group=EVERY_GROUP, symbol=symbol, quantity=phase)


def end_of_day(symbol: int = EVERY_SYMBOL, *, next_day: int = 0) -> Command:
    return Command(kind=CommandKind.END_OF_DAY, group=EVERY_GROUP, symbol=symbol, quantity=next_day)


def start_day(day: int) -> Command:
    return Command(kind=CommandKind.START_DAY, group=NO_GROUP, quantity=day)


def set_capacity(orders: int) -> Command:
    return Command(kind=CommandKind.SET_CAPACITY, group=EVERY_GROUP, symbol=EVERY_SYMBOL, quantity=orders)


def checkpoint() -> Command:
    return Command(kind=CommandKind.CHECKPOINT, group=EVERY_GROUP, symbol=EVERY_SYMBOL)

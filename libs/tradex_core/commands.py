"""The operator's commands. Orders become commands in the desk's intake instead."""

from tradex_core.records import (
    EVERY_GROUP,
    EVERY_SYMBOL,
    NO_GROUP,
    RULES_VERSION,
    Account,
    AccountCommand,
    CapacityCommand,
    Command,
    CommandKind,
    DayCommand,
    Extension,
    ExtensionCommand,
    ListCommand,
    Listing,
    ListingExtension,
    PhaseCommand,
    PositionCommand,
    Reason,
    RulesCommand,
)
from tradex_core.structs import Struct


def list_symbol(index: int, listing: Listing) -> Command:
    return as_command(ListCommand(kind=CommandKind.LIST, group=listing.group, symbol=index, listing=listing))


def list_extended_symbol(index: int, listing: Listing, extension: ListingExtension) -> list[Command]:
    """The LIST command, after its extension unless that is all zero. Nothing may come between the two."""
    command = list_symbol(index, listing)
    if not any(bytes(extension)):
        return [command]
    ListCommand.from_buffer(command).extended = True
    before = ExtensionCommand(kind=CommandKind.EXTENSION, group=listing.group, symbol=EVERY_SYMBOL)
    before.fields = Extension.from_buffer_copy(extension)
    return [as_command(before), command]


def set_account(index: int, account: Account, *, key_changed: bool = False) -> Command:
    command = AccountCommand(kind=CommandKind.SET_ACCOUNT, group=EVERY_GROUP, account=index, terms=account)
    command.key_changed = Reason.KEY_REFUSED if key_changed else 0
    return as_command(command)


def change_terms(index: int, listing: Listing) -> Command:
    """`instruments.revise` makes the listing."""
    return as_command(ListCommand(kind=CommandKind.CHANGE_TERMS, group=listing.group, symbol=index, listing=listing))


def set_phase(phase: int, symbol: int = EVERY_SYMBOL, *, is_closing: bool = False, scheduled_ns: int = 0) -> Command:
    command = PhaseCommand(kind=CommandKind.SET_PHASE, group=EVERY_GROUP, symbol=symbol, phase=phase)
    command.is_closing = is_closing
    command.scheduled_ns = scheduled_ns
    return as_command(command)


def clock() -> Command:
    return Command(kind=CommandKind.CLOCK, group=EVERY_GROUP, symbol=EVERY_SYMBOL)


def end_of_day(symbol: int = EVERY_SYMBOL, *, next_day: int = 0) -> Command:
    return as_command(DayCommand(kind=CommandKind.END_OF_DAY, group=EVERY_GROUP, symbol=symbol, day=next_day))


def start_day(day: int) -> Command:
    return as_command(DayCommand(kind=CommandKind.START_DAY, group=NO_GROUP, day=day))


def set_capacity(orders: int) -> Command:
    command = CapacityCommand(kind=CommandKind.SET_CAPACITY, group=EVERY_GROUP, symbol=EVERY_SYMBOL, orders=orders)
    return as_command(command)


def set_position(account: int, symbol: int, group: int, lots: int) -> Command:
    command = PositionCommand(kind=CommandKind.SET_POSITION, group=group, symbol=symbol, account=account, lots=lots)
    return as_command(command)


def set_rules(version: int = RULES_VERSION) -> Command:
    return as_command(RulesCommand(kind=CommandKind.SET_RULES, group=EVERY_GROUP, symbol=EVERY_SYMBOL, version=version))


def checkpoint() -> Command:
    return Command(kind=CommandKind.CHECKPOINT, group=EVERY_GROUP, symbol=EVERY_SYMBOL)


def as_command(layout: Struct) -> Command:
    return Command.from_buffer_copy(layout)

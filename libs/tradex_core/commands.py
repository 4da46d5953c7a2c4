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
    ExtendedListing,
    Extension,
    ExtensionCommand,
    ListCommand,
    Listing,
    PhaseCommand,
    PositionCommand,
    Reason,
    RulesCommand,
    Transfer,
    TransferCommand,
)
from tradex_core.structs import Struct


class ExtendedCommand(Command):
    extension: Command


def records_of(command: Command) -> list[Command]:
    """The command, after its extension if it has one. Nothing may come between the two."""
    return [command.extension, command] if isinstance(command, ExtendedCommand) else [command]


def list_symbol(index: int, listing: Listing) -> Command:
    return with_listing(CommandKind.LIST, index, listing)


def with_listing(kind: CommandKind, index: int, listing: Listing) -> Command:
    command = ListCommand(kind=kind, group=listing.group, symbol=index, listing=listing)
    if not isinstance(listing, ExtendedListing) or not any(bytes(listing.extension)):
        return as_command(command)
    command.extended = True
    before = ExtensionCommand(kind=CommandKind.EXTENSION, group=listing.group, symbol=EVERY_SYMBOL)
    before.fields = Extension.from_buffer_copy(listing.extension)
    extended = ExtendedCommand.from_buffer_copy(command)
    extended.extension = as_command(before)
    return extended


def set_account(index: int, account: Account, *, key_changed: bool = False) -> Command:
    command = AccountCommand(kind=CommandKind.SET_ACCOUNT, group=EVERY_GROUP, account=index, terms=account)
    command.key_changed = Reason.KEY_REFUSED if key_changed else 0
    return as_command(command)


def change_terms(index: int, listing: Listing) -> Command:
    """`instruments.revise` makes the listing."""
    return with_listing(CommandKind.CHANGE_TERMS, index, listing)


def transfer(terms: Transfer) -> Command:
    """`accounts.read_transfer` makes the terms."""
    return as_command(TransferCommand(kind=CommandKind.TRANSFER, group=NO_GROUP, symbol=EVERY_SYMBOL, transfer=terms))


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

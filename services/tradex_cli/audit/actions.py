"""Puts the operator's commands into words, and follows the names that they give to accounts and symbols."""

from dataclasses import fields
from datetime import date
from decimal import Decimal

from tradex_cli.audit.labels import SELF_TRADE_MODES
from tradex_core.decimals import join_decimal
from tradex_core.desk.accounts import own_fee_rates
from tradex_core.desk.layout import AccountState
from tradex_core.errors import InputError
from tradex_core.instruments import DEFAULT_QUOTE, extend_listing, from_listing, shortest
from tradex_core.money import digits_of, to_decimal
from tradex_core.records import (
    EXTENSION_BYTES,
    PERCENT_PLACES,
    RECORDED_PLACES,
    Account,
    AccountCommand,
    CapacityCommand,
    Command,
    CommandKind,
    DayCommand,
    Extension,
    ListCommand,
    Listing,
    Phase,
    PhaseCommand,
    PositionCommand,
    RecordedAction,
    RecordedCommand,
    RulesCommand,
    TransferCommand,
)
from tradex_core.tables import read_table
from tradex_core.times import format_time
from tradex_core.trading.terms import SIDE_NAMES
from tradex_core.wire.extended import trail_in

PHASE_ACTIONS: dict[int, str] = {
    Phase.OPEN: "open",
    Phase.HALTED: "halt",
    Phase.AUCTION: "auction",
    Phase.CLOSED: "close",
    Phase.DELISTED: "delist",
}
RECORDED_ACTIONS: dict[int, str] = {action: action.name.lower() for action in RecordedAction}


class Actions:
    def __init__(self, state: dict[str, bytes]) -> None:
        """`state` is that of any snapshot of the OMS, for the names that retention has taken from the journal."""
        account_table = read_table(state, "accounts", AccountState) if state else []
        listing_table = read_table(state, "listings", Listing) if state else []
        self.accounts = {index: text(account.terms.name) for index, account in enumerate(account_table, 1)}
        self.symbols = {
            index: text(listing.long_symbol or listing.symbol) for index, listing in enumerate(listing_table)
        }

    def read(self, record: bytes, extension: bytes = bytes(EXTENSION_BYTES)) -> tuple[int, str, str, str]:
        """The account that a command concerns, its action, its symbol and its details. `extension` is the latest."""
        command = Command.from_buffer_copy(record)
        if command.kind == CommandKind.SET_ACCOUNT:
            change = AccountCommand.from_buffer_copy(record)
            self.accounts[command.account] = text(change.terms.name)
            return command.account, "set_account", "", account_details(change.terms, bool(change.key_changed))
        if command.kind in (CommandKind.LIST, CommandKind.CHANGE_TERMS):
            listed = ListCommand.from_buffer_copy(record)
            listing = extend_listing(listed.listing, extension) if listed.extended else listed.listing
            self.symbols[command.symbol] = text(listing.long_symbol or listing.symbol)
            action = "add_instrument" if command.kind == CommandKind.LIST else "change_instrument"
            return 0, action, self.symbols[command.symbol], listing_details(listing)
        if command.kind == CommandKind.TRANSFER:
            moved = TransferCommand.from_buffer_copy(record).transfer
            digits = digits_of(moved.amount)
            what = {
                "asset": text(moved.asset),
                "amount": to_decimal(abs(digits)),
                "reference": text(moved.reference) or None,
            }
            return moved.account, "deposit" if digits > 0 else "withdraw", "", details(what)
        if command.kind == CommandKind.CLOCK:
            return 0, "time", "", ""
        symbol = self.symbols.get(command.symbol, "")
        if command.kind == CommandKind.RECORDED:
            action, terms = recorded_action(RecordedCommand.from_buffer_copy(record))
            return 0, action, symbol, terms
        if command.kind == CommandKind.SET_PHASE:
            setting = PhaseCommand.from_buffer_copy(record)
            due = format_time(setting.scheduled_ns) if setting.scheduled_ns > 0 else None
            terms = details({"due": due, "closing": "true" if setting.is_closing else None})
            return 0, PHASE_ACTIONS.get(setting.phase, "invalid"), symbol, terms
        if command.kind == CommandKind.END_OF_DAY:
            return 0, "end_of_day", symbol, details({"next_day": day(DayCommand.from_buffer_copy(record).day)})
        if command.kind == CommandKind.START_DAY:
            return 0, "start_day", "", details({"day": day(DayCommand.from_buffer_copy(record).day)})
        if command.kind == CommandKind.SET_CAPACITY:
            return 0, "set_capacity", "", details({"capacity": CapacityCommand.from_buffer_copy(record).orders})
        if command.kind == CommandKind.SET_POSITION:
            return (
                command.account,
                "set_position",
                symbol,
                details({"lots": PositionCommand.from_buffer_copy(record).lots}),
            )
        if command.kind == CommandKind.SET_RULES:
            return 0, "set_rules", "", details({"version": RulesCommand.from_buffer_copy(record).version})
        return 0, "invalid", "", ""


def cause_of(record: bytes) -> str:
    """Who gave a command that holds no request."""
    command = PhaseCommand.from_buffer_copy(record)
    if command.kind == CommandKind.CLOCK:
        return "clock"
    if command.kind == CommandKind.RECORDED:
        return "recording"
    return "schedule" if command.kind == CommandKind.SET_PHASE and command.scheduled_ns else "operator"


def recorded_action(command: RecordedCommand) -> tuple[str, str]:
    """Its name and its details."""
    if command.action == RecordedAction.SET_PHASE:
        return PHASE_ACTIONS.get(command.phase, "invalid"), ""
    terms = {
        "order_id": command.order_id,
        "side": SIDE_NAMES.get(command.side),
        "quantity": command.quantity,
        "price": shortest(join_decimal(command.price, RECORDED_PLACES)),
        "other_id": command.other_id,
        "unseen": command.unseen,
    }
    return RECORDED_ACTIONS.get(command.action, "invalid"), details(
        {name: each or None for name, each in terms.items()}
    )


def order_details(extension: bytes) -> str:
    fields = Extension.from_buffer_copy(extension)
    expire_time = format_time(fields.expire_time) if fields.expire_time > 0 else "invalid"
    has_trail = fields.trail or fields.trail_places
    trail = trail_in(fields) or "invalid"
    return details({"expire_time": expire_time if fields.expire_time else None, "trail": trail if has_trail else None})


def account_details(account: Account, is_key_changed: bool) -> str:
    """Of the key it says only that it changed."""
    limits = {
        name: join_decimal(getattr(account, name), getattr(account, f"{name}_places"))
        for name in ("max_quantity", "max_notional", "max_position")
    }
    terms = {
        **limits,
        "max_open_orders": account.max_open_orders,
        "collar_percent": join_decimal(account.collar, PERCENT_PLACES).normalize(),
        "max_rate": account.max_rate,
        "self_trade": SELF_TRADE_MODES[account.self_trade][:-1].decode(),
        "kill_switch": account.killed and "on",
        "key": is_key_changed and ("changed" if account.key_hash else "revoked"),
        "funded": account.funded and "true",
    }
    return details({**{name: value or None for name, value in terms.items()}, **own_fee_rates(account)})


def listing_details(listing: Listing) -> str:
    try:
        instrument = from_listing(listing)
    except (InputError, ValueError, ZeroDivisionError):
        return "invalid"
    names = [field.name for field in fields(instrument) if field.name not in ("symbol", "extra")]
    if instrument.volatility_percent is None:
        names.remove("volatility_seconds")
    defaults = {"base": instrument.symbol, "quote": DEFAULT_QUOTE, "maker_fee_bps": 0, "taker_fee_bps": 0}
    terms = {name: getattr(instrument, name) for name in names}
    return details({name: term for name, term in terms.items() if term != defaults.get(name)})


def details(values: dict[str, object]) -> str:
    given = ((name, value) for name, value in values.items() if value is not None)
    return " ".join(f"{name}={value:f}" if isinstance(value, Decimal) else f"{name}={value}" for name, value in given)


def day(ordinal: int) -> date | None:
    return date.fromordinal(ordinal) if 1 <= ordinal <= date.max.toordinal() else None


def text(field: bytes) -> str:
    return field.decode(errors="replace")

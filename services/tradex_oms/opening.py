"""What the OMS does between its recovery and its first request: it brings the exchange in line with the settings."""

import structlog

from tradex_core import commands
from tradex_core.errors import InputError
from tradex_core.files.instruments import load_instruments
from tradex_core.instruments import Instrument
from tradex_core.records import RULES_VERSION, Account
from tradex_core.runtime.keys import OPERATOR, ensure_keys, hashes_of
from tradex_core.runtime.settings import Settings
from tradex_oms.days import Days
from tradex_oms.operator import Operator, mass_cancel
from tradex_oms.overrides import warn_of_edited_file, warn_of_instruments, warn_of_keys


def open_for_trading(operator: Operator, days: Days, settings: Settings) -> bytes:
    """Returns the hash of the operator's key. The journal wins: files add only what is new."""
    totals = operator.store.read_totals()
    is_new = not totals.day  # the first day is noted last, so a start that was cut short is made again
    if totals.capacity != settings.capacity:
        operator.operate([commands.set_capacity(settings.capacity)])
    if instruments := instruments_to_add(days, settings, is_new):
        warn_of_instruments(operator, instruments, settings.instruments)
        days.remember(instruments)
        operator.add_instruments(instruments)
    elif not settings.instruments:
        warn_of_edited_file(operator, days.file)

    hashes = hashes_of(ensure_keys(settings, is_new=is_new))
    operator.segment.operator_key.key_hash = operator_hash = hashes.pop(OPERATOR)
    accounts = operator.accounts()
    warn_of_keys(operator, hashes, settings.keys_file or "keys.json")
    for name, key_hash in hashes.items():
        if name not in accounts:
            operator.set_account(Account(name=name.encode(), key_hash=key_hash))
    # A crash may have come between a kill switch and its cancels.
    killed = [index for index, account in accounts.values() if account.killed]
    operator.operate(mass_cancel(index) for index in killed if operator.store.open_orders(index))

    if totals.rules_version < RULES_VERSION:
        raise_rules(operator)
    days.follow_calendar(starting=True)
    operator.publish()
    operator.oms.is_open = True
    operator.oms.wake()
    return operator_hash


def raise_rules(operator: Operator) -> None:
    """The commands so far keep the rules that they were given under. Cut short, all of this is done again."""
    store = operator.store
    # From version 2 on the matchers apply most risk limits, so they need those and the positions.
    for index, account in operator.accounts().values():
        if account.max_quantity or account.max_notional or account.max_position or account.collar:
            operator.operate([commands.set_account(index, account)])
    positions = store.net_positions()
    operator.operate(
        commands.set_position(account, symbol, store.listing(symbol).group, lots) for account, symbol, lots in positions
    )
    operator.operate([commands.set_rules()])


def instruments_to_add(days: Days, settings: Settings, is_new: bool) -> list[Instrument]:
    warn = structlog.get_logger().warning
    if is_new:
        return load_instruments(settings.instruments or (days.file if days.file.exists() else "demo"), warn)
    try:
        return load_instruments(settings.instruments, warn) if settings.instruments else []
    except InputError as error:  # the journal has every listed symbol, and their orders must not wait for a file
        warn("no instruments are added", cause=str(error))
        return []

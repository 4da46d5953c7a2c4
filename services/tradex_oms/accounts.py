"""An account's limits as the operator states them, and as an Account record holds them."""

from decimal import Decimal
from typing import Any

from msgspec import UNSET

from tradex_core.decimals import join_decimal, split_decimal
from tradex_core.errors import InputError
from tradex_core.instruments import PERCENT, count_of, exact
from tradex_core.records import PERCENT_PLACES, WHOLE, Account, SelfTrade
from tradex_oms.protocol import Limits

AMOUNTS = ("max_quantity", "max_notional", "max_position")
COUNTS = ("max_open_orders", "max_rate")
MAX_COUNT = 10**9


def apply_limits(account: Account, limits: Limits) -> None:
    given = limits.details()
    for name in given.keys() & AMOUNTS:
        digits, places = split_decimal(str(read_limit(name, given[name])))
        setattr(account, name, digits)
        setattr(account, f"{name}_places", places)
    for name in given.keys() & COUNTS:
        setattr(account, name, count_of(name, read_limit(name, given[name]), Decimal(1), 0, MAX_COUNT))
    if limits.collar_percent is not UNSET:
        percent = read_limit("collar_percent", limits.collar_percent)
        account.collar = count_of("collar_percent", percent, PERCENT, 0, 10 * WHOLE)
    if limits.self_trade is not UNSET:
        account.self_trade = SelfTrade[limits.self_trade.upper()]


def read_limit(name: str, value: Any) -> Decimal:
    """The record has 0 for no limit. An operator who says 0 means the opposite, so that is refused."""
    if value is None:
        return Decimal(0)
    if (limit := exact(name, value)) <= 0:
        raise InputError(f"{name} must be above 0. The kill switch stops an account, and none removes a limit")
    return limit


def describe_account(account: Account, open_orders: int) -> dict[str, Any]:
    def text(digits: int, places: int) -> str | None:
        return f"{join_decimal(*split_decimal(f'{digits}e-{places}')):f}" if digits else None

    return {
        "account": account.name.decode(),
        "has_key": bool(account.key_hash),
        "killed": bool(account.killed),
        "open_orders": open_orders,
        **{name: text(getattr(account, name), getattr(account, f"{name}_places")) for name in AMOUNTS},
        **{name: getattr(account, name) or None for name in COUNTS},
        "collar_percent": text(account.collar, PERCENT_PLACES),
        "self_trade": SelfTrade(account.self_trade or SelfTrade.ALLOW).name.lower(),
    }

"""An account's terms and its transfers as the operator states them, and as the records hold them."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from tradex_core.decimals import join_decimal, split_decimal
from tradex_core.desk.layout import Refusal
from tradex_core.errors import InputError
from tradex_core.instruments import (
    PERCENT,
    assets_of,
    bps_of,
    check_asset,
    check_rebate,
    count_of,
    exact,
    read_fee_rate,
)
from tradex_core.money import digits_of, to_amount, to_decimal
from tradex_core.records import AMOUNT_PLACES, PERCENT_PLACES, WHOLE, Account, Listing, SelfTrade, Transfer

AMOUNTS = ("max_quantity", "max_notional", "max_position")
COUNTS = ("max_open_orders", "max_rate")
FEE_RATES = {"maker_fee_bps": "maker", "taker_fee_bps": "taker"}
LIMITS = (*AMOUNTS, *COUNTS, "collar_percent", "self_trade", *FEE_RATES)
MAX_COUNT = 10**9
MAX_TRANSFER_DIGITS = 40  # before the point. The largest order is worth less
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
REFERENCE = re.compile(r"[ -~]{1,64}")


def apply_limits(account: Account, given: Mapping[str, Any]) -> None:
    """Those of LIMITS that are given, and `funded`. None removes one."""
    for name in given.keys() & AMOUNTS:
        digits, places = split_decimal(str(read_limit(name, given[name])))
        setattr(account, name, digits)
        setattr(account, f"{name}_places", places)
    for name in given.keys() & COUNTS:
        setattr(account, name, count_of(name, read_limit(name, given[name]), Decimal(1), 0, MAX_COUNT))
    if "collar_percent" in given:
        percent = read_limit("collar_percent", given["collar_percent"])
        account.collar = count_of("collar_percent", percent, PERCENT, 0, 10 * WHOLE)
    if "self_trade" in given:
        account.self_trade = read_self_trade(given["self_trade"])
    rates = account.fee_rates
    for name in given.keys() & FEE_RATES:
        setattr(rates, FEE_RATES[name], 0 if given[name] is None else read_fee_rate(name, given[name]))
        setattr(rates, f"has_{FEE_RATES[name]}", given[name] is not None)
    if rates.has_taker:
        check_rebate(rates.maker, rates.taker)
    account.funded = given.get("funded", account.funded)


def read_limit(name: str, value: Any) -> Decimal:
    """The record has 0 for no limit. An operator who says 0 means the opposite, so that is refused."""
    if value is None:
        return Decimal(0)
    if (limit := exact(name, value)) <= 0:
        raise InputError(f"{name} must be above 0. The kill switch stops an account, and none removes a limit")
    return limit


def read_self_trade(mode: object) -> int:
    if mode is not None and str(mode).upper() not in SelfTrade.__members__:
        raise InputError(f"self_trade must be {', '.join(SelfTrade.__members__).lower()}, not {mode!r:.40}")
    return 0 if mode is None else SelfTrade[str(mode).upper()]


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
        "funded": bool(account.funded),
        **{name: None if bps is None else f"{bps:f}" for name, bps in own_fee_rates(account).items()},
    }


def own_fee_rates(account: Account) -> dict[str, Decimal | None]:
    rates = account.fee_rates
    return {
        name: bps_of(getattr(rates, field)) if getattr(rates, f"has_{field}") else None
        for name, field in FEE_RATES.items()
    }


def read_transfer(account: int, asset: str, amount: object, reference: str | None, *, is_withdrawal: bool) -> Transfer:
    check_asset("asset", asset)
    if reference is not None and not (isinstance(reference, str) and REFERENCE.fullmatch(reference)):
        raise InputError(f"a reference is 1 to 64 printable ASCII characters, not {reference!r:.80}")
    digits = read_amount(amount)
    moved = to_amount(-digits if is_withdrawal else digits)
    return Transfer(reference=(reference or "").encode(), asset=asset.encode(), amount=moved, account=account)


def read_amount(amount: object) -> int:
    """With AMOUNT_PLACES. A float counts as its shortest repr."""
    text = str(amount).strip()
    if len(text) > 200 or not NUMBER.fullmatch(text):
        raise InputError(f"the amount must be a number, not {text[:40]!r}")
    digits: Fraction = Fraction(Decimal(text)) * 10**AMOUNT_PLACES
    if digits <= 0:
        raise InputError(f"the amount must be above 0, not {text[:40]}")
    if digits.denominator != 1 or digits >= 10 ** (MAX_TRANSFER_DIGITS + AMOUNT_PLACES):
        raise InputError(
            f"an amount has at most {MAX_TRANSFER_DIGITS} digits before the point, and {AMOUNT_PLACES} after"
        )
    return digits.numerator


def check_known_asset(asset: str, owned: Iterable[str], listings: Iterable[Listing]) -> None:
    """A misspelt asset would be of no use to its account. One that it owns may no longer be any instrument's."""
    if asset not in owned and not any(asset in assets_of(listing) for listing in listings):
        raise InputError(f"no instrument has {asset!r} as its base or its quote")


def check_transferred(refusal: int, name: str, transfer: Transfer, available: Decimal) -> None:
    """Raises InputError unless the transfer has been made, now or earlier."""
    if refusal == Refusal.REFERENCE_TAKEN:
        raise InputError(f"the reference {transfer.reference.decode()!r} was used for another deposit or withdrawal")
    if refusal == Refusal.NOT_AVAILABLE:
        wanted = to_decimal(-digits_of(transfer.amount))
        raise InputError(
            f"Insufficient funds: {name} has {available:f} {transfer.asset.decode()} available, not {wanted:f}"
        )
    if refusal == Refusal.BALANCES_FULL:
        raise InputError("the exchange cannot keep a balance for another pair of account and asset")


def check_account_set(refusal: int, name: str) -> None:
    if refusal == Refusal.HAS_OPEN_ORDERS:
        raise InputError(f"{name} has open orders, so whether it is funded cannot change: cancel them first")
    if refusal == Refusal.OVERDRAWN:
        raise InputError(f"{name} has a balance below 0, so it cannot be funded: deposit what it owes first")

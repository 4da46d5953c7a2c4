"""The commands for accounts, their limits and their keys."""

from typing import Annotated, Literal

from typer import Argument, Option

from tradex_cli.controlling.exchanges import Exchange
from tradex_cli.controlling.parameters import Group, Name, Terms, given, number, removable
from tradex_cli.controlling.text import Answer
from tradex_core.errors import InputError

NewKey = Annotated[
    str | None, Option(metavar="KEY", help="Use this key, or sha256: and its hash.", show_default="random")
]


def limit_options(
    max_quantity: Annotated[str | None, number("The largest quantity of an order.")] = None,
    max_notional: Annotated[str | None, number("The largest quantity times price of an order.")] = None,
    max_position: Annotated[str | None, number("The largest position in an instrument, open orders included.")] = None,
    max_open_orders: Annotated[str | None, number("The most open orders.")] = None,
    collar_percent: Annotated[str | None, number("How far a price may be from the last one.")] = None,
    max_rate: Annotated[str | None, number("The most new orders and amends a second.")] = None,
    self_trade: Annotated[
        Literal["allow", "cancel_newest", "cancel_oldest", "cancel_both"] | None,
        Option(metavar="MODE", help="For orders that name none: allow, cancel_newest, cancel_oldest or cancel_both."),
    ] = None,
    funded: Annotated[
        bool | None, Option("--funded/--credit", help="Whether it trades only what its balances cover.")
    ] = None,
    maker_fee_bps: Annotated[str | None, number("Its own fee as maker, in basis points. Below 0, a rebate.")] = None,
    taker_fee_bps: Annotated[str | None, number("Its own fee as taker, in basis points.")] = None,
) -> Terms:
    return removable(given(**locals()))


Limits = Annotated[Terms, Group(limit_options)]


def accounts(exchange: Exchange) -> Answer:
    """List the accounts, with their risk limits."""
    return exchange.ask("accounts")


def add_account(exchange: Exchange, account: Name, terms: Limits, new_key: NewKey = None) -> Answer:
    """Add an account, and print its key."""
    return exchange.ask("add_account", account=account, **terms, **given(new_key=new_key))


def limits(
    exchange: Exchange,
    terms: Limits,
    account: Annotated[str | None, Argument(help="The account's name.")] = None,
    everybody: Annotated[bool, Option("--all", help="Every account that there is now.")] = False,
) -> Answer:
    """Change an account's risk limits and fees. `none` removes one, and those left out stay."""
    if (account is not None) == everybody:
        raise InputError("give either an account's name or --all")
    return exchange.ask("limits", **({"all_accounts": True} if everybody else {"account": account}), **terms)


def kill(exchange: Exchange, account: Name) -> Answer:
    """Turn an account's kill switch on: cancel its orders and reject new ones."""
    return exchange.ask("kill", account=account)


def revive(exchange: Exchange, account: Name) -> Answer:
    """Turn an account's kill switch off."""
    return exchange.ask("revive", account=account)


def rotate_key(exchange: Exchange, account: Name, new_key: NewKey = None) -> Answer:
    """Give an account, or `operator`, a new key and print it. The account's connections are closed."""
    return exchange.ask("rotate_key", account=account, **given(new_key=new_key))


def revoke_key(exchange: Exchange, account: Name) -> Answer:
    """Leave an account without a key, and close its connections. Its orders stay."""
    return exchange.ask("revoke_key", account=account)

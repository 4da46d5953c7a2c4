"""The commands for what the accounts have: orders, positions, balances and profit."""

from typing import Annotated

from typer import Argument, Option

from tradex_cli.controlling.exchanges import Exchange
from tradex_cli.controlling.parameters import Name, given
from tradex_cli.controlling.text import Answer
from tradex_client.ranking import rank_accounts

OneAccount = Annotated[str | None, Option(metavar="NAME", help="Only this account's.")]
OneSymbol = Annotated[str | None, Option(help="Only in this instrument.")]
Asset = Annotated[str, Argument(help="An instrument's base or quote asset, such as USD.")]
Amount = Annotated[str, Argument(help="Above 0.")]
Reference = Annotated[
    str | None, Option(metavar="ID", help="A transfer is applied once for each.", show_default="the request ID")
]


def orders(exchange: Exchange, account: OneAccount = None, symbol: OneSymbol = None) -> Answer:
    """List the open orders."""
    return {"orders": list(exchange.rows("orders", **given(account=account, symbol=symbol)))}


def positions(exchange: Exchange, account: OneAccount = None, symbol: OneSymbol = None) -> Answer:
    """List the positions that are not flat."""
    return {"positions": exchange.sorted_rows("positions", "symbol", **given(account=account, symbol=symbol))}


def balances(exchange: Exchange, account: OneAccount = None) -> Answer:
    """List the balances, with what open orders hold of each."""
    return {"balances": exchange.sorted_rows("balances", "asset", **given(account=account))}


def pnl(exchange: Exchange, account: OneAccount = None, symbol: OneSymbol = None) -> Answer:
    """List the average price, profit and fees of each account in each instrument."""
    return {"pnl": exchange.sorted_rows("pnl", "symbol", **given(account=account, symbol=symbol))}


def ranking(
    exchange: Exchange, funded: Annotated[bool, Option("--funded", help="Only the funded accounts.")] = False
) -> Answer:
    """Rank the accounts by their profit after fees."""
    names = [each["account"] for each in exchange.ask("accounts")["accounts"] if each["funded"] or not funded]
    return {"ranking": rank_accounts(names, exchange.rows("pnl"))}


def fees(exchange: Exchange) -> Answer:
    """Show the fees that the exchange has taken, less its rebates."""
    return exchange.ask("fees")


def deposit(exchange: Exchange, account: Name, asset: Asset, amount: Amount, reference: Reference = None) -> Answer:
    """Add to an account's balance."""
    return exchange.ask("deposit", account=account, asset=asset, amount=amount, **given(reference=reference))


def withdraw(exchange: Exchange, account: Name, asset: Asset, amount: Amount, reference: Reference = None) -> Answer:
    """Take from an account's balance. What open orders hold cannot be taken."""
    return exchange.ask("withdraw", account=account, asset=asset, amount=amount, **given(reference=reference))

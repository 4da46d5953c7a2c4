"""`tradex ctl`: the operator's actions on a running exchange."""

import dataclasses
import inspect
import json
import os
import secrets
import sys
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from tradex_cli import options
from tradex_cli.controlling.client import CONNECT_TIMEOUT_S, Controller, find_local
from tradex_cli.controlling.text import Answer, answer_text
from tradex_core.errors import InputError
from tradex_core.runtime.settings import load_settings
from tradex_core.wire.zeromq import Curve

ctl = typer.Typer(help="Control a running exchange.")


def exchange_option(help: str, metavar: str, *names: str, envvar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, envvar=envvar, rich_help_panel="Which exchange")


def find_exchange(
    data: Annotated[str | None, exchange_option("A local exchange's data directory.", "DIR")] = None,
    config: options.Config = None,
    address: Annotated[
        str | None,
        exchange_option("A remote one's control address, or a pair's two. Or TRADEX_CONTROL_ADDRESS.", "URL"),
    ] = None,
    key: Annotated[
        str | None, exchange_option("The operator's key.", "KEY", "--key", envvar="TRADEX_OPERATOR_KEY")
    ] = None,
    curve_key: Annotated[
        str | None, exchange_option("A remote one's public CURVE key, or TRADEX_SERVER_KEY.", "KEY")
    ] = None,
    curve_file: Annotated[
        str | None, exchange_option("Your CURVE key pair, if it lists its clients, or TRADEX_CLIENT_KEY_FILE.", "FILE")
    ] = None,
    timeout: Annotated[float, Option(min=0, max=3600, help="Seconds to wait for a connection.")] = CONNECT_TIMEOUT_S,
    request_id: Annotated[
        str | None, Option(metavar="ID", help="A change is carried out once for each ID.", show_default="random")
    ] = None,
) -> Controller:
    # An unset shell variable leaves a flag empty, and the command must not then act on the default exchange.
    for flag, value in {"--data": data, "--address": address, "--key": key, "--request-id": request_id}.items():
        if value == "":
            raise InputError(f"{flag} is empty")
    if data and address:
        raise InputError("give --data or --address, not both")
    if config and not (data or address) and os.environ.get("TRADEX_CONTROL_ADDRESS"):
        raise InputError("--config names a local exchange and TRADEX_CONTROL_ADDRESS a remote one: give only one")
    address = address or os.environ.get("TRADEX_CONTROL_ADDRESS", "").strip()
    if data or not address:
        if curve_key or curve_file:
            warn("--curve-key and --curve-file are ignored: a local exchange's own key pair is used")
        exchange = find_local(load_settings(config, data=data), key, timeout)
    else:
        if config:
            warn(f"--config is ignored: the command goes to {address}")
        exchange = find_remote(address, key, curve_key, curve_file, timeout)
    return dataclasses.replace(exchange, request_id=request_id or secrets.token_hex(6))


def find_remote(
    address: str, key: str | None, curve_key: str | None, curve_file: str | None, timeout_s: float
) -> Controller:
    curve_key = (curve_key or os.environ.get("TRADEX_SERVER_KEY", "")).strip()
    curve_file = curve_file or os.environ.get("TRADEX_CLIENT_KEY_FILE", "")
    if not key:
        raise InputError("a remote exchange needs the operator's key, in TRADEX_OPERATOR_KEY or --key")
    if curve_file and not curve_key:
        raise InputError("--curve-file needs --curve-key")
    return Controller(address, key, Curve(curve_key, curve_file) if curve_key else None, timeout_s)


def warn(text: str) -> None:
    print(f"tradex: {text}", file=sys.stderr)


def output_options(
    as_json: Annotated[bool, Option("--json", help="Print the exchange's answer as JSON.")] = False,
) -> None:
    """Only its signature is used."""


def action(function: Callable[..., Answer]) -> None:
    """Make a command of a function whose first parameter is the exchange, with the options that all actions share."""
    shared = inspect.signature(find_exchange).parameters

    def command(as_json: bool, **values: Any) -> None:
        answer = function(find_exchange(**{name: values.pop(name) for name in shared}), **values)
        if "warning" in answer:
            warn(answer["warning"])
        if text := json.dumps(answer, indent=2) if as_json else answer_text(answer):
            print(text)

    own = list(inspect.signature(function).parameters.values())[1:]
    parameters = [*own, *inspect.signature(output_options).parameters.values(), *shared.values()]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    ctl.command(function.__name__.strip("_").replace("_", "-"), help=function.__doc__)(command)


def given(**values: str | None) -> dict[str, str]:
    return {name: value for name, value in values.items() if value is not None}


def limits_given(**values: str | None) -> dict[str, str | None]:
    return {name: None if value.lower() == "none" else value for name, value in given(**values).items()}


def number(help: str, default: str | bool = False) -> Any:
    return Option(metavar="N", help=help, show_default=default)


Symbol = Annotated[str | None, Argument(help="One instrument.", show_default="all")]
Name = Annotated[str, Argument(help="The account's name.")]
NewKey = Annotated[
    str | None, Option(metavar="KEY", help="Use this key, or sha256: and its hash.", show_default="random")
]
MaxQuantity = Annotated[str | None, number("The largest quantity of an order.")]
MaxNotional = Annotated[str | None, number("The largest quantity times price of an order.")]
MaxPosition = Annotated[str | None, number("The largest position in an instrument, open orders included.")]
MaxOpenOrders = Annotated[str | None, number("The most open orders.")]
Collar = Annotated[str | None, number("How far a price may be from the last one.")]
MaxRate = Annotated[str | None, number("The most new orders and amends a second.")]
SelfTrade = Annotated[
    Literal["allow", "cancel_newest", "cancel_oldest", "cancel_both"] | None,
    Option(metavar="MODE", help="For orders that name none: allow, cancel_newest, cancel_oldest or cancel_both."),
]


@action
def status(exchange: Controller) -> Answer:
    """Show the services, the schedule, the streams and latency percentiles."""
    return exchange.status()


@action
def instruments(exchange: Controller) -> Answer:
    """List the instruments, with their phases, last prices and limits."""
    return exchange.ask("instruments")


@action
def accounts(exchange: Controller) -> Answer:
    """List the accounts, with their risk limits."""
    return exchange.ask("accounts")


@action
def halt(exchange: Controller, symbol: Symbol = None) -> Answer:
    """Stop trading. Only cancels are accepted."""
    return exchange.ask("halt", **given(symbol=symbol))


@action
def auction(
    exchange: Controller,
    symbol: Symbol = None,
    closing: Annotated[bool, Option("--closing", help="Count cls orders in the indicative price.")] = False,
) -> Answer:
    """Collect orders without matching them."""
    return exchange.ask("auction", **given(symbol=symbol), **({"closing": True} if closing else {}))


@action
def open_(exchange: Controller, symbol: Symbol = None) -> Answer:
    """Uncross the book and go on trading."""
    return exchange.ask("open", **given(symbol=symbol))


@action
def close(exchange: Controller, symbol: Symbol = None) -> Answer:
    """Close the market, which then takes only cancels. An auction is uncrossed first."""
    return exchange.ask("close", **given(symbol=symbol))


@action
def end_of_day(exchange: Controller, symbol: Symbol = None) -> Answer:
    """Cancel day orders, move the price limits and write instruments.csv."""
    return exchange.ask("end_of_day", **given(symbol=symbol))


@action
def add_instrument(
    exchange: Controller,
    symbol: Annotated[str, Argument(help="Up to 32 ASCII characters, without a space, comma or colon.")],
    tick_size: Annotated[str | None, number("The step of a price.", "0.01")] = None,
    lot_size: Annotated[str | None, number("The step of a quantity.", "1")] = None,
    min_quantity: Annotated[str | None, number("The smallest order.")] = None,
    max_quantity: Annotated[str | None, number("The largest order.")] = None,
    ltp: Annotated[str | None, number("The last price, until there is a trade.")] = None,
    lower_limit: Annotated[str | None, number("The lowest price.")] = None,
    upper_limit: Annotated[str | None, number("The highest price.")] = None,
    band_percent: Annotated[str | None, number("The next day's limits, around the last price.", "10")] = None,
    protection_ticks: Annotated[str | None, number("How far a market order may go from the best price.")] = None,
    allocation: Annotated[Literal["fifo", "pro_rata"] | None, Option(show_default="fifo")] = None,
    group: Annotated[str | None, number("Its matcher.", "by the symbol's hash")] = None,
    volatility_percent: Annotated[str | None, number("A trade further from the last starts an auction.")] = None,
    volatility_seconds: Annotated[str | None, number("How long that auction lasts.", "120")] = None,
    security_id: Annotated[str | None, Option(help="By which FIX can name it too, such as an ISIN.")] = None,
) -> Answer:
    """List an instrument. It trades at once."""
    terms = given(tick_size=tick_size, lot_size=lot_size, min_quantity=min_quantity, max_quantity=max_quantity)
    terms |= given(ltp=ltp, lower_limit=lower_limit, upper_limit=upper_limit, band_percent=band_percent)
    terms |= given(protection_ticks=protection_ticks, allocation=allocation, group=group, security_id=security_id)
    terms |= given(volatility_percent=volatility_percent, volatility_seconds=volatility_seconds)
    return exchange.ask("add_instrument", symbol=symbol, **terms)


@action
def change_instrument(
    exchange: Controller,
    symbol: Annotated[str, Argument(help="The instrument.")],
    tick_size: Annotated[str | None, number("The step of a price.")] = None,
    lot_size: Annotated[str | None, number("The step of a quantity.")] = None,
    min_quantity: Annotated[str | None, number("The smallest order.")] = None,
    max_quantity: Annotated[str | None, number("The largest order.")] = None,
    ltp: Annotated[str | None, number("The last price, until the next trade.")] = None,
    lower_limit: Annotated[str | None, number("The lowest price.")] = None,
    upper_limit: Annotated[str | None, number("The highest price.")] = None,
    band_percent: Annotated[str | None, number("The next day's limits, around the last price.")] = None,
    protection_ticks: Annotated[str | None, number("How far a market order may go from the best price.")] = None,
    allocation: Literal["fifo", "pro_rata"] | None = None,
    volatility_percent: Annotated[str | None, number("A trade further from the last starts an auction.")] = None,
    volatility_seconds: Annotated[str | None, number("How long that auction lasts.")] = None,
    security_id: Annotated[str | None, Option(help="By which FIX can name it too, such as an ISIN.")] = None,
) -> Answer:
    """Change an instrument's terms, and cancel the orders that no longer fit. `none` removes a term."""
    terms = limits_given(tick_size=tick_size, lot_size=lot_size, min_quantity=min_quantity, max_quantity=max_quantity)
    terms |= limits_given(ltp=ltp, lower_limit=lower_limit, upper_limit=upper_limit, band_percent=band_percent)
    terms |= limits_given(protection_ticks=protection_ticks, allocation=allocation, security_id=security_id)
    terms |= limits_given(volatility_percent=volatility_percent, volatility_seconds=volatility_seconds)
    return exchange.ask("change_instrument", symbol=symbol, **terms)


@action
def delist(exchange: Controller, symbol: Annotated[str, Argument(help="The instrument.")]) -> Answer:
    """Cancel an instrument's orders and reject new ones. Its history and positions stay."""
    return exchange.ask("delist", symbol=symbol)


@action
def add_account(
    exchange: Controller,
    account: Name,
    new_key: NewKey = None,
    max_quantity: MaxQuantity = None,
    max_notional: MaxNotional = None,
    max_position: MaxPosition = None,
    max_open_orders: MaxOpenOrders = None,
    collar_percent: Collar = None,
    max_rate: MaxRate = None,
    self_trade: SelfTrade = None,
) -> Answer:
    """Add an account, and print its key."""
    terms = limits_given(max_quantity=max_quantity, max_notional=max_notional, max_position=max_position)
    terms |= limits_given(max_open_orders=max_open_orders, collar_percent=collar_percent, max_rate=max_rate)
    return exchange.ask("add_account", account=account, **terms, **given(new_key=new_key, self_trade=self_trade))


@action
def limits(
    exchange: Controller,
    account: Name,
    max_quantity: MaxQuantity = None,
    max_notional: MaxNotional = None,
    max_position: MaxPosition = None,
    max_open_orders: MaxOpenOrders = None,
    collar_percent: Collar = None,
    max_rate: MaxRate = None,
    self_trade: SelfTrade = None,
) -> Answer:
    """Change an account's risk limits. `none` removes one, and those left out stay."""
    terms = limits_given(max_quantity=max_quantity, max_notional=max_notional, max_position=max_position)
    terms |= limits_given(max_open_orders=max_open_orders, collar_percent=collar_percent, max_rate=max_rate)
    return exchange.ask("limits", account=account, **terms, **given(self_trade=self_trade))


@action
def kill(exchange: Controller, account: Name) -> Answer:
    """Turn an account's kill switch on: cancel its orders and reject new ones."""
    return exchange.ask("kill", account=account)


@action
def revive(exchange: Controller, account: Name) -> Answer:
    """Turn an account's kill switch off."""
    return exchange.ask("revive", account=account)


@action
def rotate_key(exchange: Controller, account: Name, new_key: NewKey = None) -> Answer:
    """Give an account, or `operator`, a new key and print it. The account's connections are closed."""
    return exchange.ask("rotate_key", account=account, **given(new_key=new_key))


@action
def revoke_key(exchange: Controller, account: Name) -> Answer:
    """Leave an account without a key, and close its connections. Its orders stay."""
    return exchange.ask("revoke_key", account=account)


@action
def cancel(
    exchange: Controller,
    account: Annotated[str | None, Option(metavar="NAME", help="Only this account's.")] = None,
    symbol: Annotated[str | None, Option(help="Only in this instrument.")] = None,
    side: Annotated[Literal["buy", "sell"] | None, Option(help="Only on this side.")] = None,
    everything: Annotated[bool, Option("--all", help="Every order of every account.")] = False,
) -> Answer:
    """Cancel open orders."""
    if bool(scope := given(account=account, symbol=symbol, side=side)) == everything:
        raise InputError("give either --all, or any of --account, --symbol and --side")
    return exchange.ask("cancel", **scope)


@action
def snapshot(exchange: Controller) -> Answer:
    """Write snapshots now, and print their names once they are on disk."""
    return exchange.ask("snapshot")


@action
def promote(
    exchange: Controller,
    lose_acknowledged_orders: Annotated[
        bool,
        Option(
            "--lose-acknowledged-orders",
            help="Even if it is not in sync. What only the primary has is lost, and the session gets a new name.",
        ),
    ] = False,
) -> Answer:
    """Make a standby the primary."""
    return exchange.promote(accepts_loss=lose_acknowledged_orders)


@action
def detach_standby(exchange: Controller) -> Answer:
    """Let a primary go on without its standby, which must not have been promoted."""
    return exchange.ask("detach_standby")


@action
def handover(exchange: Controller) -> Answer:
    """Make a primary and its standby change places."""
    return exchange.ask("handover")

"""The commands for instruments, their phases and their orders."""

from typing import Annotated, Literal

from typer import Argument, Option

from tradex_cli.controlling.exchanges import Exchange
from tradex_cli.controlling.parameters import Group, Terms, given, number, removable
from tradex_cli.controlling.text import Answer
from tradex_core.errors import InputError

Symbol = Annotated[str | None, Argument(help="One instrument.", show_default="all")]


def term_options(
    tick_size: Annotated[str | None, number("The step of a price. At first 0.01.")] = None,
    lot_size: Annotated[str | None, number("The step of a quantity. At first 1.")] = None,
    min_quantity: Annotated[str | None, number("The smallest order.")] = None,
    max_quantity: Annotated[str | None, number("The largest order.")] = None,
    ltp: Annotated[str | None, number("The last price, until the next trade.")] = None,
    lower_limit: Annotated[str | None, number("The lowest price.")] = None,
    upper_limit: Annotated[str | None, number("The highest price.")] = None,
    band_percent: Annotated[str | None, number("The next day's limits, around the last price. At first 10.")] = None,
    protection_ticks: Annotated[str | None, number("How far a market order may go from the best price.")] = None,
    allocation: Annotated[Literal["fifo", "pro_rata"] | None, Option(help="At first fifo.")] = None,
    volatility_percent: Annotated[str | None, number("A trade further from the last starts an auction.")] = None,
    volatility_seconds: Annotated[str | None, number("How long that auction lasts. At first 120.")] = None,
    security_id: Annotated[str | None, Option(help="By which FIX can name it too, such as an ISIN.")] = None,
    base: Annotated[str | None, Option(metavar="ASSET", help="What is traded. At first the symbol.")] = None,
    quote: Annotated[str | None, Option(metavar="ASSET", help="What it is paid in. At first USD.")] = None,
    maker_fee_bps: Annotated[str | None, number("The resting order's fee, in basis points. Below 0, a rebate.")] = None,
    taker_fee_bps: Annotated[str | None, number("The incoming order's fee, in basis points.")] = None,
) -> Terms:
    return given(**locals())


InstrumentTerms = Annotated[Terms, Group(term_options)]


def instruments(exchange: Exchange) -> Answer:
    """List the instruments, with their phases, last prices and limits."""
    return exchange.ask("instruments")


def halt(exchange: Exchange, symbol: Symbol = None) -> Answer:
    """Stop trading. Only cancels are accepted."""
    return exchange.ask("halt", **given(symbol=symbol))


def auction(
    exchange: Exchange,
    symbol: Symbol = None,
    closing: Annotated[bool, Option("--closing", help="Count cls orders in the indicative price.")] = False,
) -> Answer:
    """Collect orders without matching them."""
    return exchange.ask("auction", **given(symbol=symbol), **({"closing": True} if closing else {}))


def open_(exchange: Exchange, symbol: Symbol = None) -> Answer:
    """Uncross the book and go on trading."""
    return exchange.ask("open", **given(symbol=symbol))


def close(exchange: Exchange, symbol: Symbol = None) -> Answer:
    """Close the market, which then takes only cancels. An auction is uncrossed first."""
    return exchange.ask("close", **given(symbol=symbol))


def end_of_day(exchange: Exchange, symbol: Symbol = None) -> Answer:
    """Cancel day orders, move the price limits and write instruments.csv."""
    return exchange.ask("end_of_day", **given(symbol=symbol))


def add_instrument(
    exchange: Exchange,
    symbol: Annotated[str, Argument(help="Up to 32 ASCII characters, without a space, comma or colon.")],
    terms: InstrumentTerms,
    group: Annotated[str | None, number("Its matcher.", "by the symbol's hash")] = None,
) -> Answer:
    """List an instrument. It trades at once."""
    return exchange.ask("add_instrument", symbol=symbol, **terms, **given(group=group))


def change_instrument(
    exchange: Exchange, symbol: Annotated[str, Argument(help="The instrument.")], terms: InstrumentTerms
) -> Answer:
    """Change an instrument's terms, and cancel the orders that no longer fit. `none` removes a term."""
    return exchange.ask("change_instrument", symbol=symbol, **removable(terms))


def delist(exchange: Exchange, symbol: Annotated[str, Argument(help="The instrument.")]) -> Answer:
    """Cancel an instrument's orders and reject new ones. Its history and positions stay."""
    return exchange.ask("delist", symbol=symbol)


def cancel(
    exchange: Exchange,
    account: Annotated[str | None, Option(metavar="NAME", help="Only this account's.")] = None,
    symbol: Annotated[str | None, Option(help="Only in this instrument.")] = None,
    side: Annotated[Literal["buy", "sell"] | None, Option(help="Only on this side.")] = None,
    everything: Annotated[bool, Option("--all", help="Every order of every account.")] = False,
) -> Answer:
    """Cancel open orders."""
    if bool(scope := given(account=account, symbol=symbol, side=side)) == everything:
        raise InputError("give either --all, or any of --account, --symbol and --side")
    return exchange.ask("cancel", **scope)

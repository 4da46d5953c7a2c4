"""`tradex bench`"""

from contextlib import closing
from typing import Annotated

from typer import Option

from tradex_cli.options import Data
from tradex_cli.orders.load import MAX_ORDERS, Load, harmless_order
from tradex_client.connection_file import read_connection_file
from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.settings import load_settings

RATES = [1000, 10_000]
PERCENTS = (50, 90, 99, 99.9, 100)


def bench(
    data: Data = None,
    address: Annotated[str | None, Option(metavar="URL", help="A remote exchange's order address.")] = None,
    key: Annotated[
        list[str] | None, Option(envvar="TRADEX_KEY", help="Repeat it to spread the connections over accounts.")
    ] = None,
    rate: Annotated[
        list[int] | None, Option(min=1, help="Orders per second. Repeat it for more runs.", show_default="1000, 10000")
    ] = None,
    seconds: Annotated[float, Option(min=0.01, max=3600, help="The length of each run.")] = 5,
    connections: Annotated[int, Option(min=1, max=1000, help="Each gets all of its account's reports.")] = 1,
    symbol: str = "AAPL",
    quantity: str = "1",
    price: Annotated[str, Option(help="Keep it below every offer, or the orders will trade.")] = "0.01",
) -> None:
    """Measure a running exchange's latency at fixed rates.

    It sends real IOC buy orders, and times each from when it was due.
    """
    if max(rate or RATES) * seconds > MAX_ORDERS:
        raise InputError(f"a run may have at most {MAX_ORDERS:,} orders")
    if address and not key:
        raise InputError("--address takes --key or TRADEX_KEY")
    if not address:
        local = read_connection_file(f"{load_settings(data=data).data}/connection.json")
        address = local.endpoint("orders")
        key = key or list(local.keys.values())
    if not key:
        raise InputError("connection.json has no key: give one with --key")
    order = harmless_order(symbol, quantity, price)
    try:
        with closing(Load(address, key, connections)) as load:
            load.check(order)
            print(row("offered/s", "answered/s", *(f"p{p:g} us" if p < 100 else "max us" for p in PERCENTS)))
            for offered in rate or RATES:
                count = max(round(offered * seconds), 1)
                result = load.offer(order, offered, count)
                figures = (offered, min(count / result.seconds, offered), *map(result.percentile_us, PERCENTS))
                print(row(*(f"{figure:,.0f}" for figure in figures)), flush=True)
    except OSError as error:
        raise TradexError(str(error)) from None


def row(*cells: str) -> str:
    return "".join(f"{cell:>12}" for cell in cells)

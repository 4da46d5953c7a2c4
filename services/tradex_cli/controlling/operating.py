"""The commands that concern the exchange as a whole."""

from typing import Annotated

from typer import Option

from tradex_cli.controlling.exchanges import Exchange
from tradex_cli.controlling.text import Answer


def status(exchange: Exchange) -> Answer:
    """Show the services, the schedule, the streams and latency percentiles."""
    return exchange.status()


def snapshot(exchange: Exchange) -> Answer:
    """Write snapshots now, and print their names once they are on disk."""
    return exchange.ask("snapshot")


def promote(
    exchange: Exchange,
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


def detach_standby(exchange: Exchange) -> Answer:
    """Let a primary go on without its standby, which must not have been promoted."""
    return exchange.ask("detach_standby")


def handover(exchange: Exchange) -> Answer:
    """Make a primary and its standby change places."""
    return exchange.ask("handover")

"""One scheduled exchange, on which the rules of a trading day are tried at every door."""

import itertools
from datetime import UTC, datetime

import pytest

from tests.control.doors import operator_of
from tests.market.live import free_ports
from tests.support.live import LiveExchange

numbers = itertools.count(1)


@pytest.fixture(scope="package")
def exchange(tmp_path_factory):
    """Its time zone is the one where it is about noon."""
    folder = tmp_path_factory.mktemp("doors")
    ports = free_ports(2)
    settings = {
        "durability": "async",
        "retransmit_cache": 1024,
        "feed_targets": f"127.0.0.1:{ports[0]},127.0.0.1:{ports[1]}?format=2",
        "time_zone": f"Etc/GMT{datetime.now(UTC).hour - 12:+}",
        "schedule": "01:00 auction,01:30 open,22:50 auction,23:00 closed",
        "trading_days": "mon,tue,wed,thu,fri,sat,sun",
        "holidays": "2200-01-01",
    }
    with LiveExchange(folder, "--groups", 1, "--instruments", "flowers", **settings) as live:
        live.targets = {1: f"127.0.0.1:{ports[0]}", 2: f"127.0.0.1:{ports[1]}"}
        live.operator = operator_of(live)
        yield live
        assert "Traceback" not in live.log


@pytest.fixture
def symbol(exchange):
    """A new one of 32 characters, with all that JSON, CSV, URLs, pages and spreadsheets give a meaning to."""
    symbol = f"""=<b>"\\'/?%20#&;|[red]{next(numbers):03}""".ljust(32, "x")
    exchange.operator.ask("add_instrument", symbol=symbol, ltp="10")
    return symbol


@pytest.fixture
def alice(exchange):
    with exchange.client("alice") as client:
        yield client
        client.cancel_all()


@pytest.fixture
def bob(exchange):
    with exchange.client("bob") as client:
        yield client
        client.cancel_all()

import itertools

import pytest

from tests.support.live import LiveExchange
from tests.web.visitors import Visitor

SYMBOLS = [f"S{number}" for number in range(80)]
unused = itertools.count()


@pytest.fixture(scope="package")
def exchange(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    listed = folder / "instruments.csv"
    listed.write_text("symbol,lot_size\nBTC/USD,0.001\n" + "".join(f"{symbol},1\n" for symbol in SYMBOLS))
    with LiveExchange(folder, "--groups", 1, "--instruments", listed) as live:
        yield live
        assert "Traceback" not in live.log


@pytest.fixture
def symbol():
    """One that no other test trades."""
    return SYMBOLS[next(unused)]


@pytest.fixture
def url(exchange):
    return exchange.endpoints["web"]


@pytest.fixture
def visitor(url):
    return Visitor(url)


@pytest.fixture
def alice(exchange, url):
    """Through the HTTP API, with no order open."""
    alice = Visitor(url, exchange.keys["alice"])
    assert alice.ask("DELETE", "/api/orders").status == 200
    return alice


@pytest.fixture
def bob(exchange):
    with exchange.client("bob") as client:
        yield client

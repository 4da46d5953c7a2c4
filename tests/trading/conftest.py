import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.live import LiveExchange
from tests.support.relay import Relay
from tradex_core import Exchange
from tradex_core.trading import callbacks

SYMBOLS = [f"S{number}" for number in range(60)]


class Market:
    """A symbol that no other test trades, and two traders who keep their reports."""

    def __init__(self, symbol, connect):
        self.symbol = symbol
        self.alice_reports, self.bob_reports = [], []
        self.alice = connect("alice", on_report=self.alice_reports.append)
        self.bob = connect("bob", on_report=self.bob_reports.append)

    def settle(self):
        """A statement waits for the reports before it."""
        self.alice.positions()
        self.bob.positions()


@pytest.fixture(scope="module")
def instruments(tmp_path_factory):
    file = tmp_path_factory.mktemp("instruments") / "instruments.csv"
    file.write_text("\n".join(["symbol,tick_size,lot_size", "COIN,0.5,0.001", "AAPL", *SYMBOLS]))
    return file


@pytest.fixture(scope="module")
def live(tmp_path_factory, instruments):
    with LiveExchange(tmp_path_factory.mktemp("live"), "--instruments", instruments, durability="async") as exchange:
        exchange.unused_symbols = iter(SYMBOLS)
        yield exchange


@pytest.fixture
def relay(live):
    with Relay(live.address("orders")) as relay:
        yield relay


@pytest.fixture
def background():
    with ThreadPoolExecutor(4) as pool:
        yield pool.submit


@pytest.fixture(scope="module")
def shard(tmp_path_factory, live):
    """A second exchange, with the same keys and other symbols."""
    options = {"durability": "async", "keys_file": live.data / "keys.json"}
    with LiveExchange(tmp_path_factory.mktemp("shard"), "--instruments", "flowers", "--groups", 1, **options) as shard:
        yield shard


@pytest.fixture
def symbol(live):
    """One of the live exchange's. No order of the test outlives it."""
    yield next(live.unused_symbols)
    for account in ("alice", "bob"):
        with live.client(account) as client:
            client.cancel_all()


@pytest.fixture(params=["embedded", "network"])
def market(request, instruments, monkeypatch):
    # On a busy machine a call would give up waiting for the thread that runs its callbacks, and return before them.
    monkeypatch.setattr(callbacks, "MAX_WAIT_S", 60)
    if request.param == "embedded":
        yield Market("AAPL", Exchange(instruments).trader)
        return
    live, symbol = request.getfixturevalue("live"), request.getfixturevalue("symbol")
    with contextlib.ExitStack() as clients:
        yield Market(symbol, lambda name, **options: clients.enter_context(live.client(name, **options)))

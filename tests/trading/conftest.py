import pytest

from tradex_core import Exchange, Instrument


class Market:
    """A symbol that no other test trades, and two traders who keep their reports."""

    def __init__(self, symbol, connect):
        self.symbol = symbol
        self.alice_reports, self.bob_reports = [], []
        self.alice = connect("alice", self.alice_reports.append)
        self.bob = connect("bob", self.bob_reports.append)

    def settle(self):
        """A statement waits for the reports before it."""
        self.alice.positions()
        self.bob.positions()


@pytest.fixture(params=["embedded"])
def market(request):
    yield Market("AAPL", Exchange([Instrument("AAPL"), Instrument("COIN", "0.5", "0.001")]).trader)

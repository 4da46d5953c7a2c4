import itertools
import json

import pytest
import structlog

from tests.fix.initiator import Initiator
from tests.fix.rig import Rig
from tests.support.live import LiveExchange
from tradex_core.runtime.keys import new_key

ACCOUNTS = 600
SYMBOLS = 400
ISIN = "US0000000002"
LONG_SYMBOL = "A-SYMBOL-OF-OVER-16-CHARACTERS"


class Venue(LiveExchange):
    """An exchange on which each test takes accounts and symbols that no other test has used."""

    def __init__(self, folder, **settings):
        self.all_keys = {name: new_key() for name in ("operator", "other", *(f"firm{n}" for n in range(ACCOUNTS)))}
        keys = folder / "keys.json"
        instruments = folder / "instruments.csv"
        keys.write_text(json.dumps(self.all_keys))
        symbols = "".join(f"S{n},0.5,\n" for n in range(SYMBOLS))
        instruments.write_text(f"symbol,lot_size,security_id\nIDENTIFIED,1,{ISIN}\n{LONG_SYMBOL},1,\n{symbols}")
        self.new_account = map("firm{}".format, itertools.count()).__next__
        self.new_symbol = map("S{}".format, itertools.count()).__next__
        super().__init__(folder, "--groups", 1, "--instruments", instruments, keys_file=keys, **settings)

    def initiator(self, symbol="", account=None, **session):
        account = account or self.new_account()
        return Initiator(lambda: self.address("fix"), account, self.all_keys[account], symbol, **session)


@pytest.fixture(scope="session")
def venue(tmp_path_factory):
    with Venue(tmp_path_factory.mktemp("fix"), stall_timeout_s=2, login_timeout_s=3, log_level="debug") as venue:
        yield venue


@pytest.fixture
def rig(venue, tmp_path):
    structlog.reset_defaults()
    with Rig(venue, tmp_path, sync_interval_ms=60_000) as rig:
        yield rig


@pytest.fixture
def symbol(venue):
    return venue.new_symbol()


@pytest.fixture
def firm(venue, symbol):
    """A FIX client that has logged on."""
    with venue.initiator(symbol) as firm:
        firm.log_on()
        yield firm


@pytest.fixture
def other(venue):
    """Another account, which trades through the gateway."""
    with venue.client("other") as client:
        yield client

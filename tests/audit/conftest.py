import random
import shutil

import pytest

from tests.support.stepped import SteppedExchange
from tests.support.traffic import random_request, write_instruments
from tradex_core.runtime.directory import DataDirectory


@pytest.fixture(scope="session")
def traded(tmp_path_factory):
    """A data directory with several journal files and snapshots, from an exchange that was restarted on the way."""
    folder, chance = tmp_path_factory.mktemp("traded"), random.Random(1)
    settings = {"journal_file_bytes": 128 << 10, "snapshot_commands": 100}
    for _ in range(2):
        with SteppedExchange(folder, instruments=write_instruments(folder / "list.csv"), **settings) as exchange:
            for _ in range(20):
                exchange.submit(*(random_request(chance, chance.randint(1, 2)) for _ in range(50)))
    return exchange.data


@pytest.fixture
def directory(traded, tmp_path):
    """A copy of it."""
    return DataDirectory(shutil.copytree(traded, tmp_path / "data"))

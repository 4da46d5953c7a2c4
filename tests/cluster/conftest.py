import os

import pytest

from tests.cluster.cluster import Cluster
from tests.cluster.deployment import Deployment
from tests.cluster.pair import Pair
from tests.cluster.traders import PROGRAMS, Traders
from tests.support.outside import shared

PAUSES = pytest.StashKey()


@pytest.fixture(scope="session")
def cluster():
    shared("data/nasdaq")
    cluster = Cluster(os.environ.get("IMAGE", "tradex:dev"))
    try:
        cluster.up()
        yield cluster
    finally:
        cluster.do("down")


@pytest.fixture
def deployment(cluster, tmp_path):
    deployment = Deployment(cluster, tmp_path)
    yield deployment
    deployment.remove()


@pytest.fixture
def pauses(pytestconfig):
    return pytestconfig.stash.setdefault(PAUSES, [])


@pytest.fixture
def traders(deployment, pauses):
    traders = Traders(deployment, pauses)
    yield traders
    traders.remove()


@pytest.fixture
def pair(deployment, traders):
    """With the hour flowing."""
    deployment.cluster.have_nodes(3)
    deployment.install("standby", nodes=2)
    pair = Pair(deployment)
    traders.start(node=3, control=pair.roles()[0])
    return pair


def pytest_terminal_summary(terminalreporter, config):
    if pauses := config.stash.get(PAUSES, []):
        terminalreporter.section("the longest pause of each program, in seconds")
        terminalreporter.line("".join(f"{name:>8}" for name in (*PROGRAMS, "limit")))
        for failure, limit_s, longest in pauses:
            figures = "".join(f"{longest[name]:8.1f}" for name in PROGRAMS)
            terminalreporter.line(f"{figures}{limit_s or '':>8}  {failure}")

"""Five failures of a primary and its standby on two nodes, with the traders on a third."""

import shutil
import time

import pytest

from tests.cluster import manual
from tests.cluster.cluster import REGISTRY, TAGS

pytestmark = pytest.mark.timeout(1800)
LOST_NODE_S = 10
HANDOVER_S = 3
OUTAGE_S = 15  # several times `failover_s`


def test_the_primarys_node_is_lost_with_its_volume(cluster, deployment, traders, pair):
    primary, standby = pair.roles()
    node = deployment.node_of(primary)
    with traders.timing("the primary's node is lost", LOST_NODE_S):
        cluster.lose(node)
    shutil.rmtree(deployment.volume_of(primary))
    with traders.timing("an empty standby catches up"):
        pair.replace_machine(primary, node)
        assert pair.roles() == (standby, primary)
    pair.check(traders)


def test_the_primary_is_cut_off_and_comes_back(cluster, deployment, traders, pair):
    primary, standby = pair.roles()
    node = deployment.node_of(primary)
    try:
        with traders.timing("the primary is cut off", LOST_NODE_S):
            cluster.do("link", node, "down")
        assert [pair.metrics(pod)["tradex_primary"] for pod in pair.pods] == [1, 1], (
            "both should believe that they lead"
        )
        assert pair.record()["primary"].startswith(standby)
    finally:
        cluster.do("link", node, "up")
    with traders.timing("the former primary comes back"):
        assert pair.roles() == (standby, primary)
    pair.check(traders)


def test_the_standbys_node_is_lost(cluster, deployment, traders, pair):
    primary, standby = pair.roles()
    node = deployment.node_of(standby)
    with traders.timing("the standby's node is lost", LOST_NODE_S):
        cluster.lose(node)
    assert not pair.record()["standby"] and pair.status(primary)["standby"] is None
    with traders.timing("the standby comes back with its volume"):
        cluster.have_nodes(node)
        assert pair.roles() == (primary, standby)
    pair.check(traders, restarted=[standby])


def test_the_api_server_is_away(cluster, traders, pair):
    before = pair.record()
    with traders.timing("the API server is away", HANDOVER_S):
        cluster.do("api", "STOP")
        try:
            end = time.monotonic() + OUTAGE_S
            while time.monotonic() < end:
                traders.wait_for_progress()
            assert [pair.metrics(pod)["tradex_arbiter_reachable"] for pod in pair.pods] == [0, 0]
        finally:
            cluster.do("api", "CONT")
    pair.check(traders)
    assert pair.record() == before


def test_the_image_is_updated(deployment, traders, pair):
    epoch = pair.record()["epoch"]
    with traders.timing("the image is updated", HANDOVER_S):
        deployment.kustomization.write_text(deployment.kustomization.read_text().replace(*TAGS))
        deployment.shell(manual.block("sh", "kubectl get lease"))
    for pod in pair.pods:
        images = {container["image"] for container in deployment.get("pod", pod)["spec"]["containers"]}
        assert images == {f"{REGISTRY}/tradex:{TAGS[1]}"}
    assert pair.record()["epoch"] > epoch
    pair.check(traders)


def test_no_pause_was_over_its_limit(pauses):
    """Apart from the others, since a busy machine fails this one alone."""
    if not pauses:
        pytest.skip("no failure was run")
    assert [pause for pause in pauses if pause[1] and max(pause[2].values()) > pause[1]] == []

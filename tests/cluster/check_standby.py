"""A primary and its standby on two nodes, with the traders on a third. `make check-cluster` runs this."""

import json
import shutil
import sys
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.cluster import manual
from tests.cluster.cluster import REGISTRY, TAGS, eventually
from tradex_persister.replication.lease import POD_LABEL, RECORD_ANNOTATION

pytestmark = pytest.mark.timeout(1800)
LOST_NODE_S = 10
HANDOVER_S = 3
OUTAGE_S = 15  # several times `failover_s`
FETCH = "import sys, urllib.request as r; print(r.build_opener(r.ProxyHandler({})).open(sys.argv[1]).read().decode())"


class Pair:
    """The two pods of one exchange."""

    def __init__(self, deployment, name="tradex"):
        self.deployment = deployment
        self.name = name
        self.pods = [f"{name}-0", f"{name}-1"]
        self.places = {}  # each pod's node and address

    def record(self):
        return json.loads(self.deployment.get("lease", self.name)["metadata"]["annotations"][RECORD_ANNOTATION])

    def roles(self):
        """The primary and the standby, once that is in sync and the Service leads to the primary."""
        self.deployment.wait_until_ready(*self.pods)
        record = eventually(lambda: (record := self.record())["standby"] and record, "a standby in sync")
        primary, standby = (record[role].partition("/")[0] for role in ("primary", "standby"))
        assert self.deployment.get("service", self.name)["spec"]["selector"][POD_LABEL] == primary
        for pod in self.pods:
            self.places[pod] = self.deployment.node_of(pod), self.deployment.get("pod", pod)["status"]["podIP"]
        assert self.places[primary][0] != self.places[standby][0]
        return primary, standby

    def status(self, pod):
        return json.loads(self.deployment.tradex(pod, "ctl", "status", "--json"))

    def metrics(self, pod):
        """Read from its own node, which works while that is cut off or the API server is away."""
        node, address = self.places[pod]
        page = self.deployment.cluster.do("node", node, sys.executable, "-c", FETCH, f"http://{address}:7019/metrics")
        families = text_string_to_metric_families(page)
        return {sample.name: sample.value for family in families for sample in family.samples}

    def replace_machine(self, pod, node):
        """As the manual says for a node that is lost with its volume."""
        self.deployment.add_volume(node)
        self.deployment.shell(manual.block("sh", "kubectl delete pvc").replace("tradex-0", pod))
        self.deployment.cluster.have_nodes(node)

    def check(self, traders, *other_shards, rebooted=""):
        """Sends the rest of the hour. Both journals must then have its trades, and verify."""
        primary, standby = self.roles()
        trades = traders.finish_and_check(primary, *other_shards)
        status = self.status(primary)
        assert (status["role"], status["standby"]["in_sync"], self.status(standby)["role"]) == (
            "primary",
            True,
            "standby",
        )
        assert self.deployment.export(standby, "trades") == trades
        assert "OK:" in self.deployment.tradex(standby, "verify")
        for pod in set(self.pods) - {rebooted}:
            assert not any(container["restartCount"] for container in self.deployment.containers(pod).values())


@pytest.fixture
def pair(deployment, traders):
    """With the hour flowing."""
    deployment.cluster.have_nodes(3)
    deployment.install("standby", nodes=2)
    pair = Pair(deployment)
    traders.start(node=3, control=pair.roles()[0])
    return pair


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
    pair.check(traders, rebooted=standby)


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


def test_an_exchange_gets_a_standby(deployment, traders):
    deployment.install(nodes=1)
    traders.start(node=3)
    deployment.add_volume(2)
    deployment.name_the_image("standby")
    with traders.timing("the base gets a standby"):
        deployment.shell(manual.block("sh", "kubectl delete pod tradex-0\n"))
    Pair(deployment).check(traders)


def test_restricted_shards_with_standbys(deployment, traders):
    mine = deployment.folder / "deploy/k8s/overlays/mine"
    mine.mkdir()
    (mine / "kustomization.yaml").write_text(manual.block("yaml", "resources: [../sharded]"))
    deployment.install("mine", nodes=4, security="restricted", stateful_set="tradex-a")
    first, second = Pair(deployment, "tradex-a"), Pair(deployment, "tradex-b")
    (primary, standby), (other, _) = first.roles(), second.roles()
    before = second.record()
    traders.start(node=3, exchanges=["tradex-a", "tradex-b"], control=primary)

    def evict(pod):
        eviction = json.dumps({"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": pod}})
        path = f"/api/v1/namespaces/{deployment.namespace}/pods/{pod}/eviction"
        deployment.kubectl("create", "--raw", path, "--filename=-", input=eviction)

    with traders.timing("a shard's primary is evicted", HANDOVER_S):
        evict(primary)
        with pytest.raises(AssertionError, match="disruption budget"):
            evict(standby)
        eventually(lambda: first.record()["primary"].startswith(standby), "the handover")
    assert first.roles() == (standby, primary)
    first.check(traders, other)
    assert second.record()["epoch"] == before["epoch"]


def test_no_pause_was_over_its_limit(pauses):
    """Apart from the others, since a busy machine fails this one alone."""
    if not pauses:
        pytest.skip("no failure was run")
    assert [pause for pause in pauses if pause[1] and max(pause[2].values()) > pause[1]] == []

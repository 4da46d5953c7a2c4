"""What else a deployment with a standby must do, on a real Kubernetes."""

import json

import pytest

from tests.cluster import manual
from tests.cluster.cluster import eventually
from tests.cluster.pair import Pair
from tradex_persister.replication.lease import POD_LABEL

pytestmark = pytest.mark.timeout(1800)


def test_containers_are_killed_and_the_lease_is_deleted(deployment, traders, pair):
    for role, container in ("primary", "persister"), ("standby", "replication"), ("primary", "replication"):
        pods = dict(zip(("primary", "standby"), pair.roles(), strict=True))
        with traders.timing(f"the {role}'s {container} is killed"):
            deployment.kill(pods[role], container)
    roles = pair.roles()
    with traders.timing("the Lease is deleted, and the Service's selector put back"):
        deployment.kubectl("delete", "lease", pair.name)
        deployment.kubectl(
            "patch", "service", pair.name, "--patch", json.dumps({"spec": {"selector": {POD_LABEL: None}}})
        )
        eventually(lambda: deployment.get("leases")["items"], "the Lease to be made again")
        eventually(lambda: POD_LABEL in deployment.get("service", pair.name)["spec"]["selector"], "the route")
    assert pair.roles() == roles
    pair.check(traders, restarted=pair.pods)

    def may(*action):
        user = f"--as=system:serviceaccount:{deployment.namespace}:tradex"
        return deployment.shell(f"kubectl auth can-i {user} {' '.join(action)} || true").strip() == "yes"

    assert may("create", "lease/tradex") and may("patch", "service/tradex")
    assert not any(
        may(*action) for action in [("create", "leases"), ("patch", "service/tradex-pod"), ("get", "secrets")]
    )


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

    with traders.timing("a shard's primary is evicted"):
        evict(primary)
        with pytest.raises(AssertionError, match="disruption budget"):
            evict(standby)
        eventually(lambda: first.record()["primary"].startswith(standby), "the handover")
    assert first.roles() == (standby, primary)
    first.check(traders, other)
    assert second.record()["epoch"] == before["epoch"]

"""The deployments of one pod for each exchange, on a real Kubernetes. `make check-cluster` runs this."""

import subprocess

import pytest

from tests.cluster import manual

pytestmark = pytest.mark.timeout(1800)


def kill_each(deployment, traders, pod, containers):
    """Once each, since the kubelet holds a second restart back."""
    for container in containers:
        with traders.timing(f"{deployment.name}: {container} is killed"):
            deployment.kill(pod, container)


def replace(deployment, traders, pod):
    with traders.timing(f"{deployment.name}: the pod is replaced"):
        before = deployment.get("pod", pod)["metadata"]["uid"]
        deployment.kubectl("delete", "pod", pod)
        deployment.wait_until_ready(pod)
    assert deployment.get("pod", pod)["metadata"]["uid"] != before


def test_the_base(deployment, traders):
    deployment.install(nodes=1)
    traders.start(node=2)
    kill_each(deployment, traders, "tradex-0", deployment.containers("tradex-0"))
    replace(deployment, traders, "tradex-0")
    traders.finish_and_check("tradex-0")


def test_restricted_under_enforced_pod_security(deployment, traders):
    deployment.install("restricted", nodes=1, security="restricted")
    with pytest.raises(AssertionError, match="violates PodSecurity"):
        deployment.kubectl("run", "unconfined", "--image=none", "--dry-run=server", stdin=subprocess.DEVNULL)
    traders.start(node=2)
    kill_each(deployment, traders, "tradex-0", ["persister", "oms"])
    replace(deployment, traders, "tradex-0")
    traders.finish_and_check("tradex-0")


def test_sharded(deployment, traders):
    deployment.install("sharded", nodes=2, stateful_set="tradex-a")
    deployment.wait_until_ready("tradex-b-0")
    assert deployment.node_of("tradex-a-0") != deployment.node_of("tradex-b-0")
    traders.start(node=2, exchanges=["tradex-a", "tradex-b"], control="tradex-a-0")
    kill_each(deployment, traders, "tradex-b-0", ["gateway"])
    kill_each(deployment, traders, "tradex-a-0", ["matcher-0"])
    replace(deployment, traders, "tradex-a-0")
    traders.finish_and_check("tradex-a-0", "tradex-b-0")


def test_the_relay(deployment, traders):
    deployment.install("relay", nodes=1)
    deployment.kubectl("rollout", "status", "deployment/tradex-relay")
    traders.start(node=2, feeds=["tradex-relay"])
    for relay in deployment.get("pods", "--selector=app.kubernetes.io/name=tradex-relay")["items"]:
        kill_each(deployment, traders, relay["metadata"]["name"], ["relay"])
    kill_each(deployment, traders, "tradex-0", ["feed"])
    replace(deployment, traders, "tradex-0")
    with traders.timing("relay: there are more relays"):
        deployment.shell(manual.block("sh", "kubectl scale deployment/tradex-relay"))
        deployment.kubectl("rollout", "status", "deployment/tradex-relay")
    traders.finish_and_check("tradex-0")

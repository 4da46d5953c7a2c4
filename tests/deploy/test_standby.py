"""The standby component, alone and with the others."""

import pytest

from tests.deploy.manifests import admitted_ports, combine, named, of_kind, pods_of, render, settings_from
from tradex_core.runtime.addresses import port_of
from tradex_persister.replication.lease import SERVICE_ACCOUNT

each_overlay = pytest.mark.parametrize("overlay", ["standby", "sharded-standby"])


@each_overlay
def test_two_pods_on_different_nodes_of_which_one_may_be_evicted(overlay):
    resources = render(overlay)
    (budget,) = of_kind(resources, "PodDisruptionBudget")
    assert {stateful_set["spec"]["replicas"] for stateful_set in of_kind(resources, "StatefulSet")} == {2}
    for pod in pods_of(resources):
        (term,) = pod.spec["affinity"]["podAntiAffinity"]["requiredDuringSchedulingIgnoredDuringExecution"]
        assert term["topologyKey"] == "kubernetes.io/hostname" and pod.is_selected_by(term["labelSelector"])
        assert pod.is_selected_by(budget["spec"]["selector"]) and budget["spec"]["maxUnavailable"] == 1


@each_overlay
def test_only_replication_has_the_token_and_it_serves_for_the_exchanges_names(overlay):
    resources = render(overlay)
    (binding,) = of_kind(resources, "RoleBinding")
    role = named(of_kind(resources, "Role"), binding["roleRef"]["name"])
    assert not of_kind(resources, "Lease"), "an apply would put its record back"
    for pod in pods_of(resources):
        mounts = {name: {mount["mountPath"] for mount in one["volumeMounts"]} for name, one in pod.containers.items()}
        assert [name for name in mounts if SERVICE_ACCOUNT in mounts[name]] == ["replication"]
        assert pod.spec["automountServiceAccountToken"] is False
        assert binding["subjects"] == [{"kind": "ServiceAccount", "name": pod.spec["serviceAccountName"]}]
        assert all(pod.name in rule["resourceNames"] for rule in role["rules"])
        assert settings_from(pod.environment("replication")).keys_file.rpartition("/")[0] in mounts["replication"]


@each_overlay
def test_the_pods_alone_reach_the_replication_port(overlay):
    resources = render(overlay)
    policy = named(of_kind(resources, "NetworkPolicy"), "tradex-standby")
    (ingress,), (to_peer, to_api) = policy["spec"]["ingress"], policy["spec"]["egress"]
    for pod in pods_of(resources):
        port = port_of(settings_from(pod.environment("replication")), "replication")
        assert pod.ports["replication"]["containerPort"] == port
        assert ingress["ports"] == to_peer["ports"] == [{"port": port}] and ingress["from"] == to_peer["to"]
        assert pod.is_selected_by(to_peer["to"][0]["podSelector"])
        assert (port, "TCP") not in admitted_ports([other for other in resources if other != policy], pod)
    assert to_api == {"ports": [{"port": 443}, {"port": 6443}]}


def test_the_order_of_the_components_does_not_matter(tmp_path):
    def containers(*components):
        (pod,) = pods_of(combine(tmp_path, "base", components))
        for container in pod.containers.values():
            container["volumeMounts"].sort(key=lambda mount: mount["name"])
        return pod.containers

    last = containers("restricted", "low-latency", "standby")
    assert containers("standby", "restricted", "low-latency") == last
    assert named(last["replication"]["volumeMounts"], "segment") and "limits" in last["replication"]["resources"]

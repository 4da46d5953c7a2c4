"""The manifests are valid, and agree with the code on services, ports and settings."""

import os
import re
import subprocess
import sys

import pytest
import yaml

from tests.deploy.manifests import (
    K8S,
    Pod,
    admitted_ports,
    combine,
    named,
    of_kind,
    pods_of,
    render,
    run,
    settings_from,
)
from tests.support.outside import ROOT, package, tool
from tradex_cli.launching.launch import TRADEX, service_commands
from tradex_core.runtime.addresses import ENDPOINTS, port_names, port_of
from tradex_core.runtime.runner import DRAIN_TIMEOUT_S, STOP_ORDER
from tradex_core.runtime.settings import Settings
from tradex_core.streams.layout import MAX_ROLES
from tradex_core.streams.segment import role_name

OVERLAYS = ["base", *sorted(path.name for path in (K8S / "overlays").iterdir())]
OLDEST_KUBERNETES = "1.27"
COMPOSE = ROOT / "docker" / "compose.yaml"
each_overlay = pytest.mark.parametrize("overlay", OVERLAYS)


def arguments_of_services(settings, *, replicated):
    arguments = {name: command[len(TRADEX) :] for name, command in service_commands(settings.groups).items()}
    return arguments | ({"replication": ["serve", "replication"]} if replicated else {})


def validate(resource):
    if resource["apiVersion"].startswith("monitoring.coreos.com"):
        # The operator's models drop a field that they do not know, so what comes back must be whole.
        model = getattr(package("cloudcoil.models.prometheus_operator.v1"), resource["kind"])
        assert model.model_validate(resource).model_dump(by_alias=True, exclude_unset=True) == resource
    else:
        package("kubernetes_validate").validate(resource, OLDEST_KUBERNETES, strict=True)


@each_overlay
def test_strict_schemas(overlay):
    for resource in render(overlay):
        if overlay == "base" or resource not in render("base"):
            validate(resource)
    assert not of_kind(render(overlay), "Secret")


@pytest.mark.parametrize("kind", ["StatefulSet", "PodMonitor"])
def test_the_schemas_notice_a_misspelt_field(kind):
    (resource,) = of_kind(render("monitoring"), kind)
    with pytest.raises((AssertionError, package("jsonschema").ValidationError)):
        validate(resource | {"spec": resource["spec"] | {"selecter": {}}})


@each_overlay
def test_each_service_has_a_container_with_its_own_probes(overlay):
    for pod in pods_of(render(overlay)):
        settings = settings_from(pod.environment("oms"))
        expected = arguments_of_services(settings, replicated="standby" in overlay)
        assert {name: found["args"] for name, found in pod.containers.items()} == expected
        for name, container in pod.containers.items():
            port = port_of(settings, f"metrics-{name}")
            assert pod.environment(name) == pod.environment("oms")
            assert pod.probe(name, "readinessProbe") == (port, "/healthz")
            assert pod.probe(name, "livenessProbe") == pod.probe(name, "startupProbe") == (port, "/livez")
            mounts = {mount["mountPath"]: mount["name"] for mount in container["volumeMounts"]}
            assert mounts[settings.data] in pod.claims
            assert pod.spec["hostIPC"] != (settings.shared_memory in mounts)
        longest_drain_s = settings.stop_grace_s + DRAIN_TIMEOUT_S * len(STOP_ORDER)
        assert settings.stop_grace_s > 0 and pod.spec["terminationGracePeriodSeconds"] > longest_drain_s


@each_overlay
def test_clients_reach_every_door_of_one_pod_and_not_the_control_port(overlay):
    resources, pods = render(overlay), pods_of(render(overlay))
    for pod in pods:
        settings, service = settings_from(pod.environment("oms")), named(of_kind(resources, "Service"), pod.name)
        assert [other for other in pods if other.is_selected_by({"matchLabels": service["spec"]["selector"]})] == [pod]
        doors = {(port_of(settings, name), "TCP") for name in ENDPOINTS if name not in ("control", "replication")}
        doors |= {(port_of(settings, name), "UDP") for name in port_names(settings.groups) if "udp" in name}
        targets = [pod.ports[port["targetPort"]] for port in service["spec"]["ports"]]
        assert {(port["containerPort"], port.get("protocol", "TCP")) for port in targets} == doors
        assert doors <= admitted_ports(resources, pod)
        assert (port_of(settings, "control"), "TCP") not in admitted_ports(resources, pod)


def test_restricted_meets_the_pod_security_standard():
    (pod,) = pods_of(render("restricted"))
    assert not any(pod.spec.get(name) for name in ("hostIPC", "hostPID", "hostNetwork"))
    assert {kind for volume in pod.spec["volumes"] for kind in volume} <= {"name", "configMap", "emptyDir", "secret"}
    assert named(pod.spec["volumes"], "segment")["emptyDir"]["medium"] == "Memory"
    assert pod.spec["securityContext"]["runAsNonRoot"]
    assert pod.spec["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    for container in pod.containers.values():
        assert container["securityContext"]["allowPrivilegeEscalation"] is False
        assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}


def test_low_latency_pins_each_loop_to_a_cpu_of_its_own():
    (pod,) = pods_of(render("low-latency"))
    settings = settings_from(pod.environment("oms"))
    assert settings.idle == "spin" and settings.cpus.keys() <= set(map(role_name, range(MAX_ROLES)))
    for container in [*pod.spec["initContainers"], *pod.containers.values()]:
        assert container["resources"]["requests"] == container["resources"]["limits"]
        assert container["resources"]["limits"].keys() == {"cpu", "memory"}
    for name, cpu in settings.cpus.items():
        assert cpu < pod.containers["persister" if name == "syncer" else name]["resources"]["limits"]["cpu"]


@pytest.mark.parametrize("cpus", [1, 2])
def test_low_latency_refuses_other_cpus_than_it_asked_for(cpus):
    (pod,) = pods_of(render("low-latency"))
    allowed = sorted(os.sched_getaffinity(0))[:cpus]
    command = [sys.executable, *pod.spec["initContainers"][0]["command"][1:]]
    done = subprocess.run(command, capture_output=True, preexec_fn=lambda: os.sched_setaffinity(0, allowed))
    assert (done.returncode == 0) == (len(allowed) == 2) == (b"cpuManagerPolicy" not in done.stderr)


def test_shards_keep_off_each_others_nodes_and_symbols():
    first, second = pods_of(render("sharded"))
    for pod, other in (first, second), (second, first):
        (term,) = pod.spec["affinity"]["podAntiAffinity"]["requiredDuringSchedulingIgnoredDuringExecution"]
        assert term["topologyKey"] == "kubernetes.io/hostname" and other.is_selected_by(term["labelSelector"])
    assert set(first.instruments().split()) & set(second.instruments().split()) == {"symbol,tick_size"}


def test_the_components_combine_with_shards(tmp_path):
    resources = combine(tmp_path, "sharded", sorted(path.name for path in (K8S / "components").iterdir()))
    (monitor,) = of_kind(resources, "PodMonitor")
    scraped = [endpoint["port"] for endpoint in monitor["spec"]["podMetricsEndpoints"]]
    assert len(pods_of(resources)) == 2
    for pod in pods_of(resources):
        assert not pod.spec["hostIPC"] and pod.environment("oms")["TRADEX_IDLE"] == "spin"
        assert pod.is_selected_by(monitor["spec"]["selector"])
        ports = {pod.ports[name]["containerPort"] for name in scraped}
        assert ports == {pod.probe(name, "readinessProbe")[0] for name in pod.containers}
        assert {(port, "TCP") for port in ports} <= admitted_ports(resources, pod)


@pytest.mark.parametrize("overlay", ["relay", "sharded-relay"])
def test_each_exchange_has_relays_that_reach_its_feed(tmp_path, overlay):
    resources = combine(tmp_path, overlay, ["restricted"])
    relays = [Pod(resources, deployment) for deployment in of_kind(resources, "Deployment")]
    exchanges = pods_of(resources)
    policies = of_kind(resources, "NetworkPolicy")

    def behind(name):
        selector = named(of_kind(resources, "Service"), name)["spec"]["selector"]
        return [pod for pod in relays + exchanges if pod.is_selected_by({"matchLabels": selector})]

    for relay, exchange in zip(relays, exchanges, strict=True):
        settings = settings_from(relay.environment("relay"))
        port = port_of(settings, "market_data")
        assert settings.relay_upstream == f"tcp://{exchange.name}:{port}"
        assert (behind(relay.name), behind(exchange.name)) == ([relay], [exchange])
        assert relay.ports["market-data"]["containerPort"] == port and (port, "TCP") in admitted_ports(resources, relay)
        assert relay.probe("relay", "readinessProbe") == (port_of(settings, "metrics-relay"), "/healthz")
        assert relay.probe("relay", "livenessProbe") == (port_of(settings, "metrics-relay"), "/livez")
        assert relay.is_selected_by(named(policies, exchange.name)["spec"]["ingress"][0]["from"][0]["podSelector"])
        to_feed = named(policies, relay.name)["spec"]["egress"][0]
        assert exchange.is_selected_by(to_feed["to"][0]["podSelector"]) and to_feed["ports"] == [{"port": port}]
        assert not exchange.spec["hostIPC"] and not relay.spec.keys() & {"hostIPC", "volumes"}
        assert relay.containers["relay"]["securityContext"] == exchange.containers["feed"]["securityContext"]


def test_the_dockerfile_passes_hadolint():
    assert run(tool("hadolint"), "--failure-threshold", "style", ROOT / "docker" / "Dockerfile") == ""


def test_the_compose_file_fits_its_schema():
    assert "ok" in run(tool("check-jsonschema"), "--builtin-schema", "vendor.compose-spec", COMPOSE)


def test_compose_and_prometheus_have_every_service():
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    ours = {name: service for name, service in services.items() if "command" in service}
    settings = Settings(groups=int(ours["oms"]["environment"]["TRADEX_GROUPS"]))
    expected = arguments_of_services(settings, replicated=True)
    assert {name: service["command"] for name, service in ours.items()} == expected
    ports = {name: str(port_of(settings, f"metrics-{name}")) for name in ours}
    assert {name: service["healthcheck"]["test"][-1] for name, service in ours.items()} == ports
    (job,) = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())["scrape_configs"]
    targets = {target["labels"]["container"]: target["targets"] for target in job["static_configs"]}
    assert targets == {name: [f"127.0.0.1:{port}"] for name, port in ports.items()}
    for volume in services["prometheus"]["volumes"] + services["grafana"]["volumes"]:
        assert not volume.startswith(".") or (COMPOSE.parent / volume.partition(":")[0]).is_dir()


def test_whatever_shares_the_pods_namespaces_restarts_with_it():
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    for name in services.keys() - {"pod"}:
        assert services[name]["network_mode"] == "service:pod"
        assert services[name]["depends_on"]["pod"]["restart"] is True


@each_overlay
def test_services_and_listeners_take_both_ip_families(overlay):
    assert {service["spec"]["ipFamilyPolicy"] for service in of_kind(render(overlay), "Service")} == {"PreferDualStack"}
    assert {pod.environment("oms")["TRADEX_HOST"] for pod in pods_of(render(overlay))} == {"::"}


@each_overlay
def test_a_mount_does_not_open_the_files_to_the_group_again(overlay):
    policies = {pod.spec["securityContext"]["fsGroupChangePolicy"] for pod in pods_of(render(overlay))}
    assert policies == {"OnRootMismatch"}


def test_the_documented_steps_wait_for_the_pod_before_they_use_it():
    steps = re.findall(r"^ +kubectl (\w+) (.*)", (ROOT / "docs/deployment.md").read_text(), re.MULTILINE)
    assert [verb for verb, _ in steps][1:4] == ["apply", "rollout", "exec"]
    (pod,) = pods_of(render("base"))
    assert dict(steps)["rollout"].startswith(f"status statefulset/{pod.name} ")

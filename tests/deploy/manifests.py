"""Renders the manifests, and reads them as a kubelet would."""

import os
import subprocess
from functools import cache

import msgspec
import yaml

from tests.support.outside import ROOT, tool
from tradex_core.runtime.settings import Settings, read_environment

K8S = ROOT / "deploy" / "k8s"


def run(*command, **options):
    """The output of a command that must succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout


def kustomize(folder):
    rendered = run(tool("kubectl"), "kustomize", folder, env=os.environ | {"KUBECONFIG": os.devnull})
    return list(yaml.safe_load_all(rendered))


@cache
def render(overlay):
    return kustomize(K8S if overlay == "base" else K8S / "overlays" / overlay)


def combine(folder, overlay, components):
    """Renders an overlay of one's own."""
    start = K8S / "base" if overlay == "base" else K8S / "overlays" / overlay
    paths = [os.path.relpath(K8S / "components" / name, folder) for name in components]
    mine = {"resources": [os.path.relpath(start, folder)], "components": paths}
    (folder / "kustomization.yaml").write_text(yaml.safe_dump(mine))
    return kustomize(folder)


def of_kind(resources, kind):
    return [resource for resource in resources if resource["kind"] == kind]


def named(items, name):
    (item,) = [item for item in items if item.get("metadata", item)["name"] == name]
    return item


class Pod:
    """The pod of one StatefulSet or Deployment."""

    def __init__(self, resources, stateful_set):
        self.resources, self.name = resources, stateful_set["metadata"]["name"]
        self.labels = stateful_set["spec"]["template"]["metadata"]["labels"]
        self.spec = stateful_set["spec"]["template"]["spec"]
        self.claims = [claim["metadata"]["name"] for claim in stateful_set["spec"].get("volumeClaimTemplates", [])]
        self.containers = {container["name"]: container for container in self.spec["containers"]}
        self.ports = {port["name"]: port for container in self.spec["containers"] for port in container["ports"]}

    def config_map(self, name):
        return named(of_kind(self.resources, "ConfigMap"), name)["data"]

    def environment(self, name):
        container, variables = self.containers[name], {}
        for source in container.get("envFrom", []):
            variables |= self.config_map(source["configMapRef"]["name"])
        fields = {"metadata.name": f"{self.name}-0", "status.podIP": "127.0.0.1"}
        for variable in container.get("env", []):
            variables[variable["name"]] = (
                variable.get("value") or fields[variable["valueFrom"]["fieldRef"]["fieldPath"]]
            )
        return variables

    def instruments(self):
        return self.config_map(named(self.spec["volumes"], "instruments")["configMap"]["name"])["instruments.csv"]

    def probe(self, name, kind):
        """The port and path of a container's probe. A kubelet looks for the port's name in that container alone."""
        request = self.containers[name][kind]["httpGet"]
        return named(self.containers[name]["ports"], request["port"])["containerPort"], request["path"]

    def is_selected_by(self, selector):
        expressions = selector.get("matchExpressions", [])
        assert all(expression["operator"] == "In" for expression in expressions)
        return selector.get("matchLabels", {}).items() <= self.labels.items() and all(
            self.labels.get(expression["key"]) in expression["values"] for expression in expressions
        )


def pods_of(resources):
    return [Pod(resources, stateful_set) for stateful_set in of_kind(resources, "StatefulSet")]


def settings_from(variables):
    values = read_environment(variables)
    assert len(values) == len(variables), "a variable is not a setting"
    return msgspec.convert(values, Settings, strict=False)


def admitted_ports(resources, pod):
    policies = [policy["spec"] for policy in of_kind(resources, "NetworkPolicy")]
    rules = [rule for policy in policies if pod.is_selected_by(policy["podSelector"]) for rule in policy["ingress"]]
    return {
        (number, port.get("protocol", "TCP"))
        for rule in rules
        for port in rule["ports"]
        for number in range(port["port"], port.get("endPort", port["port"]) + 1)
    }

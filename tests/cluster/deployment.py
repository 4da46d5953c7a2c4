"""One deployment on the cluster: a namespace, and a copy of deploy/ in which the manual's commands are run."""

import csv
import json
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from tests.cluster import manual
from tests.cluster.cluster import REGISTRY, SCRIPT, WORK, eventually
from tests.support.outside import ROOT


class Deployment:
    def __init__(self, cluster, folder):
        self.cluster = cluster
        self.folder = folder
        self.namespace = f"exchange-{secrets.token_hex(3)}"
        self.volumes = []
        shutil.copytree(ROOT / "deploy", folder / "deploy")
        config = yaml.safe_load(cluster.kubeconfig.read_text())
        config["contexts"][0]["context"]["namespace"] = self.namespace
        (folder / "kubeconfig").write_text(yaml.safe_dump(config))

    def install(self, overlay="", *, nodes, security="privileged", stateful_set="tradex"):
        """The three steps of the manual, with a volume on each of the first `nodes` nodes."""
        self.cluster.have_nodes(nodes)
        self.kubectl("create", "namespace", self.namespace)
        self.kubectl("label", "namespace", self.namespace, f"pod-security.kubernetes.io/enforce={security}")
        for node in range(1, nodes + 1):
            self.add_volume(node)
        self.name_the_image(overlay)
        assert "matcher-1" in self.shell(manual.first_steps(overlay, stateful_set))
        self.keys = json.loads((self.folder / "tradex-keys.json").read_text())

    def name_the_image(self, overlay):
        self.name = overlay or "base"
        self.overlay = Path("deploy/k8s", f"overlays/{overlay}" if overlay else "")
        self.kustomization = self.folder / self.overlay / "kustomization.yaml"
        self.kustomization.write_text(self.kustomization.read_text() + manual.naming_the_image(REGISTRY))

    def add_volume(self, node):
        self.volumes.append(f"{self.namespace}-{len(self.volumes)}")
        self.cluster.do("volume", self.volumes[-1], node)
        # The scheduler may take minutes to notice one that becomes available after its pod was made.
        self.kubectl("wait", "--for=jsonpath={.status.phase}=Available", "pv", self.volumes[-1], "--timeout=5m")

    def volume_of(self, pod):
        return WORK / "state" / "volumes" / self.get("pvc", f"data-{pod}")["spec"]["volumeName"]

    def remove(self):
        """Keeps the events, and the containers' logs."""
        (WORK / "logs" / f"{self.namespace}.log").write_text(self.kubectl("get", "events,pods,pvc,pv,leases"))
        for source in WORK.glob(f"state/node*/log/pods/{self.namespace}_*"):
            shutil.copytree(source, WORK / "logs" / "pods" / source.name, dirs_exist_ok=True)
        self.cluster.have_nodes(len(self.cluster.loaded))  # the pods of a lost node would never go
        self.kubectl("delete", "namespace", self.namespace, "--wait=false")  # in which no pod can be made from now on
        self.kubectl("delete", "pods", "--all", "--grace-period=1")
        self.kubectl("delete", "pv", *self.volumes, "--wait=false")

    def shell(self, script):
        variables = [f"HOME={self.folder}", f"KUBECONFIG={self.folder}/kubeconfig"]
        variables += [f"PATH={WORK}/tools/bin:{Path(sys.executable).parent}:/usr/bin:/bin"]
        return self.cluster.do("run", "env", "-i", *variables, "bash", "-euc", script, cwd=self.folder, input="")

    def kubectl(self, *arguments, **options):
        return self.cluster.kubectl("--namespace", self.namespace, *arguments, **options)

    def get(self, *arguments):
        return self.cluster.get("--namespace", self.namespace, *arguments)

    def tradex(self, pod, *arguments):
        return self.kubectl("exec", pod, "--container=oms", "--", "tradex", *arguments)

    def export(self, pod, what):
        return list(csv.DictReader(self.tradex(pod, "export", what).splitlines()))

    def host(self, service):
        return f"{service}.{self.namespace}"

    def node_of(self, pod):
        return int(self.get("pod", pod)["spec"]["nodeName"].removeprefix("node"))

    def containers(self, pod):
        return {status["name"]: status for status in self.get("pod", pod)["status"].get("containerStatuses", [])}

    def kill(self, pod, container):
        """Returns once the kubelet has started it again."""
        before = self.containers(pod)[container]
        identifier = before["containerID"].removeprefix("containerd://")
        self.cluster.containerd(self.node_of(pod), "tasks", "kill", "--signal", "KILL", identifier)
        restarts = before["restartCount"]
        eventually(lambda: self.containers(pod)[container]["restartCount"] > restarts, f"{container} to restart")

    def wait_until_ready(self, *pods):
        command = [
            SCRIPT,
            "kubectl",
            WORK,
            "--namespace",
            self.namespace,
            "wait",
            "--for=condition=Ready",
            "pod",
            *pods,
        ]
        eventually(lambda: subprocess.run(command, capture_output=True).returncode == 0, f"{pods} to be ready")

"""A primary and its standby on the cluster."""

import json
import sys

from prometheus_client.parser import text_string_to_metric_families

from tests.cluster import manual
from tests.cluster.cluster import eventually
from tradex_persister.replication.lease import POD_LABEL, RECORD_ANNOTATION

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

    def check(self, traders, *other_shards, restarted=()):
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
        for pod in set(self.pods) - set(restarted):
            assert not any(container["restartCount"] for container in self.deployment.containers(pod).values())

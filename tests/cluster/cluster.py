"""The throw-away Kubernetes of cluster.sh. Every command runs inside its namespaces, which have no route out."""

import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.deploy.manifests import run
from tests.support.outside import ROOT, tool
from tests.support.waiting import wait_for

SCRIPT = Path(__file__).with_name("cluster.sh")
WORK = ROOT / "build" / "cluster"
REGISTRY = "localhost"
# The same image twice, so that there is one to update to.
TAGS = ("0.1.0", "0.1.1")
PATIENCE_S = 300


def eventually(condition, what):
    """For conditions that cost a process each time."""
    return wait_for(lambda: condition() or time.sleep(0.5), what, timeout=PATIENCE_S)


class Cluster:
    kubeconfig = WORK / "state" / "pki" / "admin.conf"

    def __init__(self, image):
        self.image = image
        self.archive = WORK / "state" / "image.tar"
        self.running = set()
        self.loaded = set()

    def do(self, action, *arguments, **options):
        return run(SCRIPT, action, WORK, *arguments, **options)

    def up(self):
        self.do("down")  # what a killed run has left
        self.do("up", 1)
        self.running = {1}
        run(tool(os.environ.get("ENGINE", "docker")), "save", "--output", self.archive, self.image)

    def have_nodes(self, count):
        wanted = set(range(1, count + 1))
        if wanted - self.running:
            self.do("boot", *wanted - self.running)
        self.running |= wanted
        with ThreadPoolExecutor() as pool:
            list(pool.map(self.load_image, wanted - self.loaded))
        self.loaded |= wanted

    def load_image(self, node):
        """Stands for a push to a registry."""
        self.containerd(node, "images", "import", self.archive)
        (name,) = [name for name in self.containerd(node, "images", "list", "--quiet").split() if self.image in name]
        self.containerd(node, "images", "tag", "--force", name, *(f"{REGISTRY}/tradex:{tag}" for tag in TAGS))

    def containerd(self, node, *arguments):
        return self.do("node", node, "ctr", "--namespace", "k8s.io", *arguments)

    def lose(self, node):
        self.do("lose", node)
        self.running.remove(node)

    def kubectl(self, *arguments, **options):
        return self.do("kubectl", *arguments, **options)

    def get(self, *arguments):
        return json.loads(self.kubectl("get", "--output=json", *arguments))

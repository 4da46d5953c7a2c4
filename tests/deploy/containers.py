"""Runs a rendered pod as real containers: the manifest's own commands, variables, mounts, user and probes.

The pod's network has only a loopback interface, so the clients run in containers too.
"""

import json
import os
import secrets
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from tests.deploy.manifests import run
from tests.support.outside import tool
from tests.support.waiting import wait_for
from tradex_core.runtime.keys import new_key

IMAGE = os.environ.get("IMAGE", "tradex:dev")
FETCH = "import sys, urllib.request as r; print(*(r.urlopen(url).read().decode() for url in sys.argv[1:]), sep='')"


class RunningPod:
    def __init__(self, pod, folder):
        self.pod, self.folder = pod, folder
        self.engine = tool(os.environ.get("ENGINE", "docker"))
        self.prefix = f"tradex-check-{secrets.token_hex(4)}"
        self.keys = {name: new_key() for name in ("alice", "bob", "operator")}
        context = pod.spec["securityContext"]
        self.user = context["runAsUser"], context["runAsGroup"]
        self.containers, self.volumes, self.scratch = [], [], []

    def __enter__(self):
        try:
            self.create()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for container in self.containers:
            subprocess.run([self.engine, "logs", "--tail", "20", container])  # which pytest shows if the test failed
        subprocess.run([self.engine, "stop", "--time", "15", *self.containers[1:]], capture_output=True)
        for container in reversed(self.containers):
            subprocess.run([self.engine, "rm", "--force", container], capture_output=True)
        for volume in self.volumes:
            subprocess.run([self.engine, "volume", "rm", volume], capture_output=True)
        for folder in self.scratch:
            shutil.rmtree(folder)

    def id(self, name):
        return f"{self.prefix}-{name}"

    def create(self):
        sources = {name: self.make_volume(name) for name in self.pod.claims}
        sources |= {volume["name"]: self.make_source(volume) for volume in self.pod.spec["volumes"]}
        ipc = "--ipc=host" if self.pod.spec["hostIPC"] else "--ipc=private"
        self.add("pod", ["--network=none", ipc, "--init", "--entrypoint=sleep"], ["infinity"])
        self.start("pod")
        for name, container in self.pod.containers.items():
            options = [f"--network=container:{self.id('pod')}", ipc, "--user={}:{}".format(*self.user)]
            options += [f"--env={key}={value}" for key, value in self.pod.environment(name).items()]
            for mount in container["volumeMounts"]:
                options += [f"--volume={sources[mount['name']]}:{mount['mountPath']}{':ro' * ('readOnly' in mount)}"]
            security = container["securityContext"]
            options += [f"--cap-drop={capability}" for capability in security["capabilities"]["drop"]]
            options += ["--security-opt=no-new-privileges"] * (not security["allowPrivilegeEscalation"])
            if security["readOnlyRootFilesystem"]:
                options += ["--read-only", *["--read-only-tmpfs=false"] * self.engine.endswith("podman")]
            program, *arguments = container["command"] + container["args"]
            self.add(name, [*options, f"--entrypoint={program}"], arguments)

    def add(self, name, options, arguments):
        run(self.engine, "create", "--pull=never", "--name", self.id(name), *options, IMAGE, *arguments)
        self.containers.append(self.id(name))

    def make_volume(self, name):
        self.volumes.append(run(self.engine, "volume", "create", self.id(name)).strip())
        return self.id(name)

    def make_source(self, volume):
        if "emptyDir" in volume:
            parent = "/dev/shm" if volume["emptyDir"].get("medium") == "Memory" else self.folder
            self.scratch.append(Path(tempfile.mkdtemp(dir=parent)))
            self.scratch[-1].chmod(0o777)
            return self.scratch[-1]
        folder = self.folder / volume["name"]
        folder.mkdir()
        is_secret = "secret" in volume
        files = {"keys.json": json.dumps(self.keys)} if is_secret else self.pod.config_map(volume["configMap"]["name"])
        for name, content in files.items():
            (folder / name).write_text(content)
        return folder

    def start(self, *names):
        run(self.engine, "start", *map(self.id, names))

    def signal(self, signal, *names):
        """Returns the exit statuses."""
        run(self.engine, "kill", "--signal", signal, *map(self.id, names))
        patience_s = self.pod.spec["terminationGracePeriodSeconds"]
        return [int(status) for status in run(self.engine, "wait", *map(self.id, names), timeout=patience_s).split()]

    def inside(self, name, *command):
        """As `kubectl exec` runs it."""
        return [self.engine, "exec", "--interactive", self.id(name), *command]

    def tradex(self, *arguments):
        return run(*self.inside("oms", "tradex", *arguments), input="")

    def url(self, name, probe):
        return "http://127.0.0.1:{}{}".format(*self.pod.probe(name, probe))

    def passes(self, probe, *names):
        command = self.inside("pod", "python3", "-c", FETCH, *(self.url(name, probe) for name in names))
        return subprocess.run(command, input="", capture_output=True).returncode == 0

    def wait_until(self, probe, *names):
        wait_for(lambda: self.passes(probe, *names) or time.sleep(0.5), f"the {probe} of {names}", timeout=120)

    def metric(self, name, metric):
        page = self.url(name, "readinessProbe").replace("healthz", "metrics")
        lines = run(*self.inside("pod", "python3", "-c", FETCH, page), input="").splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(metric))

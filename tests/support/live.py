"""A real exchange, started by `tradex up` on free loopback ports."""

import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

from tests.support.waiting import freeze, wait_for
from tradex_client import Client
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.streams.layout import MAX_ROLES
from tradex_core.streams.segment import role_name
from tradex_core.telemetry.layout import State

TRADEX = [sys.executable, "-m", "tradex_cli"]
FORKING_UP = [sys.executable, "-P", str(Path(__file__).with_name("forking_up.py"))]


def environment(**settings):
    return {**os.environ, **{f"TRADEX_{name.upper()}": str(value) for name, value in settings.items()}}


def run_tradex(*arguments, timeout=120, program=TRADEX, **settings):
    command = [*program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, env=environment(**settings))


class LiveExchange:
    """`with LiveExchange(tmp_path, "--groups", "1", durability="async") as exchange`. Keywords are settings."""

    forks_services = False  # pytest turns it on. A benchmark measures `tradex up` as users run it

    def __init__(self, folder, *flags, **settings):
        self.data, self.log_file = Path(folder) / "data", Path(folder) / "up.log"
        self.flags, self.settings = [str(flag) for flag in flags], {"base_port": 0, **settings}
        self.directory = DataDirectory(self.data)
        self.prefix = []  # a command that runs `tradex up`
        self.command = TRADEX  # of the release to run
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        print(self.log)  # which pytest shows if the test failed

    def start(self):
        self.directory.connection_file.unlink(missing_ok=True)
        program = FORKING_UP if self.forks_services and self.command == TRADEX else self.command
        command = [*self.prefix, *program, "up", "--data", str(self.data), *self.flags]
        with self.log_file.open("a") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment(**self.settings))
        try:
            wait_for(lambda: self.directory.connection_file.exists() or self.process.poll() is not None, "tradex up")
            assert self.process.poll() is None, self.log
        except BaseException:
            self.stop()
            raise
        connection = json.loads(self.directory.connection_file.read_text())
        self.endpoints, self.keys = connection["endpoints"], connection["keys"]
        self.segment = self.directory.find_segment(
            Settings(shared_memory=self.settings.get("shared_memory", "/dev/shm"))
        )
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(timeout=90)

    def crash(self):
        """Kill every process at once and delete the segment. `start` may follow, and takes new ports."""
        self.kill_all()
        for file in self.segment.path.parent.glob(f"{self.segment.path.name}*"):
            file.unlink()

    def kill_all(self):
        freeze(self.process.pid)
        children = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        handles = [os.pidfd_open(int(pid)) for file in children for pid in file.read_text().split()]
        for handle in handles:
            signal.pidfd_send_signal(handle, signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        for handle in handles:
            assert select.select([handle], [], [], 60)[0], "a service has outlived its kill"
            os.close(handle)

    @property
    def log(self):
        return self.log_file.read_text()

    def meter(self, name):
        return next(self.segment.meters[role] for role in range(MAX_ROLES) if role_name(role) == name)

    def pids(self):
        """Of the services that are alive, by name."""
        return {role_name(r): self.segment.meters[r].pid for r in range(MAX_ROLES) if self.segment.is_taken(r)}

    def kill(self, name, wait=True):
        """SIGKILL one service, and wait until its successor is ready."""
        meter = self.meter(name)
        wait_for(lambda: name in self.pids() and meter.state == State.READY, f"{name} to be ready")
        pid, meter.state = meter.pid, State.STOPPED
        os.kill(pid, signal.SIGKILL)
        if wait:
            wait_for(lambda: meter.pid != pid and meter.state == State.READY, f"{name} to come back")

    def address(self, endpoint):
        """As (host, port)."""
        host, _, port = self.endpoints[endpoint].partition("://")[2].rpartition(":")
        return host, int(port)

    def client(self, account, **options):
        return Client(self.endpoints["orders"], key=self.keys[account], **options)

    def tradex(self, *arguments):
        """Run a command against this exchange, and return its output."""
        result = run_tradex(*arguments, "--data", self.data, program=self.command)
        assert result.returncode == 0, result.stderr
        return result.stdout

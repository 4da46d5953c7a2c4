"""`tradex up`, whose services are forked once it has imported what they all need.

Those imports are most of what a test's exchange costs. The forks are made before `up` has opened anything, so a service
inherits only modules. A restart is an ordinary process, and tests/services/test_up.py starts every service that way.
"""

import json
import os
import signal
import sys
import time
import traceback

from tradex_cli.launching.serving import import_logger, serve_unless_flagged

import_logger()

from tradex_cli.launching import launch  # noqa: E402
from tradex_cli.launching.supervisor import Supervisor  # noqa: E402
from tradex_cli.main import main  # noqa: E402
from tradex_core.runtime.processes import end_with_parent  # noqa: E402
from tradex_core.runtime.settings import DEFAULT_GROUPS  # noqa: E402

SERVICES = len(launch.service_commands(DEFAULT_GROUPS)) + 1  # and replication


class Fork:
    """Waits to be told which service it is, and then has what the supervisor uses of a `subprocess.Popen`."""

    def __init__(self):
        self.status = None
        reader, self.writer = os.pipe()
        parent = os.getpid()
        self.pid = os.fork()
        if self.pid == 0:
            try:
                end_with_parent(parent, signal.SIGTERM)
                serve(reader)
            except SystemExit as ending:
                os._exit(ending.code)
            except BaseException:
                traceback.print_exc()
            os._exit(1)
        os.close(reader)

    def start(self, command, environment):
        with os.fdopen(self.writer, "w") as pipe:
            json.dump([command, environment], pipe)

    def poll(self, flags=os.WNOHANG):
        if self.status is None:
            pid, status = os.waitpid(self.pid, flags)
            self.status = os.waitstatus_to_exitcode(status) if pid else None
        return self.status

    def wait(self):
        return self.poll(flags=0)

    def terminate(self, number=signal.SIGTERM):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self.terminate(signal.SIGKILL)


def serve(reader):
    os.setpgid(0, 0)
    os.dup2(reader, 0)
    os.closerange(3, 1024)
    command, environment = json.load(sys.stdin)
    os.environ.clear()
    os.environ.update(environment)
    sys.orig_argv = command  # with which a deposed service starts again
    sys.argv[1:] = command[len(launch.TRADEX) :]
    serve_unless_flagged(sys.argv[1:])
    main()


class ForkingSupervisor(Supervisor):
    forks = ()

    def start(self, child):
        if child.started_at or "serve" not in child.command or not self.forks:
            super().start(child)
            return
        child.started_at = time.monotonic()
        child.process = self.forks.pop()
        child.process.start(child.command, self.environment | child.variables)


if __name__ == "__main__":
    ForkingSupervisor.forks = [Fork() for _ in range(SERVICES)]
    launch.Supervisor = ForkingSupervisor
    main()

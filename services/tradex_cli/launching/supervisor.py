"""Keeps child processes running, and stops them in order."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import structlog

from tradex_core.runtime.processes import end_with_parent
from tradex_core.runtime.runner import DRAIN_TIMEOUT_S, stop_rank

STEADY_S = 5  # a child that ran this long is restarted at once
LONGEST_BACKOFF_S = 5


@dataclass
class Child:
    name: str
    command: list[str]
    variables: dict[str, str]  # beside those that every child gets
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0.0
    restart_at: float = 0.0
    backoff_s: float = 0.0


class Supervisor:
    """Use it from the main thread, with no other running: it forks, and it takes over the signals."""

    def __init__(self, environment: dict[str, str]) -> None:
        self.environment = environment
        self.children: dict[str, Child] = {}
        self.stopping = False
        self.signals, wakeup = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, lambda *_: setattr(self, "stopping", True))

    def add(self, name: str, command: list[str], variables: dict[str, str] | None = None) -> None:
        self.children[name] = Child(name, command, variables or {})
        self.start(self.children[name])

    def start(self, child: Child) -> None:
        child.started_at = time.monotonic()
        child.process = subprocess.Popen(
            child.command,
            env=self.environment | child.variables,
            stdin=subprocess.DEVNULL,
            preexec_fn=partial(end_with_parent, os.getpid(), signal.SIGTERM),
            process_group=0,  # Ctrl-C is for the supervisor, which knows the order in which to stop
        )

    def pid(self, name: str) -> int | None:
        process = self.children[name].process
        return process.pid if process else None

    def sleep(self, seconds: float) -> None:
        """Returns early on a signal, which a child's end is too."""
        if select.select([self.signals], [], [], seconds)[0]:
            os.read(self.signals, 4096)

    def reap(self) -> dict[str, int]:
        """The exit status of each child that has ended since the last call."""
        ended = {}
        for child in self.children.values():
            if child.process and (status := child.process.poll()) is not None:
                ended[child.name] = status
                child.process = None
                # A child that fails of itself would probably fail again. One that was killed need not wait.
                failed_early = status >= 0 and time.monotonic() - child.started_at < STEADY_S
                child.backoff_s = min(max(2 * child.backoff_s, 0.25), LONGEST_BACKOFF_S) if failed_early else 0.0
                child.restart_at = max(time.monotonic() + child.backoff_s, child.started_at + 0.25)
        return ended

    def restart(self, ended: dict[str, int]) -> None:
        for name, status in ended.items():
            structlog.get_logger().warning("restarting", child=name, status=status)
        for child in self.children.values():
            if not child.process and time.monotonic() >= child.restart_at:
                self.start(child)

    def stop(self, is_over: Callable[[], object] = lambda: False) -> None:
        """`is_over` says that those which are left have nothing to finish."""
        ordered = sorted(self.children.values(), key=lambda child: stop_rank(child.name))
        for _, rank in groupby(ordered, key=lambda child: stop_rank(child.name)):
            if is_over():
                self.abort()
                return
            processes = [child.process for child in rank if child.process]
            for process in processes:
                process.terminate()
            deadline = time.monotonic() + 2 * DRAIN_TIMEOUT_S
            while any(process.poll() is None for process in processes) and time.monotonic() < deadline:
                self.sleep(0.1)
            self.kill(processes)

    def abort(self) -> None:
        """Stop at once and without a word, which is safe at any time."""
        self.kill([child.process for child in self.children.values() if child.process])

    def kill(self, processes: list[subprocess.Popen[bytes]]) -> None:
        for process in processes:
            process.kill()
        for process in processes:
            process.wait()

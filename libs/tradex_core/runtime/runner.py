"""Runs one service as a process: logs, signals, the segment, threads, metrics and probes.

A service's package has a `service.py` with `serve(runner)`, which builds its loop, starts it and calls `runner.run`.
"""

import os
import resource
import select
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import NoReturn

import structlog
from prometheus_client import CollectorRegistry, ProcessCollector, disable_created_metrics

from tradex_core.errors import TradexError
from tradex_core.memory import explain_shortage
from tradex_core.runtime import addresses
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.logs import start_logging
from tradex_core.runtime.loop import Loop
from tradex_core.runtime.privacy import make_new_files_private
from tradex_core.runtime.probes import ProbeServer
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.standing import Claim, Claims, is_replicated
from tradex_core.runtime.unused import overridden_sizes, unused_settings
from tradex_core.runtime.variables import check_variables
from tradex_core.runtime.vitals import ReadinessCollector, VitalsCollector
from tradex_core.streams.copies import is_waiting_for_standby
from tradex_core.streams.layout import Role
from tradex_core.streams.segment import Segment, role_name
from tradex_core.telemetry.collector import MeterCollector
from tradex_core.telemetry.layout import Meter, State

TICK_S = 0.25
LOCK_TIMEOUT_S = 2  # a role's last holder may still be on its way out
DRAIN_TIMEOUT_S = 5
STUCK_S = 30
# When all are told to stop at once, each waits for those before it, so that what was received is answered and kept.
# Replication comes first, for once it has handed over to a standby the others have nothing left to do.
STOP_ORDER = ("replication", "fix web", "gateway", "oms", "matcher", "feed retransmitter", "persister")
WITHOUT_ROLE = ("replication", "relay")  # the services that run alike on a primary and a standby
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stopped(Exception):
    """The service was told to stop before it was ready."""


class Deposed(Exception):
    """This machine no longer leads, so the service must drop its clients and all that it knows."""


def stop_rank(name: str) -> int:
    return next((rank for rank, names in enumerate(STOP_ORDER) if name.partition("-")[0] in names.split()), -1)


class Runner:
    segment: Segment
    role: int
    meter: Meter

    def __init__(self, service: str, group: int, settings: Settings) -> None:
        self.service = service
        self.group = group
        self.settings = settings
        self.name = f"{service}-{group}" if service == "matcher" else service
        self.directory = DataDirectory(settings.data)
        self.registry = CollectorRegistry()  # a service may register collectors of its own
        self.loops: dict[Loop, threading.Thread] = {}
        self.stopping = False
        self.claims: Claims | None = None  # once the service uses the directory's files
        self.led_at = 0.0  # when the replication service was last seen to let it
        self.failure: BaseException | None = None
        self.trouble = "waiting for the persister"  # why /healthz fails
        self.turned_at = 0.0  # when the loop was last seen to turn
        # A signal or a failure ends the main thread's sleep.
        self.wakeup_reader, self.wakeup_writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self.wakeups = select.poll()
        self.wakeups.register(self.wakeup_reader, select.POLLIN)
        start_logging(settings, self.name)
        self.log = structlog.get_logger()

    def main(self, serve: Callable[["Runner"], None]) -> NoReturn:
        """Exits at once when `serve` returns or fails: nothing needs tidying that a crash would not leave too."""
        status = 0
        try:
            self.prepare()
            if self.service not in WITHOUT_ROLE and is_replicated(self.settings):
                self.stand_by()
            serve(self)
        except Stopped:
            pass
        except Deposed:
            self.start_again()
        except TradexError as error:
            status = 2
            sys.stderr.write(f"tradex: {self.name}: {error}\n")
        except BaseException as error:
            if shortage := explain_shortage(error):
                status = 2
                sys.stderr.write(f"tradex: {self.name}: {shortage}\n")
            else:
                status = 1
                self.log.exception("failed")
        if hasattr(self, "meter"):
            self.meter.state = State.STOPPED
        sys.stderr.flush()
        os._exit(status)

    def prepare(self) -> None:
        make_new_files_private()
        for warning in check_variables(os.environ, "serve"):
            self.log.warning(warning)
        self.directory.check_is_no_backup()
        for number in STOP_SIGNALS:
            signal.signal(number, lambda *_: setattr(self, "stopping", True))
        signal.set_wakeup_fd(self.wakeup_writer, warn_on_full_buffer=False)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        sys.setswitchinterval(0.001)  # the loop takes the GIL now and then, and should not wait long for it
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65_536), most_files))
        self.directory.check_groups(self.settings.groups)
        disable_created_metrics()  # type: ignore[no-untyped-call]
        ProcessCollector(registry=self.registry)
        self.registry.register(ReadinessCollector(self.name, self.why_not_ready))
        listener = addresses.listen(self.settings, f"metrics-{self.name}")
        server = ProbeServer(listener, self.registry, {"/healthz": self.why_not_ready, "/livez": self.why_not_alive})
        self.spawn("probes", lambda: server.serve_forever(poll_interval=3600))

    def stand_by(self) -> None:
        """Wait until this machine leads. No port but the probes' is open yet, so clients go on to the primary."""
        self.directory.create()
        claims = Claims(self.directory)
        while not (claims.is_taken(Claim.LEADING) and claims.take(Claim.FILES, shared=True)):
            self.trouble = "" if claims.is_taken(Claim.FOLLOWING) else "waiting for the replication service's word"
            self.pause(0.02)
        self.claims = claims
        self.trouble = "waiting for the persister"
        self.check()

    def start_again(self) -> None:
        """In the same process, since Kubernetes would hold back the restart of one that ended."""
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # one that comes now waits for the new handler
        if not self.stopping:
            self.log.info("standing by")
            sys.stderr.flush()
            os.execv(sys.executable, sys.orig_argv)

    def why_not_alive(self) -> str:
        return "the loop has stopped turning" if 0 < self.turned_at < time.monotonic() - STUCK_S else ""

    def why_not_ready(self) -> str:
        return self.trouble or self.why_not_alive()

    def attach(self, segment: Segment | None = None) -> Segment:
        """Wait for the segment, unless it is given, and take this service's role in it."""
        while not segment:
            if not (segment := self.directory.find_segment(self.settings)):
                self.pause(0.02)
        if not self.claims and self.service not in WITHOUT_ROLE:
            self.claims = Claims(self.directory)
            if not self.claims.take(Claim.FILES, shared=True):
                raise Deposed
        self.segment = segment
        if self.service != "persister":
            self.wait_until(lambda: not segment.replication.is_held)
        self.directory.check_groups(self.settings.groups)
        if self.group >= segment.groups:
            raise TradexError(f"there is no group {self.group}: groups run from 0 to {segment.groups - 1}")
        deadline = time.monotonic() + LOCK_TIMEOUT_S
        while (role := next(filter(segment.lock, segment.roles_of(self.service, self.group)), None)) is None:
            if time.monotonic() > deadline:
                raise TradexError(f"already running on {self.directory.path}")
            self.pause(0.02)
        self.role = role
        self.meter = segment.meters[role]
        self.meter.pid = os.getpid()
        self.meter.state = State.STARTING
        self.trouble = "recovering"
        self.registry.register(MeterCollector(self.name, self.meter))
        self.registry.register(VitalsCollector(self.name, segment, self.settings))
        self.warn_of_unused_settings()
        return segment

    def warn_of_unused_settings(self) -> None:
        unused = list(overridden_sizes(self.settings, self.segment.header))
        if self.service == "persister":  # the services share their settings, so one of them speaks for all
            unused += unused_settings(self.settings, self.segment.groups)
            unused += [("demo", "only `tradex up` runs the simulated traders")] * self.settings.demo
        for name, cause in unused:
            self.log.warning("setting not used", setting=name, cause=cause)

    def spawn(self, name: str, work: Callable[[], object]) -> threading.Thread:
        """Run `work` in a thread. If it raises, the service fails."""

        def guarded() -> None:
            try:
                work()
            except BaseException as error:
                self.failure = self.failure or error
                os.write(self.wakeup_writer, b"!")

        thread = threading.Thread(target=guarded, name=name, daemon=True)
        thread.start()
        return thread

    def start(self, loop: Loop, *, may_spin: bool = True) -> None:
        """Run a loop in a thread of its own. `cpus` counts among the CPUs that the process may use."""
        name = role_name(loop.role)
        allowed = sorted(os.sched_getaffinity(0))
        cpu = self.settings.cpus.get(name)
        if cpu is not None and cpu >= len(allowed):
            raise TradexError(f"cpus gives {name} CPU {cpu}, but it has {len(allowed)} to choose from, counted from 0")

        def turn() -> None:
            if cpu is not None:
                os.sched_setaffinity(0, {allowed[cpu]})
            loop.run(may_spin and self.settings.idle == "spin")

        self.loops[loop] = self.spawn(name, turn)

    def stop(self, loop: Loop) -> None:
        loop.stop()
        self.loops.pop(loop).join()

    def check(self) -> None:
        is_replaced = hasattr(self, "segment") and self.segment.is_replaced()
        if self.claims and self.is_deposed(self.claims, is_replaced):
            raise Deposed
        if self.failure:
            raise self.failure
        if is_replaced and not self.stopping:
            raise TradexError(f"the segment {self.segment.path} was replaced or removed, so this service must restart")

    def is_deposed(self, claims: Claims, is_replaced: bool) -> bool:
        """Under a Lease, a standby takes over from a replication service that stays away, and nobody here is told."""
        now = time.monotonic()
        if claims.is_taken(Claim.LEADING):
            self.led_at = now
        elif not hasattr(self, "segment"):
            return True
        elif self.settings.pod_name and now - self.led_at > self.settings.failover_s and not self.stopping:
            return is_replaced or is_waiting_for_standby(self.segment)
        return is_replaced and is_replicated(self.settings)

    def pause(self, seconds: float) -> None:
        """For waits before the service is ready."""
        self.check()
        if self.stopping:
            raise Stopped
        time.sleep(seconds)

    def wait_until(self, condition: Callable[[], object]) -> None:
        while not condition():
            self.pause(0.005)

    def run(
        self,
        *,
        tick: Callable[[], object] = lambda: None,
        stop_intake: Callable[[], object] = lambda: None,
        drained: Callable[[], object] = lambda: True,
    ) -> None:
        """Be ready, calling `tick` every TICK_S, until told to stop. Then `stop_intake`, and wait until `drained`."""
        self.meter.state = State.READY
        self.trouble = ""
        self.log.info("ready", pid=os.getpid())
        steps = self.meter.steps
        while not self.stopping:
            self.check()
            tick()
            if steps != (steps := self.meter.steps):
                self.turned_at = time.monotonic()
            self.wakeups.poll(TICK_S * 1000)
        self.meter.state = State.DRAINING
        self.trouble = "stopping"
        self.wait_while_stopping(lambda: False, self.settings.stop_grace_s)
        rank = stop_rank(self.name)
        roles = range(Role.MATCHER + self.segment.groups if hasattr(self, "segment") else 0)
        earlier = [role for role in roles if stop_rank(role_name(role)) < rank]
        self.wait_while_stopping(lambda: not any(map(self.is_draining, earlier)), DRAIN_TIMEOUT_S * rank)
        stop_intake()
        if not self.wait_while_stopping(drained, DRAIN_TIMEOUT_S):
            self.log.warning("stopping with unfinished work, which the next start finishes")
        self.log.info("stopped")

    def is_draining(self, role: int) -> bool:
        return self.segment.meters[role].state == State.DRAINING and self.segment.is_taken(role)

    def wait_while_stopping(self, condition: Callable[[], object], timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while not condition():
            self.check()
            if time.monotonic() > deadline:
                return False
            time.sleep(0.005)
        return True

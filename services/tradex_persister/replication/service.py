"""The replication service's process. One thread runs the node, and another calls the arbiter."""

import importlib
import os
import time
from concurrent.futures import ThreadPoolExecutor

import zmq

from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.runner import DRAIN_TIMEOUT_S, LOCK_TIMEOUT_S, STOP_ORDER, Runner
from tradex_core.runtime.settings import Settings
from tradex_core.streams.layout import MAX_ROLES, Role
from tradex_core.streams.segment import Segment
from tradex_core.telemetry.layout import State
from tradex_persister.replication.arbiter import Arbiter
from tradex_persister.replication.following import Following
from tradex_persister.replication.leading import Leading
from tradex_persister.replication.links import Links
from tradex_persister.replication.messages import Update
from tradex_persister.replication.replica import Replica
from tradex_persister.replication.report import NodeCollector, why_not_ready
from tradex_persister.replication.requests import Requests

BUSY_S = 0.01  # between two whole steps while a phase is changing, or while orders flow
PAIRED_S = 0.05
ALONE_S = 0.25
HANDOVER_S = 3.0
LAST_WORDS_S = 0.1
ROLE = int(Role.REPLICATION)


def serve(runner: Runner) -> None:
    directory = runner.directory
    directory.create()
    if not (lock := directory.lock("replication", LOCK_TIMEOUT_S)):
        raise TradexError(f"already running on {directory.path}")
    with lock:
        service = Service(runner)
        try:
            while not runner.stopping:
                service.turn()
            service.stop()
        except OSError as error:
            raise TradexError(f"cannot use {error.filename or directory.path}: {error.strerror}") from None


def open_arbiter(settings: Settings) -> Arbiter | None:
    if not settings.pod_name:
        return None
    if settings.follow:
        raise InputError("follow and pod_name are both set. In a pod the Lease says which machine follows")
    if not (settings.pod_ip or settings.replication_address):
        raise InputError("pod_name needs pod_ip or replication_address, by which the other pod finds this one")
    # Its client library is slow to import, and is needed only in a pod.
    arbiter: Arbiter = importlib.import_module("tradex_persister.replication.lease").LeaseArbiter(settings)
    return arbiter


class Service:
    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        arbiter = open_arbiter(runner.settings)
        self.links = Links(runner.settings)
        self.links.poller.register(runner.wakeup_reader, zmq.POLLIN)
        self.node = Replica(runner.settings, self.links, time.monotonic(), arbiter, ThreadPoolExecutor(1))
        self.node.begin()
        self.requests = Requests(self.node)
        self.segment: Segment | None = None
        self.stepped_at = 0.0
        self.sleep_s = BUSY_S
        runner.registry.register(NodeCollector(self.node))

    def turn(self) -> None:
        node = self.node
        links = self.links
        if self.segment:
            self.segment.bells.listen(ROLE, isinstance(node.phase, Leading) and bool(node.phase.sender))
        node.set_time(time.monotonic())
        if node.now >= self.stepped_at + BUSY_S or self.requests.waiting:
            self.step()
        else:
            node.phase.copy()
        for peer, message in links.from_callers(self.sleep_s, self.requests.take):
            node.hear_caller(peer, message, time.monotonic())
        for message in links.from_callee():
            node.hear_callee(message, time.monotonic())
            if not isinstance(message, Update):
                self.stepped_at = 0.0

    def step(self) -> None:
        self.stepped_at = self.node.now
        self.node.step(self.node.now)
        self.requests.answer_due()
        self.tidy()
        self.sleep_s = self.longest_sleep_s()

    def longest_sleep_s(self) -> float:
        node = self.node
        phase = node.phase
        is_settled = phase.segment if isinstance(phase, Leading) else isinstance(phase, Following) and phase.journal
        if node.call or node.is_stopping or (not is_settled and node.is_replicated):
            return BUSY_S
        return PAIRED_S if node.is_replicated or not self.segment else ALONE_S

    def tidy(self) -> None:
        node = self.node
        runner = self.runner
        runner.turned_at = node.now
        runner.trouble = "stopping" if node.is_stopping else why_not_ready(node)
        segment = node.phase.segment if isinstance(node.phase, Leading) else None
        if segment is not self.segment:
            self.use(segment)
        if segment:
            segment.meters[ROLE].steps += 1
        if node.is_replicated and (not segment or segment.replication.is_held):
            self.links.serve_control_port(self.requests.take)

    def use(self, segment: Segment | None) -> None:
        if self.segment:
            self.links.poller.unregister(self.segment.bells.fileno(ROLE))
            self.segment.meters[ROLE].state = State.STOPPED
        self.segment = segment
        if segment:
            segment.lock(ROLE)
            self.links.poller.register(segment.bells.fileno(ROLE), zmq.POLLIN)
            self.runner.meter = meter = segment.meters[ROLE]
            meter.pid = os.getpid()
            meter.state = State.READY

    def stop(self) -> None:
        """A primary hands over. If it cannot, it serves the other services until they have sent what they owe."""
        node = self.node
        self.links.poller.unregister(self.runner.wakeup_reader)
        node.is_stopping = True
        phase = node.phase
        if isinstance(phase, Following):
            phase.leave()
        elif isinstance(phase, Leading) and (segment := self.segment) and phase.awaited:
            if not phase.why_no_handover():
                segment.meters[ROLE].state = State.DRAINING
                phase.hand_over()
                deadline = time.monotonic() + HANDOVER_S
                while node.phase is phase and phase.awaited and time.monotonic() < deadline:
                    self.turn()
                segment.meters[ROLE].state = State.READY
            deadline = time.monotonic() + self.runner.settings.stop_grace_s + DRAIN_TIMEOUT_S * len(STOP_ORDER)
            while node.phase is phase and phase.awaited and is_any_draining(segment) and time.monotonic() < deadline:
                self.turn()
        if node.is_replicated:
            if isinstance(node.phase, Following):
                node.take_files()  # which tells the other services
            node.close()
            time.sleep(LAST_WORDS_S)
        self.runner.log.info("stopped")


def is_any_draining(segment: Segment) -> bool:
    return any(segment.meters[role].state == State.DRAINING and segment.is_taken(role) for role in range(MAX_ROLES))

"""The retransmitter's process. It needs nothing from the feed, and nothing wakes it but requests and its own clock."""

import contextlib
import os
import time

import zmq

from tradex_core.runtime.processes import give_way
from tradex_core.runtime.runner import Runner
from tradex_core.streams.segment import role_name
from tradex_core.telemetry.layout import Count, Meter
from tradex_retransmitter.answers import Answers
from tradex_retransmitter.archive import Archive
from tradex_retransmitter.clients import Clients
from tradex_retransmitter.datagrams import Datagrams
from tradex_retransmitter.history import History
from tradex_retransmitter.polling import PollInterval


def serve(runner: Runner) -> None:
    give_way()
    settings = runner.settings
    clients = Clients(runner.settings)
    segment = runner.attach()
    datagrams = Datagrams(settings, segment.groups, runner.meter)
    runner.wait_until(lambda: segment.header.accounts >= 0)  # the OMS has published the market state
    archive = Archive(segment, runner.directory, runner.directory.index / f"{role_name(runner.role)}.sqlite")
    history = History(segment, runner.directory, archive, settings.retransmit_cache)
    history.follow()
    for cache in history.caches:
        cache.mirror.events.measure(runner.meter)
    answers = Answers(history, settings, runner.meter)
    runner.spawn("archive", archive.run)
    runner.spawn("requests", lambda: answer_forever(history, clients, answers, datagrams, runner.meter))
    runner.run()


def answer_forever(history: History, clients: Clients, answers: Answers, datagrams: Datagrams, meter: Meter) -> None:
    for descriptor in (history.archive.finished, *(port.socket.fileno() for port in datagrams.ports)):
        clients.router.poller.register(descriptor, zmq.POLLIN)
    pause_s = 0.0
    interval = PollInterval(history.segment)
    while True:
        clients.router.wait(pause_s)
        with contextlib.suppress(BlockingIOError):
            os.eventfd_read(history.archive.finished)
        clients.receive(answers)
        meter.steps += 1
        meter.counts[Count.LAG] = taken = history.follow()  # after the requests, so that no answer is older than one
        datagrams.serve(history, time.monotonic())
        pause_s = clients.serve(answers, interval.pause_s(taken))

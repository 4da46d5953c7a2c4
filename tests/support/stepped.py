"""The real services of the order path in one thread, which take a step only when told to."""

import os
import socket
import stat
from contextlib import suppress
from pathlib import Path

from tests.support.invariants import check_at_rest
from tradex_core.records import Request
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.settings import Settings
from tradex_core.streams import segment as segments
from tradex_gateway.gateway import Gateway
from tradex_gateway.lobby import Lobby
from tradex_matcher.matcher import Matcher
from tradex_oms.days import Days
from tradex_oms.oms import Oms
from tradex_oms.opening import open_for_trading
from tradex_oms.operator import Operator
from tradex_persister.opening import open_exchange
from tradex_persister.writer import Writer

SMALL = {"ring_records": 1024, "max_symbols": 16, "max_accounts": 8, "max_connections": 32}


class Stuck(Exception):
    """No service has anything to do, and yet the OMS waits."""


class HeldCheckpoints:
    """Stands in for the forked child, which keeps the state as it was and writes it once it is durable."""

    def __init__(self, forking):
        self.snapshots, self.segment = forking.snapshots, forking.segment
        self.held = None

    def take(self, positions, save):
        self.held = self.held or (positions, save())

    def poll(self):
        if not self.held or any(self.segment.streams[s].marks.durable < at for s, at in self.held[0].items()):
            return 0
        self.snapshots.save(*self.held)
        self.held = None
        return 1


class Door:
    """A gateway with its lobby, which clients reach over socket pairs."""

    def __init__(self, segment, settings):
        self.gateway = Gateway(segment, settings)
        self.lobby = Lobby(self.gateway, settings)
        self.ends = {}  # the gateway's, by inode

    def connect(self, buffer_bytes=0):
        ours, theirs = socket.socketpair()
        for end in (ours, theirs) if buffer_bytes else ():
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, buffer_bytes)
        theirs.setblocking(False)
        self.adopt(ours)
        return theirs

    def adopt(self, end):
        self.ends[os.fstat(end.fileno()).st_ino] = end
        self.lobby.enter(end, "127.0.0.1")

    def poll(self):
        """One turn of the lobby, if anybody is in it."""
        if self.lobby.waiting:
            self.lobby.loop.call_soon(self.lobby.loop.stop)
            self.lobby.loop.run_forever()
        return 0

    def close(self):
        """Close every socket without a word, as the end of its process does."""
        for end in self.ends.values():
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        for task in self.lobby.waiting:
            task.cancel()
        while self.lobby.waiting:
            self.poll()
        self.lobby.loop.close()
        self.gateway.sockets.epoll.close()
        for descriptor in map(int, os.listdir("/proc/self/fd")):  # noqa: PTH208
            with suppress(OSError):
                status = os.fstat(descriptor)
                if status.st_ino in self.ends and stat.S_ISSOCK(status.st_mode):
                    os.close(descriptor)


class SteppedExchange:
    """`with SteppedExchange(folder, **settings) as exchange`. Leaving it is a kill of every service."""

    def __init__(self, folder, **settings):
        self.data = Path(folder) / "data"
        self.settings = Settings(**{"data": str(self.data), "shared_memory": str(folder), **SMALL, **settings})
        self.directory = DataDirectory(self.data)
        self.directory.create()
        self.segment, end = open_exchange(self.settings)
        self.door = None
        try:
            self.start_services(end)
        except BaseException:
            self.close()
            raise

    def start_services(self, end):
        self.writer = Writer(self.segment, self.settings, end)
        self.writer.hold_ns = self.writer.sync_interval_ns = 0
        self.oms = Oms(self.segment, self.settings)
        self.matchers = [Matcher(self.segment, self.directory, group) for group in range(self.segment.groups)]
        for service in (self.oms, *self.matchers):
            service.checkpoints = HeldCheckpoints(service.checkpoints)
        for publisher in (self.oms.reports, *(matcher.events for matcher in self.matchers)):
            publisher.on_stall = self.persist
        self.parts = [self.oms, *self.matchers, self.writer, self.writer.syncer]
        self.parts += [service.checkpoints for service in (self.oms, *self.matchers)]
        self.settle()
        if not self.oms.is_live:
            raise Stuck
        self.operator = Operator(self.oms, pause=self.make_progress)
        self.days = Days(self.operator, self.settings)
        self.operator_hash = open_for_trading(self.operator, self.days, self.settings)

    def open_door(self):
        self.door = Door(self.segment, self.settings)
        self.parts += [self.door, self.door.gateway]
        return self.door

    def persist(self):
        return self.writer.poll() + self.writer.syncer.poll()

    def step(self):
        return sum(part.poll() for part in self.parts)

    def make_progress(self, _seconds=0):
        if not self.step():
            raise Stuck

    def settle(self):
        while self.step():
            pass

    def submit(self, *requests: Request):
        """Put requests in the ring as a gateway does, and wait for their answers."""
        for request in requests:
            while not self.segment.requests.append(bytes(request)):
                self.make_progress()
        self.settle()

    def check_invariants(self):
        self.settle()
        check_at_rest(self.oms.store, [matcher.engine.books for matcher in self.matchers])

    def close(self):
        if self.door:
            self.door.close()
        segments.remove(self.segment.path)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

"""Reaching a host whose address may be changing, or whose network may be slow."""

import contextlib
import os
import select
import socket
import sys
import time
from collections.abc import Callable, Sequence
from errno import ECONNRESET, EINPROGRESS, EPIPE
from typing import Any, TypeAlias

DIAL_S = 1.0

Target: TypeAlias = tuple[str, int]  # a host and a port
Routes: TypeAlias = list[tuple[Any, ...]]  # as getaddrinfo gives them
LookUp: TypeAlias = Callable[[str, int], Routes]


def find_routes(host: str, port: int) -> Routes:
    """Blocks while a name server is asked."""
    return list(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))


class TcpDialer:
    """Starts another attempt each DIAL_S, at the next address, and looks the names up again after the last.

    Earlier attempts go on meanwhile, so a handshake may take longer than that. Raises OSError once all have failed.
    """

    def __init__(self, targets: Sequence[Target], look_up: LookUp) -> None:
        self.targets = targets
        self.look_up = look_up
        self.attempts: list[socket.socket] = []  # oldest first
        self.target_of: dict[socket.socket, Target] = {}
        self.reached: Target = "", 0
        self.routes = self.find_routes()
        self.next_at = 0.0
        self.dial(0)

    def find_routes(self) -> list[tuple[Target, tuple[Any, ...]]]:
        """The name of a machine that is lost may have no address, which is no reason not to try the other."""
        routes = []
        failures = []
        for target in self.targets:
            try:
                routes += [(target, route) for route in self.look_up(*target)]
            except OSError as error:
                failures.append(error)
        if failures and not routes:
            raise failures[0]
        return routes

    def fileno(self) -> int:
        """Of the newest attempt, which is the one to wait on. `step` finds the others' results too."""
        return self.attempts[-1].fileno()

    def step(self) -> socket.socket | None:
        """The connection, once there is one. It is then the caller's to close."""
        for attempt in list(self.attempts):
            if not has_finished(attempt):
                continue
            self.attempts.remove(attempt)
            failure = attempt.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
            if failure in (0, ECONNRESET, EPIPE):  # a peer that has hung up may have said why
                self.reached = self.target_of[attempt]
                self.close()
                return attempt
            attempt.close()
            self.dial(failure)
        if time.monotonic() >= self.next_at:
            with contextlib.suppress(OSError):  # the name may be between two addresses
                self.routes = self.routes or self.find_routes()
            self.dial(0)
        return None

    def dial(self, failure: int) -> None:
        self.next_at = time.monotonic() + DIAL_S
        while self.routes:
            target, (family, kind, protocol, _, address) = self.routes.pop(0)
            try:
                attempt = socket.socket(family, kind, protocol)
            except OSError as error:
                failure = error.errno or 0
                continue
            attempt.setblocking(False)
            attempt.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            failure = attempt.connect_ex(address)
            if failure in (0, EINPROGRESS):
                self.attempts.append(attempt)
                self.target_of[attempt] = target
                return
            attempt.close()
        if not self.attempts:
            raise OSError(failure, os.strerror(failure))

    def close(self) -> None:
        while self.attempts:
            self.attempts.pop().close()


def is_unacknowledged(connection: socket.socket) -> bool:
    """Whether the kernel is sending something again, as it does to a host that has gone. Only Linux says."""
    try:
        return sys.platform == "linux" and connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 3)[2] > 0
    except OSError:  # it is not TCP
        return False


def has_finished(attempt: socket.socket) -> bool:
    poller = select.poll()
    poller.register(attempt, select.POLLOUT)
    return bool(poller.poll(0))

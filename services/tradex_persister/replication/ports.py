"""A port of the replication service, which lets in only the operator's key."""

from collections.abc import Iterator

import msgspec
import zmq

from tradex_core.runtime.router import Connection, Router
from tradex_core.runtime.settings import Settings
from tradex_core.runtime.throttle import LoginThrottle
from tradex_persister.replication.credentials import MAX_KEYS, Credentials

MAX_FRAME_BYTES = 128 << 10  # a Hello is the longest
KERNEL_BYTES = 2 << 20


class Port:
    def __init__(self, settings: Settings, name: str, credentials: Credentials) -> None:
        self.router = Router(settings, name, {zmq.SNDBUF: KERNEL_BYTES}, MAX_FRAME_BYTES)
        self.credentials = credentials
        self.throttle = LoginThrottle()
        self.admitted: set[Connection] = set()
        self.refusals: dict[Connection, tuple[float, list[bytes]]] = {}  # each with the time when it is due

    def receive(self) -> Iterator[tuple[Connection, list[bytes]]]:
        router = self.router
        for connection, frames in router.receive():
            if connection not in self.refusals:  # one guess at a time
                yield connection, list(frames)
        for connection in router.departures():
            self.refusals.pop(connection, None)
            self.admitted.discard(connection)
        for connection, (due, frames) in list(self.refusals.items()):
            if due <= router.now:
                del self.refusals[connection]
                router.send(connection, *frames)

    def admit(self, connection: Connection, keys: list[str], refusal: list[bytes]) -> bool:
        if any(map(self.credentials.accepts, keys[:MAX_KEYS])):
            self.router.trust(connection)
            self.admitted.add(connection)
            return True
        self.router.distrust(connection)
        self.admitted.discard(connection)
        self.refusals[connection] = self.router.now + self.throttle.fail(connection.address, self.router.now), refusal
        return False

    def is_admitted(self, connection: Connection) -> bool:
        return connection in self.admitted

    def reply(self, connection: Connection, envelope: list[bytes], answer: dict[str, object]) -> None:
        if not self.router.send(connection, *envelope, msgspec.json.encode(answer)):
            self.router.close(connection)

    def close(self) -> None:
        """The port is free once this returns. What was sent still goes."""
        self.router.socket.disable_monitor()
        self.router.socket.context.destroy(linger=100)
        for connection in self.router.by_descriptor.values():
            if connection.tcp:
                connection.tcp.close()

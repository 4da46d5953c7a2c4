"""A port of the replication service, which lets in only the operator's key."""

import time
from collections.abc import Iterator

from tradex_core.runtime.settings import Settings
from tradex_core.runtime.throttle import LoginThrottle
from tradex_persister.replication.credentials import MAX_KEYS, Credentials
from tradex_persister.replication.listeners import Caller, open_listener


class Port:
    def __init__(self, settings: Settings, name: str, credentials: Credentials) -> None:
        self.listener = open_listener(settings, name)
        self.credentials = credentials
        self.throttle = LoginThrottle()
        self.admitted: set[Caller] = set()
        self.refusals: dict[Caller, tuple[float, list[bytes]]] = {}  # each with the time when it is due

    def receive(self, timeout_s: float) -> Iterator[tuple[Caller, list[bytes]]]:
        for caller, frames in self.listener.wait(timeout_s):
            if caller not in self.refusals:  # one guess at a time
                yield caller, frames
        for caller in self.listener.departures():
            self.refusals.pop(caller, None)
            self.admitted.discard(caller)
        for caller, (due, frames) in list(self.refusals.items()):
            if due <= time.monotonic():
                del self.refusals[caller]
                self.listener.send(caller, *frames)

    def admit(self, caller: Caller, keys: list[str], refusal: list[bytes]) -> bool:
        is_operator = any(map(self.credentials.accepts, keys[:MAX_KEYS]))
        self.listener.set_trusted(caller, is_operator)
        if is_operator:
            self.admitted.add(caller)
        else:
            now = time.monotonic()
            self.admitted.discard(caller)
            self.refusals[caller] = now + self.throttle.fail(caller.address, now), refusal
        return is_operator

"""Large answers, each built once for all the clients that ask for it together."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from msgspec import Raw

from tradex_retransmitter.history import History

MAX_BYTES = 64 << 20  # of those that are kept, besides the newest
LEAST_BYTES = 4096  # a smaller one costs little to build again

Fields = dict[str, object]  # of an answer. The large ones are Raw


class BuiltAnswer(NamedTuple):
    fields: Fields
    version: int
    followed_ns: int  # it has all that was released by then
    size: int


class SharedAnswers:
    def __init__(self, history: History) -> None:
        self.history = history
        self.kept: dict[Hashable, BuiltAnswer] = {}  # oldest first
        self.size = 0

    def share(self, key: Hashable, version: int, asked_ns: float, build: Callable[[], Fields]) -> Fields:
        """`version` rises with each change. An outdated answer will do if it is no older than the request."""
        built = self.kept.get(key)
        if built and (built.version == version or built.followed_ns >= asked_ns):
            return built.fields
        self.forget(key)
        fields = build()
        size = sum(len(value) for value in fields.values() if isinstance(value, Raw))
        if size >= LEAST_BYTES:
            while self.size > MAX_BYTES:
                self.forget(next(iter(self.kept)))
            self.kept[key] = BuiltAnswer(fields, version, self.history.followed_ns, size)
            self.size += size
        return fields

    def forget(self, key: Hashable) -> None:
        if built := self.kept.pop(key, None):
            self.size -= built.size

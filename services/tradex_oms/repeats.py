"""Carries out a change once for each `request_id`, however often it is sent, and across restarts."""

import hashlib
from collections.abc import Callable
from datetime import UTC, datetime

import msgspec
import structlog
from msgspec import UNSET

from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.directory import DataDirectory
from tradex_oms.actions import Answer
from tradex_oms.protocol import Action

REMEMBERED = 1000  # request IDs


class Attempt(msgspec.Struct):
    """An entry of requests.json. It is written before the change begins, and again once the journal has the change."""

    terms: str  # their hash
    time: str
    is_done: bool = False
    made_key: bool = False


class Repeats:
    """For the one thread that makes changes, so a repeat waits until its first attempt has ended."""

    def __init__(
        self,
        directory: DataDirectory,
        apply: Callable[[Action], Answer],
        wait_for_copies: Callable[[], object] = lambda: None,
    ) -> None:
        self.directory = directory
        self.apply = apply
        self.wait_for_copies = wait_for_copies
        self.attempts = self.load()  # by request ID, oldest first
        self.keys: dict[str, str] = {}  # that those attempts made. They are never written down here

    def carry_out(self, action: Action) -> Answer:
        if (name := action.request_id) is UNSET:
            return self.apply(action)
        if name in self.attempts:
            return self.answer_repeat(name, action)
        attempt = self.attempts[name] = Attempt(hash_terms(action), f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}")
        self.save()
        try:
            self.wait_for_copies()  # or a standby could have the change, and not know of its ID
            answer = self.apply(action)
        except InputError:  # nothing has changed, so the ID is free again
            del self.attempts[name]
            self.save()
            raise
        attempt.is_done = True
        if "key" in answer:
            attempt.made_key = True
            self.keys[name] = answer["key"]
        self.forget_oldest()
        self.save()
        return answer

    def answer_repeat(self, name: str, action: Action) -> Answer:
        first = self.attempts[name]
        if first.terms != hash_terms(action):
            raise InputError(f"the request ID {name} was used at {first.time} for another request")
        if not first.is_done:
            raise TradexError(
                f"this request was begun at {first.time} and cut short, and is not begun again. "
                "`tradex export orders` shows whether it took effect. If it did not, send it with a new ID"
            )
        answer = {"repeated": first.time, "warning": f"this request was carried out at {first.time}, and not again"}
        if name in self.keys:
            return answer | {"key": self.keys[name]}
        if first.made_key:
            answer["warning"] += ". The OMS has restarted since: take the key from keys.json, or rotate it again"
        return answer

    def forget_oldest(self) -> None:
        for name in list(self.attempts)[:-REMEMBERED]:
            del self.attempts[name]
            self.keys.pop(name, None)

    def load(self) -> dict[str, Attempt]:
        try:
            return msgspec.json.decode(self.directory.requests_file.read_bytes(), type=dict[str, Attempt])
        except FileNotFoundError:
            return {}
        except (OSError, ValueError) as error:
            file = str(self.directory.requests_file)
            structlog.get_logger().warning("earlier request IDs are forgotten", file=file, cause=str(error))
            return {}

    def save(self) -> None:
        """A full disk must not hold up a halt or a kill switch."""
        try:
            self.directory.write_json(self.directory.requests_file, self.attempts)
        except TradexError as error:
            structlog.get_logger().warning("a restart would forget the latest request IDs", cause=str(error))


def hash_terms(action: Action) -> str:
    terms = [action.kind, action.details(), getattr(action, "new_key", "") or ""]
    return hashlib.sha256(msgspec.json.encode(terms)).hexdigest()[:32]

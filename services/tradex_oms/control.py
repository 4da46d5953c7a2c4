"""The control socket. Its thread never waits for an action, so that it can always say how things stand."""

import hmac
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import msgspec
import structlog
import zmq

from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import hash_key
from tradex_core.runtime.router import Connection, Router
from tradex_core.runtime.throttle import LoginThrottle
from tradex_core.wire.json_requests import recover
from tradex_oms.action_log import ActionLog
from tradex_oms.actions import SNAPSHOT_TIMEOUT_S, Actions, Answer
from tradex_oms.protocol import Accounts, Action, Instruments, Snapshot, Status, parse_action
from tradex_oms.repeats import Repeats

TIMEOUT_S = 20
MAX_WAITING = 64  # actions
KEY_REFUSED = "Key refused"
WHY_LATE = "a matcher or the persister is not running"


@dataclass(eq=False)
class Caller:
    connection: Connection
    envelope: list[bytes]
    echo: dict[str, str | int]
    due: float = 0.0  # when it gets a refusal, unless it has been answered


class Control:
    def __init__(self, router: Router, actions: Actions) -> None:
        self.router, self.actions = router, actions
        self.throttle = LoginThrottle()
        self.log = ActionLog(actions)
        self.repeats = Repeats(DataDirectory(actions.settings.data), actions.carry_out)
        self.guessers: dict[Connection, Caller] = {}
        self.waiting: dict[Caller, tuple[Action, Future[Answer]]] = {}
        # One change at a time, in the order of arrival. A snapshot is slow, and must not hold up a kill switch.
        self.changes = ThreadPoolExecutor(1)
        self.snapshots = ThreadPoolExecutor(1)
        self.finished = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        router.poller.register(self.finished, zmq.POLLIN)

    def run(self) -> None:
        while True:
            self.router.wait(0.02 if self.guessers else 1 if self.waiting else 60)
            for connection, (*envelope, message) in self.router.receive():
                if connection not in self.guessers:  # one guess at a time
                    self.take(Caller(connection, envelope, recover(message, "id")), message)
            for connection in self.router.departures():
                self.guessers.pop(connection, None)
            self.answer_due()

    def take(self, caller: Caller, message: bytes) -> None:
        try:
            action = parse_action(message)
        except InputError as error:
            fields = recover(message, "type", "key")
            is_operator = self.is_operator_key(str(fields.get("key")))
            self.log.unread(str(fields.get("type", "")), caller.connection.address, str(error), is_operator=is_operator)
            self.reply(caller, {"error": str(error)})
            return
        if not self.is_operator_key(action.key):
            self.log.unread(action.kind, caller.connection.address, KEY_REFUSED, is_operator=False)
            caller.due = self.router.now + self.throttle.fail(caller.connection.address, self.router.now)
            self.guessers[caller.connection] = caller
            self.router.distrust(caller.connection)
            return
        self.router.trust(caller.connection)
        if isinstance(action, Status | Instruments | Accounts):
            self.reply(caller, attempt(self.actions.carry_out, action))
        elif len(self.waiting) >= MAX_WAITING:
            self.refuse(caller, action, f"{MAX_WAITING} actions are waiting, so this one was not carried out")
        else:
            is_snapshot = isinstance(action, Snapshot)
            caller.due = self.router.now + TIMEOUT_S + SNAPSHOT_TIMEOUT_S * is_snapshot
            worker = self.snapshots if is_snapshot else self.changes
            outcome = worker.submit(self.change, action, caller.connection.address)
            outcome.add_done_callback(lambda _: os.eventfd_write(self.finished, 1))
            self.waiting[caller] = action, outcome

    def is_operator_key(self, key: str) -> bool:
        """A key that came from a file ends in a newline."""
        return hmac.compare_digest(hash_key(key.strip()), self.actions.operator_hash)

    def change(self, action: Action, address: str) -> Answer:
        answer = attempt(self.actions.carry_out if isinstance(action, Snapshot) else self.repeats.carry_out, action)
        self.log.answered(action, address, answer)
        return answer

    def refuse(self, caller: Caller, action: Action, cause: str) -> None:
        self.log.answered(action, caller.connection.address, {"error": cause})
        self.reply(caller, {"error": cause})

    def answer_due(self) -> None:
        os.eventfd_write(self.finished, 1)  # so that there is something to read
        os.eventfd_read(self.finished)
        for caller in list(self.guessers.values()):
            if caller.due <= self.router.now:
                self.reply(self.guessers.pop(caller.connection), {"error": KEY_REFUSED})
        for caller, (action, outcome) in list(self.waiting.items()):
            if outcome.done():
                self.reply(caller, outcome.result())
            elif caller.due <= self.router.now:
                if outcome.cancel():
                    self.refuse(caller, action, f"{WHY_LATE}. The action was not carried out")
                else:
                    self.reply(caller, {"error": f"{WHY_LATE}. The action takes effect once it is"})

    def reply(self, caller: Caller, answer: Answer) -> None:
        self.waiting.pop(caller, None)
        if not self.router.send(caller.connection, *caller.envelope, msgspec.json.encode(answer | caller.echo)):
            self.router.close(caller.connection)


def attempt(carry_out: Callable[[Action], Answer], action: Action) -> Answer:
    try:
        return carry_out(action)
    except TradexError as error:
        return {"error": str(error)}
    except Exception:  # trading goes on
        structlog.get_logger().exception("an operator's action failed")
        return {"error": "the action failed. The OMS's log says why"}

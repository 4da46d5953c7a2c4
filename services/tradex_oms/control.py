"""The control socket. Its thread never waits for an action, so that it can always say how things stand."""

import hmac
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import msgspec
import structlog
import zmq

from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.directory import DataDirectory
from tradex_core.runtime.keys import hash_key
from tradex_core.runtime.router import Connection, Router
from tradex_core.runtime.throttle import LoginThrottle
from tradex_core.streams.copies import is_waiting_for_standby
from tradex_core.wire.json_requests import recover
from tradex_oms.action_log import ActionLog
from tradex_oms.actions import SNAPSHOT_TIMEOUT_S, Actions, Answer
from tradex_oms.decisions import pass_on
from tradex_oms.protocol import (
    Accounts,
    Action,
    Decision,
    Fees,
    Instruments,
    Listed,
    Play,
    Snapshot,
    Status,
    parse_action,
)
from tradex_oms.repeats import Repeats

TIMEOUT_S = 20
MAX_WAITING = 64  # actions
KEY_REFUSED = "Key refused"
WHY_LATE = "a matcher or the persister is not running"
WHY_LATE_IN_PAIR = "a matcher, the persister or the standby is not running"


@dataclass(eq=False)
class PendingRequest:
    connection: Connection
    envelope: list[bytes]
    echo: dict[str, str | int]
    due: float = 0.0  # when it gets a refusal, unless it has been answered


class Control:
    def __init__(self, router: Router, actions: Actions) -> None:
        self.router = router
        self.actions = actions
        self.throttle = LoginThrottle()
        self.log = ActionLog(actions)
        self.repeats = Repeats(
            DataDirectory(actions.settings.data), actions.carry_out, actions.operator.wait_for_copies
        )
        self.delayed_refusals: dict[Connection, PendingRequest] = {}
        self.waiting: dict[PendingRequest, tuple[Action, Future[Answer]]] = {}
        # One change at a time, in the order of arrival. A snapshot is slow, and must not hold up a kill switch.
        self.changes = ThreadPoolExecutor(1)
        self.snapshots = ThreadPoolExecutor(1)
        self.decisions = ThreadPoolExecutor(1)  # a change may be waiting for the very standby that one detaches
        self.queries = ThreadPoolExecutor(1)  # those that need the OMS's loop, and so may have to wait
        self.finished = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        router.poller.register(self.finished, zmq.POLLIN)

    def run(self) -> None:
        while True:
            self.router.wait(0.02 if self.delayed_refusals else 1 if self.waiting else 60)
            for connection, (*envelope, message) in self.router.receive():
                if connection not in self.delayed_refusals:  # one guess at a time
                    self.take(PendingRequest(connection, envelope, recover(message, "id")), message)
            for connection in self.router.departures():
                self.delayed_refusals.pop(connection, None)
            self.answer_due()

    def take(self, request: PendingRequest, message: bytes) -> None:
        try:
            action = parse_action(message)
        except InputError as error:
            fields = recover(message, "type", "key")
            is_operator = self.is_operator_key(str(fields.get("key")))
            self.log.unread(
                str(fields.get("type", "")), request.connection.address, str(error), is_operator=is_operator
            )
            self.reply(request, {"error": str(error)})
            return
        if not self.is_operator_key(action.key):
            self.log.unread(action.kind, request.connection.address, KEY_REFUSED, is_operator=False)
            request.due = self.router.now + self.throttle.fail(request.connection.address, self.router.now)
            self.delayed_refusals[request.connection] = request
            self.router.distrust(request.connection)
            return
        self.router.trust(request.connection)
        if isinstance(action, Status | Instruments | Accounts):
            self.reply(request, attempt(self.actions.carry_out, action))
        elif isinstance(action, Listed | Fees):
            self.begin_query(request, action)
        elif self.count_waiting(is_query=False) >= MAX_WAITING:
            self.refuse(request, action, f"{MAX_WAITING} actions are waiting, so this one was not carried out")
        else:
            is_snapshot = isinstance(action, Snapshot)
            request.due = self.router.now + TIMEOUT_S + SNAPSHOT_TIMEOUT_S * is_snapshot
            worker = self.snapshots if is_snapshot else self.decisions if isinstance(action, Decision) else self.changes
            self.await_outcome(request, action, worker.submit(self.change, action, request.connection.address))

    def begin_query(self, request: PendingRequest, query: Action) -> None:
        """Queries have a limit of their own, so that they never crowd out a kill switch."""
        if self.count_waiting(is_query=True) >= MAX_WAITING:
            self.reply(request, {"error": f"{MAX_WAITING} queries are waiting, so this one was not answered"})
        else:
            request.due = self.router.now + TIMEOUT_S
            self.await_outcome(request, query, self.queries.submit(attempt, self.actions.carry_out, query))

    def count_waiting(self, *, is_query: bool) -> int:
        return sum(isinstance(action, Listed | Fees) == is_query for action, _ in self.waiting.values())

    def await_outcome(self, request: PendingRequest, action: Action, outcome: Future[Answer]) -> None:
        outcome.add_done_callback(lambda _: os.eventfd_write(self.finished, 1))
        self.waiting[request] = action, outcome

    def is_operator_key(self, key: str) -> bool:
        """A key that came from a file ends in a newline."""
        return hmac.compare_digest(hash_key(key.strip()), self.actions.operator_hash)

    def change(self, action: Action, address: str) -> Answer:
        if isinstance(action, Play):
            answer = attempt(self.actions.carry_out, action)
            if action.first > 1 and "error" not in answer:
                return answer  # one line in the log stands for a whole recording
        elif isinstance(action, Decision):
            answer = attempt(partial(pass_on, self.actions.settings), action)
        else:
            answer = attempt(self.actions.carry_out if isinstance(action, Snapshot) else self.carry_out, action)
        self.log.answered(action, address, answer)
        return answer

    def carry_out(self, action: Action) -> Answer:
        """A standby has the keys and the request ID by the time that the operator has the answer."""
        answer = self.repeats.carry_out(action)
        self.actions.operator.wait_for_copies()
        return answer

    def refuse(self, request: PendingRequest, action: Action, cause: str) -> None:
        self.log.answered(action, request.connection.address, {"error": cause})
        self.reply(request, {"error": cause})

    def answer_due(self) -> None:
        os.eventfd_write(self.finished, 1)  # so that there is something to read
        os.eventfd_read(self.finished)
        for request in list(self.delayed_refusals.values()):
            if request.due <= self.router.now:
                self.reply(self.delayed_refusals.pop(request.connection), {"error": KEY_REFUSED})
        why_late = WHY_LATE_IN_PAIR if is_waiting_for_standby(self.actions.segment) else WHY_LATE
        for request, (action, outcome) in list(self.waiting.items()):
            if outcome.done():
                self.reply(request, outcome.result())
            elif request.due <= self.router.now:
                if isinstance(action, Listed | Fees):
                    outcome.cancel()
                    self.reply(request, {"error": why_late})
                elif outcome.cancel():
                    self.refuse(request, action, f"{why_late}. The action was not carried out")
                else:
                    self.reply(request, {"error": f"{why_late}. The action takes effect once it is"})

    def reply(self, request: PendingRequest, answer: Answer) -> None:
        self.waiting.pop(request, None)
        if not self.router.send(request.connection, *request.envelope, msgspec.json.encode(answer | request.echo)):
            self.router.close(request.connection)


def attempt(carry_out: Callable[[Action], Answer], action: Action) -> Answer:
    try:
        return carry_out(action)
    except TradexError as error:
        return {"error": str(error)}
    except Exception:  # trading goes on
        structlog.get_logger().exception("an operator's action failed")
        return {"error": "the action failed. The OMS's log says why"}

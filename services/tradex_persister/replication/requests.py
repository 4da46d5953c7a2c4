"""The operator's JSON requests. They come to the replication port, and to the control port while no OMS has it."""

from dataclasses import dataclass
from typing import Any

import msgspec

from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.logs import log_action
from tradex_core.runtime.router import Connection
from tradex_core.wire.json_requests import decode, recover
from tradex_persister.replication import decisions
from tradex_persister.replication.node import Node
from tradex_persister.replication.ports import Port
from tradex_persister.replication.report import describe, full_status

TIMEOUT_S = 6.0
MAX_WAITING = 16


class Request(msgspec.Struct, tag_field="type", kw_only=True, forbid_unknown_fields=True):
    key: str = ""
    id: str | int | None = None


class Status(Request, tag="status"): ...


class Promote(Request, tag="promote"):
    lose_acknowledged_orders: bool = False


class DetachStandby(Request, tag="detach_standby"): ...


class Handover(Request, tag="handover"): ...


KINDS = ("status", "promote", "detach_standby", "handover")
DECODER: msgspec.json.Decoder[Request] = msgspec.json.Decoder(Status | Promote | DetachStandby | Handover)


@dataclass(eq=False)
class Caller:
    port: Port
    connection: Connection
    envelope: list[bytes]
    kind: str
    echo: dict[str, str | int]

    def reply(self, answer: dict[str, Any]) -> None:
        if self.kind != "status":
            outcome = {"outcome": "refused", "cause": answer["error"]} if "error" in answer else {"outcome": "done"}
            log_action(action=self.kind, address=self.connection.address, **outcome)
        self.port.reply(self.connection, self.envelope, answer | self.echo)


class Requests:
    def __init__(self, node: Node) -> None:
        self.node = node
        self.waiting: dict[Caller, tuple[decisions.IsDone, float]] = {}

    def take(self, port: Port, connection: Connection, frames: list[bytes]) -> None:
        *envelope, message = frames
        fields = recover(message, "type", "key")
        echo = recover(message, "id")
        refusal = [*envelope, msgspec.json.encode({"error": "Key refused"} | echo)]
        if not port.admit(connection, [str(fields.get("key", ""))], refusal):
            return
        kind = str(fields.get("type"))
        caller = Caller(port, connection, envelope, kind if kind in KINDS else "other", echo)
        try:
            self.begin(caller, message)
        except TradexError as error:
            caller.reply({"error": str(error), "role": self.node.phase.role})

    def begin(self, caller: Caller, message: bytes) -> None:
        node = self.node
        if caller.kind not in KINDS:
            raise InputError(self.why_not_here(caller))
        request = decode(DECODER, message)
        if isinstance(request, Status):
            caller.reply(full_status(node))
            return
        if len(self.waiting) >= MAX_WAITING:
            raise TradexError(f"{MAX_WAITING} requests are waiting, so this one was not carried out")
        if isinstance(request, Promote):
            is_done = decisions.promote(node, accepts_loss=request.lose_acknowledged_orders)
        else:
            is_done = (decisions.handover if isinstance(request, Handover) else decisions.detach_standby)(node)
        if is_done():
            state = "is the primary already" if isinstance(request, Promote) else "waits for no standby"
            caller.reply(describe(node) | {"warning": f"nothing has changed: this machine {state}"})
        else:
            self.waiting[caller] = is_done, node.now + TIMEOUT_S

    def why_not_here(self, caller: Caller) -> str:
        if self.node.phase.role == "standby":
            return "this machine is a standby. Send the request to the primary"
        return (
            f"this machine is not trading: {self.node.phase.trouble}"
            if self.node.phase.trouble
            else (f"the replication service takes only {', '.join(KINDS)}")
        )

    def answer_due(self) -> None:
        node = self.node
        for caller, (is_done, deadline) in list(self.waiting.items()):
            if is_done():
                caller.reply(describe(node))
            elif node.now > deadline:
                cause = node.arbiter_trouble or "the other machine has not done its part"
                caller.reply({"error": f"{cause}. `tradex ctl status` shows how things stand"})
            else:
                continue
            del self.waiting[caller]

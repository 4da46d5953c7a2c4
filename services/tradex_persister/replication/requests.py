"""The operator's JSON requests. They come to the replication port, and to the control port while no OMS has it."""

from dataclasses import dataclass
from typing import Any

import msgspec

from tradex_core.errors import InputError, TradexError
from tradex_core.runtime.logs import log_action
from tradex_core.wire.json_requests import decode, recover
from tradex_persister.replication import decisions
from tradex_persister.replication.listeners import Caller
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


DECISIONS = ("promote", "detach_standby", "handover")
KINDS = ("status", *DECISIONS)
DECODER: msgspec.json.Decoder[Request] = msgspec.json.Decoder(Status | Promote | DetachStandby | Handover)


@dataclass(eq=False)
class Asker:
    port: Port
    caller: Caller
    envelope: list[bytes]
    kind: str
    echo: dict[str, str | int]

    def reply(self, answer: dict[str, Any]) -> None:
        if self.kind in DECISIONS:
            outcome = {"outcome": "refused", "cause": answer["error"]} if "error" in answer else {"outcome": "done"}
            log_action(action=self.kind, address=self.caller.address, **outcome)
        self.port.listener.send(self.caller, *self.envelope, msgspec.json.encode(answer | self.echo))


class Requests:
    def __init__(self, node: Node) -> None:
        self.node = node
        self.waiting: dict[Asker, tuple[decisions.IsDone, float]] = {}

    def take(self, port: Port, caller: Caller, frames: list[bytes]) -> None:
        *envelope, message = frames
        fields = recover(message, "type", "key")
        echo = recover(message, "id")
        refusal = [*envelope, msgspec.json.encode({"error": "Key refused"} | echo)]
        if not port.admit(caller, [str(fields.get("key", ""))], refusal):
            return
        kind = str(fields.get("type"))
        asker = Asker(port, caller, envelope, kind, echo)
        try:
            self.begin(asker, message)
        except TradexError as error:
            asker.reply({"error": str(error), "role": self.node.phase.role})

    def begin(self, asker: Asker, message: bytes) -> None:
        node = self.node
        if asker.kind not in KINDS:
            raise InputError(self.why_not_here())
        request = decode(DECODER, message)
        if isinstance(request, Status):
            asker.reply(full_status(node))
            return
        if len(self.waiting) >= MAX_WAITING:
            raise TradexError(f"{MAX_WAITING} requests are waiting, so this one was not carried out")
        if isinstance(request, Promote):
            is_done = decisions.promote(node, accepts_loss=request.lose_acknowledged_orders)
        else:
            is_done = (decisions.handover if isinstance(request, Handover) else decisions.detach_standby)(node)
        if is_done():
            state = "is the primary already" if isinstance(request, Promote) else "waits for no standby"
            asker.reply(describe(node) | {"warning": f"nothing has changed: this machine {state}"})
        else:
            self.waiting[asker] = is_done, node.now + TIMEOUT_S

    def why_not_here(self) -> str:
        phase = self.node.phase
        if phase.role == "standby":
            return "this machine is a standby. Send the request to the primary"
        if phase.trouble:
            return f"this machine is not trading: {phase.trouble}"
        return f"the replication service takes only {', '.join(KINDS)}"

    def answer_due(self) -> None:
        node = self.node
        for asker, (is_done, deadline) in list(self.waiting.items()):
            if is_done():
                asker.reply(describe(node))
            elif node.now > deadline:
                cause = node.arbiter_trouble or "the other machine has not done its part"
                asker.reply({"error": f"{cause}. `tradex ctl status` shows how things stand"})
            else:
                continue
            del self.waiting[asker]

"""What a program may send. docs/stream.md describes it."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from tradex_core import records
from tradex_core.trading import requests
from tradex_web.order_api import Amendment, NewOrder

Id = Annotated[str, Meta(max_length=64)] | Annotated[int, Meta(ge=0, le=2**63 - 1)] | None
Seq = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Topic = Literal["trades", "depth", "status"]


class Message(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    id: Id = None


class LogIn(Message, tag="login"):
    key: str | None = None  # or else that of the Authorization header
    session: str = ""
    next_seq: Seq = 0
    cancel_on_disconnect: bool = False


class Subscribe(Message, tag="subscribe"):
    topic: Topic
    symbol: str
    session: str = ""
    next_seq: Seq = 0


class Unsubscribe(Message, tag="unsubscribe"):
    topic: Topic
    symbol: str


class New(NewOrder, tag="new", kw_only=True):
    id: Id = None


class Amend(Amendment, tag="amend"):
    id: Id = None
    order_id: int | None = None
    client_order_id: str = ""

    def record(self) -> records.Request:
        return self.record_for(self.order_id, self.client_order_id)


class Cancel(Message, tag="cancel"):
    order_id: int | None = None
    client_order_id: str = ""

    def record(self) -> records.Request:
        return requests.cancel_request(order_id=self.order_id, client_order_id=self.client_order_id)


class CancelAll(Message, tag="cancel_all"):
    symbol: str | None = None
    side: str | None = None

    def record(self) -> records.Request:
        return requests.cancel_all_request(self.symbol, self.side)


OrderRequest = New | Amend | Cancel | CancelAll
AnyMessage = LogIn | Subscribe | Unsubscribe | OrderRequest


class Identified(msgspec.Struct):
    id: Id = None


def id_in(text: str) -> Id:
    """Of a message that may be wrong in any other way."""
    try:
        return msgspec.json.decode(text, type=Identified).id
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None


def echo(message_id: Id) -> dict[str, object]:
    return {} if message_id is None else {"id": message_id}

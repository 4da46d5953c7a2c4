"""What the OMS remembers of senders. Snapshots store a `Sender` as it is."""

from typing import Annotated

from tradex_core.structs import Struct, i32, i64, struct, u64

MAX_SENDERS = 1024  # for each account


@struct(32)
class Sender(Struct):
    id: u64
    number: u64  # of its last request that was applied
    command_seq: i64  # of that request
    account: i32


@struct(8 + 32 * MAX_SENDERS)
class SenderTable(Struct):
    count: i32
    latest: i32  # where a search begins
    senders: Annotated[list[Sender], Sender * MAX_SENDERS]

"""The OMS's working memory. Parked requests point at each other by slot, and slot 0 means none."""

from tradex_core.structs import Struct, i32, i64, struct


@struct(32)
class AccountQueue(Struct):
    """An account's parked requests, oldest first."""

    first: i32
    last: i32
    resumed_id: i64  # the order that its mass cancel goes on from
    due_after: i64  # the command that must be released before its next turn
    recovered: i64  # the sequence of its last request that the commands show to be complete

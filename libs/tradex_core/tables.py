"""A service's state is saved as named tables of records, each with its record size.

So a record can grow at its end: loaded from an older snapshot, its new fields are zero.
"""

import ctypes

from tradex_core.errors import TradexError
from tradex_core.structs import S

SIZE_SUFFIX = "_record_bytes"


def save_table(name: str, records: bytes, record_bytes: int) -> dict[str, bytes]:
    return {name: records, name + SIZE_SUFFIX: record_bytes.to_bytes(4, "little")}


def table_sizes(state: dict[str, bytes]) -> dict[str, int]:
    """The record size of each table."""
    names = (name.removesuffix(SIZE_SUFFIX) for name in state if name.endswith(SIZE_SUFFIX))
    return {name: int.from_bytes(state[name + SIZE_SUFFIX], "little") for name in names}


def load_table(state: dict[str, bytes], name: str, record_bytes: int) -> bytes:
    """A table's records, each widened to `record_bytes`."""
    stored_bytes = table_sizes(state).get(name)
    if name not in state or not stored_bytes:
        raise TradexError(f"the snapshot has no {name}")
    records = state[name]
    if stored_bytes > record_bytes:
        raise TradexError(f"the {name} of the snapshot were written by a newer release")
    if len(records) % stored_bytes:
        raise TradexError(f"the {name} of the snapshot are not whole records")
    if stored_bytes == record_bytes or not records:
        return records
    filler = bytes(record_bytes - stored_bytes)
    return filler.join(records[at : at + stored_bytes] for at in range(0, len(records), stored_bytes)) + filler


def read_table(state: dict[str, bytes], name: str, layout: type[S]) -> list[S]:
    """`load_table` for Python callers."""
    records = load_table(state, name, size := ctypes.sizeof(layout))
    return [layout.from_buffer_copy(records, at) for at in range(0, len(records), size)]


def load_record(state: dict[str, bytes], name: str, record_bytes: int) -> bytes:
    """A table of exactly one record."""
    record = load_table(state, name, record_bytes)
    if len(record) != record_bytes:
        raise TradexError(f"the {name} of the snapshot are not valid")
    return record

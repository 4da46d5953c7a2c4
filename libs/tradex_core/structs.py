"""Byte layouts written as annotated classes.

Plain Python uses them through ctypes. For compiled modules the build turns each `records.py` and `layout.py`
into C declarations, which they import from `cython.cimports`.
"""

import ctypes
from collections.abc import Callable
from typing import Annotated, TypeVar, get_args, get_type_hints

u8 = Annotated[int, ctypes.c_uint8]
u16 = Annotated[int, ctypes.c_uint16]
i32 = Annotated[int, ctypes.c_int32]
u32 = Annotated[int, ctypes.c_uint32]
i64 = Annotated[int, ctypes.c_int64]
u64 = Annotated[int, ctypes.c_uint64]
# Text is padded with zero bytes, and has none at the end when it fills its field.
text16 = Annotated[bytes, ctypes.c_char * 16]
text32 = Annotated[bytes, ctypes.c_char * 32]
text64 = Annotated[bytes, ctypes.c_char * 64]


class Struct(ctypes.Structure):
    """Fields in the order written, each at its natural alignment."""


S = TypeVar("S", bound=Struct)


def struct(size: int) -> Callable[[type[S]], type[S]]:
    """Give a Struct its fields, and pad it to `size` bytes."""

    def lay_out(layout: type[S]) -> type[S]:
        hints = get_type_hints(layout, include_extras=True)
        fields = [(name, get_args(hint)[1] if get_args(hint) else hint) for name, hint in hints.items()]
        unpadded = type("Unpadded", (ctypes.Structure,), {"_fields_": fields})
        last = getattr(unpadded, fields[-1][0])
        spare = size - last.offset - last.size
        layout._fields_ = [*fields, ("padding", ctypes.c_uint8 * spare)] if spare > 0 else fields
        if ctypes.sizeof(layout) != size:
            raise TypeError(f"{layout.__name__} takes {ctypes.sizeof(layout)} bytes, not {size}")
        return layout

    return lay_out

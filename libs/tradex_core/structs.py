"""Byte layouts written as annotated classes.

Plain Python uses them through ctypes. For compiled modules the build turns each `records.py` and `layout.py`
into C declarations, which they import from `cython.cimports`.
"""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar, get_args, get_type_hints

u8 = Annotated[int, ctypes.c_uint8]
u16 = Annotated[int, ctypes.c_uint16]
i32 = Annotated[int, ctypes.c_int32]
u32 = Annotated[int, ctypes.c_uint32]
i64 = Annotated[int, ctypes.c_int64]
u64 = Annotated[int, ctypes.c_uint64]
f64 = Annotated[float, ctypes.c_double]
# Text is padded with zero bytes, and has none at the end when it fills its field.
text16 = Annotated[bytes, ctypes.c_char * 16]
text32 = Annotated[bytes, ctypes.c_char * 32]
text64 = Annotated[bytes, ctypes.c_char * 64]


class Struct(ctypes.Structure):
    """Fields in the order written, each at its natural alignment."""


@dataclass(frozen=True)
class At:
    """Puts a field at an offset, in a layout that names only some of a record's bytes: `Annotated[i64, At(32)]`."""

    offset: int


class OneOf:
    """A question about a code. In compiled code it is an inlined function."""

    def __init__(self, *codes: int) -> None:
        self.codes = codes

    def __call__(self, code: int) -> bool:
        return code in self.codes


S = TypeVar("S", bound=Struct)


def struct(size: int) -> Callable[[type[S]], type[S]]:
    """Give a Struct its fields, and pad it to `size` bytes."""

    def lay_out(layout: type[S]) -> type[S]:
        fields: list[tuple[str, type]] = []
        for name, hint in get_type_hints(layout, include_extras=True).items():
            *_, kind = (note for note in get_args(hint) or [hint] if not isinstance(note, At))
            for note in get_args(hint):
                if isinstance(note, At) and (gap := note.offset - end_of(fields)):
                    fields.append((f"before_{name}", ctypes.c_uint8 * gap))
            fields.append((name, kind))
        spare = size - end_of(fields)
        layout._fields_ = [*fields, ("padding", ctypes.c_uint8 * spare)] if spare > 0 else fields
        if ctypes.sizeof(layout) != size:
            raise TypeError(f"{layout.__name__} takes {ctypes.sizeof(layout)} bytes, not {size}")
        return layout

    return lay_out


def end_of(fields: list[tuple[str, type]]) -> int:
    """The offset just past the last field."""
    last = getattr(type("Unpadded", (ctypes.Structure,), {"_fields_": fields}), fields[-1][0])
    end: int = last.offset + last.size
    return end

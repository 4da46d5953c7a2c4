"""Writes the .pxd of a layout module, so that each byte layout and code is stated once, in Python.

A `Struct` becomes a C struct, an upper-case integer a C constant, and an enum a constant struct, which keeps
the spelling `Side.BUY` in compiled code and still folds to a number. A `OneOf` becomes an inline function.
"""

import ctypes
import importlib
from enum import Enum
from pathlib import Path

from tradex_core.structs import OneOf

LAYOUT_MODULES = ("records.py", "layout.py")
C_TYPES = {
    ctypes.c_char: "char",
    ctypes.c_double: "double",
    ctypes.c_uint8: "uint8_t",
    ctypes.c_uint16: "uint16_t",
    ctypes.c_int32: "int32_t",
    ctypes.c_uint32: "uint32_t",
    ctypes.c_int64: "int64_t",
    ctypes.c_uint64: "uint64_t",
}


def declare_field(name: str, kind: type) -> str:
    if issubclass(kind, ctypes.Array):
        return declare_field(f"{name}[{kind._length_}]", kind._type_)
    return f"{C_TYPES.get(kind, kind.__name__)} {name}"


def write_declarations(module_name: str, target: Path) -> None:
    prefix = module_name.replace(".", "_")
    imports = ["from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t"]
    c_lines, constants, structs = ["#include <stdint.h>"], [], []
    for name, value in vars(importlib.import_module(module_name)).items():
        if name.isupper() and type(value) is int:
            c_lines.append(f"#define {prefix}_{name} ({value}LL)")
            constants.append(f'const int64_t {name} "{prefix}_{name}"')
        elif isinstance(value, OneOf):
            test = " || ".join(f"code == {int(code)}" for code in value.codes)
            c_lines.append(f"static inline int {prefix}_{name}(int64_t code) {{ return {test}; }}")
            constants.append(f'bint {name} "{prefix}_{name}"(int64_t code) noexcept nogil')
        elif not isinstance(value, type):
            continue
        elif issubclass(value, Enum) and value.__module__ == module_name:
            members = value.__members__
            fields, numbers = ", ".join(f"k{key}" for key in members), ", ".join(str(int(v)) for v in members.values())
            c_lines.append(f"typedef struct {{ int {fields}; }} {prefix}_{name}_t;")
            c_lines.append(f"static const {prefix}_{name}_t {prefix}_{name} = {{{numbers}}};")
            constants.append(f'ctypedef struct {name}Codes "{prefix}_{name}_t":')
            constants += [f'    int {key} "k{key}"' for key in members]
            constants.append(f'const {name}Codes {name} "{prefix}_{name}"')
        elif issubclass(value, ctypes.Structure) and "_fields_" in vars(value):
            if value.__module__ == module_name:
                structs += [f"cdef struct {name}:", *(f"    {declare_field(*field)}" for field in value._fields_)]
            else:
                imports.append(f"from {value.__module__} cimport {name}")
    extern = ["cdef extern from *:", *(f"    {line}" for line in ['"""', *c_lines, '"""', *constants])]
    text = "\n".join([f"# Written by the build from {target.stem}.py. Do not edit.", *imports, *extern, *structs, ""])
    write_if_changed(target, text)


def write_stub(module_name: str, stubs: Path) -> None:
    """Tell mypy that a cimport of a layout module means the module itself."""
    *packages, name = module_name.split(".")
    folder = stubs / "cython" / "cimports"
    for package in packages:
        folder /= package
        folder.mkdir(parents=True, exist_ok=True)
        write_if_changed(folder / "__init__.pyi", "")
    write_if_changed(folder / f"{name}.pyi", f"from {module_name} import *  # noqa: F403\n")


def write_if_changed(target: Path, text: str) -> None:
    if not target.exists() or target.read_text() != text:  # an untouched file keeps the build incremental
        target.write_text(text)

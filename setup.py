"""Compiles every module that has a hand-written .pxd beside it. One with a .pxi is part of another: tools/joining.py.

TRADEX_CHECKED_BUILD=1 turns on invariants, bounds checks and the address and undefined-behaviour sanitizers.
TRADEX_SKIP_BUILD=1 compiles nothing, for an editable install of a checkout that is already built.
"""

import gc
import os
import subprocess
import sys
import sysconfig
from functools import cache
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

ROOTS = ["libs", "services"]
sys.path[:0] = ["tools", *ROOTS]

from declarations import LAYOUT_MODULES, write_declarations, write_stub  # noqa: E402
from joining import join_parts  # noqa: E402

CHECKED = os.environ.get("TRADEX_CHECKED_BUILD") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
OPTIMIZATION = ["-O0", "-g1"] if CHECKED else ["-O2", "-g0", "-Wno-all"]
# In these parts of the core no socket or disk sets the pace, so the compiler's last few percent show.
FULLY_OPTIMIZED = ("engine", "desk", "trading", "embedded", "recordings", "files", "decimals", "money", "times")
# Elsewhere these passes take a quarter of GCC's time, and gain nothing.
IDLE_PASSES = [
    *("expensive-optimizations", "schedule-insns2", "gcse", "rerun-cse-after-loop", "dse", "crossjumping"),
    *("tree-pre", "code-hoisting", "tree-tail-merge", "tree-vectorize"),
    *("partial-inlining", "ipa-icf", "ipa-cp", "ipa-sra", "ipa-modref"),
]
QUICK_GCC = ["-ftrack-macro-expansion=0", *(f"-fno-{name}" for name in IDLE_PASSES)]
# What runs once, as a module is imported, would take a third of the time of optimizing it.
UNOPTIMIZED_IMPORT = '-DCYTHON_SMALL_CODE=__attribute__((optimize("O0")))'
COMMON_FLAGS = ["-fno-strict-aliasing", "-Wno-unused", "-Wno-sign-compare", "-Wno-attributes", UNOPTIMIZED_IMPORT]
SHARED = "tradex_core._cython"  # Cython's own support code, which each module would otherwise compile for itself
ALWAYS_INLINE = "-DCYTHON_INLINE=inline __attribute__((always_inline))"
# The engine never reads memory as another type than it wrote, so its fields can stay in registers. A vector load of
# fields that were just stored one by one has to wait for them to reach the cache.
ENGINE_FLAGS = [] if CHECKED else ["-fstrict-aliasing", "-fno-tree-vectorize", ALWAYS_INLINE]
BYTE_LOOP_FLAGS = [] if CHECKED else ["-O3"]  # which makes vector code of them
INLINING_FLAGS = [] if CHECKED else [ALWAYS_INLINE]
MODULE_FLAGS = {
    "tradex_core.engine.engine": ENGINE_FLAGS,
    "tradex_core.desk.desk": INLINING_FLAGS,
    "tradex_core.recordings.compiled": INLINING_FLAGS,
    "tradex_fix.codec": BYTE_LOOP_FLAGS,
}
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
# The matching engine and the clients build anywhere. These packages need Linux.
LINUX_ONLY = ("services", *(f"libs/tradex_core/{name}" for name in ("runtime", "streams", "journal", "marketdata")))


def module_name(source: Path) -> str:
    return ".".join(source.with_suffix("").parts[1:])


@cache
def quick_flags() -> list[str]:
    """QUICK_GCC, if the compiler takes it."""
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC")
    trial = " ".join([compiler, *QUICK_GCC, "-Werror -E -xc /dev/null"])
    return [] if subprocess.run(trial, shell=True, capture_output=True).returncode else QUICK_GCC


def extension_of(source: Path) -> Extension:
    name = module_name(source)
    own_flags = MODULE_FLAGS.get(name, [] if name.split(".")[1] in FULLY_OPTIMIZED else quick_flags())
    return Extension(
        name,
        [str(join_parts(source, Path("build/joined")))],
        include_dirs=["libs"],
        define_macros=[("TRADEX_CHECKED_BUILD", "1")] if CHECKED else [],
        depends=["libs/tradex_core/native.h"],
        extra_compile_args=[*OPTIMIZATION, *SANITIZERS, *COMMON_FLAGS, *own_flags],
        extra_link_args=SANITIZERS,
    )


def translate() -> list[Extension]:
    """Write the C of each module that has changed."""
    sources = sorted(source for root in ROOTS for source in Path(root).rglob("*.py"))
    for source in sources:
        if source.name in LAYOUT_MODULES:
            write_declarations(module_name(source), source.with_suffix(".pxd"))
            write_stub(module_name(source), Path("stubs"))
    extensions = [
        extension_of(source)
        for source in sources
        if source.with_suffix(".pxd").exists()
        and source.name not in LAYOUT_MODULES
        and (sys.platform == "linux" or not source.as_posix().startswith(LINUX_ONLY))
    ]
    extensions.sort(key=lambda extension: -Path(extension.sources[0]).stat().st_size)  # so that cores finish together
    extensions.append(Extension(SHARED, ["_cython.c"], extra_compile_args=[*OPTIMIZATION, *COMMON_FLAGS]))
    return cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/c",
        include_path=ROOTS,
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        shared_utility_features_disabled=["MemoryView"],  # seconds to compile, where `address_of` will do
        emit_linenums=CHECKED,  # so that an invariant or a sanitizer names a line of Python
        nthreads=os.cpu_count() or 1,
        quiet=True,
    )


gc.set_threshold(1_000_000, 1)  # Cython would spend a quarter of its time on looking for garbage in its syntax trees

if __name__ == "__main__":
    setup(
        ext_modules=[] if os.environ.get("TRADEX_SKIP_BUILD") else translate(),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )

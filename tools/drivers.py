"""Builds a driver: a small .pyx through which a test or a benchmark calls what only compiled code can call."""

import fcntl
import importlib.util
from functools import cache
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Distribution, Extension

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build" / "drivers"


@cache
def load_driver(source: Path):
    """The compiled module. It is built again whenever it, or a .pxd that it uses, has changed."""
    libraries = str(ROOT / "libs")
    extension = Extension(source.stem, [str(source)], include_dirs=[libraries], extra_compile_args=["-O2", "-g0", "-w"])
    BUILD.mkdir(parents=True, exist_ok=True)
    with (BUILD / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # tests run in several processes
        modules = cythonize([extension], build_dir=str(BUILD), include_path=[libraries], language_level=3, quiet=True)
        build = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
        build.build_lib = build.build_temp = str(BUILD)
        build.ensure_finalized()
        build.run()
    specification = importlib.util.spec_from_file_location(source.stem, build.get_ext_fullpath(source.stem))
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module

"""Compiles a program with Numba, once: the machine code is kept in the user's cache folder."""

import hashlib
import importlib.util
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.extending import intrinsic

from models.base.errors import LdmosError
from models.base.textfile import write_atomic
from models.compiler.programs import Program
from models.compiler.vector_ir import write_function

# Numba caches only what has a source file, so each program gets this one. Numba's own key adds the processor.
STUB = """\
from numba import cfunc


@cfunc("void(CPointer(float64))", cache=True, error_model="numpy")
def kernel(rows):
    body(rows)
"""


def cache_folder() -> Path:
    """Where compiled code is kept: `LDMOS_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("LDMOS_CACHE") or platformdirs.user_cache_path("ldmos-station"))


@cache
def _compiler_version() -> bytes:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return str(numba.__version__).encode() + b"".join(path.read_bytes() for path in sources)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="ldmos-kernels-")


def _stub_file(name: str) -> Path:
    path = cache_folder() / "kernels" / f"{name}.py"
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomic(path, STUB)
    except (OSError, LdmosError):  # a read-only home costs compile time, not the run
        path = Path(_scratch().name) / path.name
        write_atomic(path, STUB)
    return path


def compile_kernel(label: str, fingerprint: str, build: Callable[[], Program]) -> Any:
    """The Numba `cfunc` for a program. `build` is called only if the cache lacks it."""
    digest = hashlib.sha256(fingerprint.encode() + _compiler_version()).hexdigest()[:20]
    name = f"ldmos_{label}_{digest}"
    if name in sys.modules:
        return sys.modules[name].kernel

    def body(typing_context: Any, rows: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            builder.call(write_function(builder.module, name, build()), args)
            return context.get_dummy_value()

        return numba.void(rows), generate

    spec = importlib.util.spec_from_file_location(name, _stub_file(name))
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    vars(module)["body"] = intrinsic(body)
    sys.modules[name] = module
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module.kernel

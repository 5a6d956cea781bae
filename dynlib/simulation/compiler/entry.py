"""Compile a kernel with numba, or load it from disk.

Each kernel is one file, named by a hash of all that its machine code depends on. It is written
atomically and read only if its checksum holds. numba's own cache has no checksum, and would run
damaged machine code.

Every use of numba's private parts is guarded, and costs only time if it fails. Without the cache,
the kernel is compiled again. Without the private options, it is compiled with the public ones. If
it cannot be compiled at all, NumPy runs it.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import platformdirs

from ...maps.checks import Array
from .codegen import KernelStep
from .driver import emit, interpret, widths_for

_SOURCES = ("entry.py", "codegen.py", "driver.py", "elementary.py", "vectors.py")
# Kernels allocate nothing, so they can load without numba's runtime, which is slow to start.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
_NOTHING = (0,) * 6  # the arguments of a call with no orbits


def compiled(step: KernelStep) -> Callable[..., None]:
    """The kernel of `step`, as `driver` describes it."""
    try:
        import numba

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return partial(interpret, step)
        function = _machine_code(step, widths_for(step))
    except Exception as error:
        warnings.warn(
            f"numba could not compile this map ({type(error).__name__}: {error}). NumPy will "
            "iterate it, far more slowly. For speed, install another version of numba.",
            RuntimeWarning,
            stacklevel=2,
        )
        return partial(interpret, step)

    def run(blocks: Array, count: int, steps: int, out: Array, first: int) -> None:
        function(blocks.ctypes.data, count, steps, out.ctypes.data, out.shape[1], first)

    return run


def _machine_code(step: KernelStep, widths: list[int]) -> Callable[..., None]:
    with contextlib.suppress(Exception):
        return _load(_file(step, widths))
    try:
        function = _compile(step, widths, _PRIVATE_OPTIONS)
    except Exception:
        return _compile(step, widths, {})
    with contextlib.suppress(Exception):
        _store(_file(step, widths), function)
    return function


def _compile(step: KernelStep, widths: list[int], options: dict[str, Any]) -> Any:
    import numba
    from numba.extending import intrinsic

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def library(function: Any, *values: Any) -> Any:
            doubles = numba.float64(*[numba.float64] * len(values))
            return context.get_function(function, doubles)(builder, values)

        builder.function.attributes.add("noinline")  # or its Python wrapper gets a copy to compile
        emit(step, widths, library, builder, arguments)
        return arguments[0]

    @intrinsic
    def body(context: Any, a: Any, b: Any, c: Any, d: Any, e: Any, f: Any) -> Any:
        return numba.int64(*[numba.int64] * 6), write

    # numba links functions by name, so two kernels must never share one. The function is no
    # closure, or storing it would pickle all that is in reach.
    name = f"kernel_{uuid.uuid4().hex}"
    namespace: dict[str, Any] = {"__name__": __name__, "body": body}
    exec(f"def {name}(a, b, c, d, e, f): body(a, b, c, d, e, f)", namespace)
    function = numba.njit(numba.void(*[numba.int64] * 6), nogil=True, **options)(namespace[name])
    function(*_NOTHING)
    return function


def _file(step: KernelStep, widths: list[int]) -> Path:
    import numba
    from numba.core.registry import cpu_target

    code = [Path(__file__).with_name(name).read_bytes() for name in _SOURCES]
    processor = cpu_target.target_context.codegen().magic_tuple()
    identity = (step, widths, code, numba.__version__, sys.version, processor)
    folder = Path(os.environ.get("DYNLIB_CACHE") or platformdirs.user_cache_dir("dynlib"))
    return folder / hashlib.sha256(repr(identity).encode()).hexdigest()


def _checksum(file: Path, payload: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + payload).digest()


def _load(file: Path) -> Callable[..., None]:
    from numba.core.compiler import CompileResult
    from numba.core.registry import cpu_target

    stored = file.read_bytes()
    if stored[:32] != _checksum(file, stored[32:]):
        raise ValueError(f"{file} is damaged.")
    result = CompileResult._rebuild(cpu_target.target_context, *pickle.loads(stored[32:]))
    result.entry_point(*_NOTHING)
    return lambda *arguments: result.entry_point(*arguments)  # the closure keeps the code alive


def _store(file: Path, function: Any) -> None:
    from numba.core import serialize

    (result,) = function.overloads.values()
    payload = serialize.dumps(result._reduce())
    file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    with tempfile.TemporaryDirectory(dir=file.parent) as scratch:
        draft = Path(scratch, file.name)
        draft.write_bytes(_checksum(file, payload) + payload)
        draft.replace(file)

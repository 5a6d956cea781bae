"""Compile a kernel with numba, or load it from disk.

Each kernel is one file, named by a hash of all that its machine code depends on. It is written
atomically and read only if its checksum holds. numba's own cache has no checksum, and would run
damaged machine code. Whatever goes wrong here, the kernel is compiled again.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

_SIGNATURE = (numba.float64[:, ::1], numba.intp, numba.intp, numba.float64[:, :, ::1], numba.intp)
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},  # fused multiply-add only: the other flags would lose NaN
    "_nrt": False,  # kernels allocate nothing, so they load without numba's runtime
    "no_cfunc_wrapper": True,
}


def compiled(source: str) -> Callable[..., None]:
    """The machine code of the function `kernel` in `source`."""
    context = cpu_target.target_context
    code = [Path(__file__).with_name(name).read_bytes() for name in ("intrinsics.py", "cache.py")]
    identity = (source, code, numba.__version__, sys.version, context.codegen().magic_tuple())
    key = hashlib.sha256(repr(identity).encode()).hexdigest()
    folder = Path(os.environ.get("DYNLIB_CACHE") or platformdirs.user_cache_dir("dynlib"))

    def checksum(payload: bytes) -> bytes:
        return hashlib.sha256(key.encode() + payload).digest()

    with contextlib.suppress(Exception):
        stored = (folder / key).read_bytes()
        if stored[:32] == checksum(stored[32:]):
            return _callable(CompileResult._rebuild(context, *pickle.loads(stored[32:])))

    namespace: dict[str, Any] = {"__name__": __name__}
    # numba links functions by name, so two kernels must never share one.
    exec(source.replace("def kernel(", f"def kernel_{key[:16]}("), namespace)
    function = numba.njit(**_OPTIONS)(namespace[f"kernel_{key[:16]}"])
    function.compile(_SIGNATURE)
    result = function.overloads[_SIGNATURE]
    with contextlib.suppress(Exception):
        payload = serialize.dumps(result._reduce())
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, key)
            draft.write_bytes(checksum(payload) + payload)
            draft.replace(folder / key)
    return _callable(result)


def _callable(result: Any) -> Callable[..., None]:
    """The entry point, in a closure that keeps its code alive."""
    return lambda *arguments: result.entry_point(*arguments)

"""Keep the machine code of kernels on disk.

Each kernel is one file, named by a hash of all that its machine code depends on. It is written
atomically and read only if its checksum holds. numba's own cache has no checksum, and would run
damaged machine code.

All this uses numba's private parts, so a caller must expect any exception.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from .codegen import KernelStep

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def load(step: KernelStep, widths: list[int]) -> Callable[..., None]:
    """The machine code that `store` kept for this step."""
    from numba.core.compiler import CompileResult
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    file = _file(step, widths)
    stored = file.read_bytes()
    payload = stored[_CHECKSUM_BYTES:]
    if stored[:_CHECKSUM_BYTES] != _checksum(file, payload):
        raise ValueError(f"{file} is damaged.")
    with global_compiler_lock:  # LLVM's engine is shared with whatever else numba is compiling
        result = CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))
    return lambda *arguments: result.entry_point(*arguments)  # the closure keeps the code alive


def store(step: KernelStep, widths: list[int], function: Any) -> None:
    """Keep the machine code of numba's `function`."""
    from numba.core import serialize
    from numba.core.compiler_lock import global_compiler_lock

    file = _file(step, widths)
    (result,) = function.overloads.values()
    with global_compiler_lock:
        payload = serialize.dumps(result._reduce())
    file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    with tempfile.TemporaryDirectory(dir=file.parent) as scratch:
        draft = Path(scratch, file.name)
        draft.write_bytes(_checksum(file, payload) + payload)
        draft.replace(file)


def _file(step: KernelStep, widths: list[int]) -> Path:
    import numba
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    compiler = Path(__file__).parent
    files = [*sorted(compiler.glob("*.py")), compiler.with_name("tangents.py")]
    sources = [file.read_bytes() for file in files]
    with global_compiler_lock:  # the first use of the context builds it
        processor = cpu_target.target_context.codegen().magic_tuple()
    identity = (step, widths, sources, numba.__version__, sys.version, processor)
    return _folder() / hashlib.sha256(repr(identity).encode()).hexdigest()


def _folder() -> Path:
    chosen = os.environ.get("DYNLIB_CACHE")
    if chosen:
        return Path(chosen)
    return Path(platformdirs.user_cache_dir("dynlib"))


def _checksum(file: Path, payload: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + payload).digest()

"""The compiler's entry: make a kernel of a `KernelStep`.

A kernel is `run(blocks, count, steps, out, first, check_interrupt)`. It advances `count` orbits by
`steps` steps. Unless `first` is negative, it writes their states to `out[:, first:]`. A slow kernel
calls `check_interrupt()` as it goes, which raises after Ctrl-C.

Every use of numba's private parts is guarded, and costs only time if it fails. Without the disk
cache, the kernel is compiled again. Without the private options, it is compiled with the public
ones. If numba or LLVM does not load or cannot compile it, NumPy runs it.
"""

import atexit
import contextlib
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ...maps.checks import Array
from . import disk
from .codegen import KernelStep
from .fallback import interpret

# Kernels allocate nothing, so they can load without numba's runtime, which is slow to start.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
_ARGUMENTS = 6  # the integers that the machine code takes; see `driver.emit`
_NO_ORBITS = (0,) * _ARGUMENTS  # a call with these does nothing, and shows that the code runs


def compiled(step: KernelStep) -> Callable[..., None]:
    """The kernel of `step`."""
    try:
        import numba

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return partial(interpret, step)
        with _guarding_the_exit():
            function = _machine_code(step)
    except Exception as error:
        warnings.warn(
            f"numba could not compile this map ({type(error).__name__}: {error}). NumPy will "
            "iterate it, far more slowly. For speed, install another version of numba.",
            RuntimeWarning,
            stacklevel=2,
        )
        return partial(interpret, step)

    def run(
        blocks: Array,
        count: int,
        steps: int,
        out: Array,
        first: int,
        check_interrupt: Callable[[], None],
    ) -> None:
        function(blocks.ctypes.data, count, steps, out.ctypes.data, out.shape[1], first)

    return run


@contextlib.contextmanager
def _guarding_the_exit() -> Iterator[None]:
    """After an interrupt the compiler goes on in the background, and Python may exit meanwhile."""
    atexit.register(_halt_llvm)
    try:
        yield
    finally:
        atexit.unregister(_halt_llvm)


def _halt_llvm() -> None:
    """Let LLVM finish its present call, and begin no other. It aborts if unloaded while at work."""
    unhandled = getattr(sys, "last_value", None)
    interactive = hasattr(sys, "ps1")
    if isinstance(unhandled, KeyboardInterrupt) and not interactive and sys.platform != "win32":
        return  # Python is about to end by the signal, which unloads nothing
    with contextlib.suppress(Exception):
        from llvmlite.binding import ffi

        ffi.lib._lock.__enter__()


def _machine_code(step: KernelStep) -> Callable[..., None]:
    from .driver import widths_for

    widths = widths_for(step)
    with contextlib.suppress(Exception):
        stored = disk.load(step, widths)
        stored(*_NO_ORBITS)
        return stored
    try:
        function = _compile(step, widths, _PRIVATE_OPTIONS)
    except Exception:
        return _compile(step, widths, {})
    with contextlib.suppress(Exception):
        disk.store(step, widths, function)
    return function


def _compile(step: KernelStep, widths: list[int], options: dict[str, Any]) -> Any:
    """A numba function whose whole body is what `driver.emit` writes."""
    import numba
    from numba.extending import intrinsic

    from .driver import emit

    integers = [numba.int64] * _ARGUMENTS

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def library(function: Any, *values: Any) -> Any:
            doubles = [numba.float64] * len(values)
            write_call = context.get_function(function, numba.float64(*doubles))
            return write_call(builder, values)

        builder.function.attributes.add("noinline")  # or its Python wrapper gets a copy to compile
        emit(step, widths, library, builder, arguments)
        return arguments[0]

    @intrinsic
    def body(context: Any, a: Any, b: Any, c: Any, d: Any, e: Any, f: Any) -> Any:
        return numba.int64(*integers), write

    # numba links functions by name, so two kernels must never share one. The function is no
    # closure, or storing it would pickle all that is in reach.
    name = f"kernel_{uuid.uuid4().hex}"
    namespace: dict[str, Any] = {"__name__": __name__, "body": body}
    exec(f"def {name}(a, b, c, d, e, f): body(a, b, c, d, e, f)", namespace)
    compile_now = numba.njit(numba.void(*integers), nogil=True, **options)
    function = compile_now(namespace[name])
    function(*_NO_ORBITS)
    return function

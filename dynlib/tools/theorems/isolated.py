"""Run a generator in a child process, which unlike a thread can be stopped at any moment.

The child works in an empty folder, imports nothing from the user's, and writes its results to a
file, so that nothing it prints can mix with them. Its hashes and SymPy's shuffles are seeded, so
that it takes the same path on every run.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

# The standard library comes first, and the package is loaded from its own folder: the folder
# around it, in a checkout, may be the user's.
_CHILD = """
import faulthandler, gc, importlib.util, os, pickle, site, sys
gc.disable()  # imports make no garbage, and looking for it takes a fifth of their time
with open("function", "rb") as file:
    path, package, location = pickle.load(file)
    sys.path[:0] = [p for p in sys.path if p not in site.getsitepackages()] + path
    spec = importlib.util.spec_from_file_location(package, location)
    sys.modules[package] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[package])
    function = pickle.load(file)
import sympy.core.random
sympy.core.random.seed(0)
gc.freeze()
gc.enable()
if not sys.stdin.buffer.read(1):  # the parent has ended without giving a task
    os._exit(0)
with open("task", "rb") as file:
    seconds, arguments = pickle.load(file)
faulthandler.dump_traceback_later(seconds + 5, exit=True)  # should the parent be killed
with open("results", "wb", buffering=0) as results:
    for result in function(*arguments):
        results.write(pickle.dumps(result))
os._exit(0)  # SymPy's caches would take a while to tear down
"""
_IGNORED_SETTINGS = ("PYTHONPATH", "PYTHONINSPECT", "PYTHONWARNINGS")
_SETTINGS = {"PYTHONIOENCODING": "utf-8", "PYTHONHASHSEED": "0", "SYMPY_CACHE_SIZE": "100000"}
_LONGEST_DEADLINE = 1e6  # seconds; the timers of some systems overflow not far beyond
_WAITING_STEP = 0.1  # seconds; on Windows, Ctrl-C is noticed only between two waits


class Outcome(NamedTuple):
    """The `last` value yielded or None, whether time ran out, and the words of a `crash` or ""."""

    last: Any
    late: bool
    crash: str


class Child:
    """A process that loads a function at once, and runs it when it is given the arguments."""

    def __init__(self, process: subprocess.Popen[bytes], folder: Path, cleanup: ExitStack) -> None:
        self._process = process
        self._folder = folder
        self._cleanup = cleanup
        self._late = False

    def begin(self, *arguments: Any, seconds: float) -> None:
        """Set it going, for at most `seconds`. The arguments must pickle."""
        seconds = min(seconds, _LONGEST_DEADLINE)
        (self._folder / "task").write_bytes(pickle.dumps((seconds, arguments)))
        deadline = threading.Timer(seconds, self._expire)
        deadline.daemon = True
        self._cleanup.callback(deadline.cancel)
        deadline.start()
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as signal:  # it may have crashed already
            signal.write(b"go")

    def _expire(self) -> None:
        if self._process.poll() is None:
            self._late = True
            self._process.kill()

    def outcome(self) -> Outcome:
        """Wait until it has ended or its time is up."""
        while self._process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_WAITING_STEP)
        last = _last_in(self._folder / "results")
        status = self._process.returncode
        if self._late or status == 0:
            return Outcome(last, self._late, "")
        errors = (self._folder / "errors").read_text("utf-8", "replace")
        last_words = errors.strip().splitlines()[-1:]
        return Outcome(last, False, ": ".join([f"exit status {status}", *last_words]))


def _last_in(path: Path) -> Any:
    """The last whole pickle in a file, or None. A deadline may have cut the very last one short."""
    last = None
    with path.open("rb") as results, suppress(EOFError, pickle.UnpicklingError):
        while True:
            last = pickle.load(results)
    return last


@contextmanager
def isolated(function: Callable[..., Iterator[Any]]) -> Iterator[Child]:
    """A `Child` for `function`. However the block is left, the process is gone afterwards."""
    package = __name__.partition(".")[0]
    header = (_search_path(), package, sys.modules[package].__file__)
    inherited = {name: value for name, value in os.environ.items() if name not in _IGNORED_SETTINGS}
    with ExitStack() as cleanup:
        temporary = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        folder = Path(cleanup.enter_context(temporary))
        (folder / "results").touch()
        (folder / "function").write_bytes(pickle.dumps(header) + pickle.dumps(function))
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=cleanup.enter_context((folder / "errors").open("wb")),
            cwd=folder,
            env=inherited | _SETTINGS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        cleanup.callback(_end, process)
        yield Child(process, folder, cleanup)


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with process:  # which closes its pipe and waits for it
        pass


def _search_path() -> list[str]:
    """The parent's path, without the working directory and the folder of the user's script."""
    users = {Path.cwd().resolve()}
    script = getattr(sys.modules.get("__main__"), "__file__", None)  # a notebook has none
    if script:
        users.add(Path(script).resolve().parent)
    return [p for p in map(str, sys.path) if os.path.isabs(p) and Path(p).resolve() not in users]

"""Run a generator in a child process, which unlike a thread can be stopped at a deadline.

The child works in an empty folder, imports nothing from the user's, and writes its results to a
file, so that nothing it prints can mix with them.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

# The standard library comes first, and the package is loaded from its own folder: the folder
# around it, in a checkout, may be the user's.
_CHILD = """
import faulthandler, importlib.util, pickle, site, sys
with open("task", "rb") as task:
    path, package, location, seconds = pickle.load(task)
    faulthandler.dump_traceback_later(seconds + 5, exit=True)  # should the parent be killed
    sys.path[:0] = [p for p in sys.path if p not in site.getsitepackages()] + path
    spec = importlib.util.spec_from_file_location(package, location)
    sys.modules[package] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[package])
    function, arguments = pickle.load(task)
with open("results", "wb", buffering=0) as results:
    for result in function(*arguments):
        results.write(pickle.dumps(result))
"""
_LONGEST_WAIT = 1e6  # seconds; the timers of some systems overflow not far beyond


class Outcome(NamedTuple):
    """The `last` value yielded or None, whether time ran out, and the words of a `crash` or ""."""

    last: Any
    late: bool
    crash: str


def isolated(function: Callable[..., Iterator[Any]], *arguments: Any, seconds: float) -> Outcome:
    """Run `function(*arguments)` for at most `seconds`. All must pickle."""
    package, seconds = __name__.partition(".")[0], min(seconds, _LONGEST_WAIT)
    script = getattr(sys.modules.get("__main__"), "__file__", None)  # a notebook has none
    users = {Path.cwd().resolve(), Path(script).resolve().parent if script else None}
    path = [p for p in map(str, sys.path) if os.path.isabs(p) and Path(p).resolve() not in users]
    ignored = ("PYTHONPATH", "PYTHONINSPECT", "PYTHONWARNINGS")
    environment = {name: value for name, value in os.environ.items() if name not in ignored}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder, late, status = Path(name), False, 0
        (folder / "results").touch()
        (folder / "task").write_bytes(
            pickle.dumps((path, package, sys.modules[package].__file__, seconds))
            + pickle.dumps((function, arguments))
        )
        with (folder / "errors").open("wb") as errors:
            try:
                status = subprocess.run(
                    [sys.executable, "-P", "-c", _CHILD],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=errors,
                    cwd=folder,
                    env=environment | {"PYTHONIOENCODING": "utf-8"},
                    timeout=seconds,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                ).returncode
            except subprocess.TimeoutExpired:
                late = True
        last = None
        with (folder / "results").open("rb") as results, suppress(EOFError, pickle.UnpicklingError):
            while True:  # the deadline may have cut the last one short
                last = pickle.load(results)
        words = (folder / "errors").read_text("utf-8", "replace").strip().splitlines()[-1:]
    return Outcome(last, late, ": ".join([f"exit status {status}", *words]) if status else "")

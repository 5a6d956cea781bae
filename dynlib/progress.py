"""A progress bar that appears only when there is a wait ahead."""

import os
import sys
from functools import cache
from typing import Any

DELAY = 2.0  # seconds of work before a bar may appear; the whole must take half as long again

_WITH_TOTAL = "{percentage:3.0f}%|{bar}| {remaining} left {desc}"
_WITHOUT_TOTAL = "{elapsed} so far {desc}"


class Progress:
    """A context in which `update` is told how much of `total` is done. One thread calls it.

    The clock starts at the first report of work, so that a compile before it is neither shown nor
    counted in the estimate. With no `total`, the bar gives way to the time spent.
    Setting DYNLIB_PROGRESS=0 switches it off.
    """

    def __init__(self, total: float | None = None) -> None:
        self.total = total
        self._bar: Any = None
        self._output = _CellOutput()

    def update(self, done: float, remark: str = "") -> None:
        """Report the work done so far, with a `remark` such as "12 cycles found"."""
        if not done or sys.stderr is None or os.environ.get("DYNLIB_PROGRESS") == "0":
            return
        if self.total:
            done = min(done, self.total)
        if self._bar is None:
            self._bar = _bar_class()(
                total=self.total,
                initial=done,
                delay=DELAY,
                bar_format=_WITH_TOTAL if self.total else _WITHOUT_TOTAL,
                leave=False,
                miniters=0,
                smoothing=0,  # the estimate rests on all the work so far
                **({"file": self._output, "position": 0} if _in_a_notebook() else {}),
            )
        if not self._worth_showing(done):
            return
        for_any_console = remark.encode("ascii", "replace").decode()
        self._bar.set_description_str(for_any_console, refresh=False)
        self._bar.update(done - self._bar.n)

    def _worth_showing(self, done: float) -> bool:
        """Whether the pace so far promises a wait beyond the delay."""
        if not self.total:
            return True
        timed = done - self._bar.initial
        if timed <= 0:
            return False
        spent = self._bar.format_dict["elapsed"]
        to_go = spent * (self.total - done) / timed
        return bool(spent + to_go >= 1.5 * DELAY)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()
        self._output.clear()


class _CellOutput:
    """A file for tqdm that shows its last line under a notebook's cell, and can take it away.

    What a notebook gets on stderr it shows in red, and keeps as a stripe even when it is blank.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        line = text.strip()
        if not line:
            return
        if self._handle is None:
            self._handle = display({"text/plain": line}, raw=True, display_id=True)
        else:
            self._handle.update({"text/plain": line}, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/plain": "", "text/html": ""}, raw=True)


def _in_a_notebook() -> bool:
    if "IPython" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@cache
def _bar_class() -> Any:
    """tqdm's bar, without the watching thread that it would leave running."""
    from tqdm import tqdm

    return type("Bar", (tqdm,), {"monitor_interval": 0})

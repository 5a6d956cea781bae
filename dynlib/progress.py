"""A progress bar that appears only when there is a wait ahead."""

import os
import sys
from time import monotonic
from typing import Any

DELAY = 2.0  # seconds of work before a bar may appear; it then needs half as long still to go


class Progress:
    """A context in which `update` is told how much of `total` is done. One thread calls it.

    The clock starts at the first report of work, so that a compile before it is neither shown nor
    counted in the estimate. With no `total`, the bar gives way to the time spent.
    Setting DYNLIB_PROGRESS=0 switches it off.
    """

    def __init__(self, total: float | None = None) -> None:
        self.total = total
        self._first: tuple[float, float] | None = None
        self._bar: Any = None

    def update(self, done: float, remark: str = "") -> None:
        """Report the work done so far, with a `remark` such as "12 cycles found"."""
        if not done or sys.stderr is None or os.environ.get("DYNLIB_PROGRESS") == "0":
            return
        began, head_start = self._first = self._first or (monotonic(), done)
        spent = monotonic() - began
        if spent < DELAY or (self.total and done <= head_start):
            return
        wait = spent * max(self.total - done, 0) / (done - head_start) if self.total else spent
        if self._bar is None and wait < DELAY / 2:
            return
        from tqdm import tqdm

        text = f"{tqdm.format_interval(wait)} {'left' if self.total else 'so far'}"
        text = f"{text} {remark}".strip().encode("ascii", "replace").decode()
        done = min(done, self.total or done)
        if self._bar is None:
            layout = "{percentage:3.0f}%|{bar}| {desc}" if self.total else "{desc}"
            self._bar = tqdm(
                desc=text,
                total=self.total,
                initial=done,
                leave=False,
                bar_format=layout,
                miniters=0,
            )
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(done - self._bar.n)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()

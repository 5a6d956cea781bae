"""The kernel that needs no compiler: NumPy takes each step."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...maps.checks import Array
from ...maps.program import FUNCTIONS
from .codegen import FLUSH_EVERY, LANES, KernelStep


class _Arrays:
    """The `Rows` of all the blocks at once. Each turn of a loop calls `heed`."""

    functions = FUNCTIONS

    def __init__(self, blocks: Array, heed: Callable[[], None]) -> None:
        self.blocks = blocks
        self.heed = heed

    def __getitem__(self, row: int) -> Array:
        return self.blocks[:, row].flatten()

    def __setitem__(self, row: int, value: Array) -> None:
        self.blocks[:, row] = value.reshape(-1, LANES)

    def spread(self, value: Any) -> Array:
        return np.full(len(self.blocks) * LANES, value)

    def range(self, start: int, stop: int, step: int) -> Iterator[int]:
        for counter in range(start, stop, step):
            self.heed()
            yield counter


@np.errstate(all="ignore")
def interpret(
    step: KernelStep,
    blocks: Array,
    count: int,
    steps: int,
    out: Array,
    first: int,
    heed: Callable[[], None],
) -> None:
    """Run `step` as a kernel, of the kind that `entry` describes."""
    rows = _Arrays(blocks, heed)
    layout = step.layout
    for done in rows.range(0, steps, 1):
        step.take(rows)
        if first >= 0:
            for i in range(layout.dimension):
                out[:, first + done, i] = rows[layout.state.start + i][:count]
        if (done + 1) % FLUSH_EVERY == 0 or done + 1 == steps:
            step.tidy(rows)

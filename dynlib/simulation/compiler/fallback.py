"""The kernel that needs no compiler: NumPy takes each step."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...maps.checks import Array
from ...maps.program import FUNCTIONS
from .codegen import KernelStep
from .layout import FLUSH_EVERY, LANES


class _Arrays:
    """The `Rows` of all the blocks at once. Each turn of a loop calls `check_interrupt`."""

    functions = FUNCTIONS

    def __init__(self, blocks: Array, check_interrupt: Callable[[], None]) -> None:
        self.blocks = blocks
        self.check_interrupt = check_interrupt

    def __getitem__(self, row: int) -> Array:
        return self.blocks[:, row].flatten()

    def __setitem__(self, row: int, value: Array) -> None:
        self.blocks[:, row] = value.reshape(-1, LANES)

    def spread(self, value: Any) -> Array:
        return np.full(len(self.blocks) * LANES, value)

    def range(self, start: int, stop: int, step: int) -> Iterator[int]:
        for counter in range(start, stop, step):
            self.check_interrupt()
            yield counter


@np.errstate(all="ignore")
def interpret(
    step: KernelStep,
    blocks: Array,
    count: int,
    steps: int,
    out: Array,
    first: int,
    check_interrupt: Callable[[], None],
) -> None:
    """Run `step` as a kernel, of the kind that `entry` describes."""
    rows = _Arrays(blocks, check_interrupt)
    layout = step.layout
    for done in rows.range(0, steps, 1):
        step.take(rows)
        if first >= 0:
            for i in range(layout.dimension):
                out[:, first + done, i] = rows[layout.state.start + i][:count]
        if (done + 1) % FLUSH_EVERY == 0 or done + 1 == steps:
            step.flush_and_check(rows)

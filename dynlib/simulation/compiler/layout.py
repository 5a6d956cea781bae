"""How a kernel's orbits are laid out in memory.

A kernel advances blocks of `LANES` orbits, and a block has one row of `LANES` numbers for each
quantity. All that a kernel knows is in the block, so a later call resumes where the last stopped.
"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

LANES = 64
TINY = sys.float_info.min
# Subnormal numbers are slow, and a decaying population sticks among them. They are set to zero
# after every so many steps.
FLUSH_EVERY = 32
ESCAPE_ROW = 0  # turns NaN when the orbit escapes
SMALLEST_ROW = 1  # holds the least non-zero size that the orbit has seen
STATUS_ROWS = 2

# A double is a sign, eleven bits of exponent with a bias added, and the bits of a fraction.
FRACTION_BITS = 52
EXPONENT_BIAS = 1023
NOT_ZERO = 1e-300  # added to a number that must not be zero, and too small to change any other


class Rows(Protocol):
    """Some lanes of the blocks, and what it takes to compute with them."""

    functions: dict[str, Callable[..., Any]]

    def __getitem__(self, row: Any) -> Any: ...

    def __setitem__(self, row: Any, value: Any) -> None: ...

    def spread(self, value: Any) -> Any:
        """A row that holds `value`, which may be a row already."""

    def range(self, start: int, stop: Any, step: int) -> Iterable[Any]: ...


@dataclass(frozen=True)
class Layout:
    """The rows of a block.

    The status comes first, then the state and the constants. Each of the `vectors` takes n + 1
    rows: its components and its exponent. If `volume` is set, the running product of det J follows
    them, as a vector with one component.
    """

    dimension: int
    constants: int
    vectors: int
    volume: bool

    @property
    def state(self) -> slice:
        return slice(STATUS_ROWS, STATUS_ROWS + self.dimension)

    @property
    def constant_rows(self) -> slice:
        return slice(self.state.stop, self.state.stop + self.constants)

    def tangent(self, k: int) -> slice:
        """The components of tangent number k. Its exponent is in the row that follows."""
        first = self.constant_rows.stop + k * (self.dimension + 1)
        components = self.dimension if k < self.vectors else 1
        return slice(first, first + components)

    @property
    def rows(self) -> int:
        after_vectors = self.tangent(self.vectors)
        if self.volume:
            return after_vectors.stop + 1
        return after_vectors.start

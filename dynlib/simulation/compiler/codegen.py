"""What one step of a kernel does.

A kernel advances blocks of `LANES` orbits. A block's rows of `LANES` numbers hold in turn two
watches, the state, the hoisted constants, and the tangent vectors with their accumulated binary
exponents. All that a kernel knows is in the block, so a later call carries on where the last one
stopped.

The code here is run once on vectors, to write the machine code. Where that cannot be done, it is
run at every step on NumPy arrays.
"""

import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any, Protocol

import numpy as np
import sympy as sp

from ...maps.calculus import Calculus
from ...maps.primitives import absolute, branch
from ...maps.program import Program, write
from .vectors import greater, lesser, where

LANES = 64
TINY = sys.float_info.min
# Subnormal numbers are slow, and a decaying population sticks among them. They are set to zero
# after every so many steps.
FLUSH_EVERY = 32
_CANCELLED = 2e-15  # less than this part of a term, left after subtracting it, is rounding

Matrix = Mapping[tuple[int, int], Any]  # the entries that are not identically zero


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

    Row 0 turns NaN when the orbit escapes, and row 1 holds the least non-zero size it has seen.
    Each of the `vectors` takes n + 1 rows: its components and its exponent. If `volume` is set,
    the running product of det J follows them, as a vector with one component.
    """

    dimension: int
    constants: int
    vectors: int
    volume: bool

    @property
    def state(self) -> slice:
        return slice(2, 2 + self.dimension)

    @property
    def constant_rows(self) -> slice:
        return slice(self.state.stop, self.state.stop + self.constants)

    def tangent(self, k: int) -> slice:
        """The components of tangent number k. Its exponent is in the row that follows."""
        first = self.constant_rows.stop + k * (self.dimension + 1)
        return slice(first, first + (self.dimension if k < self.vectors else 1))

    @property
    def rows(self) -> int:
        return self.tangent(self.vectors).start + 2 * self.volume


@dataclass(frozen=True)
class KernelStep:
    """One step of a map and of its tangents. Its `repr` says all that it does.

    The program's results are the new state, and then the Jacobian's `entries`. A variable in
    `returning` could come back from overflow, so it is watched at every step.
    """

    program: Program
    layout: Layout
    entries: list[tuple[int, int]]
    returning: list[int]

    def take(self, w: Rows) -> None:
        """Advance by one step, and watch for escape and underflow."""
        layout, n = self.layout, self.layout.dimension
        names: dict[str, Any] = dict(w.functions, flush=lambda x, limit: _flush(w.spread(x), limit))
        for letter, rows in (("x", layout.state), ("c", layout.constant_rows)):
            names |= {f"{letter}{i}": w[row] for i, row in enumerate(range(rows.start, rows.stop))}
        exec(self._code, names)
        results = [+w.spread(value) for value in names["results"]]
        for i in range(n):
            w[layout.state.start + i] = results[i]
        for i in self.returning:
            w[0] += 0.0 * results[i]
        # An exponential can take a variable from an ordinary size to zero in one step.
        factors = [names[t] + 1e-300 for t, code in self.program.steps if code.startswith("exp(")]
        w[1] = _least(w[1], results[:n] + factors)
        jacobian = dict(zip(self.entries, results[n:], strict=True))
        if layout.vectors:
            first = layout.tangent(0).start
            _rescale(w, first, _multiply(w, jacobian, first, n))
        if layout.vectors > 1:
            _further_vectors(w, jacobian, layout)
        if layout.volume:
            row = layout.tangent(layout.vectors).start
            _rescale(w, row, [w[row] * _determinant(jacobian, list(range(n)))])

    def tidy(self, w: Rows) -> None:
        """Set subnormal numbers to zero, and note an overflow that has lasted."""
        state = self.layout.state
        for rows in [state, *([self.layout.tangent(0)] if self.layout.vectors else [])]:
            for row in range(rows.start, rows.stop):
                w[row] = _flush(w[row], TINY)
        for row in range(state.start, state.stop):
            w[0] += 0.0 * w[row]

    @cached_property
    def _code(self) -> Any:
        """The program. A product with several uses is rounded first, so that all see one value."""
        steps, results = self.program.steps, f"[{', '.join(self.program.results)}]"
        uses = Counter(re.findall(r"\w+", " ".join([results, *(code for _, code in steps)])))
        lines = [f"{name} = {'+' * (uses[name] > 1)}({code})" for name, code in steps]
        return compile("\n".join([*lines, f"results = {results}"]), "<program>", "exec")


def generate(calculus: Calculus, exponents: int) -> KernelStep:
    """The step that follows `exponents` growth rates."""
    n = len(calculus.state)
    # The last exponent of a small map comes from det J. That is cheaper than orthogonalising, and
    # stays exact across an invariant axis, however strong the contraction.
    volume = exponents == n and n in (2, 3)
    jacobian = _jacobian(calculus) if exponents else []
    entries = {(i, k): d for i, row in enumerate(jacobian) for k, d in enumerate(row) if d != 0}
    program = write([*calculus.formulas, *entries.values()], calculus.state)
    layout = Layout(n, len(program.constants), exponents - volume, volume)
    lasting = map(_keeps_overflow, calculus.formulas, calculus.state)
    return KernelStep(
        program, layout, list(entries), [i for i, kept in enumerate(lasting) if not kept]
    )


def _jacobian(calculus: Calculus) -> list[list[sp.Expr]]:
    jacobian = calculus.jacobian()
    if len(jacobian) > 1:
        return jacobian
    # Rounding can hold an orbit one ulp from a critical point. It is superstable all the same.
    (x,), slope = calculus.state, jacobian[0][0]
    blur: sp.Expr = absolute(x * calculus.formulas[0].diff(x, 2)) * sys.float_info.epsilon
    if not blur.has(x):
        return jacobian
    # A second derivative that is NaN or has overflowed flushes nothing.
    return [[sp.Function("flush")(slope, branch(1e-6 - blur, blur, 0))]]


def _keeps_overflow(formula: sp.Expr, x: sp.Symbol) -> bool:
    """Whether `formula` is sure to be infinite or NaN when x is."""
    if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
        return _keeps_overflow(formula.base, x)
    parts = formula.args if formula.func in (sp.Add, sp.Mul, sp.sin, sp.cos, sp.log) else ()
    return formula == x or any(_keeps_overflow(part, x) for part in parts)


def _flush(x: Any, limit: Any) -> Any:
    return where(abs(x) < limit, 0.0, x)


def _least(record: Any, values: Sequence[Any]) -> Any:
    """The least of `record` and the doubles just below each |value|. Zeros wrap round, and lose."""
    sizes = (abs(value).view(np.uint64) - 1 for value in values)
    return reduce(lesser, sizes, record.view(np.uint64)).view(float)


def _total(terms: Iterable[Any]) -> Any:
    return reduce(add, list(terms) or [0.0])


def _multiply(w: Rows, matrix: Matrix, first: Any, n: int) -> list[Any]:
    """The product of `matrix` and the vector whose components begin at row `first`."""
    vector = [w[first + k] for k in range(n)]
    rows = ((matrix[i, k] * vector[k] for k in range(n) if (i, k) in matrix) for i in range(n))
    return [w.spread(_total(terms)) for terms in rows]


def _rescale(w: Rows, first: Any, vector: Sequence[Any]) -> None:
    """Store `vector` scaled by a power of two, which is exact and needs no logarithm.

    The row after it is an integer, which gains 1023 + log₂ of what was divided out.
    """
    scale = reduce(greater, (u.view(np.int64) & 0x7FF << 52 for u in vector))
    inverse = ((2046 << 52) - scale).view(float)
    for i, u in enumerate(vector):
        w[first + i] = u * inverse
    w[first + len(vector)] = (w[first + len(vector)].view(np.int64) + (scale >> 52)).view(float)


def _determinant(matrix: Matrix, columns: list[int], row: int = 0) -> Any:
    if not columns:
        return 1.0
    return _total(
        (-matrix[row, k] if place % 2 else matrix[row, k])
        * _determinant(matrix, [c for c in columns if c != k], row + 1)
        for place, k in enumerate(columns)
        if (row, k) in matrix
    )


def _further_vectors(w: Rows, matrix: Matrix, layout: Layout) -> None:
    """Modified Gram–Schmidt, as loops so that the code grows only with the dimension."""
    n, first = layout.dimension, layout.tangent(0).start
    for this in w.range(first + n + 1, first + layout.vectors * (n + 1), n + 1):
        for i, u in enumerate(_multiply(w, matrix, this, n)):
            w[this + i] = u
        for earlier in w.range(first, this, n + 1):
            pairs = [(w[this + i], w[earlier + i]) for i in range(n)]
            along = _total(a * b for a, b in pairs) / (_total(b * b for _, b in pairs) + 1e-300)
            # What is left of a cancelled component would mask a strong contraction.
            for i, (a, b) in enumerate(pairs):
                w[this + i] = _flush(a - along * b, _CANCELLED * abs(along * b))
        _rescale(w, this, [w[this + i] for i in range(n)])

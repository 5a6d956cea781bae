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
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any, Protocol

import numpy as np
import sympy as sp

from ...maps.calculus import Calculus
from ...maps.primitives import absolute, branch
from ...maps.program import FUNCTIONS, Program, write
from .choices import greater, lesser, where

LANES = 64
TINY = sys.float_info.min
# Subnormal numbers are slow, and a decaying population sticks among them. They are set to zero
# after every so many steps.
FLUSH_EVERY = 32
ESCAPE_ROW = 0  # turns NaN when the orbit escapes
SMALLEST_ROW = 1  # holds the least non-zero size that the orbit has seen
WATCH_ROWS = 2

# A double is a sign, eleven bits of exponent with a bias added, and the bits of a fraction.
FRACTION_BITS = 52
EXPONENT_BIAS = 1023
_EXPONENT_MASK = 0x7FF << FRACTION_BITS

_RESIDUE = 2e-15  # less than this part of a term, left after subtracting it, is rounding
_NOT_ZERO = 1e-300  # added to a number that must not be zero, and too small to change any other
_WIDEST_BLUR = 1e-6  # a slope that rounding blurs by more than this is left as it is
_CALL_COST = 30  # about so many operations make an elementary function
_GRAM_SCHMIDT_COST = 8  # operations on each component, to take one vector out of another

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

    The watches come first, then the state and the constants. Each of the `vectors` takes n + 1
    rows: its components and its exponent. If `volume` is set, the running product of det J follows
    them, as a vector with one component.
    """

    dimension: int
    constants: int
    vectors: int
    volume: bool

    @property
    def state(self) -> slice:
        return slice(WATCH_ROWS, WATCH_ROWS + self.dimension)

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

    def map_cost(self, costly: Collection[str]) -> int:
        """Roughly the operations of the map and one tangent, given which functions are `costly`."""
        calls = sum(code.partition("(")[0] in costly for _, code in self.program.steps)
        return len(self.program.steps) + _CALL_COST * calls + 2 * len(self.entries)

    @property
    def cost(self) -> int:
        """Roughly all the operations in a step."""
        n = self.layout.dimension
        vectors = self.layout.vectors
        pairs = vectors * (vectors - 1) // 2
        tangents = 2 * len(self.entries) * vectors + _GRAM_SCHMIDT_COST * n * pairs
        return self.map_cost(FUNCTIONS) + tangents + self.layout.rows

    def take(self, block: Rows) -> None:
        """Advance by one step, and watch for escape and underflow."""
        layout = self.layout
        n = layout.dimension
        names = self._evaluate(block)
        results = [+block.spread(value) for value in names["results"]]
        state = results[:n]
        for row, value in zip(_numbers(layout.state), state, strict=True):
            block[row] = value
        for i in self.returning:
            _watch_for_escape(block, state[i])
        # An exponential can take a variable from an ordinary size to zero in one step.
        exponentials = [name for name, code in self.program.steps if code.startswith("exp(")]
        factors = [names[name] + _NOT_ZERO for name in exponentials]
        block[SMALLEST_ROW] = _least(block[SMALLEST_ROW], state + factors)

        jacobian = dict(zip(self.entries, results[n:], strict=True))
        if layout.vectors:
            first = layout.tangent(0).start
            _rescale(block, first, _multiply(block, jacobian, first, n))
        if layout.vectors > 1:
            _further_vectors(block, jacobian, layout)
        if layout.volume:
            row = layout.tangent(layout.vectors).start
            volume = block[row] * _determinant(jacobian, list(range(n)))
            _rescale(block, row, [volume])

    def tidy(self, block: Rows) -> None:
        """Set subnormal numbers to zero, and note an overflow that has lasted."""
        flushed = _numbers(self.layout.state)
        if self.layout.vectors:
            flushed += _numbers(self.layout.tangent(0))
        for row in flushed:
            block[row] = _flush(block[row], TINY)
        for row in _numbers(self.layout.state):
            _watch_for_escape(block, block[row])

    def _evaluate(self, block: Rows) -> dict[str, Any]:
        """Run the program on the block, and give all that it names."""
        names: dict[str, Any] = dict(block.functions)
        names["flush"] = lambda x, limit: _flush(block.spread(x), limit)
        for i, row in enumerate(_numbers(self.layout.state)):
            names[f"x{i}"] = block[row]
        for i, row in enumerate(_numbers(self.layout.constant_rows)):
            names[f"c{i}"] = block[row]
        exec(self._code, names)
        return names

    @cached_property
    def _code(self) -> Any:
        """The program. A product with several uses is rounded first, so that all see one value."""
        results = ", ".join(self.program.results)
        codes = [code for _, code in self.program.steps]
        uses = Counter(re.findall(r"\w+", " ".join([results, *codes])))
        lines = []
        for name, code in self.program.steps:
            rounding = "+" if uses[name] > 1 else ""
            lines.append(f"{name} = {rounding}({code})")
        lines.append(f"results = [{results}]")
        return compile("\n".join(lines), "<program>", "exec")


def generate(calculus: Calculus, exponents: int) -> KernelStep:
    """The step that follows `exponents` growth rates."""
    n = len(calculus.state)
    # The last exponent of a small map comes from det J. That is cheaper than orthogonalising, and
    # stays exact across an invariant axis, however strong the contraction.
    volume = exponents == n and n in (2, 3)
    vectors = exponents - 1 if volume else exponents
    jacobian = _jacobian(calculus) if exponents else []
    entries = {}
    for i, row in enumerate(jacobian):
        for k, derivative in enumerate(row):
            if derivative != 0:
                entries[i, k] = derivative
    program = write([*calculus.formulas, *entries.values()], calculus.state)
    layout = Layout(n, len(program.constants), vectors, volume)
    returning = [
        i for i in range(n) if not _keeps_overflow(calculus.formulas[i], calculus.state[i])
    ]
    return KernelStep(program, layout, list(entries), returning)


def _jacobian(calculus: Calculus) -> list[list[sp.Expr]]:
    jacobian = calculus.jacobian()
    if len(jacobian) > 1:
        return jacobian
    # Rounding can hold an orbit one ulp from a critical point. It is superstable all the same, so
    # a slope counts as zero if one ulp of x would change it by as much.
    (x,) = calculus.state
    slope = jacobian[0][0]
    curvature = calculus.formulas[0].diff(x, 2)
    blur: sp.Expr = absolute(x * curvature) * sys.float_info.epsilon
    if not blur.has(x):
        return jacobian
    # A second derivative that is NaN or has overflowed flushes nothing.
    limit = branch(_WIDEST_BLUR - blur, blur, 0)
    return [[sp.Function("flush")(slope, limit)]]


def _keeps_overflow(formula: sp.Expr, x: sp.Symbol) -> bool:
    """Whether `formula` is sure to be infinite or NaN when x is."""
    if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
        return _keeps_overflow(formula.base, x)
    if formula.func in (sp.Add, sp.Mul, sp.sin, sp.cos, sp.log):
        return any(_keeps_overflow(part, x) for part in formula.args)
    return bool(formula == x)


def _numbers(rows: slice) -> list[int]:
    return list(range(rows.start, rows.stop))


def _watch_for_escape(block: Rows, value: Any) -> None:
    """Zero times `value` is NaN unless it is finite, and a NaN stays in a sum for good."""
    block[ESCAPE_ROW] += 0.0 * value


def _flush(x: Any, limit: Any) -> Any:
    return where(abs(x) < limit, 0.0, x)


def _least(record: Any, values: Sequence[Any]) -> Any:
    """The least of `record` and the doubles just below each |value|. Zeros wrap round, and lose."""
    least = record.view(np.uint64)  # positive doubles are in the order of their bits
    for value in values:
        just_below = abs(value).view(np.uint64) - 1
        least = lesser(least, just_below)
    return least.view(float)


def _total(terms: Sequence[Any]) -> Any:
    """`sum`, without the addition to zero that it begins with."""
    if not terms:
        return 0.0
    return reduce(add, terms)


def _dot(a: Sequence[Any], b: Sequence[Any]) -> Any:
    return _total([p * q for p, q in zip(a, b, strict=True)])


def _vector(block: Rows, first: Any, n: int) -> list[Any]:
    """The n components that begin at row `first`."""
    return [block[first + i] for i in range(n)]


def _multiply(block: Rows, matrix: Matrix, first: Any, n: int) -> list[Any]:
    """The product of `matrix` and the vector whose components begin at row `first`."""
    vector = _vector(block, first, n)
    product = []
    for i in range(n):
        terms = [matrix[i, k] * vector[k] for k in range(n) if (i, k) in matrix]
        product.append(block.spread(_total(terms)))
    return product


def _rescale(block: Rows, first: Any, vector: Sequence[Any]) -> None:
    """Store `vector` scaled by a power of two, which is exact and needs no logarithm.

    The row after it is an integer, which gains `EXPONENT_BIAS` + log₂ of what was divided out.
    """
    # With its sign and fraction cleared, a double is the power of two next below its size.
    powers = [component.view(np.int64) & _EXPONENT_MASK for component in vector]
    largest = reduce(greater, powers)
    # The biased exponents of 2ᵏ and 2⁻ᵏ add up to twice the bias.
    inverse = (((2 * EXPONENT_BIAS) << FRACTION_BITS) - largest).view(float)
    for i, component in enumerate(vector):
        block[first + i] = component * inverse
    tally_row = first + len(vector)
    tally = block[tally_row].view(np.int64) + (largest >> FRACTION_BITS)
    block[tally_row] = tally.view(float)


def _determinant(matrix: Matrix, columns: list[int], row: int = 0) -> Any:
    """The minor of these `columns`, from `row` down, by expansion along its top row."""
    if not columns:
        return 1.0
    terms = []
    for place, column in enumerate(columns):
        if (row, column) not in matrix:
            continue
        entry = -matrix[row, column] if place % 2 else matrix[row, column]
        others = [k for k in columns if k != column]
        terms.append(entry * _determinant(matrix, others, row + 1))
    return _total(terms)


def _further_vectors(block: Rows, matrix: Matrix, layout: Layout) -> None:
    """Modified Gram–Schmidt, as loops so that the code grows only with the dimension."""
    n = layout.dimension
    first = layout.tangent(0).start
    spacing = n + 1
    for this in block.range(first + spacing, first + layout.vectors * spacing, spacing):
        for i, component in enumerate(_multiply(block, matrix, this, n)):
            block[this + i] = component
        for earlier in block.range(first, this, spacing):
            _take_out(block, this, earlier, n)
        _rescale(block, this, _vector(block, this, n))


def _take_out(block: Rows, this: Any, earlier: Any, n: int) -> None:
    """Make the vector at row `this` perpendicular to that at row `earlier`."""
    vector = _vector(block, this, n)
    other = _vector(block, earlier, n)
    along = _dot(vector, other) / (_dot(other, other) + _NOT_ZERO)
    for i in range(n):
        shadow = along * other[i]
        # What is left of a cancelled component would mask a strong contraction.
        block[this + i] = _flush(vector[i] - shadow, _RESIDUE * abs(shadow))

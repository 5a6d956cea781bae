"""Write the source of a map's kernels.

A kernel advances blocks of `LANES` orbits. Each block is one flat array, whose rows of `LANES`
numbers hold in turn two watches, the state, the hoisted constants, the tangent vectors with their
accumulated binary exponents, and scratch. The offsets are literals and the loop over the lanes is
innermost, which lets LLVM vectorise it. All that a kernel knows is in the block, so a later call
carries on where the last one stopped.
"""

import sys
from dataclasses import dataclass

import sympy as sp

from ..maps.calculus import Calculus
from ..maps.primitives import absolute, branch
from ..maps.program import Program, write

LANES = 64
TINY = sys.float_info.min
# Subnormal numbers are slow, and a decaying population sticks among them. They are set to zero
# after every so many steps.
FLUSH_EVERY = 32

_HEADER = """\
from math import *
from dynlib.simulation.intrinsics import (
    absolute, branch, exp, expm1, flush, invert, least, maximum, modulo, polygamma, power,
    scale_of, tally, whole,
)

def kernel(blocks, count, steps, out, first):
    for b in range(len(blocks)):
        w = blocks[b]
        lanes = min(count - b * {lanes}, {lanes})
        for begin in range(0, steps, {every}):
"""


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
    scratch: int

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
        return self.tangent(self.vectors).start + 2 * self.volume + self.scratch


def generate(calculus: Calculus, exponents: int) -> tuple[str, Program, Layout]:
    """The kernel that follows `exponents` growth rates; with none, the one that records states."""
    n = len(calculus.state)
    # The last exponent of a small map comes from det J. That is cheaper than orthogonalising, and
    # stays exact across an invariant axis, however strong the contraction.
    volume = exponents == n and n in (2, 3)
    jacobian = _jacobian(calculus) if exponents else []
    entries = {(i, k): d for i, row in enumerate(jacobian) for k, d in enumerate(row) if d != 0}
    program = write([*calculus.formulas, *entries.values()], calculus.state)
    named = dict(zip(entries, program.results[n:], strict=True))
    vectors = exponents - volume
    layout = Layout(n, len(program.constants), vectors, volume, len(named) * (vectors > 1))

    # A variable that cannot come back from overflow is checked only when subnormals are flushed.
    lasting = list(map(_keeps_overflow, calculus.formulas, calculus.state))
    body = _step(program, layout, lasting)
    if exponents:
        body += _multiply(named, _cells(layout.tangent(0)))
        body += _rescale(_cells(layout.tangent(0), extra=1))
    if volume:
        product = _cells(layout.tangent(vectors), extra=1)
        indices = list(range(n))
        body += [f"u0 = {product[0]} * {_determinant(named, indices)}", *_rescale(product)]
    lines = _lanes(body)
    if vectors > 1:
        scratch = _cells(slice(layout.rows - layout.scratch, layout.rows))
        stored = dict(zip(named, scratch, strict=True))
        lines += _indent([f"{stored[key]} = {name}" for key, name in named.items()])
        lines += _further_vectors(stored, layout)
    if not exponents:
        stores = [f"out[b * {LANES} + j, first + step, {i}] = {_cell(2 + i)}" for i in range(n)]
        lines += ["if first >= 0:", *_indent(_lanes(stores))]
    loop = f"for step in range(begin, min(begin + {FLUSH_EVERY}, steps)):"
    decaying = [layout.state, *([layout.tangent(0)] if vectors else [])]
    flushes = [f"{cell} = flush({cell}, {TINY!r})" for rows in decaying for cell in _cells(rows)]
    flushes += [f"{_cell(0)} += 0.0 * {cell}" for cell in _cells(layout.state)]
    lines = _indent([loop, *_indent(lines), *_lanes(flushes)], 3)
    return _HEADER.format(lanes=LANES, every=FLUSH_EVERY) + "\n".join(lines), program, layout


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
    parts = formula.args if formula.is_Add or formula.is_Mul else ()
    return formula == x or any(_keeps_overflow(part, x) for part in parts)


def _step(program: Program, layout: Layout, lasting: list[bool]) -> list[str]:
    """One step of the map, and the watch for escape and underflow."""
    state = _cells(layout.state)
    lines = [f"x{i} = {cell}" for i, cell in enumerate(state)]
    lines += [f"c{i} = {cell}" for i, cell in enumerate(_cells(layout.constant_rows))]
    lines += [f"{name} = {code}" for name, code in program.steps]
    smallest = _cell(1)
    for cell, new, skip in zip(state, program.results, lasting, strict=False):
        lines += [f"{cell} = {new}"] + ([] if skip else [f"{_cell(0)} += 0.0 * {new}"])
        smallest = f"least({smallest}, {new})"
    # An exponential can take a variable from an ordinary size to zero in one step.
    for name, code in program.steps:
        if code.startswith("exp("):
            smallest = f"least({smallest}, {name} + 1e-300)"
    return [*lines, f"{_cell(1)} = {smallest}"]


def _multiply(matrix: dict[tuple[int, int], str], vector: list[str]) -> list[str]:
    """Set u0, u1, ... to the product of a sparse matrix and a vector."""
    return [
        f"u{i} = "
        + (" + ".join(f"{d} * {vector[k]}" for (r, k), d in matrix.items() if r == i) or "0.0")
        for i in range(len(vector))
    ]


def _rescale(cells: list[str]) -> list[str]:
    """Store u0, u1, ... scaled by a power of two, which is exact and needs no logarithm."""
    *vector, exponent = cells
    return [
        "scale = scale_of(u0, u0)",
        *(f"scale = scale_of(scale, u{i})" for i in range(1, len(vector))),
        *(f"{cell} = u{i} * invert(scale)" for i, cell in enumerate(vector)),
        f"{exponent} = tally({exponent}, scale)",
    ]


def _determinant(matrix: dict[tuple[int, int], str], columns: list[int], row: int = 0) -> str:
    terms = [
        f"{'+-'[place % 2]} {matrix[row, k]}"
        + (f" * {_determinant(matrix, rest, row + 1)}" if rest else "")
        for place, k in enumerate(columns)
        if (row, k) in matrix
        for rest in [[c for c in columns if c != k]]
    ]
    return f"({' '.join(terms) or '0.0'})"


def _further_vectors(matrix: dict[tuple[int, int], str], layout: Layout) -> list[str]:
    """Modified Gram–Schmidt, as loops so that the source grows only with the dimension."""
    n, start = layout.dimension, layout.tangent(0).start * LANES
    stride = (n + 1) * LANES
    this, earlier = ([f"w[{v} + {i * LANES} + j]" for i in range(n + 1)] for v in ("v", "e"))
    pairs = list(zip(this[:n], earlier[:n], strict=True))
    project = [
        f"along = {' + '.join(f'{a} * {b}' for a, b in pairs)}",
        f"along /= {' + '.join(f'{b} * {b}' for _, b in pairs)} + 1e-300",
        # What is left of a cancelled component is rounding, and would mask a strong contraction.
        *(f"{a} = flush({a} - along * {b}, 2e-15 * absolute(along * {b}))" for a, b in pairs),
    ]
    body = [
        *_lanes(_multiply(matrix, this[:n]) + [f"{this[i]} = u{i}" for i in range(n)]),
        f"for e in range({start}, v, {stride}):",
        *_indent(_lanes(project)),
        *_lanes([f"u{i} = {this[i]}" for i in range(n)] + _rescale(this)),
    ]
    stop = start + layout.vectors * stride
    return [f"for v in range({start + stride}, {stop}, {stride}):", *_indent(body)]


def _cell(row: int) -> str:
    return f"w[{row * LANES} + j]"


def _cells(rows: slice, extra: int = 0) -> list[str]:
    return [_cell(row) for row in range(rows.start, rows.stop + extra)]


def _lanes(body: list[str]) -> list[str]:
    return ["for j in range(lanes):", *_indent(body)]


def _indent(lines: list[str], depth: int = 1) -> list[str]:
    return ["    " * depth + line for line in lines]

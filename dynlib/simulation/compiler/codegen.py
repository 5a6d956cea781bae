"""What one step of a kernel does: the map, the checks for escape and underflow, and the tangents.

The code here is run once on vectors, to write the machine code. Where that cannot be done, it is
run at every step on NumPy arrays.
"""

import re
import sys
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ...maps.calculus import Calculus
from ...maps.primitives import absolute, branch
from ...maps.program import FUNCTIONS, Program, write
from ..tangents import advance_tangents
from .choices import flush, lesser
from .layout import ESCAPE_ROW, NOT_ZERO, SMALLEST_ROW, TINY, Layout, Rows

_LARGEST_SLOPE_ERROR = 1e-6  # a slope that rounding changes by more than this is left as it is
_CALL_COST = 30  # about so many operations make an elementary function
_GRAM_SCHMIDT_COST = 8  # operations on each component, to make one vector perpendicular to another


@dataclass(frozen=True)
class KernelStep:
    """One step of a map and of its tangents. Its `repr` says all that it does.

    The program's results are the new state, and then the Jacobian's `entries`. A variable in
    `checked_each_step` could come back from overflow, so a check now and then would miss it.
    """

    program: Program
    layout: Layout
    entries: list[tuple[int, int]]
    checked_each_step: list[int]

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
        """Advance by one step, and note any escape or underflow."""
        layout = self.layout
        n = layout.dimension
        names = self._evaluate(block)
        results = [+block.spread(value) for value in names["results"]]
        state = results[:n]
        for row, value in zip(_numbers(layout.state), state, strict=True):
            block[row] = value
        for i in self.checked_each_step:
            _note_escape(block, state[i])
        # An exponential can take a variable from an ordinary size to zero in one step.
        exponentials = [name for name, code in self.program.steps if code.startswith("exp(")]
        factors = [names[name] + NOT_ZERO for name in exponentials]
        block[SMALLEST_ROW] = _least(block[SMALLEST_ROW], state + factors)

        advance_tangents(block, dict(zip(self.entries, results[n:], strict=True)), layout)

    def flush_and_check(self, block: Rows) -> None:
        """Set subnormal numbers to zero, and note an overflow that has lasted."""
        flushed = _numbers(self.layout.state)
        if self.layout.vectors:
            flushed += _numbers(self.layout.tangent(0))
        for row in flushed:
            block[row] = flush(block[row], TINY)
        for row in _numbers(self.layout.state):
            _note_escape(block, block[row])

    def _evaluate(self, block: Rows) -> dict[str, Any]:
        """Run the program on the block, and give all that it names."""
        names: dict[str, Any] = dict(block.functions)
        names["flush"] = lambda x, limit: flush(block.spread(x), limit)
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
    checked_each_step = [
        i for i in range(n) if not _keeps_overflow(calculus.formulas[i], calculus.state[i])
    ]
    return KernelStep(program, layout, list(entries), checked_each_step)


def _jacobian(calculus: Calculus) -> list[list[sp.Expr]]:
    jacobian = calculus.jacobian()
    if len(jacobian) > 1:
        return jacobian
    # Rounding can hold an orbit one ulp from a critical point. It is superstable all the same, so
    # a slope counts as zero if one ulp of x would change it by as much.
    (x,) = calculus.state
    slope = jacobian[0][0]
    curvature = calculus.formulas[0].diff(x, 2)
    slope_error: sp.Expr = absolute(x * curvature) * sys.float_info.epsilon
    if not slope_error.has(x):
        return jacobian
    # A second derivative that is NaN or has overflowed flushes nothing.
    limit = branch(_LARGEST_SLOPE_ERROR - slope_error, slope_error, 0)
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


def _note_escape(block: Rows, value: Any) -> None:
    """Zero times `value` is NaN unless it is finite, and a NaN stays in a sum for good."""
    block[ESCAPE_ROW] += 0.0 * value


def _least(least: Any, values: Sequence[Any]) -> Any:
    """The least of `least` and the doubles just below each |value| that is not zero.

    Taking 1 from a zero's bits makes a NaN, which `lesser` passes over. The comparison is of
    doubles, since only AVX-512 has an instruction for the lesser of two long integers.
    """
    for value in values:
        just_below = (abs(value).view(np.int64) - 1).view(float)
        least = lesser(least, just_below)
    return least

"""The value of a bifurcation, as a formula in the other parameters."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...local.branches import distinct_bifurcations, find_branches
from ...local.normal_forms import Bifurcation
from ...maps.angles import gap
from ...maps.map import units
from .algebra import factors, is_zero, size, unsigned
from .compact import compact
from .equations import COINCIDENT, solutions
from .family import Family, magnitude
from .inversion import Root, roots
from .jury import jury
from .pieces import Piece
from .point import Point
from .stability import Theorem
from .values import Values

# The other parameters move by about this share. A formula that held by coincidence then misses by
# as much, while each bifurcation stays nearest to its former self.
_PARAMETER_SHIFT = 2e-3
_SENSITIVITY = 20  # a critical value is sought up to this many times as far as they moved
_EXTRA_WIDTH = 0.02  # of the interval's width, and beyond that
_MAX_DENOMINATOR = 12  # the largest denominator of a value that is worth trying as an exact root
_VALUES_AGREE = 1e-8  # relative; continuation locates a value at least a hundred times better
_LONGEST_WRITTEN = 400  # the size past which a formula is left as it was found


class Threshold(NamedTuple):
    """A `formula` in the map's parameters, and the same as `written` in the names of `theorem`."""

    formula: sp.Expr
    written: sp.Expr
    theorem: Theorem | None


class Thresholds:
    """Finds formulas, and keeps those that continuation confirms at two sets of parameters."""

    def __init__(self, family: Family, bifurcations: Sequence[Bifurcation], width: float) -> None:
        self.family = family
        self.bifurcations = bifurcations
        self.width = width
        self._varying_parts = {
            name: f for name, f in family.parts.items() if f.has(family.parameter)
        }

    def among_bounds(self, b: Bifurcation, point: Point, theorem: Theorem) -> Threshold | None:
        """The threshold of `b`, if it is one of the bounds that the theorem of its point states."""
        parameter = unsigned(self.family.parameter)
        for statement in (theorem.exists, theorem.positive, theorem.stable):
            for less in statement.inequalities():
                if parameter not in less:
                    continue
                bound = less.high if less.low == parameter else less.low
                if self._near(point.at(bound)[0], b):
                    formula = point.expanded(bound)
                    if self._confirmed(formula, b):
                        return Threshold(formula, bound, theorem)
        return None

    def on_point(self, b: Bifurcation, point: Point, theorem: Theorem | None) -> Threshold | None:
        """The threshold of `b`, as a root of one of Jury's tests at a point in closed form."""
        for test in self._tests(b, point.jacobian):
            for root in self._roots(test, b):
                if not self._near(point.at(root.value)[0], b):
                    continue
                formula = point.expanded(root.value)
                if not self._confirmed(formula, b):
                    continue
                if theorem is None or root.unwieldy or size(root.value) > _LONGEST_WRITTEN:
                    return Threshold(formula, formula, None)
                return Threshold(formula, compact(root.value, point.at), theorem)
        return None

    def with_state(self, b: Bifurcation) -> Threshold | None:
        """The threshold of `b`, solved for together with the state. It needs no closed form."""
        family = self.family
        witness = family.witness(b.value, b.state, self.width)
        piece = Piece(family, witness)
        residuals = [residual.xreplace(self._varying_parts) for residual in piece.residuals]
        unknowns = [*family.state, family.parameter]
        for test in self._tests(b, piece.jacobian(absent=[])[0]):
            for solution in solutions([*residuals, test], unknowns, witness):
                formula = solution.formulas[family.parameter]
                if not solution.unwieldy:
                    formula = compact(formula, family.values(family.samples))
                formula = family.written_out(formula)
                if self._confirmed(formula, b):
                    return Threshold(formula, formula, None)
        return None

    def _tests(self, b: Bifurcation, jacobian: sp.Matrix) -> Iterable[sp.Expr]:
        """Those of Jury's tests that vanish at a bifurcation of this kind."""
        kind = "fold" if b.kind == "branch" else b.kind
        return [test.xreplace(self._varying_parts) for name, test in jury(jacobian) if name == kind]

    def _roots(self, test: sp.Expr, b: Bifurcation) -> Iterator[Root]:
        parameter = self.family.parameter
        for factor, _ in factors(test)[1]:
            if factor.has(parameter):
                yield from roots(factor, parameter)
        # A test such as May's, with the parameter in an exponent, may have a plain root.
        guess = sp.Rational(b.value).limit_denominator(_MAX_DENOMINATOR)
        if abs(guess - b.value) < _VALUES_AGREE and is_zero(test.xreplace({parameter: guess})):
            yield Root(guess)

    def _near(self, value: float, b: Bifurcation) -> bool:
        return bool(np.isclose(value, b.value, rtol=COINCIDENT, atol=COINCIDENT * self.width))

    @cached_property
    def _moved(self) -> list[Bifurcation]:
        """The bifurcations that continuation finds when all the other parameters have moved."""
        m = self.family.map
        shares = _PARAMETER_SHIFT * np.random.default_rng(0).uniform(0.3, 1, len(m.params))
        moved = {}
        for (name, value), share in zip(m.params.items(), shares, strict=True):
            moved[name] = value + share * np.copysign(magnitude(value), value)
        values = [b.value for b in self.bifurcations]
        margin = _EXTRA_WIDTH * self.width + _SENSITIVITY * _PARAMETER_SHIFT * max(map(abs, values))
        interval = (min(values) - margin, max(values) + margin)
        return distinct_bifurcations(
            find_branches(m.at(**moved), self.family.parameter.name, interval, 1)
        )

    def _confirmed(self, formula: sp.Expr, b: Bifurcation) -> bool:
        """Whether the formula gives `b`, and also what `b` becomes when the parameters move."""
        if formula.has(b.map.symbols[b.parameter]) or not self._gives(formula, b):
            return False
        if len(b.map.params) == 1:
            return True
        alike = [other for other in self._moved if other.kind == b.kind]
        if not alike:
            return False
        return self._gives(formula, min(alike, key=lambda other: self._distance(other, b)))

    def _gives(self, formula: sp.Expr, b: Bifurcation) -> bool:
        m = b.map
        value = Values({m.symbols[name]: v for name, v in m.params.items()})(formula)[0]
        scale = abs(b.value) + self.width / 100  # a value near zero is judged by the interval
        return bool(abs(value - b.value) <= _VALUES_AGREE * scale)

    def _distance(self, other: Bifurcation, b: Bifurcation) -> float:
        apart = gap(other.state, b.state, self.family.circles)
        in_state = np.abs(apart / (np.abs(b.state) + units(b.map))).max()
        in_value = abs(other.value - b.value) / (abs(b.value) + self.width)
        return float(in_state + in_value)

"""The value of a bifurcation, as a formula in the other parameters."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp

from ...local.normal_forms import Bifurcation
from ...maps.checks import Array
from .algebra import factors, is_zero, polynomial, size, unsigned
from .compact import compact
from .effort import TooLong
from .equations import COINCIDENT, solutions
from .family import Family
from .homotopy import Track, track
from .inversion import Root, roots
from .jury import jury
from .notation import LONGEST
from .pieces import Piece
from .point import Point
from .stability import Theorem, evaluated
from .values import PRECISE_DIGITS, PreciseValues, Values

_MAX_DENOMINATOR = 12  # the largest denominator of a value that is worth trying as an exact root
_VALUES_AGREE = 1e-8  # relative; continuation locates a value at least a hundred times better
_RECHECKED = 3  # misses of a formula that are evaluated again in high precision
_LONGEST_WRITTEN = 400  # the size past which a formula is left as it was found
_LONGEST_PRINTED = 3 * LONGEST  # naming its parts shortens a formula by about this factor


class Threshold(NamedTuple):
    """A critical value, in the map's other parameters.

    Attributes:
        formula: The value.
        written: The same, in the names of `theorem`.
        equation: What vanishes at it, in the map's parameters, if that is known.
        only_nearby: Whether, farther from the nominal values, the formula is not this bifurcation.
    """

    formula: sp.Expr
    written: sp.Expr
    theorem: Theorem | None
    equation: sp.Expr | None = None
    only_nearby: bool = False


class Thresholds:
    """Finds formulas, and tests them against the bifurcation as the other parameters move."""

    def __init__(self, family: Family, bifurcations: Sequence[Bifurcation], width: float) -> None:
        self.family = family
        self.bifurcations = bifurcations
        self.width = width
        self._tracks: dict[Bifurcation, Track] = {}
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
                        return self._tested_far(Threshold(formula, bound, theorem), b)
        return None

    def on_point(self, b: Bifurcation, point: Point, theorem: Theorem | None) -> Threshold | None:
        """The threshold of `b`, as a root of one of Jury's tests at a point in closed form."""
        for test in self._tests(b, point.jacobian):
            for factor, root in self._roots(test, b):
                if not self._near(point.at(root.value)[0], b):
                    continue
                formula = point.expanded(root.value)
                if not self._confirmed(formula, b):
                    continue
                found = self._tested_far(Threshold(formula, formula, None), b)
                if theorem and not root.unwieldy and size(root.value) <= _LONGEST_WRITTEN:
                    found = found._replace(written=compact(root.value, point.at), theorem=theorem)
                if not is_fit_to_print(found):
                    with suppress(TooLong):
                        found = found._replace(equation=self._collected(factor, point))
                return found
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
                    return self._tested_far(Threshold(formula, formula, None), b)
        return None

    def _collected(self, factor: sp.Expr, point: Point) -> sp.Expr:
        """`factor` in the map's parameters, and if it can be, in powers of the one that varies."""
        found = polynomial(factor, self.family.parameter)
        if found is None:
            return point.expanded(factor)
        kernel = point.expanded(found.kernel)
        coefficients = map(point.expanded, reversed(found.coefficients))
        return sp.Add(*(coefficient * kernel**k for k, coefficient in enumerate(coefficients)))

    def _tests(self, b: Bifurcation, jacobian: sp.Matrix) -> Iterable[sp.Expr]:
        """Those of Jury's tests that vanish at a bifurcation of this kind."""
        kind = "fold" if b.kind == "branch" else b.kind
        return [test.xreplace(self._varying_parts) for name, test in jury(jacobian) if name == kind]

    def _roots(self, test: sp.Expr, b: Bifurcation) -> Iterator[tuple[sp.Expr, Root]]:
        """The roots of the test in the parameter, each with the factor that it comes from."""
        parameter = self.family.parameter
        for factor, _ in factors(test)[1]:
            if factor.has(parameter):
                yield from ((factor, root) for root in roots(factor, parameter))
        # A test such as May's, with the parameter in an exponent, may have a plain root.
        guess = sp.Rational(b.value).limit_denominator(_MAX_DENOMINATOR)
        if abs(guess - b.value) < _VALUES_AGREE and is_zero(test.xreplace({parameter: guess})):
            yield test, Root(guess)

    def _near(self, value: float, b: Bifurcation) -> bool:
        return bool(np.isclose(value, b.value, rtol=COINCIDENT, atol=COINCIDENT * self.width))

    def _track(self, b: Bifurcation) -> Track:
        if b not in self._tracks:
            self._tracks[b] = track(self.family, b, self.width)
        return self._tracks[b]

    def _confirmed(self, formula: sp.Expr, b: Bifurcation) -> bool:
        """Whether the formula gives `b`, and also what `b` becomes when the parameters move."""
        nominal = {name: np.array([value]) for name, value in b.map.params.items()}
        if formula.has(b.map.symbols[b.parameter]) or not self._gives(formula, nominal):
            return False
        if len(nominal) == 1:
            return True
        near = self._track(b).near
        return len(near[b.parameter]) > 0 and self._gives(formula, near)

    def _tested_far(self, threshold: Threshold, b: Bifurcation) -> Threshold:
        holds = len(b.map.params) == 1 or self._gives(threshold.formula, self._track(b).far)
        return threshold._replace(only_nearby=not holds)

    def _gives(self, formula: sp.Expr, params: dict[str, Array]) -> bool:
        """Whether the formula gives the parameter from the others, at each set of values."""
        true = params[self.family.parameter.name]
        # A value near zero is judged by the interval.
        tolerance = _VALUES_AGREE * (np.abs(true) + self.width / 100)
        misses = ~(np.abs(evaluated(Values, params, {})(formula) - true) <= tolerance)
        for k in np.flatnonzero(misses)[::-1][:_RECHECKED]:  # it may have cancelled in doubles
            with mpmath.workdps(PRECISE_DIGITS):
                at = evaluated(PreciseValues, {name: v[k] for name, v in params.items()}, {})
                if not abs(at(formula)[0] - true[k]) <= tolerance[k]:
                    return False
        return True


def is_fit_to_print(threshold: Threshold) -> bool:
    """Whether a report gives the formula itself, and not the equation that it solves."""
    written = threshold.written
    return not threshold.only_nearby and size(written) <= _LONGEST_PRINTED and not written.has(sp.I)

"""The value of a bifurcation, as a formula in the other parameters."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...local.branches import find_branches, merged
from ...local.normal_forms import Bifurcation
from ...maps.angles import gap
from ...maps.map import units
from .algebra import Values, compact, factors, plain, tidy
from .equations import SAME, roots, solutions
from .family import Family
from .stability import Point, Theorem, jury

# The other parameters move by about this share. A formula that held by coincidence then misses by
# as much, while each bifurcation stays nearest to its former self.
_NUDGE = 2e-3
_PLAIN = 12  # the largest denominator of a value that is worth trying as an exact root
_AGREE = 1e-8  # relative; continuation locates a value at least a hundred times better


class Threshold(NamedTuple):
    """A `formula` in the map's parameters, and the same as `written` in the names of `theorem`."""

    formula: sp.Expr
    written: sp.Expr
    theorem: Theorem | None


class Thresholds:
    """Finds formulas, and keeps those that continuation confirms at two sets of parameters."""

    def __init__(self, family: Family, bifurcations: Sequence[Bifurcation], width: float) -> None:
        self.family, self.bifurcations, self.width = family, bifurcations, width

    def find(
        self, b: Bifurcation, points: Sequence[tuple[Point, Theorem | None]], hard: bool
    ) -> Threshold | None:
        """The threshold of `b`, which lies on each of `points`."""
        candidates = self._candidates(b, points, hard)
        return next((found for found in candidates if self._confirmed(found.formula, b)), None)

    def _candidates(
        self, b: Bifurcation, points: Sequence[tuple[Point, Theorem | None]], hard: bool
    ) -> Iterator[Threshold]:
        family, z = self.family, self.family.parameter
        for point, theorem in points:
            statements = (theorem.exists, theorem.positive, theorem.stable) if theorem else ()
            for less in (less for s in statements for clause in s.conditions for less in clause):
                for side, bound in (less, less[::-1]):
                    if side == plain(z):
                        yield Threshold(point.expanded(bound), bound, theorem)
        w = family.witness(b.value, b.state, self.width)
        moving = {name: f for name, f in family.parts.items() if f.has(z)}
        kind = "fold" if b.kind == "branch" else b.kind
        for point, theorem in points:
            for test in (t.xreplace(moving) for k, t in jury(point.jacobian) if k == kind):
                # A test such as May's, with the parameter in an exponent, may have a plain root.
                found = [r for f, _ in factors(test)[1] if f.has(z) for r in roots(f, z, hard)]
                guess = sp.Rational(b.value).limit_denominator(_PLAIN)
                if abs(guess - b.value) < _AGREE and tidy(test.xreplace({z: guess})) == 0:
                    found.append(guess)
                for root in found:
                    if np.isclose(point.at(root)[0], b.value, rtol=SAME, atol=SAME * self.width):
                        formula = point.expanded(root)
                        written = compact(root, point.at) if theorem else formula
                        yield Threshold(formula, written, theorem)
        if points and not hard:
            return
        # Last, solve for the state and the parameter together, which needs no closed form.
        image = sp.Matrix(family.piece(w)[0]).xreplace(moving)
        parts = {plain(name): plain(f) for name, f in family.parts.items()}
        for test in (t for k, t in jury(image.jacobian(family.state)) if k == kind):
            equations = [*(image - sp.Matrix(family.state)), test]
            for solution in solutions(equations, [*family.state, z], w, hard):
                formula = compact(solution[z], family.values(family.samples)).xreplace(parts)
                yield Threshold(formula, formula, None)

    @cached_property
    def _moved(self) -> list[Bifurcation]:
        """The bifurcations that continuation finds when all the other parameters have moved."""
        m, name = self.family.map, self.family.parameter.name
        shares = _NUDGE * np.random.default_rng(0).uniform(0.3, 1, len(m.params))
        moved = {p: v + s * (v or 1) for (p, v), s in zip(m.params.items(), shares, strict=True)}
        values = [b.value for b in self.bifurcations]
        margin = 0.02 * self.width + 20 * _NUDGE * max(map(abs, values))
        interval = min(values) - margin, max(values) + margin
        return merged(find_branches(m.at(**moved), name, interval, 1))

    def _confirmed(self, formula: sp.Expr, b: Bifurcation) -> bool:
        def gives(point: Bifurcation) -> bool:
            m = point.map
            value = Values({m.symbols[p]: v for p, v in m.params.items()})(formula)[0]
            return bool(abs(value - point.value) <= _AGREE * (abs(point.value) + self.width / 100))

        def distance(other: Bifurcation) -> float:
            apart = gap(other.state, b.state, self.family.circles)
            states = np.abs(apart / (np.abs(b.state) + units(b.map))).max()
            return float(states + abs(other.value - b.value) / (abs(b.value) + self.width))

        if formula.has(b.map.symbols[b.parameter]) or not gives(b):
            return False
        if len(b.map.params) == 1:
            return True
        twins = [other for other in self._moved if other.kind == b.kind]
        return bool(twins) and gives(min(twins, key=distance))

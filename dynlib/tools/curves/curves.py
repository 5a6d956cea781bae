"""Bifurcation curves in two parameters, and the special points on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...local.branches import follow_branches, merged
from ...local.continuation import Tracer
from ...local.paths import Path
from ...local.periodicity import checked_period
from ...local.results import Found, Row
from ...local.tolerances import EDGE, SAME_EVENT
from ...maps import checks
from ...maps.checks import Array
from ...maps.display import label, number
from ...maps.map import Map, parameter_name
from ...progress import Progress
from .conditions import CrossingProblem, CurveProblem

_MOST_LINES = 100
_MOST_VARIABLES = 40  # a Neimark–Sacker curve takes a matrix of n(n − 1)/2 rows at every step
_INSET = 1e-4  # the edges are drawn in, since a parameter's end value is often degenerate
_VANISHED = 1e-6  # against its values at the nodes beside it; across a pole it grows instead
_AT_A_CROSSING = {
    "fold-flip": "branch-flip",
    "fold-ns": "branch-ns",
    "R1": "branch-R1",
    "cusp": "branch-cusp",
}


@dataclass(frozen=True, repr=False, eq=False)
class SpecialPoint(Row):
    """A point of codimension two on a `Curve`.

    Attributes:
        kind: "R1", "R2", "R3", "R4", "chenciner", "generalized-flip", "cusp", "fold-flip",
            "fold-ns", "flip-ns" or "double-ns". It goes by the multipliers: "fold" stands for +1.
        parameters: The names of the two parameters.
        values: Their values.
        state: The fixed point, or one point of the cycle.
        multipliers: Its multipliers.
        branch: Whether a multiplier +1 here is that of a branch point, and not of a fold.
    """

    kind: str
    parameters: tuple[str, ...]
    values: Array
    state: Array
    multipliers: Array
    branch: bool = False

    @property
    def name(self) -> str:
        """`kind`, or at a branch point "branch-flip", "branch-ns", "branch-R1" or "branch-cusp"."""
        return _AT_A_CROSSING[self.kind] if self.branch else self.kind

    def row(self) -> dict[str, Any]:
        values = {label(p): number(v, 8) for p, v in zip(self.parameters, self.values, strict=True)}
        return {"kind": self.name, **values, "state": self.state}


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Row):
    """A curve of bifurcation points in the plane of two parameters.

    Attributes:
        kind: "fold", "flip", "neimark-sacker" or "branch".
        parameters: The names of the two parameters.
        values: Their values along the curve, of shape (k, 2).
        states: The fixed point, or one point of the cycle, of shape (k, n).
        coefficients: The normal-form coefficient at each point; NaN where it does not exist.
        points: The special points on the curve.
    """

    kind: str
    parameters: tuple[str, ...]
    values: Array
    states: Array
    coefficients: Array
    points: Found[SpecialPoint]

    def row(self) -> dict[str, Any]:
        points = ", ".join(f"{point.name} {number(point.values, 5)}" for point in self.points)
        return {
            "kind": self.kind,
            f"from {number([label(p) for p in self.parameters])}": number(self.values[0], 5),
            "to": number(self.values[-1], 5),
            "state midway": number(self.states[len(self.states) // 2], 4),
            "special points": points or None,
        }


def _special_points(problem: CurveProblem, path: Path) -> Iterator[tuple[float, str, Array]]:
    for k, test in enumerate(path.resolved_tests(len(problem.points))):
        for position, _, _ in path.crossings(test):
            if problem.confirms(k, u := path.at(position).u):
                yield position, problem.points[k], u
    for position, *sides in path.crossings(problem.degeneracy):
        u = path.at(position).u
        # The sign also changes across a pole.
        here, *beside = (abs(problem.projection(v).coefficient) for v in (u, *(s.u for s in sides)))
        if here < _VANISHED * max(beside):
            yield position, problem.degenerate, u


def _curve(problem: CurveProblem, path: Path) -> Curve | None:
    n = problem.n
    special: list[tuple[float, str, Array]] = []
    for position, kind, u in sorted(_special_points(problem, path), key=lambda event: event[0]):
        repeated = any(k == kind and problem.distance(u, v) < SAME_EVENT for _, k, v in special)
        if problem.margin(u) > -EDGE and not repeated:
            special.append((position, kind, u))
    along = path.inside([(position, u) for position, _, u in special])
    if len(along) < 2:
        return None
    points = Found(
        SpecialPoint(
            kind=kind,
            parameters=problem.free,
            values=u[n:],
            state=problem.shown(u)[:n],
            multipliers=problem.multipliers(u),
            branch=kind in _AT_A_CROSSING and problem.at_a_crossing(u),
        )
        for _, kind, u in special
    )
    coefficients = np.array([problem.projection(u).coefficient for u in along])
    return Curve(problem.kind, problem.free, along[:, n:], along[:, :n], coefficients, points)


def bifurcation_curves(
    m: Map,
    box: Mapping[str, tuple[float, float]],
    period: int = 1,
    *,
    lines: int = 3,
    branch: bool = False,
) -> Found[Curve]:
    """The fold, flip and Neimark–Sacker curves across a box of two parameters.

    Curves are picked up where they cross the edges of the box, or one of `lines` further lines in
    each direction. A Neimark–Sacker curve ends where its multipliers turn real. With `branch`,
    curves of branch points come too, such as the threshold at which a species can invade.

    >>> m = dl.Map({"x": "x + a + b*x - x^3"}, params={"a": 0, "b": 0}, domain={"x": (-0.6, 0.6)})
    >>> (fold,) = dl.bifurcation_curves(m, {"a": (-0.2, 0.2), "b": (-0.3, 0.5)})
    >>> [(point.kind, abs(point.values).round(9).tolist()) for point in fold.points]
    [('cusp', [0.0, 0.0])]
    """
    if not isinstance(box, Mapping) or len(box) != 2:
        raise ValueError('The box needs two parameters, as in {"r": (1, 3), "s": (0, 1)}.')
    box = {parameter_name(m, p): checks.interval(box[p], f"The interval of {p}") for p in box}
    period = checked_period(m, period)
    lines = checks.whole_number(lines, "lines", 0, _MOST_LINES)
    checks.whole_number(m.dimension, "For curves, the number of variables", 1, _MOST_VARIABLES)
    kinds = ["fold", "flip", "neimark-sacker"] + ["branch"] * checks.switch(branch, "branch")
    curves = []
    with Progress() as bar:
        seeds, notes = _seeds(m, box, period, lines, bar)
        for kind in kinds:
            problem = (CrossingProblem if kind == "branch" else CurveProblem)(m, period, box, kind)
            tracer = Tracer(problem, bar)
            paths = tracer.follow([u for k, u in seeds if k == kind])
            curves += [curve for path in paths if (curve := _curve(problem, path))]
            notes += tracer.doubts()
    return Found(curves, notes).warned()


def _seeds(
    m: Map, box: Mapping[str, tuple[float, float]], period: int, lines: int, bar: Progress
) -> tuple[list[tuple[str, Array]], list[str]]:
    """The kind and the point of each bifurcation on lines across the box, and any doubts."""
    seeds: list[tuple[str, Array]] = []
    notes: list[str] = []
    for varied, held in (tuple(box), tuple(box)[::-1]):
        low, high = box[held]
        for fraction in (*(np.arange(lines) + 0.9142) / (lines + 1), _INSET, 1 - _INSET):
            line = m.at(**{held: low + (high - low) * fraction})
            found = merged(follow_branches(line, varied, box[varied], period, 2, bar, 0.2))
            notes = notes or [f"At {held} = {number(line.params[held])}: {n}" for n in found.notes]
            seeds += [(b.kind, np.append(b.state, [b.map.params[p] for p in box])) for b in found]
    return seeds, notes

"""Bifurcation curves in two parameters, and the special points on them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ...local.branches import distinct_bifurcations, follow_branches
from ...local.continuation import PathFollower
from ...local.paths import Path
from ...local.periodicity import Intervals, checked_period
from ...local.results import Found, Row
from ...local.scales import fit_to_seeds
from ...local.tolerances import CRITICAL, ROUNDING, SAME_EVENT
from ...maps import checks
from ...maps.checks import Array
from ...maps.display import label, number
from ...maps.map import Map, parameter_name, swept_to
from ...progress import Progress
from .conditions import CrossingProblem, CurveProblem
from .special import AT_A_CROSSING, SpecialPoint

_MOST_LINES = 100
_MOST_VARIABLES = 40  # a Neimark–Sacker curve takes a matrix of n(n − 1)/2 rows at every step
_MOST_SPELT = 4  # variables in the name of a fixed point
_INSET = 1e-4  # the edges are drawn in, since a parameter's end value is often degenerate
_LINE_OFFSET = 0.9142  # keeps the lines away from round numbers, where special points like to sit
_SLICES_A_LINE = 2  # few, since a branch that one line misses is likely to be met by another
_EFFORT_A_LINE = 0.2
_VANISHED = 1e-6  # against its values at the waypoints beside it; across a pole it grows instead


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
        owner: The fixed point or cycle that bifurcates, in words. A variable that is zero all along
            the curve is written 0, as in "(x*, 0)" or "the 2-cycle (x, 0)".
    """

    kind: str
    parameters: tuple[str, ...]
    values: Array
    states: Array
    coefficients: Array
    points: Found[SpecialPoint]
    owner: str = ""

    def row(self) -> dict[str, Any]:
        points = ", ".join(f"{point.name} {number(point.values, 5)}" for point in self.points)
        labels = [label(p) for p in self.parameters]
        return {
            "kind": self.kind,
            f"from {number(labels)}": number(self.values[0], 5),
            "to": number(self.values[-1], 5),
            "state midway": number(self.states[len(self.states) // 2], 4),
            "special points": points or None,
        }


class CurveEvent(NamedTuple):
    """A special point of this kind, at the point u and this position along a path."""

    position: float
    kind: str
    u: Array


def _events(problem: CurveProblem, path: Path) -> Iterator[CurveEvent]:
    """The special points on the path. One may come more than once."""
    for k, test in enumerate(path.test_functions(len(problem.points))):
        # What holds all along the curve marks no point of it, though rounding may change its sign.
        if all(abs(test(waypoint)) < CRITICAL for waypoint in path.waypoints):
            continue
        for position, _, _ in path.sign_changes(test):
            u = path.at(position).u
            if problem.confirms(k, u):
                yield CurveEvent(position, problem.points[k], u)

    def size_of_coefficient(u: Array) -> float:
        return abs(problem.projection(u).coefficient)

    for position, before, after in path.sign_changes(problem.degeneracy(path)):
        u = path.at(position).u
        beside = max(size_of_coefficient(before.u), size_of_coefficient(after.u))
        if size_of_coefficient(u) < _VANISHED * beside:  # the sign also changes across a pole
            yield CurveEvent(position, problem.names.degenerate, u)


def _special_point(problem: CurveProblem, event: CurveEvent) -> SpecialPoint:
    negligible = np.abs(event.u) < ROUNDING * problem.scale(event.u)
    values = np.where(negligible, 0.0, event.u)[problem.n :]
    return SpecialPoint(
        kind=event.kind,
        parameters=problem.free,
        values=values,
        state=problem.wrapped(event.u)[: problem.n],
        multipliers=problem.multipliers(event.u),
        branch=event.kind in AT_A_CROSSING and problem.at_a_crossing(event.u),
        map=swept_to(problem.map, dict(zip(problem.free, values, strict=True))),
        period=problem.period,
    )


def _curve(problem: CurveProblem, path: Path) -> Curve | None:
    """The part of the path that lies in the box, if there is any, with its special points."""
    events: list[CurveEvent] = []
    for new in sorted(_events(problem, path), key=lambda event: event.position):
        alike = [old.u for old in events if old.kind == new.kind]
        repeated = any(problem.distance_from_cycle(new.u, other) < SAME_EVENT for other in alike)
        if problem.admits(new.u) and not repeated and path.verified(new.u[None])[0]:
            events.append(new)

    along = path.clipped([(event.position, event.u) for event in events])
    if len(along) < 2:
        return None
    points = Found(_special_point(problem, event) for event in events)
    return Curve(
        kind=problem.kind,
        parameters=problem.free,
        values=along[:, problem.n :],
        states=along[:, : problem.n],
        coefficients=np.array([problem.projection(u).coefficient for u in along]),
        points=points,
        owner=_owner(problem, along),
    )


def _owner(problem: CurveProblem, along: Array) -> str:
    """Name the fixed point or cycle of a curve by its period and the variables that vanish."""
    n = problem.n
    midway = along[len(along) // 2]
    there = swept_to(problem.map, dict(zip(problem.free, midway[n:], strict=True)))
    states = list(along[:, :n])
    state = midway[:n]
    for _ in range(problem.period - 1):  # a variable may vanish at only some points of a cycle
        state = there(state)
        states.append(state)
    vanishes = np.abs(states).max(axis=0) < SAME_EVENT * problem.scale(midway)[:n]
    names = np.array([label(name) for name in problem.map.variables])
    motion = "the fixed point" if problem.period == 1 else f"the {problem.period}-cycle"
    if n > _MOST_SPELT or (problem.period > 1 and not vanishes.any()):
        return f"{motion} without {', '.join(names[vanishes])}" if vanishes.any() else motion
    star = "*" if problem.period == 1 else ""
    entries = ["0" if zero else name + star for name, zero in zip(names, vanishes, strict=True)]
    point = f"({', '.join(entries)})" if n > 1 else entries[0]
    return point if problem.period == 1 else f"{motion} {point}"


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
    kinds = ["fold", "flip", "neimark-sacker"]
    if checks.switch(branch, "branch"):
        kinds.append("branch")

    curves = []
    with Progress() as bar:
        seeds, notes = _seeds(m, box, period, lines, bar)
        for kind in kinds:
            found, more_notes = _curves_of_kind(m, period, box, kind, seeds[kind], bar)
            curves += found
            notes += more_notes
    return Found(curves, notes).warned()


def _curves_of_kind(
    m: Map, period: int, box: Intervals, kind: str, seeds: list[Array], bar: Progress
) -> tuple[list[Curve], list[str]]:
    """The curves of one kind through the seeds, and any notes."""
    # Where a curve's own equations are singular, it may be running along a crossing of branches.
    if kind == "branch":
        formulations: list[type[CurveProblem]] = [CrossingProblem]
    elif kind == "fold":
        formulations = [CurveProblem]
    else:
        formulations = [CurveProblem, CrossingProblem]

    curves = []
    notes = []
    waiting = np.reshape(seeds, (-1, m.dimension + 2))
    for formulation in formulations:
        if len(waiting) == 0:
            break
        problem = formulation(m, period, box, kind)
        fit_to_seeds(problem, waiting)
        follower = PathFollower(problem, bar)
        for path in follower.follow(waiting):
            curve = _curve(problem, path)
            if curve is not None:
                curves.append(curve)
        notes += follower.notes()

        refused = [seed for seed in waiting if not problem.admits(seed)]
        waiting = np.reshape(follower.singular + refused, (-1, m.dimension + 2))
        for path in follower.paths:
            waiting = path.uncovered(waiting, exact=False)
    if len(waiting):
        notes.append(
            f"The {kind} point at {problem.describe(waiting[0])} could not be followed, so a curve "
            "may be missing. Its equations are singular there."
        )
    return curves, notes


def _seeds(
    m: Map, box: Intervals, period: int, lines: int, bar: Progress
) -> tuple[dict[str, list[Array]], list[str]]:
    """For each kind, the points u of the bifurcations on lines across the box, and any notes."""
    inner = (np.arange(lines) + _LINE_OFFSET) / (lines + 1)
    fractions = [*inner, _INSET, 1 - _INSET]
    seeds = defaultdict(list)
    notes: list[str] = []
    for varied, held in permutations(box):
        low, high = box[held]
        for fraction in fractions:
            value = low + (high - low) * fraction
            line = swept_to(m, {held: value})
            found = follow_branches(
                line, varied, box[varied], period, _SLICES_A_LINE, bar, _EFFORT_A_LINE
            )
            if not notes:  # the other lines would mostly repeat them
                notes = [f"At {held} = {number(value)}: {note}" for note in found.notes]
            for bifurcation in distinct_bifurcations(found):
                values = [bifurcation.map.params[p] for p in box]
                seeds[bifurcation.kind].append(np.append(bifurcation.state, values))
    return seeds, notes

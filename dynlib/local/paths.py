"""A path of solutions of N equations in N + 1 unknowns, and the events along it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..maps.checks import Array
from ..maps.display import number
from ..maps.map import Map
from .newton import batches
from .periodicity import Periodicity
from .points import multipliers_of
from .roots import FAR
from .tolerances import CONVERGED, EDGE, NARROW, QUIET, ROUNDING, SAME_EVENT, SAME_ROOT

_FARTHEST = 0.2  # a longer correction is on its way to another path
_BULGE = 0.05  # of a chord's length; no arc of a step strays farther from it
_AT_REST = 1e-3  # of a parameter's interval, while the state grows by a factor e
_ON_THE_EDGE = 100 * ROUNDING  # a path that runs along an edge is inside by this much


class Problem(Periodicity):
    """Equations to continue. A subclass adds equations, limits or quantities to watch.

    Paths go on beyond the default domain, since the user never chose it.
    """

    oriented = True  # whether the equations keep their signs from one point to the next

    def __init__(self, m: Map, period: int, free: Mapping[str, tuple[float, float]]) -> None:
        super().__init__(m, period, free)
        self.low[self.defaulted], self.high[self.defaulted] = -FAR, FAR
        self.work, self.most_work = 0, np.inf  # steps of the map, taken and allowed

    def jet(self, u: Array, order: int, period: int | None = None) -> list[Array]:
        self.work += period or self.period
        return super().jet(u, order, period)

    def margin(self, u: Array, ignored: Array | bool = False) -> float:
        """Positive as long as the path should go on."""
        cycle = self.cycle(u)
        return float(min(self.clearance(cycle, ignored), self.openness(cycle) - NARROW))

    def watched(self, u: Array) -> Array:
        """Quantities that no one step may change by much."""
        raise NotImplementedError

    def multipliers(self, u: Array) -> Array:
        return multipliers_of(self.jet(u, 1)[1][:, : self.n])

    def distance(self, u: Array, v: Array) -> float:
        """From the cycle of u to the point v."""
        return float(self.apart(self.cycle(u), v).min())

    def describe(self, u: Array) -> str:
        values = (f"{name} = {number(v)}" for name, v in zip(self.free, u[self.n :], strict=True))
        return f"{', '.join(values)}, state {number(self.shown(u)[: self.n])}"


class Waypoint(NamedTuple):
    u: Array
    tangent: Array
    orientation: float  # the sign of det [DG; tangent], which changes where two paths cross
    watched: Array


@np.errstate(all="ignore")
def correct(problem: Problem, guess: Array, direction: Array) -> Waypoint | None:
    """The solution on the plane through `guess` normal to `direction`, by Newton's method."""
    scale = problem.scale(guess)
    normal = direction / scale / np.linalg.norm(direction / scale)
    u, last = problem.tidy(guess), np.inf
    right = np.zeros((len(u), 2))
    right[-1, 1] = 1.0  # the second column gives the tangent
    for _ in range(12):
        residual, derivative = problem.equations(u)
        matrix = np.vstack([derivative * scale, normal])
        right[:-1, 0] = residual
        try:
            step, tangent = np.linalg.solve(matrix, right).T
        except np.linalg.LinAlgError:
            return None
        size = np.abs(step).max()
        if not (size < _FARTHEST and np.isfinite(tangent).all()):
            return None
        u = problem.tidy(u - step * scale)
        if size < CONVERGED or last / 2 < size < SAME_ROOT / 10:  # or rounding has stalled it
            tangent = tangent / np.linalg.norm(tangent) * scale
            orientation = np.linalg.slogdet(matrix)[0] if problem.oriented else 0.0
            return Waypoint(u, tangent, orientation, problem.watched(u))
        last = size
    return None


@dataclass
class Path:
    """Nodes along one solution curve. An end that left the box lies one step outside it."""

    problem: Problem
    nodes: list[Waypoint]
    notes: list[str]

    def at(self, position: float) -> Waypoint:
        """The node at a fractional index."""
        i = min(int(position), len(self.nodes) - 2)
        a, b, fraction = self.nodes[i], self.nodes[i + 1], position - i
        if fraction in (0, 1):
            return b if fraction else a
        guess = a.u + fraction * (b.u - a.u)
        # Where two paths cross the nodes are very close, and the chord beats Newton's method.
        node = correct(self.problem, guess, b.u - a.u) if a.orientation == b.orientation else None
        return node or a._replace(u=guess, watched=self.problem.watched(guess))

    def covers(self, points: Array, exact: bool = True) -> Array:
        """Which points lie on the path. Unless `exact`, it is enough to be near a chord."""
        parts = batches(len(points), len(self.nodes) * points.shape[1])
        return np.concatenate([self._covers(points[part], exact) for part in parts])

    def _covers(self, points: Array, exact: bool) -> Array:
        u = np.array([node.u for node in self.nodes])
        scale = self.problem.scale(u[:-1])
        chords = np.diff(u, axis=0) / scale
        squares = (chords**2).sum(axis=1) + np.finfo(float).tiny
        covered = np.zeros(len(points), bool)
        for turn in self.problem.cycle(points).swapaxes(0, 1):
            offsets = self.problem.gap(turn[:, None], u[:-1]) / scale
            along = np.clip((offsets * chords).sum(axis=2) / squares, 0, 1)
            distance = np.linalg.norm(offsets - along[..., None] * chords, axis=2)
            near = distance < _BULGE * np.sqrt(squares) + SAME_ROOT
            for k, i in zip(*np.nonzero(near), strict=True):
                if exact and not covered[k]:
                    node = self.at(i + along[k, i])
                    gap = self.problem.gap(node.u, turn[k]) / scale[i]
                    tangent = node.tangent / scale[i]
                    across = gap - tangent * (gap @ tangent) / (tangent @ tangent)
                    covered[k] = np.abs(across).max() < SAME_EVENT
                covered[k] |= not exact
        return covered

    def zero(self, test: Callable[[Waypoint], float], i: int) -> float:
        """The position between nodes i and i + 1 at which `test` changes sign."""
        from scipy.optimize import brentq

        def value(fraction: float) -> float:
            return float(np.nan_to_num(test(self.at(i + fraction))))

        return i + float(brentq(value, 0, 1, xtol=10 * ROUNDING, disp=False))

    def crossings(
        self, test: Callable[[Waypoint], float]
    ) -> Iterator[tuple[float, Waypoint, Waypoint]]:
        """Each change of sign of `test`: its position, and a node clearly on either side."""
        values = np.array([test(node) for node in self.nodes])
        signed = np.flatnonzero(np.abs(values) > QUIET)
        for i, j in pairwise(signed):
            changes = np.flatnonzero(values[i:j] * values[i + 1 : j + 1] <= 0)
            if values[i] * values[j] < 0 and changes.size:
                yield self.zero(test, i + changes[0]), self.nodes[i], self.nodes[j]

    def resolved_tests(self, count: int) -> list[Callable[[Waypoint], float]]:
        """The first `count` watched quantities as test functions, with their dips resolved."""
        tests: list[Callable[[Waypoint], float]] = [partial(_watched, k) for k in range(count)]
        for test in tests:
            self._resolve_dips(test)
        return tests

    def _resolve_dips(self, test: Callable[[Waypoint], float]) -> None:
        """Add a node wherever `test` crosses zero and returns between nodes of one sign."""
        from scipy.optimize import minimize_scalar

        values = np.array([test(node) for node in self.nodes])
        last = len(values) - 1
        for i in range(last, -1, -1):
            if self.problem.work > 1.5 * self.problem.most_work:  # `Tracer.doubts` tells of this
                return
            first, stop = max(i - 1, 0), min(i + 1, last)
            sign = np.sign(values[i])
            around = sign * values[first : stop + 1]
            if QUIET < sign * values[i] == around.min() < 4 * (around.max() - around.min()):
                dip = minimize_scalar(
                    lambda s, sign=sign: np.nan_to_num(sign * test(self.at(s))),
                    bounds=(first, stop),
                    options={"xatol": 1e-4},  # of a step; only the sign at the bottom matters
                )
                if dip.fun < -QUIET:
                    self.nodes.insert(int(dip.x) + 1, self.at(dip.x))
                    values, last = np.insert(values, int(dip.x) + 1, sign * dip.fun), last + 1

    def inside(self, marks: list[tuple[float, Array]]) -> Array:
        """The path's points, cut at the edge of the box, with the points `marks` set in place."""
        problem, points = self.problem, [(float(i), node.u) for i, node in enumerate(self.nodes)]

        for end, inner in ((0, 1), (len(points) - 1, len(points) - 2)):
            # A coordinate that rests on its edge would flatten the margin, and slow the search.
            margin = partial(_margin, problem, self.nodes[end].u == self.nodes[inner].u)
            if margin(self.nodes[end]) < 0 < margin(self.nodes[inner]):
                edge = self.zero(margin, min(end, inner))
                points[end] = edge, self.at(edge).u
        # A tail that runs off to infinity at one value of the parameters would swamp any plot.
        for end in (0, -1):
            if self.is_asymptote(end):
                limit = np.where(problem.is_state, np.nan, points[end][1])
                while len(points) > 2 and problem.abroad(u := points[end][1]).max() > 0:
                    if np.nanmax(np.abs(u - limit) / problem.unit) > 10 * _AT_REST:
                        break
                    points.pop(end)
        ordered = [u for _, u in sorted(marks + points, key=lambda point: point[0])]
        u = np.array([u for u in ordered if problem.margin(u) > -EDGE])
        u = problem.shown(problem.confine(u.reshape(-1, len(problem.low))))
        return u[~(problem.apart(np.roll(u, 1, axis=0), u) < QUIET) | (np.arange(len(u)) == 0)]

    def is_asymptote(self, end: int) -> bool:
        """Whether at this end, 0 or −1, the state is vast and the parameters have come to rest."""
        problem, (u, tangent, *_) = self.problem, self.nodes[end]
        if (np.abs(u) * problem.defaulted).max() < FAR / 1e3:
            return False
        # Along a branch that is merely steep, the parameters move faster as the state grows.
        before = self.nodes[min(5, len(self.nodes) - 1) if end == 0 else -min(6, len(self.nodes))]
        now, then = (np.abs(t / problem.unit)[problem.n :].max() for t in (tangent, before.tangent))
        return bool(now < _AT_REST and now <= then + ROUNDING)


def _margin(problem: Problem, ignored: Array, node: Waypoint) -> float:
    return problem.margin(node.u, ignored) + _ON_THE_EDGE


def _watched(k: int, node: Waypoint) -> float:
    return node.watched[k]

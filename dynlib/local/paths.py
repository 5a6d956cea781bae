"""A path of solutions of N equations in N + 1 unknowns, and the zeros of test functions on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import linalg
from ..maps.checks import Array
from ..maps.display import number
from ..maps.map import Map
from .newton import batches
from .periodicity import Intervals, Periodicity
from .points import multipliers_of
from .roots import FAR
from .scales import are_periodic, unresolved_note
from .tolerances import CONVERGED, EDGE, NOISE, ROUNDING, SAME_EVENT, SAME_ROOT, SAME_TRIPLE_ROOT

_MAX_CORRECTIONS = 12  # Newton steps; from near a path, three or four are enough
_LONGEST_CORRECTION = 0.2  # a longer one is on its way to another path
_MAX_SAGITTA = 0.05  # of a chord's length; the arc of a step lies no farther from its chord
_AT_REST = 1e-3  # of its interval: a parameter's move, on an asymptote, as the state grows e-fold
_ON_THE_EDGE = 100 * ROUNDING  # a path that runs along an edge is inside by this much


class ContinuationProblem(Periodicity):
    """Equations to continue. A subclass adds equations, limits or test functions.

    Paths go on beyond the default domain, since the user never chose it.

    Attributes:
        evaluations, max_evaluations: The steps of the map taken so far, and their limit.
    """

    oriented = True  # whether the equations keep their signs from one point to the next

    def __init__(self, m: Map, period: int, free: Intervals) -> None:
        super().__init__(m, period, free)
        self.low[self.in_default_domain] = -FAR
        self.high[self.in_default_domain] = FAR
        self.evaluations = 0
        self.max_evaluations = np.inf

    def jet(self, u: Array, order: int, period: int | None = None) -> list[Array]:
        self.evaluations += period or self.period
        return super().jet(u, order, period)

    def margin(self, u: Array, ignored: Array | bool = False) -> float:
        """Positive as long as the path should go on: in the box, and with its full period."""
        cycle = self.cycle(u)
        from_shorter_period = self.distance_to_shorter_period(cycle) - SAME_TRIPLE_ROOT
        return float(min(self.clearance(cycle, ignored), from_shorter_period))

    def admits(self, u: Array) -> bool:
        """Whether u is within the `margin`, or on it."""
        return self.margin(u) > -EDGE

    def is_undefined_at(self, u: Array) -> bool:
        """Whether the fixed point u has run into zeros at which the map has no value.

        A branch of a ratio-dependent model can end so, at the origin. That is no bifurcation.
        """
        at_zeros = np.where(self.is_state & (np.abs(u) < SAME_ROOT * self.unit), 0.0, u)
        return self.period == 1 and not np.isfinite(self.jet(at_zeros, 0)[0]).all()

    def test_values(self, u: Array) -> Array:
        """The test functions at u. Each changes sign at an event. No step may change one much."""
        raise NotImplementedError

    def multipliers(self, u: Array) -> Array:
        """The eigenvalues of Df^period, largest in modulus first."""
        _, derivative = self.jet(u, 1)
        return multipliers_of(derivative[:, : self.n])

    def distance_from_cycle(self, u: Array, v: Array) -> float:
        """From the cycle of u to the point v."""
        return float(self.scaled_distance(self.cycle(u), v).min())

    def describe(self, u: Array) -> str:
        """u in words, for a note."""
        values = zip(self.free, u[self.n :], strict=True)
        parameters = ", ".join(f"{name} = {number(value)}" for name, value in values)
        return f"{parameters}, state {number(self.wrapped(u)[: self.n])}"


class Waypoint(NamedTuple):
    """A solution u on a path, with the path's direction and the test functions' values there."""

    u: Array
    tangent: Array
    orientation: float  # the sign of det [DG; tangent], which changes where two paths cross
    test_values: Array


TestFunction = Callable[[Waypoint], float]


@np.errstate(all="ignore")
def correct(problem: ContinuationProblem, guess: Array, direction: Array) -> Waypoint | None:
    """Keller's corrector: Newton's method in the plane through `guess` normal to `direction`."""
    scale = problem.scale(guess)
    normal = direction / scale / np.linalg.norm(direction / scale)
    # One matrix, [DG; normal], gives both the step, from (G, 0), and the tangent, from (0, 1).
    right = np.zeros((len(guess), 2))
    right[-1, 1] = 1.0
    u = problem.snap_to_zero(guess)
    last_length = np.inf
    for _ in range(_MAX_CORRECTIONS):
        residual, derivative = problem.equations(u)
        matrix = np.vstack([derivative * scale, normal])
        right[:-1, 0] = residual
        try:
            step, tangent = linalg.solve(matrix, right).T
        except np.linalg.LinAlgError:
            return None
        length = np.abs(step).max()
        if not (length < _LONGEST_CORRECTION and np.isfinite(tangent).all()):
            return None
        u = problem.snap_to_zero(u - step * scale)
        stalled_by_rounding = last_length / 2 < length < SAME_ROOT / 10
        if length < CONVERGED or stalled_by_rounding:
            tangent = tangent / np.linalg.norm(tangent) * scale
            orientation = linalg.slogdet(matrix)[0] if problem.oriented else 0.0
            return Waypoint(u, tangent, orientation, problem.test_values(u))
        last_length = length
    return None


@dataclass
class Path:
    """Waypoints along one solution curve. An end that left the box lies one step outside it.

    A position on the path is a fractional index: 2.5 is half way from waypoint 2 to waypoint 3.
    """

    problem: ContinuationProblem
    waypoints: list[Waypoint]
    notes: list[str]

    def at(self, position: float) -> Waypoint:
        """The point of the path at this position."""
        i = min(int(position), len(self.waypoints) - 2)
        before, after = self.waypoints[i : i + 2]
        fraction = position - i
        if fraction == 0:
            return before
        if fraction == 1:
            return after
        chord = after.u - before.u
        guess = before.u + fraction * chord
        # Where two paths cross the waypoints are very close, and the chord beats Newton's method.
        if before.orientation == after.orientation:
            corrected = correct(self.problem, guess, chord)
            if corrected is not None:
                return corrected
        return before._replace(u=guess, test_values=self.problem.test_values(guess))

    def uncovered(self, points: Array, exact: bool = True) -> Array:
        """The points that the path does not cover."""
        if len(points) == 0:
            return points
        return points[~self.covers(points, exact)]

    def covers(self, points: Array, exact: bool = True) -> Array:
        """Which points have their cycle on the path. Unless `exact`, near a chord is enough."""
        parts = batches(len(points), len(self.waypoints) * points.shape[1])
        return np.concatenate([self._covers(points[part], exact) for part in parts])

    def _covers(self, points: Array, exact: bool) -> Array:
        corners = np.array([waypoint.u for waypoint in self.waypoints])
        scale = self.problem.scale(corners[:-1])
        chords = np.diff(corners, axis=0) / scale
        squared_lengths = (chords**2).sum(axis=1) + np.finfo(float).tiny
        covered = np.zeros(len(points), bool)
        # The path holds one point of each cycle, so the points are tried in every phase.
        for shifted in self.problem.cycle(points).swapaxes(0, 1):
            offsets = self.problem.gap(shifted[:, None], corners[:-1]) / scale
            along = np.clip((offsets * chords).sum(axis=2) / squared_lengths, 0, 1)
            distance = np.linalg.norm(offsets - along[..., None] * chords, axis=2)
            near = distance < _MAX_SAGITTA * np.sqrt(squared_lengths) + SAME_ROOT
            if not exact:
                covered |= near.any(axis=1)
                continue
            for k, i in np.argwhere(near):
                if not covered[k]:
                    covered[k] = self._passes(shifted[k], i + along[k, i], scale[i])
        return covered

    def _passes(self, point: Array, position: float, scale: Array) -> bool:
        """Whether the path's tangent at this position goes through `point`."""
        waypoint = self.at(position)
        gap = self.problem.gap(waypoint.u, point) / scale
        tangent = waypoint.tangent / scale
        across = gap - tangent * (gap @ tangent) / (tangent @ tangent)
        return bool(np.abs(across).max() < SAME_EVENT)

    def locate_zero(self, test: TestFunction, i: int) -> float:
        """The position of a zero of `test` between waypoints i and i + 1, by Brent's method."""
        from scipy.optimize import brentq

        def value(fraction: float) -> float:
            return float(np.nan_to_num(test(self.at(i + fraction))))

        return i + float(brentq(value, 0, 1, xtol=10 * ROUNDING, disp=False))

    def sign_changes(self, test: TestFunction) -> Iterator[tuple[float, Waypoint, Waypoint]]:
        """Each change of sign of `test`: its position, and a waypoint clearly on either side."""
        values = np.array([test(waypoint) for waypoint in self.waypoints])
        clearly_signed = np.flatnonzero(np.abs(values) > NOISE)
        for i, j in pairwise(clearly_signed):
            changes = np.flatnonzero(values[i:j] * values[i + 1 : j + 1] <= 0)
            if values[i] * values[j] < 0 and changes.size:
                position = self.locate_zero(test, i + changes[0])
                yield position, self.waypoints[i], self.waypoints[j]

    def test_functions(self, count: int) -> list[TestFunction]:
        """The first `count` test functions. Waypoints are added between zeros that lie close."""
        tests: list[TestFunction] = [partial(_test_value, k) for k in range(count)]
        for test in tests:
            self._separate_zeros(test)
        return tests

    def _separate_zeros(self, test: TestFunction) -> None:
        """Add a waypoint wherever `test` crosses zero and returns between two of one sign."""
        values = np.array([test(waypoint) for waypoint in self.waypoints])
        for i in reversed(range(len(values))):  # backwards, since a new waypoint moves the later
            # `PathFollower.notes` reports that the limit was reached.
            if self.problem.evaluations > 1.5 * self.problem.max_evaluations:
                return
            first = max(i - 1, 0)
            last = min(i + 1, len(values) - 1)
            sign = np.sign(values[i])
            height = sign * values[i]
            heights = sign * values[first : last + 1]
            # Two zeros may hide at a local minimum of |test| that is low against its variation.
            lowest = height > NOISE and height == heights.min()
            if not (lowest and height < 4 * (heights.max() - height)):
                continue
            position, minimum = self._minimum(test, sign, first, last)
            if minimum < -NOISE:
                place = int(position) + 1
                self.waypoints.insert(place, self.at(position))
                values = np.insert(values, place, sign * minimum)

    def _minimum(
        self, test: TestFunction, sign: float, first: int, last: int
    ) -> tuple[float, float]:
        """Where `sign` times `test` is least between two waypoints, and its value there."""
        from scipy.optimize import minimize_scalar

        def height(position: float) -> float:
            return np.nan_to_num(sign * test(self.at(position)))

        rough = {"xatol": 1e-4}  # of a step; only the sign at the bottom matters
        least = minimize_scalar(height, bounds=(first, last), options=rough)
        return least.x, least.fun

    def clipped(self, marks: list[tuple[float, Array]]) -> Array:
        """The path's points, cut at the edge of the box, with the points `marks` set in place.

        A mark is a position and the point u there.
        """
        problem = self.problem
        placed = [(float(i), waypoint.u) for i, waypoint in enumerate(self.waypoints)]
        last = len(placed) - 1
        for end, inner in ((0, 1), (last, last - 1)):
            edge = self._edge_between(end, inner)
            if edge is not None:
                placed[end] = (edge, self.at(edge).u)
        for end in (0, -1):
            if self.is_asymptote(end):
                self._cut_tail(placed, end)

        placed = sorted(marks + placed, key=lambda mark: mark[0])
        points = np.array([u for _, u in placed if problem.admits(u)])
        points = problem.wrapped(problem.clip(points.reshape(-1, len(problem.low))))
        repeated = np.zeros(len(points), bool)
        repeated[1:] = problem.scaled_distance(points[:-1], points[1:]) < NOISE
        points = points[~repeated]
        return points[self.verified(points)]

    def verified(self, points: Array) -> Array:
        """Which of these points meet the equation at its own scale. Any failure is noted."""
        periodic = are_periodic(self.problem, points)
        if not periodic.all():
            self.notes.append(unresolved_note(self.problem.describe(points[~periodic][0])))
        return periodic

    def _edge_between(self, end: int, inner: int) -> float | None:
        """The position at which the step from waypoint `inner` to `end` leaves the box, if any."""
        # A coordinate that rests on its edge would flatten the margin, and slow the search.
        resting = self.waypoints[end].u == self.waypoints[inner].u

        def margin(waypoint: Waypoint) -> float:
            return self.problem.margin(waypoint.u, resting) + _ON_THE_EDGE

        if margin(self.waypoints[end]) < 0 < margin(self.waypoints[inner]):
            return self.locate_zero(margin, min(end, inner))
        return None

    def _cut_tail(self, placed: list[tuple[float, Array]], end: int) -> None:
        """Drop the points that run off to infinity at this end, which would swamp any plot."""
        problem = self.problem
        n = problem.n
        _, farthest = placed[end]
        while len(placed) > 2:
            _, u = placed[end]
            from_the_limit = np.abs(u[n:] - farthest[n:]) / problem.unit[n:]
            if problem.outside_default_domain(u).max() <= 0 or from_the_limit.max() > 10 * _AT_REST:
                return
            placed.pop(end)

    def is_asymptote(self, end: int) -> bool:
        """Whether at this end, 0 or −1, the state tends to infinity at a finite parameter value."""
        problem = self.problem
        last = self.waypoints[end]
        if np.abs(last.u[problem.in_default_domain]).max(initial=0) < FAR / 1e3:
            return False

        def parameter_speed(waypoint: Waypoint) -> float:
            return np.abs(waypoint.tangent / problem.unit)[problem.n :].max()

        # Along a branch that is merely steep, the parameters move faster as the state grows.
        steps_back = min(5, len(self.waypoints) - 1)
        earlier = self.waypoints[steps_back if end == 0 else -1 - steps_back]
        speed = parameter_speed(last)
        return bool(speed < _AT_REST and speed <= parameter_speed(earlier) + ROUNDING)


def _test_value(k: int, waypoint: Waypoint) -> float:
    return waypoint.test_values[k]

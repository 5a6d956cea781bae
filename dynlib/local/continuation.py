"""Pseudo-arclength continuation of N equations in N + 1 unknowns, and events along the path.

Branches in one parameter and bifurcation curves in two are both followed by this one routine.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..maps.checks import Array
from ..maps.display import number
from .points import multipliers_of
from .roots import Periodicity

LONGEST_STEP = 0.02  # steps are measured in units of `Periodicity.scale`
MOST_NODES = 5000
MOST_PATHS = 300
EDGE = 1e-9  # so far outside the box still counts as on its edge
NARROW = 1e-4  # a branch of cycles ends so near to one of a shorter period
_QUIET = 1e-10  # a test function within this of zero has no sign


class Problem(Periodicity):
    """Equations to continue. A subclass adds equations, limits or quantities to watch."""

    def margin(self, u: Array) -> float:
        """Positive as long as the path should go on."""
        cycle = self.cycle(u)
        return float(min(self.clearance(cycle), self.openness(cycle) - NARROW))

    def watched(self, u: Array) -> Array:
        """Quantities that no one step may change by much."""
        raise NotImplementedError

    def multipliers(self, u: Array) -> Array:
        return multipliers_of(self.jet(u, 1)[1][:, : self.n])

    def distance(self, u: Array, v: Array) -> float:
        """From the cycle of u to the point v."""
        return float((np.abs(self.cycle(u) - v) / self.scale(v)).max(axis=1).min())

    def describe(self, u: Array) -> str:
        values = (f"{name} = {number(v)}" for name, v in zip(self.free, u[self.n :], strict=True))
        return f"{', '.join(values)}, state {number(u[: self.n])}"


class Node(NamedTuple):
    u: Array
    tangent: Array
    orientation: float  # the sign of det [DG; tangent], which changes where two paths cross
    watched: Array


@np.errstate(all="ignore")
def correct(problem: Problem, guess: Array, direction: Array) -> Node | None:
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
        if not (size < 0.2 and np.isfinite(tangent).all()):
            return None
        u = problem.tidy(u - step * scale)
        if size < 1e-11 or last / 2 < size < 1e-8:
            tangent = tangent / np.linalg.norm(tangent) * scale
            return Node(u, tangent, np.linalg.slogdet(matrix)[0], problem.watched(u))
        last = size
    return None


@dataclass
class Path:
    """Nodes along one solution curve. An end that left the box lies one step outside it."""

    problem: Problem
    nodes: list[Node]
    notes: list[str]

    def at(self, position: float) -> Node:
        """The node at a fractional index."""
        i = min(int(position), len(self.nodes) - 2)
        a, b, fraction = self.nodes[i], self.nodes[i + 1], position - i
        if fraction in (0, 1):
            return b if fraction else a
        guess = a.u + fraction * (b.u - a.u)
        # Newton's method fails on a branch point itself, where the nodes are very close anyway.
        node = correct(self.problem, guess, b.u - a.u)
        return node or a._replace(u=guess, watched=self.problem.watched(guess))

    def covers(self, points: Array, exact: bool = True) -> Array:
        """Which points lie on the path. Unless `exact`, it is enough to be near a chord."""
        u = np.array([node.u for node in self.nodes])
        scale = self.problem.scale(u[:-1])
        chords = np.diff(u, axis=0) / scale
        squares = (chords**2).sum(axis=1) + 1e-300
        covered = np.zeros(len(points), bool)
        for turn in self.problem.cycle(points).swapaxes(0, 1):
            offsets = (turn[:, None] - u[:-1]) / scale
            along = np.clip((offsets * chords).sum(axis=2) / squares, 0, 1)
            distance = np.linalg.norm(offsets - along[..., None] * chords, axis=2)
            for k, i in zip(*np.nonzero(distance < 0.05 * np.sqrt(squares) + 1e-7), strict=True):
                if exact and not covered[k]:
                    node = self.at(i + along[k, i])
                    gap, tangent = (node.u - turn[k]) / scale[i], node.tangent / scale[i]
                    across = gap - tangent * (gap @ tangent) / (tangent @ tangent)
                    covered[k] = np.abs(across).max() < 1e-6
                covered[k] |= not exact
        return covered

    def zero(self, test: Callable[[Node], float], i: int) -> float:
        """The position between nodes i and i + 1 at which `test` changes sign."""
        from scipy.optimize import brentq

        def value(fraction: float) -> float:
            return float(np.nan_to_num(test(self.at(i + fraction))))

        return i + float(brentq(value, 0, 1, xtol=1e-13, disp=False))

    def crossings(self, test: Callable[[Node], float]) -> Iterator[tuple[float, Node, Node]]:
        """Each change of sign of `test`: its position, and a node clearly on either side."""
        values = np.array([test(node) for node in self.nodes])
        signed = np.flatnonzero(np.abs(values) > _QUIET)
        for i, j in pairwise(signed):
            changes = np.flatnonzero(values[i:j] * values[i + 1 : j + 1] <= 0)
            if values[i] * values[j] < 0 and changes.size:
                yield self.zero(test, i + changes[0]), self.nodes[i], self.nodes[j]

    def resolved_tests(self, count: int) -> list[Callable[[Node], float]]:
        """The first `count` watched quantities as test functions, with their dips resolved."""
        tests: list[Callable[[Node], float]] = [partial(_watched, k) for k in range(count)]
        for test in tests:
            self._resolve_dips(test)
        return tests

    def _resolve_dips(self, test: Callable[[Node], float]) -> None:
        """Add a node wherever `test` crosses zero and returns between nodes of one sign."""
        from scipy.optimize import minimize_scalar

        values = np.array([test(node) for node in self.nodes])
        last = len(values) - 1
        for i in range(last, -1, -1):
            first, stop = max(i - 1, 0), min(i + 1, last)
            sign = np.sign(values[i])
            around = sign * values[first : stop + 1]
            if _QUIET < sign * values[i] == around.min() < 4 * (around.max() - around.min()):
                dip = minimize_scalar(
                    lambda s, sign=sign: np.nan_to_num(sign * test(self.at(s))),
                    bounds=(first, stop),
                    options={"xatol": 1e-4},
                )
                if dip.fun < -_QUIET:
                    self.nodes.insert(int(dip.x) + 1, self.at(dip.x))
                    values, last = np.insert(values, int(dip.x) + 1, sign * dip.fun), last + 1

    def inside(self, marks: list[tuple[float, Array]]) -> Array:
        """The path's points, cut at the edge of the box, with the points `marks` set in place."""
        points = [(float(i), node.u) for i, node in enumerate(self.nodes)]
        for end, inner in ((0, 1), (len(points) - 1, len(points) - 2)):
            outer, other = (self.problem.margin(self.nodes[k].u) + 1e-12 for k in (end, inner))
            if outer < 0 < other:
                edge = self.zero(lambda n: self.problem.margin(n.u) + 1e-12, min(end, inner))
                points[end] = edge, self.at(edge).u
        ordered = [u for _, u in sorted(marks + points, key=lambda point: point[0])]
        u = np.array([u for u in ordered if self.problem.margin(u) > -EDGE])
        u = np.clip(u.reshape(-1, len(self.problem.low)), self.problem.low, self.problem.high)
        steps = np.abs(np.diff(u, axis=0, prepend=np.inf)) / self.problem.scale(u)
        return u[steps.max(axis=1) > 1e-10]


def _watched(k: int, node: Node) -> float:
    return node.watched[k]


def _walk(problem: Problem, seed: Node) -> tuple[list[Node], bool, list[str]]:
    """The nodes from `seed` along its tangent, whether they close up, and any doubts."""
    nodes, step = [seed], LONGEST_STEP / 4
    while len(nodes) < MOST_NODES:
        here = nodes[-1]
        guess, scale = here.u + step * here.tangent, problem.scale(here.u)
        there = correct(problem, guess, here.tangent)
        if there is None or not _follows(here, there, scale, step):
            step /= 2
            if step > 1e-9:
                continue
            if problem.margin(here.u + 1e-3 * here.tangent) < -EDGE:
                return nodes, False, []
            return (
                nodes,
                False,
                [
                    f"Continuation stopped at {problem.describe(here.u)}. The map may have a "
                    "corner or be undefined there, so a bifurcation may be missed."
                ],
            )
        if len(nodes) > 4 and np.linalg.norm((seed.u - here.u) / scale) < 2 * step:
            back = Path(problem, [here, there], []).covers(seed.u[None])
            if back[0]:  # go one node further, so that an event at the seed is bracketed
                return [*nodes, there], True, []
        nodes.append(there)
        if not problem.margin(there.u) > -EDGE:
            return nodes, False, []
        step = min(1.5 * step, LONGEST_STEP)
    where = problem.describe(nodes[-1].u)
    return nodes, False, [f"Continuation gave up after {MOST_NODES:,} steps, at {where}."]


def _follows(here: Node, there: Node, scale: Array, step: float) -> bool:
    """Whether a step stayed on its path, and was short enough to miss nothing."""
    vectors = np.array([here.tangent, there.tangent, there.u - here.u]) / scale
    before, after, chord = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    # On one smooth arc the chord lies midway between the tangents.
    turn, slip = np.linalg.norm(after - before), np.linalg.norm(chord - (before + after) / 2)
    if not (turn < 0.15 and slip < 0.002 + 0.15 * turn):
        return False
    # A change of orientation is a branch point or a jump to another path. Close in to find out.
    old, new = (w / (1 + np.abs(w)) for w in (here.watched, there.watched))
    calm = here.orientation == there.orientation and not (np.abs(new - old) > 0.1).any()
    return bool(calm or step < 1e-5)


@np.errstate(all="ignore")
def trace(problem: Problem, u: Array) -> Path | None:
    """The whole path through the solution u, or None if the path has no one direction there."""
    derivative = problem.equations(u)[1] * problem.scale(u)
    derivative[: problem.n] /= problem.scale(u)[: problem.n, None]
    if not np.isfinite(derivative).all():
        return None
    _, sigma, vt = np.linalg.svd(derivative)
    direction = vt[-1] * problem.scale(u) * (-1 if vt[-1, problem.n] < 0 else 1)
    seed = correct(problem, u, direction) if sigma[-1] > 1e-9 else None
    if seed is None:
        return None
    ahead, closed, notes = _walk(problem, seed)
    if not closed:
        behind, _, more = _walk(problem, _reversed(seed))
        ahead, notes = [*map(_reversed, behind[:0:-1]), *ahead], more + notes
    return Path(problem, ahead, notes) if len(ahead) > 1 else None


def _reversed(node: Node) -> Node:
    return node._replace(tangent=-node.tangent, orientation=-node.orientation)


class Tracer:
    """Follow paths from seeds, each path once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.paths: list[Path] = []
        self.notes: list[str] = []

    def follow(self, seeds: list[Array] | Array, exact: bool = True) -> list[Path]:
        """The new paths through `seeds`. Unless `exact`, a seed merely near a path is dropped."""
        problem, known = self.problem, len(self.paths)
        pool = np.array([u for u in seeds if problem.margin(u) > -EDGE])
        checked = 0
        while len(pool):
            if checked < len(self.paths):
                pool = pool[~self.paths[checked].covers(pool, exact)]
                checked += 1
            elif len(self.paths) == MOST_PATHS:
                self.notes.append(f"Only {MOST_PATHS} paths were followed. Use a smaller domain.")
                break
            else:
                if path := trace(problem, pool[0]):
                    self.paths.append(path)
                    self.notes += path.notes
                pool = pool[1:]
        return self.paths[known:]

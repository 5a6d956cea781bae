"""Pseudo-arclength continuation of N equations in N + 1 unknowns.

Branches in one parameter and bifurcation curves in two are both followed by this one routine.
"""

import numpy as np

from ..maps.checks import Array
from ..progress import Progress
from .paths import Path, Problem, Waypoint, correct
from .roots import left_out
from .tolerances import CONVERGED, EDGE, SINGULAR

LONGEST_STEP = 0.02  # steps are measured in units of `Periodicity.scale`
MOST_NODES = 5000
MOST_PATHS = 300
MOST_WORK = 2_000_000  # steps of the map, over all paths, which takes about a minute
_SHORTEST_STEP = 1e-9  # a smooth path never needs less, so this is a corner or the formulas' end
_AHEAD = 1e-3  # a path that stalls so near the box's edge has ended, as where √x meets 0
_MOST_TURN = 0.15  # radians a step; more, and the chord may cut a corner or reach another path
_MOST_SLIP = 0.002  # radians by which the chord of a straight step may miss its tangents
_MOST_CHANGE = 0.1  # in a watched quantity, on a scale that saturates at 1
_RESOLVED = SINGULAR / 1e3  # at a more singular seed, rounding chooses the direction
_CLOSE_IN = 1e-5  # a sudden change that is still there in so short a step is the path's own


def _walk(problem: Problem, seed: Waypoint) -> tuple[list[Waypoint], bool, list[str]]:
    """The nodes from `seed` along its tangent, whether they close up, and any doubts."""
    nodes, step = [seed], LONGEST_STEP / 4
    while len(nodes) < MOST_NODES and problem.work <= problem.most_work:
        here = nodes[-1]
        guess, scale = here.u + step * here.tangent, problem.scale(here.u)
        there = correct(problem, guess, here.tangent)
        if there is None or not _follows(here, there, scale, step):
            step /= 2
            if step > _SHORTEST_STEP:
                continue
            if problem.margin(here.u + _AHEAD * here.tangent) < -EDGE:
                return nodes, False, []
            stopped = (
                f"Continuation stopped at {problem.describe(here.u)}. The map may have a corner, "
                "be undefined or be too unstable there, so a bifurcation may be missed."
            )
            return nodes, False, [stopped]
        if len(nodes) > 4 and np.linalg.norm(problem.gap(seed.u, here.u) / scale) < 2 * step:
            back = Path(problem, [here, there], []).covers(seed.u[None])
            if back[0]:  # go one node further, so that an event at the seed is bracketed
                return [*nodes, there], True, []
        nodes.append(there)
        if not problem.margin(there.u) > -EDGE:
            return nodes, False, []
        step = min(1.5 * step, LONGEST_STEP * (5 if problem.abroad(there.u).max() > 0 else 1))
    where = problem.describe(nodes[-1].u)
    return nodes, False, [f"Continuation gave up after {len(nodes):,} steps, at {where}."]


def _follows(here: Waypoint, there: Waypoint, scale: Array, step: float) -> bool:
    """Whether a step stayed on its path, and was short enough to miss nothing."""
    vectors = np.array([here.tangent, there.tangent, there.u - here.u]) / scale
    before, after, chord = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    # On one smooth arc the chord lies midway between the tangents.
    turn, slip = np.linalg.norm(after - before), np.linalg.norm(chord - (before + after) / 2)
    if not (turn < _MOST_TURN and slip < _MOST_SLIP + _MOST_TURN * turn):
        return False
    # A change of orientation is a branch point or a jump to another path. Close in to find out.
    old, new = (w / (1 + np.abs(w)) for w in (here.watched, there.watched))
    calm = here.orientation == there.orientation and not (np.abs(new - old) > _MOST_CHANGE).any()
    return bool(calm or step < _CLOSE_IN)


@np.errstate(all="ignore")
def trace(problem: Problem, u: Array) -> Path | None:
    """The whole path through the solution u, or None if the path has no one direction there."""
    derivative = problem.equations(u)[1] * problem.scale(u)
    derivative[: problem.n] /= problem.scale(u)[: problem.n, None]
    if not np.isfinite(derivative).all():
        return None
    _, sigma, vt = np.linalg.svd(derivative)
    direction = vt[-1] * problem.scale(u) * (-1 if vt[-1, problem.n] < 0 else 1)
    seed = correct(problem, u, direction) if sigma[-1] > _RESOLVED else None
    if seed is None:
        return None
    ahead, closed, notes = _walk(problem, seed)
    if not closed:
        behind, _, more = _walk(problem, _reversed(seed))
        ahead, notes = [*map(_reversed, behind[:0:-1]), *ahead], more + notes
    if len(ahead) < 2:
        return None
    path = Path(problem, ahead, notes)
    for end in (0, -1):
        last = ahead[end].u
        if (np.abs(last) > problem.high)[problem.defaulted].any() and not path.is_asymptote(end):
            notes.append(left_out(problem, last))
    return path


def _reversed(node: Waypoint) -> Waypoint:
    return node._replace(tangent=-node.tangent, orientation=-node.orientation)


class Tracer:
    """Follow paths from seeds, each path once. `effort` is its share of `MOST_WORK`."""

    def __init__(self, problem: Problem, bar: Progress, effort: float = 1) -> None:
        self.problem, self.bar, problem.most_work = problem, bar, effort * MOST_WORK
        self.paths: list[Path] = []
        self.notes: list[str] = []

    def follow(self, seeds: list[Array] | Array, exact: bool = True) -> list[Path]:
        """The new paths through `seeds`. Unless `exact`, a seed merely near a path is dropped."""
        problem, known = self.problem, len(self.paths)
        pool = np.reshape(seeds, (-1, len(problem.low)))
        checked, lost = 0, []
        if problem.period > 1:
            hopeless = np.abs(problem.scaled(pool)[1]).max(axis=(1, 2)) > 1 / CONVERGED
            pool, lost = pool[~hopeless], [*pool[hopeless & exact]]
        while len(pool):
            if checked < len(self.paths):
                pool = pool[~self.paths[checked].covers(pool, exact)]
                checked += 1
            elif len(self.paths) == MOST_PATHS or problem.work > problem.most_work:
                break
            elif not problem.margin(pool[0]) > -EDGE:
                pool = pool[1:]
            else:
                if path := trace(problem, pool[0]):
                    self.paths.append(path)
                    self.notes += path.notes
                elif exact and problem.period > 1 and problem.weakest(pool[0])[0] > SINGULAR:
                    lost.append(pool[0])
                self.bar.update(1, f"({len(self.paths)} paths of period {problem.period})")
                pool = pool[1:]
        if lost:
            self.notes.append(
                f"The cycle at {problem.describe(lost[0])} could not be followed. It may be too "
                "unstable for doubles."
            )
        return self.paths[known:]

    def doubts(self) -> list[str]:
        """The notes on all the paths, once their events have been located too."""
        if len(self.paths) < MOST_PATHS and self.problem.work <= self.problem.most_work:
            return self.notes
        limit = (
            f"Continuation reached its limit with {len(self.paths)} path(s) of period "
            f"{self.problem.period}, so some may be missing. Use a narrower interval or domain."
        )
        return [limit, *self.notes]

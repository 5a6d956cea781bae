"""Pseudo-arclength continuation of N equations in N + 1 unknowns.

Each step goes along the tangent, and Newton's method brings it back to the path. Branches in one
parameter and bifurcation curves in two are both followed by this one routine.
"""

import numpy as np

from ..maps.checks import Array
from ..progress import Progress
from .paths import Path, Problem, Waypoint, correct
from .roots import left_out
from .tolerances import CONVERGED, EDGE, SINGULAR

LONGEST_STEP = 0.02  # steps are measured in units of `Periodicity.scale`
MOST_WAYPOINTS = 5000
MOST_PATHS = 300
MOST_WORK = 2_000_000  # steps of the map, over all paths, which takes about a minute
_LONGEST_STEP_ABROAD = 5 * LONGEST_STEP  # beyond the default domain there is far to go
_SHORTEST_STEP = 1e-9  # a smooth path never needs less, so this is a corner or the formulas' end
_STEP_GROWTH = 1.5  # after a step that succeeds; one that fails is halved
_AHEAD = 1e-3  # a path that stalls so near the box's edge has ended, as where √x meets 0
_MOST_TURN = 0.15  # radians a step; more, and the chord may cut a corner or reach another path
_MOST_SLIP = 0.002  # radians by which the chord of a straight step may miss its tangents
_MOST_CHANGE = 0.1  # in a watched quantity, on a scale that saturates at 1
_LEAST_SIGMA = SINGULAR / 1e3  # at a more singular seed, rounding chooses the direction
_CLOSE_IN = 1e-5  # a sudden change that is still there in so short a step is the path's own


@np.errstate(all="ignore")
def trace(problem: Problem, u: Array) -> Path | None:
    """The whole path through the solution u, or None if the path has no one direction there."""
    seed = _first_waypoint(problem, u)
    if seed is None:
        return None
    waypoints, closed, notes = _walk(problem, seed)
    if not closed:
        behind, _, notes_behind = _walk(problem, _turned_round(seed))
        leading_up = [_turned_round(waypoint) for waypoint in reversed(behind[1:])]
        waypoints = leading_up + waypoints
        notes = notes_behind + notes
    if len(waypoints) < 2:
        return None

    path = Path(problem, waypoints, notes)
    for end in (0, -1):
        last = waypoints[end].u
        out_of_sight = (np.abs(last) > problem.high)[problem.defaulted].any()
        if out_of_sight and not path.is_asymptote(end):
            path.notes.append(left_out(problem, last))
    return path


def _first_waypoint(problem: Problem, u: Array) -> Waypoint | None:
    """u, with the tangent along which the first parameter grows."""
    n = problem.n
    scale = problem.scale(u)
    derivative = problem.equations(u)[1] * scale
    derivative[:n] /= scale[:n, None]
    if not np.isfinite(derivative).all():
        return None
    _, sigma, directions = np.linalg.svd(derivative)
    if sigma[-1] <= _LEAST_SIGMA:
        return None
    tangent = directions[-1] * scale
    if tangent[n] < 0:
        tangent = -tangent
    return correct(problem, u, tangent)


def _turned_round(waypoint: Waypoint) -> Waypoint:
    return waypoint._replace(tangent=-waypoint.tangent, orientation=-waypoint.orientation)


def _walk(problem: Problem, seed: Waypoint) -> tuple[list[Waypoint], bool, list[str]]:
    """The waypoints from `seed` along its tangent, whether they close up, and any doubts."""
    waypoints = [seed]
    step = LONGEST_STEP / 4
    while len(waypoints) < MOST_WAYPOINTS and problem.work <= problem.most_work:
        here = waypoints[-1]
        scale = problem.scale(here.u)
        there = correct(problem, here.u + step * here.tangent, here.tangent)
        if there is None or not _follows(here, there, scale, step):
            step /= 2
            if step <= _SHORTEST_STEP:
                return waypoints, False, _notes_on_stalling(problem, here)
            continue

        waypoints.append(there)
        # A loop is closed by a step that passes the seed, so that an event there is bracketed.
        under_way = len(waypoints) > 5
        near_the_seed = under_way and np.linalg.norm(problem.gap(seed.u, here.u) / scale) < 2 * step
        if near_the_seed and Path(problem, [here, there], []).covers(seed.u[None])[0]:
            return waypoints, True, []
        if not problem.admits(there.u):
            return waypoints, False, []

        abroad = problem.abroad(there.u).max() > 0
        step = min(_STEP_GROWTH * step, _LONGEST_STEP_ABROAD if abroad else LONGEST_STEP)
    where = problem.describe(waypoints[-1].u)
    return waypoints, False, [f"Continuation gave up after {len(waypoints):,} steps, at {where}."]


def _notes_on_stalling(problem: Problem, last: Waypoint) -> list[str]:
    if problem.margin(last.u + _AHEAD * last.tangent) < -EDGE:
        return []
    return [
        f"Continuation stopped at {problem.describe(last.u)}. The map may have a corner, "
        "be undefined or be too unstable there, so a bifurcation may be missed."
    ]


def _follows(here: Waypoint, there: Waypoint, scale: Array, step: float) -> bool:
    """Whether a step stayed on its path, and was short enough to miss nothing."""
    vectors = np.array([here.tangent, there.tangent, there.u - here.u]) / scale
    before, after, chord = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    turn = np.linalg.norm(after - before)
    # On one smooth arc the chord lies midway between the tangents.
    slip = np.linalg.norm(chord - (before + after) / 2)
    smooth = turn < _MOST_TURN and slip < _MOST_SLIP + _MOST_TURN * turn
    if not smooth:
        return False
    if step < _CLOSE_IN:
        return True
    # A change of orientation is a branch point or a jump to another path. Close in to find out.
    if here.orientation != there.orientation:
        return False
    changes = np.abs(_saturated(there.watched) - _saturated(here.watched))
    return not (changes > _MOST_CHANGE).any()


def _saturated(values: Array) -> Array:
    return values / (1 + np.abs(values))


class Tracer:
    """Follow paths from seeds, each path once. `effort` is its share of `MOST_WORK`.

    Attributes:
        paths: Those followed so far.
        singular: The seeds from which no path could start, as the equations are singular there.
    """

    def __init__(self, problem: Problem, bar: Progress, effort: float = 1) -> None:
        problem.most_work = effort * MOST_WORK
        self.problem = problem
        self.bar = bar
        self.paths: list[Path] = []
        self.singular: list[Array] = []
        self._notes: list[str] = []

    def follow(self, seeds: list[Array] | Array, exact: bool = True) -> list[Path]:
        """The new paths through `seeds`. Unless `exact`, a seed merely near a path is dropped."""
        problem = self.problem
        known = len(self.paths)
        waiting = np.reshape(seeds, (-1, len(problem.low)))
        lost: list[Array] = []
        if problem.period > 1:
            _, derivative = problem.scaled(waiting)
            too_unstable = np.abs(derivative).max(axis=(1, 2)) > 1 / CONVERGED
            lost.extend(waiting[too_unstable])
            waiting = waiting[~too_unstable]
        for path in self.paths:
            waiting = path.uncovered(waiting, exact)

        while len(waiting) and not self._exhausted():
            seed = waiting[0]
            waiting = waiting[1:]
            if not problem.admits(seed):
                continue
            new = trace(problem, seed)
            if new is not None:
                self.paths.append(new)
                waiting = new.uncovered(waiting, exact)
            elif exact and problem.period > 1 and problem.weakest(seed)[0] > SINGULAR:
                lost.append(seed)
            else:
                self.singular.append(seed)
            self.bar.update(1, f"({len(self.paths)} paths of period {problem.period})")

        if exact and lost:
            self._notes.append(
                f"The cycle at {problem.describe(lost[0])} could not be followed. It may be too "
                "unstable for doubles."
            )
        return self.paths[known:]

    def _exhausted(self) -> bool:
        return len(self.paths) >= MOST_PATHS or self.problem.work > self.problem.most_work

    def doubts(self) -> list[str]:
        """The notes on all the paths, once their events have been located too."""
        notes = [note for path in self.paths for note in path.notes] + self._notes
        if not self._exhausted():
            return notes
        limit = (
            f"Continuation reached its limit with {len(self.paths)} path(s) of period "
            f"{self.problem.period}, so some may be missing. Use a narrower interval or domain."
        )
        return [limit, *notes]

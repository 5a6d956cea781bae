"""Pseudo-arclength continuation of N equations in N + 1 unknowns.

Each step predicts along the tangent, and corrects by Newton's method (`paths.correct`). A step that
fails is halved. Branches in one parameter and bifurcation curves in two are both followed so.
"""

import numpy as np

from .. import linalg
from ..maps.checks import Array
from ..progress import Progress
from .paths import ContinuationProblem, Path, Waypoint, correct
from .roots import default_domain_note
from .tolerances import CONVERGED, EDGE, SINGULAR

LONGEST_STEP = 0.02  # steps are measured in units of `Periodicity.scale`
MAX_WAYPOINTS = 5000
MAX_PATHS = 300
MAX_EVALUATIONS = 2_000_000  # steps of the map, over all paths, which takes about a minute
_LONGEST_STEP_OUTSIDE = 5 * LONGEST_STEP  # outside the default domain, where there is far to go
_SHORTEST_STEP = 1e-9  # a smooth path never needs less, so this is a corner or the formulas' end
_STEP_GROWTH = 1.5  # after a step that succeeds; one that fails is halved
_NEAR_THE_EDGE = 1e-3  # a path that stalls so near the box's edge has ended, as where √x meets 0
_MAX_TURN = 0.15  # radians a step; more, and the chord may cut a corner or reach another path
_MAX_CHORD_ERROR = 0.002  # radians by which the chord of a straight step may miss its tangents
_MAX_CHANGE = 0.1  # in a test function, on a scale that saturates at 1
_MIN_SIGMA = SINGULAR / 1e3  # at a more singular seed, rounding chooses the direction
_SHORT_STEP = 1e-5  # a jump that persists in so short a step belongs to the path, and is accepted


@np.errstate(all="ignore")
def follow_path(problem: ContinuationProblem, u: Array) -> Path | None:
    """The whole path through the solution u, or None if the path has no one direction there."""
    seed = _first_waypoint(problem, u)
    if seed is None:
        return None
    waypoints, closed, notes = _continue_from(problem, seed)
    if not closed:
        behind, _, notes_behind = _continue_from(problem, _reversed(seed))
        leading_up = [_reversed(waypoint) for waypoint in reversed(behind[1:])]
        waypoints = leading_up + waypoints
        notes = notes_behind + notes
    if len(waypoints) < 2:
        return None

    path = Path(problem, waypoints, notes)
    for end in (0, -1):
        last = waypoints[end].u
        beyond_the_box = (np.abs(last) > problem.high)[problem.in_default_domain].any()
        if beyond_the_box and not path.is_asymptote(end):
            path.notes.append(default_domain_note(problem, last))
    return path


def _first_waypoint(problem: ContinuationProblem, u: Array) -> Waypoint | None:
    """u, with the tangent along which the first parameter grows."""
    n = problem.n
    scale = problem.scale(u)
    derivative = problem.equations(u)[1] * scale
    derivative[:n] /= scale[:n, None]
    _, sigma, directions = linalg.svd(derivative)
    if not sigma[-1] > _MIN_SIGMA:  # which is also so for NaN
        return None
    tangent = directions[-1] * scale
    if tangent[n] < 0:
        tangent = -tangent
    return correct(problem, u, tangent)


def _reversed(waypoint: Waypoint) -> Waypoint:
    return waypoint._replace(tangent=-waypoint.tangent, orientation=-waypoint.orientation)


def _continue_from(
    problem: ContinuationProblem, seed: Waypoint
) -> tuple[list[Waypoint], bool, list[str]]:
    """The waypoints from `seed` along its tangent, whether they close up, and any notes."""
    waypoints = [seed]
    step = LONGEST_STEP / 4
    while len(waypoints) < MAX_WAYPOINTS and problem.evaluations <= problem.max_evaluations:
        here = waypoints[-1]
        scale = problem.scale(here.u)
        there = correct(problem, here.u + step * here.tangent, here.tangent)
        if there is None or not _accepts_step(here, there, scale, step):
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

        outside = problem.outside_default_domain(there.u).max() > 0
        step = min(_STEP_GROWTH * step, _LONGEST_STEP_OUTSIDE if outside else LONGEST_STEP)
    where = problem.describe(waypoints[-1].u)
    return waypoints, False, [f"Continuation gave up after {len(waypoints):,} steps, at {where}."]


def _notes_on_stalling(problem: ContinuationProblem, last: Waypoint) -> list[str]:
    at_the_edge = problem.margin(last.u + _NEAR_THE_EDGE * last.tangent) < -EDGE
    if at_the_edge or problem.is_undefined_at(last.u):
        return []
    return [
        f"Continuation stopped at {problem.describe(last.u)}. The map may have a corner, "
        "be undefined or be too unstable there, so a bifurcation may be missed."
    ]


def _accepts_step(here: Waypoint, there: Waypoint, scale: Array, step: float) -> bool:
    """Whether a step stayed on its path, and was short enough to miss nothing."""
    vectors = np.array([here.tangent, there.tangent, there.u - here.u]) / scale
    before, after, chord = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    turn = np.linalg.norm(after - before)
    # On one smooth arc the chord lies midway between the tangents.
    chord_error = np.linalg.norm(chord - (before + after) / 2)
    smooth = turn < _MAX_TURN and chord_error < _MAX_CHORD_ERROR + _MAX_TURN * turn
    if not smooth:
        return False
    if step < _SHORT_STEP:
        return True
    # A change of orientation is a branch point or a jump to another path. Shorter steps tell.
    if here.orientation != there.orientation:
        return False
    changes = np.abs(_saturated(there.test_values) - _saturated(here.test_values))
    return not (changes > _MAX_CHANGE).any()


def _saturated(values: Array) -> Array:
    return values / (1 + np.abs(values))


class PathFollower:
    """Follow paths from seeds, each path once. `effort` is its share of `MAX_EVALUATIONS`.

    Attributes:
        paths: Those followed so far.
        singular: The seeds from which no path could start, as the equations are singular there.
    """

    def __init__(self, problem: ContinuationProblem, bar: Progress, effort: float = 1) -> None:
        problem.max_evaluations = effort * MAX_EVALUATIONS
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
            _, derivative = problem.scaled_equations(waiting)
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
            new = follow_path(problem, seed)
            if new is not None:
                self.paths.append(new)
                waiting = new.uncovered(waiting, exact)
            elif exact and problem.period > 1 and problem.smallest_singular_value(seed) > SINGULAR:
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
        problem = self.problem
        return len(self.paths) >= MAX_PATHS or problem.evaluations > problem.max_evaluations

    def notes(self) -> list[str]:
        """The notes on all the paths, once their events have been located too."""
        notes = [note for path in self.paths for note in path.notes] + self._notes
        if not self._exhausted():
            return notes
        limit = (
            f"Continuation reached its limit with {len(self.paths)} path(s) of period "
            f"{self.problem.period}, so some may be missing. Use a narrower interval or domain."
        )
        return [limit, *notes]

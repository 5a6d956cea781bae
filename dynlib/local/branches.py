"""Branches of fixed points and cycles in one parameter, and the bifurcations on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..maps import checks
from ..maps.checks import Array
from ..maps.display import label, number
from ..maps.map import Map, parameter_name
from ..progress import Progress
from .continuation import Tracer
from .events import BranchProblem, events_on
from .newton import LONG, newton
from .normal_forms import Bifurcation
from .paths import Problem, Waypoint, correct
from .periodicity import Periodicity, checked_period
from .points import classify, cycle_multipliers
from .results import Found, Row
from .roots import beyond_default_domain, families, left_out, search
from .seeds import scattered
from .tolerances import EDGE, NARROW, QUIET, SAME_EVENT, SINGULAR

_SLICES = 7  # values inside the interval at which seeds are sought
_SAMPLE = 0.05  # of the effort; in chaos none would complete the list, so a sample must do
_CROWD = 100  # seeds beyond which the work may run out


@dataclass(frozen=True, repr=False, eq=False)
class Branch(Row):
    """A curve of fixed points or cycles, in the order in which it was followed.

    Attributes:
        parameter: The name of the parameter that varies.
        variables: The names of the state variables.
        values: The parameter at each of k points. It turns back at a fold.
        cycles: The whole cycle at each point, of shape (k, period, n).
        multipliers: Of shape (k, n), largest in modulus first.
        stable: Whether each point is a sink.
        bifurcations: Those on this branch. Each is also one of the k points.
        circles: For each variable, the length of its circle if it is an angle, or else 0.
    """

    parameter: str
    variables: tuple[str, ...]
    values: Array
    cycles: Array
    multipliers: Array
    stable: Array
    bifurcations: Found[Bifurcation]
    circles: tuple[float, ...] = ()

    @property
    def states(self) -> Array:
        """The fixed point, or one point of the cycle, of shape (k, n)."""
        return self.cycles[:, 0]

    def row(self) -> dict[str, Any]:
        return {
            f"{label(self.parameter)} from": self.values[0],
            "to": self.values[-1],
            "state from": self.states[0].round(9),
            "state to": self.states[-1].round(9),
            "stable": "in part" if 0 < self.stable.mean() < 1 else self.stable.all(),
            "bifurcations": ", ".join(b.kind for b in self.bifurcations) or None,
        }


def find_branches(
    m: Map, parameter: str, interval: tuple[float, float], period: int
) -> Found[Branch]:
    """`branches`, with its doubts in the notes alone."""
    parameter = parameter_name(m, parameter)
    interval = checks.interval(interval, f"The interval of {parameter}")
    with Progress() as bar:
        return follow_branches(m, parameter, interval, checked_period(m, period), _SLICES, bar)


def follow_branches(
    m: Map,
    parameter: str,
    interval: tuple[float, float],
    period: int,
    slices: int,
    bar: Progress,
    effort: float = 1,
) -> Found[Branch]:
    """`find_branches` for checked arguments, as part of a larger job that has `effort` to spare."""
    free, (low, high) = {parameter: interval}, interval
    problem, box = BranchProblem(m, period, free), Periodicity(m, period, free)
    # The offset keeps the slices away from round numbers, where bifurcations like to sit.
    inner = low + (high - low) * (np.arange(slices) + 0.4142) / slices
    if conserved := families(m.at(**{parameter: inner[0]}), period):
        return Found([], [families(m, period) or conserved])
    seeds: list[Array] = []
    if period % 2 == 0:
        halves = follow_branches(m, parameter, interval, period // 2, slices, bar, effort / 2)
        for flip in (b for b in merged(halves) if b.kind == "flip"):
            u, direction = np.append(flip.state, flip.value), np.append(flip.eigenvector, 0)
            seeds += _beside(problem, u, direction)
    sliced, doubts, hopeless = _sliced(box, [*inner, low, high], bar, effort / 2)
    if doubts or len(sliced) > _CROWD:  # should the work run out, let it be on the most unstable
        seeds += [u for _, u in sorted(sliced, key=lambda entry: entry[0])]
    else:
        seeds = [u for _, u in sliced] + seeds
    # With the parameter free, Newton's method also lands on loops that lie between the slices.
    count = max(min(512 * period, 32_768 // period, 400_000 // m.dimension**2), 1)
    strays = newton(box, scattered(box, count, np.random.default_rng(0)))
    strays = strays[box.weakest(strays)[0] > SINGULAR]

    tracer, found = Tracer(problem, bar, effort * (_SAMPLE if hopeless else 1)), []
    waiting = tracer.follow(seeds) + tracer.follow(strays, exact=False)
    while waiting:
        path = waiting.pop(0)
        events = events_on(problem, path, doubts)
        for position, u, bifurcation in events:
            if bifurcation.kind == "branch":
                across = _across(problem, u, path.at(position))
                waiting += tracer.follow(_beside(problem, u, across))
        points = path.inside([(position, u) for position, u, _ in events])
        if len(points) > 1:
            found.append(_branch(problem, points, [b for *_, b in events]))
        bar.update(1, f"({len(found)} branches of period {period})")
    hidden = beyond_default_domain(m, period, free)
    for path in tracer.paths:
        hidden = hidden[~path.covers(hidden, exact=False)]
    found.sort(key=lambda branch: (branch.values.min(), *branch.states.mean(axis=0)))
    return Found(found, doubts + tracer.doubts() + [left_out(problem, u) for u in hidden[:1]])


def _sliced(
    box: Periodicity, values: list[float], bar: Progress, effort: float
) -> tuple[list[tuple[float, Array]], list[str], bool]:
    """The largest multiplier and a point of each cycle at these values of the parameter.

    Also returns any doubts, and whether the cycles are hopelessly many.
    """
    (parameter,), found = box.free, []
    doubts: list[str] = []
    for value in values:
        here = Periodicity(box.map.at(**{parameter: value}), box.period)
        cycles, notes = search(here.map, box.period, bar, effort / len(values))
        for cycle, multipliers in zip(cycles, cycle_multipliers(here, cycles), strict=True):
            found.append((np.abs(multipliers[0]), np.append(cycle[0], value)))
        if (here.openness(cycles) < NARROW).any():
            notes.append("A cycle is too small against the domain to follow. Narrow the domain.")
        # An end is often degenerate, as a step size of zero is, and its doubts are no news.
        if box.low[-1] < value < box.high[-1] and not doubts:
            doubts = [f"At {parameter} = {number(value)}: {note}" for note in notes]
        if doubts and len(cycles) > 1 and box.period > 2 * LONG:
            return found, doubts, True
    return found, doubts, False


def _branch(problem: BranchProblem, points: Array, events: list[Bifurcation]) -> Branch:
    multipliers = np.array([problem.multipliers(u) for u in points])
    stable = np.array([classify(row) == "sink" for row in multipliers])
    for b in events:
        stable &= problem.apart(points, np.append(b.state, b.value)) > EDGE
    return Branch(
        parameter=problem.free[0],
        variables=problem.map.variables,
        values=points[:, -1],
        cycles=problem.shown(problem.cycle(points))[..., : problem.n],
        multipliers=multipliers,
        stable=stable,
        bifurcations=Found(events),
        circles=tuple(problem.circles[: problem.n].tolist()),
    )


def _across(problem: Problem, u: Array, node: Waypoint) -> Array:
    """At a branch point, the direction in the kernel that is normal to the path in hand."""
    scale = problem.scale(u)
    rows = [problem.scaled(u)[1], node.tangent / scale]
    return np.linalg.svd(np.vstack(rows))[2][-1] * scale


def _beside(problem: Problem, u: Array, direction: Array) -> list[Array]:
    """Solutions a short way to either side of u, on a path that leaves it in this direction."""
    step = direction / np.linalg.norm(direction / problem.scale(u))
    seeds = []
    for sign in (1, -1):
        nodes = (
            correct(problem, u + sign * length * step, step) for length in (10 * NARROW, NARROW)
        )
        seeds += [node.u for node in nodes if node]
    return seeds


def merged(found: Found[Branch]) -> Found[Bifurcation]:
    """The bifurcations of all the branches, each once, in order of the parameter."""
    kept: list[Bifurcation] = []
    events = [(b, np.ptp(branch.values)) for branch in found for b in branch.bifurcations]
    for new, width in sorted(events, key=lambda event: _is_rough(event[0])):
        apart = Periodicity(new.map, 1).apart
        tolerance = (NARROW if _is_rough(new) else EDGE) * (width + abs(new.value))
        if not any(
            old.kind == new.kind
            and abs(old.value - new.value) <= tolerance
            and apart(old.states, new.state).min() < SAME_EVENT
            for old in kept
        ):
            kept.append(new)
    return Found(sorted(kept, key=lambda b: (float(f"{b.value:.12g}"), *b.state)), found.notes)


def _is_rough(b: Bifurcation) -> bool:
    """Whether a branch point could not be refined, as where the branches touch and do not cross."""
    return b.kind == "branch" and bool(np.abs(b.multipliers - 1).min() > QUIET)


def branches(
    m: Map, parameter: str, interval: tuple[float, float], period: int = 1
) -> Found[Branch]:
    """The fixed points, or cycles of minimal period `period`, continued across `interval`.

    Branches are followed through folds until they leave the interval or a domain that was
    given. They are followed on beyond the default domain.

    >>> m = dl.Map({"x": "x + c - x^2"}, params={"c": 0})
    >>> (parabola,) = dl.branches(m, "c", (-1, 0.25))
    >>> sorted(parabola.states[[0, -1], 0].round(6).tolist())
    [-0.5, 0.5]
    """
    return find_branches(m, parameter, interval, period).warned()


def bifurcations(
    m: Map, parameter: str, interval: tuple[float, float], period: int = 1
) -> Found[Bifurcation]:
    """The fold, branch, flip and Neimark–Sacker points on all `branches`, in order of value.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 2}, domain={"x": (0, 1)})
    >>> dl.bifurcations(m, "r", (0.5, 4))
    kind    r  state       multipliers  coefficient  criticality
    branch  1  (0)         (1)          −1           –
    flip    3  (0.666667)  (−1)         9            supercritical
    """
    return merged(find_branches(m, parameter, interval, period)).warned()

"""Branches of fixed points and cycles in one parameter, and the bifurcations on them.

Continuation starts from seeds: the roots that a search finds at a few fixed values of the parameter
(slices), and those reached by branch switching at each branch point and each flip.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import linalg
from ..maps import checks
from ..maps.checks import Array
from ..maps.display import label, number
from ..maps.map import Map, parameter_name, swept_to
from ..progress import Progress
from .continuation import PathFollower
from .events import BranchProblem, Event, events_on
from .newton import LONG_PERIOD, newton
from .normal_forms import Bifurcation
from .paths import ContinuationProblem, Path, Waypoint, correct
from .periodicity import Periodicity, checked_period
from .points import classify, cycle_multipliers
from .results import Found, Row
from .roots import beyond_default_domain, conserved_sum_note, default_domain_note, search
from .scales import fit_to_seeds
from .starts import random_points
from .tolerances import EDGE, NOISE, ROUNDING, SAME_EVENT, SAME_TRIPLE_ROOT, SINGULAR

_SLICES = 7  # values inside the interval at which seeds are sought
_SLICE_OFFSET = 0.4142  # keeps the slices away from round numbers, where bifurcations like to sit
_SAMPLING_EFFORT = 0.05  # in chaos no effort would complete the list, so a sample must do
_NEARLY_SINGULAR = 100 * SINGULAR  # a seed with a larger singular value is a simple root
_MANY_SEEDS = 100  # with more, continuation may reach its limit before it has followed all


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
        partly_stable = self.stable.any() and not self.stable.all()
        kinds = [bifurcation.kind for bifurcation in self.bifurcations]
        return {
            f"{label(self.parameter)} from": self.values[0],
            "to": self.values[-1],
            "state from": self.states[0].round(9),
            "state to": self.states[-1].round(9),
            "stable": "in part" if partly_stable else self.stable.all(),
            "bifurcations": ", ".join(kinds) if kinds else None,
        }


def find_branches(
    m: Map, parameter: str, interval: tuple[float, float], period: int
) -> Found[Branch]:
    """`branches`, with notes but no warnings."""
    parameter = parameter_name(m, parameter)
    interval = checks.interval(interval, f"The interval of {parameter}")
    period = checked_period(m, period)
    with Progress() as bar:
        return follow_branches(m, parameter, interval, period, _SLICES, bar)


def follow_branches(
    m: Map,
    parameter: str,
    interval: tuple[float, float],
    period: int,
    slices: int,
    bar: Progress,
    effort: float = 1,
) -> Found[Branch]:
    """`find_branches` for checked arguments, with the share `effort` of the usual work."""
    low, high = interval
    inner = low + (high - low) * (np.arange(slices) + _SLICE_OFFSET) / slices
    conserved = conserved_sum_note(swept_to(m, {parameter: inner[0]}), period)
    if conserved:
        # The note quotes the map's own values, if the sum is conserved there too.
        return Found([], [conserved_sum_note(m, period) or conserved])

    # A cycle of even period may be born at a flip of half that period.
    flips = []
    if period % 2 == 0:
        halves = follow_branches(m, parameter, interval, period // 2, slices, bar, effort / 2)
        flips = [point for point in distinct_bifurcations(halves) if point.kind == "flip"]

    free = {parameter: interval}
    box = Periodicity(m, period, free)
    problem = BranchProblem(m, period, free)
    sliced = _search_slices(box, [*inner, low, high], bar, effort / 2)
    fit_to_seeds(problem, _inner_points(box, sliced.points))
    box.unit = problem.unit
    if sliced.too_many:
        effort *= _SAMPLING_EFFORT
    follower = PathFollower(problem, bar, effort)
    follower.follow(_regular(box, _seeds(problem, sliced, flips)))
    follower.follow(_regular(box, _seeds_between_slices(box)), exact=False)

    found = []
    notes = list(sliced.notes)
    for path in follower.paths:  # which grow in number, as each branch point leads to more
        events = events_on(problem, path, notes)
        _switch_branches(follower, path, events)
        points = path.clipped([(event.position, event.u) for event in events])
        if len(points) > 1:
            found.append(_branch(problem, points, [event.bifurcation for event in events]))
        bar.update(1, f"({len(found)} branches of period {period})")
    found.sort(key=lambda branch: (branch.values.min(), *branch.states.mean(axis=0)))

    outside = beyond_default_domain(m, period, free)
    for path in follower.paths:
        outside = path.uncovered(outside, exact=False)
    notes += follower.notes()
    if len(outside):
        notes.append(default_domain_note(problem, outside[0]))
    return Found(found, notes)


class Slices(NamedTuple):
    """What the searches at some fixed values of the parameter found."""

    points: list[Array]  # u, for one point of each cycle
    spectral_radii: list[float]  # the modulus of each one's largest multiplier
    notes: list[str]
    too_many: bool  # whether the cycles are far too many to follow


def _search_slices(box: Periodicity, values: list[float], bar: Progress, effort: float) -> Slices:
    """Search for the cycles at each of these values of the box's parameter."""
    (parameter,) = box.free
    points = []
    spectral_radii = []
    notes: list[str] = []
    too_many = False
    for value in values:
        here = Periodicity(swept_to(box.map, {parameter: value}), box.period)
        cycles, remarks = search(here, bar, effort / len(values))
        for cycle, multipliers in zip(cycles, cycle_multipliers(here, cycles), strict=True):
            points.append(np.append(cycle[0], value))
            spectral_radii.append(np.abs(multipliers[0]))
        if (here.distance_to_shorter_period(cycles) < SAME_TRIPLE_ROOT).any():
            remarks.append("A cycle is too small against the domain to follow. Narrow the domain.")

        # An end is often degenerate, as a step size of zero is, so its notes are dropped.
        is_inner = box.low[-1] < value < box.high[-1]
        if is_inner and not notes:
            notes = [f"At {parameter} = {number(value)}: {note}" for note in remarks]
        if notes and len(cycles) > 1 and box.period > 2 * LONG_PERIOD:
            too_many = True
            break
    return Slices(points, spectral_radii, notes, too_many)


def _inner_points(box: Periodicity, points: list[Array]) -> Array:
    """The points u inside the interval, or failing any those at its ends, which may be extreme."""
    inner = [u for u in points if box.low[-1] < u[-1] < box.high[-1]]
    return np.reshape(inner if inner else points, (-1, box.n + 1))


def _seeds(problem: ContinuationProblem, sliced: Slices, flips: list[Bifurcation]) -> list[Array]:
    """The points from the slices and from beside the flips, in the order in which to follow."""
    doubled = []
    for flip in flips:
        u = np.append(flip.state, flip.value)
        doubled += _seeds_beside(problem, u, np.append(flip.eigenvector, 0))
    if not sliced.notes and len(sliced.points) <= _MANY_SEEDS:
        return sliced.points + doubled
    # The most unstable come last, so that they are the ones left out if the limit is reached.
    order = np.argsort(sliced.spectral_radii, kind="stable")
    return doubled + [sliced.points[k] for k in order]


def _seeds_between_slices(box: Periodicity) -> Array:
    """Solutions found with the parameter free. They may be on loops that lie between the slices."""
    wanted = 512 * box.period
    affordable = min(32_768 // box.period, 400_000 // box.n**2)
    count = max(min(wanted, affordable), 1)
    roots = newton(box, random_points(box, count, np.random.default_rng(0)))
    return roots[box.smallest_singular_value(roots) > SINGULAR]


def _regular(box: Periodicity, seeds: list[Array] | Array) -> list[Array]:
    """The seeds that are not multiple roots, as extinction always is under some Allee effects.

    Rounding moves a double root by √(ε/curvature), where σ is √(ε·curvature). So σ is judged
    against that, as in Kantorovich's theorem, and the verdict does not depend on the map's units.
    """
    points = np.reshape(seeds, (-1, box.n + 1))
    sigmas = box.smallest_singular_value(points)
    return [
        u
        for u, sigma in zip(points, sigmas, strict=True)
        if sigma > _NEARLY_SINGULAR or not sigma**2 < ROUNDING * _curvature(box, u)
    ]


def _curvature(box: Periodicity, u: Array) -> float:
    """The largest second derivative of the most nearly singular combination of the equations."""
    scale = box.scale(u)
    left, _, _ = linalg.svd(box.scaled_equations(u)[1])
    hessian = np.tensordot(left[:, -1] / scale[: box.n], box.jet(u, 2)[2], 1)
    return float(np.abs(hessian * np.outer(scale, scale)).max())


def _switch_branches(follower: PathFollower, path: Path, events: list[Event]) -> None:
    """At each branch point of `path`, follow the other path too."""
    for position, u, bifurcation in events:
        if bifurcation.kind == "branch":
            direction = _other_direction(follower.problem, u, path.at(position))
            follower.follow(_seeds_beside(follower.problem, u, direction))


def _other_direction(problem: ContinuationProblem, u: Array, waypoint: Waypoint) -> Array:
    """At a branch point, the direction in the null space that is normal to the known path."""
    scale = problem.scale(u)
    _, derivative = problem.scaled_equations(u)
    _, _, directions = linalg.svd(np.vstack([derivative, waypoint.tangent / scale]))
    return directions[-1] * scale


def _seeds_beside(problem: ContinuationProblem, u: Array, direction: Array) -> list[Array]:
    """Solutions a short way to either side of u, on a path that leaves it in this direction."""
    direction = direction / np.linalg.norm(direction / problem.scale(u))
    seeds = []
    for length in SAME_TRIPLE_ROOT * np.array([10, 1, -10, -1]):
        waypoint = correct(problem, u + length * direction, direction)
        if waypoint is not None:
            seeds.append(waypoint.u)
    return seeds


def _branch(problem: BranchProblem, points: Array, bifurcations: list[Bifurcation]) -> Branch:
    multipliers = np.array([problem.multipliers(u) for u in points])
    stable = np.array([classify(row) == "sink" for row in multipliers])
    for bifurcation in bifurcations:  # none is a sink, whatever rounding makes of its multiplier
        u = np.append(bifurcation.state, bifurcation.value)
        stable &= problem.scaled_distance(points, u) > EDGE
    return Branch(
        parameter=problem.free[0],
        variables=problem.map.variables,
        values=points[:, -1],
        cycles=problem.wrapped(problem.cycle(points))[..., : problem.n],
        multipliers=multipliers,
        stable=stable,
        bifurcations=Found(bifurcations),
        circles=tuple(problem.circles[: problem.n].tolist()),
    )


def distinct_bifurcations(found: Found[Branch]) -> Found[Bifurcation]:
    """The bifurcations of all the branches, each once, in order of the parameter."""
    findings = []
    for branch in found:
        width = np.ptp(branch.values)
        findings += [(bifurcation, width) for bifurcation in branch.bifurcations]
    findings.sort(key=lambda finding: _is_unrefined(finding[0]))  # so that the accurate are kept

    kept: list[Bifurcation] = []
    for bifurcation, width in findings:
        if not _is_among(bifurcation, kept, width):
            kept.append(bifurcation)
    # Values that agree to 12 digits are ordered by their states, and not by rounding.
    kept.sort(key=lambda bifurcation: (float(f"{bifurcation.value:.12g}"), *bifurcation.state))
    return Found(kept, found.notes)


def _is_among(new: Bifurcation, known: list[Bifurcation], width: float) -> bool:
    """Whether `new`, from a branch that spans `width` in the parameter, is known already."""
    accuracy = SAME_TRIPLE_ROOT if _is_unrefined(new) else EDGE
    tolerance = accuracy * (width + abs(new.value))
    alike = [old for old in known if old.kind == new.kind]
    alike = [old for old in alike if abs(old.value - new.value) <= tolerance]
    if not alike:
        return False
    problem = Periodicity(new.map, 1)
    fit_to_seeds(problem, np.array([bifurcation.state for bifurcation in (new, *alike)]))
    return any(problem.scaled_distance(old.states, new.state).min() < SAME_EVENT for old in alike)


def _is_unrefined(bifurcation: Bifurcation) -> bool:
    """Whether a branch point could not be refined, as where the branches touch and do not cross."""
    return bifurcation.kind == "branch" and bool(np.abs(bifurcation.multipliers - 1).min() > NOISE)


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
    return distinct_bifurcations(find_branches(m, parameter, interval, period)).warned()

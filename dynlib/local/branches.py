"""Branches of fixed points and cycles in one parameter, and the bifurcations on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..maps import checks
from ..maps.checks import Array
from ..maps.display import label, number
from ..maps.map import Map, parameter_name, units
from .continuation import EDGE, NARROW, Node, Path, Problem, Tracer, correct
from .normal_forms import Bifurcation, bifurcation_at
from .points import classify
from .results import Found, Row
from .roots import beyond_default_domain, search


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
    """

    parameter: str
    variables: tuple[str, ...]
    values: Array
    cycles: Array
    multipliers: Array
    stable: Array
    bifurcations: Found[Bifurcation]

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


class _BranchProblem(Problem):
    def watched(self, u: Array) -> Array:
        """Re λ − 1, Re λ + 1 and |λ| − 1, each sorted so as to vary continuously.

        Unlike determinants, these see two multipliers cross together, and no neutral saddle.
        """
        multipliers = self.multipliers(u)
        real = np.sort(multipliers.real)
        return np.concatenate([real - 1, real + 1, np.abs(multipliers) - 1])


def find_branches(
    m: Map, parameter: str, interval: tuple[float, float], period: int, slices: int = 7
) -> Found[Branch]:
    """`branches`, with its doubts in the notes alone. Seeds are sought at `slices` values."""
    parameter = parameter_name(m, parameter)
    low, high = checks.interval(interval, f"The interval of {parameter}")
    period = checks.whole_number(period, "period", 1)
    problem = _BranchProblem(m, period, {parameter: (low, high)})
    tracer, seeds = Tracer(problem), []
    # The offset keeps the slices away from round numbers, where bifurcations like to sit.
    inner = low + (high - low) * (np.arange(slices) + 0.4142) / slices
    doubts: list[str] = []
    for value in (*inner, low, high):
        here = m.at(**{parameter: value})
        roots, notes = search(here, period)
        seeds += [np.append(root, value) for root in roots]
        if roots and problem.openness(problem.cycle(np.array(seeds[-len(roots) :]))).min() < NARROW:
            notes.append("A cycle is too small against the domain to follow. Narrow the domain.")
        if value == inner[slices // 2]:
            notes += beyond_default_domain(here, period)
        if low < value < high and not doubts:  # an end is often degenerate: a step size of zero
            doubts = [f"At {parameter} = {number(value)}: {note}" for note in notes]
    if period % 2 == 0:
        halves = find_branches(m, parameter, interval, period // 2, slices)
        for flip in (b for b in merged(halves) if b.kind == "flip"):
            seeds += _beside(
                problem, np.append(flip.state, flip.value), np.append(flip.eigenvector, 0)
            )
    # With the parameter free, Newton's method also lands on loops that lie between the slices.
    strays = problem.newton(problem.starts(512 * period, np.random.default_rng(0)))
    strays = strays[problem.weakest(strays)[0] > 1e-6]

    found: list[Branch] = []
    waiting = tracer.follow(seeds) + tracer.follow(strays, exact=False)
    while waiting:
        path = waiting.pop(0)
        events = _events(problem, path, doubts)
        for position, u, bifurcation in events:
            if bifurcation.kind == "branch":
                waiting += tracer.follow(
                    _beside(problem, u, _across(problem, u, path.at(position)))
                )
        points = path.inside([(position, u) for position, u, _ in events])
        if len(points) > 1:
            found.append(_branch(problem, points, [b for *_, b in events]))
    found.sort(key=lambda branch: (branch.values.min(), *branch.states.mean(axis=0)))
    return Found(found, doubts + tracer.notes)


def _branch(problem: _BranchProblem, points: Array, events: list[Bifurcation]) -> Branch:
    multipliers = np.array([problem.multipliers(u) for u in points])
    stable = np.array([classify(row) == "sink" for row in multipliers])
    cycles = problem.cycle(points)[..., : problem.n]
    variables = problem.map.variables
    return Branch(
        problem.free[0], variables, points[:, -1], cycles, multipliers, stable, Found(events)
    )


def _across(problem: Problem, u: Array, node: Node) -> Array:
    """At a branch point, the direction in the kernel that is normal to the path in hand."""
    scale = problem.scale(u)
    rows = [problem.equations(u)[1] * scale / scale[: problem.n, None], node.tangent / scale]
    return np.linalg.svd(np.vstack(rows))[2][-1] * scale


def _beside(problem: Problem, u: Array, direction: Array) -> list[Array]:
    """Solutions a short way to either side of u, on a path that leaves it in this direction."""
    step = direction / np.linalg.norm(direction / problem.scale(u))
    seeds = []
    for sign in (1, -1):
        nodes = (correct(problem, u + sign * length * step, step) for length in (1e-3, 1e-4))
        seeds += [node.u for node in nodes if node]
    return seeds


def _candidates(
    problem: _BranchProblem, path: Path, doubts: list[str]
) -> Iterator[tuple[float, Array, str, complex]]:
    """The position, point, kind and multiplier of each crossing of the unit circle."""
    n = problem.n
    tests = path.resolved_tests(3 * n if n > 1 else 2)
    for i, (a, b) in enumerate(pairwise(path.nodes)):
        if a.orientation != b.orientation:
            u = _branch_point(problem, (a.u + b.u) / 2)
            if np.abs(problem.multipliers(u) - 1).min() < 1e-6:
                yield i + 0.5, u, "branch", 1.0
    for k, test in enumerate(tests):
        for position, before, after in path.crossings(test):
            node = path.at(position)
            multipliers = problem.multipliers(node.u)
            critical = multipliers[k % n] if k >= 2 * n else np.sort(multipliers)[k % n]
            if abs(test(node)) > 1e-6:
                # Next to a branch point, such a jump is the corrector's and not the map's.
                if (k >= 2 * n or n == 1) and problem.weakest(node.u)[0] > 1e-3:
                    doubts.append(
                        f"A multiplier jumps across the unit circle at {problem.describe(node.u)}. "
                        "The map is not smooth there, so no normal form applies."
                    )
            elif k >= 2 * n and abs(critical.imag) > 1e-6:
                yield position, node.u, "neimark-sacker", complex(critical.real, abs(critical.imag))
            elif k < 2 * n and abs(critical.imag) <= 1e-6:
                if k >= n:
                    yield position, node.u, "flip", -1.0
                    continue
                u = _branch_point(problem, node.u)
                crossing = u is not node.u and problem.distance(node.u, u) < 2e-5
                turns = before.tangent[n] * after.tangent[n] < 0
                # At the tip of a pitchfork the branch turns too, and rounding can fake a fold.
                if turns and before.orientation == after.orientation and not crossing:
                    yield position, node.u, "fold", 1.0
                else:  # a vertical tangent that goes on, with no crossing, is a degenerate fold
                    yield position, u, "branch" if problem.weakest(u)[0] < 1e-6 else "fold", 1.0


def _events(
    problem: _BranchProblem, path: Path, doubts: list[str]
) -> list[tuple[float, Array, Bifurcation]]:
    events: list[tuple[float, Array, Bifurcation]] = []
    for position, u, kind, multiplier in _candidates(problem, path, doubts):
        repeated = any(b.kind == kind and problem.distance(u, v) < 1e-7 for _, v, b in events)
        if repeated or problem.margin(u) < -EDGE:
            continue
        # Where a step size passes through zero the map is the identity, and nothing bifurcates.
        nearby = u + np.append(0.0123 * problem.scale(u)[:-1], 0)
        if not (kind == "branch" and problem.vanishes(nearby, 1e-12)):
            events.append((position, u, bifurcation_at(problem, u, kind, multiplier)))
    return sorted(events, key=lambda event: event[0])


@np.errstate(all="ignore")
def _branch_point(problem: Problem, guess: Array) -> Array:
    """Refine a branch point by Moore's system, G + μψ = 0, DGᵀψ = 0, |ψ| = 1, which is regular."""
    n, u, mu = problem.n, guess, 0.0
    scale = problem.scale(guess)
    rows = scale[:n]
    psi = np.linalg.svd(np.nan_to_num(problem.equations(u)[1]) * scale / rows[:, None])[0][:, -1]
    for _ in range(30):
        residual, derivative = problem.equations(u)
        derivative = derivative * scale / rows[:, None]
        hessian = np.tensordot(psi / rows, problem.jet(u, 2)[2], 1) * np.outer(scale, scale)
        matrix = np.block(
            [
                [derivative, mu * np.eye(n), psi[:, None]],
                [hessian, derivative.T, np.zeros((n + 1, 1))],
                [np.zeros(n + 1), psi, 0],
            ]
        )
        right = np.hstack([residual / rows + mu * psi, psi @ derivative, (psi @ psi - 1) / 2])
        if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
            return guess
        step = np.linalg.lstsq(matrix, right, rcond=1e-13)[0]
        u, psi, mu = u - step[: n + 1] * scale, psi - step[n + 1 : -1], mu - step[-1]
        if np.abs(step).max() < 1e-14:
            break
    near = np.abs((u - guess) / scale).max() < 1e-3
    return problem.tidy(u) if near and abs(mu) < 1e-10 else guess


def merged(found: Found[Branch]) -> Found[Bifurcation]:
    """The bifurcations of all the branches, each once, in order of the parameter."""
    kept: list[Bifurcation] = []
    for branch in found:
        width = np.ptp(branch.values)
        for new in branch.bifurcations:
            size = np.abs(new.state) + units(new.map)
            if not any(
                old.kind == new.kind
                and abs(old.value - new.value) <= 1e-9 * (width + abs(new.value))
                and (np.abs(old.states - new.state) / size).max(axis=1).min() < 1e-6
                for old in kept
            ):
                kept.append(new)
    return Found(sorted(kept, key=lambda b: (float(f"{b.value:.12g}"), *b.state)), found.notes)


def branches(
    m: Map, parameter: str, interval: tuple[float, float], period: int = 1
) -> Found[Branch]:
    """The fixed points, or cycles of minimal period `period`, continued across `interval`.

    Branches are followed through folds until they leave the interval or the map's domain.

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

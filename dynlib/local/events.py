"""The bifurcations along one branch: where they are, and of what kind.

G(u) = 0 stands for the equations of periodicity, in the state and one parameter.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import linalg
from ..maps.checks import Array
from .normal_forms import Bifurcation, bifurcation_at
from .paths import ContinuationProblem, Path, Waypoint
from .tolerances import CONVERGED, CRITICAL, NOISE, ROUNDING, SAME_ROOT, SAME_TRIPLE_ROOT, SINGULAR

_NEAR_CROSSING = 1e-3  # within this of a branch point, Newton's method may stray to the other path
_GENERIC_OFFSET = 0.0123  # of the scale; a state so far from an isolated root is no root
_TARGETS = ("+1", "−1", "circle")  # where a multiplier is at a zero of each third of the tests


class BranchProblem(ContinuationProblem):
    """A fixed point or cycle with one free parameter, and test functions of its multipliers."""

    def test_values(self, u: Array) -> Array:
        """Re λ − 1, Re λ + 1 and |λ| − 1, each sorted so as to vary continuously.

        Unlike determinants, these see two multipliers cross together, and no neutral saddle.
        """
        multipliers = self.multipliers(u)
        real = np.sort(multipliers.real)
        return np.concatenate([real - 1, real + 1, np.abs(multipliers) - 1])


class Candidate(NamedTuple):
    """A multiplier on the unit circle, at the point u and this position along a path."""

    position: float
    u: Array
    kind: str
    multiplier: complex


class Event(NamedTuple):
    """A candidate that was confirmed and analysed."""

    position: float
    u: Array
    bifurcation: Bifurcation


def events_on(problem: BranchProblem, path: Path, notes: list[str]) -> list[Event]:
    """The bifurcations on the path, in order along it. It appends to `notes`."""
    events: list[Event] = []
    for position, u, kind, multiplier in _candidates(problem, path, notes):
        if problem.is_undefined_at(u):
            continue
        if kind != "branch" and not problem.is_root(u):
            u = _polished(problem, u, multiplier)
            if not problem.is_root(u, 10 * CONVERGED):
                where = problem.describe(u)
                notes.append(f"A {kind} point near {where} is in too narrow a window to locate.")
                continue
        alike = [event.u for event in events if event.bifurcation.kind == kind]
        repeated = any(problem.distance_from_cycle(u, other) < SAME_ROOT for other in alike)
        if repeated or not problem.admits(u):
            continue
        if kind == "branch" and _is_the_identity(problem, u):
            continue
        if not path.verified(u[None])[0]:
            continue
        events.append(Event(position, u, bifurcation_at(problem, u, kind, multiplier)))
    return sorted(events, key=lambda event: event.position)


def _is_the_identity(problem: ContinuationProblem, u: Array) -> bool:
    """Whether every state is fixed, as where a step size passes through 0. Nothing bifurcates."""
    offset = np.where(problem.is_state, _GENERIC_OFFSET * problem.scale(u), 0)
    return bool(problem.is_root(u + offset, 100 * ROUNDING))


def _candidates(problem: BranchProblem, path: Path, notes: list[str]) -> Iterator[Candidate]:
    """Each crossing of the unit circle. One bifurcation may give several candidates."""
    n = problem.n
    tests = path.test_functions(3 * n if n > 1 else 2)  # a lone multiplier crosses at ±1 only
    yield from _changes_of_orientation(problem, path)
    for k, test in enumerate(tests):
        target = _TARGETS[k // n]
        for position, before, after in path.sign_changes(test):
            waypoint = path.at(position)
            u = waypoint.u
            multipliers = problem.multipliers(u)
            if target != "circle":
                multipliers = np.sort(multipliers)  # by real part, as in `test_values`
            critical = multipliers[k % n]
            is_complex = abs(critical.imag) > CRITICAL

            if not abs(test(waypoint)) <= CRITICAL:  # the sign changed at a jump or a pole
                if target == "circle" or n == 1:
                    notes.extend(_notes_on_a_jump(problem, u))
            elif target == "circle" and is_complex:
                upper = complex(critical.real, abs(critical.imag))
                yield Candidate(position, u, "neimark-sacker", upper)
            elif target == "−1" and abs(critical.imag) <= CRITICAL:
                yield Candidate(position, u, "flip", -1.0)
            elif target == "+1" and abs(critical.imag) <= CRITICAL:
                u, kind = _fold_or_branch(problem, u, before, after)
                yield Candidate(position, u, kind, 1.0)


def _changes_of_orientation(problem: BranchProblem, path: Path) -> Iterator[Candidate]:
    """The branch points at which the path's orientation changes sign."""
    for i, (before, after) in enumerate(pairwise(path.waypoints)):
        if before.orientation == after.orientation:
            continue
        u = _branch_point(problem, (before.u + after.u) / 2)
        neutral = np.abs(problem.multipliers(u) - 1).min() < CRITICAL
        singular = problem.smallest_singular_value(u) < 10 * SINGULAR
        if neutral and singular:  # or else the step jumped to another path
            yield Candidate(i + 0.5, u, "branch", 1.0)


def _notes_on_a_jump(problem: ContinuationProblem, u: Array) -> list[str]:
    # Next to a branch point, such a jump is the corrector's and not the map's.
    if problem.smallest_singular_value(u) <= _NEAR_CROSSING or problem.is_undefined_at(u):
        return []
    return [
        f"A multiplier jumps across the unit circle at {problem.describe(u)}. The map is not "
        "smooth there, or changes too fast for doubles, so no normal form applies."
    ]


def _fold_or_branch(
    problem: ContinuationProblem, u: Array, before: Waypoint, after: Waypoint
) -> tuple[Array, str]:
    """The point and the kind of a multiplier +1 at u, which lies between two waypoints."""
    refined = _branch_point(problem, u)
    crossing = refined is not u and problem.distance_from_cycle(u, refined) < SAME_TRIPLE_ROOT / 5
    turns_back = before.tangent[problem.n] * after.tangent[problem.n] < 0
    # At the tip of a pitchfork the branch turns too, and rounding can fake a fold.
    if turns_back and before.orientation == after.orientation and not crossing:
        return u, "fold"
    if problem.smallest_singular_value(refined) < SINGULAR:
        return refined, "branch"
    # A vertical tangent that goes on, with no crossing, is a degenerate fold.
    return refined, "fold"


@np.errstate(all="ignore")
def _polished(problem: ContinuationProblem, guess: Array, multiplier: complex) -> Array:
    """Solve G = 0 and log |λ| = 0 together, or else return `guess`.

    In a very narrow window the path turns too sharply for its corrector, and an event is first
    found on a chord, beside the branch.
    """
    size = np.abs(guess) + problem.unit  # however narrow the interval
    u = guess
    for _ in range(8):
        try:
            step = _step_to_the_circle(problem, u, multiplier)
        except np.linalg.LinAlgError:
            return guess
        u = u - step
        if (np.abs(step) < CONVERGED * size).all():
            stayed_near = (np.abs(u - guess) < SAME_TRIPLE_ROOT * size).all()
            return problem.snap_to_zero(u) if stayed_near else guess
    return guess


def _step_to_the_circle(problem: ContinuationProblem, u: Array, multiplier: complex) -> Array:
    """Newton's step on G = 0 and log |λ| = 0, for the λ that is nearest to `multiplier`."""
    n = problem.n
    residual, derivative = problem.equations(u)
    _, first, second = problem.jet(u, 2)
    values, vectors = linalg.eig(first[:, :n])
    k = np.abs(values - multiplier).argmin()
    # With eigenvectors p on the left and q on the right, d log λ = p·dA·q / λ.
    gradient = linalg.inv(vectors)[k] @ (second[..., :n] @ vectors[:, k]) / values[k]
    matrix = np.vstack([derivative, gradient.real])
    right = np.append(residual, np.log(np.abs(values[k])))
    return linalg.solve(matrix, right)


@np.errstate(all="ignore")
def _branch_point(problem: ContinuationProblem, guess: Array) -> Array:
    """Refine a branch point by Moore's system, G + μψ = 0, DGᵀψ = 0, |ψ| = 1, which is regular.

    A true branch point has μ = 0. If none is near, `guess` itself is returned.
    """
    n = problem.n
    scale = problem.scale(guess)
    state_scale = scale[:n]
    _, derivative = problem.equations(guess)
    left, _, _ = linalg.svd(derivative * scale / state_scale[:, None])
    u = guess
    psi = left[:, -1]
    mu = 0.0
    for _ in range(30):
        residual, derivative = problem.equations(u)
        residual = residual / state_scale
        derivative = derivative * scale / state_scale[:, None]
        second = problem.jet(u, 2)[2]
        hessian = np.tensordot(psi / state_scale, second, 1) * np.outer(scale, scale)
        matrix = np.block(  # its columns are the derivatives by u, ψ and μ
            [
                [derivative, mu * np.eye(n), psi[:, None]],
                [hessian, derivative.T, np.zeros((n + 1, 1))],
                [np.zeros(n + 1), psi, 0],
            ]
        )
        right = np.hstack([residual + mu * psi, psi @ derivative, (psi @ psi - 1) / 2])
        step = linalg.least_squares(matrix, right, rcond=10 * ROUNDING)
        if np.isnan(step).any():
            return guess
        u = u - step[: n + 1] * scale
        psi = psi - step[n + 1 : -1]
        mu = mu - step[-1]
        if np.abs(step).max() < ROUNDING:
            break
    stayed_near = np.abs((u - guess) / scale).max() < _NEAR_CROSSING
    if stayed_near and abs(mu) < NOISE:
        return problem.snap_to_zero(u)
    return guess

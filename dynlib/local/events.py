"""The bifurcations along one branch: where they are, and of what kind."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ..maps.checks import Array
from .normal_forms import Bifurcation, bifurcation_at
from .paths import Path, Problem
from .tolerances import CONVERGED, CRITICAL, EDGE, NARROW, QUIET, ROUNDING, SAME_ROOT, SINGULAR

_NEAR_CROSSING = 1e-3  # within this of a branch point, Newton's method may stray to the other path


class BranchProblem(Problem):
    def watched(self, u: Array) -> Array:
        """Re λ − 1, Re λ + 1 and |λ| − 1, each sorted so as to vary continuously.

        Unlike determinants, these see two multipliers cross together, and no neutral saddle.
        """
        multipliers = self.multipliers(u)
        real = np.sort(multipliers.real)
        return np.concatenate([real - 1, real + 1, np.abs(multipliers) - 1])


def _candidates(
    problem: BranchProblem, path: Path, doubts: list[str]
) -> Iterator[tuple[float, Array, str, complex]]:
    """The position, point, kind and multiplier of each crossing of the unit circle."""
    n = problem.n
    tests = path.resolved_tests(3 * n if n > 1 else 2)
    for i, (a, b) in enumerate(pairwise(path.nodes)):
        if a.orientation != b.orientation:
            u = _branch_point(problem, (a.u + b.u) / 2)
            neutral = np.abs(problem.multipliers(u) - 1).min() < CRITICAL
            if neutral and problem.weakest(u)[0] < 10 * SINGULAR:  # or it jumped to another path
                yield i + 0.5, u, "branch", 1.0
    for k, test in enumerate(tests):
        for position, before, after in path.crossings(test):
            node = path.at(position)
            multipliers = problem.multipliers(node.u)
            critical = multipliers[k % n] if k >= 2 * n else np.sort(multipliers)[k % n]
            if abs(test(node)) > CRITICAL:
                # Next to a branch point, such a jump is the corrector's and not the map's.
                if (k >= 2 * n or n == 1) and problem.weakest(node.u)[0] > _NEAR_CROSSING:
                    doubts.append(
                        f"A multiplier jumps across the unit circle at {problem.describe(node.u)}. "
                        "The map is not smooth there, or changes too fast for doubles, so no "
                        "normal form applies."
                    )
            elif k >= 2 * n and abs(critical.imag) > CRITICAL:
                yield position, node.u, "neimark-sacker", complex(critical.real, abs(critical.imag))
            elif k < 2 * n and abs(critical.imag) <= CRITICAL:
                if k >= n:
                    yield position, node.u, "flip", -1.0
                    continue
                u = _branch_point(problem, node.u)
                crossing = u is not node.u and problem.distance(node.u, u) < NARROW / 5
                turns = before.tangent[n] * after.tangent[n] < 0
                # At the tip of a pitchfork the branch turns too, and rounding can fake a fold.
                if turns and before.orientation == after.orientation and not crossing:
                    yield position, node.u, "fold", 1.0
                else:  # a vertical tangent that goes on, with no crossing, is a degenerate fold
                    yield position, u, "branch" if problem.weakest(u)[0] < SINGULAR else "fold", 1.0


def events_on(
    problem: BranchProblem, path: Path, doubts: list[str]
) -> list[tuple[float, Array, Bifurcation]]:
    """The position, point and analysis of each bifurcation on the path. Doubts are appended."""
    events: list[tuple[float, Array, Bifurcation]] = []
    for position, u, kind, multiplier in _candidates(problem, path, doubts):
        if kind != "branch" and not problem.vanishes(u):
            u = _polished(problem, u, multiplier)
            if not problem.vanishes(u, 10 * CONVERGED):
                where = problem.describe(u)
                doubts.append(f"A {kind} point near {where} is in too narrow a window to locate.")
                continue
        repeated = any(b.kind == kind and problem.distance(u, v) < SAME_ROOT for _, v, b in events)
        if repeated or problem.margin(u) < -EDGE:
            continue
        # Where a step size passes through zero the map is the identity, and nothing bifurcates.
        nearby = u + np.append(0.0123 * problem.scale(u)[:-1], 0)
        if not (kind == "branch" and problem.vanishes(nearby, 100 * ROUNDING)):
            events.append((position, u, bifurcation_at(problem, u, kind, multiplier)))
    return sorted(events, key=lambda event: event[0])


@np.errstate(all="ignore")
def _polished(problem: Problem, guess: Array, multiplier: complex) -> Array:
    """Solve G = 0 and log |λ| = 0 together, or else return `guess`.

    In a very narrow window the path turns too sharply for its corrector, and an event is first
    found on a chord, beside the branch.
    """
    n, u, size = problem.n, guess, np.abs(guess) + problem.unit  # however narrow the interval
    with suppress(np.linalg.LinAlgError):
        for _ in range(8):
            (residual, derivative), (_, first, second) = problem.equations(u), problem.jet(u, 2)
            values, vectors = np.linalg.eig(first[:, :n])
            k = np.abs(values - multiplier).argmin()
            slope = np.linalg.inv(vectors)[k] @ (second[..., :n] @ vectors[:, k]) / values[k]
            right = np.append(residual, np.log(np.abs(values[k])))
            step = np.linalg.solve(np.vstack([derivative, slope.real]), right)
            u = u - step
            if (np.abs(step) < CONVERGED * size).all():
                return problem.tidy(u) if (np.abs(u - guess) < NARROW * size).all() else guess
    return guess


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
        step = np.linalg.lstsq(matrix, right, rcond=10 * ROUNDING)[0]
        u, psi, mu = u - step[: n + 1] * scale, psi - step[n + 1 : -1], mu - step[-1]
        if np.abs(step).max() < ROUNDING:
            break
    near = np.abs((u - guess) / scale).max() < _NEAR_CROSSING
    return problem.tidy(u) if near and abs(mu) < QUIET else guess

"""Newton's method on the equations of periodicity, from many starts at once.

`newton` is single shooting: it solves f^period(x) = x for one point of a cycle.
`multiple_shooting` solves f(xₖ) = xₖ₊₁ for all the points. Its guess is a chain: one state for each
step of the cycle. The defects f(xₖ) − xₖ₊₁ say how far a chain is from being an orbit.
"""

import numpy as np

from .. import linalg
from ..maps.checks import Array
from .periodicity import Periodicity
from .tolerances import CONVERGED, ROUNDING, SAME_TRIPLE_ROOT, SMALL_RESIDUAL

LONG_PERIOD = 12  # beyond it, a single start in a chaotic region seldom converges
_MAX_NEWTON_STEPS = 70  # a double root gains one bit a step, and a triple root less
_MAX_SHOOTING_STEPS = 25  # multiple shooting is used only for simple roots
_HUGE = 1e100  # a greater defect or Jacobian would overflow the elimination
_MAX_ENTRIES = 1_000_000  # of Jacobians in one batch, which then needs about 100 MB


def batches(count: int, entries: int) -> list[slice]:
    """Slices of `count` items, of so many `entries` each, that fit in memory one at a time.

    There is always at least one, so that results of the right shape can be joined.
    """
    size = max(_MAX_ENTRIES // entries, 1)
    return [slice(first, first + size) for first in range(0, max(count, 1), size)]


def newton(problem: Periodicity, starts: Array, hold: bool = False) -> Array:
    """The roots that damped Newton steps reach. Free parameters move too, unless `hold`."""
    parts = batches(len(starts), problem.n * (problem.n + problem.period))
    return np.concatenate([_newton(problem, starts[part], hold) for part in parts])


@np.errstate(all="ignore")
def _newton(problem: Periodicity, starts: Array, hold: bool) -> Array:
    unknowns = problem.n if hold else starts.shape[1]
    u = starts.copy()
    last_finite = starts.copy()
    converged = np.zeros(len(u), bool)
    active = np.arange(len(u))
    for count in range(_MAX_NEWTON_STEPS):
        here = u[active]
        residual, derivative = problem.scaled_equations(here)
        derivative = derivative[..., :unknowns]
        finite = np.isfinite(residual).all(axis=1) & np.isfinite(derivative).all(axis=(1, 2))
        step = np.zeros_like(here)
        step[finite, :unknowns] = _minimum_norm_step(derivative[finite], residual[finite])

        length = np.abs(step).max(axis=1)
        residual_size = np.abs(residual).max(axis=1)
        short = (length > 0) & (length < CONVERGED)
        # Next to a pole steps are short too, but the residual is not small.
        converged[active] = finite & short & (residual_size < SMALL_RESIDUAL)

        # No step is longer than the scale. Where the formulas fail, go half way back.
        there = here - step * problem.scale(here) / np.maximum(length, 1)[:, None]
        retreat = ~finite & (residual != 0).any(axis=1)
        there[retreat] = (here + last_finite[active])[retreat] / 2
        there = problem.clip(np.nan_to_num(there))
        last_finite[active[finite]] = here[finite]
        u[active] = there

        going = (problem.scaled_distance(there, here) > ROUNDING / 10) & ~converged[active]
        if problem.period > LONG_PERIOD:
            # With a greater slope, one rounding is so magnified that nothing is left to correct.
            going &= np.abs(derivative).max(axis=(1, 2)) < 1 / ROUNDING
        if problem.period > 1 and count >= _MAX_SHOOTING_STEPS:
            # After so many steps, only a multiple root is worth the wait.
            going &= residual_size < SAME_TRIPLE_ROOT
        active = active[going]
        if active.size == 0:
            break

    u = problem.snap_to_zero(u)
    # A short step proves little where the derivative is singular, so ask for the residual too.
    solved = problem.is_root(u) | (converged & problem.is_root(u, 10 * CONVERGED))
    return u[solved]


def _minimum_norm_step(derivative: Array, residual: Array) -> Array:
    """The shortest solution of each linear system D·step = residual."""
    row_sizes = np.abs(derivative).max(axis=2, keepdims=True) + np.finfo(float).tiny
    matrix = derivative / row_sizes
    right = residual[..., None] / row_sizes
    _, equations, unknowns = matrix.shape
    if equations == unknowns:
        return _solve_or_fit(matrix, right)[..., 0]
    # With unknowns to spare, the shortest solution is Dᵀ(DDᵀ)⁻¹·residual.
    transposed = matrix.swapaxes(1, 2)
    return (transposed @ _solve_or_fit(matrix @ transposed, right))[..., 0]


def _solve_or_fit(matrices: Array, right: Array) -> Array:
    """The solution of each square system, by least squares where it is singular."""
    regular = np.abs(linalg.det(matrices)) > 10 * ROUNDING
    solution = np.empty_like(right)
    solution[regular] = linalg.solve(matrices[regular], right[regular])
    if not regular.all():
        solution[~regular] = linalg.pinv(matrices[~regular], ROUNDING) @ right[~regular]
    return solution


@np.errstate(all="ignore")
def multiple_shooting(problem: Periodicity, chains: Array) -> tuple[Array, Array, Array]:
    """Refine chains, of shape (count, period, n), to cycles by damped Newton steps.

    No error is carried round the cycle, so it may be very unstable. Returns the chains, which of
    them converged, and which of the others have small defects, as they do at a multiple root.
    """
    chains = chains.copy()
    converged = np.zeros(len(chains), bool)
    small_defects = np.zeros(len(chains), bool)
    active = np.arange(len(chains))
    for _ in range(_MAX_SHOOTING_STEPS):
        defects, jacobians = _defects(problem, chains[active])
        largest_defect = np.abs(defects).max(axis=(1, 2))
        largest_slope = np.abs(jacobians).max(axis=(1, 2, 3))
        small_defects[active] = largest_defect < SMALL_RESIDUAL
        usable = (largest_defect < _HUGE) & (largest_slope < _HUGE)
        if not usable.any():
            break

        active = active[usable]
        here = chains[active]
        step = _solve_cyclic(jacobians[usable], defects[usable])
        lengths = np.abs(step).max(axis=2, keepdims=True)
        there = problem.clip(here + step * problem.scale(here) / np.maximum(lengths, 1))
        chains[active] = there

        # The box may shorten a step, or add one, so both the step and the move must be short.
        moved = problem.scaled_distance(there, here).max(axis=1)
        short = np.maximum(lengths.max(axis=(1, 2)), moved) < CONVERGED
        converged[active] = small_defects[active] & short
        active = active[(moved > ROUNDING) & ~converged[active]]
    chains[converged] = _snapped_chains(problem, chains[converged])
    return chains, converged, small_defects & ~converged


def _defects(problem: Periodicity, chains: Array) -> tuple[Array, Array]:
    """The defect f(xₖ) − xₖ₊₁ and the Jacobian at each point, in units of `scale`."""
    images, jacobians = problem.jet(chains, 1, period=1)
    scale = problem.scale(chains)
    next_scale = np.roll(scale, -1, axis=1)
    defects = problem.gap(images, np.roll(chains, -1, axis=1))
    return defects / next_scale, jacobians * scale[..., None, :] / next_scale[..., None]


def _snapped_chains(problem: Periodicity, chains: Array) -> Array:
    """Set to zero what is only rounding, but keep the true depth of a population's crash."""
    chains = problem.snap_to_zero(chains)
    for _ in range(problem.period):
        with_zeros = np.flatnonzero((chains == 0).any(axis=(1, 2)))
        before = np.roll(chains[with_zeros], 1, axis=1)
        images, jacobians = problem.jet(before, 1, period=1)
        tiny = (chains[with_zeros] == 0) & (problem.snap_to_zero(images) == 0)
        # A tiny image is true if the terms that made it are tiny too, and did not just cancel.
        terms = (np.abs(jacobians) @ np.abs(before)[..., None])[..., 0]
        crashed = tiny & (terms > 0) & (np.abs(images) > SMALL_RESIDUAL * terms)
        if not crashed.any():
            break
        chains[with_zeros] = np.where(crashed, images, chains[with_zeros])
    return chains


def _solve_cyclic(jacobians: Array, defects: Array) -> Array:
    """Solve each chain's cyclic system δₖ₊₁ − Jₖ δₖ = defectₖ, by banded LU with pivoting.

    In the order 0, last, 1, last but one, … neighbours on a cycle are at most two places apart.
    So a chain's matrix is banded, and so is the block diagonal matrix of all the chains.
    """
    count, period, n = defects.shape
    index = np.arange(period)
    variable = np.arange(n)
    place = np.minimum(2 * index, 2 * (period - index) - 1)
    rows = n * place[:, None] + variable
    next_rows = np.roll(rows, -1, axis=0)

    # LAPACK keeps entry (i, j) at `diagonal` + i − j in column j, with room for pivoting above.
    bandwidth = 2 * n
    diagonal = 2 * bandwidth
    height = 3 * bandwidth + 1
    band = np.zeros((count, period * n, height))
    band[:, rows[:, None, :], diagonal + variable[:, None] - variable] = -jacobians
    band[:, next_rows, diagonal + rows - next_rows] += 1
    right = np.empty((count, period * n))
    right[:, rows] = defects

    solution = linalg.solve_banded(band.reshape(-1, height).T, bandwidth, right.ravel(), ROUNDING)
    return solution.reshape(count, -1)[:, rows]

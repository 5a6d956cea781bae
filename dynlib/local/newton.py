"""Newton's method on the equations of periodicity, from many starts at once.

`newton` solves f^period(x) = x for one point of a cycle. `shoot` solves for all its points.
"""

import numpy as np

from ..maps.checks import Array
from .periodicity import Periodicity
from .tolerances import CONVERGED, NARROW, ROUNDING, SMALL_RESIDUAL

LONG_PERIOD = 12  # beyond it, a single start in a chaotic region seldom converges
_SINGLE_STEPS = 70  # a double root gains one bit a step, and a triple root less
_CHAIN_STEPS = 25  # a chain is only asked for simple roots
_STEEPEST = 1e100  # a link with a greater slope would overflow the elimination
_MOST_ENTRIES = 1_000_000  # of Jacobians in one batch, which then needs about 100 MB


def batches(count: int, entries: int) -> list[slice]:
    """Slices of `count` items, of so many `entries` each, that fit in memory one at a time.

    There is always at least one, so that results of the right shape can be joined.
    """
    size = max(_MOST_ENTRIES // entries, 1)
    return [slice(first, first + size) for first in range(0, max(count, 1), size)]


def newton(problem: Periodicity, starts: Array, hold: bool = False) -> Array:
    """The solutions that damped Newton steps reach. Free parameters move too, unless `hold`."""
    parts = batches(len(starts), problem.n * (problem.n + problem.period))
    return np.concatenate([_newton(problem, starts[part], hold) for part in parts])


@np.errstate(all="ignore")
def _newton(problem: Periodicity, starts: Array, hold: bool) -> Array:
    unknowns = problem.n if hold else starts.shape[1]
    u = starts.copy()
    last_finite = starts.copy()
    converged = np.zeros(len(u), bool)
    moving = np.arange(len(u))
    for count in range(_SINGLE_STEPS):
        here = u[moving]
        residual, derivative = problem.scaled(here)
        derivative = derivative[..., :unknowns]
        finite = np.isfinite(residual).all(axis=1) & np.isfinite(derivative).all(axis=(1, 2))
        step = np.zeros_like(here)
        step[finite, :unknowns] = _least_step(derivative[finite], residual[finite])

        length = np.abs(step).max(axis=1)
        misfit = np.abs(residual).max(axis=1)
        short = (length > 0) & (length < CONVERGED)
        # Next to a pole steps are short too, but the residual is not small.
        converged[moving] = finite & short & (misfit < SMALL_RESIDUAL)

        # No step is longer than the scale. Where the formulas fail, go half way back.
        there = here - step * problem.scale(here) / np.maximum(length, 1)[:, None]
        retreat = ~finite & (residual != 0).any(axis=1)
        there[retreat] = (here + last_finite[moving])[retreat] / 2
        there = problem.confine(np.nan_to_num(there))
        last_finite[moving[finite]] = here[finite]
        u[moving] = there

        going = (problem.apart(there, here) > ROUNDING / 10) & ~converged[moving]
        if problem.period > LONG_PERIOD:
            # With a greater slope, one rounding is so magnified that nothing is left to correct.
            going &= np.abs(derivative).max(axis=(1, 2)) < 1 / ROUNDING
        if problem.period > 1 and count >= _CHAIN_STEPS:
            # After so many steps, only a multiple root is worth the wait.
            going &= misfit < NARROW
        moving = moving[going]
        if moving.size == 0:
            break

    u = problem.tidy(u)
    # A short step proves little where the derivative is singular, so ask for the residual too.
    solved = problem.vanishes(u) | (converged & problem.vanishes(u, 10 * CONVERGED))
    return u[solved]


def _least_step(derivative: Array, residual: Array) -> Array:
    """The shortest solution of each linear system D·step = residual."""
    row_sizes = np.abs(derivative).max(axis=2, keepdims=True) + np.finfo(float).tiny
    matrix = derivative / row_sizes
    right = residual[..., None] / row_sizes
    _, equations, unknowns = matrix.shape
    if equations == unknowns:
        return _solved(matrix, right)[..., 0]
    # With unknowns to spare, the shortest solution is Dᵀ(DDᵀ)⁻¹·residual.
    transposed = matrix.swapaxes(1, 2)
    return (transposed @ _solved(matrix @ transposed, right))[..., 0]


def _solved(matrices: Array, right: Array) -> Array:
    """The solution of each square system, by least squares where it is singular."""
    regular = np.abs(np.linalg.det(matrices)) > 10 * ROUNDING
    solution = np.empty_like(right)
    solution[regular] = np.linalg.solve(matrices[regular], right[regular])
    if not regular.all():
        solution[~regular] = np.linalg.pinv(matrices[~regular], ROUNDING) @ right[~regular]
    return solution


@np.errstate(all="ignore")
def shoot(problem: Periodicity, chains: Array) -> tuple[Array, Array, Array]:
    """Close chains of states, of shape (count, period, n), by Newton steps on all links at once.

    No error is carried round the cycle, so it may be as unstable as it likes. Returns the chains,
    which of them converged, and which of the others nearly close, as they do at a multiple root.
    """
    chains = chains.copy()
    converged = np.zeros(len(chains), bool)
    closed = np.zeros(len(chains), bool)
    moving = np.arange(len(chains))
    for _ in range(_CHAIN_STEPS):
        gaps, slopes = _links(problem, chains[moving])
        widest = np.abs(gaps).max(axis=(1, 2))
        steepest = np.abs(slopes).max(axis=(1, 2, 3))
        closed[moving] = widest < SMALL_RESIDUAL
        usable = (widest < _STEEPEST) & (steepest < _STEEPEST)
        if not usable.any():
            break

        moving = moving[usable]
        here = chains[moving]
        step = _round_the_ring(slopes[usable], gaps[usable])
        lengths = np.abs(step).max(axis=2, keepdims=True)
        there = problem.confine(here + step * problem.scale(here) / np.maximum(lengths, 1))
        chains[moving] = there

        # The box may shorten a step, or add one, so both the step and the move must be short.
        moved = problem.apart(there, here).max(axis=1)
        short = np.maximum(lengths.max(axis=(1, 2)), moved) < CONVERGED
        converged[moving] = closed[moving] & short
        moving = moving[(moved > ROUNDING) & ~converged[moving]]
    chains[converged] = _tidied(problem, chains[converged])
    return chains, converged, closed & ~converged


def _links(problem: Periodicity, chains: Array) -> tuple[Array, Array]:
    """The gap f(xₖ) − xₖ₊₁ and the Jacobian of each link, in units of `scale`."""
    images, slopes = problem.jet(chains, 1, period=1)
    scale = problem.scale(chains)
    next_scale = np.roll(scale, -1, axis=1)
    gaps = problem.gap(images, np.roll(chains, -1, axis=1))
    return gaps / next_scale, slopes * scale[..., None, :] / next_scale[..., None]


def _tidied(problem: Periodicity, chains: Array) -> Array:
    """Set to zero what is only rounding, but keep the true depth of a population's crash."""
    chains = problem.tidy(chains)
    for _ in range(problem.period):
        with_zeros = np.flatnonzero((chains == 0).any(axis=(1, 2)))
        before = np.roll(chains[with_zeros], 1, axis=1)
        images, slopes = problem.jet(before, 1, period=1)
        tiny = (chains[with_zeros] == 0) & (problem.tidy(images) == 0)
        # A tiny image is true if the terms that made it are tiny too, and did not just cancel.
        terms = (np.abs(slopes) @ np.abs(before)[..., None])[..., 0]
        crashed = tiny & (terms > 0) & (np.abs(images) > SMALL_RESIDUAL * terms)
        if not crashed.any():
            break
        chains[with_zeros] = np.where(crashed, images, chains[with_zeros])
    return chains


def _round_the_ring(slopes: Array, gaps: Array) -> Array:
    """Solve δₖ₊₁ − Jₖ δₖ = gapₖ round each ring, by elimination with pivoting.

    In the order 0, last, 1, last but one, … neighbours on the ring are at most two places apart.
    So a ring's matrix is banded, and so is that of all the rings together.
    """
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    count, period, n = gaps.shape
    link = np.arange(period)
    variable = np.arange(n)
    place = np.minimum(2 * link, 2 * (period - link) - 1)
    rows = n * place[:, None] + variable
    next_rows = np.roll(rows, -1, axis=0)

    # LAPACK keeps entry (i, j) at `diagonal` + i − j in column j, with room for pivoting above.
    reach = 2 * n
    diagonal = 2 * reach
    height = 3 * reach + 1
    band = np.zeros((count, period * n, height))
    band[:, rows[:, None, :], diagonal + variable[:, None] - variable] = -slopes
    band[:, next_rows, diagonal + rows - next_rows] += 1
    right = np.empty((count, period * n))
    right[:, rows] = gaps

    factors, swaps, _ = dgbtrf(band.reshape(-1, height).T, reach, reach, overwrite_ab=True)
    pivots = factors[diagonal]
    pivots[np.abs(pivots) < 1 / _STEEPEST] = ROUNDING  # one singular ring must spoil no other
    solution, _ = dgbtrs(factors, reach, reach, right.ravel(), swaps)
    return solution.reshape(count, -1)[:, rows]

"""Newton's method on the equations of periodicity, from many starts at once."""

import numpy as np

from ..maps.checks import Array
from .periodicity import Periodicity
from .tolerances import CONVERGED, NARROW, ROUNDING, SMALL_RESIDUAL

LONG = 12  # beyond this period, a single start in a chaotic region seldom converges
_STEPS = 70  # a double root gains one bit a step, and a triple root less
_CHAIN_STEPS = 25  # a chain is only asked for simple roots
_STEEPEST = 1e100  # a link with a greater slope would overflow the elimination
_MOST_ENTRIES = 1_000_000  # of Jacobians in one batch, which then needs about 100 MB


def batches(count: int, entries: int) -> list[slice]:
    """Slices of `count` items, of so many `entries` each, that fit in memory one at a time."""
    size = max(_MOST_ENTRIES // entries, 1)
    return [slice(first, first + size) for first in range(0, max(count, 1), size)]


def newton(problem: Periodicity, starts: Array, hold: bool = False) -> Array:
    """The solutions that damped Newton steps reach. Free parameters move too, unless `hold`."""
    parts = batches(len(starts), problem.n * (problem.n + problem.period))
    return np.concatenate([_newton(problem, starts[part], hold) for part in parts])


@np.errstate(all="ignore")
def _newton(problem: Periodicity, starts: Array, hold: bool) -> Array:
    u, previous, width = starts.copy(), starts.copy(), problem.n if hold else starts.shape[1]
    moving, converged = np.arange(len(u)), np.zeros(len(u), bool)
    for k in range(_STEPS):
        here, scale = u[moving], problem.scale(u[moving])
        residual, derivative = problem.scaled(here)
        derivative = derivative[..., :width]
        fine = np.isfinite(residual).all(axis=1) & np.isfinite(derivative).all(axis=(1, 2))
        step = np.zeros_like(here)
        step[fine, :width] = _least_step(derivative[fine], residual[fine])
        size = np.abs(step).max(axis=1)
        small = np.abs(residual).max(axis=1) < SMALL_RESIDUAL  # next to a pole, steps are short too
        converged[moving] = fine & small & (size > 0) & (size < CONVERGED)
        there = here - step * scale / np.maximum(size, 1)[:, None]
        retreat = ~fine & (residual != 0).any(axis=1)
        there[retreat] = (here + previous[moving])[retreat] / 2
        there = problem.confine(np.nan_to_num(there))
        previous[moving[fine]], u[moving] = here[fine], there
        going = (problem.apart(there, here) > ROUNDING / 10) & ~converged[moving]
        if problem.period > LONG:  # one rounding, so magnified, leaves nothing to correct
            going &= np.abs(derivative).max(axis=(1, 2)) < 1 / ROUNDING
        if problem.period > 1 and k >= _CHAIN_STEPS:  # by now only a multiple root is worth a wait
            going &= np.abs(residual).max(axis=1) < NARROW
        moving = moving[going]
        if not moving.size:
            break
    u = problem.tidy(u)
    # A short step proves little where the derivative is singular, so ask for the residual too.
    return u[problem.vanishes(u) | (converged & problem.vanishes(u, 10 * CONVERGED))]


def _least_step(derivative: Array, residual: Array) -> Array:
    """The shortest solution of each linear system."""
    wide = derivative.shape[1] < derivative.shape[2]
    norms = np.abs(derivative).max(axis=2, keepdims=True) + np.finfo(float).tiny
    derivative, right = derivative / norms, residual[..., None] / norms
    square = derivative @ derivative.swapaxes(1, 2) if wide else derivative
    regular = np.abs(np.linalg.det(square)) > 10 * ROUNDING
    solution = np.empty_like(right)
    solution[regular] = np.linalg.solve(square[regular], right[regular])
    if not regular.all():
        solution[~regular] = np.linalg.pinv(square[~regular], ROUNDING) @ right[~regular]
    return (derivative.swapaxes(1, 2) @ solution if wide else solution)[..., 0]


@np.errstate(all="ignore")
def shoot(problem: Periodicity, chains: Array) -> tuple[Array, Array, Array]:
    """Close chains of states, of shape (count, period, n), by Newton steps on all links at once.

    No error is carried round the cycle, so it may be as unstable as it likes. Returns the chains,
    which of them converged, and which of the others nearly close, as they do at a multiple root.
    """
    chains, moving = chains.copy(), np.arange(len(chains))
    converged, closed = np.zeros((2, len(chains)), bool)
    for _ in range(_CHAIN_STEPS):
        here = chains[moving]
        scale, (images, slopes) = problem.scale(here), problem.jet(here, 1, period=1)
        after = np.roll(scale, -1, axis=1)
        gaps = problem.gap(images, np.roll(here, -1, axis=1)) / after
        slopes = slopes * scale[..., None, :] / after[..., None]
        widest = np.abs(gaps).max(axis=(1, 2))
        fine = (widest < _STEEPEST) & (np.abs(slopes).max(axis=(1, 2, 3)) < _STEEPEST)
        closed[moving] = widest < SMALL_RESIDUAL
        if not fine.any():
            break
        moving, here, step = moving[fine], here[fine], _round_the_ring(slopes[fine], gaps[fine])
        size = np.abs(step).max(axis=2, keepdims=True)
        chains[moving] = there = problem.confine(here + step * scale[fine] / np.maximum(size, 1))
        moved = problem.apart(there, here).max(axis=1)  # the box may shorten a step, or add one
        converged[moving] = closed[moving] & (np.maximum(size.max(axis=(1, 2)), moved) < CONVERGED)
        moving = moving[(moved > ROUNDING) & ~converged[moving]]
    chains[converged] = _tidied(problem, chains[converged])
    return chains, converged, closed & ~converged


def _tidied(problem: Periodicity, chains: Array) -> Array:
    """Set to zero what is only rounding, but keep the true depth of a population's crash."""
    chains = problem.tidy(chains)
    for _ in range(problem.period):
        some = np.flatnonzero((chains == 0).any(axis=(1, 2)))
        before = np.roll(chains[some], 1, axis=1)
        images, slopes = problem.jet(before, 1, period=1)
        terms = (np.abs(slopes) @ np.abs(before)[..., None])[..., 0]
        deep = (chains[some] == 0) & (problem.tidy(images) == 0)
        if not (deep := deep & (np.abs(images) > SMALL_RESIDUAL * terms) & (terms > 0)).any():
            break
        chains[some] = np.where(deep, images, chains[some])
    return chains


def _round_the_ring(slopes: Array, gaps: Array) -> Array:
    """Solve δₖ₊₁ − Jₖ δₖ = gapₖ round each ring, by elimination with pivoting.

    In the order 0, last, 1, last but one, … a ring's matrix is banded, and so are all together.
    """
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    count, period, n = gaps.shape
    k, i, reach = np.arange(period), np.arange(n), 2 * n
    rows = n * np.minimum(2 * k, 2 * (period - k) - 1)[:, None] + i
    following = np.roll(rows, -1, axis=0)
    band, right = np.zeros((count, period * n, 3 * reach + 1)), np.empty((count, period * n))
    band[:, rows[:, None, :], 2 * reach + i[:, None] - i] = -slopes
    band[:, following, 2 * reach + rows - following] += 1
    right[:, rows] = gaps
    factors, pivots, _ = dgbtrf(band.reshape(-1, 3 * reach + 1).T, reach, reach, overwrite_ab=True)
    diagonal = factors[2 * reach]
    diagonal[np.abs(diagonal) < 1 / _STEEPEST] = ROUNDING  # one singular ring must spoil no other
    return dgbtrs(factors, reach, reach, right.ravel(), pivots)[0].reshape(count, -1)[:, rows]

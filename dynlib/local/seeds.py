"""Where Newton's method starts. Each kind of seed finds cycles that the others seldom reach."""

import numpy as np
from numpy.random import Generator

from ..maps.checks import Array
from .periodicity import Periodicity
from .tolerances import EDGE

_FINEST = 1e-3  # of a variable's unit; Newton's method covers the rest of the way to zero
_WINDOW = 32  # steps of each orbit among which its closest return is sought


def scattered(problem: Periodicity, count: int, rng: Generator, orbits: bool = True) -> Array:
    """Points spread evenly, over many magnitudes, on the box's faces, and along orbits."""
    low, high = problem.low, problem.high
    shape, anchor = (count, len(low)), np.clip(0.0, low, high)
    u = low + (high - low) * rng.random(shape)
    near = anchor + (u - anchor) * (_FINEST * problem.unit / (high - low)) ** rng.random(shape)
    u = np.where((rng.random((count, 1)) < 0.5) & problem.is_state & ~problem.is_angle, near, u)
    face = np.choose(rng.integers(0, 4, shape), [low, high, anchor, anchor])
    u = np.where(rng.random(shape) < 0.12, face, u)
    if orbits:
        later = problem.jet(u[::4], 0, period=12)[0]
        u[::4, : problem.n] = np.where(np.isfinite(later), later, u[::4, : problem.n])
    return problem.confine(u)


def random_chains(problem: Periodicity, count: int, rng: Generator) -> Array:
    """Chains of unrelated points, of shape (count, period, n)."""
    points = scattered(problem, count * problem.period, rng, orbits=False)
    return points.reshape(count, problem.period, problem.n)


@np.errstate(all="ignore")
def close_returns(problem: Periodicity, count: int, rng: Generator) -> Array:
    """Of each of `count` orbits that stays in the box, the stretch that most nearly closes."""
    period, points = problem.period, [scattered(problem, count, rng, orbits=False)]
    points[0] = problem.jet(points[0], 0, period=_WINDOW + period)[0]
    for _ in range(_WINDOW + period - 1):
        points.append(problem.jet(points[-1], 0, period=1)[0])
    orbits = np.stack(points, axis=1)
    first = problem.apart(orbits[:, period:], orbits[:, :_WINDOW]).argmin(axis=1)
    chains = orbits[np.arange(count)[:, None], first[:, None] + np.arange(period)]
    return chains[problem.clearance(chains) > -EDGE]


def splices(
    problem: Periodicity, stocks: list[Array], count: int, rng: Generator
) -> tuple[Array, Array]:
    """Chains that follow one cycle for a while and then another, and the two parents of each.

    Each of `stocks` holds cycles of one length. A long cycle shadows shorter ones in turn, and
    differs from some cycle of its own length in a short stretch only.
    """
    stocks, steps = [stock for stock in stocks if len(stock)], np.arange(problem.period)
    source = rng.integers(len(stocks), size=(2, count))
    parents = np.empty((2, count, problem.period, problem.n))
    for k, stock in enumerate(stocks):
        which, phase = (
            rng.integers(size, size=((source == k).sum(), 1)) for size in stock.shape[:2]
        )
        parents[source == k] = stock[which, (phase + steps) % stock.shape[1]]
    cut = problem.period ** rng.random((count, 1))
    return np.where((steps + 1 <= cut)[..., None], parents[0], parents[1]), parents

"""Where Newton's method starts. Each kind of start finds cycles that the others seldom reach."""

import numpy as np
from numpy.random import Generator

from ..maps.checks import Array
from .periodicity import Periodicity
from .tolerances import EDGE

_SMALLEST_START = 1e-3  # of a variable's unit; Newton's method covers the rest of the way to zero
_ON_A_FACE = 0.12  # the share of coordinates set to an edge or to zero, where species are absent
_TRANSIENT = 12  # bring a start towards an attractor
_RETURN_WINDOW = 32  # steps of each orbit among which its closest return is sought


def random_points(problem: Periodicity, count: int, rng: Generator, orbits: bool = True) -> Array:
    """Points spread evenly, over many magnitudes, on the box's faces, and along orbits."""
    low = problem.low
    high = problem.high
    shape = (count, len(low))
    u = low + (high - low) * rng.random(shape)

    # Half of the points are drawn in towards zero, by factors that are even in the logarithm.
    origin = np.clip(0.0, low, high)
    least_factor = _SMALLEST_START * problem.unit / (high - low)
    drawn_in = origin + (u - origin) * least_factor ** rng.random(shape)
    chosen = rng.random((count, 1)) < 0.5
    u = np.where(chosen & problem.is_state & ~problem.is_angle, drawn_in, u)

    faces = [low, high, origin, origin]
    face = np.choose(rng.integers(0, len(faces), shape), faces)
    u = np.where(rng.random(shape) < _ON_A_FACE, face, u)

    if orbits:
        every_fourth = u[::4]
        later = problem.jet(every_fourth, 0, period=_TRANSIENT)[0]
        np.copyto(every_fourth[:, : problem.n], later, where=np.isfinite(later))
    return problem.clip(u)


def random_chains(problem: Periodicity, count: int, rng: Generator) -> Array:
    """Chains of unrelated points, of shape (count, period, n)."""
    points = random_points(problem, count * problem.period, rng, orbits=False)
    return points.reshape(count, problem.period, problem.n)


@np.errstate(all="ignore")
def close_returns(problem: Periodicity, count: int, rng: Generator) -> Array:
    """Of each of `count` orbits that stays in the box, the stretch that most nearly closes."""
    period = problem.period
    length = _RETURN_WINDOW + period
    starts = random_points(problem, count, rng, orbits=False)
    points = [problem.jet(starts, 0, period=length)[0]]  # after a transient of the same length
    for _ in range(length - 1):
        points.append(problem.jet(points[-1], 0, period=1)[0])
    orbits = np.stack(points, axis=1)

    misses = problem.scaled_distance(orbits[:, period:], orbits[:, :_RETURN_WINDOW])
    stretches = misses.argmin(axis=1)[:, None] + np.arange(period)
    chains = orbits[np.arange(count)[:, None], stretches]
    return chains[problem.clearance(chains) > -EDGE]


def splices(
    problem: Periodicity, pools: list[Array], count: int, rng: Generator
) -> tuple[Array, Array]:
    """Chains that follow one cycle for a while and then another, and the two parents of each.

    Each of `pools` holds cycles of one length. A long cycle shadows shorter ones in turn, and
    differs from some cycle of its own length in a short stretch only.
    """
    pools = [pool for pool in pools if len(pool)]
    steps = np.arange(problem.period)
    source = rng.integers(len(pools), size=(2, count))
    parents = np.empty((2, count, problem.period, problem.n))
    for k, pool in enumerate(pools):
        available, length, _ = pool.shape
        wanted = (source == k).sum()
        which = rng.integers(available, size=(wanted, 1))
        phase = rng.integers(length, size=(wanted, 1))
        parents[source == k] = pool[which, (phase + steps) % length]

    cut = problem.period ** rng.random((count, 1))  # so short stretches are the likeliest
    before_the_cut = steps + 1 <= cut
    return np.where(before_the_cut[..., None], parents[0], parents[1]), parents

"""Variables that live on a circle.

A variable whose formula is Mod(…, L), with L free of the state, is an angle if the map has period
L in it. Then 0 and L are one point.
"""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from .checks import Array
from .map import Map, jet, moduli
from .meaning import modulus

__all__ = ["circles", "gap", "modulus", "wrap"]

_SAMPLES = 512  # states at which the period is tested
_PERIODIC = 1e-11  # of the sizes that a step handles; a true period leaves only their rounding


def circles(m: Map, free: Collection[str] = ()) -> Array:
    """For each variable, the length of its circle, or 0 if it is not an angle.

    The period must also hold when the parameters in `free` move.
    """
    lengths = moduli(m)
    if lengths.any():
        for p in free:  # one at a time, lest their moves cancel
            moved = m.at(**{p: m.params[p] + 0.0137 * (abs(m.params[p]) + 1)})
            lengths[_mismatch(moved) > 1] = 0
        lengths[~(_mismatch(m) <= 1)] = 0
    return lengths


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _mismatch(m: Map) -> Array:
    """The most that a turn of each variable changes the map, where 1 is what rounding explains.

    It is NaN if the map is defined at none of the states tried.
    """
    lengths, (low, high) = moduli(m), np.array(list(m.domain.values())).T
    rng, shape = np.random.default_rng(0), (_SAMPLES, m.dimension)
    others = 10 ** rng.uniform(-2, 1, shape) * rng.choice([1, 1, 1, -1], shape)
    others[::2] = rng.uniform(low, high, shape)[::2]
    states = np.where(lengths > 0, rng.random(shape) * lengths, others)
    image, slopes = jet(m, states, 1)
    sizes = np.einsum("kij,kj->ki", np.abs(np.nan_to_num(slopes)), np.abs(states) + lengths)
    allowed = _PERIODIC * (np.abs(image) + lengths + sizes) + np.finfo(float).tiny
    worst = np.zeros(m.dimension)
    for i in np.flatnonzero(lengths):
        turns = np.multiply.outer([[1], [-1]], lengths * np.eye(m.dimension)[i])
        turned = jet(m, states + turns, 0)[0]
        change = np.abs(gap(turned, image, lengths)) / allowed
        change[np.isnan(turned) != np.isnan(image)] = np.inf
        worst[i] = np.fmax.reduce(change, axis=None)
    return np.where(np.isfinite(image).all(axis=1).any(), worst, np.nan)


@np.errstate(all="ignore")
def gap(a: Array, b: Array, lengths: Array) -> Array:
    """a − b, the short way round in each angle. The last axis runs over the variables."""
    difference = np.subtract(a, b)
    if not lengths.any():
        return difference
    return difference - np.where(lengths > 0, lengths * np.round(difference / lengths), 0)


@np.errstate(all="ignore")
def wrap(states: Array, lengths: Array) -> Array:
    """`states`, with each angle brought into [0, L)."""
    if not lengths.any():
        return states
    turned = np.mod(states, lengths)
    return np.where(lengths > 0, np.where(turned == lengths, 0, turned), states)

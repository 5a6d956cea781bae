"""Variables that live on a circle.

A variable whose formula is Mod(…, L), with L free of the state, is an angle if the map has period
L in it. Then 0 and L are one point.
"""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from .checks import Array
from .map import Map, jet, moduli, swept_to
from .remainders import modulus

__all__ = ["circles", "gap", "modulus", "wrap"]

_TESTED_STATES = 512  # at which the period is tested
_PERIOD_ERROR = 1e-11  # of the sizes that a step handles; a true period leaves only their rounding
_ODD_SHARE = 0.0137  # by which a parameter is moved, so that it lands on no special value


def circles(m: Map, free: Collection[str] = ()) -> Array:
    """For each variable, the length of its circle, or 0 if it is not an angle.

    The period must also hold when the parameters in `free` move.
    """
    lengths = moduli(m)
    if not lengths.any():
        return lengths
    for name in free:  # one at a time, lest their moves cancel
        value = m.params[name]
        moved = swept_to(m, {name: value + _ODD_SHARE * (abs(value) + 1)})
        lengths[_mismatch(moved) > 1] = 0
    periodic = _mismatch(m) <= 1  # which NaN is not
    lengths[~periodic] = 0
    return lengths


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _mismatch(m: Map) -> Array:
    """The most that a turn of each variable changes the map, where 1 is what rounding explains.

    It is NaN if the map is defined at none of the states tried.
    """
    lengths = moduli(m)
    states = _test_states(m, lengths)
    image, jacobian = jet(m, states, 1)
    if not np.isfinite(image).all(axis=1).any():
        return np.full(m.dimension, np.nan)

    # Rounding in the turned state reaches the image through the Jacobian.
    slopes = np.abs(np.nan_to_num(jacobian))
    carried = np.einsum("kij,kj->ki", slopes, np.abs(states) + lengths)
    allowed = _PERIOD_ERROR * (np.abs(image) + lengths + carried) + np.finfo(float).tiny

    worst = np.zeros(m.dimension)
    for i in np.flatnonzero(lengths):
        turn = np.zeros(m.dimension)
        turn[i] = lengths[i]
        both_ways = np.stack([states + turn, states - turn])
        turned_image = jet(m, both_ways, 0)[0]
        change = np.abs(gap(turned_image, image, lengths)) / allowed
        change[np.isnan(turned_image) != np.isnan(image)] = np.inf
        worst[i] = np.fmax.reduce(change, axis=None)
    return worst


def _test_states(m: Map, lengths: Array) -> Array:
    """Random states, with each would-be angle anywhere on its circle.

    In every second state the other variables lie anywhere in the domain. In the rest they are of
    ordinary size, 0.01 to 10, and mostly positive, as populations are.
    """
    low, high = np.array(list(m.domain.values())).T
    rng = np.random.default_rng(0)
    shape = (_TESTED_STATES, m.dimension)
    sizes = 10 ** rng.uniform(-2, 1, shape)
    signs = rng.choice([1, 1, 1, -1], shape)
    others = sizes * signs
    others[::2] = rng.uniform(low, high, shape)[::2]
    on_circles = rng.random(shape) * lengths
    return np.where(lengths > 0, on_circles, others)


@np.errstate(all="ignore")
def gap(a: Array, b: Array, lengths: Array) -> Array:
    """a − b, the short way round in each angle. The last axis runs over the variables."""
    difference = np.subtract(a, b)
    if not lengths.any():
        return difference
    whole_turns = lengths * np.round(difference / lengths)
    return difference - np.where(lengths > 0, whole_turns, 0)


@np.errstate(all="ignore")
def wrap(states: Array, lengths: Array) -> Array:
    """`states`, with each angle brought into [0, L)."""
    if not lengths.any():
        return states
    turned = np.mod(states, lengths)
    turned = np.where(turned == lengths, 0, turned)  # a tiny negative angle is rounded up to L
    return np.where(lengths > 0, turned, states)

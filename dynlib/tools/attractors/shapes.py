"""Tell a smooth closed curve from the other sets that an orbit with exponent 0 may fill.

Windows of orbits have the shape (points, variables, length).
"""

import numpy as np

from ...maps.checks import Array

_STEADY = 1e-3  # the change of variance between two windows that still counts as none
_ONE_DIMENSION = 3.2  # boxes a quarter the size: a curve needs 4 times as many, a Cantor set fewer
_RETURN = 0.1  # of each variable's range; a strange attractor misses by about the whole range
_NEGLIGIBLE = 1e-9  # a range this small against the widest variable's is a decay or rounding


def bump(length: int) -> Array:
    """Weights under which means along a quasi-periodic orbit converge faster than any power."""
    time = (np.arange(length) + 0.5) / length
    weights = np.exp(-1 / (time * (1 - time)))
    return weights / weights.sum()


def embedded(states: Array, lengths: Array) -> Array:
    """`states`, with each angle replaced by a point of a circle, so that it has no seam.

    Here the last axis runs over the variables.
    """
    if not lengths.any():
        return states
    radii = lengths[lengths > 0] / (2 * np.pi)
    turns = states[..., lengths > 0] / radii
    parts = [states[..., lengths == 0], radii * np.cos(turns), radii * np.sin(turns)]
    return np.concatenate(parts, axis=-1)


def fills_a_curve(early: Array, late: Array) -> Array:
    """Whether the two windows have one place and size, and the later one's shadow has no gaps."""
    length = late.shape[2]
    weights = bump(length)  # so that a slow spiral shows as a change of variance
    centre = (late @ weights)[..., None]
    before, after = (((w - centre) ** 2 @ weights).sum(axis=1) for w in (early, late))
    widest = late[np.arange(len(late)), np.ptp(late, axis=2).argmax(axis=1)]
    shadow = np.sort(widest, axis=1)
    shadow = (shadow - shadow[:, :1]) / (shadow[:, -1:] - shadow[:, :1]) * np.nextafter(1, 0)
    fine, coarse = (1 + (np.diff(np.floor(shadow * length / k)) > 0).sum(axis=1) for k in (8, 32))
    return (np.abs(after - before) < _STEADY * after) & (fine > _ONE_DIMENSION * coarse)


def returns_everywhere(window: Array) -> Array:
    """Whether some lag brings every state of the window back close to itself, in all variables.

    Rotation on a smooth curve is almost periodic in this uniform way. On a strange nonchaotic
    attractor the phase returns, and the other variables need not.
    """
    count, _, length = window.shape
    half, ranges = length // 2, np.ptp(window, axis=2, keepdims=True)
    scales = np.maximum(ranges, _NEGLIGIBLE * np.abs(window).max(axis=(1, 2), keepdims=True))
    window = ((window - window[..., :1]) / scales).astype(np.float32)
    # A few states nominate the best lag, and then all are tried at it.
    misses = np.zeros((count, half), np.float32)
    for first in np.linspace(0, half - 1, 8).astype(int):
        change = window[..., first + 1 : first + 1 + half] - window[..., first, None]
        np.maximum(misses, np.abs(change).max(axis=1), out=misses)
    shifted = misses.argmin(axis=1)[:, None, None] + 1 + np.arange(half)
    change = np.take_along_axis(window, shifted, axis=2) - window[..., :half]
    return np.abs(change).max(axis=(1, 2)) < _RETURN

"""The shape of the set that an orbit fills: a smooth closed curve, a flat set, or neither."""

import numpy as np

from ... import linalg
from ...maps.checks import Array

_STEADY = 1e-3  # the change of variance between two windows that still counts as none
_FINE_BOX = 8  # states to a box, on average, in the finer of two counts of boxes
_COARSE_BOX = 32
ONE_DIMENSION = 3.2  # boxes a quarter the size: a curve needs 4 times as many, a Cantor set fewer
_RETURN = 0.1  # of each variable's range; a strange attractor misses by about the whole range
_NEGLIGIBLE = 1e-9  # a range this small against the widest variable's is a decay or rounding
_NOMINATORS = 8  # states that choose the lag at which all are then tried
NO_THICKNESS = 1e-11  # of a set whose coordinates are about 1
PROBES = 9  # states whose distance from a cloud is measured


def bump(length: int) -> Array:
    """Weights under which means along a quasi-periodic orbit converge faster than any power."""
    time = (np.arange(length) + 0.5) / length
    weights = np.exp(-1 / (time * (1 - time)))
    return weights / weights.sum()


def embedded(states: Array, lengths: Array) -> Array:
    """`states`, with each angle replaced by a point of a circle, so that it has no seam.

    The last axis runs over the variables.
    """
    if not lengths.any():
        return states
    radii = lengths[lengths > 0] / (2 * np.pi)
    radians = states[..., lengths > 0] / radii
    parts = [states[..., lengths == 0], radii * np.cos(radians), radii * np.sin(radians)]
    return np.concatenate(parts, axis=-1)


def fills_a_curve(early: Array, late: Array) -> Array:
    """Whether two windows have one place and size, and the later one's shadow has no gaps.

    Windows have the shape (points, variables, length).
    """
    count, _, length = late.shape
    weights = bump(length)  # so that a slow spiral shows as a change of variance
    centre = (late @ weights)[..., None]
    variance_before = ((early - centre) ** 2 @ weights).sum(axis=1)
    variance_after = ((late - centre) ** 2 @ weights).sum(axis=1)
    steady = np.abs(variance_after - variance_before) < _STEADY * variance_after

    # The shadow is the widest variable's values, in order, and scaled into [0, 1).
    widest = np.ptp(late, axis=2).argmax(axis=1)
    shadow = np.sort(late[np.arange(count), widest], axis=1)
    shadow = (shadow - shadow[:, :1]) / (shadow[:, -1:] - shadow[:, :1]) * np.nextafter(1, 0)

    def boxes_met(states_to_a_box: int) -> Array:
        box = np.floor(shadow * length / states_to_a_box)
        return np.asarray(1 + (np.diff(box) > 0).sum(axis=1))

    return np.asarray(steady & (boxes_met(_FINE_BOX) > ONE_DIMENSION * boxes_met(_COARSE_BOX)))


def returns_everywhere(window: Array) -> Array:
    """Whether some lag brings every state of the window back close to itself, in all variables.

    Rotation on a smooth curve is almost periodic in this uniform way. On a strange nonchaotic
    attractor the phase returns, and the other variables need not.
    """
    count, _, length = window.shape
    half = length // 2
    ranges = np.ptp(window, axis=2, keepdims=True)
    scales = np.maximum(ranges, _NEGLIGIBLE * np.abs(window).max(axis=(1, 2), keepdims=True))
    window = ((window - window[..., :1]) / scales).astype(np.float32)

    misses = np.zeros((count, half), np.float32)  # the worst at each lag, from 1 up
    for first in np.linspace(0, half - 1, _NOMINATORS).astype(int):
        change = window[..., first + 1 : first + 1 + half] - window[..., first, None]
        np.maximum(misses, np.abs(change).max(axis=1), out=misses)
    lag = misses.argmin(axis=1) + 1
    later = np.take_along_axis(window, lag[:, None, None] + np.arange(half), axis=2)
    return np.asarray(np.abs(later - window[..., :half]).max(axis=(1, 2)) < _RETURN)


def flat_directions(samples: Array) -> Array:
    """Unit vectors along which `samples`, of shape (points, samples, n), have no thickness.

    They are the columns of an n × n matrix for each point, and the other columns are zero.
    """
    offsets = samples - samples[:, :1]
    _, thickness, directions = linalg.svd(offsets, full_matrices=False)
    flat = thickness < NO_THICKNESS
    return np.asarray(directions.swapaxes(1, 2) * flat[:, None])


def typical_distance(states: Array, cloud: Array) -> Array:
    """The median distance from some of the `states` to the nearest state of the `cloud`.

    Both have the shape (points, length, n).
    """
    coordinates = np.ascontiguousarray(cloud.swapaxes(1, 2), np.float32)
    nearest = []
    for k in np.linspace(0, states.shape[1] - 1, PROBES).astype(int):
        offsets = coordinates - states[:, k, :, None].astype(np.float32)
        nearest.append(np.abs(offsets).max(axis=1).min(axis=1))
    return np.asarray(np.median(nearest, axis=0))

"""The shape of the set that an orbit fills: a smooth closed curve, a subspace, or neither."""

import numpy as np

from ... import linalg
from ...maps.checks import Array

_SAME_VARIANCE = 1e-3  # the change of variance between two windows that still counts as none
_FINE_BOX = 8  # states to a box, on average, in the finer of two counts of boxes
_COARSE_BOX = 32
BOX_RATIO_OF_A_CURVE = 3.2  # the fine count over the coarse is 4, and less for a Cantor set
_CLOSE_RETURN = 0.1  # of each variable's range; a strange attractor misses by about the whole range
_NO_RANGE = 1e-9  # a range this small against the widest variable's is a decay or rounding
_STATES_TO_CHOOSE_LAG = 8  # the lag is then tried on all
ZERO_SINGULAR_VALUE = 1e-11  # of a set whose coordinates are about 1
DISTANCE_SAMPLES = 9  # states whose distance from a cloud is measured


def birkhoff_weights(length: int) -> Array:
    """For a weighted Birkhoff average, which on a torus converges faster than any power."""
    time = (np.arange(length) + 0.5) / length
    weights = np.exp(-1 / (time * (1 - time)))
    return weights / weights.sum()


def embedded(states: Array, moduli: Array) -> Array:
    """`states`, with each angle replaced by a point of a circle, so that it has no seam.

    The last axis runs over the variables.
    """
    if not moduli.any():
        return states
    radii = moduli[moduli > 0] / (2 * np.pi)
    radians = states[..., moduli > 0] / radii
    parts = [states[..., moduli == 0], radii * np.cos(radians), radii * np.sin(radians)]
    return np.concatenate(parts, axis=-1)


def fills_a_curve(early: Array, late: Array) -> Array:
    """Whether two windows have one centre and variance, and box-counting dimension 1.

    Windows have the shape (points, variables, length).
    """
    count, _, length = late.shape
    weights = birkhoff_weights(length)  # so that a slow spiral shows as a change of variance
    centre = (late @ weights)[..., None]
    variance_before = ((early - centre) ** 2 @ weights).sum(axis=1)
    variance_after = ((late - centre) ** 2 @ weights).sum(axis=1)
    steady = np.abs(variance_after - variance_before) < _SAME_VARIANCE * variance_after

    # Boxes are counted on the widest variable's values, sorted and scaled into [0, 1).
    widest = np.ptp(late, axis=2).argmax(axis=1)
    projection = np.sort(late[np.arange(count), widest], axis=1)
    projection = (
        (projection - projection[:, :1])
        / (projection[:, -1:] - projection[:, :1])
        * np.nextafter(1, 0)
    )

    def boxes_met(states_to_a_box: int) -> Array:
        box = np.floor(projection * length / states_to_a_box)
        return np.asarray(1 + (np.diff(box) > 0).sum(axis=1))

    return np.asarray(
        steady & (boxes_met(_FINE_BOX) > BOX_RATIO_OF_A_CURVE * boxes_met(_COARSE_BOX))
    )


def is_almost_periodic(window: Array) -> Array:
    """Whether some lag brings every state of the window back close to itself, in all variables.

    Rotation on a smooth curve is almost periodic in this uniform way. On a strange nonchaotic
    attractor the phase returns, and the other variables need not.
    """
    count, _, length = window.shape
    half = length // 2
    ranges = np.ptp(window, axis=2, keepdims=True)
    scales = np.maximum(ranges, _NO_RANGE * np.abs(window).max(axis=(1, 2), keepdims=True))
    window = ((window - window[..., :1]) / scales).astype(np.float32)

    misses = np.zeros((count, half), np.float32)  # the worst at each lag, from 1 up
    for first in np.linspace(0, half - 1, _STATES_TO_CHOOSE_LAG).astype(int):
        change = window[..., first + 1 : first + 1 + half] - window[..., first, None]
        np.maximum(misses, np.abs(change).max(axis=1), out=misses)
    lag = misses.argmin(axis=1) + 1
    later = np.take_along_axis(window, lag[:, None, None] + np.arange(half), axis=2)
    return np.asarray(np.abs(later - window[..., :half]).max(axis=(1, 2)) < _CLOSE_RETURN)


def normal_directions(samples: Array) -> Array:
    """Unit normals of the least affine subspace that holds `samples`: (points, samples, n).

    They are the columns of an n × n matrix for each point, and the other columns are zero.
    """
    offsets = samples - samples[:, :1]
    _, singular_values, directions = linalg.svd(offsets, full_matrices=False)
    flat = singular_values < ZERO_SINGULAR_VALUE
    return np.asarray(directions.swapaxes(1, 2) * flat[:, None])


def median_distance(states: Array, cloud: Array) -> Array:
    """The median distance from some of the `states` to the nearest state of the `cloud`.

    Both have the shape (points, length, n).
    """
    coordinates = np.ascontiguousarray(cloud.swapaxes(1, 2), np.float32)
    nearest = []
    for k in np.linspace(0, states.shape[1] - 1, DISTANCE_SAMPLES).astype(int):
        offsets = coordinates - states[:, k, :, None].astype(np.float32)
        nearest.append(np.abs(offsets).max(axis=1).min(axis=1))
    return np.asarray(np.median(nearest, axis=0))

"""The turns of a planar orbit: seen from a fixed point, or counted along the curve it fills."""

import math

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch
from ...simulation.periods import SAME_STATE
from .shapes import is_almost_periodic
from .turns import WHOLE_WITHIN, WIDE_GAP, Status, Turns, widest_gap

_CONVERGING_RANGE = 0.1  # an orbit whose range falls by this factor is on its way to a point
_NEWTON_STEPS = 30
_NEWTON_STARTS = 8  # further ones, for where the orbit's mean is a poor one
_RETURN_WINDOW = 2048  # states that show whether an orbit may be on a curve
_MOST_STATES = 2**16  # that are used to count along it, which gives nine digits
_EXACT_RETURN = 1e-12  # a mean squared distance, in variances, that only a cycle shows
_LONGEST_LINK = 0.5  # standard deviations; between neighbours on a curve that has been filled


def turns_in_the_plane(batch: Batch, states: Array) -> Turns:
    """The anticlockwise turn at each step of `states`, of shape (points, steps + 1, 2)."""
    count, length, _ = states.shape
    xy = np.ascontiguousarray(states.swapaxes(1, 2))
    range_before = np.ptp(xy[..., : length // 4], axis=2)
    range_after = np.ptp(xy[..., -length // 4 :], axis=2)
    converges = range_after <= np.maximum(
        _CONVERGING_RANGE * range_before, SAME_STATE * np.abs(states[:, -1])
    )
    status = np.where(converges.all(axis=1), Status.FIXED_POINT, Status.NO_CENTRE)
    steps = np.zeros((count, length - 1))
    mean = xy.mean(axis=2)
    finite = np.isfinite(mean).all(axis=1)

    for k in range(1 + _NEWTON_STARTS):
        rows = np.flatnonzero((status == Status.NO_CENTRE) & finite)
        if not rows.size:
            break
        starts = (mean + states[:, k * (length - 1) // _NEWTON_STARTS]) / 2 if k else mean
        centre = _focus(batch.at(starts)[rows], range_after[rows])
        found = np.isfinite(centre[:, 0])
        rows = rows[found]
        if rows.size:
            steps[rows], status[rows] = _turns_around(centre[found], xy[rows])

    # A bent curve may hide its fixed point from Newton's method, or double back as seen from it.
    extra_error = np.zeros(count)
    rows = np.flatnonzero(np.isin(status, (Status.NO_CENTRE, Status.BOTH_WAYS)) & finite)
    for row in rows[is_almost_periodic(xy[rows, :, -_RETURN_WINDOW:])]:
        along = _along_the_curve(xy[row, :, -_MOST_STATES:])
        if along is not None:
            steps[row], extra_error[row] = along
            status[row] = Status.COUNTED
    return Turns(steps, status, extra_error)


def _focus(batch: Batch, size: Array) -> Array:
    """The fixed point that Newton's method finds, or NaN if it is a saddle or reflects."""
    state = batch.states
    for _ in range(_NEWTON_STEPS):
        image, jacobian = batch.calculus.jet(state, batch.values, 1)
        # Cramer's rule for (J − I)·step = f(x) − x, which a singular row cannot stop.
        (a, b), (c, d) = np.moveaxis(jacobian - np.eye(2), 0, -1)
        u, v = (image - state).T
        determinant = a * d - b * c
        step = np.column_stack([d * u - b * v, a * v - c * u]) / determinant[:, None]
        state = state - step
        moving = (np.abs(step) > SAME_STATE * (size + np.abs(state))).any(axis=1)
        if not moving.any():
            break
    keeps_orientation = (a + 1) * (d + 1) - b * c > 0
    turning = (determinant > 0) & keeps_orientation
    return np.where((turning & ~moving)[:, None], state, np.nan)


def _whitened(offsets: Array) -> tuple[Array, Array]:
    """The x and y of `offsets`, of shape (…, 2, length), with unit variances and no correlation.

    A shear and a stretch make a thin ellipse round, and change no rotation number.
    """
    x, y = np.moveaxis(offsets, -2, 0)
    x = x / np.sqrt((x * x).mean(axis=-1, keepdims=True))
    y = y - x * (x * y).mean(axis=-1, keepdims=True)
    return x, y / np.sqrt((y * y).mean(axis=-1, keepdims=True))


def _turns_around(centre: Array, xy: Array) -> tuple[Array, Array]:
    """Each step's turn around `centre`, and each orbit's `Status`."""
    x, y = _whitened(xy - centre[..., None])
    angles = np.arctan2(y, x) / (2 * np.pi)
    steps = np.diff(angles, axis=1) % 1
    angles = angles[:, :-1]

    # If the orbit keeps its cyclic order, every step can be read as anticlockwise. If not, as on
    # a folded curve, the steps must leave room for a cut between the two readings.
    order = np.argsort(angles, axis=1)
    in_order = (_spacings(np.take_along_axis(angles + steps, order, axis=1)) > -WHOLE_WITHIN).all(
        axis=1
    )
    folded = ~in_order
    cut, width = widest_gap(steps[folded])
    steps[folded] = (steps[folded] - cut[:, None]) % 1 + cut[:, None]

    status = np.full(len(steps), Status.COUNTED)
    status[folded] = np.where(width > WIDE_GAP, Status.COUNTED, Status.BOTH_WAYS)
    surrounds = (
        _spacings(np.take_along_axis(angles, order, axis=1)).max(axis=1) < 0.5 - WHOLE_WITHIN
    )
    status[~surrounds] = Status.NO_CENTRE
    return steps, status


def _spacings(turns: Array) -> Array:
    """The arc from each of a row of `turns` to the next, and from the last on to the first."""
    return np.diff(turns, axis=1, append=turns[:, :1] + 1)


def _along_the_curve(xy: Array) -> tuple[float, float] | None:
    """The rotation number and its error, if one orbit fills a closed curve of any shape.

    On such a curve, let q be the lag of the closest return, and a that of the closest before it.
    Then a steps lead from each state to its neighbour, and q such links go once round. So one step
    passes p links, where p·a = 1 (mod q), and turns by nearly p/q. The curve holds a fixed point,
    as any invariant curve does on which no state is at rest.
    """
    x, y = _whitened(xy - xy.mean(axis=1, keepdims=True))
    z = x + 1j * y
    distances = _mean_squared_distances(z)
    if not np.isfinite(distances[1:]).all():
        return None
    q = int(np.maximum(distances, _EXACT_RETURN).argmin())
    a = int(distances[:q].argmin())
    if a == 0 or math.gcd(a, q) > 1 or np.abs(z[a:] - z[:-a]).max() > _LONGEST_LINK:
        return None

    polygon = z[a * np.arange(q) % q]
    following = np.roll(polygon, -1)
    area = (polygon.conj() * following).imag.sum() / 2
    if not abs(area) > (np.abs(following - polygon) ** 3).sum():  # too thin to have an inside
        return None
    # The two returns fall on opposite sides, so ρ is interpolated between their fractions.
    p = pow(a, -1, q)
    p_before = (p * a - 1) // q
    ratio = math.sqrt(max(distances[q] - _EXACT_RETURN, 0) / distances[a])
    value = (p + ratio * p_before) / (q + ratio * a)
    return (value if area > 0 else 1 - value), abs(value - p / q)


def _mean_squared_distances(z: Array) -> Array:
    """The mean of |z[k + lag] − z[k]|² for each lag below half the orbit; infinite for lag 0."""
    half = len(z) // 2
    size = 2 ** len(z).bit_length()
    products = np.fft.ifft(np.fft.fft(z, size) * np.fft.fft(z[:half], size).conj())[:half].real
    totals = np.append(0, np.cumsum(np.abs(z) ** 2))
    distances = (totals[half] + totals[half : 2 * half] - totals[:half] - 2 * products) / half
    distances[0] = np.inf
    return np.asarray(distances)

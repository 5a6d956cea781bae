"""The turns of a planar orbit: seen from a fixed point, or counted along the curve it fills."""

import math

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch
from ...simulation.repetition import SAME
from .shapes import returns_everywhere
from .turns import CLEAR_CUT, WHOLE, WHY, Turns, widest_gap

_SHRINKING = 0.1  # an orbit whose range falls by this factor is on its way to a point
_NEWTON_STEPS = 30
_SEEDS = 8  # further starts for Newton's method, where the orbit's mean is a poor one
_RETURN_WINDOW = 2048  # states that show whether an orbit may be on a curve
_MOST_STATES = 2**16  # that are used to count along it, which gives nine digits
_EXACT_RETURN = 1e-12  # a mean squared miss, in variances, that only a cycle shows
_LONGEST_LINK = 0.5  # standard deviations; between neighbours on a curve that has been filled


def turns_in_the_plane(batch: Batch, states: Array) -> Turns:
    """The anticlockwise turn at each step of `states`, of shape (points, steps + 1, 2)."""
    count, length, _ = states.shape
    xy = np.ascontiguousarray(states.swapaxes(1, 2))
    range_before = np.ptp(xy[..., : length // 4], axis=2)
    range_after = np.ptp(xy[..., -length // 4 :], axis=2)
    still = range_after <= np.maximum(_SHRINKING * range_before, SAME * np.abs(states[:, -1]))
    why = np.where(still.all(axis=1), WHY["point"], WHY["centre"])
    steps = np.zeros((count, length - 1))
    mean = xy.mean(axis=2)
    finite = np.isfinite(mean).all(axis=1)

    for k in range(1 + _SEEDS):
        rows = np.flatnonzero((why == WHY["centre"]) & finite)
        if not rows.size:
            break
        seeds = (mean + states[:, k * (length - 1) // _SEEDS]) / 2 if k else mean
        centre = _focus(batch.moved(seeds, rows), range_after[rows])
        found = np.isfinite(centre[:, 0])
        rows = rows[found]
        if rows.size:
            steps[rows], why[rows] = _seen_from(centre[found], xy[rows])

    # A bent curve may hide its fixed point from Newton's method, or double back as seen from it.
    doubt = np.zeros(count)
    rows = np.flatnonzero(np.isin(why, (WHY["centre"], WHY["erratic"])) & finite)
    for row in rows[returns_everywhere(xy[rows, :, -_RETURN_WINDOW:])]:
        along = _along_the_curve(xy[row, :, -_MOST_STATES:])
        if along is not None:
            steps[row], doubt[row] = along
            why[row] = WHY["counted"]
    return Turns(steps, why, doubt)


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
        moving = (np.abs(step) > SAME * (size + np.abs(state))).any(axis=1)
        if not moving.any():
            break
    keeps_orientation = (a + 1) * (d + 1) - b * c > 0
    turning = (determinant > 0) & keeps_orientation
    return np.where((turning & ~moving)[:, None], state, np.nan)


def _made_round(offsets: Array) -> tuple[Array, Array]:
    """The x and y of `offsets`, of shape (…, 2, length), with unit variances and no correlation.

    A shear and a stretch make a thin ellipse round, and change no rotation number.
    """
    x, y = np.moveaxis(offsets, -2, 0)
    x = x / np.sqrt((x * x).mean(axis=-1, keepdims=True))
    y = y - x * (x * y).mean(axis=-1, keepdims=True)
    return x, y / np.sqrt((y * y).mean(axis=-1, keepdims=True))


def _seen_from(centre: Array, xy: Array) -> tuple[Array, Array]:
    """Each step's turn around `centre`, and each orbit's code in `WHY`."""
    x, y = _made_round(xy - centre[..., None])
    bearings = np.arctan2(y, x) / (2 * np.pi)
    steps = np.diff(bearings, axis=1) % 1
    bearings = bearings[:, :-1]

    # If the orbit keeps its cyclic order, every step can be read as anticlockwise. If not, as on
    # a folded curve, the steps must leave room for a cut between the two readings.
    order = np.argsort(bearings, axis=1)
    in_order = (_spacings(np.take_along_axis(bearings + steps, order, axis=1)) > -WHOLE).all(axis=1)
    folded = ~in_order
    cut, width = widest_gap(steps[folded])
    steps[folded] = (steps[folded] - cut[:, None]) % 1 + cut[:, None]

    why = np.full(len(steps), WHY["counted"])
    why[folded] = np.where(width > CLEAR_CUT, WHY["counted"], WHY["erratic"])
    surrounds = _spacings(np.take_along_axis(bearings, order, axis=1)).max(axis=1) < 0.5 - WHOLE
    why[~surrounds] = WHY["centre"]
    return steps, why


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
    x, y = _made_round(xy - xy.mean(axis=1, keepdims=True))
    z = x + 1j * y
    misses = _mean_squared_misses(z)
    if not np.isfinite(misses[1:]).all():
        return None
    q = int(np.maximum(misses, _EXACT_RETURN).argmin())
    a = int(misses[:q].argmin())
    if a == 0 or math.gcd(a, q) > 1 or np.abs(z[a:] - z[:-a]).max() > _LONGEST_LINK:
        return None

    polygon = z[a * np.arange(q) % q]
    following = np.roll(polygon, -1)
    area = (polygon.conj() * following).imag.sum() / 2
    if not abs(area) > (np.abs(following - polygon) ** 3).sum():  # too thin to have an inside
        return None
    # The two returns fall on opposite sides, so ρ lies between their fractions as their misses do.
    p = pow(a, -1, q)
    p_before = (p * a - 1) // q
    ratio = math.sqrt(max(misses[q] - _EXACT_RETURN, 0) / misses[a])
    value = (p + ratio * p_before) / (q + ratio * a)
    return (value if area > 0 else 1 - value), abs(value - p / q)


def _mean_squared_misses(z: Array) -> Array:
    """The mean of |z[k + lag] − z[k]|² for each lag below half the orbit; infinite for lag 0."""
    half = len(z) // 2
    size = 2 ** len(z).bit_length()
    products = np.fft.ifft(np.fft.fft(z, size) * np.fft.fft(z[:half], size).conj())[:half].real
    totals = np.append(0, np.cumsum(np.abs(z) ** 2))
    misses = (totals[half] + totals[half : 2 * half] - totals[:half] - 2 * products) / half
    misses[0] = np.inf
    return np.asarray(misses)

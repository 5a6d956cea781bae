"""The mean turn per step, of an angle or of a planar orbit around a fixed point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ...maps.angles import gap
from ...maps.calculus import Calculus, calculus_of
from ...maps.checks import Array, known_name
from ...maps.display import Table, number
from ...maps.map import Map
from ...maps.primitives import modulo
from ...simulation.ensemble import Batch
from ...simulation.orbits import Sweep, trace
from ...simulation.repetition import SAME, WINDOW_DOUBLES
from ...simulation.sweep import Grid, step_count
from .shapes import bump

_PARTS = 4  # the orbit is cut into so many, and their spread gives the error
_ROUNDING = 1e-12  # turns; less than this is no turn
_WHOLE = 1e-6  # the lift's gain around a circle is a whole number of turns, up to this
_SHRINKING = 0.1  # an orbit whose range falls by this factor is on its way to a point
_CLEAR_CUT = 0.25  # turns; if the steps avoid an arc so long, it is plain which way each went
_NEWTON_STEPS = 30
_SEEDS = 8  # further starts for Newton's method, where the orbit's mean is a poor one

_REASONS = {
    "": "",
    "escaped": "The orbit overflowed or left the domain of the formulas.",
    "crash": "The orbit crashes below 2.2e-308, and its turns cannot be counted there.",
    "shape": "The map has no angle, written Mod(…, L), and is not planar.",
    "degree": "The angle's map does not wind once around its circle.",
    "seam": "The angle gains whole turns from another angle, which fills its circle.",
    "point": "The orbit settles on a fixed point, and so goes around none.",
    "centre": "The orbit surrounds no fixed point that turns its neighbourhood.",
    "erratic": "The orbit steps both ways around its fixed point, so its turns cannot be counted.",
}
_CODE = {name: code for code, name in enumerate(_REASONS)}


@dataclass(frozen=True, repr=False, eq=False)
class Rotation(Sweep):
    """The result of `rotation_number`, with the fields of a `Sweep`.

    Attributes:
        value: Turns a step, in [0, 1), or NaN where there is no rotation number.
        error: The spread of the value between the four quarters of the orbit.
        reason: Why the value is NaN. Elsewhere it is empty.
        variable: The angle that was followed, or None for turns in the plane.
    """

    value: float | Array
    error: float | Array
    reason: str | Array
    variable: str | None

    def table(self) -> Table:
        values, error = np.ravel(self.value), number(np.fmax.reduce(np.ravel(self.error)), 2)
        reasons, counts = np.unique(self.reason, return_counts=True)
        title = f"rotation number of {self.variable}" if self.variable else "rotation number"
        if not np.ndim(self.value):
            row = [number(self.value, 10), error]
            return Table([title, "error"], [row], [*filter(None, reasons), *self._notes()])
        notes = [
            f"None at {k} point(s): {why}" for why, k in zip(reasons, counts, strict=True) if why
        ]
        span = [np.fmin.reduce(values), np.fmax.reduce(values), error]
        return Table([f"least {title}", "greatest", "largest error"], [span], self._notes() + notes)


def rotation_number(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike] | None = None,
    transient: int = 2000,
    steps: int = 10_000,
    *,
    variable: str | None = None,
    threads: int | None = None,
) -> Rotation:
    """ρ = lim (θₖ − θ₀)/k mod 1, with θ in turns, along the orbit of `start`.

    θ is the angle `variable`, by default the map's first. A planar map with no angle is measured
    around the fixed point that the orbit encloses, anticlockwise in the plane of its two variables:
    a clockwise sixth of a turn is 5/6. A cycle of period q gives a fraction p/q. On a chaotic orbit
    the value is that orbit's mean, and other orbits may differ.

    The other arguments are those of `lyapunov`.

    >>> m = dl.Map({"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}, {"w": 0.35, "K": 1})
    >>> round(dl.rotation_number(m, [0.1]).value, 9)
    0.333333333
    """
    grid = Grid(m, start, over)
    transient, steps = step_count(transient, "transient", 0), step_count(steps, "steps", 4 * _PARTS)
    lengths = grid.circles()
    angles = [x for x, length in zip(m.variables, lengths, strict=True) if length]
    if variable is not None and known_name(variable, m.variables, "variable") not in angles:
        raise ValueError(
            f"{variable} is not an angle. Write its formula as Mod(…, L), in a map of period L."
        )
    angle = known_name(variable, angles, "variable") if variable else next(iter(angles), None)
    grid.reserve(6, besides=12 * steps * m.dimension)
    value, error = np.full((2, grid.size), np.nan)
    why, flags = np.full(grid.size, _CODE["shape"]), np.zeros((3, grid.size), bool)
    final = np.empty((grid.size, m.dimension))

    @np.errstate(all="ignore")
    def job(points: slice, batch: Batch) -> None:
        states = np.empty((len(batch.states), steps + 1, m.dimension))
        flags[:, points] = trace(batch, transient, states)
        final[points] = states[:, -1]
        if angle:
            turns, why[points] = _along(batch, states, m.variables.index(angle), lengths)
        else:
            turns, why[points] = _around(batch, states)
            sinks = ((states[:, 1:] == 0) & (states[:, :-1] != 0)).any(axis=(1, 2))
            why[points][flags[2, points] & (sinks | ~states[:, -1].any(axis=1))] = _CODE["crash"]
        value[points] = mean = turns @ bump(steps)
        parts = [part @ bump(part.shape[1]) for part in np.array_split(turns, _PARTS, axis=1)]
        error[points] = np.sqrt(((parts - mean) ** 2).mean(axis=0))

    if angle or m.dimension == 2:
        most = max(WINDOW_DOUBLES // (steps * m.dimension), 1)
        grid.run(job, threads, transient + steps, most)
    escaped, underflow, logarithms = flags
    grid.warn_of_false_extinction(underflow & ~logarithms, final)
    why[escaped] = _CODE["escaped"]
    value[np.abs(value - value.round()) < _ROUNDING] = 0.0
    value[why > 0] = error[why > 0] = np.nan
    fields = (escaped, underflow, value % 1, error, np.array(list(_REASONS.values()), object)[why])
    shaped: list[Any] = [*map(grid.shaped, fields), angle]
    return Rotation(m, grid.over, *shaped, logarithms=grid.shaped(logarithms))


def _lift(plain: Calculus, i: int) -> Calculus:
    """The map with the remainders that would hide whole turns taken out of formula i."""

    def unwound(expr: sp.Expr, length: sp.Expr) -> sp.Expr:
        terms = sp.Add.make_args(expr)
        hidden = [t for t in terms if isinstance(t, modulo) and t.args[1] == length]
        return expr + sp.Add(*(unwound(t.args[0], length) - t for t in hidden))

    formulas = list(plain.formulas)
    formulas[i] = sp.Mul(
        *(
            unwound(f, f.args[1]) if isinstance(f, modulo) else f
            for f in sp.Mul.make_args(formulas[i])
        )
    )
    return calculus_of(tuple(formulas), len(plain.parameters))


def _along(batch: Batch, states: Array, i: int, lengths: Array) -> tuple[Array, Array]:
    """The turns of angle i at each step, from its formula before the remainder is taken."""
    lift, states = _lift(batch.calculus, i), states[:, :-1]

    def advance(states: Array) -> Array:
        return (lift.jet(states, batch.values[..., None], 0)[0] - states)[..., i] / lengths[i]

    why = np.zeros(len(states), int)
    for j in np.flatnonzero(lengths):
        once_round = states[:, :1] + lengths[j] * np.eye(len(lengths))[j]
        jumps = np.abs(advance(once_round) - advance(states[:, :1]))[:, 0] > _WHOLE
        if j == i:
            why[jumps] = _CODE["degree"]
        elif jumps.any():  # so cut that circle where the orbit never goes
            cut, width = _widest_gap(states[..., j] / lengths[j])
            middle = (cut[:, None] + 0.5) * lengths[j]
            states[..., j] = middle + gap(states[..., j], middle, lengths[j : j + 1])
            why[jumps & (width < _CLEAR_CUT) & (why == 0)] = _CODE["seam"]
    return advance(states), why


def _widest_gap(turns: Array) -> tuple[Array, Array]:
    """The middle and the width of the longest arc that each row of `turns` leaves empty."""
    ordered = np.sort(turns % 1, axis=1)
    widths = np.diff(ordered, axis=1, append=ordered[:, :1] + 1)
    widest = np.arange(len(turns)), widths.argmax(axis=1)
    return ordered[widest] + widths[widest] / 2, widths[widest]


def _around(batch: Batch, states: Array) -> tuple[Array, Array]:
    """The turns at each step around a fixed point that the planar orbit encloses."""
    count, length, _ = states.shape
    xy = np.ascontiguousarray(states.swapaxes(1, 2))
    early, late = (
        np.ptp(xy[..., part], axis=2) for part in (slice(length // 4), slice(-length // 4, None))
    )
    still = late <= np.maximum(_SHRINKING * early, SAME * np.abs(states[:, -1]))
    why = np.where(still.all(axis=1), _CODE["point"], _CODE["centre"])
    turns, mean = np.zeros((count, length - 1)), xy.mean(axis=2)
    for k in range(1 + _SEEDS):
        rows = np.flatnonzero((why == _CODE["centre"]) & np.isfinite(mean).all(axis=1))
        seeds = (mean + states[:, k * (length - 1) // _SEEDS]) / 2 if k else mean
        centre = _focus(batch.moved(seeds, rows), late[rows])
        rows, centre = (a[np.isfinite(centre[:, 0])] for a in (rows, centre))
        if rows.size:
            turns[rows], why[rows] = _turns(xy[rows] - centre[..., None])
    return turns, why


def _focus(batch: Batch, size: Array) -> Array:
    """The fixed point that Newton's method finds, or NaN if it is a saddle or reflects."""
    x = batch.states
    for _ in range(_NEWTON_STEPS):
        image, jacobian = batch.calculus.jet(x, batch.values, 1)
        (a, b), (c, d) = np.moveaxis(jacobian - np.eye(2), 0, -1)
        u, v = (image - x).T
        step = np.column_stack([d * u - b * v, a * v - c * u]) / (a * d - b * c)[:, None]
        x, moving = x - step, np.abs(step) > SAME * (size + np.abs(x))
        if not moving.any():
            break
    turning = (a * d - b * c > 0) & ((a + 1) * (d + 1) - b * c > 0)
    return np.where((turning & ~moving.any(axis=1))[:, None], x, np.nan)


def _turns(offsets: Array) -> tuple[Array, Array]:
    """Each step's turn as seen from the origin, for orbits of shape (points, 2, length)."""
    x, y = offsets.swapaxes(0, 1)
    # A shear and a stretch make a thin ellipse round, and change no rotation number.
    x = x / np.sqrt((x * x).mean(axis=1, keepdims=True))
    y = y - x * (x * y).mean(axis=1, keepdims=True)
    theta = np.arctan2(y / np.sqrt((y * y).mean(axis=1, keepdims=True)), x) / (2 * np.pi)
    steps = np.diff(theta, axis=1) % 1
    # If the orbit keeps its cyclic order, every step can be read as anticlockwise. If not, as on
    # a folded curve, the steps must leave room for a cut between the two readings.
    order = np.argsort(theta[:, :-1], axis=1)
    images = np.take_along_axis(theta[:, :-1] + steps, order, axis=1)
    folded = ~(np.diff(images, axis=1, append=images[:, :1] + 1) > -_WHOLE).all(axis=1)
    why = np.zeros(len(steps), int)
    cut, width = _widest_gap(steps[folded])
    steps[folded] = (steps[folded] - cut[:, None]) % 1 + cut[:, None]
    why[folded] = np.where(width > _CLEAR_CUT, 0, _CODE["erratic"])
    ordered = np.take_along_axis(theta[:, :-1], order, axis=1)
    surrounds = np.diff(ordered, axis=1, append=ordered[:, :1] + 1).max(axis=1) < 0.5 - _WHOLE
    return steps, np.where(surrounds, why, _CODE["centre"])

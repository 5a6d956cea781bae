"""The mean turn per step, of an angle or of a planar orbit around a fixed point."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...maps.checks import Array, known_name
from ...maps.display import Table, number
from ...maps.map import Map
from ...simulation.ensemble import LARGEST_RECORD, Batch
from ...simulation.extinction import warn_of_false_extinction
from ...simulation.orbits import record_orbits
from ...simulation.outcome import Sweep
from ...simulation.sweep import Grid, step_count
from .lifts import turns_of_angle
from .shapes import birkhoff_weights
from .turns import REASONS, Status, Turns
from .winding import turns_in_the_plane

_QUARTERS = 4  # of the orbit; their spread gives the error
_NO_TURN = 1e-12  # turns; less than this is rounding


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
        error = number(np.fmax.reduce(np.ravel(self.error)), 2)
        title = f"rotation number of {self.variable}" if self.variable else "rotation number"
        if not np.ndim(self.value):
            reasons = [str(self.reason)] if self.reason else []
            row = [number(self.value, 10), error]
            return Table([title, "error"], [row], reasons + self._notes())
        notes = self._notes()
        for reason, count in zip(*np.unique(self.reason, return_counts=True), strict=True):
            if reason:
                notes.append(f"None at {count} point(s): {reason}")
        values = np.ravel(self.value)
        row = [np.fmin.reduce(values), np.fmax.reduce(values), error]
        return Table([f"least {title}", "greatest", "largest error"], [row], notes)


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
    transient = step_count(transient, "transient", 0)
    steps = step_count(steps, "steps", 4 * _QUARTERS)
    angle = _chosen_angle(m, grid.moduli, variable)
    grid.reserve(6, besides=12 * steps * m.dimension)
    value = np.full(grid.size, np.nan)
    error = np.full(grid.size, np.nan)
    status = np.full(grid.size, Status.NOT_PLANAR)
    flags = np.zeros((3, grid.size), bool)
    escaped, underflow, logarithms = flags
    final = np.empty((grid.size, m.dimension))

    @np.errstate(all="ignore")
    def job(points: slice, batch: Batch) -> None:
        states = np.empty((len(batch.states), steps + 1, m.dimension))
        flags[:, points], _ = record_orbits(batch, transient, states)
        final[points] = states[:, -1]
        if angle:
            turns = turns_of_angle(batch, states, m.variables.index(angle))
        else:
            turns = turns_in_the_plane(batch, states)
            turns.status[logarithms[points] & _reads_zero(states)] = Status.CRASH
        status[points] = turns.status
        value[points], error[points] = _mean_turn(turns)

    if angle or m.dimension == 2:
        largest_chunk = max(LARGEST_RECORD // (steps * m.dimension), 1)
        grid.run(job, threads, transient + steps, largest_chunk)
    warn_of_false_extinction(grid, underflow & ~logarithms, final, transient + steps)
    status[escaped] = Status.ESCAPED
    value[np.abs(value - value.round()) < _NO_TURN] = 0.0
    value[status != Status.COUNTED] = np.nan
    error[status != Status.COUNTED] = np.nan
    return Rotation(
        map=m,
        over=grid.over,
        escaped=grid.shaped(escaped),
        underflow=grid.shaped(underflow),
        logarithms=grid.shaped(logarithms),
        value=grid.shaped(value % 1),
        error=grid.shaped(error),
        reason=grid.shaped(REASONS[status]),
        variable=angle,
    )


def _chosen_angle(m: Map, moduli: Array, variable: str | None) -> str | None:
    """The angle that was asked for, or else the map's first, or None if it has none."""
    angles = [x for x, length in zip(m.variables, moduli, strict=True) if length]
    if variable is None:
        return angles[0] if angles else None
    name = known_name(variable, m.variables, "variable")
    if name not in angles:
        raise ValueError(
            f"{variable} is not an angle. Write its formula as Mod(…, L), in a map of period L."
        )
    return name


def _reads_zero(states: Array) -> Array:
    """For each orbit, whether a variable sinks to zero among its `states`, or all end there."""
    sinks = ((states[:, 1:] == 0) & (states[:, :-1] != 0)).any(axis=(1, 2))
    return np.asarray(sinks | ~states[:, -1].any(axis=1))


def _mean_turn(turns: Turns) -> tuple[Array, Array]:
    """Each orbit's weighted Birkhoff average of its turns, and its error."""
    mean = turns.steps @ birkhoff_weights(turns.steps.shape[1])
    quarters = np.array_split(turns.steps, _QUARTERS, axis=1)
    means = np.array([quarter @ birkhoff_weights(quarter.shape[1]) for quarter in quarters])
    spread = np.sqrt(((means - mean) ** 2).mean(axis=0))
    return mean, np.maximum(spread, turns.extra_error)

"""Lyapunov exponents, from the exact Jacobian."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, whole_number
from ..maps.display import Table, number
from ..maps.map import Map
from .ensemble import Batch, Ensemble
from .logarithms import (
    ABYSS,
    RARE,
    SUNK,
    Logarithmic,
    absent,
    in_the_abyss,
    plain_states,
    rescaled,
    second_try,
    with_extremes,
)
from .orbits import Sweep
from .repetition import is_parked, rounding_parks
from .sweep import Grid, step_count

_STRETCHES = 16  # the orbit is cut into so many, and their spread gives the error
_SIGMAS = 3  # an exponent is noise within so many errors, plus as many times 1/steps
_TREND = 8  # so many peaks in a row, each below the last, are a decline; by chance, 1 in 40,320
# On a cycle the stretches differ by part of one period, so error × steps stays small. Orbits with
# more scatter than this are moving, and are spared the test for being parked.
_PERIODIC_SCATTER = 30.0

BIT_SHIFT_NOTE = (
    "Binary rounding is the cause: each step shifts a bit out of a double, so every start ends "
    "there. Change the slope a little, as from 2 to 1.999999."
)


@dataclass(frozen=True, repr=False, eq=False)
class Lyapunov(Sweep):
    """The result of `lyapunov`, with the fields of a `Sweep`.

    Attributes:
        exponents: Per step and largest first, of shape (*grid, count). They are NaN where the
            orbit escaped, crashed or met a point with no finite derivative.
        error: The standard error of each, from its spread over 16 stretches of the orbit.
        parked: Where the orbit rests on an unstable point or cycle. The exponents are then that
            cycle's, and no sign of chaos.
        rounded: Where binary rounding parks every orbit, as it does in the tent map.
        crashed: Where one crash below 2.2e-308 lasted throughout, and hides the exponents.
    """

    exponents: Array
    error: Array
    parked: Array | bool = False
    rounded: Array | bool = False
    crashed: Array | bool = False

    def table(self) -> Table:
        notes = self._notes()
        if parked := np.sum(self.parked):
            notes.append(
                f"{parked} orbit(s) rest on an unstable point or cycle, and have its exponents. "
                + (BIT_SHIFT_NOTE if np.any(self.rounded) else "Move the start.")
            )
        if crashed := np.sum(self.crashed):
            notes.append(
                f"{crashed} orbit(s) spent every step in one crash, which hides the exponents."
            )
        explained = np.logical_or(self.escaped, self.crashed)
        if blind := np.sum(np.isnan(self.exponents).any(axis=-1) & ~explained):
            notes.append(f"{blind} orbit(s) met a point where the derivative is not finite.")
        values, errors = (a.reshape(-1, a.shape[-1]).T for a in (self.exponents, self.error))
        many = self.exponents.ndim > 1
        rows = [
            [
                k,
                *([np.fmin.reduce(v), np.fmax.reduce(v)] if many else v),
                number(np.fmax.reduce(e), 2),
            ]
            for k, (v, e) in enumerate(zip(values, errors, strict=True), start=1)
        ]
        header = ["least", "greatest", "largest error"] if many else ["value", "error"]
        return Table(["exponent", *header], rows, notes)


@dataclass
class Measurement:
    """Exponents of shape (points, count), and the orbits as they were left."""

    exponents: Array
    error: Array
    lately: Array  # the exponents over the second half alone
    crashed: Array
    ensemble: Ensemble


def measure(ensemble: Ensemble, count: int, turning: int, steps: int) -> Measurement:
    """Give the orbits `count` tangents, let these turn for `turning` steps, and then measure."""
    crashed, roaming = np.zeros((2, ensemble.count), bool)
    if isinstance(ensemble.batch.calculus, Logarithmic):
        drift, crashed, roaming = _drift(ensemble.batch.moved(ensemble.states), turning, steps)
        ensemble = Ensemble(rescaled(ensemble.batch.moved(ensemble.states), drift))
    ensemble = ensemble.carried_on(count)
    ensemble.advance(turning)
    exponents, error, lately = rates_of(ensemble, steps)
    crashed |= roaming & (np.abs(exponents) < noise(error, steps)).any(axis=1)
    exponents[crashed] = error[crashed] = np.nan
    return Measurement(exponents, error, lately, crashed, ensemble)


@np.errstate(all="ignore")
def _drift(batch: Batch, turning: int, steps: int) -> tuple[Array, Array, Array]:
    """The mean step of each logarithm that does not come back, and two kinds of orbit.

    The first kind is lost in one crash. In the second a dying cohort roams from variable to
    variable, so that no row of the Jacobian is its own, and its exponent comes out as a false 0.
    """
    assert isinstance(batch.calculus, Logarithmic)
    marks, peaks = [batch.states], []
    for length in [turning, *_stretches(steps, _TREND)]:
        ensemble = with_extremes(batch.moved(marks[-1]), +1)
        ensemble.advance(int(length))
        states, peak = np.hsplit(ensemble.states, 2)
        marks.append(states)
        peaks.append(peak)
    changes, highest = np.diff(peaks[1:], axis=0), np.max(peaks[1:], axis=0)
    steady = (changes < 0).all(axis=0) | (changes > 0).all(axis=0)
    leaving = batch.calculus.carried & (steady | (highest < RARE) | absent(batch))
    drift = np.where(leaving, (marks[-1] - marks[1]) / steps, 0.0)
    climbing = (drift > 0) & (peaks[1] < SUNK) & ~absent(batch)
    drift[batch.calculus.carried & (marks[-1] < ABYSS)] = -np.inf
    lowest = np.min(marks[1:], axis=2, where=batch.calculus.carried & ~leaving, initial=RARE)
    roaming = (np.diff(lowest, axis=0) < 0).all(axis=0)
    return drift, climbing.any(axis=1) | in_the_abyss(batch.moved(marks[-1])), roaming


def noise(error: Array, steps: int) -> Array:
    """The size below which an exponent cannot be told from 0."""
    return _SIGMAS * (error + 1 / steps)


def _stretches(steps: int, count: int) -> Array:
    return np.diff(np.linspace(0, steps, min(count, steps) + 1).round().astype(int))


@np.errstate(all="ignore")
def rates_of(ensemble: Ensemble, steps: int) -> tuple[Array, Array, Array]:
    """The tangents' growth rates, their errors, and their values over the second half alone."""
    lengths = _stretches(steps, _STRETCHES)
    growth = ensemble.growth(lengths)
    rates = np.diff(growth, axis=0) / lengths[:, None, None]
    rates[np.isneginf(growth[1:])] = -np.inf
    if ensemble.layout.volume:
        last = rates[:, -1]
        rates[:, -1] = np.where(np.isneginf(last), last, last - rates[:, :-1].sum(axis=1))
    rates[..., ensemble.escaped] = np.nan
    mean = (rates * (lengths / steps)[:, None, None]).sum(axis=0)
    error = np.sqrt(((rates - mean) ** 2).sum(axis=0) / (len(rates) * (len(rates) - 1)))
    error[np.isneginf(mean)] = 0.0
    order = np.argsort(-mean, axis=0, kind="stable")
    late = rates[len(rates) // 2 :].mean(axis=0)
    mean, error, late = (np.take_along_axis(a, order, axis=0).T for a in (mean, error, late))
    return mean, error, late


def lyapunov(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike] | None = None,
    transient: int = 1000,
    steps: int = 5000,
    count: int | None = None,
    *,
    threads: int | None = None,
) -> Lyapunov:
    """The exponents λᵢ = lim (1/k) ln σᵢ(Df^k), along the orbit of `start`.

    `count` asks for the largest few, and by default the whole spectrum is found. They are measured
    over `steps` steps, after `transient` more. The other arguments are those of `orbit_diagram`.

    >>> henon = dl.Map({"x": "1 - a*x^2 + y", "y": "b*x"}, params={"a": 1.4, "b": 0.3})
    >>> dl.lyapunov(henon, [0.1, 0.1], steps=1_000_000).exponents.round(2)
    array([ 0.42, -1.62])
    """
    grid = Grid(m, start, over)
    transient, steps = step_count(transient, "transient", 0), step_count(steps, "steps", 1)
    wanted = m.dimension if count is None else whole_number(count, "count", 1)
    if wanted > m.dimension:
        raise ValueError(f"count is {count}, but this map has only {m.dimension} exponent(s).")
    grid.reserve(2 * wanted + m.dimension + 1)
    exponents, error = np.empty((2, grid.size, wanted))
    flags = np.zeros((6, grid.size), bool)
    escaped, underflow, parked, rounded, crashed, logarithms = flags
    final, lengths = np.empty((grid.size, m.dimension)), grid.circles()

    def measured(batch: Batch) -> Measurement:
        # Early steps may flatten a tangent onto an axis for good. So tangents join for the last
        # third of the transient, which leaves them time to turn to the directions of growth.
        ensemble = Ensemble(batch)
        ensemble.advance(transient - transient // 3)
        return measure(ensemble, wanted, transient // 3, steps)

    def job(points: slice, batch: Batch) -> None:
        found = measured(batch)
        exponents[points], error[points] = found.exponents, found.error
        escaped[points], underflow[points] = found.ensemble.escaped, found.ensemble.underflow
        final[points] = found.ensemble.states
        again, logs = second_try(batch, underflow[points], final[points], transient + steps)
        if again.size:
            found = measured(logs)
            valid = ~found.ensemble.escaped
            index = points.start + again[valid]
            exponents[index], error[index] = found.exponents[valid], found.error[valid]
            logarithms[index], crashed[index] = True, found.crashed[valid]
            escaped[index] = np.isinf(plain_states(logs, found.ensemble.states)[valid]).any(axis=1)
        regular = ~(error[points, 0] * steps > _PERIODIC_SCATTER) & ~logarithms[points]
        rows = np.flatnonzero((exponents[points, 0] > 0) & regular)
        unit = grid.units(batch.states)
        if rows.size:
            rows = rows[is_parked(batch.moved(final[points], rows), unit[rows], lengths)]
        if rows.size:
            index, starts = points.start + rows, batch.moved(batch.states, rows)
            parked[index], rounded[index] = True, rounding_parks(starts, unit[rows], lengths)

    grid.run(job, threads, transient + steps)
    exponents[escaped] = error[escaped] = np.nan
    grid.warn_of_false_extinction(underflow & ~logarithms & ~rounded, final)
    fields = map(grid.shaped, (escaped, underflow, exponents, error, parked, rounded, crashed))
    return Lyapunov(m, grid.over, *fields, logarithms=grid.shaped(logarithms))

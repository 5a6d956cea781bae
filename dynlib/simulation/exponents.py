"""Lyapunov exponents, from the exact Jacobian."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, whole_number
from ..maps.display import Table, number
from ..maps.map import Map
from .ensemble import Batch, Ensemble, died_out
from .growth import merely_growing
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
from .outcome import Sweep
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
        growing: Where a variable grew at the rate of the largest exponent throughout. The orbit is
            then on no attractor, and a positive exponent is no sign of chaos.
    """

    exponents: Array
    error: Array
    parked: Array | bool = False
    rounded: Array | bool = False
    crashed: Array | bool = False
    growing: Array | bool = False

    def table(self) -> Table:
        count = self.exponents.shape[-1]
        over_a_grid = self.exponents.ndim > 1
        rows = []
        for k in range(count):
            values = self.exponents[..., k].ravel()
            largest_error = number(np.fmax.reduce(self.error[..., k].ravel()), 2)
            if over_a_grid:
                rows.append([k + 1, np.fmin.reduce(values), np.fmax.reduce(values), largest_error])
            else:
                rows.append([k + 1, values[0], largest_error])
        header = ["least", "greatest", "largest error"] if over_a_grid else ["value", "error"]
        return Table(["exponent", *header], rows, self._notes() + self._cautions())

    def _cautions(self) -> list[str]:
        """Where the exponents are missing, or are not those of an attractor."""
        notes = []
        parked = np.sum(self.parked)
        if parked:
            remedy = BIT_SHIFT_NOTE if np.any(self.rounded) else "Move the start."
            notes.append(
                f"{parked} orbit(s) rest on an unstable point or cycle, and have its exponents. "
                f"{remedy}"
            )
        crashed = np.sum(self.crashed)
        if crashed:
            notes.append(
                f"{crashed} orbit(s) spent every step in one crash, which hides the exponents."
            )
        growing = np.sum(self.growing)
        if growing:
            notes.append(
                f"{growing} orbit(s) had not settled: a variable grew throughout, and the largest "
                "exponent is just its rate of growth. That is no sign of chaos."
            )
        missing = np.isnan(self.exponents).any(axis=-1)
        unexplained = np.sum(missing & ~np.logical_or(self.escaped, self.crashed))
        if unexplained:
            notes.append(f"{unexplained} orbit(s) met a point where the derivative is not finite.")
        return notes


@dataclass
class Measurement:
    """Exponents of shape (points, count), and the orbits as they were left."""

    exponents: Array
    error: Array
    lately: Array  # the exponents over the second half alone
    crashed: Array
    ensemble: Ensemble
    began: Array  # the states at which the measuring began


def measure(ensemble: Ensemble, count: int, turning: int, steps: int) -> Measurement:
    """Give the orbits `count` tangents, let these turn for `turning` steps, and then measure."""
    crashed = np.zeros(ensemble.count, bool)
    roaming = np.zeros(ensemble.count, bool)
    if isinstance(ensemble.batch.calculus, Logarithmic):
        here = ensemble.batch.moved(ensemble.states)
        drift, crashed, roaming = _drift(here, turning, steps)
        ensemble = Ensemble(rescaled(here, drift))
    ensemble = ensemble.carried_on(count)
    ensemble.advance(turning)
    began = ensemble.states
    exponents, error, lately = rates_of(ensemble, steps)
    has_a_zero = (np.abs(exponents) < noise(error, steps)).any(axis=1)
    crashed |= roaming & has_a_zero
    exponents[crashed] = np.nan
    error[crashed] = np.nan
    return Measurement(exponents, error, lately, crashed, ensemble, began)


@np.errstate(all="ignore")
def _drift(batch: Batch, turning: int, steps: int) -> tuple[Array, Array, Array]:
    """The mean step of each logarithm that does not come back, and two kinds of orbit.

    The first kind is lost in one crash. In the second a dying cohort roams from variable to
    variable, so that no row of the Jacobian is its own, and its exponent comes out as a false 0.
    """
    assert isinstance(batch.calculus, Logarithmic)
    carried = batch.calculus.carried
    ends, peaks = _ends_and_peaks(batch, [turning, *_stretches(steps, _TREND)])
    peaks = peaks[1:]  # those of the measured steps
    first = ends[0]
    last = ends[-1]

    changes = np.diff(peaks, axis=0)
    steady_trend = (changes < 0).all(axis=0) | (changes > 0).all(axis=0)
    always_rare = peaks.max(axis=0) < RARE
    leaving = carried & (steady_trend | always_rare | absent(batch))
    drift = np.where(leaving, (last - first) / steps, 0.0)

    climbing_back = (drift > 0) & (peaks[0] < SUNK) & ~absent(batch)
    crashed = climbing_back.any(axis=1) | in_the_abyss(batch.moved(last))
    drift[carried & (last < ABYSS)] = -np.inf

    lowest = np.min(ends, axis=2, where=carried & ~leaving, initial=RARE)
    roaming = (np.diff(lowest, axis=0) < 0).all(axis=0)
    return drift, crashed, roaming


def _ends_and_peaks(batch: Batch, stretches: list[int]) -> tuple[Array, Array]:
    """The state after each stretch, and the greatest values in it: (stretches, points, n) each."""
    ends = []
    peaks = []
    states = batch.states
    for stretch in stretches:
        ensemble = with_extremes(batch.moved(states), +1)
        ensemble.advance(int(stretch))
        states, peak = np.hsplit(ensemble.states, 2)
        ends.append(states)
        peaks.append(peak)
    return np.array(ends), np.array(peaks)


def noise(error: Array, steps: int) -> Array:
    """The size below which an exponent cannot be told from 0."""
    return _SIGMAS * (error + 1 / steps)


def _stretches(steps: int, count: int) -> Array:
    """The lengths of `count` nearly equal parts of `steps`, or of fewer if steps are too few."""
    cuts = np.linspace(0, steps, min(count, steps) + 1)
    return np.diff(cuts.round().astype(int))


@np.errstate(all="ignore")
def rates_of(ensemble: Ensemble, steps: int) -> tuple[Array, Array, Array]:
    """The tangents' growth rates, their errors, and their values over the second half alone."""
    lengths = _stretches(steps, _STRETCHES)
    growth = ensemble.growth(lengths)
    rates = np.diff(growth, axis=0) / lengths[:, None, None]  # (stretches, exponents, points)
    rates[np.isneginf(growth[1:])] = -np.inf  # a tangent of length 0 stays so
    if ensemble.layout.volume:
        # The last row is the growth of volume, which is the sum of all the exponents.
        volume = rates[:, -1]
        others = rates[:, :-1].sum(axis=1)
        rates[:, -1] = np.where(np.isneginf(volume), volume, volume - others)
    rates[..., ensemble.escaped] = np.nan

    count = len(lengths)
    weights = lengths / steps
    mean = (rates * weights[:, None, None]).sum(axis=0)
    scatter = ((rates - mean) ** 2).sum(axis=0)
    error = np.sqrt(scatter / (count * (count - 1)))
    error[np.isneginf(mean)] = 0.0
    lately = rates[count // 2 :].mean(axis=0)

    order = np.argsort(-mean, axis=0, kind="stable")

    def largest_first(values: Array) -> Array:
        return np.take_along_axis(values, order, axis=0).T

    return largest_first(mean), largest_first(error), largest_first(lately)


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
    transient = step_count(transient, "transient", 0)
    steps = step_count(steps, "steps", 1)
    wanted = m.dimension if count is None else whole_number(count, "count", 1)
    if wanted > m.dimension:
        raise ValueError(f"count is {count}, but this map has only {m.dimension} exponent(s).")
    grid.reserve(2 * wanted + m.dimension + 1)

    run = _LyapunovRun(grid, wanted, transient, steps)
    grid.run(run.fill, threads, transient + steps)
    run.exponents[run.escaped] = np.nan
    run.error[run.escaped] = np.nan
    grid.warn_of_false_extinction(run.underflow & ~run.logarithms & ~run.rounded, run.final)
    return Lyapunov(
        m,
        grid.over,
        escaped=grid.shaped(run.escaped),
        underflow=grid.shaped(run.underflow),
        logarithms=grid.shaped(run.logarithms),
        extinct=grid.shaped(run.extinct),
        exponents=grid.shaped(run.exponents),
        error=grid.shaped(run.error),
        parked=grid.shaped(run.parked),
        rounded=grid.shaped(run.rounded),
        crashed=grid.shaped(run.crashed),
        growing=grid.shaped(run.growing),
    )


class _LyapunovRun:
    """The fields of a `Lyapunov`, with a row for each grid point, as threads fill them in."""

    def __init__(self, grid: Grid, count: int, transient: int, steps: int) -> None:
        self.grid = grid
        self.count = count
        self.transient = transient
        self.steps = steps
        self.lengths = grid.circles()

        self.exponents = np.empty((grid.size, count))
        self.error = np.empty((grid.size, count))
        self.final = np.empty((grid.size, grid.map.dimension))  # in plain doubles
        self.escaped = np.zeros(grid.size, bool)
        self.underflow = np.zeros(grid.size, bool)
        self.logarithms = np.zeros(grid.size, bool)
        self.crashed = np.zeros(grid.size, bool)
        self.extinct = np.zeros(self.final.shape, bool)
        self.growing = np.zeros(grid.size, bool)
        self.parked = np.zeros(grid.size, bool)
        self.rounded = np.zeros(grid.size, bool)

    def fill(self, points: slice, batch: Batch) -> None:
        found = self._measure(batch)
        self.exponents[points] = found.exponents
        self.error[points] = found.error
        self.escaped[points] = found.ensemble.escaped
        self.underflow[points] = found.ensemble.underflow
        self.final[points] = found.ensemble.states
        self.growing[points] = self._merely_growing(found)
        self.extinct[points] = died_out(batch, self.final[points], self.underflow[points])
        self._repeat_in_logarithms(points, batch)
        self._mark_the_parked(points, batch)

    def _measure(self, batch: Batch) -> Measurement:
        # Early steps may flatten a tangent onto an axis for good. So tangents join for the last
        # third of the transient, which leaves them time to turn to the directions of growth.
        turning = self.transient // 3
        ensemble = Ensemble(batch)
        ensemble.advance(self.transient - turning)
        return measure(ensemble, self.count, turning, self.steps)

    def _merely_growing(self, found: Measurement) -> Array:
        began = found.ensemble.batch.moved(found.began)
        stretches = _stretches(self.steps, _STRETCHES)
        return merely_growing(began, found.ensemble.states, found.exponents[:, 0], stretches)

    def _repeat_in_logarithms(self, points: slice, batch: Batch) -> None:
        all_steps = self.transient + self.steps
        rows, logs = second_try(batch, self.underflow[points], self.final[points], all_steps)
        if rows.size == 0:
            return
        found = self._measure(logs)
        valid = ~found.ensemble.escaped  # elsewhere a factor was negative, and has no logarithm
        final = plain_states(logs, found.ensemble.states)
        index = points.start + rows[valid]
        self.exponents[index] = found.exponents[valid]
        self.error[index] = found.error[valid]
        self.logarithms[index] = True
        self.crashed[index] = found.crashed[valid]
        self.growing[index] = self._merely_growing(found)[valid]
        self.escaped[index] = np.isinf(final[valid]).any(axis=1)
        self.extinct[index] = died_out(batch.moved(batch.states, rows), final, valid)[valid]

    def _mark_the_parked(self, points: slice, batch: Batch) -> None:
        positive = self.exponents[points, 0] > 0
        moving = self.error[points, 0] * self.steps > _PERIODIC_SCATTER
        suspects = np.flatnonzero(positive & ~moving & ~self.logarithms[points])
        if suspects.size == 0:
            return
        unit = self.grid.units(batch.states)
        ends = batch.moved(self.final[points], suspects)
        rows = suspects[is_parked(ends, unit[suspects], self.lengths)]
        if rows.size == 0:
            return
        starts = batch.moved(batch.states, rows)
        self.parked[points.start + rows] = True
        self.rounded[points.start + rows] = rounding_parks(starts, unit[rows], self.lengths)

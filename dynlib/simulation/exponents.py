"""Lyapunov exponents, by Benettin's QR method with the exact Jacobian.

Tangent vectors are carried along the orbit, and orthogonalised at every step. The exponents are
the mean rates at which their lengths grow. `tangents.py` has that step, which the kernels run.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, whole_number
from ..maps.display import Table, number
from ..maps.map import Map
from .ensemble import Batch, Ensemble, equal_segments
from .extinction import died_out, warn_of_false_extinction
from .growth import grows_at_rate, with_true_growth
from .logarithms import Logarithmic, dying_near_singularity, plain_states, reruns_in_logarithms
from .outcome import Sweep
from .periods import BIT_SHIFT_NOTE, is_bit_shift, on_unstable_cycle
from .sweep import Grid, step_count

_SEGMENTS = 16  # the orbit is cut into so many, and the spread of their means gives the error
_SIGMAS = 3  # an exponent is not told from 0 within so many errors, plus as many times 1/steps
# On a cycle the segments differ by part of one period, so error × steps stays below this. An orbit
# with more scatter is not periodic, and need not be tested for resting on an unstable cycle.
_MOST_PERIODIC_SCATTER = 30.0


def lyapunov(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike] | None = None,
    transient: int = 1000,
    steps: int = 5000,
    count: int | None = None,
    *,
    threads: int | None = None,
) -> "Lyapunov":
    """The exponents λᵢ = lim (1/k) ln σᵢ(Df^k) along the orbit of `start`, by Benettin's QR method.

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
    left_in_doubles = run.underflow & ~run.logarithms & ~run.rounded
    warn_of_false_extinction(grid, left_in_doubles, run.final, transient + steps)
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


@dataclass
class Measurement:
    """Exponents of shape (points, count), and the orbits as they were left."""

    exponents: Array
    error: Array
    second_half: Array  # the exponents over the second half alone
    crashed: Array  # where a crash hides them
    ensemble: Ensemble
    first: Batch  # the orbits where the averaging began


def measure(ensemble: Ensemble, count: int, alignment: int, steps: int) -> Measurement:
    """Give the orbits `count` tangents, and average their growth over `steps` steps.

    Before that they have `alignment` steps to turn into the directions of greatest growth.
    """
    crashed = np.zeros(ensemble.count, bool)
    zero_is_false = np.zeros(ensemble.count, bool)
    if isinstance(ensemble.batch.calculus, Logarithmic):
        corrected, crashed, zero_is_false = with_true_growth(ensemble.now, alignment, steps)
        ensemble = Ensemble(corrected)
    ensemble = ensemble.with_tangents(count)
    ensemble.advance(alignment)
    first = ensemble.now
    exponents, error, second_half = _mean_growth_rates(ensemble, steps)
    crashed |= zero_is_false & (np.abs(exponents) < noise(error, steps)).any(axis=1)
    exponents[crashed] = np.nan
    error[crashed] = np.nan
    return Measurement(exponents, error, second_half, crashed, ensemble, first)


@np.errstate(all="ignore")
def _mean_growth_rates(ensemble: Ensemble, steps: int) -> tuple[Array, Array, Array]:
    """The exponents, their standard errors by batch means, and their values in the second half."""
    segments = equal_segments(steps, _SEGMENTS)
    log_lengths = ensemble.log_lengths(segments)
    rates = np.diff(log_lengths, axis=0) / segments[:, None, None]  # (segments, exponents, points)
    rates[np.isneginf(log_lengths[1:])] = -np.inf  # a tangent of length 0 stays so
    if ensemble.layout.volume:
        # The last row is the growth of volume, which is the sum of all the exponents.
        volume = rates[:, -1]
        others = rates[:, :-1].sum(axis=1)
        rates[:, -1] = np.where(np.isneginf(volume), volume, volume - others)
    rates[..., ensemble.escaped] = np.nan

    count = len(segments)
    weights = segments / steps
    mean = (rates * weights[:, None, None]).sum(axis=0)
    scatter = ((rates - mean) ** 2).sum(axis=0)
    error = np.sqrt(scatter / (count * (count - 1)))
    error[np.isneginf(mean)] = 0.0
    second_half = rates[count // 2 :].mean(axis=0)

    order = np.argsort(-mean, axis=0, kind="stable")

    def largest_first(values: Array) -> Array:
        return np.take_along_axis(values, order, axis=0).T

    return largest_first(mean), largest_first(error), largest_first(second_half)


def noise(error: Array, steps: int) -> Array:
    """The size below which an exponent cannot be told from 0."""
    return _SIGMAS * (error + 1 / steps)


@dataclass(frozen=True, repr=False, eq=False)
class Lyapunov(Sweep):
    """The result of `lyapunov`, with the fields of a `Sweep`.

    Attributes:
        exponents: Per step and largest first, of shape (*grid, count). They are NaN where the
            orbit escaped, crashed or met a point with no finite derivative.
        error: The standard error of each, from its spread over 16 segments of the orbit.
        parked: Where the orbit rests on an unstable point or cycle. The exponents are then that
            cycle's, and no sign of chaos.
        rounded: Where binary rounding puts every orbit on such a cycle, as in the tent map.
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


class _LyapunovRun:
    """The fields of a `Lyapunov`, with a row for each grid point, as threads fill them in."""

    def __init__(self, grid: Grid, count: int, transient: int, steps: int) -> None:
        self.count = count
        self.transient = transient
        self.steps = steps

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
        self.growing[points] = self._growing(found)
        self.extinct[points] = died_out(batch, self.final[points], self.underflow[points])
        self._rerun_in_logarithms(points, batch)
        self._mark_unstable_cycles(points, batch)

    def _measure(self, batch: Batch) -> Measurement:
        # Early steps may flatten a tangent onto an axis for good, so the tangents join only for
        # the last third of the transient.
        alignment = self.transient // 3
        ensemble = Ensemble(batch)
        ensemble.advance(self.transient - alignment)
        return measure(ensemble, self.count, alignment, self.steps)

    def _growing(self, found: Measurement) -> Array:
        segments = equal_segments(self.steps, _SEGMENTS)
        return grows_at_rate(found.first, found.ensemble.states, found.exponents[:, 0], segments)

    def _rerun_in_logarithms(self, points: slice, batch: Batch) -> None:
        steps = self.transient + self.steps
        rows, logs = reruns_in_logarithms(batch, self.underflow[points], self.final[points], steps)
        if rows.size == 0:
            return
        found = self._measure(logs)
        valid = ~found.ensemble.escaped
        final = plain_states(logs, found.ensemble.states)
        index = points.start + rows[valid]
        self.exponents[index] = found.exponents[valid]
        self.error[index] = found.error[valid]
        self.logarithms[index] = True
        self.crashed[index] = found.crashed[valid]
        self.growing[index] = self._growing(found)[valid]
        self.escaped[index] = np.isinf(final[valid]).any(axis=1)
        self.extinct[index] = died_out(batch[rows], final, valid)[valid]
        self.extinct[index] |= dying_near_singularity(found.ensemble.now)[valid]

    def _mark_unstable_cycles(self, points: slice, batch: Batch) -> None:
        positive = self.exponents[points, 0] > 0
        aperiodic = self.error[points, 0] * self.steps > _MOST_PERIODIC_SCATTER
        rows = np.flatnonzero(positive & ~aperiodic & ~self.logarithms[points])
        if rows.size:
            rows = rows[on_unstable_cycle(batch.at(self.final[points])[rows])]
        if rows.size:
            self.parked[points.start + rows] = True
            self.rounded[points.start + rows] = is_bit_shift(batch[rows])

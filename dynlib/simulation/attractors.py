"""Say what an orbit settles on, or why the evidence is short.

Each kind needs evidence of its own, and none is the default. An orbit that shows none is followed
four times as long, up to `rounds` times.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, whole_number
from ..maps.display import Table
from ..maps.map import Map, units
from .ensemble import Batch, Ensemble, would_recover
from .exponents import measure
from .orbits import Sweep
from .sweep import Grid

WINDOW = 512  # states inspected in the first round; periods up to half a window are sought
_LONGEST_WINDOW = 8192

# Each verdict's kind and reason.
_VERDICTS = {
    "point": ("fixed point", "The orbit has converged, and the point's multipliers are stable."),
    "cycle": ("cycle", "The orbit repeats, and the cycle's multipliers are stable."),
    "curve": ("invariant curve", "The orbit steadily fills an attracting curve, with exponent 0."),
    "chaos": ("chaos", "The orbit is bounded, and its exponent is positive beyond its error."),
    "escaped": ("escaped", "The orbit overflowed or left the domain of the formulas."),
    "parked": ("undecided", "The orbit rests on an unstable point or cycle. Move the start."),
    "axis": ("undecided", "The orbit lies on an invariant axis that repels. Move the start."),
    "marginal": ("undecided", "The orbit repeats, but its multipliers do not prove stability."),
    "extinct": ("undecided", "A variable underflowed but would grow again. Use its logarithm."),
    "growing": ("undecided", "The orbit is still spreading. Try a longer transient."),
    "settling": ("undecided", "The orbit contracts but does not yet repeat. Try more steps."),
    "neutral": (
        "undecided",
        "The exponent is near 0, but no attracting curve shows. Try more steps.",
    ),
    "rough": ("undecided", "The orbit meets a point where the derivative is not finite."),
}
_CODE = {name: code for code, name in enumerate(_VERDICTS)}
_FINAL = [_CODE[name] for name in ("point", "cycle", "curve", "chaos", "escaped", "extinct")]


@dataclass(frozen=True, repr=False, eq=False)
class Attractor(Sweep):
    """The result of `attractor`, with the fields of a `Sweep`.

    Without a grid the fields are plain values, and with one they are arrays of its shape.

    Attributes:
        kind: "fixed point", "cycle", "invariant curve", "chaos", "escaped" or "undecided".
        period: The minimal period: 1 for a fixed point, and 0 where there is none.
        reason: The evidence for the verdict, or what is missing.
        exponent: The largest Lyapunov exponent. For a cycle it comes from the multipliers.
        state: The last state reached.
    """

    kind: str | Array
    period: int | Array
    reason: str | Array
    exponent: float | Array
    state: Array

    def table(self) -> Table:
        if not self.over:
            row = [self.kind, self.period or None, self.exponent]
            return Table(["kind", "period", "exponent"], [row], [str(self.reason), *self._notes()])
        counts = zip(*np.unique(self.kind, return_counts=True), strict=True)
        return Table(["kind", "grid points"], list(counts), self._notes())


def attractor(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike] | None = None,
    transient: int = 2000,
    steps: int = 4000,
    *,
    rounds: int = 4,
    threads: int | None = None,
) -> Attractor:
    """What the orbit of `start` settles on.

    `transient` and `steps` are the lengths of the first round. An orbit left undecided goes on for
    up to `rounds` rounds, each four times the last. The other arguments are those of `lyapunov`.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3.5})
    >>> dl.attractor(m, [0.3]).period
    4
    >>> dl.attractor(m, [0.3], over={"r": [2.5, 3.9, 4.5]}).kind.tolist()
    ['fixed point', 'chaos', 'escaped']
    """
    grid = Grid(m, start, over)
    transient, steps = whole_number(transient, "transient", 0), whole_number(steps, "steps", 1)
    rounds = whole_number(rounds, "rounds", 1)
    grid.reserve(14 + m.dimension)
    verdict, period = np.zeros((2, grid.size), int)
    exponent, final = np.empty(grid.size), np.empty((grid.size, m.dimension))
    underflow = np.zeros(grid.size, bool)

    def job(points: slice, batch: Batch) -> None:
        index = np.arange(points.start, points.stop)
        size = np.abs(batch.states)
        unit = np.minimum(units(m), np.where(size > 0, size, 1.0))
        # Most orbits are short cycles, so a glance without exponents comes first.
        for scale in [0, *(4**k for k in range(rounds))]:
            if scale:
                found = _inspect(batch, unit, transient * (scale - 1), steps * scale, scale)
            else:
                found = _glance(batch, unit, transient)
            underflow[index] |= found.underflow
            open_ = ~np.isin(found.verdict, _FINAL)
            suspects = np.flatnonzero(underflow[index] & (~open_ | (scale > 0)))
            if suspects.size:
                false = would_recover(batch.moved(found.states, suspects)).any(axis=1)
                found.verdict[suspects[false]], open_[suspects[false]] = _CODE["extinct"], False
            verdict[index], exponent[index] = found.verdict, found.exponent
            period[index] = np.where(found.verdict <= _CODE["cycle"], found.period, 0)
            final[index] = found.states
            if not open_.any():
                break
            batch, index, unit = batch.moved(found.states, open_), index[open_], unit[open_]

    grid.run(job, threads, most=1024)  # the windows of orbits are large
    escaped = verdict == _CODE["escaped"]
    exponent[escaped], final[escaped] = np.nan, np.nan
    grid.warn_of_false_extinction(verdict == _CODE["extinct"], final)
    kinds, reasons = zip(*_VERDICTS.values(), strict=True)
    kind, reason = np.array(kinds)[verdict], np.array(reasons, object)[verdict]
    fields = (escaped, underflow, kind, period, reason, exponent, final)
    return Attractor(m, grid.over, *map(grid.shaped, fields))


@dataclass
class _Evidence:
    verdict: Array
    period: Array
    exponent: Array
    states: Array
    underflow: Array


def _record(ensemble: Ensemble, transient: int, length: int) -> Array:
    """A window of each orbit, of shape (points, n, length)."""
    window = np.empty((ensemble.count, length, ensemble.layout.dimension))
    ensemble.advance(transient)
    ensemble.advance(length, window)
    return np.ascontiguousarray(window.swapaxes(1, 2))


def _glance(batch: Batch, unit: Array, transient: int) -> _Evidence:
    ensemble = Ensemble(batch)
    window = _record(ensemble, transient, 64)
    verdict, period, exponent = _repetition(batch, window, unit)
    verdict[ensemble.escaped] = _CODE["escaped"]
    return _Evidence(verdict, period, exponent, ensemble.states, ensemble.underflow)


@np.errstate(all="ignore")
def _inspect(batch: Batch, unit: Array, transient: int, steps: int, scale: int) -> _Evidence:
    """Look at a window of the orbit, measure its exponents, and look at another window."""
    length, n = min(WINDOW * scale, _LONGEST_WINDOW), batch.states.shape[1]
    ensemble = Ensemble(batch)
    early = _record(ensemble, transient, length)
    ensemble = ensemble.carried_on(min(n, 2))
    ensemble.advance(length)
    exponents, errors, lately = measure(ensemble, steps)
    ensemble = ensemble.carried_on(0)
    late = _record(ensemble, 0, length)
    verdict, period, exact = _repetition(batch, late, unit)

    top, noise = exponents[:, 0], 3 * errors[:, 0] + 3 / steps
    before, after = np.ptp(early, axis=2), np.ptp(late, axis=2)
    receding = (np.abs(late).min(axis=2) > np.abs(early).max(axis=2)) & (2 * after > before)
    spreading = ((after > 20 * before + 1e-300) | receding).any(axis=1)
    flat = (np.abs(top) < noise) & (noise < 0.01) & (period == 0)
    if n > 1:
        flat &= exponents[:, 1] < -noise - 3 * errors[:, 1]
    flat[flat] = _fills_a_curve(early[flat], late[flat])
    cases = {
        "rough": np.isnan(top),
        "curve": flat,
        "growing": spreading,
        "chaos": (np.minimum(top, lately[:, 0]) > 1.5 * noise) & (steps >= 100),
        "settling": top < -noise,
    }
    aperiodic = np.select(list(cases.values()), [_CODE[name] for name in cases], _CODE["neutral"])
    verdict = np.where(period > 0, verdict, aperiodic)
    # On an invariant axis, a positive exponent may only say that the absent species could invade.
    absent = (late == 0).all(axis=2)
    doubtful = np.flatnonzero((verdict == _CODE["chaos"]) & absent.any(axis=1))
    if doubtful.size:
        along = Ensemble(batch.moved(ensemble.states, doubtful), 1)
        along.confine_tangent(absent[doubtful])
        rate, error, _ = measure(along, steps)
        verdict[doubtful[rate[:, 0] < 3 * error[:, 0] + 3 / steps]] = _CODE["axis"]
    verdict[ensemble.escaped] = _CODE["escaped"]
    exponent = np.where(period > 0, exact, top)
    return _Evidence(verdict, period, exponent, ensemble.states, ensemble.underflow)


@np.errstate(all="ignore")
def _repetition(batch: Batch, window: Array, unit: Array) -> tuple[Array, Array, Array]:
    """The verdict, period and exponent of each orbit that repeats. The others get period 0."""
    count, n, length = window.shape
    size = np.abs(window[..., -32:]).max(axis=2) + unit
    earlier = window[..., -2 : length // 2 - 2 : -1]
    gaps = (np.abs(earlier - window[..., -1:]) / size[..., None]).max(axis=1)  # by lag − 1
    close = gaps < 1e-10
    period = np.where(close.any(axis=1), close.argmax(axis=1) + 1, 0)
    verdict, exponent = np.full(count, _CODE["settling"]), np.full(count, np.nan)
    for p in np.unique(period[period > 0]):
        group = np.flatnonzero(period == p)
        cycle = window[group, :, -p:].swapaxes(1, 2)
        factors = batch.calculus.jet(cycle, batch.values[:, group, None], 1)[1]
        product, logarithm = np.eye(n), np.zeros(len(group))
        for factor in factors.swapaxes(0, 1):
            product = factor @ product
            norm = np.abs(product).max(axis=(1, 2)) + 1e-300
            product, logarithm = product / norm[:, None, None], logarithm + np.log(norm)
        logarithm += np.log(np.abs(np.linalg.eigvals(np.nan_to_num(product))).max(axis=1))
        exponent[group] = logarithm / p
        # A slow spiral also returns closely, but no more closely than it still has to travel.
        to_travel = (gaps[group, p - 1] + 1e-15) / -np.expm1(logarithm)
        arrived = gaps[group, : p - 1].min(axis=1, initial=1e-4) > 1000 * to_travel
        stable = logarithm < -1e-9
        verdict[group] = np.select(
            [stable & arrived, stable, logarithm > 1e-9],
            [_CODE["point" if p == 1 else "cycle"], _CODE["settling"], _CODE["parked"]],
            _CODE["marginal"],
        )
    return verdict, period, exponent


def _fills_a_curve(early: Array, late: Array) -> Array:
    """Whether the two windows have one place and size, and the later one has dimension one."""
    length = late.shape[2]
    # Under this bump, averages along a quasi-periodic orbit converge faster than any power of
    # the length, so that a slow spiral shows as a change of variance.
    time = (np.arange(length) + 0.5) / length
    weights = np.exp(-1 / (time * (1 - time)))
    weights /= weights.sum()
    centre = (late * weights).sum(axis=2, keepdims=True)
    before, after = (((w - centre) ** 2 * weights).sum(axis=(1, 2)) for w in (early, late))
    widest = late[np.arange(len(late)), np.ptp(late, axis=2).argmax(axis=1)]
    shadow = np.sort(widest, axis=1)
    shadow = (shadow - shadow[:, :1]) / (shadow[:, -1:] - shadow[:, :1]) * (1 - 1e-9)
    # Boxes a quarter the size: a curve needs four times as many, a cycle or Cantor set fewer.
    fine, coarse = (1 + (np.diff(np.floor(shadow * length / k)) > 0).sum(axis=1) for k in (8, 32))
    return (np.abs(after - before) < 1e-3 * after) & (fine > 3.2 * coarse)

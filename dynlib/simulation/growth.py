"""Lyapunov exponents of orbits in which a variable itself grows or declines exponentially."""

from dataclasses import replace

import numpy as np

from ..maps.checks import Array
from .ensemble import Batch, Ensemble, equal_segments, with_extremes
from .logarithms import (
    LOG_NEGLIGIBLE,
    LOG_TINY,
    LOG_UNRESOLVED,
    Logarithmic,
    absent,
    in_unresolved_crash,
)

_LEAST_LOG_GROWTH = 5.0  # a variable whose logarithm gains less may only be oscillating
_GROWTH_TOLERANCE = 0.2  # of the tangent's whole gain: how far a variable may lead it or lag
_TREND_SEGMENTS = 8  # so many maxima in a row, each below the last, come by chance 1 time in 40,320


@np.errstate(all="ignore")
def grows_at_rate(first: Batch, last: Array, exponent: Array, segments: Array) -> Array:
    """For each orbit, whether a variable grew at the rate `exponent` through all the `segments`.

    In chaos a tangent grows while the state keeps its size. Under x ↦ 2x the exponent is positive
    too, but the state keeps pace with the tangent.
    """
    whole_gain = exponent[:, None] * segments.sum()
    tolerance = _GROWTH_TOLERANCE * whole_gain
    keeps_pace = np.abs(_log_gain(first, last) - whole_gain) < tolerance
    keeps_pace &= (whole_gain > _LEAST_LOG_GROWTH) & ~absent(first)

    # A chaotic orbit that began in a crash may match by chance, so the way there is checked too.
    rows = np.flatnonzero(keeps_pace.any(axis=1))
    if rows.size:
        ensemble = Ensemble(first[rows])
        for segment in segments:
            ensemble.advance(int(segment))
            expected = exponent[rows, None] * ensemble.steps
            gain = _log_gain(ensemble.batch, ensemble.states)
            keeps_pace[rows] &= np.abs(gain - expected) < tolerance[rows]
    return np.asarray(keeps_pace.any(axis=1))


def _log_gain(first: Batch, states: Array) -> Array:
    """What the logarithm of each variable's size has gained on the way to `states`."""
    gain = np.log(np.abs(states)) - np.log(np.abs(first.states))
    if isinstance(first.calculus, Logarithmic):
        return np.where(first.calculus.logged, states - first.states, gain)
    return gain


@np.errstate(all="ignore")
def with_true_growth(logs: Batch, alignment: int, steps: int) -> tuple[Batch, Array, Array]:
    """Orbits in logarithms whose tangents will grow as the map's own do, and two warning flags.

    A change of coordinates keeps the exponents of a recurrent orbit. But a population that dies
    as e^(−ck) has exponent 0 in its logarithm. Scaling its row of the Jacobian by e^(−c) restores
    the −c, so each population's trend is measured first.

    The first flag marks orbits that spend all the steps in one crash. The second marks those in
    which an exponent of 0 would be false: a dying year class passes through the stages in turn,
    so no one variable has its trend, and no row can be scaled.
    """
    assert isinstance(logs.calculus, Logarithmic)
    logged = logs.calculus.logged
    ends, maxima = _ends_and_maxima(logs, [alignment, *equal_segments(steps, _TREND_SEGMENTS)])
    maxima = maxima[1:]  # those of the measured steps
    last = ends[-1]

    changes = np.diff(maxima, axis=0)
    monotone = (changes < 0).all(axis=0) | (changes > 0).all(axis=0)
    always_negligible = maxima.max(axis=0) < LOG_NEGLIGIBLE
    trending = logged & (monotone | always_negligible | absent(logs))
    trend = np.where(trending, (last - ends[0]) / steps, 0.0)

    recovering = (trend > 0) & (maxima[0] < LOG_TINY) & ~absent(logs)
    crashed = recovering.any(axis=1) | in_unresolved_crash(logs.at(last))
    trend[logged & (last < LOG_UNRESOLVED)] = -np.inf

    rarest = np.min(ends, axis=2, where=logged & ~trending, initial=LOG_NEGLIGIBLE)
    year_class_dies = (np.diff(rarest, axis=0) < 0).all(axis=0)
    values = np.vstack([logs.values[: -len(logged)], np.exp(trend).T])
    return replace(logs, values=values), crashed, year_class_dies


def _ends_and_maxima(batch: Batch, segments: list[int]) -> tuple[Array, Array]:
    """The state after each segment, and the greatest values in it: (segments, points, n) each."""
    ends = []
    maxima = []
    states = batch.states
    for segment in segments:
        ensemble = with_extremes(batch.at(states), +1)
        ensemble.advance(int(segment))
        states, greatest = np.hsplit(ensemble.states, 2)
        ends.append(states)
        maxima.append(greatest)
    return np.array(ends), np.array(maxima)

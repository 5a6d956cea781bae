"""Orbits that approach a state where the map is not defined, as y/(x + y) is not at the origin.

Such a state has no multipliers, and a test of invasion there means nothing, since what happens
depends on the ratios of the rare populations. Only the orbit's own logarithms can tell its fate.
"""

import numpy as np

from ..maps.checks import Array
from .ensemble import LARGEST_RECORD, NEAR_UNDERFLOW, Batch, Ensemble
from .log_formulas import LOG_OF_ZERO, LOG_UNRESOLVED, is_singular

RATE_STEPS = 840  # over which a rate of growth or decline is measured; periods up to 8 divide it
_FURTHEST_JUMP = 1e9  # steps that a steady decline is extrapolated by
_JUMP_ROUNDING = 1e-6  # the error of a rate that is measured after such a jump
_LONGEST_WINDOW = 4096


def near_singularity(plain: Batch, rare: Array) -> Array:
    """For each orbit, whether the map becomes undefined as its `rare` variables go to zero."""
    if not (rare.any() and is_singular(plain.calculus)):
        return np.zeros(len(plain), bool)

    def is_defined(amount: float) -> Array:
        image = plain.calculus.jet(np.where(rare, amount, plain.states), plain.values, 0)[0]
        return np.asarray(np.isfinite(image).all(axis=1))

    return is_defined(NEAR_UNDERFLOW) & ~is_defined(0.0)


@np.errstate(all="ignore")
def final_growth_rates(logs: Batch, rare: Array) -> Array:
    """The growth rate of each `rare` population, now or in the long run, whichever is greater.

    A prey that declines more slowly than its predator will at last outnumber it, and may then
    recover. So the orbit jumps ahead as far as its rates are known, and they are measured again.
    """

    def measured(ensemble: Ensemble) -> Array:
        before = ensemble.states
        ensemble.advance(RATE_STEPS)
        rates = (ensemble.states - before) / RATE_STEPS
        unbounded = (ensemble.states <= LOG_OF_ZERO) | (rates < LOG_UNRESOLVED)
        return np.where(unbounded, -np.inf, rates)

    ensemble = Ensemble(logs)
    first = measured(ensemble)
    second = measured(ensemble)
    resolved = rare & (ensemble.states > LOG_UNRESOLVED)
    error = np.max(np.abs(second - first), axis=1, where=resolved, initial=1 / _FURTHEST_JUMP)
    jump = np.where(resolved, second / error[:, None], 0.0)  # in error by about 1
    later = measured(Ensemble(logs.at(ensemble.states + jump)))
    rates = np.where(later > second + _JUMP_ROUNDING, later, second)
    rates[np.isnan(later)] = np.nan
    return rates


def passes_near_singularity(starts: Batch, steps: int) -> Array:
    """For orbits in doubles, whether within `steps` steps they come too near one to be trusted."""
    near = np.zeros(len(starts), bool)
    if not is_singular(starts.calculus):
        return near
    ensemble = Ensemble(starts)
    length = min(max(LARGEST_RECORD // starts.states.size, 1), _LONGEST_WINDOW)
    while ensemble.steps < steps and not (near | ensemble.escaped).all():
        window = ensemble.window(min(length, steps - ensemble.steps))
        tiny = np.abs(window) < NEAR_UNDERFLOW
        # It is enough to test the states at which one more variable has become tiny.
        rows, times = np.nonzero((np.diff(tiny, axis=2, prepend=False) & tiny).any(axis=1))
        singular = near_singularity(starts[rows].at(window[rows, :, times]), tiny[rows, :, times])
        near[rows[singular]] = True
    return near

"""Weigh the evidence for each kind of attractor, or say why it is short.

Each kind needs evidence of its own, and none is the default. An orbit that shows none is followed
four times as long in the next round.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ...maps.angles import wrap
from ...maps.checks import Array
from ...maps.limits import MAX_STEPS
from ...simulation.compiler.codegen import TINY
from ...simulation.ensemble import Batch, Ensemble, would_recover
from ...simulation.exponents import BIT_SHIFT_NOTE, measure, noise, rates_of
from ...simulation.logarithms import (
    SUNK,
    Logarithmic,
    absent,
    in_the_abyss,
    outlasts,
    plain_states,
    populations,
    rescaled,
    second_try,
    would_return,
)
from ...simulation.repetition import (
    GLANCE,
    Repetition,
    portions,
    record,
    repetition,
    rounding_parks,
)
from .shapes import embedded, fills_a_curve, returns_everywhere

_WINDOW = 512  # states inspected in the first round; periods up to half a window are sought
_LONGEST_WINDOW = 8192
_CHAOS = 1.5  # chaos must clear the noise by this factor, over the orbit and its second half
_FEWEST_STEPS = 100  # from fewer, the error itself is unknown
_COARSEST_NOISE = 0.01  # an exponent is called 0 only if it is known to this
_SPREAD = 20  # a range that grows by this factor in one round has not settled

# Each verdict's kind and reason. Those up to "crashed" are final.
_VERDICTS = {
    "point": ("fixed point", "The orbit has converged, and the point's multipliers are stable."),
    "cycle": ("cycle", "The orbit repeats, and the cycle's multipliers are stable."),
    "curve": ("invariant curve", "The orbit steadily fills an attracting curve, with exponent 0."),
    "chaos": ("chaos", "The orbit is bounded, and its exponent is positive beyond its error."),
    "escaped": ("escaped", "The orbit overflowed or left the domain of the formulas."),
    "extinct": ("undecided", "A variable underflowed but would grow again. Use its logarithm."),
    "rounded": ("undecided", f"The orbit rests on an unstable point or cycle. {BIT_SHIFT_NOTE}"),
    "crashed": ("undecided", "The orbit's crashes below 2.2e-308 last too long to see past them."),
    "parked": ("undecided", "The orbit rests on an unstable point or cycle. Move the start."),
    "axis": ("undecided", "The orbit lies on an invariant axis that repels. Move the start."),
    "marginal": ("undecided", "The orbit repeats, but its multipliers do not prove stability."),
    "growing": ("undecided", "The orbit is still spreading. Try a longer transient."),
    "settling": ("undecided", "The orbit contracts but does not yet repeat. Try more steps."),
    "neutral": (
        "undecided",
        "The exponent is near 0, but no attracting curve shows. Try more steps.",
    ),
    "strange": (
        "undecided",
        "The exponent is near 0, but the orbit lies on no smooth curve. If more steps show none, "
        "the attractor is strange and nonchaotic.",
    ),
    "rough": ("undecided", "The orbit meets a point where the derivative is not finite."),
}
CODE = {name: code for code, name in enumerate(_VERDICTS)}
KINDS = np.array([kind for kind, _ in _VERDICTS.values()])
REASONS = np.array([reason for _, reason in _VERDICTS.values()], object)


@dataclass
class Evidence:
    """What is known of each of some orbits. Indexing picks or replaces orbits."""

    verdict: Array
    period: Array
    exponent: Array
    states: Array
    underflow: Array
    logarithms: Array
    inner: Array  # the states as they were iterated, which may be logarithms

    @classmethod
    def blank(cls, count: int, n: int) -> "Evidence":
        verdict, period = np.zeros((2, count), int)
        underflow, logarithms = np.zeros((2, count), bool)
        states, inner = np.empty((2, count, n))
        return cls(verdict, period, np.empty(count), states, underflow, logarithms, inner)

    def __getitem__(self, index: Array) -> "Evidence":
        return Evidence(*(getattr(self, field.name)[index] for field in fields(self)))

    def __setitem__(self, index: Array | slice, other: "Evidence") -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)


class _Round(NamedTuple):
    """The steps that a round discards, measures exponents over, and holds in a window."""

    transient: int
    steps: int
    window: int

    @property
    def length(self) -> int:
        return self.transient + self.steps + self.window * (3 if self.steps else 1)


def _schedule(transient: int, steps: int, rounds: int) -> list[_Round]:
    """Most orbits are short cycles, so a glance without exponents comes before the rounds."""
    scales = [4**k for k in range(rounds) if not k or (transient + steps) * 4**k <= MAX_STEPS]
    return [_Round(transient, 0, GLANCE)] + [
        _Round(transient * (k - 1), steps * k, min(_WINDOW * k, _LONGEST_WINDOW)) for k in scales
    ]


def classify(
    batch: Batch, unit: Array, lengths: Array, transient: int, steps: int, rounds: int
) -> Evidence:
    """The verdict on each orbit, with the rounds of `attractor`.

    `unit` holds each orbit's small sizes, and `lengths` the circles of the angles.
    """
    count, n = batch.states.shape
    found, index = Evidence.blank(count, n), np.arange(count)  # `index` holds the open cases
    found.states[:] = batch.states
    logs, redone = isinstance(batch.calculus, Logarithmic), []
    schedule = _schedule(transient, steps, rounds)
    done, total = 0, sum(plan.length for plan in schedule)
    for plan in schedule:
        study, earlier = _inspect if plan.steps else _glance, found.underflow.copy()
        found.underflow[:] = False
        for part in portions(index, n * plan.window):
            found[part] = study(batch.moved(found.states, part), unit[part], lengths, plan)
        done += plan.length
        again, twin = second_try(batch, found.underflow, found.states, done)
        found.underflow |= earlier
        if again.size:
            second = classify(twin, unit[again], lengths, transient, steps, rounds)
            valid = second.logarithms
            redone.append((again[valid], second[valid]))
            index = np.setdiff1d(index, again[valid])
        _explain(batch, found, index, unit, lengths, inspected=plan.steps > 0)
        index = index[found.verdict[index] > CODE["crashed"]]
        if logs and index.size:
            lost = outlasts(batch.moved(found.states, index), total - done)
            found.verdict[index[lost]], index = CODE["crashed"], index[~lost]
        if not index.size:
            break
    if logs:
        _leave_logarithms(batch, found, index)
    for index, second in redone:
        found[index] = second
    escaped = found.verdict == CODE["escaped"]
    found.exponent[escaped], found.states[escaped] = np.nan, np.nan
    found.period[found.verdict > CODE["cycle"]] = 0
    found.states = wrap(found.states, lengths)
    return found


def _explain(
    batch: Batch, found: Evidence, index: Array, unit: Array, lengths: Array, inspected: bool
) -> None:
    """Close the cases that are the doing of doubles, which no longer orbit would mend."""
    verdict = found.verdict
    if isinstance(batch.calculus, Logarithmic):
        verdict[index[in_the_abyss(batch.moved(found.states, index))]] = CODE["crashed"]
        return
    suspects = index[found.underflow[index] & ((verdict[index] <= CODE["escaped"]) | inspected)]
    if suspects.size:
        false = would_recover(batch.moved(found.states, suspects)) & (batch.states[suspects] != 0)
        verdict[suspects[false.any(axis=1)]] = CODE["extinct"]
    parked = index[verdict[index] == CODE["parked"]]
    if parked.size and not inspected:
        rounded = rounding_parks(batch.moved(batch.states, parked), unit[parked], lengths)
        verdict[parked[rounded]] = CODE["rounded"]


def _leave_logarithms(batch: Batch, found: Evidence, undecided: Array) -> None:
    """Put the evidence in the map's own variables. `logarithms` marks where it is valid."""
    sunk = (found.states < SUNK) & populations(batch.calculus) & ~absent(batch)
    crashing = would_return(batch.moved(found.states, undecided), sunk[undecided])
    found.verdict[undecided[crashing]] = CODE["crashed"]
    found.exponent[found.verdict == CODE["crashed"]] = np.nan
    found.logarithms = found.verdict != CODE["escaped"]
    found.underflow[:] = True
    found.states = plain_states(batch, found.states)
    found.verdict[np.isinf(found.states).any(axis=1)] = CODE["escaped"]


def _evidence(ensemble: Ensemble, cycle: Repetition, verdict: Array, exponent: Array) -> Evidence:
    """The verdict on each cycle, and `verdict` on the orbits that do not repeat."""
    cases = {
        "point": cycle.stable & cycle.arrived & (cycle.period == 1),
        "cycle": cycle.stable & cycle.arrived,
        "settling": cycle.stable,
        "parked": cycle.unstable,
        "marginal": cycle.period > 0,
    }
    verdict = _first({"escaped": ensemble.escaped, **cases}, verdict)
    exponent = np.where(cycle.period > 0, cycle.exponent, exponent)
    plain, states = np.zeros(ensemble.count, bool), ensemble.states
    return Evidence(verdict, cycle.period, exponent, states, ensemble.underflow, plain, states)


def _first(cases: dict[str, Array], otherwise: Array | int) -> Array:
    return np.select(list(cases.values()), [CODE[name] for name in cases], otherwise)


def _glance(batch: Batch, unit: Array, lengths: Array, plan: _Round) -> Evidence:
    ensemble = Ensemble(batch)
    ensemble.advance(plan.transient)
    cycle = repetition(batch, record(ensemble, plan.window), unit, lengths)
    return _evidence(ensemble, cycle, np.array(CODE["settling"]), np.array(np.nan))


@np.errstate(all="ignore")
def _inspect(batch: Batch, unit: Array, lengths: Array, plan: _Round) -> Evidence:
    """Look at a window of the orbit, measure its exponents, and look at another window."""
    n, steps = batch.states.shape[1], plan.steps
    ensemble = Ensemble(batch)
    ensemble.advance(plan.transient)
    early = record(ensemble, plan.window)
    found = measure(ensemble, min(n, 2), plan.window, steps)
    ensemble = found.ensemble.carried_on(0)
    late = record(ensemble, plan.window)
    cycle = repetition(batch, late, unit, lengths)

    exponents, errors = found.exponents, found.error
    top, doubt = exponents[:, 0], noise(errors[:, 0], steps)
    flat = (np.abs(top) < doubt) & (doubt < _COARSEST_NOISE) & (cycle.period == 0)
    if n > 1:
        flat &= exponents[:, 1] < -doubt - noise(errors[:, 1], steps)
    filling, smooth = np.zeros((2, len(top)), bool)
    if flat.any():
        there = batch.moved(batch.states, flat)
        first, second = (
            embedded(plain_states(there, w[flat].swapaxes(1, 2)), lengths).swapaxes(1, 2)
            for w in (early, late)
        )
        filling[flat] = fills = fills_a_curve(first, second)
        smooth[filling] = returns_everywhere(second[fills])
    cases = {
        "settling": found.crashed,
        "rough": np.isnan(top),
        "curve": smooth,
        "growing": _spreading(batch, early, late, unit, lengths),
        "chaos": (np.minimum(top, found.lately[:, 0]) > _CHAOS * doubt) & (steps >= _FEWEST_STEPS),
        "strange": filling,
    }
    verdict = _first(cases, np.where(top < -doubt, CODE["settling"], CODE["neutral"]))
    # On an invariant axis, a positive exponent may only say that the absent species could invade.
    logs = isinstance(batch.calculus, Logarithmic)
    missing = absent(batch) if logs else np.asarray(~late.any(axis=2))
    doubtful = (verdict == CODE["chaos"]) & (cycle.period == 0) & missing.any(axis=1)
    if (rows := np.flatnonzero(doubtful)).size:
        calm = _calm_on_its_axis(batch.moved(ensemble.states, rows), missing[rows], steps)
        verdict[rows[calm]] = CODE["axis"]
    return _evidence(ensemble, cycle, verdict, top)


def _spreading(batch: Batch, early: Array, late: Array, unit: Array, lengths: Array) -> Array:
    """For each orbit, whether some variable has widened or moved away between two windows."""
    low, high = early.min(axis=2), early.max(axis=2)
    before, after = high - low, np.ptp(late, axis=2)
    receding = (np.abs(late).min(axis=2) > np.maximum(high, -low)) & (2 * after > before)
    spreading = ((after > _SPREAD * before + TINY) | receding) & (lengths == 0)
    if isinstance(batch.calculus, Logarithmic):  # within a crash, anything looks like growth
        soaring = receding & (low > np.log(unit)) & ~absent(batch)
        spreading = np.where(populations(batch.calculus), soaring, spreading)
    return np.asarray(spreading.any(axis=1))


def _calm_on_its_axis(batch: Batch, missing: Array, steps: int) -> Array:
    """Whether each orbit has no positive exponent once the `missing` variables are left out."""
    if isinstance(batch.calculus, Logarithmic):
        batch = rescaled(batch, np.where(missing, -np.inf, 0.0))
    along = Ensemble(batch, 1)
    along.confine_tangent(missing)
    rate, error, _ = rates_of(along, steps)
    return rate[:, 0] < noise(error[:, 0], steps)

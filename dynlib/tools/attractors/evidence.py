"""The verdicts that an orbit can get, and the record of what is known about it."""

from dataclasses import dataclass, fields

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch
from ...simulation.exponents import BIT_SHIFT_NOTE
from ...simulation.logarithms import Logarithmic, in_logarithms, plain_states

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
    "held": (
        "undecided",
        "The orbit lies on an invariant set that repels, such as an axis or a diagonal. "
        "Move the start.",
    ),
    "marginal": ("undecided", "The orbit repeats, but its multipliers do not prove stability."),
    "growing": ("undecided", "The orbit is still spreading. Try a longer transient."),
    "roving": (
        "undecided",
        "The orbit keeps reaching new extremes, so it is not seen to be bounded or to recur.",
    ),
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


def first_verdict(cases: dict[str, Array], otherwise: Array | int) -> Array:
    """For each orbit, the code of the first of the `cases` that holds."""
    return np.select(list(cases.values()), [CODE[name] for name in cases], otherwise)


def is_aperiodic(verdict: Array) -> Array:
    """Where the verdict is an attractor that does not repeat."""
    return np.isin(verdict, (CODE["curve"], CODE["chaos"]))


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
    least: Array  # each variable's least value on the cycle, or else in the last window
    greatest: Array
    waning: Array  # for each variable, whether it was much smaller in the last window than before
    roved: Array  # whether any round found the orbit spreading or roving
    steps: Array  # the length of the last measurement of exponents, or 0

    @classmethod
    def blank(cls, count: int, n: int) -> "Evidence":
        return cls(
            verdict=np.zeros(count, int),
            period=np.zeros(count, int),
            exponent=np.empty(count),
            states=np.empty((count, n)),
            underflow=np.zeros(count, bool),
            logarithms=np.zeros(count, bool),
            inner=np.empty((count, n)),
            least=np.empty((count, n)),
            greatest=np.empty((count, n)),
            waning=np.zeros((count, n), bool),
            roved=np.zeros(count, bool),
            steps=np.zeros(count, int),
        )

    def __getitem__(self, index: Array) -> "Evidence":
        return Evidence(*(getattr(self, field.name)[index] for field in fields(self)))

    def __setitem__(self, index: Array | slice, other: "Evidence") -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)


def resumed(starts: Batch, found: Evidence, rows: Array) -> Batch:
    """Some orbits of `starts`, where their verdicts left them.

    Either all of these orbits went on in logarithms, or none did.
    """
    batch = starts.moved(starts.states, rows)
    if found.logarithms[rows].any() and not isinstance(batch.calculus, Logarithmic):
        batch = in_logarithms(batch)
    return batch.moved(found.inner[rows])


def out_of_logarithms(batch: Batch) -> Batch:
    """The same orbits in the map's own variables, in which a deep crash reads 0."""
    if not isinstance(batch.calculus, Logarithmic):
        return batch
    plain = batch.calculus.plain
    values = batch.values[: len(plain.parameters)]
    return Batch(plain, plain_states(batch, batch.states), values, batch.tick)

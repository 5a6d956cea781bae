"""The verdicts that an orbit can get, and the record of what is known about it."""

from dataclasses import dataclass, fields
from enum import IntEnum, auto

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch
from ...simulation.extinction import SINGULARITY_NOTE
from ...simulation.logarithms import Logarithmic, in_logarithms
from ...simulation.periods import BIT_SHIFT_NOTE


class Verdict(IntEnum):
    """The attractors come first. Those up to `LONG_CRASH` are final, and the rest may change."""

    FIXED_POINT = 0
    CYCLE = auto()
    CURVE = auto()
    CHAOS = auto()
    ESCAPED = auto()
    FALSE_EXTINCTION = auto()
    SINGULARITY = auto()
    BIT_SHIFT = auto()
    LONG_CRASH = auto()
    UNSTABLE_CYCLE = auto()
    REPELLING_SET = auto()
    NON_HYPERBOLIC = auto()
    SPREADING = auto()
    NOT_RECURRENT = auto()
    CONVERGING = auto()
    ZERO_EXPONENT = auto()
    NOT_SMOOTH = auto()
    NO_DERIVATIVE = auto()


_KINDS = {
    Verdict.FIXED_POINT: "fixed point",
    Verdict.CYCLE: "cycle",
    Verdict.CURVE: "invariant curve",
    Verdict.CHAOS: "chaos",
    Verdict.ESCAPED: "escaped",
}
FINDINGS = {
    Verdict.FIXED_POINT: "The orbit has converged, and the point's multipliers are stable.",
    Verdict.CYCLE: "The orbit repeats, and the cycle's multipliers are stable.",
    Verdict.CURVE: "The orbit steadily fills an attracting curve, with exponent 0.",
    Verdict.CHAOS: "The orbit is bounded, and its exponent is positive beyond its error.",
    Verdict.ESCAPED: "The orbit overflowed or left the domain of the formulas.",
    Verdict.FALSE_EXTINCTION: "A variable underflowed but would grow again. Use its logarithm.",
    Verdict.SINGULARITY: SINGULARITY_NOTE,
    Verdict.BIT_SHIFT: f"The orbit rests on an unstable point or cycle. {BIT_SHIFT_NOTE}",
    Verdict.LONG_CRASH: "The orbit's crashes below 2.2e-308 last too long to see past them.",
    Verdict.UNSTABLE_CYCLE: "The orbit rests on an unstable point or cycle.",
    Verdict.REPELLING_SET: (
        "The orbit lies on an invariant set that repels, such as an axis or a diagonal."
    ),
    Verdict.NON_HYPERBOLIC: "The orbit repeats, but its multipliers do not prove stability.",
    Verdict.SPREADING: "The orbit is still spreading.",
    Verdict.NOT_RECURRENT: (
        "The orbit keeps reaching new extremes, so it is not seen to be bounded or to recur."
    ),
    Verdict.CONVERGING: "The orbit contracts but does not yet repeat.",
    Verdict.ZERO_EXPONENT: "The exponent is near 0, but no attracting curve shows.",
    Verdict.NOT_SMOOTH: (
        "The exponent is near 0, but the orbit lies on no smooth curve. If more steps show none, "
        "the attractor is strange and nonchaotic."
    ),
    Verdict.NO_DERIVATIVE: "The orbit meets a point where the derivative is not finite.",
}
# What can be done about it. A report repeats this, so it names the call that takes the argument.
_ADVICE = {
    Verdict.UNSTABLE_CYCLE: " Move the start.",
    Verdict.REPELLING_SET: " Move the start.",
    Verdict.SPREADING: " Try `dl.attractor` with a longer transient.",
    Verdict.CONVERGING: " Try `dl.attractor` with more steps.",
    Verdict.ZERO_EXPONENT: " Try `dl.attractor` with more steps.",
}
KINDS = np.array([_KINDS.get(verdict, "undecided") for verdict in Verdict])
REASONS = np.array([FINDINGS[verdict] + _ADVICE.get(verdict, "") for verdict in Verdict], object)


def first_verdict(cases: dict[Verdict, Array], otherwise: Array) -> Array:
    """For each orbit, the first of the `cases` that holds."""
    return np.select(list(cases.values()), list(cases), otherwise)


def is_aperiodic(verdict: Array) -> Array:
    """Where the verdict is an attractor that does not repeat."""
    return np.isin(verdict, (Verdict.CURVE, Verdict.CHAOS))


@dataclass
class Evidence:
    """What is known of each of some orbits. Indexing picks or replaces orbits."""

    verdict: Array
    period: Array
    exponent: Array
    states: Array
    underflow: Array
    logarithms: Array
    iterated: Array  # the states as they were iterated, which may be logarithms
    least: Array  # each variable's least value on the cycle, or else in the last window
    greatest: Array
    declining: Array  # for each variable, whether it was much smaller in the last window
    vanishing: Array  # for each variable, whether it tends to zero at a singularity
    ever_unbounded: Array  # whether any round found the orbit spreading or not recurrent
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
            iterated=np.empty((count, n)),
            least=np.empty((count, n)),
            greatest=np.empty((count, n)),
            declining=np.zeros((count, n), bool),
            vanishing=np.zeros((count, n), bool),
            ever_unbounded=np.zeros(count, bool),
            steps=np.zeros(count, int),
        )

    def __getitem__(self, index: Array) -> "Evidence":
        return Evidence(*(getattr(self, field.name)[index] for field in fields(self)))

    def __setitem__(self, index: Array | slice, other: "Evidence") -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)


def resumed(starts: Batch, found: Evidence, rows: Array) -> Batch:
    """Some orbits of `starts`, where their verdicts left them. All or none went into logarithms."""
    batch = starts[rows]
    if found.logarithms[rows].any() and not isinstance(batch.calculus, Logarithmic):
        batch = in_logarithms(batch)
    return batch.at(found.iterated[rows])

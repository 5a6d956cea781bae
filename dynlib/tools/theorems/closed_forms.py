"""What the algebra finds: closed forms, theorems in starred coordinates, and thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...local.branches import Branch
from ...local.points import Cycle
from ...maps.checks import Array
from ...maps.display import number
from ...maps.map import Map
from .isolated import Outcome
from .stability import Printable, StarredTheorem, Theorem
from .thresholds import Threshold

_PER_BRANCH = 8  # points tried on each branch, whose formula changes at every fold


@dataclass(frozen=True, repr=False)
class ClosedForm(Printable):
    """A fixed point as a formula in the parameters.

    Attributes:
        state: One expression for each variable, in the parameters alone.
        stability: By name, the multipliers λ1, λ2, … if the Jacobian is triangular; else the
            trace tr and determinant det of a planar map; else the coefficients a1, a2, … of the
            characteristic polynomial λⁿ + a1·λⁿ⁻¹ + …. It is empty where a slope is infinite.
        theorem: When the point exists, is positive and is stable; or None.
        reason: Why there is no theorem, or "".
        starred: Its stability in starred coordinates, if that is how the report states it.
        smooth: False at a corner, where `stability` is that of one side and decides nothing.
    """

    state: tuple[sp.Expr, ...]
    stability: dict[str, sp.Expr]
    theorem: Theorem | None = None
    reason: str = ""
    starred: StarredTheorem | None = None
    smooth: bool = True


@dataclass
class Findings:
    """All that the algebra has found so far.

    Attributes:
        forms: The fixed points in closed form.
        starred: The theorems of the points that have no closed form, or none fit to print.
        thresholds: Each threshold, by the index of its bifurcation.
        complete: Whether every numerical fixed point has a closed form.
        covered: Whether every one has a closed form or a theorem in starred coordinates.
        obstacle: Why the last point that got neither did not, or "".
        note: What fell short, in a sentence.
    """

    forms: list[ClosedForm] = field(default_factory=list)
    starred: list[StarredTheorem] = field(default_factory=list)
    thresholds: dict[int, Threshold] = field(default_factory=dict)
    complete: bool = False
    covered: bool = False
    obstacle: str = ""
    note: str = ""


class Sample(NamedTuple):
    """A numerical fixed point, at this value of the parameter."""

    value: float
    state: Array
    stable: bool
    branch: int


def sampled(
    m: Map, parameter: str, points: Sequence[Cycle], branches: Sequence[Branch]
) -> list[Sample]:
    """Some points of each branch, and those at the map's own value."""
    fractions = (np.arange(_PER_BRANCH) + 0.5) / _PER_BRANCH
    samples = []
    for index, branch in enumerate(branches):
        for k in (fractions * len(branch.values)).astype(int):
            value = float(branch.values[k])
            samples.append(Sample(value, branch.states[k], bool(branch.stable[k]), index))
    for index, point in enumerate(points, start=len(branches)):  # each counts as a branch
        samples.append(Sample(m.params[parameter], point.state, point.kind == "sink", index))
    return samples


def concluded(outcome: Outcome, seconds: float) -> Findings:
    """What the process that did the algebra had found when it ended, and what fell short."""
    found = outcome.last if outcome.last else Findings()
    if outcome.crash:
        found.note = f"The process that does the algebra crashed ({outcome.crash})."
    elif not found.note:
        found.note = _shortfall(found, outcome.late, seconds)
    return found


def _shortfall(found: Findings, late: bool, seconds: float) -> str:
    which = "the other fixed points" if found.forms or found.starred else "the fixed points"
    missing = f"The algebra found no closed form for {which}"
    if late and not found.covered:
        return f"{missing} within {number(seconds)} s. More `seconds` may help."
    if late:
        return f"The algebra was stopped after {number(seconds)} s. More `seconds` may help."
    if not found.covered and found.obstacle:
        return f"{missing}. One of them gets no theorem, since {found.obstacle}."
    if not found.covered:
        return f"{missing}."
    if not found.complete:
        return "Where a point is given by its equations, the algebra found no closed form for it."
    return ""

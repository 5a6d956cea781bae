"""A paper's whole analysis from one call."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...local.branches import distinct_bifurcations, find_branches
from ...local.normal_forms import Bifurcation
from ...local.points import find_cycles
from ...maps import checks
from ...maps.checks import Array
from ...maps.display import label, number
from ...maps.map import Map, as_state, parameter_name
from ...simulation.exponents import lyapunov
from ...simulation.orbits import orbit_diagram
from .. import prove
from ..attractors.attractors import Attractor, attractor
from ..derivation.onset import Onset, onset
from ..theorems.closed_forms import ClosedForm, concluded, sampled
from ..theorems.isolated import Outcome, isolated
from ..theorems.search import search_formulas
from .report import Report
from .starts import beside_fixed_points, improved_starts

_VALUES = 600  # of the parameter, in the sweeps
# These two are shared out among the variables. Each comes to a second or two.
_BOXES = 3000  # in the proof of the fixed points
_PROOFS = 100  # bifurcations that are proved


def analyse(
    m: Map,
    parameter: str,
    interval: tuple[float, float],
    start: ArrayLike | None = None,
    *,
    seconds: float = 10.0,
) -> Report:
    """Fixed points, bifurcations with their normal forms, and attractors, as `parameter` varies.

    Orbits begin at `start`, or by default beside a fixed point, with all species present if there
    is such a point. One that escapes or loses a species is then tried from where its neighbours
    ended. The algebra gets at most `seconds` to find closed forms, their conditions of stability
    and the `.thresholds`. Where a point has no closed form, or a long one, its theorem is stated in
    its own coordinates x*, y*, …. What interval arithmetic can prove is marked. A part that fails
    says why.

    >>> m = dl.Map({"x": "r*x*(1 - y)", "y": "x"}, params={"r": 1.8}, domain={"x": (0, 1)})
    >>> print(dl.analyse(m, "r", (1.5, 2.25)).bifurcations[0].describe())
    At r = 2 a stable invariant curve is born, and it exists above this value.
    """
    parameter = parameter_name(m, parameter)
    interval = checks.interval(interval, f"The interval of {parameter}")
    state = None if start is None else as_state(m, start, "The start")
    if not checks.finite_number(seconds, "seconds") > 0:
        raise ValueError(f"seconds must be positive, not {seconds}.")

    report = Report(m, parameter, interval)
    with isolated(search_formulas) as algebra:  # it loads while the fixed points are sought
        _attempt(report, "fixed_points", lambda: find_cycles(m, 1))
        _attempt(report, "branches", lambda: find_branches(m, parameter, interval, 1))
        report.bifurcations = distinct_bifurcations(report.branches)
        samples = sampled(m, parameter, report.fixed_points, report.branches)
        if samples:
            task = (m, parameter, interval, samples, list(report.bifurcations))
            algebra.begin(*task, seconds=seconds)

        report.onsets = [_check(b) for b in report.bifurcations]
        _sweep(report, state)
        _attempt(report, "proofs", lambda: _proofs(report))
        _attempt(
            report, "fixed_points_proof", lambda: prove.cycles(m, budget=_BOXES // m.dimension)
        )

        if samples:
            _attempt(report, "closed_forms", lambda: _forms(report, algebra.outcome(), seconds))
        else:
            report.notes["closed_forms"] = "There is no fixed point in the domain to express."
    return report


def _attempt(report: Report, part: str, compute: Callable[[], Any]) -> None:
    """Fill in one part of the report, or else its note. The other parts stand either way."""
    failure = f"The {part.replace('_', ' ')} could not be found"
    try:
        setattr(report, part, compute())
    except (ValueError, MemoryError) as refusal:  # these are worded for the user
        report.notes[part] = f"{failure}: {refusal}"
    except Exception as error:
        report.notes[part] = f"{failure}."
        warnings.warn(f"{failure}, because of {error!r}.", RuntimeWarning, stacklevel=2)


def _sweep(report: Report, start: Array | None) -> None:
    """Follow one orbit at each value of the parameter."""
    m = report.map
    values = np.linspace(*report.interval, _VALUES)
    over = {report.parameter: values}
    if start is None:
        starts = beside_fixed_points(m, report.branches, values)
        first_choice = "beside a fixed point" if report.branches else number(starts[0])
        report._begun = (
            f"{first_choice} or, if that led to an escape or a loss, from a stable point or where "
            "a neighbouring orbit ended"
        )
    else:
        starts = start
        report._begun = number(start)

    def attractors() -> Attractor:
        nonlocal starts
        found = attractor(m, starts, over)
        better = improved_starts(found, starts, report.branches) if start is None else start
        if np.array_equal(better, starts):
            return found
        starts = better
        return attractor(m, starts, over)

    _attempt(report, "attractors", attractors)
    _attempt(report, "diagram", lambda: orbit_diagram(m, starts, over))
    _attempt(report, "exponents", lambda: lyapunov(m, starts, over, count=1))


def _proofs(report: Report) -> list[Any]:
    most = max(_PROOFS // report.map.dimension, 1)
    if len(report.bifurcations) > most:
        report.notes["proofs"] = f"Only the first {most} were tried. Use `dl.prove.bifurcation`."
    return [prove.bifurcation(b) if k < most else None for k, b in enumerate(report.bifurcations)]


def _check(bifurcation: Bifurcation) -> Onset | str:
    try:
        return onset(bifurcation) if bifurcation.side else ""
    except (ValueError, MemoryError) as error:
        return f"Its size was not checked. {error}"


def _forms(report: Report, outcome: Outcome, seconds: float) -> list[ClosedForm]:
    """The closed forms. The rest of what the algebra found goes into the report."""
    found = concluded(outcome, seconds)
    report.starred_theorems = found.starred
    report._thresholds = [found.thresholds.get(k) for k in range(len(report.bifurcations))]
    local = [report.bifurcations[k] for k, t in sorted(found.thresholds.items()) if t.only_nearby]
    if local:
        report.notes["thresholds"] = " ".join(map(_holds_only_nearby, local))
    if found.note:
        report.notes["closed_forms"] = found.note
    return found.forms


def _holds_only_nearby(b: Bifurcation) -> str:
    return (
        f"The formula in `.thresholds` for {label(b.parameter)} = {number(b.value)} holds only "
        "near the map's own parameter values, and farther off is not this bifurcation."
    )

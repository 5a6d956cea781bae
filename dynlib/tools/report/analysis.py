"""A paper's whole analysis from one call."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...local.branches import Branch, distinct_bifurcations, find_branches
from ...local.normal_forms import Bifurcation
from ...local.points import find_cycles
from ...maps import checks
from ...maps.checks import Array
from ...maps.display import label, number
from ...maps.map import Map, as_state, parameter_name, units
from ...simulation.exponents import lyapunov
from ...simulation.orbits import orbit_diagram
from .. import prove
from ..attractors.attractors import attractor
from ..derivation.onset import Onset, onset
from ..theorems.closed_forms import ClosedForm, concluded, sampled
from ..theorems.isolated import Outcome, isolated
from ..theorems.search import search_formulas
from .report import Report

_VALUES = 600  # of the parameter, in the sweeps
# These two are shared out among the variables. Each comes to a second or two.
_BOXES = 3000  # in the proof of the fixed points
_PROOFS = 100  # bifurcations that are proved

_USUAL_START = 0.3  # of each variable's unit, where there is no fixed point to start beside
_OFFSET = 1e-3  # relative; how far beside a fixed point an orbit starts
_NO_POPULATION = 1e-6  # of a variable's unit; a coordinate below it counts as zero
_REACH = 0.02  # of the interval; a point of a branch serves the values this near it
_WORST_MULTIPLIER = 9  # a multiplier beyond this makes a point no worse to start from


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
    is such a point. The algebra gets at most `seconds` to find closed forms, their conditions of
    stability and the `.thresholds`. Where a point has no closed form, or a long one, its theorem is
    stated in its own coordinates x*, y*, …. What interval arithmetic can prove is marked. A part
    that fails says why.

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
    starts = _beside_fixed_points(m, report.branches, values) if start is None else start
    if start is not None:
        report._begun = number(start)
    elif report.branches:
        report._begun = "beside a fixed point"
    else:
        report._begun = number(starts[0])
    _attempt(report, "diagram", lambda: orbit_diagram(m, starts, over))
    _attempt(report, "exponents", lambda: lyapunov(m, starts, over, count=1))
    _attempt(report, "attractors", lambda: attractor(m, starts, over))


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


def _beside_fixed_points(m: Map, branches: list[Branch], values: Array) -> Array:
    """For each value, a start by the least unstable of the points with most non-zero variables."""
    low, high = np.array(list(m.domain.values())).T
    starts = np.tile(np.clip(0.0, low, high) + _USUAL_START * units(m), (len(values), 1))
    best = np.full(len(values), -np.inf)
    for branch in branches:
        merits = _merits(m, branch, values)
        better = merits.max(axis=1) > best
        starts[better] = branch.states[merits.argmax(axis=1)][better]
        best = np.maximum(best, merits.max(axis=1))
    # Each variable moves by a share of its own, lest the start lie on a line of symmetry.
    shares = np.linspace(1, 0.6, m.dimension)
    return starts + _OFFSET * (np.abs(starts) + units(m)) * shares


def _merits(m: Map, branch: Branch, values: Array) -> Array:
    """How good a start each point of the branch is, for each of the values."""
    gaps = np.abs(branch.values - values[:, None]) / np.ptp(values)
    species = (np.abs(branch.states) > _NO_POPULATION * units(m)).sum(axis=1)
    radius = np.nan_to_num(np.abs(branch.multipliers[:, 0]), nan=_WORST_MULTIPLIER)
    # One more species outweighs any gain in stability, and that outweighs a nearer value.
    merit = 4 * species + 3 / np.clip(radius, 1, _WORST_MULTIPLIER)
    return np.where(gaps < _REACH, merit - 5 * gaps, -gaps)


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

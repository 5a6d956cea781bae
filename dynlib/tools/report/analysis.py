"""A paper's whole analysis from one call."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...local.branches import Branch, find_branches, merged
from ...local.normal_forms import Bifurcation
from ...local.points import find_cycles
from ...maps import checks
from ...maps.checks import Array
from ...maps.display import number
from ...maps.map import Map, as_state, parameter_name, units
from ...simulation.exponents import lyapunov
from ...simulation.orbits import orbit_diagram
from .. import prove
from ..attractors.attractors import attractor
from ..derivation.onset import Onset, onset
from ..theorems.closed_forms import ClosedForm, Formulas, closed_forms
from .report import Report

_VALUES = 600  # of the parameter, in the sweeps
_BOXES = 3000  # times the dimension, in the proof of the fixed points: about a second
_PROVING = 2.0  # seconds of processor time, after which no other bifurcation is proved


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
    is such a point. The algebra gets `seconds` to find closed forms, their conditions of stability
    and the `.thresholds`. What interval arithmetic can prove is marked. A part that fails says why.

    >>> m = dl.Map({"x": "r*x*(1 - y)", "y": "x"}, params={"r": 1.8}, domain={"x": (0, 1)})
    >>> print(dl.analyse(m, "r", (1.5, 2.25)).bifurcations[0].describe())
    At r = 2 a stable invariant curve is born, and it exists above this value.
    """
    parameter = parameter_name(m, parameter)
    report = Report(m, parameter, checks.interval(interval, f"The interval of {parameter}"))
    state = None if start is None else as_state(m, start, "The start")
    if not checks.finite_number(seconds, "seconds") > 0:
        raise ValueError(f"seconds must be positive, not {seconds}.")

    def attempt(part: str, compute: Callable[[], Any]) -> None:
        try:
            setattr(report, part, compute())
        except Exception as error:
            report.notes[part] = f"The {part.replace('_', ' ')} could not be found: {error}"

    attempt("fixed_points", lambda: find_cycles(m, 1))
    attempt("branches", lambda: find_branches(m, parameter, report.interval, 1))
    report.bifurcations = merged(report.branches)
    found = (report.fixed_points, report.branches, report.bifurcations)
    with ThreadPoolExecutor(1) as pool:
        symbolic = pool.submit(closed_forms, m, parameter, report.interval, *found, seconds)
        report.onsets = [_check(b) for b in report.bifurcations]
        values = np.linspace(*report.interval, _VALUES)
        starts = _beside_fixed_points(m, report.branches, values) if state is None else state
        report._begun = "beside a fixed point" if state is None else number(state)
        if state is None and not report.branches:
            report._begun = number(starts[0])
        attempt("diagram", lambda: orbit_diagram(m, starts, {parameter: values}))
        attempt("exponents", lambda: lyapunov(m, starts, {parameter: values}, count=1))
        attempt("attractors", lambda: attractor(m, starts, {parameter: values}))
        attempt("proofs", lambda: _proofs(report))
        attempt("fixed_points_proof", lambda: prove.cycles(m, budget=_BOXES // m.dimension))
        attempt("closed_forms", lambda: _forms(report, symbolic.result()))
    return report


def _proofs(report: Report) -> list[Any]:
    deadline = time.thread_time() + _PROVING
    proofs = [
        prove.bifurcation(b) if time.thread_time() < deadline else None for b in report.bifurcations
    ]
    if any(proof is None for proof in proofs):
        report.notes["proofs"] = "There was no time to try every proof. Use dl.prove.bifurcation."
    return proofs


def _check(bifurcation: Bifurcation) -> Onset | str:
    try:
        return onset(bifurcation) if bifurcation.side else ""
    except (ValueError, MemoryError) as error:
        return f"Its size was not checked. {error}"


def _beside_fixed_points(m: Map, branches: list[Branch], values: Array) -> Array:
    """For each value, a start by the least unstable of the points with most non-zero variables."""
    low, high = np.array(list(m.domain.values())).T
    starts = np.tile(np.clip(0.0, low, high) + 0.3 * units(m), (len(values), 1))
    best = np.full(len(values), -np.inf)
    for branch in branches:
        gaps = np.abs(branch.values - values[:, None]) / np.ptp(values)
        radius = np.clip(np.nan_to_num(np.abs(branch.multipliers[:, 0]), nan=9), 1, 9)
        merit = 4 * (np.abs(branch.states) > 1e-6 * units(m)).sum(axis=1) + 3 / radius
        merit = np.where(gaps < 0.02, merit - 5 * gaps, -gaps)
        better = merit.max(axis=1) > best
        starts[better] = branch.states[merit.argmax(axis=1)][better]
        best = np.maximum(best, merit.max(axis=1))
    return starts + 1e-3 * (np.abs(starts) + units(m)) * np.linspace(1, 0.6, m.dimension)


def _forms(report: Report, found: Formulas) -> list[ClosedForm]:
    """The closed forms. The rest of what the algebra found goes into the report."""
    report._thresholds = [found.thresholds.get(k) for k in range(len(report.bifurcations))]
    if found.note:
        report.notes["closed_forms"] = found.note
    return found.forms

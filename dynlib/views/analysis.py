"""A paper's whole analysis from one call."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..local.branches import Branch, find_branches, merged
from ..local.closed_forms import ClosedForm, closed_forms
from ..local.normal_forms import Bifurcation
from ..local.onset import Onset, onset
from ..local.points import find_cycles
from ..maps import checks
from ..maps.checks import Array
from ..maps.display import number
from ..maps.map import Map, as_state, parameter_name, units
from ..simulation.attractors import attractor
from ..simulation.exponents import lyapunov
from ..simulation.orbits import orbit_diagram
from .report import Report

_VALUES = 600  # of the parameter, in the sweeps


def analyse(
    m: Map,
    parameter: str,
    interval: tuple[float, float],
    start: ArrayLike | None = None,
    *,
    seconds: float = 8.0,
) -> Report:
    """Fixed points, bifurcations with their normal forms, and attractors, as `parameter` varies.

    Orbits begin at `start`, or by default beside a fixed point, with all species present if there
    is such a point. SymPy gets `seconds` to find closed forms. A part that fails says why.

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

    with ThreadPoolExecutor(1) as pool:
        symbolic = pool.submit(closed_forms, m, seconds)
        attempt("fixed_points", lambda: find_cycles(m, 1))
        attempt("branches", lambda: find_branches(m, parameter, report.interval, 1))
        report.bifurcations = merged(report.branches)
        report.onsets = [_check(b) for b in report.bifurcations]
        values = np.linspace(*report.interval, _VALUES)
        starts = _beside_fixed_points(m, report.branches, values) if state is None else state
        report._begun = "beside a fixed point" if state is None else number(state)
        if state is None and not report.branches:
            report._begun = number(starts[0])
        attempt("diagram", lambda: orbit_diagram(m, starts, {parameter: values}))
        attempt("exponents", lambda: lyapunov(m, starts, {parameter: values}, count=1))
        attempt("attractors", lambda: attractor(m, starts, {parameter: values}))
        attempt("closed_forms", lambda: _confirmed(report, *symbolic.result(), seconds))
    return report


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


def _confirmed(
    report: Report, forms: list[ClosedForm], finished: bool, seconds: float
) -> list[ClosedForm]:
    """The closed forms that give a point found numerically. Note any point that none gives."""
    m = report.map
    samples = [(m, point.state) for point in report.fixed_points]
    for branch in report.branches:
        for k in (len(branch.values) // 4, 3 * len(branch.values) // 4):
            samples.append((m.at(**{report.parameter: branch.values[k]}), branch.states[k]))

    def gives(form: ClosedForm, at: Map, state: Array) -> bool:
        values = {at.symbols[p]: sp.Float(v) for p, v in at.params.items()}
        try:
            point = [complex(expr.xreplace(values)) for expr in form.state]
        except TypeError:
            return False
        return bool((np.abs(point - state) <= 1e-6 * (np.abs(state) + units(m))).all())

    matches = np.array([[gives(form, *sample) for sample in samples] for form in forms], bool)
    matches = matches.reshape(len(forms), len(samples))
    if not samples:
        report.notes["closed_forms"] = "There is no fixed point in the domain to express."
    elif not matches.any(axis=0).all():
        which = "the other fixed points" if matches.any() else "the fixed points"
        limit = "" if finished else f" within {number(seconds)} s"
        report.notes["closed_forms"] = f"SymPy found no closed form for {which}{limit}."
    return [form for form, row in zip(forms, matches, strict=True) if row.any()]

"""Fixed points, their stability and their bifurcations as formulas, where those are found in time.

The algebra may never end, so it runs in a child process. The child reports after each step, and
whatever it has reported by the deadline is kept.
"""

import _thread
import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...local.branches import Branch
from ...local.normal_forms import Bifurcation
from ...local.points import Cycle
from ...maps.angles import gap
from ...maps.checks import Array
from ...maps.display import number
from ...maps.map import Map, units
from .equations import SAME, solutions
from .family import Family
from .isolated import isolated
from .stability import Point, Printable, Theorem, characteristic, measured
from .thresholds import Threshold, Thresholds

_PER_BRANCH = 8  # points tried on each branch, whose formula changes at every fold
_NO_TIME = "its conditions were not found in time"
_PATIENCE = 1 / 4  # the share of the time that one step may take while others wait


@dataclass(frozen=True, repr=False)
class ClosedForm(Printable):
    """A fixed point as a formula in the parameters.

    Attributes:
        state: One expression for each variable.
        stability: By name, the multipliers λ1, λ2, … if the Jacobian is triangular; else the
            trace tr and determinant det of a planar map; else the coefficients a1, a2, … of the
            characteristic polynomial λⁿ + a1·λⁿ⁻¹ + ….
        theorem: When the point exists, is positive and is stable; or None.
        reason: Why there is no theorem, or "".
    """

    state: tuple[sp.Expr, ...]
    stability: dict[str, sp.Expr]
    theorem: Theorem | None = None
    reason: str = ""


@dataclass
class Formulas:
    """Closed forms, thresholds by the place of their bifurcation, and what fell short."""

    forms: list[ClosedForm] = field(default_factory=list)
    thresholds: dict[int, Threshold] = field(default_factory=dict)
    complete: bool = False  # whether every numerical fixed point has a closed form
    note: str = ""


def closed_forms(
    m: Map,
    parameter: str,
    interval: tuple[float, float],
    points: Sequence[Cycle],
    branches: Sequence[Branch],
    bifurcations: Sequence[Bifurcation],
    seconds: float,
) -> Formulas:
    """The formulas behind these numerical results, as far as `seconds` allow."""
    samples = sampled(m, parameter, points, branches)
    if not samples:
        return Formulas(note="There is no fixed point in the domain to express.")
    task = (m, parameter, interval, samples, list(bifurcations), seconds * _PATIENCE)
    last, late, crash = isolated(_serve, *task, seconds=seconds)
    found = last or Formulas()
    if crash:
        found.note = f"The process that does the algebra crashed ({crash})."
    elif not found.complete:
        which = "the other fixed points" if found.forms else "the fixed points"
        limit = f" within {number(seconds)} s. More `seconds` may help" if late else ""
        found.note = f"SymPy found no closed form for {which}{limit}. {found.note}".strip()
    elif late:
        found.note = f"The algebra was stopped after {number(seconds)} s. Give it more seconds."
    return found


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
    samples = [
        Sample(float(branch.values[k]), branch.states[k], bool(branch.stable[k]), j)
        for j, branch in enumerate(branches)
        for k in ((np.arange(_PER_BRANCH) + 0.5) / _PER_BRANCH * len(branch.values)).astype(int)
    ]
    samples += [
        Sample(m.params[parameter], p.state, p.kind == "sink", -j) for j, p in enumerate(points, 1)
    ]
    return samples


def _serve(
    m: Map,
    parameter: str,
    interval: tuple[float, float],
    samples: list[Sample],
    bifurcations: list[Bifurcation],
    patience: float,
) -> Iterator[Formulas]:
    """Take the quick steps, and then for whatever is left the hard ones, which may never end."""
    for name in ("scipy.optimize", "scipy.special"):  # now, since no import survives being stopped
        import_module(name)
    try:
        search = Search(Family(m, parameter, interval), interval, samples, bifurcations)
    except ValueError as error:  # the map has no exact form
        yield Formulas(note=str(error))
        return
    put_off = False
    for step in search.steps(hard=False):
        put_off |= not search.take(step, patience)
        yield search.found
    for hard in (False, True) if put_off else (True,):
        for step in search.steps(hard):
            search.take(step, patience if hard else threading.TIMEOUT_MAX)
            yield search.found


class Search:
    """The steps from numerical results to formulas. Each adds to `found`."""

    def __init__(
        self,
        family: Family,
        interval: tuple[float, float],
        samples: list[Sample],
        bifurcations: Sequence[Bifurcation],
    ) -> None:
        self.family, self.found, self.points = family, Formulas(), list[Point]()
        self.samples = sorted(samples, key=lambda sample: np.count_nonzero(sample.state.round(9)))
        self.thresholds = Thresholds(family, bifurcations, interval[1] - interval[0])

    def steps(self, hard: bool) -> Iterator[Callable[[], None]]:
        """What remains to be done: points, then thresholds, then theorems."""
        failures = Counter[int]()
        for value, state, _, branch in self.samples:
            # One failure may be the fault of a degenerate sample; two are the branch's.
            if failures[branch] + hard < 2 and not self._through(value, state):
                yield partial(self._point, value, state, hard)
                failures[branch] += not self._through(value, state)
        for k in range(len(self.thresholds.bifurcations)):
            if k not in self.found.thresholds:
                yield partial(self._threshold, k, hard)
        if waiting := [k for k, form in enumerate(self.found.forms) if form.reason == _NO_TIME]:
            yield from (partial(self._theorem, k) for k in waiting)
            # Once more, to put each threshold in the words of its theorem.
            yield from (partial(self._threshold, k, False) for k in list(self.found.thresholds))

    def take(self, step: Callable[[], None], seconds: float) -> bool:
        """Whether the step ended in time. It is stopped as by Ctrl-C, which every system has."""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), _thread.interrupt_main)
        try:
            timer.start()
            try:
                step()
            except Exception as error:  # SymPy has many ways to give up, and other steps may work
                self.found.note = f"One step failed with {type(error).__name__}: {error}"
            timer.cancel()
            timer.join()
        except KeyboardInterrupt:
            return False
        return True

    def _through(self, value: float, state: Array, within: float = SAME) -> list[int]:
        """Which of the closed forms give this numerical point."""
        m = self.family.map
        at = self.family.values({**m.params, self.family.parameter.name: value})
        states = np.reshape([at(f) for p in self.points for f in p.formulas], (-1, m.dimension))
        apart = np.abs(gap(states, state, self.family.circles)) / (np.abs(state) + units(m))
        return np.flatnonzero((apart <= within).all(axis=1)).tolist()

    def _point(self, value: float, state: Array, hard: bool) -> None:
        family, w = self.family, self.family.witness(value, state)
        residuals = [f - x for f, x in zip(family.piece(w)[0], family.state, strict=True)]
        for solution in solutions(residuals, family.state, w, hard):
            at = family.values(family.samples)
            residual, _ = measured(family, np.transpose([at(solution[x]) for x in family.state]))
            if (residual[1:] < SAME).any() and not self._through(value, state):
                point = Point(family, w, solution)
                stability = _stability(point.jacobian)
                form = ClosedForm(
                    tuple(map(point.expanded, point.formulas)),
                    {name: point.expanded(f) for name, f in stability.items()},
                    reason=_NO_TIME,
                )
                self.points.append(point)
                self.found.forms.append(form)
                self.found.complete = all(self._through(*sample[:2]) for sample in self.samples)
                return

    def _theorem(self, k: int) -> None:
        # Positivity is taken for granted only where that hides no stable point that was seen.
        seen = [
            (bool((state >= -SAME * units(self.family.map)).all()), stable)
            for value, state, stable, _ in self.samples
            if k in self._through(value, state)
        ]
        if_positive = any(positive for positive, _ in seen) and (False, True) not in seen
        try:
            theorem, reason = self.points[k].theorem(if_positive), ""
        except ArithmeticError as error:
            theorem, reason = None, str(error)
        except Exception as error:
            theorem, reason = None, f"the algebra failed with {type(error).__name__}"
        self.found.forms[k] = replace(self.found.forms[k], theorem=theorem, reason=reason)

    def _threshold(self, k: int, hard: bool) -> None:
        b = self.thresholds.bifurcations[k]
        # At a fold the formula is real on one side only, and its error is the root of the value's.
        values = b.value + 1e-10 * self.thresholds.width * np.array([1, -1])
        near = {j for value in values for j in self._through(value, b.state, SAME**0.5)}
        points = [(self.points[j], self.found.forms[j].theorem) for j in sorted(near)]
        if threshold := self.thresholds.find(b, points, hard):
            self.found.thresholds[k] = threshold


def _stability(jacobian: sp.Matrix) -> dict[str, sp.Expr]:
    if jacobian.is_upper or jacobian.is_lower:
        return {f"λ{k}": value for k, value in enumerate(jacobian.diagonal(), start=1)}
    coefficients = characteristic(jacobian)[1:]
    if jacobian.rows == 2:
        return {"tr": -coefficients[0], "det": coefficients[1]}
    return {f"a{k}": a for k, a in enumerate(coefficients, start=1)}

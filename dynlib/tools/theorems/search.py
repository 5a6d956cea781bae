"""The steps from numerical fixed points and bifurcations to formulas and theorems.

Each step has an allowance of work, and gives up when that is spent. Time plays no part in it, so
the same call gives the same formulas on any machine that finishes within its `seconds`.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy as sp

from ...local.normal_forms import Bifurcation
from ...maps.angles import gap
from ...maps.checks import Array
from ...maps.map import Map, exact_equations, units
from .algebra import is_undefined
from .closed_forms import ClosedForm, Findings, Sample
from .confirm import confirm, evaluate_map
from .effort import Declined, NotSmooth, TooLong, allowance
from .equations import COINCIDENT, Solution, solutions
from .explicit import explicit_theorem, is_readable, mixed_theorem
from .family import Family
from .jury import stability_formulas
from .locus import Locus, absent_variables, defining_factors
from .pieces import Piece
from .point import Point
from .stability import StarredTheorem, Theorem
from .starred import starred_theorem
from .thresholds import Thresholds, is_fit_to_print

# Allowances of work. About 20,000 take a second.
_SOLVING = 25_000  # for the formula of one point
_SIMPLIFYING = 30_000  # for its Jacobian in the fewest symbols
_EXPLICIT = 35_000  # for its theorem
_STARRED = 60_000  # for a theorem in starred coordinates
_LONG_THEOREM = 60_000  # for a long theorem, where there is none in starred coordinates
_THRESHOLD = 30_000  # for a threshold on a point in closed form
_JOINT = 10_000  # for a threshold that is solved for together with the state

_FOLD_OFFSET = 1e-10  # of the interval's width; a step to the side of a fold where its root is real
_NO_TIME = "its conditions were not found in time"
_UNDERIVED = "the algebra could not derive its conditions"


def search_formulas(
    m: Map,
    parameter: str,
    interval: tuple[float, float],
    samples: list[Sample],
    bifurcations: list[Bifurcation],
) -> Iterator[Findings]:
    """Take every step, and yield all that has been found after each."""
    try:
        exact_equations(m)
    except ValueError as error:
        yield Findings(note=f"The map has no exact form for the algebra, since {error}")
        return
    with _logging_errors():
        search = Search(Family(m, parameter, interval), interval, samples, bifurcations)
        for step in search.steps():
            with _logging_errors():
                step()
            yield search.found


@contextmanager
def _logging_errors() -> Iterator[None]:
    """SymPy has many ways to give up. A later step makes up for it, or a note says so."""
    try:
        yield
    except Exception:
        logging.getLogger(__name__).exception("A step of the algebra failed.")


def _declined(form: ClosedForm, obstacle: Declined) -> ClosedForm:
    return replace(form, reason=str(obstacle), smooth=not isinstance(obstacle, NotSmooth))


@dataclass
class _SymbolicPoint:
    """A closed form as the algebra holds it. It has no `point` if it is too long to work with."""

    piece: Piece
    state: list[sp.Expr]
    point: Point | None = None


class Search:
    """The steps from numerical results to formulas. Each adds to `found`."""

    def __init__(
        self,
        family: Family,
        interval: tuple[float, float],
        samples: list[Sample],
        bifurcations: Sequence[Bifurcation],
    ) -> None:
        self.family = family
        self.found = Findings()
        # Points with fewer species come first, as in a paper.
        self.samples = sorted(samples, key=lambda sample: np.count_nonzero(sample.state.round(9)))
        self.thresholds = Thresholds(family, bifurcations, interval[1] - interval[0])
        self._points: list[_SymbolicPoint] = []  # one for each of `found.forms`
        self._unsolved: list[dict[sp.Symbol, sp.Expr]] = []  # equations that had no closed form
        self._starred: list[tuple[Piece, StarredTheorem]] = []

    def steps(self, theorems: bool = True) -> Iterator[Callable[[], None]]:
        """What is to be done, the most valuable first: points, thresholds and then theorems."""
        yield from self._steps_for_samples(self._closed_form, self._has_closed_form)
        indices = range(len(self.thresholds.bifurcations))
        yield from (partial(self._threshold, k) for k in indices)
        if theorems:
            for k in range(len(self._points)):
                yield partial(self._explicit_theorem, k)
                yield partial(self._theorem_in_stars, k)
                yield partial(self._explicit_theorem, k, short=False)
            yield from self._steps_for_samples(self._theorem_by_equations, self._is_covered)
            yield from (partial(self._reworded_threshold, k) for k in indices)
        yield from (partial(self._joint_threshold, k) for k in indices)

    def _steps_for_samples(
        self, step: Callable[[Sample], None], has: Callable[[Sample], bool]
    ) -> Iterator[Callable[[], None]]:
        """`step` for each sample of which `has` is still false."""
        failures = Counter[int]()
        for sample in self.samples:
            # One failure may be due to a degenerate sample. After two, the branch is given up.
            if failures[sample.branch] < 2 and not has(sample):
                yield partial(step, sample)
                failures[sample.branch] += not has(sample)

    def _forms_through(self, value: float, state: Array, within: float = COINCIDENT) -> list[int]:
        """Which of the closed forms give this numerical point."""
        family = self.family
        m = family.map
        at = family.values({**m.params, family.parameter.name: value})
        states = [at(formula) for symbolic in self._points for formula in symbolic.state]
        apart = np.abs(gap(np.reshape(states, (-1, m.dimension)), state, family.circles))
        return np.flatnonzero((apart <= within * (np.abs(state) + units(m))).all(axis=1)).tolist()

    def _has_closed_form(self, sample: Sample) -> bool:
        return bool(self._forms_through(sample.value, sample.state))

    def _is_covered(self, sample: Sample) -> bool:
        if self._has_closed_form(sample):
            return True
        return any(self._lies_on(piece, sample) for piece, _ in self._starred)

    def _piece(self, sample: Sample) -> Piece:
        return Piece(self.family, self.family.witness(sample.value, sample.state))

    def _lies_on(self, piece: Piece, sample: Sample) -> bool:
        """Whether the sample solves the same equations as the witness of `piece`."""
        witness = self.family.witness(sample.value, sample.state)
        zero = [*absent_variables(piece), *defining_factors(piece).values()]
        same_side = all(witness(proviso) > 0 for proviso in piece.side_provisos)
        return same_side and all(map(witness.vanishes, zero))

    def _if_positive(self, samples: list[Sample]) -> bool:
        """Whether a theorem may assume a positive point: some sample is, and no other is stable."""
        floor = -COINCIDENT * units(self.family.map)
        negative = [sample for sample in samples if (sample.state < floor).any()]
        return len(negative) < len(samples) and not any(sample.stable for sample in negative)

    def _closed_form(self, sample: Sample) -> None:
        piece = self._piece(sample)
        solution = self._solve(piece)
        if solution is None:
            return
        symbolic = _SymbolicPoint(piece, [solution.formulas[x] for x in self.family.state])
        try:
            form = self._simplified_form(symbolic, solution)
        except Declined as obstacle:
            state = tuple(map(self.family.written_out, symbolic.state))
            form = _declined(ClosedForm(state, self._unsimplified_stability(symbolic)), obstacle)
        self._points.append(symbolic)
        self.found.forms.append(form)
        self.found.complete = all(map(self._has_closed_form, self.samples))
        self.found.covered = self.found.complete

    def _solve(self, piece: Piece) -> Solution | None:
        """A formula for the witness, which stays a fixed point when the parameters move."""
        family = self.family
        try:
            equations = defining_factors(piece)
        except Declined:  # it lies on several branches, and the solver tries each
            equations = None
        if equations in self._unsolved:
            return None
        at = family.values(family.samples)
        try:
            with allowance(_SOLVING):
                for solution in solutions(piece.residuals, family.state, piece.witness):
                    states = np.transpose([at(solution.formulas[x]) for x in family.state])
                    if evaluate_map(family, family.samples, states).fixed[1:].any():
                        return solution
        except TooLong:
            pass
        if equations:
            self._unsolved.append(equations)
        return None

    def _simplified_form(self, symbolic: _SymbolicPoint, solution: Solution) -> ClosedForm:
        if solution.unwieldy:
            raise TooLong
        with allowance(_SIMPLIFYING):
            point = Point(symbolic.piece, solution)
            state = tuple(map(point.expanded, symbolic.state))
        symbolic.point = point
        try:
            with allowance(_SIMPLIFYING):
                formulas = stability_formulas(point.jacobian)
                stability = {name: point.expanded(f) for name, f in formulas.items()}
        except TooLong:
            stability = self._unsimplified_stability(symbolic)
        return ClosedForm(state, stability, reason=_NO_TIME)

    def _unsimplified_stability(self, symbolic: _SymbolicPoint) -> dict[str, sp.Expr]:
        """The formulas of stability for any state, with this point's put in. It may be empty."""
        formulas = dict(zip(self.family.state, symbolic.state, strict=True))
        try:
            with allowance(_STARRED):
                jacobian, _ = symbolic.piece.jacobian([x for x, f in formulas.items() if f == 0])
                general = stability_formulas(jacobian)
        except Declined:
            return {}
        at_point = {name: f.xreplace(formulas) for name, f in general.items()}
        if any(map(is_undefined, at_point.values())):
            return {}
        return {name: self.family.written_out(f) for name, f in at_point.items()}

    def _samples_of(self, k: int) -> list[Sample]:
        return [s for s in self.samples if k in self._forms_through(s.value, s.state)]

    def _explicit_theorem(self, k: int, short: bool = True) -> None:
        """For a closed form with no theorem yet: one whose conditions are solved."""
        point = self._points[k].point
        forms = self.found.forms
        if point is None or forms[k].theorem or forms[k].starred:
            return
        forms[k] = replace(forms[k], reason=_UNDERIVED)  # which stands if an error ends this step
        try:
            with allowance(_EXPLICIT if short else _LONG_THEOREM):
                theorem = explicit_theorem(point, self._if_positive(self._samples_of(k)), short)
            confirm(theorem, self.family)
        except Declined as obstacle:
            forms[k] = _declined(forms[k], obstacle)
            return
        forms[k] = replace(forms[k], theorem=theorem, reason="")

    def _theorem_in_stars(self, k: int) -> None:
        """For a closed form with no theorem yet: its stability in starred coordinates."""
        symbolic = self._points[k]
        forms = self.found.forms
        if forms[k].theorem:
            return
        try:
            starred = self._starred_theorem(symbolic.piece)
        except Declined:
            return
        theorem = self._mixed_theorem(symbolic, starred)
        if theorem:
            forms[k] = replace(forms[k], theorem=theorem, reason="", starred=starred)
        if any(starred.state) and not (theorem and is_readable(theorem)):
            forms[k] = replace(forms[k], starred=starred)
            self._state_by_equations(starred)

    def _mixed_theorem(self, symbolic: _SymbolicPoint, starred: StarredTheorem) -> Theorem | None:
        """When the point exists and is positive, by its formula, and then `starred`."""
        if symbolic.point is None:
            return None
        try:
            with allowance(_EXPLICIT):
                theorem = mixed_theorem(symbolic.point, starred)
            confirm(theorem, self.family)
        except Declined:
            return None
        return theorem

    def _theorem_by_equations(self, sample: Sample) -> None:
        try:
            starred = self._starred_theorem(self._piece(sample))
        except Declined as obstacle:
            self.found.obstacle = str(obstacle)
            return
        self._state_by_equations(starred)

    def _state_by_equations(self, starred: StarredTheorem) -> None:
        if starred not in self.found.starred:
            self.found.starred.append(starred)
        self.found.covered = all(map(self._is_covered, self.samples))

    def _starred_theorem(self, piece: Piece) -> StarredTheorem:
        """The theorem for the witness of `piece`. Points with the same equations share one."""
        equations = (piece.image, defining_factors(piece))
        for other, theorem in self._starred:
            if (other.image, defining_factors(other)) == equations:
                return theorem
        samples = [sample for sample in self.samples if self._lies_on(piece, sample)]
        present = [x for x in self.family.state if x not in absent_variables(piece)]
        # The witness itself must be a point that the theorem speaks of.
        if_positive = self._if_positive(samples) and all(piece.witness(x) > 0 for x in present)
        with allowance(_STARRED):
            theorem = starred_theorem(Locus(piece, if_positive))
        self._starred.append((piece, theorem))
        return theorem

    def _forms_of(self, b: Bifurcation) -> list[int]:
        """Which of the closed forms this bifurcation lies on."""
        # At a fold the formula is real on one side only, and its error is the root of the value's.
        values = b.value + _FOLD_OFFSET * self.thresholds.width * np.array([1, -1])
        near = [self._forms_through(value, b.state, COINCIDENT**0.5) for value in values]
        return sorted(set().union(*near))

    def _threshold(self, index: int) -> None:
        b = self.thresholds.bifurcations[index]
        for k in self._forms_of(b):
            point = self._points[k].point
            if point is None:
                continue
            try:
                with allowance(_THRESHOLD):
                    threshold = self.thresholds.on_point(b, point, self.found.forms[k].theorem)
            except TooLong:
                continue
            if threshold:
                self.found.thresholds[index] = threshold
                return

    def _reworded_threshold(self, index: int) -> None:
        """Write a threshold in the names that its point's theorem defines."""
        b = self.thresholds.bifurcations[index]
        for k in self._forms_of(b):
            point = self._points[k].point
            theorem = self.found.forms[k].theorem
            if point is None or theorem is None:
                continue
            threshold = self.thresholds.among_bounds(b, point, theorem)
            # One that cannot be printed does not displace another, which comes with its equation.
            if threshold and (is_fit_to_print(threshold) or index not in self.found.thresholds):
                self.found.thresholds[index] = threshold
                return
        if index in self.found.thresholds:
            self._threshold(index)

    def _joint_threshold(self, index: int) -> None:
        if index in self.found.thresholds:
            return
        try:
            with allowance(_JOINT):
                threshold = self.thresholds.with_state(self.thresholds.bifurcations[index])
        except Declined:
            return
        if threshold:
            self.found.thresholds[index] = threshold

"""Test a theorem, as it will be printed, against the map at sampled values of the parameters.

The parameters are sampled near the map's values, across many decades, and on both sides of each
stated inequality. At extreme values a formula can lose all its digits to cancellation, so a sample
that contradicts the theorem is evaluated again in high precision.
"""

from collections.abc import Mapping
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp

from ... import linalg
from ...maps.angles import gap
from ...maps.checks import Array
from ...maps.map import calculus, exact_equations, units
from .effort import Declined
from .equations import COINCIDENT
from .family import Family, magnitude
from .inequalities import Conditions, Less
from .stability import Theorem, evaluated
from .values import PRECISE_DIGITS, PreciseValues, Values

_BORDER = 1e-7  # relative; a sample this near a threshold could fall on either side by rounding
_MAX_NORM = 1e6  # a Jacobian this large magnifies rounding until the sample says nothing
_FAR_SAMPLES = 900
_DECADES = (1, 3, 5)  # how far from the nominal values they reach, in equal shares
_CROSSINGS = 8  # segments across each inequality's border, which are bisected
_BISECTIONS = 10

Samples = dict[str, Array]


class Observed(NamedTuple):
    """Whether the map fixes each of `states`, and the spectral `radius` there, or NaN."""

    states: Array
    fixed: Array
    radius: Array


def confirm(theorem: Theorem, family: Family) -> None:
    """Raise `Declined` if any sample refutes the theorem."""
    samples = _joined([family.samples, far_samples(family, family.map.params)])
    samples = _joined([samples, *_near_borders(theorem, family, samples)])
    at = evaluated(Values, samples, theorem.parts)
    states = np.transpose([at(coordinate) for coordinate in theorem.state])
    refutations = _refutations(theorem, family, at, evaluate_map(family, samples, states))
    for x, coordinate in zip(family.state, theorem.state, strict=True):
        at.define(x, coordinate)
    for formula in exact_equations(family.map).values():
        at(formula)  # so that the map's own overflows count too
    suspects = np.any(list(refutations.values()), axis=0) & at.moderate()
    for k in np.flatnonzero(suspects):
        _confirm_precisely(theorem, family, {name: values[k] for name, values in samples.items()})


def far_samples(
    family: Family, nominal: Mapping[str, float], signs: Mapping[str, int] | None = None
) -> Samples:
    """Values across many decades around `nominal`. Those with no sign in `signs` take either."""
    signs = family.signs if signs is None else signs
    rng = np.random.default_rng(1)
    reach = np.resize(_DECADES, _FAR_SAMPLES)
    # In some samples few values move, since a condition may be met only while the rest are usual.
    share_moving = rng.uniform(0.2, 1.2, _FAR_SAMPLES)
    samples = {}
    for name, value in nominal.items():
        decades = reach * rng.uniform(-1, 1, _FAR_SAMPLES)
        near = rng.random(_FAR_SAMPLES) > share_moving
        decades[near] /= 10 * reach[near]
        sign = signs[name] if name in signs else rng.choice([-1, 1], _FAR_SAMPLES)
        samples[name] = sign * magnitude(value) * 10**decades
    return samples


def _joined(groups: list[Samples]) -> Samples:
    return {name: np.concatenate([group[name] for group in groups]) for name in groups[0]}


def _near_borders(theorem: Theorem, family: Family, samples: Samples) -> list[Samples]:
    """Samples that close in from both sides on the border of each inequality, by bisection."""
    statements = (theorem.exists, theorem.positive, theorem.stable)
    inequalities = list(dict.fromkeys(less for s in statements for less in s.inequalities()))
    at = evaluated(Values, samples, theorem.parts)
    rng = np.random.default_rng(2)
    owners: list[int] = []  # for each segment, the index of the inequality that it crosses
    inner_ends: list[int] = []
    outer_ends: list[int] = []
    for index, less in enumerate(inequalities):
        met = _below(less, at)
        if met.any() and not met.all():
            owners += [index] * _CROSSINGS
            inner_ends.extend(rng.choice(np.flatnonzero(met), _CROSSINGS))
            outer_ends.extend(rng.choice(np.flatnonzero(~met), _CROSSINGS))
    if not owners:
        return []
    inner = {name: values[inner_ends] for name, values in samples.items()}
    outer = {name: values[outer_ends] for name, values in samples.items()}
    found = []
    for _ in range(_BISECTIONS):
        middle = {name: _between(inner[name], outer[name]) for name in samples}
        at = evaluated(Values, middle, theorem.parts)
        each_met = np.array([_below(less, at) for less in inequalities])
        met = each_met[owners, np.arange(len(owners))]
        inner = {name: np.where(met, middle[name], inner[name]) for name in samples}
        outer = {name: np.where(met, outer[name], middle[name]) for name in samples}
        found.append(middle)
    return found


def _between(a: Array, b: Array) -> Array:
    """The geometric mean of two numbers of one sign, and otherwise their average."""
    return np.where(a * b > 0, np.sign(a) * np.sqrt(np.abs(a * b)), (a + b) / 2)


def _below(less: Less, at: Values | PreciseValues) -> Array:
    return at(less.low) < at(less.high)


@np.errstate(all="ignore")
def evaluate_map(family: Family, samples: Samples, states: Array) -> Observed:
    """Whether each state is fixed at its sample of the parameters, and its spectral radius."""
    m = family.map
    images, jacobians = calculus(m).jet(states, [samples[name] for name in m.params], 1)
    scales = np.abs(states) + units(m)
    residuals = np.abs(gap(images, states, family.circles) / scales).max(axis=1)
    return Observed(states, residuals < COINCIDENT, spectral_radius(rescaled(jacobians, scales)))


def rescaled(jacobians: Array, scales: Array) -> Array:
    """The Jacobians, with each variable measured in its scale. The multipliers are the same."""
    return jacobians * scales[:, None, :] / scales[:, :, None]


def spectral_radius(jacobians: Array) -> Array:
    """That of each Jacobian: NaN if its norm is too large, and exactly 1 within rounding of 1."""
    norms = np.abs(jacobians).max(axis=(1, 2))
    usable = norms < _MAX_NORM
    radius = np.full(len(jacobians), np.nan)
    radius[usable] = np.abs(linalg.eigvals(jacobians[usable])).max(axis=1, initial=0)
    radius[np.abs(radius - 1) < _BORDER * np.maximum(norms, 1)] = 1
    return radius


def evaluate_conditions(conditions: Conditions, at: Values | PreciseValues) -> tuple[Array, Array]:
    """Where the conditions are met, and where one of them is too near its border to tell."""
    met = np.ones_like(at(sp.S.One), bool)
    borderline = ~met
    for clause in conditions:
        met = met & np.any([_below(less, at) for less in clause], axis=0)
        for less in clause:
            low = at(less.low)
            high = at(less.high)
            borderline |= np.abs(high - low) <= _BORDER * (np.abs(high) + np.abs(low))
    return met, borderline


@np.errstate(all="ignore")
def _refutations(
    theorem: Theorem, family: Family, at: Values | PreciseValues, seen: Observed
) -> dict[str, Array]:
    """For each statement, the samples that refute it."""
    counted = (np.array(theorem.state) != 0) & (family.circles == 0)
    positive = (seen.states[:, counted] > 0).all(axis=1)
    stability_applies = seen.fixed & np.isfinite(seen.radius) & (seen.radius != 1)
    if theorem.if_positive:
        stability_applies &= positive
    claims = [
        ("existence", theorem.exists, seen.fixed, True),
        ("positivity", theorem.positive, positive, seen.fixed),
        ("stability", theorem.stable, seen.radius < 1, stability_applies),
    ]
    in_force = np.ones(len(seen.states), bool)
    refutations = {}
    for what, statement, truth, applies in claims:
        assumed, near_assumption = evaluate_conditions([(less,) for less in statement.assumed], at)
        met, near_condition = evaluate_conditions(statement.conditions, at)
        in_force &= assumed & ~near_assumption & ~near_condition
        refutations[what] = (met != truth) & in_force & applies
    return refutations


def _confirm_precisely(theorem: Theorem, family: Family, params: Mapping[str, float]) -> None:
    with mpmath.workdps(PRECISE_DIGITS):
        at = evaluated(PreciseValues, params, theorem.parts)
        state = [at.unrounded(coordinate) for coordinate in theorem.state]
        seen = _observed_precisely(family, params, state)
        for what, refuted in _refutations(theorem, family, at, seen).items():
            if refuted.any():
                raise Declined(f"its conditions for {what} failed a numerical check")


@np.errstate(all="ignore")
def _observed_precisely(family: Family, params: Mapping[str, float], state: list) -> Observed:
    """`evaluate_map` at one state, from the map's exact equations and their differences."""
    m = family.map
    if not all(isinstance(x, mpmath.mpf) and mpmath.isfinite(x) for x in state):
        return Observed(np.full((1, m.dimension), np.nan), np.array([False]), np.array([np.nan]))

    def image(point: list) -> Array:
        at = evaluated(PreciseValues, {**params, **dict(zip(m.variables, point, strict=True))}, {})
        return np.array([at.unrounded(formula) for formula in exact_equations(m).values()])

    # A third of the digits are left to the step, and a third to the difference that it makes.
    step = mpmath.mpf(10) ** (-PRECISE_DIGITS // 3)
    scales = np.array([abs(x) if x else mpmath.mpf(1) for x in state])
    here = image(state)
    residuals = here - state
    for k in np.flatnonzero(family.circles):  # the length of a circle is known as a double only
        rounded = np.real(complex(residuals[k]))
        turns = rounded / family.circles[k]
        if abs(turns - np.round(turns)) < _BORDER**2:
            residuals[k] = 0
    fixed = all(abs(residual) < step for residual in residuals / scales)
    nudges = np.diag(step * scales)
    columns = [(image(list(state + nudge)) - here) / (step * scales) for nudge in nudges]
    jacobian = np.array(columns, complex).T.real
    return Observed(np.array([state], float), np.array([fixed]), spectral_radius(jacobian[None]))

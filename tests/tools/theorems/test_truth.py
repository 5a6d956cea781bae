"""No printed statement is false: at the edge of a function's range, at a corner, or far away."""

import dataclasses
import re

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.tools.theorems.confirm import confirm
from dynlib.tools.theorems.effort import Declined
from dynlib.tools.theorems.family import Family
from dynlib.tools.theorems.inequalities import Less
from dynlib.tools.theorems.stability import Statement

HALF_LINE = {"x": (0, 10)}


def evaluator(theorem, names, formulas):
    """A function from values of `names` to those of the formulas: NaN where one is not real."""
    formulas = sp.Tuple(*formulas)
    for name, meaning in reversed(theorem.parts.items()):
        formulas = formulas.xreplace({name: meaning})
    function = sp.lambdify([sp.Symbol(name, real=True) for name in names], list(formulas), "scipy")

    def evaluated(values):
        results = np.array(function(*np.array(list(values), float)), complex)
        return np.where(results.imag == 0, results.real, np.nan)

    return evaluated


def judge(theorem, statement, names):
    """A function that gives whether the assumptions hold, and whether the conditions do."""
    inequalities = statement.inequalities()
    margins = evaluator(theorem, names, [less.high - less.low for less in inequalities])

    def judged(values):
        met = dict(zip(inequalities, margins(values) > 0, strict=True))
        conditions = all(any(met[less] for less in clause) for clause in statement.conditions)
        return all(met[less] for less in statement.assumed), conditions

    return judged


def is_stable(m, state):
    """Whether the multipliers lie inside the circle; None if rounding could decide."""
    radius = np.abs(np.linalg.eigvals(m.jacobian(state))).max()
    return None if abs(radius - 1) < 1e-7 else bool(radius < 1)


@np.errstate(all="ignore")
def hold_against_the_map(m, theorem, rng, count=40):
    """Try each statement at random parameters, and return how often stability was tried."""
    state_at = evaluator(theorem, m.params, theorem.state)
    statements = (theorem.exists, theorem.positive, theorem.stable)
    judges = [judge(theorem, statement, m.params) for statement in statements]
    tried = 0
    for _ in range(count):
        params = {name: v * 10 ** rng.uniform(-1, 1) for name, v in m.params.items()}
        here = m.at(**params)
        state = state_at(params.values())
        sizes = np.abs(state[np.array(theorem.state) != 0])
        if ((sizes > 1e4) | (sizes < 1e-4)).any():
            continue
        assumed, (exists, positive, stable) = zip(
            *(j(params.values()) for j in judges), strict=True
        )
        fixed = np.isfinite(state).all() and np.allclose(here(state), state, rtol=1e-7, atol=1e-11)
        assert not assumed[0] or exists == fixed, params
        if not (fixed and all(assumed[:2])):
            continue
        assert positive == (state[np.array(theorem.state) != 0] > 0).all(), params
        if assumed[2] and (positive or not theorem.if_positive):
            assert is_stable(here, state) in (stable, None), params
            tried += 1
    return tried


@np.errstate(all="ignore")
def hold_against_fixed_points(m, theorem, rng, count=3):
    """Try a theorem in starred coordinates on the fixed points at other parameters."""
    names = [*m.params, *(f"{x}*" for x in m.variables)]
    residuals = evaluator(theorem, names, [left - right for left, right in theorem.equations])
    jacobian = evaluator(theorem, names, [entry for row in theorem.jacobian for entry in row])
    judged = judge(theorem, theorem.stable, names)
    present = np.array(theorem.state) != 0
    tried = 0
    for _ in range(count):
        here = m.at(**{name: v * rng.uniform(0.8, 1.25) for name, v in m.params.items()})
        for point in dl.fixed_points(here):
            values = [*here.params.values(), *point.state]
            assumed, stable = judged(values)
            meant = ((np.abs(point.state) > 1e-7) == present).all() and assumed
            if theorem.if_positive:
                meant &= (point.state[present] > 0).all()
            if meant and np.abs(residuals(values)).max() < 1e-8:
                assert jacobian(values) == pytest.approx(here.jacobian(point).ravel(), abs=1e-7)
                assert is_stable(here, point.state) in (stable, None)
                tried += 1
    return tried


def test_a_square_root_keeps_its_range(stated, says):
    found, text = stated(dl.Map({"x": "x + r - m - sqrt(x)"}, {"r": 1, "m": 0.01}, HALF_LINE), "r")
    assert says(text, "(r − m)^2", "exists", "if and only if", "r > m") and "r < m" not in text
    theorem = found.forms[0].theorem  # its multiplier is 1 − 1/(2(r − m))
    assert [theorem.holds(theorem.stable, {"r": r, "m": 5}) for r in (5.24, 5.26)] == [False, True]


def test_an_arctangent_keeps_its_range(stated):
    m = dl.Map({"x": "x + a - b*math.atan(x)"}, {"a": 0.01, "b": 1}, HALF_LINE)
    theorem = stated(m, "b")[0].forms[0].theorem
    verdicts = [theorem.holds(theorem.exists, {"a": a, "b": 2}) for a in (3.14, 3.15, 7)]
    assert verdicts == [True, False, False]


def test_the_side_of_a_corner_is_an_assumption(stated, says):
    equations = {"x": "x + r*x*(1 - x) - y*Min(x, c)", "y": "b*y*Min(x, c)"}
    m = dl.Map(equations, {"r": 1, "c": 100, "b": 2}, {"x": (0, 3), "y": (0, 3)})
    text = stated(m, "r")[1]
    assert says(text, "Suppose", "c > 1") and says(text, "(1, 0)", "always")
    assert "exists" not in text


def test_a_slope_at_zero_that_depends_on_an_exponent(stated, says):
    m = dl.Map({"x": "r*x^n/(1 + x^n)"}, {"r": 3, "n": 2}, HALF_LINE)
    found, text = stated(m, "r")
    assert says(text, "Suppose", "n > 1") and says(text, "E₁ = 0", "always", "stable")
    assert found.forms[0].stability == {"λ1": 0} and "nan" not in text
    assert hold_against_fixed_points(m, *found.starred, np.random.default_rng(0)) >= 3


@pytest.mark.parametrize(
    ("equations", "facts"),
    [
        ("x' = y; y' = a - x - y^2", ("unit circle", "centre")),
        ("x' = y; y' = a*sin(y) + 0.1 - x", ("unit circle", "centre")),  # with no closed form
        ("x' = a - x; y' = y/2", ("multiplier", "−1")),
    ],
)
def test_a_centre_is_only_never_asymptotically_stable(stated, says, equations, facts):
    text = stated(dl.Map(equations, {"a": 1}), "a")[1]
    assert says(text, "never", "asymptotically stable") and "never stable" not in text
    assert says(text, *facts)


def test_puu_s_duopoly(searched):
    m = dl.Map("x' = sqrt(y/a) - y; y' = sqrt(x/b) - x", {"a": 1, "b": 4}, {"x": (0.01, 1)})
    found = searched(m.within(y=(0.01, 1)), "b", (5, 6.2)).found
    a, b = m.symbols["a"], m.symbols["b"]
    assert found.forms[0].state == (b / (a + b) ** 2, a / (a + b) ** 2)
    assert sp.expand(found.thresholds[0].formula - (3 + 2 * sp.sqrt(2)) * a) == 0


def test_the_check_sees_a_fault_that_lies_decades_away_or_in_a_thin_strip(stated):
    m = dl.Map({"x": "x + r - m - sqrt(x)"}, {"r": 1, "m": 1e-4}, HALF_LINE)
    theorem, family = stated(m, "r")[0].forms[0].theorem, Family(m, "r", (0.9, 1.1))
    r, mortality = m.symbols["r"], m.symbols["m"]
    confirm(theorem, family)
    for conditions in ([], [(Less(mortality * sp.Rational(21, 20), r),)]):
        with pytest.raises(Declined, match="existence"):
            confirm(dataclasses.replace(theorem, exists=Statement([], conditions)), family)


RESPONSES = [
    "x",
    "x/(c + x)",
    "sqrt(x)",
    "Min(x, c)",
    "Max(x, c)",
    "tanh(x)",
    "math.atan(x)",
    "Abs(x - c)",
    "x^c",
    "(1 - exp(-c*x))",
    "sqrt(c + x)",
    "log(1 + x)",
    "Piecewise((x^2, x < c), (c*x, True))",
]
SHAPES = [
    {"x": "x + a - b*{0}"},
    {"x": "x + a*x*(1 - b*{0})"},
    {"x": "a*{0} + b*{1}/4"},
    {"x": "x*exp(a - b*{0})"},
    {"x": "x + a*x*(2 - x) - y*{0}", "y": "b*y*{0}"},
    {"x": "a + b*{0} - y", "y": "x/2"},
]


def random_map(rng):
    first, second = rng.choice(RESPONSES, 2)
    shape = SHAPES[rng.integers(len(SHAPES))]
    equations = {x: formula.format(first, second) for x, formula in shape.items()}
    names = [name for name in "abc" if re.search(rf"\b{name}\b", str(equations))]
    params = dict(zip(names, rng.uniform(0.4, 2, 3).round(2), strict=False))
    return dl.Map(equations, params, dict.fromkeys(equations, (0, 20)))


@pytest.mark.filterwarnings("ignore::dynlib.SearchWarning")
def test_what_is_printed_of_random_maps_holds(stated):
    rng = np.random.default_rng(0)
    tried = 0
    for _ in range(12):
        m = random_map(rng)
        found, text = stated(m, str(rng.choice(["a", "b"])))
        assert not re.search(r"\bnan\b|\bzoo\b|Error|failed", text), text
        tried += sum(hold_against_the_map(m, f.theorem, rng) for f in found.forms if f.theorem)
        tried += sum(hold_against_fixed_points(m, theorem, rng) for theorem in found.starred)
    assert tried > 200

"""Theorems and thresholds, against formulas derived by hand and at values far from the map's."""

from math import exp, gamma, sqrt

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.tools.theorems import explicit
from dynlib.tools.theorems import search as module
from dynlib.tools.theorems.algebra import factorize, factors
from dynlib.tools.theorems.closed_forms import sampled
from dynlib.tools.theorems.compact import compact
from dynlib.tools.theorems.effort import TooLong, allowance
from dynlib.tools.theorems.inequalities import Solver
from dynlib.tools.theorems.jury import jury
from dynlib.tools.theorems.thresholds import Threshold
from dynlib.tools.theorems.values import Values


def panigoro_h(r, K, m, q, alpha, **_):
    root = sqrt((K - m) ** 2 - 4 * K * q / r)
    return (4 * K * gamma(1 + alpha) / (r * root * (K + m + root))) ** (1 / alpha)


def euler_step(trace, det, flip):
    """The step at which I + δM loses stability, from the trace and determinant of M."""
    return (-trace - flip * sqrt(trace**2 - 4 * det if flip else 0)) / det


def suryanto_h(flip, a, b, c, p, q, alpha, **_):
    x = a * (c + q) / (b - c - q)
    y = (1 - p - x) * (a + x)
    step = euler_step(x * y / (a + x) ** 2 - x, a * b * x * y / (a + x) ** 3, flip)
    return (step * gamma(1 + alpha)) ** (1 / alpha)


def berkal_s(flip, R, B, H1, D, e, H2, alpha, **_):
    u = (D + H2) / (e * B)
    return (alpha * euler_step(-R * u, e * B * u * (R - R * u - H1), flip)) ** (1 / alpha)


def imran_h(flip, r, b, **_):
    x = 1 / sqrt(b - 1)
    return r * exp(1 - x) * (1 - x - flip / x) - 1 + flip * (2 + 2 / x**2)


def gumus_k(n, h, s, alpha, delta, **_):
    x = s / (alpha * delta - n * s)
    return x * (1 + 2 * n * x + h * s) / (n * x + h * s)


SET_37 = {"alpha": 0.9, "a": 1, "p": 0.3, "q": 0.05}
CASE_2 = {"R": 8.2, "B": 6.5, "H1": 1.79, "D": 0.75, "e": 0.49, "H2": 1.32}
PAPERS = [
    ("panigoro", {}, "q", (3.3, 3.6), lambda r, K, m, **_: r * (K - m) ** 2 / (4 * K)),
    ("panigoro", {}, "h", (0.5, 0.6), panigoro_h),
    ("suryanto", {}, "h", (2.9, 3.2), lambda **p: suryanto_h(1, **p)),
    ("suryanto", SET_37, "h", (3.5, 4), lambda **p: suryanto_h(0, **p)),
    ("imran", {}, "h", (1.8, 2.1), lambda **p: imran_h(1, **p)),
    ("imran", {}, "h", (0.9, 1.1), lambda **p: imran_h(0, **p)),
    ("gumus", {}, "k", (1.2, 1.5), gumus_k),
    ("berkal", {}, "S", (0.12, 0.126), lambda **p: berkal_s(0, **p)),
    ("berkal", CASE_2, "S", (0.3, 0.4), lambda **p: berkal_s(1, **p)),
]


@pytest.mark.parametrize(("model", "values", "parameter", "interval", "by_hand"), PAPERS)
def test_the_papers_thresholds(searched, model, values, parameter, interval, by_hand):
    m = getattr(dl.models, model)().at(**values)
    (threshold,) = searched(m, parameter, interval, with_theorems=False).found.thresholds.values()
    other = {p: v * (1 + 0.01 * k) for k, (p, v) in enumerate(m.params.items(), 1)}
    value = threshold.formula.subs({m.symbols[p]: v for p, v in other.items() if p != parameter})
    assert float(value) == pytest.approx(by_hand(**other), rel=1e-11)


OTHERS = [
    ({"x": "r*x/(1 + a*x)^b"}, {"r": 5, "a": 0.5, "b": 4}, (2, 30), ["(b/(b - 2))**b"]),
    ({"x": "r*x/(1 + x^b)"}, {"r": 3, "b": 4}, (1.5, 3), ["b/(b - 2)"]),
    ({"x": "1 - r*x^2 + y", "y": "b*x"}, {"r": 1, "b": 0.3}, (0.1, 1), ["3*(1 - b)**2/4"]),
    # The exponents are sums, which SymPy's exp does not cancel as it does products.
    ({"x": "x*exp(r*(1 - log(x)/k))"}, {"r": 1, "k": 1.4}, (2, 3.2), ["2*k"]),
    # A cubic: the folds are found without a formula for the fixed points.
    ({"x": "r + a*x - x^3"}, {"r": 0, "a": 1.5}, (0, 0.2), ["2*((a - 1)/3)**(3/2)"]),
    (
        {"x": "Mod(x + w - r/(2*pi)*sin(2*pi*x), 1)"},
        {"r": 1, "w": 0.1},
        (0.3, 3),
        ["2*pi*w", "2*sqrt(1 + pi**2*w**2)"],
    ),
    (
        {"x": "r - y^2 - b*z", "y": "x", "z": "y"},
        {"r": 1, "b": 0.1},
        (0, 1),
        ["(1 - b)*(3 - b)*(1 + b)**2/4"],
    ),
]


@pytest.mark.parametrize(("equations", "params", "interval", "by_hand"), OTHERS)
def test_the_thresholds_of_other_maps(searched, equations, params, interval, by_hand):
    m = dl.Map(equations, params)
    found = searched(m, "r", interval, with_theorems=False).found.thresholds
    other = {m.symbols[p]: 1.3 * v for p, v in params.items() if p != "r"}
    expected = [float(sp.sympify(f, dict(m.symbols)).subs(other)) for f in by_hand]
    assert [float(t.formula.subs(other)) for t in found.values()] == pytest.approx(expected)


def test_a_formula_that_holds_by_coincidence_is_refused(searched):
    m = dl.Map({"x": "r*x*(1 - x) - c*x"}, {"r": 2, "c": 0.5}, {"x": (0, 1)})
    thresholds, c = searched(m, "r", (3, 4), with_theorems=False).thresholds, m.symbols["c"]
    (flip,) = thresholds.bifurcations
    assert [thresholds._confirmed(f, flip) for f in (3 + c, 4 - c, 7 * c)] == [True, False, False]


def test_a_point_on_the_edge_of_the_domain_keeps_its_formula(searched):
    equations = "x' = x + c*r*x*(1 - x/K) - x*y; y' = y*(0.4 + x/5)"
    m = dl.Map(equations, {"r": 1, "K": 2, "c": 1.1}, {"x": (0, 2), "y": (0, 9)})
    (threshold,) = searched(m, "r", (1, 2.5), with_theorems=False).found.thresholds.values()
    assert threshold.formula == 2 / m.symbols["c"] and not threshold.only_nearby


def test_a_quadratic_s_other_root_is_noticed_away_from_the_given_values(searched):
    """The flips lie at r = a and r = b. Written with a square root, each is the other at a > b."""
    m = dl.Map({"x": "x*((r - a)*(r - b) - 1)"}, {"r": 1, "a": 1, "b": 1.5})
    thresholds = searched(m, "r", (0.9, 1.1), with_theorems=False).thresholds
    (flip,) = thresholds.bifurcations
    a = m.symbols["a"]
    b = m.symbols["b"]
    for formula, only_nearby in ((a, False), ((a + b - sp.sqrt((a - b) ** 2)) / 2, True)):
        assert thresholds._confirmed(formula, flip)
        tested = thresholds._tested_far(Threshold(formula, formula, None), flip)
        assert tested.only_nearby == only_nearby


def test_the_tutorial_s_theorem_covers_every_case(searched):
    m = dl.Map({"x": "a*x*(1 - x) - x*y", "y": "x*y/b"}, {"a": 2.5, "b": 0.31}, {"y": (0, 4)})
    (theorem,) = (f.theorem for f in searched(m, "a", (2, 3.5)).found.forms if all(f.state))
    assert theorem.signs == {"a": 1, "b": 1} and not theorem.stable.assumed
    for a, b in np.random.default_rng(1).uniform(0, [12, 1.2], (300, 2)):
        y, trace, det = a * (1 - b) - 1, 2 - a * b, a * (1 - 2 * b)
        assert theorem.holds(theorem.positive, {"a": a, "b": b}) == (y > 0)
        if y > 0:
            assert theorem.holds(theorem.stable, {"a": a, "b": b}) == (abs(trace) < 1 + det < 2)


def test_a_coordinate_fixed_by_an_exponent_leaves_no_exponential(searched):
    m = dl.Map("x' = x exp(r - x - y); y' = y exp(cx - d)", {"r": 1, "c": 1.2, "d": 0.6})
    m = m.within(x=(0.1, 3), y=(0.1, 3))
    (theorem,) = (form.theorem for form in searched(m, "r", (1, 1.2)).found.forms)
    assert not any(side.has(sp.exp) for (less,) in theorem.stable.conditions for side in less)
    for r, c, d in np.random.default_rng(1).uniform(0, 4, (100, 3)):
        x, y = d / c, r - d / c
        stable = abs(2 - x) < 2 - x + d * y < 2
        assert y < 0 or theorem.holds(theorem.stable, {"r": r, "c": c, "d": d}) == stable


def test_a_planar_map_gets_trace_and_determinant(searched, delayed):
    stability = searched(delayed, "r", (1.5, 2.2), with_theorems=False).found.forms[-1].stability
    assert (stability["tr"], sp.expand(stability["det"])) == (1, delayed.symbols["r"] - 1)


def test_two_coupled_patches_have_unequal_fixed_points_with_one_root(searched):
    where = {"f": "rx(1 - x)", "g": "ry(1 - y)"}
    m = dl.Map("x' = f + c*(g - f); y' = g + c*(f - g)", {"r": 3.3, "c": 0.9}, where=where)
    forms = searched(m.within(x=(0.1, 1), y=(0.1, 1)), "r", (3.28, 3.32), False).found.forms
    sums = [factorize(sum(form.state)) for form in forms if form.state[0] != form.state[1]]
    r, c = m.symbols["r"], m.symbols["c"]
    # The difference of the equations is x − y = (1 − 2c)·r·(x − y)(1 − x − y).
    assert [factorize(total - 1 + 1 / ((1 - 2 * c) * r)) for total in sums] == [0, 0]


def test_a_false_theorem_is_never_stated(searched, logistic, monkeypatch):
    monkeypatch.setattr(explicit, "jury", lambda jacobian: jury(jacobian)[:1])  # forget the flip
    monkeypatch.setattr(module.Search, "_theorem_in_stars", lambda self, k: None)
    form = searched(logistic, "r", (1.5, 3.5)).found.forms[-1]
    assert form.theorem is None and "stability failed a numerical check" in form.reason


def test_work_past_its_allowance_is_refused_before_it_is_done():
    with allowance(10_000), pytest.raises(TooLong):
        factors((1 + sum(sp.symbols("z:8"))) ** 200 + 1)


def test_a_step_that_fails_costs_only_its_own_result(logistic, monkeypatch):
    monkeypatch.setattr(module, "explicit_theorem", lambda *arguments: 1 / 0)
    samples = sampled(logistic, "r", dl.fixed_points(logistic), [])
    *_, found = module.search_formulas(logistic, "r", (1, 4), samples, [])
    theorem = found.forms[-1].theorem  # in starred coordinates
    assert [theorem.holds(theorem.stable, {"r": r}) for r in (2.9, 3.1)] == [True, False]
    assert "ZeroDivision" not in repr(found)


@pytest.mark.parametrize(
    ("formula", "start"),
    [
        ("r*x^2*exp(-x)", (0.1, 9)),  # on both branches of Lambert's function
        ("r*x^3*exp(1 - x)", (0.1, 9)),
        ("r - log(x)", (0.1, 9)),
        ("1 + r*exp(-2*x)", (0.1, 9)),
        ("5*x^(r/7)", (0.1, 99)),
        ("r + 3*x - x^3/2", (-9, 9)),  # by Cardano's formula
        ("x + r/9 - 2*x^2 + x^4", (-9, 9)),
    ],
)
def test_roots_by_special_formulas_are_fixed_points(stated, formula, start):
    m = dl.Map({"x": formula}, {"r": 3}, {"x": start})
    found, text = stated(m, "r")
    states = [complex(form.state[0].subs(m.symbols["r"], 3.02)) for form in found.forms]
    expected = sorted(point.state[0] for point in dl.fixed_points(m.at(r=3.02)))
    assert sorted(states, key=lambda z: z.real) == pytest.approx(expected)
    assert "Theorem." in text and "No theorem" not in text


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_jury_s_criterion_against_eigenvalues(n):
    rng, verdicts = np.random.default_rng(n), []
    for _ in range(12):
        matrix = rng.choice([-3, -2, -1, 1, 2, 3], (n, n))
        radius = np.abs(np.linalg.eigvals(matrix)).max()
        scale = sp.Rational(int(100 * radius * rng.choice([0.6, 0.9, 1.1])) + 1, 100)
        verdicts.append(all(test > 0 for _, test in jury(sp.Matrix(matrix) / scale)))
        assert verdicts[-1] == (radius < scale)
    assert len(set(verdicts)) == 2


H, A = sp.symbols("h a", positive=True)
B = sp.Symbol("b", real=True)
INEQUALITIES = [
    B * H - A,
    (B - A) * H + B,
    H**2 - A * H + B,
    B * H**2 + A * H - 1,
    B - H**A,
    H**B - A,
    sp.exp(-A * H) - B,
    A**H - 2,
    sp.log(H) * (A - 1) + B,
    sp.sqrt(A + H) - H + B,
    (H - A) / (H - B),
    1 / sp.sqrt(H) - B,
]


@pytest.mark.parametrize("g", INEQUALITIES, ids=str)
def test_a_solved_inequality_is_equivalent_under_what_it_says_it_assumes(g):
    def draw(seed):
        h, a, b = np.random.default_rng(seed).normal(size=(3, 500))
        return Values({H: np.exp(h), A: np.exp(a), B: 2 * b})

    solver, at = Solver(H, {}, draw(0)), draw(1)
    conditions = solver.solve([g])
    sides = [side for clause in conditions for less in clause for side in less]
    assert H in sides and all(side == H or not side.has(H) for side in sides)
    met = np.all([np.any([at(a) < at(b) for a, b in clause], axis=0) for clause in conditions], 0)
    assumed = np.all([at(f) > 0 for f in [A, *solver.assumed]], axis=0)
    assert assumed.sum() > 50 and (met == (at(g) > 0))[assumed].all()


def test_rewriting_keeps_the_value():
    rng = np.random.default_rng(0)
    at = Values({z: rng.uniform(0.5, 2, 5) for z in (H, A, B)})
    atoms = [H, A, B, 1 - B, sp.sqrt(A + H), sp.exp(1 - A), sp.exp(A - 1), H**A, H ** (1 - A)]
    for _ in range(15):
        a, b, c, d, e = (atoms[k] for k in rng.integers(len(atoms), size=5))
        expr = (a - b * c) ** 2 / (d + 3) - e * a
        assert at(factorize(expr)) == pytest.approx(at(expr)) == at(compact(expr, at))

"""Formulas on balls: values and derivatives against SymPy's, and refusal where not smooth."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from flint import acb, arb, arb_mat, ctx, fmpq

import dynlib as dl
from dynlib.maps.map import exact_equations
from dynlib.tools.prove.balls import Unproved, along, evaluate, function_of, linearised, sign
from dynlib.tools.prove.enclosures import Enclosure, ball, enclose
from dynlib.tools.prove.lemmas import apart, characteristic, disjoint, eigenvalues, krawczyk, within


@pytest.fixture(autouse=True)
def precise():
    with ctx.workdps(60):
        yield


def function(formula, **params):
    return function_of(dl.Map({"x": formula}, params))


SMOOTH = "exp log sqrt sin cos tan cot sec csc asin acos atan sinh cosh tanh asinh atanh erf erfc"
SAME = [f"{name}(x)" for name in SMOOTH.split()] + ["gamma(x)", "acosh(1 + x)", "x^x*pi/(1 - x)^3"]
PIECES = {
    "abs(x - 1)*abs(x)": "(1 - x)*x",
    "cbrt(x - 1)": "-(1 - x)^(1/3)",
    "Max(x^3, x^2, 0) + 2*Min(x^4, x)": "x^2 + 2*x^4",
    "Mod(-9*x^2, 0.5) + floor(9*x) + 3*ceil(-9*x)": "1 - 9*x^2 + 2 - 6",
    "sign(x - 1) + 3*Heaviside(x) + 7*Heaviside(x - 1)": "2",
    "Piecewise((log(x - 1), x > 1), (x^3, x <= 0.5), (x, True))": "x^3",
    "Piecewise((x, x < 0), (x^2, x >= 0.2), (1, True))": "x^2",
    "atan2(x^2, 1 - x)": "atan(x^2/(1 - x))",
    "atan2(x^2, x - 1)": "pi - atan(x^2/(1 - x))",
    "atan2(-x^2, x - 1)": "atan(x^2/(1 - x)) - pi",
    "atan2(x - 0.3, x)": "atan(1 - 0.3/x)",
}


@pytest.mark.parametrize(("formula", "there"), [*zip(SAME, SAME, strict=True), *PIECES.items()])
def test_values_and_three_derivatives(formula, there):
    f, plain = function(formula), dl.Map({"x": there})
    expected, x = exact_equations(plain)["x"], plain.symbols["x"]
    for _ in range(4):
        truth = arb(str(expected.subs(x, sp.Rational(3, 10)).evalf(50)))
        assert abs(f([arb("0.3")])[0] - truth) < 1e-40
        f, expected = along(f, [1]), expected.diff(x)


@pytest.mark.parametrize(
    ("formula", "at"),
    [
        *[(f, 0) for f in ("1/x", "x^-2", "log(x)", "sqrt(x)", "x^1.5", "cbrt(x)", "gamma(x)")],
        *[(f, 0) for f in ("abs(x)", "sign(x)", "Heaviside(x)", "Max(x, 0)", "Min(x, 2*x)")],
        *[(f, 0) for f in ("cot(x)", "atan2(x, -1)", "atan(1/x)", "sin(log(x))", "sqrt(x^2)")],
        *[(f, 1) for f in ("floor(x)", "ceil(x)", "Mod(x, 1)", "asin(x)", "acosh(x)", "atanh(x)")],
        ("tan(pi*x/2)", 1),
        ("Piecewise((x, x < 1), (2*x, True))", 1),
        # SymPy cancels each of these.
        *[(f, 0) for f in ("x^2/x", "1/(1/x)", "1/x - 1/x + x", "a/x")],
        *[(f, -1) for f in ("sqrt(x)^2", "exp(log(x))", "(x^0.5)^4")],
    ],
)
def test_a_pole_corner_or_jump_is_refused(formula, at):
    for box in (arb(at), fmpq(at), arb(at - 1e-9, 1e-8), arb(at + 1e-9, 1e-8)):
        with pytest.raises(Unproved, match="The map may have"):
            linearised(function(formula, a=0), [box])


def test_a_named_part_hides_no_pole():
    f = function_of(dl.Map({"x": "x*d"}, where={"d": "x^2/x"}))
    assert f([fmpq(3)]) == [9]
    with pytest.raises(Unproved, match="pole"):
        f([fmpq(0)])


def test_what_has_no_rule_or_no_exact_form_is_refused():
    with pytest.raises(Unproved, match="EulerGamma"):
        evaluate(sp.EulerGamma, {})
    with pytest.raises(Unproved, match="no exact form"):
        function("x*1.0000001^1e9")


def test_decimals_mean_themselves_and_whole_parameters_are_whole_powers():
    assert function("0.1*3*x + a", a=0.7)([fmpq(1)]) == [1]
    assert function("x^(10*a)", a=0.3)([fmpq(-2)]) == [-8]
    assert function("x*exp(a*(x - 0.3))", a=0.7)([fmpq(3, 10)]) == [fmpq(3, 10)]


def test_a_wide_ball_holds_every_value():
    m = dl.Map({"x": "x^2*exp(-y) - x^3", "y": "sin(x*y)/(9 + y)"})
    image, slope = linearised(function_of(m), [arb(0, 1), arb(1, 2)])
    for state in np.random.default_rng(0).uniform([-1, -1], [1, 3], (50, 2)):
        values = [*m(state), *m.jacobian(state).ravel()]
        assert all(b.contains(v) for b, v in zip(image + slope.entries(), values, strict=True))


def test_comparisons_ask_for_what_must_be_true():
    assert (sign(arb(2, 1), ""), sign(arb(-2, 1), "")) == (1, -1)
    for unsure in (arb(0), arb(1, 2), arb(-1, 2), arb.nan()):
        assert not apart(unsure, 0) and not disjoint([unsure, arb(1)], [0, 1])
        with pytest.raises(Unproved):
            sign(unsure, "")
    assert apart(acb(arb(0, 0.1), 1), 0) and disjoint([arb(0), arb(1)], [0, 2])
    outer = arb(0, 1)
    assert within([arb(0.5, 0.4)], [outer])
    for inner in (arb(0.5, 0.6), arb(-0.5, 0.6), outer.rad(), outer, arb.nan()):
        assert not within([arb(0), inner], [outer, outer])


def test_krawczyk_on_a_square_root():
    def contracted(x):
        return krawczyk([x], [x.mid() ** 2 - 2], arb_mat([[2 * x]]))

    near = arb(1.4, 0.1)
    assert within(contracted(near), [near]) and contracted(near)[0].contains(arb(2).sqrt())
    for box in (arb(0, 2), arb(0.5, 2), arb(1.6, 0.1)):  # two roots, two roots, none
        assert not within(contracted(box), [box])
    assert contracted(arb(0, 2))[0].is_finite() and contracted(arb(0, 2))[0].contains(1.9)


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([[0, -1], [1, 0]], [1j, -1j]),
        ([[0, 0], [0, 0]], [0, 0]),
        ([[0.5, 1, 0], [0, 0.5, 1], [0, 0, 0.5]], [0.5, 0.5, 0.5]),
        ([[3, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]], [3, 0, 0, 0]),
        ([[2.0**100, 1], [0, 2.0**-100]], [2.0**100, 2.0**-100]),
    ],
)
def test_eigenvalues_even_when_repeated(matrix, expected):
    balls = eigenvalues(arb_mat(matrix))
    assert all(z.rad() < 1e-10 for z in balls)
    for value in expected:
        assert sum(z.contains(acb(value)) for z in balls) == expected.count(value)


def test_a_large_matrix_is_taken_in_short_steps_to_the_same_end(monkeypatch):
    monkeypatch.setattr("dynlib.tools.prove.lemmas._LARGE", 0)
    rng = np.random.default_rng(2)
    for n in (1, 2, 3, 7):
        for whole in (rng.integers(-9, 9, (n, n)), np.eye(n, k=1, dtype=int)):
            expected = sp.Matrix(whole).charpoly().all_coeffs()[::-1]
            assert characteristic(arb_mat(whole.tolist())).coeffs() == list(map(int, expected))
    assert any(
        z.contains(acb(1j)) and z.rad() < 1e-40 for z in eigenvalues(arb_mat([[0, -1], [1, 0]]))
    )


def test_eigenvalues_of_every_matrix_in_a_ball():
    rng = np.random.default_rng(1)
    for radius in np.geomspace(1e-3, 0.5, 30):
        middle = rng.normal(size=(3, 3))
        balls = eigenvalues(arb_mat([[arb(x, radius) for x in row] for row in middle]))
        assert all(apart(a, b) or a.contains(b.mid()) for a in balls for b in balls)
        for _ in range(10):
            values = np.linalg.eigvals(middle + 0.999 * radius * rng.choice([-1, 1], (3, 3)))
            held = np.array([[z.contains(acb(complex(v))) for v in values] for z in balls])
            assert held.any(axis=0).all() and held.any(axis=1).all()


def test_enclosures_round_outwards():
    for x in (Fraction(1, 3), Fraction(-2, 3), Fraction(1, 7 * 10**400)):
        exact = fmpq(x.numerator, x.denominator)
        for pair in (enclose(exact), enclose(arb(exact)), enclose(exact).rounded(3)):
            assert pair.low < x < pair.high and x in pair and ball(pair).contains(arb(exact))
    wide = enclose(arb(1, 0.25))
    assert 0.75 in wide and "1.25" in wide and 0.74 not in wide and 1.26 not in wide
    assert enclose(fmpq(3, 5)) == (Decimal("0.6"), Decimal("0.6")) and 0.6 in enclose(fmpq(3, 5))
    assert enclose(arb.nan()) == Enclosure(Decimal("-inf"), Decimal("inf"))

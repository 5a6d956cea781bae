import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from sympy.parsing.sympy_parser import (
    convert_xor,
    implicit_multiplication,
    standard_transformations,
)

import dynlib as dl
from dynlib.tools.derivation.console import plain

TURN = "(1 + p + {d}*(u^2 + v^2))*({0}*u + {1}*v)"
PLANTED = {
    "fold": (["p + u + 0.7*u^2", "0.4*v + u^2"], 0.7),
    "flip": (["-(1 + p)*u - 1.3*u^3", "2.5*v"], -1.3),
    "neimark-sacker": ([TURN.format(0.6, -0.8, d=-0.9), TURN.format(0.8, 0.6, d=-0.9)], -0.9),
}


@pytest.fixture
def torus(delayed):
    return dl.bifurcations(delayed, "r", (1.5, 2.5))[0]


@pytest.mark.parametrize("kind", PLANTED)
def test_a_planted_coefficient_is_recovered(disguise, kind):
    formulas, planted = PLANTED[kind]
    m, _, linear = disguise(formulas, {"p": 0}, seed=3)
    (point,) = (b for b in dl.bifurcations(m, "p", (-0.01, 0.01)) if b.kind == kind)
    assert dl.derivation(point, linear).coefficient == pytest.approx(planted)
    assert dl.derivation(point).coefficient == pytest.approx(point.coefficient)
    scaled = dl.derivation(point, -3 * point.eigenvector)
    assert scaled.coefficient == pytest.approx(point.rescaled(scaled.eigenvector))


def test_the_logistic_map_by_hand(logistic):
    (flip,) = dl.bifurcations(logistic, "r", (2, 4))
    assert dl.derivation(flip).values == pytest.approx({"w": 0, "a": -3, "b": 0, "c": 9})
    assert "c = a^2 + b = 9" in repr(dl.derivation(flip))
    (second,) = (
        b for b in dl.bifurcations(logistic, "r", (3.2, 3.5), period=2) if b.kind == "flip"
    )
    assert dl.derivation(second).coefficient == pytest.approx(second.coefficient)


def parsed(formula, known):
    """A printed formula, by the usual rules of arithmetic."""
    formula = re.sub(r"\|(.*?)\|", r"Abs(\1)", formula).replace("lambda", "lam")
    names = {"Re": sp.re, "conj": sp.conjugate, "i": sp.I}
    names |= {name: sp.sympify(value) for name, value in known.items()}
    rules = (*standard_transformations, implicit_multiplication, convert_xor)
    return sp.parse_expr(formula, names, transformations=rules)


def read(formula, known):
    return complex(parsed(formula, known))


def equations_of(step):
    """Each chain of equalities in a step, as the list of its members."""
    for paragraph in step.paragraphs():
        text = "\n".join(map(plain, paragraph.lines))
        for chain in re.sub(r"\n(?=[=+-])", " ", text).splitlines():
            yield chain.split(" = ")


@pytest.mark.parametrize(("kind", "count"), [("neimark-sacker", 20), ("flip", 8)])
def test_each_printed_formula_has_the_value_beside_it(kind, count):
    linear = {"flip": ("-x", "0.3*y"), "neimark-sacker": ("0.6*x - 0.8*y", "0.8*x + 0.6*y")}[kind]
    equations = {
        "x": f"(1 + p)*({linear[0]}) + x^2/3 + 0.7*x*y - y^2 + x^3/7 + x*y^2/2 + x^2*y + y^3",
        "y": f"(1 + p)*({linear[1]}) + x^2/2 - x*y + y^2/5 + x^3 + x*y^2/9 - x^2*y/4 + y^3/6",
    }
    m = dl.Map(equations, {"p": 0}, dict.fromkeys("xy", (-0.01, 0.01)))
    worked = dl.derivation(dl.bifurcations(m, "p", (-0.001, 0.001))[0])
    known = {"mu": worked.terms[0, 1][1]}
    for (i, j), (f, g) in worked.terms.items():
        known |= {f"f_{i}{j}": f, f"g_{i}{j}": g}
    known |= {k.replace("ξ", "xi_").replace("λ", "lam"): v for k, v in worked.values.items()}
    checked = 0
    for step in worked.steps[3:]:
        for name, *formulas in equations_of(step):
            if "'" in name:  # a series, which the next test checks
                continue
            known.setdefault(name, read(formulas[-1], known))
            for formula in formulas:
                assert read(formula, known) == pytest.approx(read(name, known), rel=1e-5), name
                checked += 1
    assert checked == count


def test_the_two_expressions_for_a_step_agree_to_the_order_claimed(logistic, henon, torus):
    """With the values that the text goes on to find, every member of both chains is one series."""
    t, a, b, mu, g, lam, xi = sp.symbols("t a b mu g lam xi")
    w = g / (1 - mu)
    c = a**2 + b
    eta = xi / (lam**2 - lam)
    on_the_curve = {"X": t, "Xn": -t, "Y": w * t**2, "w": w, "mu": mu, "g_20": g}
    flipping = {"zeta": t, "zetan": -t + c * t**3, "X": t + a / 2 * t**2, "eta": a / 2}
    flipping |= {"a": a, "b": b, "c": c}
    turning = {"zeta": t, "zetan": lam * t, "z": t + eta * t**2, "eta_20": eta, "xi_20": xi}
    turning["lam"] = lam
    (flip,) = dl.bifurcations(henon, "a", (0.3, 0.4))
    cases = [
        (dl.derivation(flip).steps[3], on_the_curve, 2),
        (dl.derivation(flip).steps[4], flipping, 3),
        (dl.derivation(torus).steps[4], turning, 2),
    ]
    for step, known, order in cases:
        members = [text for name, *rest in equations_of(step) if "'" in name for text in rest]
        texts = [text.replace("'", "n").removesuffix(" + …") for text in members]
        first, *others = (parsed(text, known) for text in texts)
        assert len(others) == 3
        for other in others:
            difference = sp.expand(other - first)
            assert all(sp.cancel(difference.coeff(t, k)) == 0 for k in range(order + 1))


def test_only_the_terms_that_matter_are_listed(henon):
    steps = dl.derivation(dl.bifurcations(henon, "a", (0.3, 0.4))[0]).steps
    assert [line.split()[0] for line in steps[2].lines] == ["f_{20}", "f_{11}", "f_{30}", "g_{20}"]
    assert len(steps) == 5


@pytest.mark.parametrize("kind", PLANTED)
def test_a_planted_coefficient_in_three_variables(disguise, kind):
    formulas, planted = PLANTED[kind]
    m, _, linear = disguise([*formulas, "w/3 + u*v"], {"p": 0}, seed=4)
    (point,) = (b for b in dl.bifurcations(m, "p", (-0.01, 0.01)) if b.kind == kind)
    assert dl.derivation(point, linear).coefficient == pytest.approx(planted)
    assert dl.derivation(point).coefficient == pytest.approx(point.coefficient)
    with pytest.raises(ValueError, match="not a multiple of the critical eigenvector"):
        dl.derivation(point, [1, 2, 3])


@pytest.mark.parametrize("bystander", [{}, {"z": "z/2 + y"}])
def test_a_branch_point_has_its_term_in_the_parameter(bystander):
    """The predator's multiplier is c/2 without it, and it has the density 1 − 2/c."""
    equations = {"x": "2*x*(1 - x) - x*y", "y": "c*x*y", **bystander}
    m = dl.Map(equations, {"c": 2}, {"x": (0.1, 1)})
    (point,) = dl.bifurcations(m, "c", (1.5, 2.5))
    worked = dl.derivation(point)
    assert worked.values["σ"] == pytest.approx(0.5)
    assert -worked.values["σ"] / worked.coefficient * worked.eigenvector[1] == pytest.approx(0.5)
    assert "sigma epsilon" in repr(worked) and "positive above" in repr(worked)


def test_special_points_are_derived_too(pdflatex):
    m = dl.Map({"x": "y", "y": "a - b*x - y^2 - 0.1*x*y"}, {"a": 0, "b": 0})
    curves = dl.bifurcation_curves(m, {"a": (-1.2, 3.5), "b": (-1.2, 1.2)}, lines=1)
    points = {point.kind: point for curve in curves for point in curve.points}
    assert set(points) == {"R1", "R2", "R3", "R4", "fold-flip"}
    source = ""
    for point in points.values():
        worked = pickle.loads(pickle.dumps(dl.derivation(point)))
        known = {re.sub(r"^([fg])", r"\1_", name): x for name, x in worked.values.items()}
        known["lam"] = point.multipliers[point.multipliers.imag.argmax()]
        chains = list(equations_of(worked.steps[-1]))
        assert [name for name, _, _ in chains] == list(point.coefficients)
        for name, formula, shown in chains:
            for text in (formula.replace("a (", "a*(").replace("b (", "b*("), shown):
                assert read(text, known) == pytest.approx(point.coefficients[name], rel=1e-5)
        source += worked.to_latex()
    assert r"Overfull \hbox" not in pdflatex(source)
    doubled = dl.derivation(points["R2"], 2 * dl.derivation(points["R2"]).eigenvector)
    assert doubled.coefficient == pytest.approx(4 * points["R2"].coefficients["c"])


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\operatorname{Re}\frac{a b}{1 - \lambda} - c", "Re((a b)/(1 - lambda)) - c"),
        (r"\frac{{\hat{g}}_{20}}{1 - {\frac{a}{b_{2}}}}", "hat(g)_20/(1 - (a/b_2))"),
        (r"{-k}^2 + \bar{{\mu_{1}}}^2 T^{-1} x^{a + b}", "(-k)^2 + conj(mu_1)^2 T^-1 x^(a + b)"),
        (r"a &= 1 + 2.5 \times 10^{-9}i", "a = 1 + 2.5e-9i"),
        (r"A &= \begin{pmatrix} 1 & -2 \\ 3 & 4 \end{pmatrix}", "A = [1, -2; 3, 4]"),
        (r"u &= \mathit{prey\_a}_{1} - 2", "u = prey_a_1 - 2"),
    ],
)
def test_the_text_groups_as_the_latex_does(latex, text):
    assert plain(latex) == text


def test_rounding_is_not_typeset():
    (point,) = dl.bifurcations(dl.models.berkal().within(v=(0.1, 3)), "S", (0.12, 0.13))
    assert "10^" not in dl.derivation(point).to_latex()


def test_it_does_not_lean_on_the_projection(torus):
    blank = replace(torus, coefficient=np.nan, eigenvector=None, adjoint=None, multiplier=None)
    steps = pickle.loads(pickle.dumps(dl.derivation(blank)))
    assert steps.coefficient == pytest.approx(-1)
    assert steps.shifted[1, 1] == pytest.approx([-2, 0])


def test_the_latex_compiles_with_the_names_given(torus, logistic, henon, pdflatex):
    steps = dl.derivation(torus, names={"d": "L", "ξ": r"\tau"})
    assert r"\tau_{21} &=" in steps.to_latex() and "L &=" in steps._repr_markdown_()
    others = [*dl.bifurcations(logistic, "r", (0.5, 4)), *dl.bifurcations(henon, "a", (-1, 1))]
    assert {point.kind for point in others} == {"branch", "fold", "flip"}
    source = "".join(d.to_latex() for d in [steps, *map(dl.derivation, others)])
    assert r"Overfull \hbox" not in pdflatex(source)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": np.eye(2)}, "brings the linear part to"),
        ({"basis": np.ones((2, 2))}, "independent"),
        ({"basis": np.eye(3)}, "2 × 2"),
        ({"basis": "unit"}, "as numbers"),
        ({"basis": [np.nan, 1]}, "NaN"),
        ({"names": {"L": "d"}}, "no symbol 'L'"),
    ],
)
def test_a_bad_basis_or_name_is_refused(torus, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        dl.derivation(torus, **options)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ({"x": "-p*x + x^3", "y": "-p*y + x^3", "z": "z/3"}, "Another multiplier"),
        ({"x": "y", "y": "-p*x - y + x^2"}, "1:3 resonance"),
    ],
)
def test_what_has_no_such_derivation_is_refused(equations, message):
    m = dl.Map(equations, {"p": 1}, dict.fromkeys(equations, (-0.1, 0.1)))
    with pytest.raises(ValueError, match=message):
        dl.derivation(dl.bifurcations(m, "p", (0.9, 1.1))[0])
    with pytest.raises(TypeError, match="one point from"):
        dl.derivation(m)

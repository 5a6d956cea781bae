"""Coefficients planted in a normal form and then disguised, and those that MatContM gives."""

from math import factorial

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.maps.map import jet
from dynlib.tools.homological.normal_form import normal_form
from dynlib.tools.homological.series import Ring
from dynlib.tools.homological.solver import NoNormalForm

u, v, w = sp.symbols("u v w", real=True)
z = u + sp.I * v
zbar = u - sp.I * v
THIRD = np.exp(2j * np.pi / 3)
ANGLE = np.exp(0.9j)


def real_form(image):
    return list(sp.expand(image).as_real_imag())


def chenciner(lam):
    return real_form(lam * z * (1 + 0.4j * z * zbar + (-0.7 + 0.3j) * (z * zbar) ** 2))


# Each form, its coefficients for the vectors (1, 0) or (1, −i)/2, and their degrees in q's length.
PLANTED = {
    "cusp": ([u - 1.3 * u**3 + u**4, v / 2 + u**2], {"c": (-1.3, 2)}),
    "generalized-flip": ([-u + 0.8 * u**5, 2.5 * v + u**2], {"c": (0.8, 4)}),
    "chenciner": (chenciner(ANGLE), {"d": (-0.7 + 0.4**2 / 2, 4)}),
    "R1": ([u + v, v + 0.6 * u**2 + u * v], {"s": (-1, 0)}),
    "R2": ([-u + v, -v + 0.5 * u**3 - 2 * u**2 * v], {"c": (2, 2), "d": (1, 2)}),
    "R3": (
        real_form(THIRD * z + (1 + 1j) * zbar**2 + THIRD * (5 + 1j) * z**2 * zbar),
        {"c": (0.5, 0)},
    ),
    "R4": (
        real_form(1j * z + (2 - 3j) * z**2 * zbar + (3 + 4j) * zbar**3),
        {"A": (-0.6 - 0.4j, 0)},
    ),
    "fold-flip": (
        [u + 0.5 * u**2 + 2 * v**2 + u**3 - 3 * u * v**2, -v + u * v],
        {"a": (0.5, 0), "b": (2, 2), "c_NS": (3.5, 2)},
    ),
}


@pytest.mark.parametrize("bystander", [[], [-w / 3 + u * v]], ids=["planar", "in space"])
@pytest.mark.parametrize("kind", PLANTED)
def test_planted_coefficients_are_recovered(disguise, kind, bystander):
    formulas, planted = PLANTED[kind]
    for seed in (1, 2):
        m, origin, linear = disguise([*formulas, *bystander], {}, seed)
        vectors = {"fold-flip": linear[:, 1]}
        vectors |= dict.fromkeys(["chenciner", "R3", "R4"], (linear[:, 0] - 1j * linear[:, 1]) / 2)
        length = np.linalg.norm(vectors.get(kind, linear[:, 0]))
        form = normal_form(kind, m, origin, 1)
        expected = {name: x / length**degree for name, (x, degree) in planted.items()}
        assert form.coefficients == pytest.approx(expected, rel=1e-8)
        assert form.vanishing == [] and form.attracting == (kind != "generalized-flip")


def test_the_values_of_matcontm():
    imran = dl.bifurcation_curves(dl.models.imran(), {"h": (0.01, 1.5), "r": (1.4, 3.2)}, lines=0)
    found = {point.name: point.coefficients for curve in imran for point in curve.points}
    assert found["R2"] == pytest.approx({"c": -4.770531, "d": -11.378539}, abs=1e-6)
    assert found["R3"] == pytest.approx({"c": -0.360276}, abs=1e-6)
    assert found["R4"] == pytest.approx({"A": -0.763179 - 0.381910j}, abs=1e-6)
    m = dl.Map({"x": "y", "y": "a - b*x - y^2 - 0.1*x*y"}, {"a": 0, "b": -1})
    fold_flip = normal_form("fold-flip", m, np.zeros(2), 1).coefficients
    assert (fold_flip["a"], fold_flip["b"]) == pytest.approx((0.55, 0.225))
    # At R1 the trace is −2.1x = 2, and the determinant is b + 0.1x = 1.
    x = -2 / 2.1
    resonant = m.at(a=x + (1 - 0.1 * x) * x + 1.1 * x**2, b=1 - 0.1 * x)
    assert [*resonant.params.values()] == pytest.approx([-0.997732, 1.095238], abs=1e-6)
    assert normal_form("R1", resonant, np.full(2, x), 1).coefficients == {"s": -1}


@pytest.mark.parametrize("size", [1e-4, 1e6])
@pytest.mark.parametrize("kind", ["R1", "R2", "R3", "fold-flip", "generalized-flip"])
def test_the_units_of_a_variable_change_no_sign(kind, size):
    formulas, planted = PLANTED[kind]
    first, second = (f.subs(u, u / size - 1) for f in formulas)
    m = dl.Map({u: size * (first + 1), v: second}, domain={"u": (0, 2 * size)})
    form = normal_form(kind, m, np.array([size, 0]), 1)
    assert form.vanishing == []
    assert np.sign([*form.coefficients.values()]).tolist() == [
        np.sign(x) for x, _ in planted.values()
    ]


def test_a_cycle_in_thirty_variables():
    """A counter t flips between 0 and 1. One step applies the planted form, the other does not."""
    equations = {"t": "1 - 3*t^2 + 2*t^3", "x0": "(1 - t)*(-x0 + 0.8*x0^5) + t*x0"}
    equations |= {f"x{k}": f"x{k}/2 + sin(x{k - 1})^2" for k in range(1, 29)}
    form = normal_form("generalized-flip", dl.Map(equations), np.zeros(30), 2)
    assert form.coefficients == pytest.approx({"c": 0.8})


def test_the_terms_at_a_pair_and_a_real_multiplier(disguise):
    pair = real_form(ANGLE * z + (1 - 2j) * w**2 * z + 0.5j * z**2 * zbar)
    m, origin, linear = disguise([*pair, -w + 0.7 * w**3 + 3 * w * (u**2 + v**2)], {}, 5)
    real = np.sum(linear[:, 2] ** 2)
    turning = np.sum(linear[:, :2] ** 2) / 4
    expected = {
        "f300": 0.7 / real,
        "f111": 3 / turning,
        "g210": (1 - 2j) / real,
        "g021": 0.5j / turning,
    }
    assert normal_form("flip-ns", m, origin, 1).coefficients == pytest.approx(expected)

    pair = real_form(ANGLE * z + (1 - 2j) * w * z)
    m = dl.Map(dict(zip("uvw", [*pair, w + 0.7 * w**2 + 3 * (u**2 + v**2)], strict=True)))
    expected = {"f200": 0.7, "f011": 6, "g110": 1 - 2j}
    expected |= dict.fromkeys(["f300", "f111", "g210", "g021"], 0)
    assert normal_form("fold-ns", m, np.zeros(3), 1).coefficients == pytest.approx(expected)


def test_the_terms_at_two_pairs():
    x, y = sp.symbols("x y", real=True)
    other = x + sp.I * y
    first = real_form(z * (ANGLE + (1 + 2j) * z * zbar - 3 * (x**2 + y**2)))
    second = real_form(other * (np.exp(2.3j) + 0.5j * z * zbar + 4 * (x**2 + y**2)))
    m = dl.Map(dict(zip("xyuv", second + first, strict=True)))
    # A unit eigenvector is √2 times (1, −i)/2, which doubles each cubic term.
    expected = {"f2100": 2 + 4j, "f1011": -6, "g1110": 1j, "g0021": 8}
    assert normal_form("double-ns", m, np.zeros(4), 1).coefficients == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "formulas", "vanishing"),
    [
        ("cusp", [u + u**5, v / 2 + u**2], ["c"]),
        ("generalized-flip", [-u + u**7, v / 2], ["c"]),
        ("R1", [u + v, v + u**2 + 2 * u * v], ["b − 2a"]),
        ("R2", [-u + v, -v + u**3 - 3 * u**2 * v], ["d"]),
        ("R4", real_form(1j * z + z**2 * zbar + 2 * zbar**3), ["Re A"]),
        ("fold-flip", [u + u**2, -v + u * v], ["b"]),
    ],
)
def test_a_disguised_zero_is_seen(disguise, kind, formulas, vanishing):
    m, origin, _ = disguise(formulas, {}, 3)
    assert normal_form(kind, m, origin, 1).vanishing == vanishing


@pytest.mark.parametrize(
    ("kind", "formulas", "why"),
    [
        ("R2", [-u + u**3, -v + u**2 * v], "two eigenvectors"),
        ("R3", real_form(THIRD * z - z**2 * zbar), "B of the normal form vanishes"),
        ("R4", real_form(1j * z - z**2 * zbar), "D of the normal form vanishes"),
        ("chenciner", chenciner(np.exp(0.4j * np.pi)), "further resonance"),
        ("cusp", [u + u**3, -v], "Another multiplier"),
        ("generalized-flip", [-u + sp.Abs(u) ** 4.5, v / 2], "not smooth"),
    ],
)
def test_what_has_no_coefficients_says_why(kind, formulas, why):
    with pytest.raises(NoNormalForm, match=why):
        normal_form(kind, dl.Map(dict(zip("uv", formulas, strict=True))), np.zeros(2), 1)


@pytest.mark.parametrize(
    "formula",
    [
        "x^k*exp(1 - x)/(1 + x^2) + gamma(1 + x)",
        "1/(1 + exp(-3*x)) + 1 - exp(-k*x) + atan2(x, 2 - x^2) + x^x",
        "Piecewise((sqrt(x - 5), x > 5), (Max(sin(x), 0.1)*Abs(x - 3), True)) + Mod(x, 0.3)",
    ],
)
def test_series_agree_with_the_chain_rule_to_fifth_order(formula):
    m = dl.Map({"x": f"({formula})/2"}, {"k": 2})
    ring = Ring(1, 5)
    (series,) = ring.image(m, ring.affine(np.array([0.7]), np.eye(1)), 2)
    derivatives = jet(m, np.array([0.7]), 5, period=2)
    assert series == pytest.approx([d.item() / factorial(k) for k, d in enumerate(derivatives)])


def test_a_whole_power_is_smooth_at_zero():
    ring = Ring(1, 5)
    (series,) = ring.image(dl.Map({"x": "x^k"}, {"k": 2}), ring.affine(np.zeros(1), np.eye(1)), 2)
    assert series.tolist() == [0, 0, 0, 0, 1, 0]

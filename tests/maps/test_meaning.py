"""The exact form of a map, its named parts, and the real cube root."""

import pickle

import numpy as np
import pytest
import sympy as sp
from sympy import Rational as Q

import dynlib as dl
from dynlib.maps.map import exact_equations, jet, named_parts

x, y, h, a, r, d, rho, k1 = sp.symbols("x y h a r d rho k1", real=True)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("0.1*3*x", 3 * x / 10),
        ("123456/1000001*x", Q(123456, 1000001) * x),
        ("exp(0.5) + sqrt(2.0)*x", sp.exp(Q(1, 2)) + sp.sqrt(2) * x),
        ("0.12345678901234567890123*x", Q(12345678901234567890123, 10**23) * x),
        ("x*(1 + 1e-20 - 1)", x / 10**20),
        ("x^0.7 + 2.5^0.7", x ** Q(7, 10) + Q(5, 2) ** Q(7, 10)),
        ("Piecewise((1, x < 0.1*3), (2, True))", sp.Piecewise((1, x < Q(3, 10)), (2, True))),
        (0.1, Q(1, 10)),
        (0.1 * x + sp.Float("1e-400"), x / 10 + Q(1, 10**400)),
        (sp.Float("0.1234567890123456789012", 30) * x, Q("0.1234567890123456789012") * x),
    ],
)
def test_a_decimal_means_that_decimal(formula, expected):
    m = dl.Map({"x": formula}, {"r": 1})
    for twin in (m, m.at(r=2).within(x=(0, 1)), pickle.loads(pickle.dumps(m))):
        assert exact_equations(twin) == {"x": expected}


def test_maps_equal_after_rounding_keep_their_own_exact_forms():
    folded, typed = dl.Map({"x": "0.1*3*x"}), dl.Map({"x": "0.30000000000000004*x"})
    assert folded == typed and exact_equations(folded) != exact_equations(typed)


@pytest.mark.parametrize(
    "formula",
    [
        "x + 9^-9^9",
        "x*1.0000001^1e9",
        "(1.0000001*x)^1e9",
        "x*exp(1e9*log(1.0000001))",
        "x*24^0.123456789123",
        "x*24^(1/997)*24^(1/991)*24^(1/983)",
        "x + 1e-999999999",
        "x/(0.1*3 - 0.3)",
    ],
)
def test_no_exact_form_is_an_error_and_not_a_hang(formula):
    m = dl.Map({"x": formula})
    with pytest.raises(ValueError, match="for x has no exact form"):
        exact_equations(m)


def test_an_old_pickle_does_not_pass_for_exact():
    old = object.__new__(dl.Map)
    old.__setstate__(({"x": 0.1 * 3 * x}, {}, {}))
    for m in (old, dl.control.hybrid(old, 0.5)):
        with pytest.raises(ValueError, match="already rounded"):
            exact_equations(m)


def test_control_laws_stay_exact():
    m = dl.Map({"x": "r*d*(1 - x)"}, {"r": 10}, where={"d": "0.1*4*x"})
    f, u = r * 2 * x / 5 * (1 - x), -k1 * (x - Q(3, 4))
    for controlled, expected in [
        (dl.control.hybrid(m, 0.5), rho * f + (1 - rho) * x),
        (dl.control.feedback(m, [0.75], [1]), f + u),
        (dl.control.feedback(m, [0.75], [1], exponent=True), f * sp.exp(u)),
        (dl.control.ogy(m, [0.75], [1], via="r"), f.subs(r, r + u)),
    ]:
        assert sp.expand(exact_equations(controlled)["x"] - expected) == 0
        assert named_parts(controlled)["d"] == 2 * x / 5


def test_a_part_is_not_a_parameter():
    with pytest.raises(ValueError, match="named part"):
        dl.models.suryanto().at(delta=1)


def test_a_gain_may_take_the_name_of_a_part():
    m = dl.control.hybrid(dl.Map({"x": "d"}, where={"d": "x^2"}), 0.25, name="d")
    assert m([4])[0] == 0.25 * 16 + 0.75 * 4


@pytest.mark.parametrize("formula", ["x + d*g", x + d * sp.Symbol("g")])
def test_named_parts_use_the_state_and_one_another(formula):
    where = {"g": "x*room", "d": "h^a", "room": 1 - x}
    m = dl.Map({"x": formula}, {"h": 2, "a": 0.7}, where=where)
    assert m == dl.Map({"x": "x + h^a*x*(1 - x)"}, {"h": 2, "a": 0.7})
    assert m.at(h=4, a=0.5)([3])[0] == -9
    assert named_parts(m) == {"g": x * (1 - x), "d": h**a, "room": 1 - x}
    assert exact_equations(m, keep=["d"]) == {"x": x + d * x * (1 - x)}


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"d": "g", "g": "1 + d"}, "depends on itself"),
        ({"d": "1", "x": "2"}, "declared twice"),
        ({"d": "q"}, "formula for d uses the undeclared name 'q'"),
        (
            {"d": "d40", "d0": "x"} | {f"d{k + 1}": f"sin(d{k}) + cos(d{k})" for k in range(40)},
            "limit",
        ),
    ],
)
def test_bad_parts(where, message):
    with pytest.raises(ValueError, match=message):
        dl.Map({"x": "d*x"}, where=where)


def test_the_cube_root_is_real():
    assert dl.Map({"x": "cbrt(-8)*x"})([1])[0] == -2
    derivatives = [part.item() for part in jet(dl.Map({"x": "cbrt(x)"}), np.array([-8.0]), 3)]
    assert derivatives == pytest.approx([-2, 1 / 12, 1 / 144, 5 / 3456])
    for formula in ("x*cbrt(x)", "cbrt(x)^4"):
        slopes = dl.Map({"x": formula}).jacobian([[-8], [0], [8]]).ravel()
        assert slopes == pytest.approx([-8 / 3, 0, 8 / 3])
    assert np.isnan(dl.Map({"x": "x^(1/3)"})([-8])[0])

import copy
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import dynlib as dl
from dynlib.maps.map import jet


def test_two_rare_enemies_do_not_cancel_to_zero():
    m = dl.Map({"x": "3*(1 - exp(-x - y))", "y": "x - x*exp(y - 2*x)"})
    assert m([1e-20, 1e-20]) == pytest.approx([6e-20, 1e-40], rel=1e-14, abs=0)


def test_step_and_jacobian_by_hand(henon):
    assert henon([2, 1]) == pytest.approx([-3.6, 0.6])
    assert henon({"y": 1, "x": 2}) == pytest.approx([-3.6, 0.6])
    assert henon.jacobian([2, 1]) == pytest.approx(np.array([[-5.6, 1], [0.3, 0]]))
    assert henon.jacobian(np.ones((4, 5, 2))).shape == (4, 5, 2, 2)


def test_sympy_formulas_are_matched_by_name(logistic):
    x, r = sp.Symbol("x", positive=True), sp.Symbol("r")
    assert dl.Map({x: r * x * (1 - x)}, {r: 4}, {x: (0, 1)}) == logistic


def test_at_leaves_the_original_and_shares_its_derivatives(logistic):
    other = logistic.at(r=2)
    assert (logistic.params["r"], other.params["r"]) == (4, 2)
    assert other._calculus is logistic._calculus
    with pytest.raises(AttributeError, match="immutable"):
        logistic.params = {}
    with pytest.raises(TypeError):
        logistic.params["r"] = 1


def test_a_map_survives_pickle_and_copy(henon):
    for twin in (pickle.loads(pickle.dumps(henon)), copy.deepcopy(henon)):
        assert twin == henon and hash(twin) == hash(henon)
        assert (twin([0.1, 0.2]) == henon([0.1, 0.2])).all()
    assert henon != henon.at(a=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.at(A=1), "'A' is not a parameter.*Did you mean 'a'"),
        (lambda m: m.at(a=np.nan), "parameter a holds NaN"),
        (lambda m: m.at(a="1"), "real numbers"),
        (lambda m: m.at(a=[1, 2]), "one number"),
        (lambda m: m([1]), "length 1.*each of x, y"),
        (lambda m: m([1, np.nan]), "NaN"),
        (lambda m: m([1, 2j]), "real numbers"),
        (lambda m: m.within(z=(0, 1)), "'z' is not a variable"),
        (lambda m: m.within(x=(1, 0)), "low < high"),
        (lambda m: dl.Map({"x": "x"}, {"x": 1}), "declared twice"),
        (lambda m: dl.Map({"a b": "1"}), "cannot be a name"),
        (lambda m: dl.Map({}), "needs an equation"),
        (lambda m: dl.Map("r*x"), "dictionaries"),
        (lambda m: dl.Map({"x": abs}), "string or a SymPy"),
        (lambda m: dl.Map({"x": sp.Symbol("k")}), "undeclared name 'k'"),
        (lambda m: dl.Map({"x": sp.besselj(0, sp.Symbol("x"))}), "besselj is not supported"),
        (lambda m: dl.fixed_points("x"), "must be a Map"),
    ],
)
def test_bad_input(henon, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(henon)


def test_a_huge_sympy_formula_is_refused():
    expr = x = sp.Symbol("x")
    for _ in range(60):
        expr = sp.Add(sp.sin(expr, evaluate=False), sp.cos(expr, evaluate=False), evaluate=False)
    with pytest.raises(ValueError, match="past the limit"):
        dl.Map({x: expr})


@pytest.mark.parametrize(
    ("formula", "x", "slope"),
    [
        ("Abs(log(x))", 0.5, -2),
        ("Abs(x^a - 1)", 4, 3),
        ("Min(2*x, 2 - 2*x)", 0.7, -2),
        ("Max(0, 3*x*(1 - x))", 0, 3),
        ("Mod(3*x, 1) + floor(x) + sign(x)", 0.5, 3),
        ("x^a/(1 + x^a)", 0, 0),
        ("(x/a)^a + x", 0, 1),
        ("x*(1 - (x/2)^(a - 1))", 0, 1),
    ],
)
def test_derivatives_at_corners_and_at_zero(formula, x, slope):
    derivative = jet(dl.Map({"x": formula}, {"a": 1.5}), np.array([float(x)]), 1, {"a": 1.5})[1]
    assert derivative[0, 0] == pytest.approx(slope)
    assert np.isfinite(derivative).all()


@given(st.lists(st.floats(-1, 1), min_size=3, max_size=3))
def test_the_chain_rule_matches_the_composed_formulas(numbers):
    m = dl.Map({"x": "a*sin(x) + x*y", "y": "exp(-a*x^2) - y^3/3"}, {"a": 1})
    twice = {m.symbols[name]: f for name, f in m.equations.items()}
    composed = dl.Map({name: f.xreplace(twice) for name, f in m.equations.items()}, m.params)
    state, free = np.array(numbers[:2]), {"a": numbers[2]}
    for ours, direct in zip(jet(m, state, 3, free, 2), jet(composed, state, 3, free), strict=True):
        assert ours == pytest.approx(direct, abs=1e-11)


def test_a_parameter_may_be_an_array_of_one_value(logistic, recwarn):
    image, slopes = jet(logistic, np.array([[0.25]]), 1, {"r": np.array([2])})
    assert (image.tolist(), slopes.tolist()) == ([[0.375]], [[[1, 0.1875]]])
    assert not recwarn  # NumPy 2.0 warns where such an array is taken for a number


def test_the_jet_of_an_iterate_has_every_order_asked_for():
    m = dl.Map({"x": "r*x*(1 - y) + y^3", "y": "x^2 + r*y"}, {"r": 0.7})
    x, y, r = m.symbols.values()
    f, g = m.equations.values()
    twice = f.subs({x: f, y: g}, simultaneous=True)
    derivatives = jet(m, np.array([[0.3, 0.4]] * 2), 5, {"r": 0.7}, period=2)
    assert len(derivatives) == 6
    for by in [(0, 1, 0, 2), (0, 0, 0, 0, 0), (2, 0, 1, 0, 0), (0, 0, 2, 2, 1)]:
        exact = twice.diff(*[(x, y, r)[k] for k in by]).subs({x: 0.3, y: 0.4, r: 0.7})
        assert derivatives[len(by)][1, 0, *by] == pytest.approx(float(exact))


class Series:
    """What `as_state` sees of a pandas Series: labels, and values in their order."""

    def __init__(self, values, labels):
        self.values = values
        self.labels = labels

    def __array__(self, dtype=None, copy=None):
        return np.array(self.values)

    def keys(self):
        return self.labels

    def items(self):
        return zip(self.labels, self.values, strict=True)


def test_a_labelled_state_is_read_by_its_labels(henon):
    expected = pytest.approx(henon([0.1, 0.2]))
    assert henon(Series([0.2, 0.1], ["y", "x"])) == expected
    assert henon(Series([0.1, 0.2], range(2))) == expected
    assert henon({"y": [0.2, 5], "x": [0.1, 7]})[0] == expected
    for labels, problem in (("xz", "not a variable"), ("xyx", "twice"), ("x", "length 1")):
        with pytest.raises(ValueError, match=problem):
            henon(Series([0.1] * len(labels), list(labels)))

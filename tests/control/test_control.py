import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dynlib as dl
from dynlib import control

DELAYED = dl.Map({"x": "r*x*(1 - y)", "y": "x"}, {"r": 2.5})
POINT = [0.6, 0.6]
LAWS = {
    "additive": ({"on": "x"}, control.feedback),
    "second equation": ({"on": "y"}, control.feedback),
    "exponent": ({"on": "x", "exponent": True}, control.feedback),
    "ogy": ({"via": "r"}, control.ogy),
}


def radius(m):
    return np.abs(np.linalg.eigvals(m.jacobian(POINT))).max()


def test_each_law_by_hand():
    state, free, push = [0.5, 0.2], 2.5 * 0.5 * 0.8, -(2 * -0.1 + 3 * -0.4)
    assert control.hybrid(DELAYED, 0.8)(state) == pytest.approx([0.8 * free + 0.1, 0.44])
    assert control.feedback(DELAYED, POINT, [2, 3], "x")(state) == pytest.approx([free + push, 0.5])
    inside = control.feedback(DELAYED, POINT, [2, 3], "x", exponent=True)
    assert inside(state) == pytest.approx([free * np.exp(push), 0.5])
    for bound, used in ((None, push), (1.5, push), (1.3, 0)):
        steered = pickle.loads(pickle.dumps(control.ogy(DELAYED, POINT, [2, 3], "r", bound=bound)))
        assert steered(state) == pytest.approx([(2.5 + used) * 0.4, 0.5])
    assert steered.params == {"r": 2.5, "k1": 2, "k2": 3}


@pytest.mark.parametrize("name", LAWS)
@given(st.tuples(st.floats(-0.5, 1.5), st.floats(-0.5, 1.5)))
def test_the_triangle_holds_exactly_the_stable_gains(name, weights):
    options, law = LAWS[name]
    triangle = control.linearise(DELAYED, POINT, **options).triangle()
    gains = np.array([*weights, 1 - sum(weights)]) @ triangle.vertices + [1e-3, 1.7e-3]
    assert triangle.contains(gains) == (radius(law(DELAYED, POINT, gains, **options)) < 1)
    products = triangle.lines @ np.c_[triangle.vertices, np.ones(3)].T
    assert (np.abs(products) < 1e-12).tolist() == (np.eye(3) == 0).tolist()


def test_pole_placement_in_three_dimensions():
    m = dl.Map({"x": "x*exp(r*(1 - z))", "y": "x", "z": "y"}, {"r": 1})
    plant = control.linearise(m, [1, 1, 1], on="x")
    for poles in ([0.1, 0.2 + 0.3j, 0.2 - 0.3j], [0.5, 0.5, 0.5]):
        jacobian = control.feedback(m, [1, 1, 1], plant.place(poles), "x").jacobian([1, 1, 1])
        assert np.poly(jacobian) == pytest.approx(np.poly(poles))
    with pytest.raises(ValueError, match="2 variables"):
        plant.triangle()


def test_the_hybrid_range_ends_at_a_bifurcation():
    low, high = control.hybrid_range(DELAYED, POINT)
    assert (low, high) == pytest.approx((0, 2 / 3))  # det = 1 − ρ + 1.5ρ²
    (point,) = dl.bifurcations(control.hybrid(DELAYED, 0.5), "rho", (0.1, 1))[-1:]
    assert point.value == pytest.approx(high)
    assert control.hybrid_range(DELAYED.at(r=1.6), [0.375, 0.375]) == (0, 1)


def test_small_nudges_tame_the_henon_map(henon):
    saddle = dl.fixed_points(henon)[1]
    gains = control.linearise(henon, saddle, via="a").place([0, saddle.multipliers[1]])
    steered = control.ogy(henon, saddle, gains, via="a", bound=0.05)
    assert dl.orbit(steered, [0, 0], 20_000)[-1] == pytest.approx(saddle.state)


def test_gains_never_take_the_names_of_the_map():
    m = dl.Map({"x": "rho*x + k1"}, {"rho": 0.5, "k1": 1})
    assert control.hybrid(m, 0.25).params == {"rho": 0.5, "k1": 1, "rho_c": 0.25}
    assert control.feedback(m, [2], [3]).params == {"rho": 0.5, "k1": 1, "k1_c": 3}


SPLIT = dl.Map({"x": "a*x + 1", "y": "2*y"}, {"a": 0.5})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: control.ogy(SPLIT, [2, 0], [1, 1], via="a"), "not controllable"),
        (lambda: control.linearise(SPLIT, [2, 0], on="x").triangle(), "not controllable"),
        (
            lambda: control.ogy(dl.Map({"x": "x*exp(r*(0.3 - 3*x))"}, {"r": 9}), [0.1], [1], "r"),
            "not controllable",
        ),
        (lambda: control.hybrid_range(SPLIT, [2, 0]), "No weight"),
        (lambda: control.linearise(DELAYED, [0.5, 0.5], on="x"), "not a fixed point"),
        (lambda: control.linearise(DELAYED, POINT), "Name one input"),
        (lambda: control.linearise(DELAYED, POINT, on="x").place([1j, 0]), "conjugate"),
        (lambda: control.feedback(DELAYED, POINT, [1], "x"), "Give 2 gain"),
        (lambda: control.feedback(DELAYED, POINT, [1, 1], "z"), "not a variable"),
        (lambda: control.feedback(DELAYED, POINT, [1, 1], names=["r", "s"]), "already has"),
        (lambda: control.ogy(DELAYED, POINT, [1, 1], "r", bound=0), "positive"),
        (lambda: control.hybrid(DELAYED, 1.5), "between 0 and 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_chain_with_a_short_time_step_is_controllable():
    m = dl.Map({f"x{i}": f"x{i} + x{(i + 1) % 6}/1000" for i in range(6)})
    plant = control.linearise(m, np.zeros(6), on="x5")
    poles = 1 - np.arange(1, 7) / 1000
    assert plant.multipliers(plant.place(poles)) == pytest.approx(poles, abs=1e-8)


def test_a_rounded_point_is_made_exact_first():
    ricker = dl.Map({"x": "x*exp(r*(1 - x/K))"}, {"r": 3, "K": 10 / 3})
    assert not control.linearise(ricker, [3.333], via="r").controllable
    with pytest.raises(ValueError, match="not a fixed point"):
        control.hybrid_range(dl.Map({"x": "x + x*(1 - x)/100"}), [0.7])


def test_a_fixed_point_on_the_seam_may_be_given_from_either_side():
    m = dl.Map({"x": "Mod(x - 3/(2*pi)*sin(2*pi*x), 1)"})
    for near in (0.001, 0.999, 1.0):
        assert dl.control.linearise(m, [near], on="x").point == pytest.approx([0])
    assert dl.control.hybrid_range(m, [0.999]) == pytest.approx((0, 2 / 3))


def test_an_epidemic_is_steered_through_its_infection_rate():
    """Infection moves people from S to I, so it cannot move the multiplier 0.9 of their total."""
    m = dl.Map({"S": "0.1 + 0.9*S - b*S*I", "I": "0.9*I + b*S*I"}, {"b": 2.6})
    endemic = [0.1 / 2.6, 1 - 0.1 / 2.6]
    plant = control.linearise(m, endemic, via="b")
    assert not plant.controllable and plant.multipliers([0, 0]) == pytest.approx([-1.5, 0.9])
    steered = control.ogy(m, endemic, [40, 0], via="b")
    state = np.add(endemic, [0.01, -0.02])
    for _ in range(300):
        state = steered(state)
    assert state == pytest.approx(endemic)
    assert (
        control.ogy(m, endemic, [0, 0], via="b").params["k1"] == 0
    )  # a start for a sweep of gains


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("unmoved", [0.99, -0.5, 1, 1.01, -3])
def test_ogy_refuses_only_an_unstable_multiplier_that_it_cannot_move(unmoved, unit):
    """The input reaches x alone, and w = y/k − x has the multiplier λ."""
    equations = {"x": "p + 2*x", "y": "k*(p + 2*x + lam*(y/k - x))"}
    m = dl.Map(equations, {"p": 0, "lam": unmoved, "k": unit})
    if abs(unmoved) > 1:
        with pytest.raises(ValueError, match=r"cannot move the unstable multiplier .?(1\.01|3),"):
            control.ogy(m, [0, 0], [2, 0], via="p")
        return
    for gain in (2, 0.5):  # the second is too weak, but that is for the user to find
        jacobian = control.ogy(m, [0, 0], [gain, 0], via="p").jacobian([0, 0])
        assert np.poly(jacobian) == pytest.approx(np.poly([2 - gain, unmoved]))

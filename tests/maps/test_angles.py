import pickle

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.maps.angles import circles, gap, wrap
from dynlib.maps.map import swept_to

TAU = 2 * np.pi
ARNOLD = "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"


@pytest.mark.parametrize(
    ("equations", "lengths"),
    [
        ({"x": ARNOLD}, [1]),
        ({"x": "Mod(x + K*sin(pi*x/180), 360)"}, [360]),
        ({"x": "Mod(2*x, K)"}, [1.5]),
        ({"x": "Mod(2*x, 2)"}, [2]),
        ({"x": sp.Mod(2 * sp.Symbol("x"), 2)}, [2]),
        ({"x": "Mod(1000000007*x, 1)"}, [1]),
        ({"x": "Mod(x + tan(pi*x), 1)"}, [1]),
        ({"x": "Mod(2*x + y, 1)", "y": "Mod(x + y, 1)"}, [1, 1]),
        ({"x": "Mod(x + y + K*sin(x), 2*pi)", "y": "y + K*sin(x)"}, [TAU, 0]),
        ({"x": "Mod(x + sqrt(y - 50), 1)", "y": "y"}, [1, 0]),
        ({"x": "Mod(K*x, 1)"}, [0]),
        ({"x": "Mod(1/x, 1)"}, [0]),
        ({"x": "Mod(2*Abs(x), 1)"}, [0]),
        ({"x": "Mod(x + 1e-7*x^2, 1)"}, [0]),
        ({"x": "Mod(x + sqrt(x*(1 - x)), 1)"}, [0]),
        ({"x": "Mod(x + sqrt(-1 - x^2), 1)"}, [0]),
        ({"x": "Mod(x + Piecewise((0.1, Abs(x - 0.5) < 0.01), (0, True)), 1)"}, [0]),
        ({"x": "Mod(2*x, 1)", "y": "y/2 + floor(2*x)/2"}, [0, 0]),
        ({"x": "Mod(x + w, y)", "y": "y"}, [0, 0]),
        ({"x": "Mod(x + w, -1)"}, [0]),
        ({"x": "Mod(x + w, 1/(K - 1.5))"}, [0]),
    ],
)
def test_which_variables_are_angles(equations, lengths):
    m = dl.Map(equations, {"w": 0.3, "K": 1.5})
    assert circles(m).tolist() == circles(pickle.loads(pickle.dumps(m))).tolist() == lengths


def test_a_period_that_holds_at_one_parameter_value_only():
    m = dl.Map({"x": "Mod((2 + a - b)*x + sqrt(1 - w), 1)"}, {"a": 1, "b": 1, "w": 0.999})
    assert [circles(m, free)[0] for free in ([], ["w"], ["a"], ["a", "b"])] == [1, 1, 0, 0]


def test_gap_and_wrap():
    lengths = np.array([1.0, 0.0])
    assert gap(np.array([0.95, 7]), np.array([0.05, 1]), lengths) == pytest.approx([-0.1, 6])
    assert wrap(np.array([[-1e-20, -3], [2.25, 4]]), lengths).tolist() == [[0, -3], [0.25, 4]]


def test_the_default_domain_of_an_angle_is_its_circle():
    m = dl.Map({"x": "Mod(x + y, L)", "y": "y"}, {"L": 1})
    assert m.at(L=360).domain == {"x": (0, 360), "y": (-100, 100)}
    assert m.within(x=(0.2, 0.4)).domain["x"] == (0.2, 0.4)


@pytest.mark.parametrize("formula", [ARNOLD, "turn", f"1*{ARNOLD}"])
def test_controlled_angles_stay_angles(formula):
    m = dl.Map({"x": formula}, {"w": 0, "K": 3}, where={"turn": ARNOLD})
    free = -0.01 + 3 / TAU * np.sin(0.01 * TAU)  # the image of −0.01, across the seam
    for controlled, image in [
        (dl.control.hybrid(m, 0.25), 0.25 * free + 0.75 * -0.01),
        (dl.control.feedback(m, [0], [-1.5]), free - 0.015),
        (dl.control.ogy(m, [0], [-1.5], via="w", bound=0.1), free - 0.015),
    ]:
        assert circles(controlled).tolist() == [1]
        assert controlled([[0.99], [0]]).ravel() == pytest.approx([image % 1, 0])
    with pytest.raises(ValueError, match="x is an angle"):
        dl.control.feedback(m, [0], [1], exponent=True)


@pytest.mark.parametrize(
    "formula",
    [
        "Mod(x, 0)",
        "x mod 0.0",
        "1 + sin(x % (K - K))",
        "Mod(x, K - 1.5)",
        "Mod(x, x*log(K/1.5))",
        "Piecewise((Mod(x, w), x < 1), (x, True))",
        sp.Mod(sp.Symbol("x"), sp.Symbol("w")),
    ],
)
def test_a_modulus_of_zero_is_refused(formula):
    with pytest.raises(ValueError, match=r"formula for x .* remainder by 0"):
        dl.Map({"x": formula}, {"K": 1.5, "w": 0})


def test_a_parameter_cannot_be_set_so_that_a_modulus_is_zero():
    m = dl.Map({"x": "Mod(2*x, L)"}, {"a": 3, "b": 1}, where={"L": "a - b"})
    with pytest.raises(ValueError, match="modulus a - b, which is 0 at a = 1, b = 1"):
        m.at(a=1)
    guarded = dl.Map({"x": "Piecewise((Mod(x, L), L > 0), (x, True))"}, {"L": 1})
    assert guarded.at(L=0)([2.5]) == 2.5


def test_a_stored_map_with_a_modulus_of_zero_opens():
    stored = pickle.dumps(swept_to(dl.Map({"x": "Mod(x, L)"}, {"L": 1}), {"L": 0}))
    m = pickle.loads(stored)
    assert np.isnan(m([2.5])) and m.at(L=2)([2.5]) == 0.5


def test_a_range_of_parameters_may_reach_a_modulus_of_zero():
    m = dl.Map({"x": "Mod(x/2 + 0.1, L)"}, {"L": 1})
    undefined, settled = dl.orbit_diagram(m, [0.5], {"L": [0, 1]}, keep=1).states.ravel()
    assert np.isnan(undefined) and settled == pytest.approx(0.2)

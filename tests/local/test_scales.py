"""Maps whose own scale is far finer than that of their domain."""

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import dynlib as dl
from dynlib.local.periodicity import Periodicity
from dynlib.local.scales import are_periodic

VAST = (-1e15, 1e15)
QUADRATIC = dl.Map({"x": "x + x^2/s - c*s"}, {"c": 3, "s": 1}, {"x": VAST})
EXTREMES = [QUADRATIC, QUADRATIC.at(s=1e-12).within(x=(-100, 100))]


def states(found):
    return np.array([point.state for point in found])


@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])
@example(-13, 13, 2)
@given(st.floats(-20, 6), st.floats(1, 100), st.floats(0.1, 10))
def test_the_roots_of_a_quadratic_in_a_domain_of_any_width(size, width, c):
    s = 10**size
    reach = s * 10**width
    m = QUADRATIC.at(s=s, c=c).within(x=(-reach, reach))
    assert states(dl.fixed_points(m))[:, 0] / s == pytest.approx([-(c**0.5), c**0.5], rel=1e-12)
    assert dl.fixed_points(m.at(c=-c)) == []


@pytest.mark.parametrize(
    ("formula", "roots"),
    [
        ("x + x^2 - 3", [-(3**0.5), 3**0.5]),
        ("x/2 + 1e-5", [2e-5]),
        ("1 - 2*Abs(x)", [-1, 1 / 3]),
        ("1.5*x/(1 + x)", [0, 0.5]),
        ("x - log(x/4)", [4]),
        ("x + (x - 1)*(x - 2)*(1 - x/1e14)", [1, 2, 1e14]),
    ],
)
def test_roots_near_zero_in_a_vast_domain(formula, roots):
    found = dl.fixed_points(dl.Map({"x": formula}, domain={"x": VAST}))
    assert states(found)[:, 0] == pytest.approx(roots, rel=1e-12)


def test_a_variable_that_enters_linearly_takes_the_scale_of_the_one_that_it_moves(henon):
    (cycle,) = dl.cycles(henon.within(x=VAST, y=VAST), 2)
    x = (0.7 + np.array([-1, 1]) * np.sqrt(5.6 - 3 * 0.49)) / 2.8
    assert cycle.states == pytest.approx(np.c_[x, 0.3 * x[::-1]], rel=1e-12)


@pytest.mark.parametrize("m", EXTREMES)
def test_cycles_and_bifurcations_far_below_the_domain(m):
    s = m.params["s"]
    (cycle,) = dl.cycles(m, 2)
    assert cycle.states[:, 0] / s == pytest.approx([-1 - 2**0.5, -1 + 2**0.5])
    (branch,) = dl.branches(m, "c", (-0.5, 1.2))
    assert (branch.states[:, 0] / s) ** 2 == pytest.approx(branch.values, abs=1e-10)
    found = {point.kind: point.value for point in branch.bifurcations}
    assert found == pytest.approx({"fold": 0, "flip": 1}, abs=1e-10)


def test_what_fails_the_equation_is_withheld_with_a_warning(monkeypatch):
    monkeypatch.setattr("dynlib.local.scales._lower", lambda problem, floors: None)
    m = dl.Map({"x": "a*x + 1e-5"}, {"a": 0.5}, {"x": VAST})  # at this scale, 0 passes for its root
    with pytest.warns(dl.SearchWarning, match="fails the equation at its own scale"):
        assert dl.fixed_points(m) == []
    with pytest.warns(dl.SearchWarning, match="fails the equation at its own scale"):
        assert dl.bifurcations(m, "a", (-1.2, -0.9)) == []


def test_the_rounding_of_large_terms_that_cancel_is_no_failure():
    m = dl.Map({"x": "x/2 + a - b"}, {"a": np.nextafter(1e10, 2e10), "b": 1e10}, {"x": VAST})
    points = np.array([[0.0], [100.0]])
    assert m(points[0]) > 1e-6
    assert are_periodic(Periodicity(m, 1), points).tolist() == [True, False]

"""Orbit diagrams in which each value of the parameter begins where the last one ended."""

import numpy as np
import pytest

import dynlib as dl

pytestmark = pytest.mark.filterwarnings("error")

FLIPPED = 2 * np.log(3)  # Ricker's map then has the 2-cycle ½, 3/2


def followed(m, start, values, **options):
    return dl.orbit_diagram(m, start, {"r": values}, follow=True, **options).states


def test_following_shows_hysteresis():
    """x = x³ − c has its folds at c = ±2/√27."""
    m, c = dl.Map({"x": "x + h*(c + x - x^3)"}, {"c": 0, "h": 0.2}), np.linspace(-1, 1, 201)
    up, down = (
        dl.orbit_diagram(m, [0], {"h": [0.1, 0.2], "c": v}, keep=2, follow=True).states[..., -1, 0]
        for v in (c, c[::-1])
    )
    assert ((up > 0) == (c > 2 / 27**0.5)).all() and ((down < 0) == (c > 2 / 27**0.5)).all()


def test_following_is_one_unbroken_orbit_until_an_escape(logistic):
    values, state = [3.9, 3.7, 5, 3.8], [0.3]
    diagram = dl.orbit_diagram(logistic, state, {"r": values}, 20, 3, follow=True)
    for r, kept in zip(values, diagram.states, strict=True):
        orbit = dl.orbit(logistic.at(r=r), state, 23)
        np.testing.assert_array_equal(kept, orbit[21:])
        state = orbit[-1] if r < 4 else [0.3]
    with pytest.raises(ValueError, match="values to follow"):
        dl.orbit_diagram(logistic, state, follow=True)


@pytest.mark.parametrize(
    ("equations", "values", "expected"),
    [
        ({"x": "x + (x - 5)*(r - (x - 5)^2)/2"}, [-1, -0.5, 0.25], [4.5, 4.5]),
        ({"x": "x*exp(r*(1 - x))"}, [1, 1.5, 2 * np.log(3)], [0.5, 1.5]),
        ({"x": "x*exp(r*(1 - x))", "y": "y/2 + r"}, [1, 2 * np.log(3)], [0.5, 1.5]),
    ],
)
def test_following_leaves_a_point_that_has_begun_to_repel(equations, values, expected):
    """The orbit lands exactly on a fixed point that is the same for every r."""
    m = dl.Map(equations, {"r": 1})
    x = dl.orbit_diagram(m, [4] * m.dimension, {"r": values}, keep=2, follow=True).states[..., 0]
    assert x[-2] == pytest.approx(x[0], rel=1e-14) and np.sort(x[-1]) == pytest.approx(expected)


def test_following_does_not_make_an_underflow_permanent(logistic):
    diagram = dl.orbit_diagram(logistic, [0.3], {"r": [0.2, 0.5, 2]}, follow=True)
    assert diagram.states[:, -1, 0] == pytest.approx([0, 0, 0.5])
    assert diagram.underflow.tolist() == [True, True, False]


def test_the_logistic_map_followed_from_zero_shows_its_diagram(logistic):
    r = np.linspace(0, 4, 41)
    x = followed(logistic, [0.3], r)[..., 0]
    steady = (r > 1.05) & (r < 2.95)
    assert not x[r < 0.95].any()
    assert x[steady, -1] == pytest.approx(1 - 1 / r[steady])
    assert (np.ptp(x[r > 3.05], axis=1) > 0.1).all()
    assert not followed(logistic, [0], r).any()


def test_a_slow_ramp_leaves_zero_too(logistic):
    x = followed(logistic, [0.3], np.linspace(0, 2, 400), transient=0, keep=1)
    assert x[-1, 0, 0] == pytest.approx(0.5, abs=0.01)


def test_a_population_returns_from_a_corner():
    m = dl.Map({"x": "Piecewise((0, x <= 0), (r*x*(1 - x), True))"}, {"r": 1})
    assert followed(m, [0.3], [0, 2])[:, -1, 0] == pytest.approx([0, 0.5])


def test_an_extinction_that_is_stable_lasts():
    """With an Allee effect, the start would survive at r = 8 but a trace does not."""
    m = dl.Map({"x": "r*x^2/(1 + x^2)"}, {"r": 8})
    assert followed(m, [1], [8, 1, 8])[:, -1, 0] == pytest.approx([4 + 15**0.5, 0, 0], abs=0)


@pytest.mark.parametrize("start", [[0.2, 0.7], [0.3, 0.3]])
def test_coupled_maps_part_when_the_diagonal_repels(start):
    """Across the diagonal the exponent is 0.496 + ln(1 − 2r), which is positive below r = 0.196."""
    f, g = "3.9*x*(1 - x)", "3.9*y*(1 - y)"
    m = dl.Map({"x": f"(1 - r)*{f} + r*{g}", "y": f"(1 - r)*{g} + r*{f}"}, {"r": 0.3})
    r = np.linspace(0.3, 0.05, 26)
    apart = np.ptp(followed(m, start, r), axis=2).max(axis=1)
    assert (apart[r > 0.225] < 1e-9).all() and (apart[r < 0.185] > 0.01).all()


def test_an_orbit_leaves_a_curved_invariant_set():
    """The gap y − |x| is multiplied by r while it is small, and settles where u = r·tanh u."""
    f = "(1 - 1.9*x^2)"
    m = dl.Map({"x": f, "y": f"Abs{f} + r*tanh(y - Abs(x))"}, {"r": 0})
    x, y = followed(m, [0.1, 0.7], [0, 0.3, np.arctanh(0.5) / 0.5])[:, -1].T
    assert abs(y - abs(x)) == pytest.approx([0, 0, np.arctanh(0.5)], abs=1e-12)


def test_a_species_that_the_start_leaves_out_stays_out():
    m = dl.Map({"prey": "r*prey*(1 - prey - enemy)", "enemy": "4*prey*enemy"}, {"r": 1})
    assert followed(m, [0.3, 0], [0, 0.5, 1.8])[-1, -1] == pytest.approx([4 / 9, 0], abs=0)
    assert followed(m, [0.3, 0.1], [0, 0.5, 1.8])[-1, -1] == pytest.approx([1 / 4, 7 / 36])


@pytest.mark.parametrize("transient", [2000, 2001])
def test_a_year_class_that_the_start_leaves_out_stays_out(transient):
    """The classes do not meet, so the missing one would invade."""
    m = dl.Map({"young": "old*exp(r - old)", "old": "young"}, {"r": 1})
    states = followed(m, [1, 0], [0.5, 1, -2, -2, 1.5, 1.2], transient=transient)[:, -1]
    assert (states.min(axis=1) == 0).all()
    assert states.max(axis=1) == pytest.approx([0.5, 1, 0, 0, 1.5, 1.2])


@pytest.mark.parametrize(
    ("clock", "ticks"),
    [("Mod(t + 1, 2)", [1, 0]), ("Mod(t + 0.25, 1)", [0.75, 0]), ("Mod(3*t + 1, 4)", [1, 0])],
)
def test_a_clock_keeps_its_values_while_a_population_is_nudged(clock, ticks):
    m = dl.Map({"x": "x*exp((r + t/1000)*(1 - x))", "t": clock}, {"r": 1})
    states = followed(m, [4, 0], [1, 1.5, FLIPPED, FLIPPED], keep=4)[:, -2:]
    assert (states[..., 1] == ticks).all()
    assert np.sort(states[-1, :, 0]) == pytest.approx([0.5, 1.5], abs=0.01)


@pytest.mark.parametrize(
    "formula", ["floor(N*exp(r*(1 - N/100)))", "N/2 + floor(N*exp(r*(1 - N/100))/2)"]
)
def test_a_whole_population_at_rest_keeps_its_value(formula):
    m = dl.Map({"N": formula}, {"r": 1})
    assert (followed(m, [100], [0.1, 0.2, 0.5, 1]) == 100).all()


def test_each_line_of_a_grid_is_followed_as_it_would_be_alone(henon):
    a = np.linspace(1, 1.4, 5)
    together = dl.orbit_diagram(henon, [0.1, 0.1], {"b": [0.1, 0.3], "a": a}, keep=3, follow=True)
    for b, states in zip([0.1, 0.3], together.states, strict=True):
        alone = dl.orbit_diagram(henon.at(b=b), [0.1, 0.1], {"a": a}, keep=3, follow=True)
        np.testing.assert_array_equal(alone.states, states)


def test_an_angle_leaves_zero():
    m = dl.Map({"t": "Mod(t - r*sin(t), 2*pi)"}, {"r": 1})
    assert followed(m, [0], [0.5, -0.5])[:, -1, 0] == pytest.approx([0, np.pi])

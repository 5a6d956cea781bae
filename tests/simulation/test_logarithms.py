"""Crashes below the smallest double, against the same maps written in logarithms by hand."""

import numpy as np
import pytest

import dynlib as dl
from dynlib.simulation import logarithms
from dynlib.simulation.sweep import Grid

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def ricker():
    return dl.Map({"x": "x*exp(r*(1 - x))"}, {"r": 3})


@pytest.fixture
def invader():
    """Ricker's x has mean 1 in the long run, so a rare y grows at the rate c − 0.01."""
    return dl.Map({"x": "x*exp(r*(1 - x))", "y": "y*exp(c - x/100)"}, {"r": 9, "c": -0.29})


def in_logs(m, starts):
    return logarithms.in_logarithms(Grid(m, starts, None).batch(np.arange(len(starts))))


@pytest.mark.parametrize(
    ("equations", "deep"),
    [
        ({"x": "a*x/(1 + x)^3.5"}, lambda X: [X + np.log(2)]),
        ({"x": "x*exp(a*(1 - x^0.001))"}, lambda X: [X + 2 * (1 - np.exp(X / 1000))]),
        ({"x": "x*exp(-log(x)/a)"}, lambda X: [X / 2]),
        ({"x": "x*a^(1 - x)"}, lambda X: [X + np.log(2)]),
        ({"x": "0.3*x + a*x*exp(-x)"}, lambda X: [X + np.log(2.3)]),
        ({"x": "a*x^2/(1 + x^2)"}, lambda X: [2 * X + np.log(2)]),
        ({"x": "x/(1 + exp(x - a))"}, lambda X: [X - np.log1p(np.exp(-2))]),
        ({"x": "x*exp(a - y)", "y": "x*(1 - exp(-a*y))"}, lambda X: [X + 2, 2 * X + np.log(2)]),
        ({"x": "y", "y": "x*(1 - exp(-(a + y)*y))"}, lambda X: [X, 2 * X + np.log(2)]),
        ({"x": "x*exp(-y/(x + y))", "y": "y*x/(x + a*y)"}, lambda X: [X - 0.5, X - np.log(3)]),
        ({"x": "x + a*(x*x/(x + y) - x/4)", "y": "y"}, lambda X: [X + np.log(1.5), X]),
        ({"x": "y", "y": "x*(1 - (1 + y/a)^(-a))"}, lambda X: [X, 2 * X]),
        ({"x": "a*y*exp(-x)", "y": "x/4 + y/2"}, lambda X: [X + np.log(2), X + np.log(0.75)]),
    ],
)
def test_the_derived_map_is_the_logarithm_of_the_map(equations, deep):
    m = dl.Map(equations, {"a": 2})
    states = 10 ** np.random.default_rng(0).uniform(-12, 1, (50, m.dimension))
    batch = in_logs(m, states)
    image, jacobian = batch.calculus.jet(batch.states, batch.values, 1)
    assert image == pytest.approx(np.log(m(states)), abs=1e-12)
    elasticity = m.jacobian(states) * states[:, None] / m(states)[..., None]
    assert jacobian == pytest.approx(elasticity, abs=1e-9)
    crashed = batch.calculus.jet(np.full(m.dimension, -3000.0), batch.values[:, 0], 0)[0]
    assert crashed == pytest.approx(deep(-3000.0), abs=1e-9)


def test_an_orbit_comes_back_from_a_crash(ricker):
    by_hand = [np.log(400)]
    for _ in range(405):
        by_hand.append(by_hand[-1] + 3 * (1 - np.exp(by_hand[-1])))
    assert dl.orbit(ricker, [400], 405, log=True)[:, 0] == pytest.approx(by_hand, abs=1e-8)
    with pytest.warns(dl.UnderflowWarning, match="went on in the logarithm of x"):
        orbit = dl.orbit(ricker, [400], 405)[:, 0]
    assert orbit == pytest.approx(np.exp(by_hand), rel=1e-8, abs=3e-308) and orbit[1] == 0
    diagram = dl.orbit_diagram(ricker, [400], {"r": [3, 0.1]}, transient=400, keep=5)
    assert diagram.states[0, :, 0] == pytest.approx(orbit[401:], rel=1e-8)
    assert diagram.logarithms.tolist() == [True, False] and "in logarithms" in repr(diagram)


def test_a_power_crashes_as_an_exponential_does():
    orbit = dl.orbit(dl.Map({"x": "x*2^(1 - x)"}), [2048], 2, log=True)
    assert orbit[:, 0] == pytest.approx(np.log(2) * np.array([11, -2036, -2035]))


def test_log_is_refused_where_it_has_no_meaning(henon, ricker):
    with pytest.raises(ValueError, match="stay positive"):
        dl.orbit(henon, [0.1, 0.1], log=True)
    with pytest.raises(ValueError, match="all positive"):
        dl.orbit(ricker, [0], log=True)


def test_ricker_is_decided_through_its_chaotic_range(ricker):
    assert dl.attractor(ricker.at(r=7), [0.5]).kind == "chaos"
    over = {"r": np.linspace(2.7, 10, 400)}
    found = dl.attractor(ricker, [0.5], over)
    by_hand = dl.Map({"X": "X + r*(1 - exp(X))"}, {"r": 3})
    assert set(found.kind) == {"chaos", "cycle"} and found.logarithms[over["r"] > 7.7].all()
    assert (found.period == dl.attractor(by_hand, [np.log(0.5)], over).period).all()


def test_a_stable_cycle_through_a_crash():
    """The seasons y = ±1 alternate, and ln x ↦ ln x/2 + 1100 y − 500 has a 2-cycle at −1733."""
    m = dl.Map({"x": "x*exp(1100*y - 500 - log(x)/2)", "y": "-tanh(20*y)"})
    found = dl.attractor(m, [1, -1])
    assert (found.kind, found.period, found.logarithms) == ("cycle", 2, True)
    assert found.exponent == pytest.approx(np.log(0.5))


def test_exponents_of_a_species_that_truly_dies_beside_one_that_crashes(invader):
    found = dl.lyapunov(invader, [[0.5, 1], [0.5, 0]], steps=400_000)
    alone = dl.lyapunov(dl.Map({"X": "X + r*(1 - exp(X))"}, {"r": 9}), [0.1], steps=400_000)
    assert found.logarithms.all()
    assert found.exponents[:, 0] == pytest.approx(alone.exponents[0], abs=0.002)
    assert found.exponents[:, 1] == pytest.approx(-0.3, abs=1e-4)


def test_a_fixed_point_after_one_crash(invader):
    calm = invader.at(r=1.5)
    found = dl.attractor(calm, [900, 1])
    assert (found.kind, found.logarithms) == ("fixed point", True) and "logarithms" in found.reason
    assert found.state == pytest.approx([1, 0]) and found.exponent == pytest.approx(-0.3)
    exponents = dl.lyapunov(calm, [900, 1], transient=3000).exponents
    assert exponents == pytest.approx([-0.3, np.log(0.5)], abs=1e-9)


def test_an_absent_species_stays_absent(invader):
    diagram = dl.orbit_diagram(invader.at(c=0.5), [0.5, 0], keep=2000)
    assert diagram.logarithms and diagram.states[:, 0].max() > 1 and not diagram.states[:, 1].any()
    assert "unstable" in dl.attractor(invader.at(r=1.5, c=0.5), [900, 0]).reason


def test_the_faster_competitor_wins_the_race_back():
    """Doubles lose x and keep y. Neither can invade the other, but x is the first to return."""
    m = dl.Map({"x": "x*exp(1.5*(1 - x - 2*y))", "y": "y*exp(0.5*(1 - y - 2*x))"})
    assert dl.attractor(m, [600, 1]).state == pytest.approx([1, 0])
    assert dl.basins(m, {"x": [600], "y": 1}).leads_to([1, 0]).all()


def test_a_crash_that_outlasts_the_orbit_is_named(ricker):
    for start in (1e7, 1e40):
        found, exponents = dl.attractor(ricker, [start]), dl.lyapunov(ricker, [start])
        assert (found.kind, found.crashed, exponents.crashed) == ("undecided", True, True)
        assert np.isnan(exponents.exponents).all() and "one crash" in repr(exponents)


def test_a_formula_that_has_no_logarithm_gets_a_warning(ricker):
    m = dl.Map({"x": "Max(0, x*exp(3*(1 - x)))"})
    for compute in (dl.orbit, dl.lyapunov, dl.attractor):
        with pytest.warns(dl.UnderflowWarning, match="Rewrite the map in the logarithm of x"):
            compute(m, [400])


def test_a_population_that_wavers_as_it_dies_gets_no_warning():
    """Its logarithm gains 2 and loses 2.2 in turn, and so passes 2.2e-308 many times."""
    m = dl.Map({"x": "x*exp(2.1*s - 0.1)", "s": "-s", "z": "z/2 + 1"})
    assert dl.orbit(m, [1, 1, 0], 8000)[-1] == pytest.approx([0, 1, 2])


def test_berkal_prey_persists():
    m = dl.models.berkal().at(R=8.2, B=6.5, H1=1.79, D=0.75, e=0.49, H2=1.32, S=0.65)
    with pytest.warns(dl.UnderflowWarning, match="logarithm of u"):
        prey = dl.orbit(m, [0.6499, 0.1663], 500_000)[:, 0]
    assert prey.min() == 0 and prey[-20_000:].max() > 1


def test_a_dying_year_class_keeps_its_exponent():
    """The live cohort has the multiplier 1 − r in two steps, and the other exp(r − 6r)."""
    m = dl.Map({"young": "old*exp(r - old/2 - 3*young)", "old": "young"}, {"r": 1.5})
    found = dl.lyapunov(m, [1, 0.5])
    assert found.underflow and not found.logarithms
    assert found.exponents == pytest.approx([np.log(0.5) / 2, -3.75])
    after_a_crash = dl.attractor(m.at(r=1), [3000, 2000])
    assert (after_a_crash.period, after_a_crash.logarithms) == (2, True)
    assert after_a_crash.exponent == pytest.approx(-2.5)


def test_a_population_that_ends_in_a_crash_has_not_died_out(ricker):
    over = {"r": np.linspace(9, 12, 40)}
    diagram = dl.orbit_diagram(ricker, [0.5], over)
    assert (diagram.states[:, -1] == 0).any() and not diagram.extinct.any()
    assert not dl.lyapunov(ricker, [0.5], over).extinct.any()


def test_chaos_that_begins_in_a_crash_is_not_taken_for_growth(ricker):
    assert not dl.lyapunov(ricker, [0.5], {"r": np.linspace(7.5, 10, 500)}).growing.any()

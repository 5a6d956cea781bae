"""Population models with ratios and roots, against arithmetic whose exponent has no bound."""

import mpmath
import numpy as np
import pytest

import dynlib as dl

pytestmark = pytest.mark.filterwarnings("error")

START = [0.6, 0.3]
# A predator eats x times this, in the usual ratio-dependent forms and with interference.
RESPONSES = {
    "Arditi and Ginzburg": "1/(x + y)",
    "sigmoid": "x/(x**2 + y**2)",
    "Hassell and Varley": "1/(x + y**0.8)",
    "interference": "1/(1 + sqrt(y))",
}
# The ways in which papers turn growth and loss per head into a map.
SCHEMES = {
    "exponential": "{v}*exp(h*({gain} - {loss}))",
    "Euler": "{v} + h*({v}*{gain} - {v}*{loss})",
    "nonstandard": "{v}*(1 + h*{gain})/(1 + h*({loss}))",
}
RANGES = {"h": (0.3, 0.5), "r": (0.2, 1), "a": (0.2, 1.6), "c": (0.3, 1.8), "d": (0.3, 0.7)}


def iterate(formulas, values, steps):
    """The logarithms of the orbit of START, halfway and at the end."""
    codes = [compile(formula, "<formula>", "eval") for formula in formulas.values()]
    names = {"exp": mpmath.exp, "sqrt": mpmath.sqrt} | values
    state = [mpmath.mpf(x) for x in START]
    states = []
    for _ in range(steps):
        names.update(zip(formulas, state, strict=True))
        state = [eval(code, names) for code in codes]
        states.append(state)
    return np.array([[float(mpmath.log(x)) for x in states[k]] for k in (steps // 2 - 1, -1)])


@pytest.fixture
def collapsing():
    formulas = {"x": "x*exp(0.5*(1 - x) - a*y/(x + y))", "y": "y*exp(1.3*x/(x + y) - 0.5)"}
    return dl.Map(formulas, {"a": 1.9}, {"x": (0, 5), "y": (0, 5)})


@pytest.mark.parametrize(
    ("response", "scheme"),
    [
        ("Arditi and Ginzburg", "nonstandard"),
        ("sigmoid", "Euler"),
        ("Hassell and Varley", "exponential"),
        ("interference", "Euler"),
    ],
)
def test_random_models_keep_the_species_that_exact_iteration_keeps(response, scheme):
    attack = RESPONSES[response]
    formulas = {
        "x": SCHEMES[scheme].format(v="x", gain="r", loss=f"(r*x + a*y*{attack})"),
        "y": SCHEMES[scheme].format(v="y", gain=f"c*x*{attack}", loss="d"),
    }
    m = dl.Map(formulas, dict.fromkeys(RANGES, 0.5))
    rng = np.random.default_rng(0)
    fates = set()
    for _ in range(8):
        values = {name: float(rng.uniform(*ends)) for name, ends in RANGES.items()}
        halfway, end = iterate(formulas, values, 1200)
        persists = end > halfway - 5
        if np.abs(end - halfway)[persists].max(initial=0) > 1e-3:
            continue  # the exact orbit is too short to be sure of
        found = dl.attractor(m.at(**values), START)
        assert (found.kind, found.present.tolist()) == ("fixed point", persists.tolist())
        assert dl.orbit(m.at(**values), START, 1200, log=True)[-1] == pytest.approx(end, abs=1e-6)
        fates.add(persists.sum())
    assert len(fates) > 1


def test_every_routine_sees_the_collapse(collapsing):
    """The prey declines faster, so y/(x + y) tends to 1, and the rates to −1.4 and −0.5."""
    found = dl.attractor(collapsing, START)
    assert (found.kind, found.present.any()) == ("fixed point", False)
    assert found.exponent == pytest.approx(-0.5) and "not defined" in found.reason
    digits = dl.orbit(collapsing, START, 6000, log=True)[-1] / np.log(10)
    assert digits == pytest.approx(np.log10([6.7, 3.6]) - [3648, 1303], abs=0.01)
    assert dl.orbit(collapsing, START, 6000)[-1].tolist() == [0, 0]
    exponents = dl.lyapunov(collapsing, START)
    assert exponents.exponents == pytest.approx([-0.5, -1.4]) and exponents.extinct.all()
    diagram = dl.orbit_diagram(collapsing, START)
    assert not diagram.escaped and diagram.extinct.all()
    assert dl.basins(collapsing, {"x": [0.1, 0.6], "y": [0.1, 0.3]}).leads_to([0, 0]).all()


def test_a_decline_of_both_is_no_collapse_if_the_prey_will_catch_up():
    """The prey loses 0.45 a step and the predator 0.5, until prey are plenty and both return."""
    m = dl.Map(
        {"x": "x*exp(0.5*(1 - x) - 0.95*y/(x + y))", "y": "y*exp(0.3*x/(x + y) - 0.5)"},
    )
    assert dl.attractor(m, [1e-250, 1]).present.tolist() == [True, False]
    assert dl.basins(m, {"x": [1e-250, 0.5], "y": 1}).leads_to([1, 0]).all()


def test_a_chaotic_ratio_does_not_hide_the_collapse():
    """x/y follows Ricker's chaotic map, while y loses 0.5% a step."""
    m = dl.Map({"x": "x*exp(3 - 3*x/y)", "y": "y*exp(-0.005)"})
    found = dl.attractor(m, [0.5, 0.4])
    assert (found.kind, found.present.any()) == ("fixed point", False)


def test_a_sweep_that_follows_starts_afresh_after_a_collapse(collapsing):
    """The species coexist at x = 1 − 16a/13, so for a < 13/16."""
    diagram = dl.orbit_diagram(collapsing, START, {"a": [2, 1.9, 1.8, 0.65]}, follow=True)
    assert diagram.states[:, -1, 0] == pytest.approx([0, 0, 0, 0.2])


def test_a_prey_under_a_root_collapses_faster_than_exponentially():
    m = dl.Map({"x": "x*exp(1 - x - y/sqrt(x))", "y": "y*exp(1.7*sqrt(x) - 0.47)"})
    found = dl.attractor(m, START)
    assert (found.kind, found.present.any()) == ("fixed point", False)
    assert found.exponent == pytest.approx(-0.47)


def test_a_huge_ratio_saturates_ivlevs_response():
    """With hardly any predators, each eats its fill, and they grow at the rate 0.7 − 0.2."""
    m = dl.Map({"x": "x*exp(1 - x - y/x*(1 - exp(-x/y)))", "y": "y*exp(0.7*(1 - exp(-x/y)) - 0.2)"})
    assert np.diff(dl.orbit(m, [1, 1e-300], 5, log=True), axis=0) == pytest.approx(
        np.tile([0, 0.5], (5, 1))
    )


def test_without_logarithms_only_what_is_known_is_said():
    formulas = {"x": "Max(0, x + x*(1 - x)/4 - x*y/(x + y))", "y": "Max(0, y/2 + x*y/(x + y))"}
    m = dl.Map(formulas)
    found = dl.attractor(m, START)
    assert found.kind == "undecided" and "not defined" in found.reason
    with pytest.warns(dl.UnderflowWarning, match="not defined"):
        dl.orbit(m, START, 3000)
    with pytest.warns(dl.UnderflowWarning, match="not defined"):
        assert dl.basins(m, {"x": [0.5, 0.6], "y": 0.3}).undecided.all()


def test_a_true_escape_stands_beside_a_species_that_is_nearly_gone():
    m = dl.Map({"x": "4.1*x*(1 - x) - x*y/(x + y)", "y": "y/2"})
    assert dl.attractor(m, [0.3, 1e-60]).kind == "escaped"
    assert dl.basins(m, {"x": [0.3, 0.4], "y": 1e-60}).escaped.all()

import math
import pickle

import numpy as np
import pytest
from scipy import special

import dynlib as dl


def test_the_full_logistic_map_doubles_an_angle(logistic):
    orbit = dl.orbit(logistic, math.sin(0.3) ** 2, 20)
    assert orbit[:, 0] == pytest.approx(np.sin(0.3 * 2.0 ** np.arange(21)) ** 2, abs=1e-8)
    assert dl.orbit(logistic, [0.3], 0).tolist() == [[0.3]]


def test_the_grid_is_an_outer_product_of_the_very_same_orbits(henon):
    over = {"b": [0.1, 0.2, 0.3], "a": np.linspace(1, 1.4, 70)}
    diagram = pickle.loads(pickle.dumps(dl.orbit_diagram(henon, [0.1, 0.1], over, 500, 7)))
    assert diagram.states.shape == (3, 70, 7, 2)
    for i, j in ((0, 0), (2, 69), (1, 63), (2, 66)):
        alone = dl.orbit(henon.at(b=over["b"][i], a=over["a"][j]), [0.1, 0.1], 507)
        assert (diagram.states[i, j] == alone[501:]).all()


@pytest.mark.parametrize(
    ("formula", "exact", "low", "high"),
    [
        ("exp(x)", np.exp, -708, 709.7),
        ("exp(x)", np.exp, -1, 1),
        ("x^1.7 + sqrt(x) + 1/x^3 + x^7", lambda x: x**1.7 + x**0.5 + x**-3 + x**7, 0.1, 3),
        (
            "Max(x, 0.5) + Abs(x) + Mod(x, 0.7)",
            lambda x: np.maximum(x, 0.5) + abs(x) + x % 0.7,
            -2,
            2,
        ),
        (
            "gamma(x) + erf(x) + atan2(x, 2)",
            lambda x: special.gamma(x) + special.erf(x) + np.arctan2(x, 2),
            1,
            4,
        ),
    ],
)
def test_kernels_agree_with_numpy(formula, exact, low, high):
    x = np.linspace(low, high, 1001)
    m = dl.Map({"x": formula}, {"unused": 0})
    image = dl.orbit_diagram(m, x[:, None], {"unused": x}, 0, 1).states[:, 0, 0]
    assert image == pytest.approx(exact(x), rel=5e-16 if formula == "exp(x)" else 1e-14, abs=0)


@pytest.mark.parametrize(
    ("formula", "start", "finite"),
    [
        ("x^2", 1e100, 2),
        ("sqrt(x) - 1", 0.25, 2),
        ("exp(x)", 710, 1),
        ("1/x", 0, 1),
        ("Max(1, log(x))", -1, 1),
    ],
)
def test_an_escape_is_nan_from_that_step_on(formula, start, finite):
    orbit = dl.orbit(dl.Map({"x": formula}), [start], 50)
    assert np.isfinite(orbit[:finite]).all() and np.isnan(orbit[finite:]).all()


def test_an_escape_spoils_its_own_grid_point_alone(logistic):
    diagram = dl.orbit_diagram(logistic, [0.3], {"r": [2, 4.5, 2.5]})
    assert diagram.escaped.tolist() == [False, True, False] and "1 of 3" in repr(diagram)
    assert diagram.states[:, -1, 0] == pytest.approx([0.5, np.nan, 0.6], nan_ok=True)


@pytest.mark.filterwarnings("error")
def test_a_true_extinction_is_marked_and_an_exact_zero_is_not(logistic):
    assert dl.orbit_diagram(logistic.at(r=0.6), [0.3]).underflow is True
    assert dl.orbit_diagram(logistic, [0.5]).underflow is False


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": [1, 2]}, "length 2"),
        ({"start": [np.nan]}, "NaN"),
        ({"start": np.ones((3, 1)), "over": {"r": [1, 2]}}, "one for each grid"),
        ({"over": {"R": [1]}}, "Did you mean 'r'"),
        ({"over": {"r": []}}, "one or more"),
        ({"over": {"r": [1, np.nan]}}, "NaN"),
        ({"over": [1, 2]}, "dictionary"),
        ({"keep": 0}, "keep must be"),
        ({"transient": 1.5}, "whole number"),
        ({"threads": 0}, "threads must be"),
        ({"over": {"r": np.ones(100_000)}, "keep": 10**8}, r"needs 80,000\.0 GB"),
    ],
)
def test_bad_input(logistic, options, message):
    with pytest.raises((ValueError, TypeError, MemoryError), match=message):
        dl.orbit_diagram(logistic, **{"start": [0.3], **options})


@pytest.mark.filterwarnings("error")
def test_a_year_class_that_truly_dies_out_raises_no_alarm():
    """Juveniles suppress the other cohort, so its zeros alternate between the two stages."""
    m = dl.Map({"young": "old*exp(1 - old/2 - 3*young)", "old": "young"})
    for transient in (4000, 4001):
        diagram = dl.orbit_diagram(m, [1, 0.5], transient=transient)
        assert diagram.underflow and sorted(diagram.states[-1]) == pytest.approx([0, 2])
        assert not diagram.extinct.any()  # neither stage is gone


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("2*(1 - exp(-x))", lambda x: -2 * np.expm1(-x)),
        ("a - a*exp(-x)", lambda x: -2 * np.expm1(-x)),
        ("1 - (1 + x/a)^(-a)", lambda x: x * (1 + x / 4) / (1 + x / 2) ** 2),
        ("1/(2 + 3*exp(-x))^2", lambda x: (2 + 3 * np.exp(-x)) ** -2),
    ],
)
def test_a_rare_parasitoid_does_not_cancel_to_zero(formula, exact):
    m, x = dl.Map({"x": formula}, {"a": 2}), np.logspace(-40, 2, 500)[:, None]
    compiled = dl.orbit_diagram(m, x, {"a": np.full(500, 2)}, 0, 1).states[:, 0]
    for image in (m(x), compiled):
        assert image == pytest.approx(exact(x), rel=1e-14, abs=0)
    slope = (exact(1 + 1e-6) - exact(1 - 1e-6)) / 2e-6
    assert m.jacobian([1])[0, 0] == pytest.approx(slope, rel=1e-8)


def test_the_notes_name_the_species_that_died_out():
    m = dl.Map({"prey": "prey*exp(1 - prey - enemy)", "enemy": "c*prey*enemy"}, {"c": 0.1})
    for compute in (dl.orbit_diagram, dl.lyapunov):
        result = compute(m, [0.5, 0.1], {"c": [0.1, 0.2, 1.5]})
        assert result.extinct.tolist() == [[False, True], [False, True], [False, False]]
        assert "In 2 of 3 orbit(s), enemy died out" in repr(result)
        assert "In 1 of 1 orbit(s), enemy died out" in repr(compute(m, [0.5, 0.1]))
        assert "died out" not in repr(compute(m, [0.5, 0]))
    assert "prey crashed below" in repr(dl.orbit_diagram(m, [900, 0], transient=0))

import io
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dynlib as dl
from dynlib.local.normal_forms import sentence

seeds = st.integers(0, 10_000)
coefficients = st.floats(0.2, 2) | st.floats(-2, -0.2)
few = settings(max_examples=4, phases=[Phase.generate])
ROTATION = [
    "(1 + c + d*(u^2 + v^2))*(cos(t)*u - sin(t)*v)",
    "(1 + c + d*(u^2 + v^2))*(sin(t)*u + cos(t)*v)",
    "0.4*w + u*v",
]


def at_the_origin(m, origin, kind):
    found = dl.bifurcations(m, "c", (-0.01, 0.013))
    (point,) = (b for b in found if np.allclose(b.state, origin, atol=1e-6))
    assert point.kind == kind and point.value == pytest.approx(0, abs=1e-11)
    return point


def test_logistic_flip(logistic):
    (flip,) = dl.bifurcations(logistic, "r", (2, 4))
    assert (flip.coefficient, flip.transversality) == pytest.approx((9, 1), rel=1e-11)
    assert flip.supercritical is True and flip.side == 1
    (second,) = dl.bifurcations(logistic, "r", (3.2, 3.5), period=2)
    assert dl.schwarzian(second.map, second.state, 2) == pytest.approx(-6 * second.coefficient)
    x = np.array([0.1, 0.2, 0.9])
    assert dl.schwarzian(logistic, x) == pytest.approx(-6 / (1 - 2 * x) ** 2)


def test_the_sentence_keeps_the_signs_that_a_console_cannot_print(monkeypatch):
    m = dl.Map({"x": "x^2 + alpha"}, {"alpha": 0})
    (flip,) = dl.bifurcations(m, "alpha", (-1, 0))
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    ending = "0.75 a stable 2-cycle is born, and it exists below this value."
    assert sentence(flip) == f"At α = −{ending}"
    assert flip.describe() == f"At alpha = -{ending}"


def test_delayed_logistic_neimark_sacker_point(delayed):
    (point,) = dl.bifurcations(delayed, "r", (1.5, 2.5))
    assert (point.value, point.coefficient) == pytest.approx((2, -1), rel=1e-11)
    assert point.multiplier == pytest.approx(np.exp(1j * np.pi / 3)) and point.supercritical
    # Kuznetsov's eigenvector has |q|² = 2, and his coefficient is −2.
    assert point.rescaled([np.exp(1j * np.pi / 3), 1]) == pytest.approx(-2)
    with pytest.raises(ValueError, match="not a multiple"):
        point.rescaled([1, 0])
    with pytest.raises(ValueError, match="one variable"):
        dl.schwarzian(delayed, [0.5, 0.5])


@pytest.mark.parametrize("n", [2, 3])
@few
@given(seeds, coefficients)
def test_planted_flip(disguise, n, seed, d):
    formulas = ["-(1 + c)*u + d*u^3", "0.5*v + u^2", "-0.3*w + u*v"][:n]
    m, origin, linear = disguise(formulas, {"c": 0, "d": d}, seed)
    point = at_the_origin(m, origin, "flip")
    assert point.rescaled(linear[:, 0]) == pytest.approx(d, rel=1e-8)
    assert point.supercritical == (d > 0) and point.transversality == pytest.approx(1)


@pytest.mark.parametrize("n", [2, 3])
@few
@given(seeds, coefficients)
def test_planted_fold(disguise, n, seed, d):
    formulas = ["c + u + d*u^2", "0.5*v + u^2", "-0.3*w + u*v"][:n]
    m, origin, linear = disguise(formulas, {"c": 0, "d": d}, seed)
    point = at_the_origin(m, origin, "fold")
    assert point.rescaled(linear[:, 0]) == pytest.approx(d, rel=1e-8)
    assert point.supercritical is None and point.side == -np.sign(d)


@pytest.mark.parametrize("n", [2, 3])
@few
@given(seeds, coefficients, st.floats(0.4, 1.4) | st.floats(2.3, 2.9))
def test_planted_neimark_sacker(disguise, n, seed, d, angle):
    m, origin, linear = disguise(ROTATION[:n], {"c": 0, "d": d, "t": angle}, seed)
    point = at_the_origin(m, origin, "neimark-sacker")
    assert point.rescaled((linear[:, 0] - 1j * linear[:, 1]) / 2) == pytest.approx(d, rel=1e-8)
    assert point.supercritical == (d < 0) and np.angle(point.multiplier) == pytest.approx(angle)


@pytest.mark.parametrize(
    ("d", "angle", "reason"), [(1, np.pi / 2, "1:4"), (1, 2 * np.pi / 3, "1:3"), (0, 1, "vanishes")]
)
def test_degenerate_points_say_why(disguise, d, angle, reason):
    m, origin, _ = disguise(ROTATION[:2], {"c": 0, "d": d, "t": angle}, 1)
    point = at_the_origin(m, origin, "neimark-sacker")
    assert point.supercritical is None and reason in point.reason and reason in repr(point)
    with pytest.raises(ValueError, match="no size to predict"):
        dl.onset(point)


@pytest.mark.parametrize("d", [-1.5, 0.7])
@pytest.mark.parametrize(
    ("kind", "formulas"),
    [
        ("fold", ["c + u + d*u^2", "0.5*v"]),
        ("flip", ["-(1 + c)*u + d*u^3", "0.5*v + u^2"]),
        ("neimark-sacker", ROTATION[:2]),
    ],
)
def test_predicted_sizes_against_the_map(disguise, kind, formulas, d):
    m, origin, _ = disguise(formulas, {"c": 0, "d": d, "t": 1.1}, 7)
    check = dl.onset(at_the_origin(m, origin, kind))
    assert check.observed == pytest.approx(check.predicted, rel=0.01)


def test_onset_measures_and_does_not_echo(logistic):
    """The 2-cycle is known exactly, and far from the flip it is smaller than predicted."""
    check = dl.onset(dl.bifurcations(logistic, "r", (2, 4))[0], [0.3])
    cycle = (4.3 + np.array([1, -1]) * np.sqrt(0.3 * 4.3)) / 6.6
    assert check.observed[0] == pytest.approx(np.sqrt(np.mean((cycle - 1 + 1 / 3.3) ** 2)))
    assert check.predicted[0] == pytest.approx(np.sqrt(0.3 / 9))


def test_an_unstable_cycle_is_measured_between_its_own_points():
    flip = dl.bifurcations(dl.models.suryanto(), "h", (3, 3.1))[0]
    check = dl.onset(flip, [0.0064, 0.0081, 0.01])
    for h, size in zip(check.values, check.observed, strict=True):
        (cycle,) = (c for c in dl.cycles(flip.map.at(h=h), 2) if c.states.min() > 1e-6)
        assert size == pytest.approx(abs(flip.adjoint @ np.subtract(*cycle.states)) / 2)


@pytest.mark.parametrize(
    ("equations", "parameter", "interval", "who", "kind"),
    [
        # In the first, the eigenvector's largest component is the prey's, which falls.
        ("x' = 1.2*x*(1 - x) - x*y; y' = c*x*y", "c", (5, 7), "y is", "forward"),
        ("x' = 2*x*(1 - x) - x*y; y' = c*x*y", "c", (1.5, 2.5), "y is", "forward"),
        ("x' = 2*x*(1 - x) - x*y; y' = 4*x*y - c*y", "c", (0.8, 1.3), "y is", "forward"),
        ("x' = 0.5 + x/2; y' = y*exp(c - x + y - y^2)", "c", (0.9, 1.1), "y is", "backward"),
        (
            "x' = 0.5 + x/2; y' = c*z/(x + z); z' = y/2 + z/2",
            "c",
            (0.9, 1.1),
            "y and z are",
            "forward",
        ),
    ],
)
def test_an_invasion_says_where_the_invader_is_positive(equations, parameter, interval, who, kind):
    m = dl.Map(equations, {"c": 1}, {"x": (0.05, 2), "y": (-0.1, 0.1)})
    (point,) = dl.bifurcations(m, parameter, interval)
    words = point.describe()
    side = 1 if "positive above" in words else -1
    assert f"{who} zero" in words and kind in words
    nearby = dl.fixed_points(m.at(c=point.value + side * 1e-3))
    (invaded,) = (p for p in nearby if p.state[1] > 1e-9)
    assert (invaded.kind == "sink") == (kind == "forward")


def test_a_crossing_away_from_zero_names_no_invader():
    m = dl.Map({"x": "x + (x - 1)*(c - x)"}, {"c": 1})
    (point,) = dl.bifurcations(m, "c", (0.5, 1.5))
    assert "transcritical" in point.describe() and "positive" not in point.describe()


def test_a_double_multiplier_has_no_speed():
    m = dl.Map("U' = U + V + k*(U - U^3); V' = V + k*(U - U^3)", {"k": 1}, {"U": (0.5, 2)})
    (point,) = dl.bifurcations(m, "k", (1.5, 2.5))
    assert np.isnan(point.transversality) and np.isnan(point.adjoint).all() and point.side == 0


def test_the_side_of_a_fold_does_not_rest_on_its_wording():
    (fold,) = dl.bifurcations(dl.Map({"x": "x^2 + c"}, {"c": 0}), "c", (0, 1))
    assert pickle.loads(pickle.dumps(replace(fold, reason="Other words."))).side == fold.side == -1

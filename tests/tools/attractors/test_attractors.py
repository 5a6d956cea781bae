import numpy as np
import pytest

import dynlib as dl


@pytest.mark.parametrize(
    ("r", "kind", "period"),
    [
        (0.5, "fixed point", 1),
        (2, "fixed point", 1),
        (2.999, "fixed point", 1),
        (3, "undecided", 0),
        (1, "undecided", 0),
        (3.001, "cycle", 2),
        (1 + 6**0.5, "undecided", 0),
        (3.55, "cycle", 8),
        (3.56993, "cycle", 128),
        (3.5699456718709, "undecided", 0),
        (3.6, "chaos", 0),
        (3.8284, "chaos", 0),
        (3.83, "cycle", 3),
        (4, "chaos", 0),
        (4.1, "escaped", 0),
    ],
)
def test_logistic(logistic, r, kind, period):
    found = dl.attractor(logistic.at(r=r), [0.3])
    assert (found.kind, found.period) == (kind, period) and found.reason in repr(found)


def test_either_side_of_a_neimark_sacker_point(delayed):
    """The rotation there is 1/6, so a slow spiral looks very like a 6-cycle."""
    gaps = np.logspace(-8, -2, 25)
    before = dl.attractor(delayed, [0.4, 0.4], {"r": 2 - gaps})
    after = dl.attractor(delayed, [0.4, 0.4], {"r": 2 + gaps})
    assert set(before.kind) == {"fixed point", "undecided"} and before.kind[-1] == "fixed point"
    assert set(after.kind) == {"invariant curve", "undecided"}
    assert (after.kind[gaps > 1e-3] == "invariant curve").all()


def test_locking_and_chaos(delayed, henon):
    assert dl.attractor(delayed.at(r=2.18), [0.4, 0.4]).period == 7
    assert dl.attractor(henon, [0.1, 0.1]).kind == "chaos"
    assert dl.attractor(henon.at(a=1.24), [0.1, 0.1]).period == 7


@pytest.mark.parametrize(
    ("formula", "start"), [("4*x*(1 - x)", 0.5), ("4*x*(1 - x)", 0.75), ("Min(2*x, 2 - 2*x)", 0.3)]
)
def test_an_orbit_parked_on_an_unstable_point(formula, start):
    found = dl.attractor(dl.Map({"x": formula}), [start])
    assert (found.kind, found.period) == ("undecided", 0) and "unstable" in found.reason


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x + 1"},
        {"x": "1.0001*x"},
        {"x": "-x"},
        {"x": "1.0002*(0.6*x - 0.8*y)", "y": "1.0002*(0.8*x + 0.6*y)"},
        {"x": "0.999999*(0.6*x - 0.8*y)", "y": "0.999999*(0.8*x + 0.6*y)"},
    ],
)
def test_drift_and_slow_growth_are_no_attractors(equations):
    assert dl.attractor(dl.Map(equations), [0.1] * len(equations)).kind == "undecided"


def test_an_irrational_rotation_of_the_circle():
    m = dl.Map({"x": "Mod(x + (sqrt(5) - 1)/2, 1)"})
    assert dl.attractor(m, [0.1]).kind == "invariant curve"


def test_short_evidence_is_undecided(logistic):
    assert dl.attractor(logistic, [0.3], transient=0, steps=10, rounds=1).kind == "undecided"


def test_an_exponent_across_an_axis_is_not_chaos(logistic):
    regular = dl.Map({"x": "2.1*x*(1 - y)", "y": "x", "z": "1.5*z*(1 - z)"})
    found = dl.attractor(regular, [0.3, 0.3, 0])
    assert found.kind == "undecided" and "axis" in found.reason
    invaded = dl.Map({"x": "3.9*x*(1 - x)", "y": "g*y"}, {"g": 3})
    found = dl.attractor(invaded, [0.3, 0], {"g": [0.99, 1.01, 3]}, rounds=1)
    assert found.kind.tolist() == ["chaos", "undecided", "undecided"] and "axis" in found.reason[2]


@pytest.mark.parametrize("formula", ["y + x", "1.00001*y"])
def test_chaos_with_a_variable_that_runs_away_is_undecided(formula):
    assert dl.attractor(dl.Map({"x": "3.9*x*(1 - x)", "y": formula}), [0.1, 1]).kind == "undecided"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ({"x": "Min(2*x, 2 - 2*x)"}, [0.9999]),
        ({"x": "Mod(2*x, 1)", "y": "(y + floor(2*x))/2"}, [0.3, 0.3]),
    ],
)
def test_binary_rounding_is_named(equations, start):
    for compute in (dl.attractor, dl.lyapunov):
        text = repr(compute(dl.Map(equations), start))
        assert "Binary rounding" in text and "Move the start" not in text


def test_rounding_is_not_blamed_for_an_unlucky_start_or_a_flat_piece(logistic):
    found = dl.lyapunov(logistic, [[0.5], [0.3]])
    assert found.parked.tolist() == [True, False] and "Move the start" in repr(found)
    assert "Move the start" in dl.attractor(logistic, [0.5]).reason
    assert "rounding" not in dl.attractor(dl.Map({"x": "Max(0, 5*x*(1 - x))"}), [0.3]).reason


def test_rounding_is_not_blamed_for_a_crash():
    """`Max` keeps the parasitoid out of logarithms, so its crashes look like rests on an axis."""
    attack = "(0.71 + 4.6*y)*y"
    formulas = {"x": f"x*exp(2.13*(1 - x) - {attack})", "y": f"Max(0, c*x*(1 - exp(-{attack})))"}
    with pytest.warns(dl.UnderflowWarning):
        found = dl.attractor(dl.Map(formulas, {"c": 3}), [0.5, 0.5], {"c": np.linspace(3, 4, 30)})
    assert not any("rounding" in reason for reason in found.reason)


def test_the_seam_splits_no_point_of_an_angle():
    m = dl.Map({"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}, {"w": 0, "K": 1.5})
    assert dl.attractor(m, np.linspace(0.01, 0.99, 20)[:, None]).period.tolist() == [1] * 20
    assert dl.attractor(m.at(w=0.5, K=0.9), [0.1]).period == 2


def test_a_strange_nonchaotic_attractor_is_no_curve():
    """Grebogi, Ott, Pelikan and Yorke's map: x = 0 attracts for a < 2, and then nothing smooth."""
    forcing = {"t": "Mod(t + (sqrt(5) - 1)/2, 1)"}
    m = dl.Map({"x": "a*tanh(x)*cos(2*pi*t) + b*cos(2*pi*t)"} | forcing, {"a": 3, "b": 0})
    found = dl.attractor(m, [0.5, 0.1], {"a": [1.5, 2.1, 3, 20]}, rounds=3)
    assert found.kind.tolist() == ["invariant curve"] + ["undecided"] * 3
    assert "strange" in found.reason[2]
    assert dl.attractor(m.at(a=0.8, b=5), [0.5, 0.1]).kind == "invariant curve"


def test_a_conserved_sum_is_named():
    m = dl.Map({"S": "S - S*I/2", "I": "I + S*I/2 - I/5", "R": "R + I/5"})
    found = dl.attractor(m, [0.9, 0.1, 0], rounds=1)
    assert found.kind == "undecided" and "S + I + R" in found.reason and "Drop" in found.reason


def test_chaos_on_a_tiny_scale_is_no_fixed_point():
    """At either scale this is one map, and every state of the smaller lies within 1e-10 of 0."""
    m = dl.Map({"x": "3*s*sin(x/s)"}, {"s": 1})
    found = dl.attractor(m, [1], {"s": [1, *np.logspace(-18, -12, 20)]})
    assert set(found.kind) == {"chaos"}
    assert found.exponent == pytest.approx(found.exponent[0], abs=0.05)


def test_an_array_of_starts(henon):
    starts = np.array([[[0.1, 0.1], [9, 9], [0.2, 0]]] * 2)
    assert dl.attractor(henon, starts).kind.tolist() == [["chaos", "escaped", "chaos"]] * 2
    found = dl.lyapunov(henon, starts)
    assert (found.exponents[1, 2] == dl.lyapunov(henon, [0.2, 0]).exponents).all()
    assert found.exponents.shape == (2, 3, 2) and "2 of 6" in repr(found)
    with pytest.raises(ValueError, match="shape"):
        dl.orbit(henon, starts)


@pytest.mark.parametrize(
    ("compute", "option"),
    [
        ("attractor", "rounds"),
        ("attractor", "steps"),
        ("lyapunov", "transient"),
        ("orbit", "steps"),
        ("orbit_diagram", "keep"),
        ("rotation_number", "steps"),
    ],
)
def test_a_request_past_the_limits_is_refused(logistic, compute, option):
    with pytest.raises(ValueError, match=f"{option} is .* the limit is"):
        getattr(dl, compute)(logistic, [0.3], **{option: 1e19})

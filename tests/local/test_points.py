import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dynlib as dl
from dynlib.local import roots


def states(found):
    return np.array([point.state for point in found])


def test_henon_fixed_points(henon):
    x = (-0.7 + np.array([-1, 1]) * np.sqrt(0.49 + 5.6)) / 2.8
    found = pickle.loads(pickle.dumps(dl.fixed_points(henon)))
    assert states(found) == pytest.approx(np.c_[x, 0.3 * x], rel=1e-13)
    assert [point.kind for point in found] == ["saddle", "saddle"] and found.notes == []


@pytest.mark.parametrize(
    ("r", "kind"), [(2.5, "sink"), (3, "non-hyperbolic"), (3 + 1e-8, "source")]
)
def test_kinds(logistic, r, kind):
    assert dl.fixed_points(logistic.at(r=r))[1].kind == kind


def test_points_on_edges_and_corners_in_three_dimensions():
    m = dl.Map({v: f"{v}*exp(1 - {v})" for v in "xyz"}, domain=dict.fromkeys("xyz", (0, 1)))
    assert states(dl.fixed_points(m)) == pytest.approx(np.array(list(np.ndindex(2, 2, 2))))


@pytest.mark.parametrize(
    ("period", "count"), [*enumerate([2, 1, 2, 3, 6, 9, 18, 30, 56, 99, 186, 335], 1)]
)
def test_the_full_logistic_map_has_as_many_cycles_as_there_are_necklaces(logistic, period, count):
    found = dl.cycles(logistic, period)
    assert len(found) == count
    assert abs(found[-1].multipliers[0]) == pytest.approx(2**period, rel=1e-6)
    assert logistic(found[-1].states) == pytest.approx(np.roll(found[-1].states, -1, 0), abs=1e-9)


def test_henon_cycle_counts(henon):
    assert [len(dl.cycles(henon, k)) for k in range(2, 9)] == [1, 0, 1, 0, 2, 4, 7]


def test_a_flip_point_is_not_a_2_cycle(logistic):
    assert dl.cycles(logistic.at(r=3), 2) == []
    assert len(dl.cycles(logistic.at(r=3 + 1e-6), 2)) == 1


@pytest.mark.parametrize("formula", ["x + (x - 0.3)^2", "x - (x - 0.3)^3", "x^2 + 0.4*x + 0.09"])
def test_a_multiple_root_is_one_point(formula):
    (point,) = dl.fixed_points(dl.Map({"x": formula}))
    assert point.state[0] == pytest.approx(0.3, abs=1e-5) and point.kind == "non-hyperbolic"


def test_near_a_fold_there_are_two_points_or_none():
    m = dl.Map({"x": "x + c - (x - 1)^2"}, {"c": 1e-10})
    assert states(dl.fixed_points(m))[:, 0] == pytest.approx([1 - 1e-5, 1 + 1e-5], abs=1e-10)
    assert dl.fixed_points(m.at(c=-1e-10)) == []


@given(st.sets(st.integers(-40, 40), min_size=1, max_size=5), st.sampled_from([1e-6, 1, 1e6]))
def test_planted_roots_at_any_scale(planted, scale):
    product = "*".join(f"(x/s - {k})" for k in sorted(planted))
    m = dl.Map({"x": f"x + s*{product}/100"}, {"s": scale}, {"x": (-40 * scale, 40 * scale)})
    assert states(dl.fixed_points(m))[:, 0] / scale == pytest.approx(sorted(planted), abs=1e-9)


def test_poles_are_not_roots():
    assert dl.fixed_points(dl.Map({"x": "x + 1/(x - 1)"}, domain={"x": (0, 1)})) == []


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ({"x": "x"}, "not isolated"),
        ({"x": "x - x*y/2", "y": "y/2 + x*y/2"}, "not isolated"),
        ({"x": "sqrt(-1 - x^2)"}, "no finite value"),
        ({"x": "x*(2 - x/5000)"}, r"default domain.*\(5000\)"),
        ({"x": "sqrt(x)"}, r"no derivative at \(0\)"),
    ],
)
def test_a_search_that_falls_short_says_so(equations, message):
    with pytest.warns(dl.SearchWarning, match=message):
        found = dl.fixed_points(dl.Map(equations))
    assert found.notes[0] in repr(found)


def test_too_many_cycles_are_reported(logistic, monkeypatch):
    monkeypatch.setattr(roots, "MAX_STARTS", 512)
    with pytest.warns(dl.SearchWarning, match="may be incomplete"):
        dl.cycles(logistic, 12)


@pytest.mark.parametrize("domain", [None, dict.fromkeys("xy", (-4, 4))])
def test_a_horseshoe_has_every_necklace(domain):
    m = dl.Map({"x": "6 - x^2 + 0.3*y", "y": "x"}, domain=domain)
    assert [len(dl.cycles(m, period)) for period in (6, 7, 8)] == [9, 18, 30]


def test_a_residual_that_rounds_away_is_not_a_fixed_point():
    with pytest.warns(dl.SearchWarning, match="within rounding"):
        found = dl.fixed_points(dl.Map({"x": "x + (1 - x)*exp(-x)"}, domain={"x": (0, 50)}))
    assert states(found).tolist() == [[pytest.approx(1)]]


CIRCLE = {"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}


@pytest.mark.parametrize("domain", [None, {"x": (0, 1)}, {"x": (-0.5, 0.5)}])
def test_the_seam_of_a_circle_splits_no_point(domain):
    m = dl.Map(CIRCLE, {"w": 0, "K": 1.5}, domain)
    assert states(dl.fixed_points(m))[:, 0] == pytest.approx([0, 0.5])
    assert dl.cycles(m, 2) == []
    assert [c.kind for c in dl.cycles(m.at(w=0.5, K=0.9), 2)] == ["sink", "source"]


def test_a_domain_may_be_an_arc_across_the_seam():
    m = dl.Map({"x": "Mod(x + sin(8*pi*x)/50, 1)"}, domain={"x": (-0.2, 0.3)})
    assert states(dl.fixed_points(m))[:, 0] == pytest.approx([0, 0.125, 0.25, 0.875])


def test_the_cat_map_has_the_cycles_that_its_trace_counts():
    """Aᵏ has tr Aᵏ − 2 fixed points on the torus: 1, 5, 16, 45, 121, 320."""
    m = dl.Map({"x": "Mod(2*x + y, 1)", "y": "Mod(x + y, 1)"})
    assert [len(dl.cycles(m, k)) for k in range(1, 7)] == [1, 2, 5, 10, 24, 50]


@pytest.mark.parametrize(("period", "count"), [(10, 99), (12, 335)])
def test_cycles_with_tiny_basins_in_a_conservative_horseshoe(period, count):
    assert len(dl.cycles(dl.Map({"x": "6 - x^2 - y", "y": "x"}), period)) == count


def test_a_repeller_beside_a_stable_window(logistic):
    """In the window of period 3, f¹³ has as many fixed points as the Lucas number 521, and 0."""
    assert len(dl.cycles(logistic.at(r=3.84), 13)) == (521 - 1) // 13


def test_long_cycles_are_true_cycles_with_true_multipliers(monkeypatch):
    monkeypatch.setattr(roots, "MAX_STARTS", 512)
    m = dl.Map({"x": "6 - x^2 + y/2", "y": "x"}, domain=dict.fromkeys("xy", (-4, 4)))
    with pytest.warns(dl.SearchWarning, match="still appearing"):
        found = dl.cycles(m, 50)
    assert len(found) > 50
    for cycle in found:
        assert m(cycle.states) == pytest.approx(np.roll(cycle.states, -1, 0), abs=1e-12)
        assert cycle.kind == "saddle" and cycle.multipliers.prod() * 2**50 == pytest.approx(1)


def test_an_empty_list_is_bare_only_with_evidence(logistic):
    assert repr(dl.cycles(logistic.at(r=3.2), 50)).strip() == "None found."
    with pytest.warns(dl.SearchWarning, match="too few to say that none exist"):
        dl.cycles(logistic.within(x=(0.01, 0.7)), 50)


@pytest.mark.parametrize(
    "formula",
    [
        "x + 1e6*(x - 0.3)^2",
        "x + 1e5*(x^2 - 0.6*x + 0.09)",
        "x + x^2 - 180.2*x + 90.1^2",
        "exp(x - 1)",
    ],
)
def test_a_double_root_is_non_hyperbolic_however_ill_conditioned(formula):
    assert [point.kind for point in dl.fixed_points(dl.Map({"x": formula}))] == ["non-hyperbolic"]


def test_a_double_multiplier_is_on_the_circle_and_a_slow_point_is_not():
    assert dl.fixed_points(dl.Map({"x": "y", "y": "3 - x - y^2"}))[1].kind == "non-hyperbolic"
    slow = dl.Map({"x": "x + x*(1 - x)/1e8"}, domain={"x": (0, 2)})
    assert [point.kind for point in dl.fixed_points(slow)] == ["source", "sink"]


def test_the_warning_names_the_point_of_a_cycle_that_is_outside():
    """The two points add up to 2 ln 9/0.018 = 244.136, and the lesser is 61.034."""
    with pytest.warns(dl.SearchWarning, match=r"period 2 at \(183.102\)"):
        assert dl.cycles(dl.Map({"N": "9*N*exp(-0.018*N)"}), 2) == []


def test_a_conserved_sum_is_named():
    m = dl.Map({"S": "S - b*S*I", "I": "I + b*S*I - I/9", "R": "R + I/9"}, {"b": 0.5})
    for search in (dl.fixed_points, lambda m: dl.bifurcations(m, "b", (0.1, 1))):
        with pytest.warns(dl.SearchWarning, match=r"conserves S \+ I \+ R.*Drop a variable"):
            assert search(m) == []


@pytest.mark.parametrize("period", [10**4, 10**9])
def test_vast_periods_are_refused(henon, logistic, period):
    for call in (
        lambda: dl.cycles(logistic, period),
        lambda: dl.bifurcations(logistic, "r", (3, 4), period),
        lambda: dl.bifurcation_curves(henon, {"a": (0, 1), "b": (0, 1)}, period),
        lambda: dl.schwarzian(logistic, 0.3, period),
    ):
        with pytest.raises(ValueError, match="limit is 1,000"):
            call()


def test_a_remainder_that_is_no_angle_has_its_own_default_domain():
    m = dl.Map({"x": "Mod(2.5*x + 30, 360)"})
    assert states(dl.fixed_points(m))[:, 0] == pytest.approx([220])


def test_a_double_root_beside_a_simple_one_is_no_continuum():
    equations = "x' = x + r*x*(1 - x/K) - x*y/K; y' = y + y*(x/K*y/(0.1*K + y) - 0.3*y/K)"
    m = dl.Map(equations, {"r": 1.0967, "K": 1e-3}, dict.fromkeys("xy", (0, 1e-2)))
    assert len(dl.fixed_points(m)) == 3  # extinction, the prey alone, and both

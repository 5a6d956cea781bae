import pickle

import numpy as np
import pytest

import dynlib as dl
from dynlib.local.continuation import follow_path
from dynlib.local.events import BranchProblem, _branch_point, events_on


def summary(found):
    return [(b.kind, pytest.approx(b.value, rel=1e-10, abs=1e-12)) for b in found]


@pytest.mark.parametrize(
    ("period", "interval", "expected"),
    [
        (1, (0.5, 4), [("branch", 1), ("flip", 3)]),
        (1, (1, 3), [("branch", 1), ("flip", 3)]),
        (1, (2.999999, 3.000001), [("flip", 3)]),
        (1, (0, 1000), [("branch", 1), ("flip", 3)]),
        (2, (2.5, 4), [("flip", 1 + 6**0.5)]),
        (3, (3.5, 3.84), [("fold", 1 + 8**0.5)]),
        (4, (3, 3.9), [("flip", 3.54409035955)]),
        (8, (3.5, 3.6), [("flip", 3.564407266095)]),
    ],
)
def test_the_logistic_map(logistic, period, interval, expected):
    assert summary(dl.bifurcations(logistic, "r", interval, period)) == expected


def test_henon(henon):
    assert summary(dl.bifurcations(henon, "a", (-0.2, -0.05))) == [("fold", -0.1225)]
    assert summary(dl.bifurcations(henon, "a", (0.1, 1))) == [("flip", 0.3675)]
    assert summary(dl.bifurcations(henon, "a", (0.1, 1), 2)) == [("flip", 0.9125)]


def test_a_branch_goes_through_both_folds_with_its_stability():
    m = dl.Map({"x": "x + (c + x - x^3)/10"}, {"c": 0})
    (branch,) = pickle.loads(pickle.dumps(dl.branches(m, "c", (-1, 1))))
    x = branch.states[:, 0]
    assert branch.values == pytest.approx(x**3 - x, abs=1e-10)
    assert (branch.stable == (3 * x**2 > 1 + 1e-6)).all()
    assert sorted(b.value for b in branch.bifurcations) == pytest.approx(
        [-2 / 27**0.5, 2 / 27**0.5]
    )
    assert sorted(branch.values[[0, -1]]) == pytest.approx([-1, 1])


@pytest.mark.parametrize("radius", [0.5, 1e-3])
def test_a_closed_loop_that_touches_nothing(radius):
    m = dl.Map({"x": "x + R^2 - (x - 2)^2 - (c - 0.37)^2"}, {"c": 0, "R": radius}, {"x": (0, 5)})
    assert len(dl.branches(m, "c", (-3, 3))) == 1
    assert summary(dl.bifurcations(m, "c", (-3, 3))) == [
        ("fold", 0.37 - radius),
        ("fold", 0.37 + radius),
    ]


def test_two_flips_within_one_step_and_the_cycle_between_them():
    m = dl.Map({"x": "-(1 + 1e-6 - (c - 0.3)^2)*x + x^3"}, {"c": 0}, {"x": (-0.5, 0.5)})
    assert summary(dl.bifurcations(m, "c", (-0.5, 1))) == [("flip", 0.299), ("flip", 0.301)]
    (bubble,) = dl.branches(m, "c", (-0.5, 1), period=2)
    assert np.abs(bubble.states).max() == pytest.approx(1e-3, rel=1e-2)


@pytest.mark.parametrize(
    ("formula", "coefficient", "count"),
    [
        ("x + (x - sin(c))*(c - 0.7 - (x - sin(c)))/2", 0.5, 2),
        ("x + (x - sin(c))*(c - 0.7 - (x - sin(c))^2)/2", 0, 2),
    ],
)
def test_a_branch_point_on_a_curved_branch_is_reported_once(formula, coefficient, count):
    m = dl.Map({"x": formula}, {"c": 0})
    (point,) = found = dl.bifurcations(m, "c", (0, 1.5))
    assert summary(found) == [("branch", 0.7)] and len(dl.branches(m, "c", (0, 1.5))) == count
    assert abs(point.coefficient) == pytest.approx(coefficient, abs=1e-9)
    assert point.transversality == pytest.approx(0.5)
    assert ("pitchfork" if coefficient == 0 else "transcritical") in point.describe()


def test_a_broken_crossing_is_two_folds():
    m = dl.Map({"x": "x + (c*x - x^2 - 1e-6)/2"}, {"c": 0})
    assert summary(dl.bifurcations(m, "c", (-1, 1))) == [("fold", -2e-3), ("fold", 2e-3)]


def test_a_neutral_saddle_is_no_neimark_sacker_point():
    assert (
        dl.bifurcations(dl.Map({"x": "2*x + y^2", "y": "c*y"}, {"c": 0.5}), "c", (0.3, 0.7)) == []
    )


def test_two_multipliers_that_cross_together():
    m = dl.Map({"x": "-c*x + x^3", "y": "-c*y + y^3"}, {"c": 1}, dict.fromkeys("xy", (-1, 1)))
    (point,) = dl.bifurcations(m, "c", (0.5, 1.5))
    assert point.value == pytest.approx(1) and point.supercritical is None
    assert "Another multiplier" in point.reason


def test_a_step_size_of_zero_is_no_bifurcation():
    m = dl.Map({"x": "x + h*x*(1 - x)"}, {"h": 1}, {"x": (0, 2)})
    assert summary(dl.bifurcations(m, "h", (0, 2.5))) == [("flip", 2)]


@pytest.mark.parametrize("size", [1e-5, 1e7])
def test_units_do_not_matter(size):
    m = dl.Map(
        {"x": "r*x*(1 - y/K)", "y": "x"}, {"r": 2, "K": size}, dict.fromkeys("xy", (0, size))
    )
    found = dl.bifurcations(m, "r", (0.5, 2.5))
    assert summary(found) == [("branch", 1), ("neimark-sacker", 2)]
    assert found[1].supercritical and found[1].coefficient * size**2 == pytest.approx(-1)


def test_an_exponent_as_the_parameter():
    m = dl.Map({"x": "3*x/(1 + x^b)"}, {"b": 2}, {"x": (0, 5)})
    assert summary(dl.bifurcations(m, "b", (1.2, 5))) == [("flip", 3)]  # 1 − 2b/3 = −1


def test_a_corner_is_reported():
    m = dl.Map({"x": "c + Min(x/2, -2*x)"}, {"c": 0})
    with pytest.warns(dl.SearchWarning, match="corner"):
        assert dl.bifurcations(m, "c", (-1, 1)) == []


def test_a_delay_of_five_steps():
    """x' = x·exp(r(1 − x delayed by k)) loses stability at r = 2 cos(kπ/(2k + 1))."""
    equations = {"x0": "x0*exp(r*(1 - x5))"} | {f"x{i + 1}": f"x{i}" for i in range(5)}
    m = dl.Map(equations, {"r": 0.2}, dict.fromkeys(equations, (0, 3)))
    assert summary(dl.bifurcations(m, "r", (0.1, 0.5))) == [
        ("neimark-sacker", 2 * np.cos(5 * np.pi / 11))
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("R", (1, 2)), "Did you mean 'r'"),
        (("r", (2, 1)), "low < high"),
        (("r", (1, 2), 0), "period"),
    ],
)
def test_bad_input(logistic, arguments, message):
    with pytest.raises(ValueError, match=message):
        dl.bifurcations(logistic, *arguments)


@pytest.mark.parametrize("centre", [0.3, 1.7, -2.9])
def test_the_tip_of_a_pitchfork_is_no_fold(centre):
    m = dl.Map({"x": "k + r*(x - k) - (x - k)^3"}, {"r": 1, "k": centre}, {"x": (-5, 5)})
    assert summary(dl.bifurcations(m, "r", (0.5, 1.5))) == [("branch", 1)]


def test_a_double_branch_point_raises_no_alarm():
    m = dl.Map({v: f"r*{v}*(1 - {v})" for v in "xy"}, {"r": 2}, dict.fromkeys("xy", (0, 1)))
    assert summary(dl.bifurcations(m, "r", (0.5, 3.6))) == [("branch", 1)] + [("flip", 3)] * 3


def test_a_population_of_billions_and_a_very_short_interval():
    m = dl.Map({"x": "r*x*(1 - x/1e9)"}, {"r": 2}, {"x": (0, 1e9)})
    assert summary(dl.bifurcations(m, "r", (0.6, 3.5))) == [("branch", 1), ("flip", 3)]
    m = dl.Map({"x": "x^2 + c"}, {"c": 0})
    assert summary(dl.bifurcations(m, "c", (0.25 - 1e-7, 0.25 + 1e-7))) == [("fold", 0.25)]


def test_cycles_far_smaller_than_the_domain_are_reported():
    m = dl.Map({"x": "x*exp(r*(1 - x/1e-5))"}, {"r": 2}, {"x": (0, 1)})
    with pytest.warns(dl.SearchWarning, match="Narrow the domain"):
        dl.bifurcations(m, "r", (0.5, 3), period=2)
    found = dl.bifurcations(m.within(x=(0, 1e-4)), "r", (0.5, 3), period=2)
    assert found[0].value == pytest.approx(2.5264677)


def test_a_branch_is_followed_beyond_the_default_domain():
    m = dl.Map({"N": "lam*N*exp(-0.018*N)"}, {"lam": 3})
    assert summary(dl.bifurcations(m, "lam", (0.5, 10))) == [("branch", 1), ("flip", np.e**2)]
    assert summary(dl.bifurcations(m.within(N=(0, 100)), "lam", (0.5, 10))) == [("branch", 1)]


def test_a_branch_that_never_enters_the_default_domain_is_warned_of():
    with pytest.warns(dl.SearchWarning, match=r"leaves out a point of period 1 at \(2\d\d\d"):
        dl.bifurcations(dl.Map({"N": "r*N*(1 - N/5000)"}, {"r": 3}), "r", (2, 3.5))


def test_a_branch_that_goes_to_infinity_is_cut_short_in_silence():
    found = dl.branches(dl.Map({"x": "a*x + 1"}, {"a": 0}), "a", (-2, 2))
    assert len(found) == 2 and all(np.abs(branch.states).max() < 200 for branch in found)


def test_a_branch_that_winds_round_a_circle_closes():
    m = dl.Map({"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}, {"w": 0, "K": 1.5})
    (loop,) = dl.branches(m, "w", (-0.4, 0.4))
    assert loop.circles == (1,) and 0 <= loop.states.min() < 0.02 < 0.98 < loop.states.max() < 1
    edge = 1.5 / (2 * np.pi)
    assert summary(dl.bifurcations(m, "w", (-0.4, 0.4))) == [("fold", -edge), ("fold", edge)]
    assert summary(dl.bifurcations(m, "K", (0.5, 3))) == [("flip", 2)]
    assert summary(dl.bifurcations(m, "K", (2.5, 3.3), period=2)) == [("branch", np.pi)]


def test_branches_that_touch_meet_once():
    m = dl.Map({"x": "r*x*(1 - x^t)"}, {"r": 3, "t": 0.5}, {"x": (0, 9)})
    assert summary(dl.bifurcations(m, "r", (0.3, 6))) == [("branch", 1), ("flip", 5)]


def test_continuation_that_runs_out_of_work_says_so(logistic, monkeypatch):
    monkeypatch.setattr("dynlib.local.continuation.MAX_EVALUATIONS", 200)
    with pytest.warns(dl.SearchWarning) as caught:
        dl.bifurcations(logistic, "r", (3.5, 4), period=3)
    assert "reached its limit" in str(caught[0].message)


def test_events_in_a_very_narrow_window_lie_on_the_branch(logistic):
    """This window of period 12 is 1.6e-9 wide. Its ends are from mpmath, at 40 digits."""
    exact = {"fold": 3.994197250491895, "flip": 3.994197252042351}
    problem, found = BranchProblem(logistic, 12, {"r": (3.99419, 3.9942)}), []
    cycles = sorted(dl.cycles(logistic.at(r=3.9942), 12), key=lambda c: abs(c.multipliers[0]))
    for cycle in cycles[:2]:
        path = follow_path(problem, np.append(cycle.state, 3.9942))
        found += [b for *_, b in events_on(problem, path, [])]
    assert {b.kind for b in found} == set(exact)
    assert [b.value for b in found] == pytest.approx([exact[b.kind] for b in found], abs=1e-13)


def test_a_multiplier_that_passes_through_a_pole_is_no_bifurcation():
    """In this nonstandard scheme, numerator and denominator vanish together at h = 1."""
    equations = {"x": "x*(1 - h*y)/(1 - h*x)", "y": "0.5 + y/2"}
    m = dl.Map(equations, {"h": 0.5}, dict.fromkeys("xy", (0.5, 2)))
    assert summary(dl.bifurcations(m, "h", (0.3, 2.5))) == [("flip", 2)]  # λ = 1/(1 − h)


def test_an_infinite_derivative_does_not_reach_the_svd():
    m = dl.Map({"x": "c*x + sqrt(y)", "y": "y/2", "z": "z/2"}, {"c": 0.5})
    guess = np.array([0, 0, 0, 1.0])
    assert _branch_point(BranchProblem(m, 1, {"c": (0, 5)}), guess) is guess


@pytest.mark.parametrize(
    ("equations", "interval", "expected"),
    [
        ("x' = x*exp(c - x - y/2); y' = y*exp(0.6*(1 - y/x))", (-0.5, 1), []),
        (
            "x' = x*exp((1 - x)/2 - 0.9*y/(x + y)); y' = y*exp(1.3*x/(x + y) - c)",
            (0.2, 1.5),
            [("branch", 1.3)],
        ),
    ],
)
def test_a_branch_that_runs_into_an_undefined_origin_ends_in_silence(equations, interval, expected):
    m = dl.Map(equations, {"c": 1}, dict.fromkeys("xy", (0, 10)))
    assert summary(dl.bifurcations(m, "c", interval)) == expected


@pytest.mark.parametrize(
    ("formula", "flip"),
    [("x + r*x*(1 - x/K)*x/(x + 0.29*K)", 2.58), ("x + r*(x - K)^2*(2*K - x)/K^2", 2)],
)
def test_a_root_that_is_always_double_is_no_branch_in_small_units(formula, flip):
    m = dl.Map({"x": formula}, {"r": 1, "K": 1e-3}, {"x": (0, 1e-2)})
    assert summary(dl.bifurcations(m, "r", (0.1, 3.2))) == [("flip", flip)]

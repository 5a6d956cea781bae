"""An attractor is bounded, recurs and attracts. Each part is tried from both sides."""

import numpy as np
import pytest

import dynlib as dl

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rivals():
    """Three species in a ring. Their heteroclinic cycle attracts when 0.8 + b > 2."""
    ring = ("xyz", "yzx", "zxy")
    formulas = {x: f"{x}*exp(r*(1 - {x} - 0.8*{y} - b*{z}))" for x, y, z in ring}
    return dl.Map(formulas, {"r": 0.5, "b": 1.6})


@pytest.fixture
def patches():
    """On the diagonal, a difference grows at the rate 0.496 + ln|1 − 2e|."""
    parts = {"u": "r*x*(1 - x)", "v": "r*y*(1 - y)"}
    formulas = {"x": "(1 - e)*u + e*v", "y": "(1 - e)*v + e*u"}
    return dl.Map(formulas, {"e": 0.16, "r": 3.9}, where=parts)


@pytest.fixture
def passenger():
    """Chaos in x, whose mean is 1/2, beside a variable that drifts, diffuses or converges."""
    formulas = {"x": "1 - 1.999999*Abs(x - 0.5)", "y": "g*y + c + d*(x - 0.5)"}
    return dl.Map(formulas, {"g": 1, "c": 0, "d": 0})


def test_nicholson_and_bailey_have_no_attractor():
    m = dl.Map({"H": "R*H*exp(-P)", "P": "H*(1 - exp(-P))"}, {"R": 1.2})
    found = dl.attractor(m, [2, 1], {"R": [1.2, 1.05, 1.0083, 1.005, 2]})
    assert set(found.kind) <= {"undecided", "escaped"} and "grow for ever" in found.reason[0]


def test_a_heteroclinic_cycle_is_named(rivals):
    found = dl.attractor(rivals, [0.1, 0.2, 0.3], {"r": [0.5, 2.9], "b": [1.3, 1.6]}, rounds=3)
    assert (found.kind == "undecided").all() and found.present.all()
    assert all("heteroclinic" in reason for reason in found.reason.flat)


def test_the_attractors_that_come_before_it_stand(rivals):
    assert dl.attractor(rivals.at(b=1.19), [0.1, 0.2, 0.3]).kind == "invariant curve"
    assert dl.attractor(rivals.at(r=2.9, b=1.19), [0.1, 0.2, 0.3]).kind == "chaos"


@pytest.mark.parametrize("values", [{"c": -1e-8}, {"d": 0.01}, {"c": 1e-4, "d": 1}])
def test_drift_and_diffusion_are_not_bounded(passenger, values):
    found = dl.attractor(passenger.at(**values), [0.3, 1], rounds=1)
    assert found.kind == "undecided" and "bounded," not in found.reason


def test_slow_convergence_is_no_drift(passenger):
    found = dl.attractor(passenger.at(g=0.9999), [0.3, 2], {"c": [0, 1e-4], "d": [0, 0.01]})
    assert (found.kind == "chaos").all()
    assert found.present[..., 1].tolist() == [[False, True], [True, True]]


def test_weak_chaos_is_no_curve():
    m = dl.models.berkal().at(S=0.1589)
    found = dl.attractor(m, [0.2, 0.7])
    assert found.kind == "chaos" and found.exponent == pytest.approx(0.0039, abs=0.001)


def test_curves_and_chaos_agree_with_long_exponents(delayed):
    """Here the curve breaks up. Along a curve, a tangent grows by a few e-folds however long."""
    over = {"r": np.linspace(2.2, 2.21, 41)}
    kind = dl.attractor(delayed, [0.4, 0.4], over).kind
    growth = 4e5 * dl.lyapunov(delayed, [0.4, 0.4], over, steps=400_000).exponents[:, 0]
    assert (growth[kind == "invariant curve"] < 40).all() and (growth[kind == "chaos"] > 0).all()
    assert {"invariant curve", "chaos"} <= set(kind)


def test_synchrony_counts_only_where_it_attracts(patches):
    coupling = np.array([0.05, 0.16, 0.18, 0.21, 0.3])
    found = dl.attractor(patches, [0.3, 0.3], {"e": coupling}, rounds=1)
    attracts = 0.496 + np.log(1 - 2 * coupling) < 0
    assert found.kind.tolist() == np.where(attracts, "chaos", "undecided").tolist()
    assert "repels" in found.reason[1]


def test_a_synchronised_curve_that_repels_is_no_chaos():
    """In x − y the slope is 2, and in x + y the map turns a circle."""
    forcing = "cos(2*pi*t)"
    m = dl.Map(
        {
            "x": f"tanh(x - y) + {forcing}",
            "y": f"-tanh(x - y) + {forcing}",
            "t": "Mod(t + (sqrt(5) - 1)/2, 1)",
        }
    )
    found = dl.attractor(m, [[1, 1, 0], [1, 0.9, 0]], rounds=1)
    assert found.kind.tolist() == ["undecided", "invariant curve"] and "repels" in found.reason[0]


def test_a_curved_set_that_repels():
    """y = exp(x) is invariant to the last bit, and the offset from it has the slope k."""
    parts = {"f": "3.9*x*(1 - x)"}
    m = dl.Map({"x": "f", "y": "exp(f) + tanh(k*(y - exp(x)))"}, {"k": 2}, where=parts)
    start = dl.orbit(m.at(k=0), [0.3, 0], 1)[-1]
    assert dl.attractor(m, start, {"k": [0.5, 2]}, rounds=1).kind.tolist() == ["chaos", "undecided"]


def test_an_orbit_that_rounding_caught_is_let_go(patches):
    """Both patches begin near their greatest growth, where 1e-9 makes no difference in doubles."""
    start = [0.5, 0.5 + 1e-9]
    assert np.ptp(dl.orbit(patches, start, 1)[-1]) == 0
    assert dl.attractor(patches, start).period == 2


def test_basins_list_no_set_that_repels(patches):
    line = np.linspace(0.05, 0.9, 12)
    found = dl.basins(patches, {"x": line, "y": line}, rounds=2)
    assert [a.period for a in found.attractors] == [2] and "repels" in repr(found)
    assert (found.undecided == np.eye(12, dtype=bool)).all()


def test_bursts_from_synchrony_are_chaos(patches):
    over = {"e": np.linspace(0.19, 0.2, 21)}
    assert (dl.attractor(patches, [0.3, 0.6], over).kind == "chaos").all()


@pytest.fixture
def seasonal():
    return dl.Map(
        {"x": "(r + a*t)*x*(1 - y)", "y": "x", "t": "Mod(t + 1, 2)"}, {"r": 1.8, "a": 0.02}
    )


@pytest.mark.parametrize(
    ("r", "kind", "period"), [(1.8, "cycle", 2), (2.1, "invariant curve", 0), (2.25, "chaos", 0)]
)
def test_a_clock_need_not_attract(seasonal, r, kind, period):
    m = seasonal.at(r=r)
    found = dl.basins(m, {"x": [0.3, 0.35, 0.4], "y": 0.4, "t": [0, 1]})
    assert [(a.kind, a.period, a.share) for a in found.attractors] == [(kind, period, 1)]
    assert dl.attractor(m, [0.3, 0.4, 0]).kind == kind


def test_a_forced_cycle_has_the_exponent_of_the_population(seasonal):
    """Unforced, the multipliers are complex with the product r − 1."""
    found = dl.attractor(seasonal.at(a=1e-9), [0.3, 0.4, 0])
    assert found.period == 2 and found.exponent == pytest.approx(np.log(0.8) / 2)


def test_an_unstable_driver_is_no_clock():
    found = dl.attractor(dl.Map({"x": "x/2 + t", "t": "Mod(3*t, 1)"}), [0, 0.25], rounds=1)
    assert found.kind == "undecided" and "unstable" in found.reason

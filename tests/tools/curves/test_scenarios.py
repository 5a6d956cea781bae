"""Each scenario against the map: what its words promise is sought at nearby parameters.

The maps have random terms of degree 2 and 3, and the seeds are chosen to meet every scenario.
"""

import pickle
import re
from itertools import product

import numpy as np
import pytest

import dynlib as dl
from dynlib.tools.curves.special import SpecialPoint

POWERS = [(i, j) for i, j in product(range(4), repeat=2) if 2 <= i + j <= 3]
TURNING = ("(1 + p)*(cos(t + q)*x - sin(t + q)*y)", "(1 + p)*(sin(t + q)*x + cos(t + q)*y)")


def unfolding(linear, seed, reach=0.1, **params):
    """A planar map with this lower part, which is singular at the origin where p = q = 0."""
    rng = np.random.default_rng(seed)
    equations = {}
    for name, start in zip("xy", linear, strict=True):
        equations[name] = start + "".join(f" + {name}{i}{j}*x^{i}*y^{j}" for i, j in POWERS)
        params |= {f"{name}{i}{j}": rng.uniform(-1, 1) for i, j in POWERS}
    return dl.Map(equations, {"p": 0, "q": 0, **params}, dict.fromkeys("xy", (-reach, reach)))


def told(kind, m):
    origin = np.zeros(m.dimension)
    return SpecialPoint(kind, ("p", "q"), np.zeros(2), origin, None, map=m).describe()


def kinds(points):
    return sorted(point.kind for point in points)


def criticality(m, parameter, interval, period=1):
    found = dl.bifurcations(m, parameter, interval, period)
    (point,) = (b for b in found if b.kind == "neimark-sacker")
    return "supercritical" if point.supercritical else "subcritical"


@pytest.mark.parametrize("c", [-1, 1])
def test_cusp(c):
    m = dl.Map({"x": "x + p + q*x + c*x^3"}, {"p": 0, "q": 0, "c": c}, {"x": (-0.3, 0.3)})
    words = told("cusp", m)
    outer, middle, _ = (point.kind for point in dl.fixed_points(m.at(q=-0.01 * c)))
    (single,) = dl.fixed_points(m.at(q=0.01 * c))
    assert ("outer two attract" in words) == (outer == "sink")
    assert ("middle one attracts" in words) == (middle == "sink")
    assert ("one, and it attracts" in words) == (single.kind == "sink")


@pytest.mark.parametrize("c", [-1, 1])
@pytest.mark.parametrize("kind", ["generalized-flip", "chenciner"])
def test_two_nested_cycles_or_curves(kind, c):
    """Both maps multiply the distance r from the origin by 1 + p + qr² + cr⁴."""
    equations = {"x": "-g*x"}
    where = {"g": "1 + p + q*x^2 + c*x^4"}
    if kind == "chenciner":
        equations = {"x": "g*(0.6*x - 0.8*y)", "y": "g*(0.8*x + 0.6*y)"}
        where = {"g": "1 + p + q*(x^2 + y^2) + c*(x^2 + y^2)^2"}
    m = dl.Map(equations, {"p": 0, "q": 0, "c": c}, where=where)
    words = told(kind, m)
    part, side = re.search(r"its (\w+) part, .*? fixed point is (\w+),", words).groups()
    wedge = m.at(p=-0.002 if side == "stable" else 0.002, q=0.1 if part == "subcritical" else -0.1)
    starts = np.outer(np.linspace(0.01, 0.4, 80), np.eye(m.dimension)[0])
    growth = np.sign(np.linalg.norm(wedge(starts), axis=1) - starts[:, 0])
    turns = np.diff(growth)[np.diff(growth) != 0]
    inner, outer = ("attracts" if turn < 0 else "repels" for turn in turns)
    assert re.search(f"inner one {inner},? and the outer one {outer}", words)


@pytest.mark.parametrize("seed", [0, 16])
def test_r1(seed):
    m = unfolding(("x + y", "y + p + q*y"), seed, reach=0.03)
    words = told("R1", m)
    push = -1e-6 * np.sign(m.params["y20"])
    assert dl.fixed_points(m.at(p=-push)) == []
    assert kinds(dl.fixed_points(m.at(p=push, q=-0.01))) == ["saddle", "sink"]
    assert f"nearby is {criticality(m.at(p=push), 'q', (-0.01, 0.01))}" in words


@pytest.mark.parametrize("seed", [0, 1, 2, 13])
def test_r2(seed):
    """The origin is a saddle for p > 0, and a sink for p < 0 < p + q."""
    m = unfolding(("-x + y", "p*x + (q - 1)*y"), seed)
    words = told("R2", m)
    assert f"nearby is {criticality(m.at(p=-1e-5), 'q', (-1e-4, 1e-4))}" in words
    beside_saddle = kinds(dl.cycles(m.at(p=1e-5, q=0.005), 2))
    beside_sink = kinds(dl.cycles(m.at(p=-1e-5, q=0.005), 2))
    if "fixed point is not a saddle" in words:
        assert (beside_saddle, beside_sink) == ([], ["saddle"])
    else:
        assert (beside_saddle, beside_sink) == (["sink"], [])
        assert f"which is {criticality(m.at(p=1e-5), 'q', (-0.005, 0.005), 2)}" in words


@pytest.mark.parametrize("seed", [0, 15])
def test_r3(seed):
    m = unfolding(TURNING, seed, reach=0.03, t=2 * np.pi / 3)
    words = told("R3", m)
    assert f"nearby is {criticality(m.at(q=1e-3), 'p', (-1e-4, 1e-4))}" in words
    for p, q in [(1e-3, 0), (-1e-3, 0), (0, -1e-3)]:
        assert kinds(dl.cycles(m.at(p=p, q=q), 3)) == ["saddle"]


@pytest.mark.parametrize("seed", [0, 1, 5, 10, 26, 31])
def test_r4(seed):
    m = unfolding(TURNING, seed, t=np.pi / 2)
    words = told("R4", m)
    assert f"nearby is {criticality(m.at(q=1e-4), 'p', (-1e-4, 1e-4))}" in words
    a = SpecialPoint("R4", (), [], np.zeros(2), None, map=m).coefficients["A"]
    if "one 4-cycle exists on every side" in words:
        for p, q in [(1e-5, 0), (-1e-5, 0), (0, 1e-5)]:
            assert kinds(dl.cycles(m.at(p=p, q=q), 4)) == ["saddle"]
        return

    # The wedge lies around the direction −A, and these two rays run just inside its edges.
    rays = -1e-5 * a / abs(a) * np.exp(0.995j * np.arcsin(1 / abs(a)) * np.array([1, -1]))
    assert dl.cycles(m.at(p=-rays[0].real, q=-rays[0].imag), 4) == []
    pairs = [kinds(dl.cycles(m.at(p=ray.real, q=ray.imag), 4)) for ray in rays]
    assert [first for first, _ in pairs] == ["saddle"] * 2
    fates = {("sink",): "attracts.", ("source",): "repels.", ("sink", "source"): "attracts in one"}
    assert "the other " + fates[tuple(sorted({second for _, second in pairs}))] in words
    sides = {
        (1,): "fixed point is unstable.",
        (-1,): "fixed point is stable.",
        (-1, 1): "both sides",
    }
    assert sides[tuple(np.unique(np.sign(rays.real)))] in words.split("wedge")[1]


@pytest.mark.parametrize("seed", [0, 5, 12, 13, 17, 27])
def test_fold_flip(seed):
    """Both curves pass through p = q = 0 along the q axis, and the flip curve is that axis."""
    m = unfolding(("p + (1 + q)*x", "-y"), seed, reach=0.05)
    words = told("fold-flip", m)
    towards_fold = 1e-7 * np.sign(m.params["x20"])
    assert dl.fixed_points(m.at(p=towards_fold)) == []
    side = towards_fold if "facing" in words else -towards_fold
    assert dl.cycles(m.at(p=-side, q=-0.002), 2) == []
    (cycle,) = dl.cycles(m.at(p=side, q=-0.002), 2)
    assert cycle.kind == ("saddle" if "It is a saddle" in words else "sink")
    if cycle.kind == "sink":
        assert f"which is {criticality(m.at(p=100 * side), 'q', (-0.002, 0.002), 2)}" in words


def test_an_area_preserving_map_gets_no_scenario_that_needs_attraction():
    m = dl.Map({"x": "y", "y": "a - b*x - y^2"}, {"a": 0, "b": 0})
    curves = dl.bifurcation_curves(m, {"a": (-1.2, 3.5), "b": (0.5, 1.2)}, lines=1)
    points = pickle.loads(pickle.dumps([point for curve in curves for point in curve.points]))
    assert {point.kind for point in points} == {"R1", "R2", "R3", "R4"}
    for point in points:
        assert "vanish" in point.describe() and "no scenario" in point.describe()
    assert all(point.coefficients == {"s": 0} for point in points if point.kind == "R1")


def test_a_crossing_gets_no_scenario():
    box = {"h": (2.5, 3), "r": (2.2, 2.5)}
    (point,) = dl.bifurcation_curves(dl.models.imran(), box, lines=0)[0].points
    assert "Two branches cross" in point.describe() and "2-cycle" not in point.describe()


def test_the_words_are_those_of_a_cycle_that_repels_in_another_direction():
    equations = {
        "t": "1 - 3*t^2 + 2*t^3",
        "x": "(1 - t)*(-(1 + p)*x + q*x^3 + x^5) + t*x",
        "y": "2*y",
    }
    domain = {"t": (-0.1, 1.1), "x": (-0.01, 0.01), "y": (-0.1, 0.1)}
    m = dl.Map(equations, {"p": 0, "q": 0}, domain)
    (curve,) = dl.bifurcation_curves(m, {"p": (0.0, 0.1), "q": (-0.1, 0.12)}, 2, lines=0)
    (point,) = curve.points
    assert point.coefficients == pytest.approx({"c": 1})
    words = point.describe()
    assert "two 4-cycles" in words and "nothing nearby attracts" in words
    assert "fixed point" not in words

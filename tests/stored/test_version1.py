"""Maps and results that release 0.1.0 pickled. The file is a record, and is never rewritten."""

import pickle
from pathlib import Path

import pytest

import dynlib as dl

NAMES = """map decimals angle models controlled fixed_points cycles branches bifurcations curves
onset diagram lyapunov attractors attractor plant triangle claims table report figure"""


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(Path(__file__).with_name("version1.pickle").read_bytes())


@pytest.mark.parametrize("name", NAMES.split())
def test_each_shows_itself_and_pickles_again(stored, name):
    old = stored[name]
    assert repr(pickle.loads(pickle.dumps(old))) == repr(old) != ""
    for method in ("_repr_html_", "_repr_latex_", "to_latex"):
        assert not hasattr(old, method) or getattr(old, method)()


def test_maps_keep_their_meaning(stored):
    assert stored["map"]([0.5, 0.25]) == pytest.approx([0.675, 0.5])
    assert stored["decimals"]([8]) == pytest.approx([2.4 + 8 + 2])
    assert stored["angle"]([0.9]) == pytest.approx([0.2])
    for name, old in zip(dl.models.__all__, stored["models"], strict=True):
        new = getattr(dl.models, name)()
        assert (old.equations, old.params, old.domain) == (new.equations, new.params, new.domain)


def test_results_keep_their_values(stored):
    (point,) = stored["bifurcations"]
    assert (point.value, point.coefficient, point.side) == pytest.approx((2, -1, 1))
    assert stored["cycles"][0].states.ravel() == pytest.approx([-1, 0])
    assert stored["attractors"].kind.tolist() == ["fixed point", "invariant curve"]
    assert stored["diagram"].states[0] == pytest.approx(1 - 1 / 1.8)
    assert stored["report"].bifurcations[0].value == pytest.approx(2)
    assert [(c.what, c.agrees, c.changes) for c in stored["claims"]] == [
        ("a", True, False),
        ("b", False, True),
        ("c", True, False),
    ]


def test_results_still_feed_the_functions(stored):
    assert dl.onset(stored["bifurcations"][0]).observed == pytest.approx(
        stored["onset"].observed, rel=1e-3
    )
    drawn = [
        dl.plot.branches(stored["branches"]),
        dl.plot.curves(stored["curves"]),
        dl.plot.orbit_diagram(stored["diagram"]),
        dl.plot.exponents(stored["lyapunov"]),
        dl.plot.triangle(stored["triangle"]),
    ]
    assert all(ax.has_data() for ax in drawn)

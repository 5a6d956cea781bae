"""Maps and results that release 0.3.0 pickled. The file is a record, and is never rewritten.

To keep it small, each report's orbit diagram was cut to two states a value before it was stored.
"""

import pickle
from math import isnan, log, pi, sin, sqrt
from pathlib import Path

import pytest

import dynlib as dl

NAMES = """map decimals angle parts delay cases sympy standard models controlled fixed_points cycles
branches bifurcations real_bifurcations curves crossings onset derivations bifurcation_proofs
cycles_proof chaos_proof unproved enclosure diagram followed lyapunov attractors attractor lost
crash chart basins rotation plant triangle claims table report thresholds theorem reports starred
figure"""


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(Path(__file__).with_name("version3.pickle").read_bytes())


@pytest.mark.parametrize("name", NAMES.split())
def test_each_shows_itself_and_pickles_again(stored, name):
    items = stored[name] if type(stored[name]) is list else [stored[name]]
    for old in items:
        assert repr(pickle.loads(pickle.dumps(old))) == repr(old) != ""
        for method in ("_repr_html_", "_repr_latex_", "_repr_markdown_", "to_latex"):
            assert not hasattr(old, method) or getattr(old, method)()


def test_maps_keep_their_meaning(stored):
    assert stored["map"]([0.5, 0.25]) == pytest.approx([0.675, 0.5])
    assert stored["angle"]([0.9]) == pytest.approx([0.2])
    assert stored["parts"].at(h=9)([0.5]) == pytest.approx([1.25])
    assert stored["cases"]([[0.25], [0.875]]).ravel() == pytest.approx([0.5, 0.25])
    kicked = 1 + sin(6) / 2
    assert stored["standard"]([1, 6]) == pytest.approx([kicked, 6 + kicked - 2 * pi])
    for name, old in zip(dl.models.__all__, stored["models"], strict=True):
        assert old == getattr(dl.models, name)()


def test_local_results_keep_their_values(stored):
    (point,) = stored["bifurcations"]
    assert (point.value, point.coefficient, point.side) == pytest.approx((2, -1, 1))
    fold, flip, crossing = stored["real_bifurcations"]
    assert (fold.side, flip.side, crossing.side) == (-1, -1, 0)
    assert "exist below this value, one of them stable" in fold.describe()
    assert [special.kind for special in stored["curves"][2].points] == ["R1", "R4", "R3", "R2"]
    assert [special.name for special in stored["crossings"][-1].points] == ["branch-flip"]
    assert [d.coefficient for d in stored["derivations"]] == pytest.approx([-1, 1, 1])


def test_orbits_keep_their_values(stored):
    assert stored["followed"].states[1] == pytest.approx(0.6)
    assert stored["lyapunov"].exponents[0] == pytest.approx(log(sqrt(0.8)), abs=1e-3)
    assert stored["attractors"].kind.tolist() == ["fixed point", "invariant curve"]
    assert list(stored["lost"].present) == [True, False]
    assert stored["crash"].logarithms
    assert stored["chart"].kind[:, 1].tolist() == ["fixed point", "chaos", "escaped"]
    assert sorted(a.states[0, 0] for a in stored["basins"].attractors) == pytest.approx([-1, 1])
    assert stored["rotation"].value == pytest.approx([0.25, 0.3])


def test_proofs_and_claims_keep_their_verdicts(stored):
    for proof, value in zip(stored["bifurcation_proofs"], (2, 0.25, -0.75), strict=True):
        assert proof.proved and value in proof.value
    assert 0 < stored["chaos_proof"].entropy < log(2)
    assert not any(stored["unproved"])
    outcomes = [claim.outcome for claim in stored["claims"]]
    assert outcomes == ["agrees", "differs", "agrees", "unclear", "remark"]


def test_theorems_still_decide(stored):
    assert stored["report"].thresholds == stored["thresholds"] == [2]
    theorem = stored["theorem"]
    assert theorem.holds(theorem.stable, {"r": 1.9})
    assert not theorem.holds(theorem.stable, {"r": 2.1})

    starred = stored["starred"][0]
    hosts = stored["reports"][1].map
    for growth, stable in ((2.5, True), (2.6, False)):
        (point,) = dl.fixed_points(hosts.at(R=growth))
        values = {**hosts.params, "R": growth, "H*": point.state[0], "P*": point.state[1]}
        assert starred.holds(starred.stable, values) == stable


def test_results_still_feed_the_functions(stored):
    (point,) = stored["bifurcations"]
    assert dl.onset(point).observed == pytest.approx(stored["onset"].observed, rel=1e-3)
    assert dl.prove.bifurcation(point).proved
    assert dl.derivation(point).coefficient == pytest.approx(-1)
    drawn = [
        dl.plot.branches(stored["branches"]),
        dl.plot.curves(stored["curves"]),
        dl.plot.orbit_diagram(stored["diagram"]),
        dl.plot.exponents(stored["lyapunov"]),
        dl.plot.onset(stored["onset"]),
        dl.plot.chart(stored["chart"]),
        dl.plot.basins(stored["basins"]),
        dl.plot.triangle(stored["triangle"]),
    ]
    assert all(ax.has_data() for ax in drawn)


def test_a_special_point_stored_without_its_map_says_so(stored):
    point = stored["curves"][2].points[-1]
    assert list(point.coefficients) == ["c", "d"] and isnan(point.coefficients["c"])
    assert "computed again" in point.describe()
    with pytest.raises(ValueError, match="computed again"):
        dl.derivation(point)

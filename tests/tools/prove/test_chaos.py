"""Positive entropy: a horseshoe made by hand, bounds below known entropies, and tame maps."""

import pickle
from itertools import product
from math import log

import numpy as np
import pytest
from flint import arb
from scipy.optimize import fsolve

import dynlib as dl
from dynlib.tools.prove.balls import Unproved, function_of
from dynlib.tools.prove.covering import Cell, check, covers

SQUARE = Cell([0, 0], [[1, 0], [0, 1]], [1, 1])


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        ("2*x", "y/2", True),
        ("-2*x + 0.4*y + 0.5", "0.2*x - y/2 - 0.2", True),
        ("x", "y/2", False),
        ("2*x", "y", False),
        ("2*x + 1.1", "y/2", False),
        ("2*x - 1.1", "y/2", False),
        ("2*x - 1.1*y", "y/2", False),
        ("2*x", "y/2 - 0.6", False),
        ("2*x", "y/2 - 0.6*x", False),
        ("2*x", "-1.1*y", False),
        ("2*x - 1.5*x^3", "y/2", False),
        ("2*x", "y/2 + 0.6*x^2", False),
    ],
)
def test_covering(x, y, expected):
    assert covers(function_of(dl.Map({"x": x, "y": y})), SQUARE, SQUARE, 1) is expected


def test_a_flat_cell_is_not_covered():
    flat = SQUARE._replace(frame=[[1, 1], [1, 1]])
    assert not covers(function_of(dl.Map({"x": "9*x", "y": "y/9"})), SQUARE, flat, 1)


def test_the_checker_on_the_golden_mean_shift():
    def cell(centre, radius):
        return Cell([centre], [[1]], [radius])

    f = function_of(dl.Map({"x": "Piecewise((4*x, x < 2), (4*(3 - x), True))"}))
    home, away = cell(0.4, 0.7), cell(2.9, 0.25)
    check(f, [home], [home, away], 1, arb("0.4812"))  # log((1 + √5)/2) = 0.481212
    for short, long, entropy, reason in [
        ([home], [home, away], "0.4813", "bound"),
        ([home], [home, away], "0", "bound"),
        ([home], [home, home], "0.1", "told apart"),
        ([home, away], [home, away], "0.1", "told apart"),
        ([home], [home, away, home, away], "0.1", "told apart"),
        ([cell(0, 0.1)], [home, away], "0.1", "share"),
        ([home], [home, cell(2.9, 0.1)], "0.1", "cover"),
        ([cell(0.3, 0.45)], [cell(0.3, 0.45), away], "0.1", "cover"),
        ([home, cell(-0.5, 0.1)], [home, away], "0.1", "cover"),
        ([home], [home, cell(2.9, -0.25)], "0.1", "empty"),
        ([home], [home, cell(2.9, 0)], "0.1", "empty"),
    ]:
        with pytest.raises(Unproved, match=reason):
            check(f, short, long, 1, arb(entropy))


@pytest.mark.parametrize(("r", "entropy"), [(4, log(2)), (3.59, log(2) / 4)])
def test_the_bound_is_below_the_logistic_maps_entropy(logistic, r, entropy):
    proof = dl.prove.chaos(logistic.at(r=r), [0.3])  # four bands merge at 3.5926
    assert proof.proved and entropy / 10 < proof.entropy < entropy


def test_henons_orbits_follow_the_loops_in_any_order(henon):
    proof = dl.prove.chaos(henon, [0.1, 0.1])
    assert proof.proved and 0.05 < proof.entropy < 0.465
    for word in product(proof.loops, repeat=3):
        cells = [cell for loop in word for cell in loop]
        centres, frames, radii = map(np.array, zip(*cells, strict=True))

        def gaps(flat):
            return (henon(flat.reshape(-1, 2)) - np.roll(flat.reshape(-1, 2), -1, axis=0)).ravel()

        orbit = fsolve(gaps, centres.ravel()).reshape(-1, 2)
        assert np.abs(gaps(orbit)).max() < 1e-9
        assert (np.abs(np.linalg.solve(frames, (orbit - centres)[..., None]))[..., 0] < radii).all()
        assert all(x in proof.region[0] and y in proof.region[1] for x, y in orbit.tolist())
    assert pickle.loads(pickle.dumps(proof)) == proof
    assert f"at least {proof.entropy} a step" in repr(proof) and "does not say" in repr(proof)


def test_a_thin_band_and_an_invariant_axis():
    assert dl.prove.chaos(dl.models.imran().at(h=2.67), [0.55, 0.75]).proved
    proof = dl.prove.chaos(dl.models.suryanto().at(h=3.96), [0.2, 0.1])
    assert proof.proved and 0 in proof.region[1] and "y is absent" in repr(proof)


def test_the_set_keeps_the_species_of_the_orbit():
    m = dl.Map("x' = 3.99*x*(1 - x) - 0.2*x*y; y' = 3.5*x*y")
    proof = dl.prove.chaos(m, [0.3, 5])
    assert proof.proved and proof.region[1].low > 1 and "absent" not in repr(proof)


def test_tame_orbits_are_never_proved_chaotic(logistic, delayed):
    for m, start, reason in [
        (logistic.at(r=3.5), [0.3], "settles"),
        (logistic.at(r=3.569945), [0.3], ""),  # just short of the cascade's end
        (logistic.at(r=4.5), [0.3], "escapes"),
        (delayed.at(r=2.1), [0.4, 0.3], "No two loops"),
        (dl.Map({"x": "y", "y": "z", "z": "x"}), [1, 2, 3], "one or two variables"),
    ]:
        proof = dl.prove.chaos(m, start, budget=3000)
        assert not proof.proved and reason in proof.reason and proof.entropy == 0
        assert repr(proof).startswith("Not proved")


def test_the_search_is_not_trusted(logistic, monkeypatch):
    monkeypatch.setattr(
        "dynlib.tools.prove.sizing.Chain.fit", lambda chain, *_: not chain.radii.fill(1e-9)
    )
    assert "cover" in dl.prove.chaos(logistic, [0.3]).reason


def test_a_spent_budget_and_bad_arguments(henon):
    assert "budget" in dl.prove.chaos(henon, [0.1, 0.1], budget=1).reason
    with pytest.raises(ValueError, match="The start has length 1"):
        dl.prove.chaos(henon, [0.1])

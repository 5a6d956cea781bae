"""Who lives on an attractor."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import dynlib as dl

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def parasitised():
    """The host's mean is 1, so a rare parasitoid cannot grow if a < 1."""
    formulas = {"H": "H*exp(r*(1 - H) - a*P)", "P": "H*(1 - exp(-a*P))"}
    return dl.Map(formulas, {"r": 3, "a": 0.8}, {"H": (0, 9), "P": (0, 9)})


def test_a_lost_parasitoid_is_named(parasitised):
    found = dl.attractor(parasitised, [0.5, 0.3])
    assert (found.kind, found.present.tolist(), found.negative) == ("chaos", [True, False], False)
    assert "P is gone." in repr(found) and "underflowed" not in repr(found)

    over = {"a": [0.5, 0.99, 0.999, 1.001, 1.01, 2]}
    found = dl.attractor(parasitised.at(r=1), [0.5, 0.3], over)
    assert found.present.tolist() == [[True, a > 1] for a in over["a"]]
    assert "P is gone on 3 of 6" in repr(found)


def test_basins_name_it_too(parasitised):
    found = dl.basins(parasitised, {"H": [0.5, 0.7], "P": [0, 0.3]})
    (host,) = found.attractors
    assert host.present.tolist() == [True, False] and host.negative is False
    assert "P is gone." in repr(host) and "On attractor 0, P is gone." in repr(found)


def test_a_rare_species_is_present_and_a_slow_decline_is_not():
    """The mean of x is 1 whatever it does, so a rare y grows at the rate c."""
    m = dl.Map(
        {"x": "x*exp(r*(1 - x))", "y": "y*exp(c + (x - 1)/2)/(1 + y/K)"}, {"r": 3, "c": 0, "K": 1}
    )
    over = {"r": [1.5, 3], "K": [1, 1e-12], "c": [-0.1, -0.002, 0.1]}
    found = dl.attractor(m, [0.5, 0.5], over)
    assert (found.kind != "undecided").all() and found.present[..., 0].all()
    assert (found.present[..., 1] == (np.array(over["c"]) > 0)).all()


def test_negative_states_are_named_where_the_domain_forbids_them(henon):
    found = dl.attractor(henon, [0.1, 0.1], {"a": [0.2, 1.4, 3]})
    assert found.negative.tolist() == [False, True, False] and "below zero" not in repr(found)
    assert found.present.tolist() == [[True, True], [True, True], [False, False]]
    assert found.least[1] == pytest.approx([-1.2847, -0.3854], abs=0.02)

    assert "x goes below zero." in repr(dl.attractor(henon.within(x=(0, 2)), [0.1, 0.1]))
    both = henon.within(x=(0, 2), y=(0, 2))
    assert "x and y go below zero." in repr(dl.basins(both, {"x": [0, 0.1], "y": 0.1}))


def test_a_decay_through_negative_values_is_not_negative(logistic):
    found = dl.attractor(logistic, [0.3], {"r": [-0.5, -0.99]}, transient=10)
    assert not found.present.any() and not found.negative.any()


def test_older_pickles_say_who_is_present():
    stored = pickle.loads((Path(__file__).parents[2] / "stored" / "version2.pickle").read_bytes())
    chart = stored["chart"]
    assert chart.present.shape == chart.state.shape and not chart.present[chart.escaped].any()
    assert chart.present[chart.kind == "chaos"].all() and chart.negative.shape == chart.kind.shape
    assert sorted(a.negative for a in stored["basins"].attractors) == [False, True]

"""Presets, against the logistic map's known windows."""

import numpy as np
import pytest

import dynlib as dl
from dynlib.chapter import presets

LOGISTIC = dl.Map({"x": "r*x*(1 - x)"}, {"r": 2}, domain={"x": (0, 1)})


def test_each_preset_lies_in_the_middle_of_its_window_or_is_left_out():
    windows = {
        "extinction": (0, 1),
        "steady": (1, 3),
        "2-cycle": (3, 1 + 6**0.5),
        "3-cycle": (1 + 8**0.5, 3.8415),
        "escape": (4, 4.2),
    }
    over = {"r": np.linspace(0, 4.2, 421)}
    found = presets(LOGISTIC, [0.3], over, [*windows, "invariant curve"])
    assert list(found) == list(windows)
    for label, ends in windows.items():
        assert found[label] == pytest.approx({"r": np.mean(ends), "x": 0.3}, abs=0.02)


def test_a_lost_or_negative_population_is_part_of_the_label():
    m = dl.Map({"x": "r*x*(1 - x)", "y": "y/2"}, {"r": 2})
    labels = ["2-cycle", "2-cycle, no y", "2-cycle, no y, negative"]
    found = presets(m, [[0.1, 1], [0.3, 2]], {"r": [-1.2, 3.2]}, labels)
    assert found == {
        "2-cycle, no y": {"r": 3.2, "x": 0.3, "y": 2},
        "2-cycle, no y, negative": {"r": -1.2, "x": 0.1, "y": 1},
    }


@pytest.mark.parametrize("label", ["period 2", "1-cycle", "chaos, no y"])
def test_a_label_that_no_orbit_could_have_is_refused(label):
    with pytest.raises(ValueError, match="names no motion"):
        presets(LOGISTIC, [0.3], {"r": [3.2]}, [label])

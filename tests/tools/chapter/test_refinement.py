import numpy as np
import pytest

import dynlib as dl
from dynlib.chapter import refined


def test_the_borders_are_those_of_the_full_grid(henon):
    # The fixed point flips at a = 3(1 − b)²/4.
    over = {"a": np.linspace(0.11, 0.61, 67), "b": np.linspace(0.2, 0.4, 43)}
    found = refined(henon, [0, 0], over)
    a, b = np.meshgrid(*over.values(), indexing="ij")
    excess = a - 0.75 * (1 - b) ** 2
    clear = abs(excess) > 1e-4
    assert (found.period == 1 + (excess > 0))[clear].all()

    followed = np.isfinite(found.exponent)
    assert followed.mean() < 0.25
    assert np.isnan(found.state[~followed]).all()
    assert all("No orbit" in reason for reason in found.reason[~followed])


def test_a_thin_window_is_followed_to_its_end():
    # Period 3 holds from r = 1 + √8 to 3.8415, on a slanting strip that is about one cell wide.
    slanted = dl.Map({"x": "(a + b)*x*(1 - x)"}, {"a": 3.8, "b": 0})
    over = {"a": np.linspace(3.7, 3.95, 26), "b": np.linspace(0, 0.06, 100)}
    found = refined(slanted, [0.5], over, 500, 500, rounds=2)
    r = np.add.outer(*over.values())
    assert (found.period[(r > 3.829) & (r < 3.841)] == 3).all()


def test_nothing_is_refined_within_a_covered_region(henon):
    over = {"a": np.linspace(0.11, 0.61, 17), "b": np.linspace(0.2, 0.4, 17)}
    found = refined(henon, [0, 0], over, covered=lambda fates: ~fates.escaped)
    assert np.isfinite(found.exponent).sum() == 9


def test_one_parameter_is_refused(logistic):
    with pytest.raises(ValueError, match="two parameters"):
        refined(logistic, [0.3], {"r": [2, 3]})

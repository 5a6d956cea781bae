import _thread
from threading import Timer

import numpy as np
import pytest

import dynlib as dl


def test_the_slow_neimark_sacker_point_of_the_flour_beetle():
    m = dl.Map(
        {"L": "b*A*exp(-c*L - e*A)", "P": "(1 - l)*L", "A": "P*exp(-p*A) + (1 - a)*A"},
        {"b": 11.6772, "c": 0.0093, "e": 0.011, "l": 0.5129, "p": 0.0178, "a": 0.7},
        dict.fromkeys("LPA", (0, 500)),
    )
    (point,) = dl.bifurcations(m, "a", (0.6, 0.9))
    check = dl.onset(point)
    assert not check.capped.any() and check.observed == pytest.approx(check.predicted, rel=1e-3)
    close = dl.onset(point, [1e-8, 1e-4])
    assert close.capped.tolist() == [True, False] and "limit on steps" in repr(close)


def test_a_weak_nonlinearity_is_tried_far_enough_out_to_settle():
    m = dl.Map({"x": "-(1 + c)*x + x^3/100"}, {"c": 0}, {"x": (-1, 1)})
    check = dl.onset(*dl.bifurcations(m, "c", (-0.005, 0.005)))
    assert not check.capped.any()
    assert check.observed == pytest.approx(np.sqrt(100 * check.values), rel=1e-3)


@pytest.mark.parametrize("cubic", [0, 2])
def test_a_cycle_born_across_the_seam(cubic):
    """Near 0 the map is (1 − K)x + (K/6 − cubic)x³."""
    m = dl.Map({"x": "Mod(x - K*sin(x) - d*sin(x)^3, 2*pi)"}, {"K": 2, "d": cubic})
    (flip,) = (b for b in dl.bifurcations(m, "K", (1.9, 2.1)) if b.state[0] == 0)
    check = dl.onset(flip, [1e-4])
    assert check.observed == pytest.approx([np.sqrt(1e-4 / abs(1 / 3 - cubic))], rel=1e-3)


def test_ctrl_c_ends_a_long_measurement(logistic):
    (flip,) = dl.bifurcations(logistic, "r", (2, 4))
    before = dl.onset(flip, [1e-3])
    ctrl_c = Timer(0.05, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        ctrl_c.start()
        dl.onset(flip, [1e-9] * 500)  # two thousand million steps
    assert dl.onset(flip, [1e-3]).observed == before.observed

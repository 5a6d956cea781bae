import pickle

import numpy as np
import pytest

import dynlib as dl

GOLDEN = (5**0.5 - 1) / 2


@pytest.fixture
def circle():
    return dl.Map({"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}, {"w": 0.60666106347, "K": 1})


def test_the_critical_circle_map_has_the_golden_mean(circle):
    found = pickle.loads(pickle.dumps(dl.rotation_number(circle, [0.1])))
    assert abs(found.value - GOLDEN) < found.error < 1e-6 and "0.618033" in repr(found)


def test_the_staircase_climbs_and_is_symmetric(circle):
    w = np.linspace(0, 0.8, 81)
    up, down = (dl.rotation_number(circle.at(K=0.9), [0.1], {"w": s * w}).value for s in (1, -1))
    assert (np.diff(up) > -1e-9).all() and up[0] == 0 and up[50] == pytest.approx(0.5, abs=1e-12)
    assert down == pytest.approx(np.where(up > 0, 1 - up, 0), abs=1e-4)


def test_the_standard_map_librates_across_the_seam_of_its_momentum():
    m = dl.Map({"p": "Mod(p + K*sin(t), 2*pi)", "t": "Mod(t + p + K*sin(t), 2*pi)"}, {"K": 0.3})
    assert dl.rotation_number(m, [0.2, np.pi], variable="t").value == pytest.approx(0, abs=1e-9)
    free = dl.rotation_number(m.at(K=0), [[1, 0], [5, 0]], variable="t")
    assert free.value == pytest.approx(np.array([1, 5]) / (2 * np.pi))


@pytest.fixture
def planted():
    """The normal form turns by w, in the coordinates (x − 2, s·(y − 1) + b·(x − 2)²)."""
    u, v = "(x - 2)", "(s*(y - 1) + b*(x - 2)^2)"
    gain = f"(1.2 - 0.2*({u}^2 + {v}^2))"
    U, V = (f"{gain}*({f})" for f in (f"{u}*cos(w) - {v}*sin(w)", f"{u}*sin(w) + {v}*cos(w)"))
    return dl.Map({"x": f"2 + {U}", "y": f"1 + ({V} - b*({U})^2)/s"}, {"w": 1, "s": 1, "b": 0})


def test_a_planted_rotation_survives_a_change_of_coordinates(planted):
    turns = np.append(np.random.default_rng(0).uniform(0.02, 0.98, 12), [1 / 3, 3 / 7])
    over = {"s": [1000, -1], "b": [0, 0.4], "w": 2 * np.pi * turns}
    found = dl.rotation_number(planted, [2.9, 1], over)
    assert found.value[0] == pytest.approx(np.tile(turns, (2, 1)), abs=1e-6)
    assert found.value[1] == pytest.approx(np.tile(1 - turns, (2, 1)), abs=1e-6)


def test_a_curve_may_bend_away_from_its_fixed_point(planted):
    turns = np.random.default_rng(1).uniform(0.02, 0.98, 8)
    over = {"s": [1, -1], "w": 2 * np.pi * turns}
    starts = np.array([[[2.9, 1 - 8.1]], [[2.9, 1 + 8.1]]])
    found = dl.rotation_number(planted.at(b=10), starts, over)
    assert found.value == pytest.approx(np.array([turns, 1 - turns]), abs=1e-8)


def test_a_formula_may_jump_where_the_map_does_not(circle):
    """Both are the circle map, but the first lift never leaves one turn, and the second jumps."""
    step = "2*pi*(x + w) - K*sin(2*pi*x)"
    wrapped = f"atan2(sin({step}), cos({step}))/(2*pi)"
    over = {"w": np.linspace(0.05, 0.95, 10)}
    expected = dl.rotation_number(circle.at(K=0.8), [0.1], over).value
    for formula in (wrapped, f"x + {wrapped} - atan2(sin(2*pi*x), cos(2*pi*x))/(2*pi)"):
        m = dl.Map({"x": f"Mod({formula}, 1)"}, {"w": 0, "K": 0.8})
        assert dl.rotation_number(m, [0.1], over).value == pytest.approx(expected, abs=1e-9)


def test_the_delayed_logistic_map(delayed):
    found = dl.rotation_number(delayed, [0.4, 0.4], {"r": [1.9, 2.0005, 2.18, 2.5]}, 20_000)
    assert found.value == pytest.approx([np.nan, 1 / 6, 1 / 7, np.nan], abs=1e-4, nan_ok=True)
    assert "fixed point" in found.reason[0] and "overflowed" in found.reason[3]
    assert found.reason[1] == "" and "None at 1" in repr(found)


def test_there_is_a_reason_where_there_is_no_number(logistic, henon):
    for m, start, reason in (
        (logistic, [0.3], "no angle"),
        (henon, [0.1, 0.1], "surrounds no"),
        (henon.at(a=0.5), [0.1, 0.1], "surrounds no"),
        (dl.models.berkal().at(S=0.35), [0.17, 0.7], "crashes"),
        (dl.Map({"x": "Mod(3*x, 1)"}), [0.1], "wind once"),
    ):
        found = dl.rotation_number(m, start)
        assert np.isnan([found.value, found.error]).all() and reason in found.reason
    with pytest.raises(ValueError, match="not an angle"):
        dl.rotation_number(henon, [0, 0], variable="x")

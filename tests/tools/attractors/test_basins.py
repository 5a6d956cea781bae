import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import dynlib as dl

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def cubic():
    """Its two chaotic attractors, mirror images, merge at r = 3√3/2 = 2.59808."""
    return dl.Map({"x": "r*x - x^3"}, {"r": 2.597})


def test_henon(henon):
    line = np.linspace(-2, 2, 200)
    found = pickle.loads(pickle.dumps(dl.basins(henon, {"x": line, "y": line[::-1]})))
    states = np.stack(np.meshgrid(line, line[::-1], indexing="ij"))
    least = states.copy()
    with np.errstate(all="ignore"):
        for _ in range(200):
            states = np.stack([1 - 1.4 * states[0] ** 2 + states[1], 0.3 * states[0]])
            least = np.minimum(least, states)
    (chaos,) = found.attractors
    assert (chaos.kind, chaos.period) == ("chaos", 0) and "chaos" in repr(found)
    assert chaos.share == pytest.approx(0.431, abs=0.003)
    assert (found.labels == np.where(np.isfinite(states[0]), 0, -1)).all()
    least = np.minimum(least[0], -1.2847)[found.labels == 0]  # the attractor's own left end
    assert found.least[found.labels == 0, 0] == pytest.approx(least, abs=0.03)
    assert np.isnan(found.least[found.escaped]).all()


def test_nearby_chaotic_attractors_are_two_until_they_merge(cubic):
    starts = np.linspace(-1.5, 1.5, 1000)
    apart = dl.basins(cubic, {"x": starts})
    assert [(a.kind, a.share) for a in apart.attractors] == [("chaos", 0.5)] * 2
    assert (apart.labels == (starts > 0)).all() and (apart.negative == (starts < 0)).all()
    assert [a.share for a in dl.basins(cubic.at(r=2.599), {"x": starts}).attractors] == [1]


@pytest.mark.parametrize(
    ("r", "kind", "period"),
    [
        (2.5, "fixed point", 1),
        (3.55, "cycle", 8),
        (3.83, "cycle", 3),
        (3.572, "chaos", 0),
        (3.853, "chaos", 0),
    ],
)
def test_phases_and_bands_are_one_attractor(logistic, r, kind, period):
    found = dl.basins(logistic.at(r=r), {"x": np.linspace(0, 1, 300)})
    assert [(a.kind, a.period, a.share) for a in found.attractors] == [(kind, period, 298 / 300)]
    assert found.undecided[[0, -1]].all() and "not seen to attract" in repr(found)
    if period:
        states = found.attractors[0].states
        assert logistic.at(r=r)(states) == pytest.approx(np.roll(states, -1, axis=0))


def test_newtons_method_finds_each_root():
    m = dl.Map(
        {"x": "2*x/3 + (x^2 - y^2)/(3*(x^2 + y^2)^2)", "y": "2*y/3 - 2*x*y/(3*(x^2 + y^2)^2)"}
    )
    xs, ys = np.linspace(-2, 2, 60), np.linspace(-1, 1, 40)
    found, z = dl.basins(m, {"y": ys, "x": xs}), xs + 1j * ys[:, None]
    for _ in range(200):
        z -= (z**3 - 1) / (3 * z**2)
    for root in np.exp(2j * np.pi * np.arange(3) / 3):
        assert (
            found.leads_to([round(root.real, 4), round(root.imag, 4)]) == (abs(z - root) < 1e-9)
        ).all()
    assert len(found.attractors) == 3 and not found.leads_to([0.5, 0]).any()


def test_many_sinks_and_a_held_variable():
    m = dl.Map({"x": "x - sin(2*pi*x)/10", "y": "y/2 + 1"})
    starts = np.random.default_rng(0).uniform(0, 400, 1500)
    found = dl.basins(m, {"x": starts, "y": -3})
    ends = np.array([a.states[0] for a in found.attractors])
    assert len(ends) == len(set(starts.round())) and (found.labels >= 0).all()
    assert ends[found.labels] == pytest.approx(np.column_stack([starts.round(), 2 + 0 * starts]))
    assert found.least[:, 1] == pytest.approx(-3)


def test_each_label_agrees_with_that_start_alone(henon):
    m, line = henon.at(a=1.07), np.linspace(-1.5, 1.5, 30)
    found = dl.basins(m, {"x": line, "y": line / 3})
    alone = dl.attractor(m, np.stack(np.meshgrid(line, line / 3, indexing="ij"), -1))
    assert len(found.attractors) == 2 and (found.escaped == alone.escaped).all()
    for label, a in enumerate(found.attractors):
        there = found.labels == label
        assert set(alone.kind[there]) == {a.kind} and set(alone.period[there]) == {a.period}


def test_a_curve_and_the_seam_of_an_angle(delayed):
    line = np.linspace(0.1, 0.5, 20)
    (curve,) = dl.basins(delayed.at(r=2.1), {"x": line, "y": line + 0.1}).attractors
    assert curve.kind == "invariant curve"
    circle = dl.Map({"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}, {"w": 0, "K": 1.5})
    found = dl.basins(circle, {"x": np.linspace(0, 1, 50)})
    assert [(a.period, a.share) for a in found.attractors] == [(1, 1)] and found.leads_to([1]).all()


def test_crashes_are_followed_through():
    ricker = dl.Map({"x": "x*exp(r*(1 - x))"}, {"r": 1.5})
    found = dl.basins(ricker, {"x": [0.5, 900, 9000, 1e9]})
    assert found.labels.tolist() == [0, 0, 0, -2] and found.logarithms.tolist() == [0, 1, 1, 1]
    assert "crash below" in repr(found) and not found.negative.any()


def test_binary_rounding_is_named(logistic):
    line = {"x": np.linspace(0, 1, 30)}
    assert "Binary rounding" in repr(dl.basins(dl.Map({"x": "Min(2*x, 2 - 2*x)"}), line))
    assert "Binary rounding" not in repr(dl.basins(logistic.at(r=3.2), line))


def test_the_plot(cubic, henon):
    line = np.linspace(-2, 2, 30)
    for found in dl.basins(cubic, {"x": line}), dl.basins(henon, {"y": line, "x": line[:20]}):
        ax = dl.plot.basins(found, negative=True)
        texts = [text.get_text() for text in ax.get_legend().get_texts()]
        name, share = texts[0].split(": ")
        assert name.startswith("chaos") and share == f"{found.attractors[0].share:.1%}"
        assert "negative" in texts[-1]
        assert ax.get_xlabel() == next(iter(found.starts))
        assert (ax.collections[0].get_array()[0] == found.labels.reshape(30, -1)[:, 0]).all()
        plt.close(ax.figure)
    with pytest.raises(TypeError, match=r"dl\.basins"):
        dl.plot.basins(henon)


def test_the_plot_draws_an_angle_on_the_turn_that_the_grid_covers():
    circle = dl.Map({"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}, {"w": -0.1, "K": 0.4 * np.pi})
    ax = dl.plot.basins(dl.basins(circle, {"x": np.linspace(-0.5, 0.5, 20)}))
    assert ax.lines[0].get_xdata() == pytest.approx([-1 / 12])
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("starts", "message"),
    [
        ([0, 1], "dictionary"),
        ({"x": [0, 1]}, "start for y"),
        ({"x": 0, "y": 0}, "one or two variables"),
        ({"x": [], "y": 0}, "one or more"),
        ({"x": [[0]], "y": 0}, "flat list"),
        ({"X": [0], "y": 0}, "Did you mean 'x'"),
        ({"x": [np.nan], "y": 0}, "NaN"),
        ({"x": np.ones(10**6), "y": np.ones(10**6)}, "GB"),
    ],
)
def test_bad_starts(henon, starts, message):
    with pytest.raises((ValueError, TypeError, MemoryError), match=message):
        dl.basins(henon, starts)


def test_every_cycle_listed_is_stable_where_orbits_crash_on_the_way():
    point = [0.16710353866317, 0.71671026798]
    m = dl.control.feedback(dl.models.berkal().at(S=0.126), point, [9.8356, 3.9544], exponent=True)
    found = dl.basins(m, {"u": np.linspace(0.01, 1, 20), "v": np.linspace(0.02, 2, 20)})
    (sink,) = found.attractors
    assert sink.states[0] == pytest.approx(point) and found.crashed.any()
    ax = dl.plot.basins(found, target=point)
    assert any("deep crash" in text.get_text() for text in ax.get_legend().get_texts())
    plt.close(ax.figure)


def test_chaos_with_crashes_beside_a_fixed_point():
    """The sign of y picks the rate: a chaotic 9, or a steady 1.5."""
    m = dl.Map({"x": "x*exp((5.25 + 3.75*tanh(9*y))*(1 - x))", "y": "tanh(3*y)"})
    found = dl.basins(m, {"x": [0.5, 3, 400, 4000], "y": [-1, 1]})
    assert [found.attractors[k].kind for k in found.labels.ravel()] == ["fixed point", "chaos"] * 4


def test_sinks_that_lie_close_are_two():
    """The sinks are at c ± w·u, where u = tanh(3u)."""
    m = dl.Map({"x": "c + w*tanh(3*(x - c)/w)"}, {"c": 0, "w": 1})
    starts = np.linspace(-9, 9, 10)
    for centre, width in ((1.5e-9, 1.5e-9), (4, 1e-8), (0, 1e-14)):
        found = dl.basins(m.at(c=centre, w=width), {"x": starts})
        ends = np.array([a.states[0, 0] for a in found.attractors])[found.labels]
        assert (ends - centre) / width == pytest.approx(0.9949015 * np.sign(starts - centre))


def test_a_pair_is_two_starts_and_says_so(henon):
    with pytest.warns(UserWarning, match=r"np\.linspace\(-1, 1, 200\)") as caught:
        found = dl.basins(henon.at(a=0.2), {"x": (-1, 1), "y": (-1, 1)})
    assert found.labels.shape == (2, 2) and caught[0].filename == __file__

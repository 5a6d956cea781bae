import inspect
import pickle
import traceback
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex

import dynlib as dl
from dynlib.tools.plot.figures import MARKINGS


def test_the_diagram_is_inked_where_the_orbit_goes(logistic):
    over = {"r": np.linspace(2.5, 3.4, 10)}
    top, bottom = dl.plot.orbit_diagram(
        dl.orbit_diagram(logistic, [0.3], over),
        branches=dl.branches(logistic, "r", (2.5, 3.4)),
        exponents=dl.lyapunov(logistic, [0.3], over),
        limits=(0, 1),
    )
    inked = ~top.collections[0].get_array().mask
    assert np.flatnonzero(inked[:, 0]) / len(inked) == pytest.approx(0.6, abs=0.005)
    (flip,) = (line for line in top.lines if line.get_label() == "flip")
    assert flip.get_xydata()[0] == pytest.approx([3, 2 / 3])
    (solid,) = (line for line in top.lines if line.get_label() == "stable")
    assert solid.get_xdata().max() == pytest.approx(3)
    assert (top.get_ylabel(), bottom.get_xlabel()) == ("x", "r")


def test_orbit_plots_draw_on_the_axes_given(logistic, henon):
    _, (a, b, c) = plt.subplots(3)
    orbit = dl.orbit(henon, [0, 0], 2)
    assert dl.plot.phase_portrait(henon, orbit, ("y", "x"), a) is a
    assert a.lines[0].get_xydata() == pytest.approx(orbit[:, ::-1])
    assert dl.plot.time_series(henon, orbit, "x", b).lines[0].get_ydata() == pytest.approx(
        [0, 1, -0.4]
    )
    web = dl.plot.cobweb(logistic, dl.orbit(logistic, [0.25], 1), c).lines[2]
    assert web.get_xydata().tolist() == [[0.25, 0.25], [0.25, 0.75], [0.75, 0.75]]
    assert len(plt.get_fignums()) == 1


def test_the_chart_puts_the_first_parameter_across(henon):
    result = dl.attractor(henon, [0, 0], {"a": [0.1, 0.6, 1.4, 3], "b": [0.29, 0.3]})
    curves = dl.bifurcation_curves(henon, {"b": (0.28, 0.31), "a": (0.1, 0.6)}, lines=0)
    ax = dl.plot.chart(result, curves=curves)
    names = [tick.get_text() for tick in ax.figure.axes[1].get_yticklabels()]
    row = ax.collections[0].get_array()[1]
    assert [names[k] for k in row] == ["fixed point", "period 2", "chaos", "escaped"]
    a, b = ax.lines[0].get_xydata().T
    assert a == pytest.approx(0.75 * (1 - b) ** 2)


def test_orbits_that_all_escape_still_plot(logistic):
    over = {"r": [5, 6]}
    diagram, rates = dl.orbit_diagram(logistic, [0.3], over), dl.lyapunov(logistic, [0.3], over)
    top, _ = dl.plot.orbit_diagram(diagram, exponents=rates)
    assert top.get_legend().texts[0].get_text() == "escapes"
    ax = dl.plot.cobweb(logistic, dl.orbit(logistic.at(r=5), [0.3]))
    assert ax.texts[0].get_text() == "the orbit escapes"


def test_a_caption_is_text(logistic):
    figure = dl.plot.captioned(dl.plot.cobweb(logistic, [[0.3]]), "Figure 1", "a < b", 'the "web"')
    assert (
        "a &lt; b" in figure._repr_html_() and 'alt="the &quot;web&quot;"' in figure._repr_html_()
    )
    assert figure._repr_png_().startswith(b"\x89PNG") and not plt.get_fignums()


def test_the_wrong_kind_of_result_is_refused(logistic, henon):
    with pytest.raises(ValueError, match="one parameter"):
        dl.plot.orbit_diagram(dl.orbit_diagram(logistic, [0.3]))
    with pytest.raises(ValueError, match="two parameters"):
        dl.plot.chart(dl.attractor(logistic, [0.3]))
    with pytest.raises(ValueError, match="phase_portrait"):
        dl.plot.cobweb(henon, [[0, 0]])


JUNK = [None, 3, "xyz", [], [1, "a"], {"x": 1}, np.zeros((2, 2, 2)), object()]


def test_a_wrong_argument_gets_our_own_message(logistic, delayed):
    over, start = {"r": [1.8, 1.9]}, [0.4, 0.4]
    orbit, found = dl.orbit(delayed, start, 3), dl.branches(delayed, "r", (1.9, 2.1))
    rates, point = dl.lyapunov(delayed, start, over), dl.fixed_points(delayed)[-1]
    plane = dl.attractor(dl.control.hybrid(delayed, 1), start, over | {"rho": [0.9, 1]})
    good = {
        "basins": {"result": dl.basins(delayed, {"x": [0.3, 0.4], "y": [0.3, 0.4]})},
        "branches": {"found": found},
        "captioned": {"figure": plt.figure(), "label": "", "caption": "", "alt": ""},
        "chart": {"result": plane},
        "cobweb": {"m": logistic, "orbit": [[0.3]]},
        "curves": {"found": []},
        "exponents": {"result": rates},
        "onset": {"check": dl.onset(dl.bifurcations(logistic, "r", (2, 4))[0], [0.01])},
        "orbit_diagram": {"diagram": dl.orbit_diagram(delayed, start, over, keep=2)},
        "phase_portrait": {"m": delayed, "orbit": orbit},
        "time_series": {"m": delayed, "orbit": orbit},
        "triangle": {"stable": dl.control.linearise(delayed, point, on="x").triangle()},
    }
    assert set(good) == set(dl.plot.__all__) - {"STYLE"}
    refused, ax = 0, plt.gca()
    for name, arguments in good.items():
        function = getattr(dl.plot, name)
        known = inspect.signature(function).parameters
        for argument, junk in product(known, [*JUNK, point]):
            given = arguments | ({"ax": ax} if "ax" in known else {}) | {argument: junk}
            if junk is None and argument not in arguments:
                continue
            try:
                function(**given)
            except (TypeError, ValueError) as error:
                last = traceback.extract_tb(error.__traceback__)[-1]
                assert "dynlib" in last.filename and last.line.startswith("raise"), (name, given)
                refused += 1
    assert refused > 300


def test_no_line_joins_a_jump():
    doubling = dl.Map({"x": "Mod(2*x, 1)"})
    graph = dl.plot.cobweb(doubling, [[0.3]]).lines[1].get_xydata()
    assert np.nanmax(np.abs(np.diff(graph[:-2, 1]))) < 0.01
    steep = dl.plot.cobweb(dl.Map({"x": "tanh(1000*x)"}), [[0.3]], limits=(-1, 1))
    assert np.isfinite(steep.lines[1].get_ydata()).all()
    series = dl.plot.time_series(doubling, [[0.45], [0.9], [0.8], [0.6], [0.2], [0.95]]).lines[0]
    assert np.isnan(series.get_ydata()).tolist() == [0, 0, 0, 0, 0, 1, 0]


def test_what_is_cut_off_is_said(logistic):
    over = {"r": np.linspace(1.5, 2.5, 101)}
    top, bottom = dl.plot.orbit_diagram(
        dl.orbit_diagram(logistic, [0.3], over),
        exponents=dl.lyapunov(logistic, [0.3], over),
        limits=(0, 0.501),
    )
    assert top.texts[0].get_text() == "50% of the points lie off the frame"
    assert "below the frame" in bottom.texts[0].get_text()


def test_chaos_that_lingers_near_zero_is_not_pale_elsewhere():
    ricker = dl.Map({"x": "x*exp(r*(1 - x))"}, {"r": 8})
    diagram = dl.orbit_diagram(ricker, [0.3], {"r": [8, 8.1]}, keep=2000)
    assert np.mean(diagram.states < 0.01) > 0.8
    (mesh,) = dl.plot.orbit_diagram(diagram).collections
    greys = mesh.to_rgba(mesh.get_array().compressed())[:, 0]
    assert np.median(greys) < 0.65  # where white is 1


def test_a_named_region_has_its_own_colour(henon):
    result = dl.attractor(henon, [0, 0], {"a": [0.1, 0.2], "b": [0.29, 0.3]})
    ax = dl.plot.chart(result, regions={"ours": np.eye(2, dtype=bool)})
    assert [t.get_text() for t in ax.figure.axes[1].get_yticklabels()] == ["ours", "fixed point"]
    assert ax.collections[0].get_array().tolist() == [[0, 1], [1, 0]]


def test_a_note_lies_outside_the_axes_and_inside_the_figure(logistic):
    over = {"r": np.linspace(1.9, 4, 106)}
    diagram = dl.orbit_diagram(logistic, [0.3], over)
    rates = dl.lyapunov(logistic, [0.3], over)
    panels = dl.plot.orbit_diagram(diagram, exponents=rates, limits=(0.4, 0.9))
    figure = panels[0].figure
    figure.draw_without_rendering()
    notes = [text.get_window_extent() for ax in panels for text in ax.texts]
    assert len(notes) == 2 and all(figure.bbox.contains(*note.p0) for note in notes)
    assert not any(note.overlaps(ax.bbox) for note in notes for ax in panels)


def key_of(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def test_a_legend_is_clear_of_the_data_and_of_a_later_title(logistic, delayed):
    plant = dl.control.linearise(delayed, dl.fixed_points(delayed)[-1], on="x")
    check = dl.onset(dl.bifurcations(logistic, "r", (2, 4))[0], [0.01])
    figure, panels = plt.subplots(3, 2, figsize=(7, 8), layout="constrained")
    a, b, c, d, e, f = panels.flat
    dl.plot.time_series(delayed, dl.orbit(delayed, [0.4, 0.4], 20), ax=a)
    dl.plot.triangle(plant.triangle(), b, gains=[0, 0])
    dl.plot.onset(check, c)
    dl.plot.exponents(dl.lyapunov(delayed, [0.4, 0.4], {"r": [1.8, 1.9]}), d)
    dl.plot.branches(dl.branches(logistic, "r", (0.5, 3.5)), ax=e)
    dl.plot.basins(dl.basins(delayed, {"x": [0.3, 2], "y": [0.3, 2]}), f)
    titles = [a.set_title("one"), b.set_title("two\nlines"), c.set_title("left", loc="left")]
    figure.draw_without_rendering()
    taken = [ax.bbox for ax in panels.flat] + [title.get_window_extent() for title in titles]
    for ax in panels.flat:
        key = ax.get_legend().get_window_extent()
        assert key.count_overlaps(taken) == 0
        assert figure.bbox.contains(*key.p0) and figure.bbox.contains(*key.p1)
    pickle.dumps(a.get_legend().get_bbox_to_anchor)


def test_a_curve_names_its_fixed_point_or_cycle():
    # The origin flips at a = −1, (x*, 0) at a = 3 and its 2-cycle at a = 1 + √6, whatever b is.
    m = dl.Map({"x": "a*x*(1 - x)", "y": "b*y"}, {"a": 2, "b": 0.5}, {"x": (-0.1, 1), "y": (-1, 1)})
    found = [*dl.bifurcation_curves(m, {"a": (-1.5, 3.2), "b": (0.2, 0.6)}, lines=0)]
    found += dl.bifurcation_curves(m, {"a": (3.2, 3.5), "b": (0.2, 0.6)}, period=2, lines=0)
    places = {curve.owner: curve.values[0, 0] for curve in found}
    assert places == pytest.approx({"(0, 0)": -1, "(x*, 0)": 3, "the 2-cycle (x, 0)": 1 + 6**0.5})
    ax = dl.plot.curves(found)
    assert sorted(key_of(ax)) == sorted(f"flip of {owner}" for owner in places)
    assert len({line.get_marker() for line in ax.lines}) == 3

    del vars(found[0])["owner"]  # as in an older pickle
    assert key_of(dl.plot.curves(pickle.loads(pickle.dumps(found[0])))) == ["flip"]


def test_curves_of_two_like_fixed_points_have_different_names():
    # The fixed points ±1 have the multipliers 1 − 2a(1 ± b).
    m = dl.Map({"x": "x + a*x*(1 - x^2)*(1 + b*x)"}, {"a": 1, "b": 0.1}, {"x": (-1.2, 1.2)})
    found = dl.bifurcation_curves(m, {"a": (0.7, 1.4), "b": (0.1, 0.2)}, lines=0)
    assert sorted(key_of(dl.plot.curves(found))) == ["flip of x* near 1", "flip of x* near −1"]


@pytest.mark.parametrize(("r", "kind"), [(2.1, "2-cycle"), (2.5, "chaos")])
def test_mirrored_attractors_have_different_names(r, kind):
    odd = dl.Map({"x": "r*x - x^3"}, {"r": r})
    key = key_of(dl.plot.basins(dl.basins(odd, {"x": np.linspace(-1.2, 1.2, 20)})))
    names = {entry.split(":")[0] for entry in key}
    assert len(names) == 2 and all(name.startswith(f"{kind} through") for name in names)


def test_orbits_and_points_leave_the_bifurcations_their_colours(logistic, delayed):
    orbit = dl.orbit(delayed, [0.4, 0.4], 5)
    with plt.style.context(dl.plot.STYLE):
        drawn = [
            dl.plot.time_series(delayed, orbit),
            dl.plot.phase_portrait(delayed, orbit, points=dl.fixed_points(delayed)),
            dl.plot.cobweb(logistic, [[0.3]]),
        ]
    used = {to_hex(line.get_markeredgecolor()) for ax in drawn for line in ax.lines}
    assert not used & {to_hex(marking.colour) for marking in MARKINGS.values()}
    torus = dl.onset(dl.bifurcations(delayed, "r", (1.9, 2.1))[0], [0.01])
    assert dl.plot.onset(torus).lines[1].get_color() == MARKINGS["neimark-sacker"].colour

import io
from itertools import accumulate

import numpy as np
import pytest
from playwright.sync_api import expect

import dynlib as dl
from dynlib.maps.display import label


def inside(page, expression):
    app = "document.querySelector('.dynlib-explorer').explorer"
    return page.evaluate(f"((app) => {expression})({app})")


def type_in(page, name, value):
    page.get_by_label(f"Value of {name}", exact=True).fill(str(value))
    page.keyboard.press("Enter")


def spot(page, panel, x, y):
    """The place on the screen of the data point (x, y) of a panel."""
    plot = f"app.panels[{panel}]"
    page.locator("canvas").nth(panel).wait_for()
    inside(page, "app.update()")
    box = page.locator("canvas").nth(panel).bounding_box()
    return box["x"] + inside(page, f"{plot}.x({x})"), box["y"] + inside(page, f"{plot}.y({y})")


def finished(page, panel):
    inside(page, "app.update()")
    page.wait_for_function(
        f"document.querySelector('.dx-{panel} canvas').ariaBusy === 'false'", timeout=60_000
    )


def marks(page):
    app = "document.querySelector('.dynlib-explorer').explorer"
    page.wait_for_function(f"(({{ traced, wanted }}) => traced && traced === wanted)({app}.main)")
    return sorted((mark["kind"], mark["value"]) for mark in inside(page, "app.main.found.marks"))


def near(expected):
    return [(kind, pytest.approx(value, abs=1e-8)) for kind, value in sorted(expected)]


def tints(page):
    """The name of the fate of each cell of the portrait, and the cells' centres."""
    finished(page, "portrait")
    tint = "app.panels[1].tint"
    names = np.array(inside(page, f"{tint}.fates.map((fate) => fate.name)"))
    ranges, width = inside(page, f"[{tint}.ranges, {tint}.picture.width]")
    rows, columns = np.divmod(np.arange(len(names)), width)
    fractions = (columns + 0.5) / width, 1 - (rows + 0.5) / (rows.max() + 1)
    return names, *(
        low + t * (high - low) for (low, high), t in zip(ranges, fractions, strict=False)
    )


def test_python_sets_and_reads_the_values(henon):
    explorer = dl.explore(henon, [0, 0], {"a": (0, 1.4)})
    explorer.values = {"b": 0.2}
    explorer.values = {"a": 1}
    assert explorer.map == henon.at(a=1, b=0.2) and explorer.values == {"a": 1, "b": 0.2}
    with pytest.raises(ValueError, match="not a parameter"):
        explorer.values = {"c": 1}
    with pytest.raises(ValueError, match="length 1"):
        explorer.start = [1]
    with pytest.raises(TypeError, match="True or False"):
        explorer.basins = "y"
    assert explorer.map == henon.at(a=1, b=0.2)


def test_the_repr_prints_on_a_narrow_console(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr("sys.stdout", console)
    print(dl.explore(dl.Map({"x": "λ*x"}, {"λ": 1}), [1], {"λ": (0, 1)}), flush=True)
    assert console.buffer.getvalue().startswith(b"Explorer(")


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("r*erf(x)", {}, "cannot evaluate erf"),
        ("r*x", {"variable": "y"}, "not a variable"),
        ("r*x", {"sliders": {}}, "Name a parameter"),
        ("r*x", {"sliders": {"r": (1, 1)}}, "low < high"),
        ("r*x", {"presets": {"p": {"s": 1}}}, "not a parameter or variable"),
        ("r*x", {"triangle": "no"}, "does not belong"),
    ],
)
def test_bad_input(formula, options, message):
    with pytest.raises(ValueError, match=message):
        dl.explore(dl.Map({"x": formula}, {"r": 1}), [1], **{"sliders": {"r": (0, 1)}, **options})


FUNCTIONS = dl.Map(
    {
        "x": "Mod(alpha + Abs(x - 1)^1.5 + Max(y, .3) + Min(x, .5) + tanh(y)/gamma(alpha - 2), 2)",
        "y": "Piecewise((sqrt(1 + y^2)/3, x < 1), (log(2 + x)*sign(y) + floor(x)/9, True))"
        " + 1 - (1 + x)^(-alpha) + 1/(1 + exp(y))",
    },
    {"alpha": 0.5},
    {"x": (5, 6)},
)


def test_the_browser_iterates_as_python_does(show):
    page = show(dl.explore(FUNCTIONS, [0.3, 0.6], {"alpha": (0.3, 1.6)}))
    for value in (0.5, 0.465):
        type_in(page, "α", value)
        orbit = np.array(inside(page, "app.orbit.states.slice(0, 21)"))
        assert orbit == pytest.approx(dl.orbit(FUNCTIONS.at(alpha=value), [0.3, 0.6], 20), rel=1e-8)


def test_the_readout_and_the_multipliers(show, delayed):
    page = show(dl.explore(delayed, [0.4, 0.4], {"r": (1.5, 2.5)}, presets={"locked": {"r": 2.18}}))
    readout = page.get_by_role("status")
    expect(readout).to_contain_text("fixed point (period 1). Largest exponent: −0.11")
    expect(readout).to_contain_text("is stable: λ = 0.5 ± 0.7416i")
    for r, text in (
        (1.9999, "No period"),
        (2.1, "invariant curve"),
        (2.27, "chaos"),
        (2.4, "escapes"),
    ):
        type_in(page, "r", r)
        expect(readout).to_contain_text(text)
    page.get_by_role("button", name="locked").click()
    expect(readout).to_contain_text("period 7")
    page.get_by_role("button", name="Reset").click()
    type_in(page, "r", "")
    expect(page.get_by_label("Value of r")).to_have_value("1.8")


def test_multipliers_in_three_dimensions_and_more(show, scripts):
    m = dl.Map({"x": "x*exp(r*(1 - z))", "y": "x", "z": "y"}, {"r": 0.5})
    page = show(dl.explore(m, [1.1, 1, 1], {"r": (0.1, 1)}))
    found = np.array(inside(page, "app.focus.multipliers")) @ [1, 1j]
    assert np.poly(found) == pytest.approx([1, -1, 0, 0.5])
    rng = np.random.default_rng(0)
    matrices = [rng.normal(size=(n, n)) for n in range(3, 12)]
    matrices += [np.roll(np.eye(n), 1, 0) for n in (3, 4, 8)] + [np.eye(4) + 0.1, np.eye(5, k=-1)]
    spectra = scripts.evaluate("(all) => all.map(eigenvalues)", [a.tolist() for a in matrices])
    for matrix, spectrum in zip(matrices, spectra, strict=True):
        assert np.poly(np.array(spectrum) @ [1, 1j]) == pytest.approx(np.poly(matrix), abs=1e-8)


MODELS = [
    ("panigoro", [5], {"alpha": (0.05, 1), "q": (2.3, 4)}, 3.3),
    ("suryanto", [0.2, 0.1], {"p": (0, 1.2), "h": (1, 5.2)}, 3.5),
    ("imran", [0.55, 0.95], {"h": (0.5, 2.8), "r": (2, 3.2)}, 2.9),
    ("gumus", [0.3, 0.6], {"k": (0.2, 2.5), "delta": (0.4, 0.8)}, 0.65),
    ("berkal", [0.17, 0.7], {"S": (0.01, 0.24), "H1": (0.5, 6)}, 3),
]


def test_a_models_orbits_and_marks_are_pythons_after_a_second_slider_moves(show):
    for name, start, sliders, value in MODELS:
        m = getattr(dl.models, name)()
        swept, moved = sliders
        page = show(dl.explore(m, start, sliders))
        type_in(page, label(moved), value)
        here = m.at(**{moved: value})
        orbit = np.array(inside(page, "app.orbit.states.slice(0, 6)"))
        assert orbit[1:] == pytest.approx(here(orbit[:-1]), rel=1e-12), name
        expected = [(b.kind, b.value) for b in dl.bifurcations(here, swept, sliders[swept])]
        assert expected and marks(page) == near(expected), name


CIRCLE = {"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}
TONGUE = 2.5 / (2 * np.pi)  # at K = 2.5, where sin = 1
FLIP = 1.5 / (2 * np.pi)  # and where cos = 0.8
BY_HAND = [
    # The flip lies beyond the default domain.
    ({"x": "w*x*exp(-0.018*x)"}, (0.5, 10), [("branch", 1), ("flip", np.e**2)]),
    # A pitchfork is one mark, and each of its prongs flips.
    ({"x": "w*x - x^3"}, (0, 2.5), [("branch", 1), ("flip", 2), ("flip", 2)]),
    # A small loop, and a neutral saddle at w = 0.5 that is no Neimark–Sacker point.
    ({"x": "x + 1e-4 - (w - 0.3)^2 - x^2"}, (-1, 1), [("fold", 0.29), ("fold", 0.31)]),
    ({"x": "2*x", "y": "w*y"}, (0.1, 0.9), []),
    # A step size of zero, and a corner, are no bifurcations.
    ({"x": "x + w*x*(1 - x)"}, (0, 3), [("flip", 2)]),
    ({"x": "w - 2*Max(x, 0)"}, (-1, 1), []),
    # The branch runs into the origin, where the map is not defined, at w = 13/16.
    (
        {"x": "x*exp(0.5*(1 - x) - w*y/(x + y))", "y": "y*exp(1.3*x/(x + y) - 0.5)"},
        (0.3, 2),
        [],
    ),
    # The branch crosses the seam of the circle at w = 0.
    (
        CIRCLE,
        (-0.45, 0.45),
        [("fold", -TONGUE), ("fold", TONGUE), ("flip", -FLIP), ("flip", FLIP)],
    ),
]


MARKS = """({ spec, values }) => {
  const continuation = new Continuation({ spec, values, systemAt: compile(spec) });
  return finish(continuation.run()).marks;
}"""


@pytest.mark.parametrize(("equations", "ends", "expected"), BY_HAND)
def test_marks_known_by_hand(scripts, equations, ends, expected):
    m = dl.Map(equations, {"w": 0.5, "K": 2.5})
    explorer = dl.explore(m, [0.3] * m.dimension, {"w": ends})
    found = scripts.evaluate(MARKS, {"spec": explorer.spec, "values": explorer.values})
    assert sorted((mark["kind"], mark["value"]) for mark in found) == near(expected)


def test_a_slider_may_reach_a_modulus_of_zero(show):
    m = dl.Map({"x": "Mod(x/2 + 0.2, L)"}, {"L": 1})
    with pytest.raises(ValueError, match="remainder by 0"):
        m.at(L=0)
    explorer = dl.explore(m, [0.1], {"L": (0, 1)})
    explorer.values = {"L": 0}
    assert explorer.values == explorer.map.params == {"L": 0}
    page = show(explorer)
    expect(page.get_by_role("status")).to_contain_text("escapes at step 1.")
    assert marks(page) == []
    type_in(page, "L", 1)
    expect(page.get_by_role("status")).to_contain_text("Fixed point (0.4) is stable")
    explorer.values = {"L": 1}
    assert explorer.map == m
    with pytest.raises(ValueError, match="remainder by 0"):  # it would open there
        dl.explore(m, [0.1], {"L": (-1, 0)})


def test_rounding_keeps_a_slider_in_its_range(show, logistic):
    page = show(dl.explore(logistic, [0.3], {"r": (2.0004, 4)}))
    page.get_by_role("slider").fill("2.00045")
    assert inside(page, "app.values.r") == 2.0004


def test_angles(show):
    page = show(dl.explore(dl.Map(CIRCLE, {"w": 0, "K": 1.5}), [0.1], {"w": (0, 1), "K": (0, 3)}))
    readout = page.get_by_role("status")
    expect(readout).to_contain_text("fixed point (period 1). Largest exponent: −0.693")
    assert sorted(inside(page, "app.points.map((p) => p.state[0])")) == pytest.approx([0, 0.5])
    page.get_by_label("Basins").check()
    assert set(tints(page)[0]) - {"undecided"} == {"point (0)"}
    type_in(page, "K", 0)
    assert inside(page, "((x) => (app.system.step(x), x))([-1e-20])") == [0]
    type_in(page, "w", 0.381966)
    expect(readout).to_contain_text("invariant curve")
    graph = inside(page, "app.panels[1].graph()")
    assert graph.count(None) == 1 and graph[graph.index(None) - 1] == pytest.approx([0.618034, 1])


def test_deep_crashes(show):
    page = show(dl.explore(dl.Map({"x": "x*exp(r*(1 - x))"}, {"r": 7}), [0.5], {"r": (2, 9)}))
    expect(page.get_by_role("status")).to_contain_text("chaos")
    assert inside(page, "app.orbit.exponent") == pytest.approx(0.19, abs=0.03)
    type_in(page, "r", 8)
    page.get_by_label("x", exact=True).fill("0.125")  # to 137, and from there to exp(−1084)
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("in logarithms")
    logarithms = accumulate(range(140), lambda u, _: u + 8 * (1 - np.exp(u)), initial=np.log(0.125))
    expected = [np.exp(u) if u > -690 else 0 for u in logarithms]
    assert inside(page, "app.orbit.states.slice(0, 141).flat()") == pytest.approx(
        expected, rel=1e-6, abs=0
    )

    # A parasitoid falls by exp(−9) a step for 100 steps, and then doubles while it is rare.
    wasp = dl.Map(
        {"y": "(1 - exp(-y))*Piecewise((exp(-r), t < 100), (2, True))", "t": "t + 1"}, {"r": 9}
    )
    page = show(dl.explore(wasp, [1e-20, 0], {"r": (1, 10)}))
    expected = 1e-20 * np.exp(1200 * np.log(2) - 900)
    assert inside(page, "app.orbit.states[1300][0]") == pytest.approx(expected, rel=1e-9, abs=0)

    # No factor x shows here, so the zero stays, and must not pass for an end.
    hidden = dl.Map({"x": "sin(x)*exp(r*(1 - x))"}, {"r": 600})
    page = show(dl.explore(hidden, [3], {"r": (1, 900)}))
    expect(page.get_by_role("status")).to_contain_text("underflowed to zero, but would grow again")


def test_a_strange_nonchaotic_attractor_is_no_curve(show):
    turn = "Mod(t + (sqrt(5) - 1)/2, 1)"
    m = dl.Map({"x": "s*tanh(x)*cos(2*pi*t) + e*cos(2*pi*t)", "t": turn}, {"s": 3, "e": 0})
    page = show(dl.explore(m, [1, 0.1], {"s": (0, 4), "e": (0, 1)}))
    expect(page.get_by_role("status")).to_contain_text("nor evidence of a smooth curve")
    type_in(page, "s", 0.5)  # a contraction in x, whose invariant graph is smooth
    type_in(page, "e", 1)
    expect(page.get_by_role("status")).to_contain_text("fills an invariant curve")


def test_basins_and_the_variable_shown(show):
    # x keeps its sign. Its size settles at r = 1.5, and is chaotic at r = 2.5. y escapes beyond ±1.
    m = dl.Map({"x": "r*x*(1 - x^2)", "y": "y^2"}, {"r": 1.5}, {"x": (-1, 1)})
    explorer = dl.explore(m, [0.5, 0.9], {"r": (1, 2.55)}, variable="y", basins=True)
    page = show(explorer)
    names, x, y = tints(page)
    expected = np.where(x > 0, "point (0.577, 0)", "point (−0.577, 0)")
    assert (names == np.where(np.abs(y) > 1, "escapes", expected)).all() and len(set(names)) == 3
    type_in(page, "r", 2.5)
    names, x, y = tints(page)
    assert (names == np.where(np.abs(y) > 1, "escapes", "chaos")).all()
    which = np.array(
        inside(page, "((t) => t.fates.map((f) => t.fates.indexOf(f)))(app.panels[1].tint)")
    )
    left, right = (set(which[(names == "chaos") & side]) for side in (x < 0, x > 0))
    assert len(left) == len(right) == 1 and left != right

    assert inside(page, "app.main.heights") == pytest.approx([-0.1, 0.1])
    page.get_by_label("Variable shown").select_option("x")
    assert inside(page, "app.main.heights[1]") > 0.9 and inside(page, "app.panels[2].ys[1]") > 0.9


def test_a_nearly_locked_curve_is_one_attractor(show):
    page = show(dl.explore(dl.models.gumus().at(k=1.5), [0.3, 0.6], {"k": (1, 2)}, basins=True))
    finished(page, "portrait")
    assert page.get_by_text("Starts in view").inner_text().count("invariant curve") == 1


def test_clicks_keys_zoom_and_marks(show, henon):
    page = show(dl.explore(henon.at(a=1), [0, 0], {"a": (0, 1.4), "b": (0, 0.4)}))
    diagram = page.locator(".dx-diagram canvas")
    page.mouse.click(*spot(page, 0, 0.7, 0.5))
    assert inside(page, "app.values.a") == pytest.approx(0.7, abs=0.005)
    diagram.press("ArrowRight")
    diagram.press("Alt+ArrowRight")  # which is the browser's
    assert inside(page, "app.values.a") == pytest.approx(0.728, abs=0.005)
    page.mouse.click(*spot(page, 1, 0.4, 0.2))
    assert inside(page, "app.start") == pytest.approx([0.4, 0.2], abs=0.02)

    for b in (0.2, 0.3):  # the fixed point flips at a = 3(1 − b)²/4
        type_in(page, "b", b)
        assert marks(page) == [("flip", pytest.approx(0.75 * (1 - b) ** 2, abs=1e-10))]
        expect(diagram).to_have_attribute("data-marks", "1")
    page.get_by_role("button", name="Reset").click()

    corner = spot(page, 0, 0.9, 1)
    opposite = spot(page, 0, 1.2, 0)
    page.mouse.move(*corner)
    page.mouse.down()
    page.mouse.move(*opposite)
    page.mouse.up()
    assert inside(page, "app.main.xs") == pytest.approx([0.9, 1.2], abs=0.005)
    diagram.press("0")
    assert inside(page, "app.main.xs") == [0, 1.4]


def test_dragging_the_gains(show, delayed):
    m = delayed.at(r=2.1)
    point = [1.1 / 2.1] * 2
    triangle = dl.control.linearise(m, point, on="x").triangle()
    steered = dl.control.feedback(m, point, [0, 0])
    page = show(dl.explore(steered, [0.5, 0.5], {"r": (2, 2.2)}, triangle=triangle))
    expect(page.get_by_role("status")).to_contain_text("is unstable")
    origin = spot(page, 0, 0, 0)
    middle = spot(page, 0, *triangle.vertices.mean(axis=0))
    page.mouse.click(*middle, button="right")
    assert inside(page, "app.main.gains") == [0, 0]
    page.mouse.move(*origin)
    page.mouse.down()
    page.mouse.move(*middle)
    page.mouse.up()
    expect(page.get_by_role("status")).to_contain_text("settles on a fixed point")
    page.get_by_label("Basins").check()
    expect(page.get_by_text("Starts in view")).to_contain_text("target")
    type_in(page, "r", 2.15)
    expect(page.locator(".dx-gains canvas")).to_have_attribute("data-marks", "0")


def test_titles_stay_text_on_a_dense_dark_phone(visit, tmp_path, logistic):
    markup = "</script><img src=x onerror=alert(1)>"
    explorer = dl.explore(logistic, [0.3], {"r": (3, 4)}, title=markup, presets={markup: {}})
    url = explorer.save(tmp_path / "e.html").as_uri()
    page = visit(url, width=360, device_scale_factor=3, color_scheme="dark")
    expect(page.get_by_text(markup)).to_have_count(2)
    expect(page.locator(".dx-diagram canvas")).to_have_attribute("aria-busy", "false")
    assert page.locator("img").count() == 0 and page.title() == markup
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert inside(page, "app.main.canvas.width / app.main.canvas.clientWidth") == 3
    assert min(inside(page, "app.main.colours.rgb")) > 200

    # Neither a longer readout nor a multiplier of 41 moves the panels or shrinks the circle much.
    before = (
        page.locator(".dx-circle canvas").bounding_box()["y"],
        inside(page, "app.panels[3].ys[1]"),
    )
    inside(page, "app.change({ r: 43 })")
    expect(page.get_by_role("status")).to_contain_text("λ = −41")
    assert page.locator(".dx-circle canvas").bounding_box()["y"] == before[0]
    assert inside(page, "app.panels[3].ys[1]") < 2 * before[1]


def test_the_html_form_starts_where_a_copy_of_its_script_is_run_as_in_vs_code(visit, tmp_path):
    (tmp_path / "blank.html").write_text("<!doctype html><div id=output></div>")
    page = visit((tmp_path / "blank.html").as_uri())
    m = dl.Map({"x": "r*x*(1 - x)"}, {"r": 3.2})
    explorers = [dl.explore(m.at(r=r), [0.3], {"r": (2, 4)}) for r in (3.2, 3.5)]
    render = """html => {
      const output = document.getElementById("output");
      output.innerHTML = html;
      for (const inert of [...output.getElementsByTagName("script")]) {
        const copy = Object.assign(document.createElement("script"), { text: inert.text });
        output.appendChild(copy).remove();
      }
    }"""
    page.evaluate(render, "".join(e._repr_mimebundle_()[0]["text/html"] for e in explorers))
    expect(page.locator("div > div > .dynlib-explorer .dx-readout")).to_contain_text(
        ["period 2", "period 4"]
    )

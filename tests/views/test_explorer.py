import numpy as np
import pytest
from playwright.sync_api import expect

import dynlib as dl


@pytest.fixture
def show(visit, tmp_path):
    """Save an explorer, and open the file."""
    return lambda explorer, **options: visit(explorer.save(tmp_path / "e.html").as_uri(), **options)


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


def test_python_sets_and_reads_the_values(henon):
    explorer = dl.explore(henon, [0, 0], {"a": (0, 1.4)})
    explorer.values = {"b": 0.2}
    explorer.values = {"a": 1}
    assert explorer.map == henon.at(a=1, b=0.2) and explorer.values == {"a": 1, "b": 0.2}
    with pytest.raises(ValueError, match="not a parameter"):
        explorer.values = {"c": 1}
    with pytest.raises(ValueError, match="length 1"):
        explorer.start = [1]
    assert explorer.map == henon.at(a=1, b=0.2)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("r*erf(x)", {}, "cannot evaluate erf"),
        ("r*gamma(x)", {}, "cannot evaluate gamma"),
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


@pytest.mark.parametrize("name", [*dl.models.__all__, "many functions"])
def test_the_browser_iterates_as_python_does(show, name):
    m = getattr(dl.models, name, lambda: FUNCTIONS)()
    start = {"panigoro": [5], "imran": [0.55, 0.95]}.get(name, [0.3, 0.6])
    moved = "alpha" if "alpha" in m.params else "h"
    page = show(dl.explore(m, start, {moved: (0.3, 1.6)}))
    for value in (m.params[moved], 0.93 * m.params[moved]):
        type_in(page, "α" if moved == "alpha" else moved, value)
        here = m.at(**{moved: value})
        orbit = np.array(inside(page, "app.orbit.states.slice(0, 21)"))
        assert orbit == pytest.approx(dl.orbit(here, start, 20), rel=1e-8)


def test_the_readout_and_the_multipliers(show, delayed):
    page = show(dl.explore(delayed, [0.4, 0.4], {"r": (1.5, 2.5)}, presets={"locked": {"r": 2.18}}))
    readout = page.get_by_role("status")
    expect(readout).to_contain_text("fixed point (period 1). Largest exponent: −0.11")
    expect(readout).to_contain_text("is stable: λ = 0.5 ± 0.7416i")
    for r, text in ((1.9999, "No period"), (2.1, "is unstable"), (2.4, "escapes")):
        type_in(page, "r", r)
        expect(readout).to_contain_text(text)
    page.get_by_role("button", name="locked").click()
    expect(readout).to_contain_text("period 7")
    page.get_by_role("button", name="Reset").click()
    type_in(page, "r", "")
    expect(page.get_by_label("Value of r")).to_have_value("1.8")


def test_multipliers_in_three_dimensions(show):
    m = dl.Map({"x": "x*exp(r*(1 - z))", "y": "x", "z": "y"}, {"r": 0.5})
    page = show(dl.explore(m, [1.1, 1, 1], {"r": (0.1, 1)}))
    found = np.array(inside(page, "app.focus.multipliers")) @ [1, 1j]
    assert np.poly(found) == pytest.approx([1, -1, 0, 0.5])


def test_clicks_keys_zoom_and_marks(show, henon):
    page = show(dl.explore(henon.at(a=1), [0, 0], {"a": (0, 1.4), "b": (0, 0.4)}))
    diagram = page.locator(".dx-diagram canvas")
    page.mouse.click(*spot(page, 0, 0.7, 0.5))
    assert inside(page, "app.values.a") == pytest.approx(0.7, abs=0.005)
    diagram.press("ArrowRight")
    assert inside(page, "app.values.a") == pytest.approx(0.728, abs=0.005)
    page.mouse.click(*spot(page, 1, 0.4, 0.2))
    assert inside(page, "app.start") == pytest.approx([0.4, 0.2], abs=0.02)

    expect(diagram).to_have_attribute("data-marks", "1")
    type_in(page, "b", 0.2)
    expect(diagram).to_have_attribute("data-marks", "0")
    page.get_by_role("button", name="Reset").click()
    expect(diagram).to_have_attribute("data-marks", "1")

    corner, opposite = spot(page, 0, 0.9, 1), spot(page, 0, 1.2, 0)
    page.mouse.move(*corner)
    page.mouse.down()
    page.mouse.move(*opposite)
    page.mouse.up()
    assert inside(page, "app.main.xs") == pytest.approx([0.9, 1.2], abs=0.005)
    diagram.press("0")
    assert inside(page, "app.main.xs") == [0, 1.4]


def test_dragging_the_gains(show, delayed):
    m, point = delayed.at(r=2.1), [1.1 / 2.1] * 2
    triangle = dl.control.linearise(m, point, on="x").triangle()
    steered = dl.control.feedback(m, point, [0, 0])
    page = show(dl.explore(steered, [0.5, 0.5], {"r": (2, 2.2)}, triangle=triangle))
    expect(page.get_by_role("status")).to_contain_text("is unstable")
    origin, middle = spot(page, 0, 0, 0), spot(page, 0, *triangle.vertices.mean(axis=0))
    page.mouse.move(*origin)
    page.mouse.down()
    page.mouse.move(*middle)
    page.mouse.up()
    expect(page.get_by_role("status")).to_contain_text("settles on a fixed point")
    type_in(page, "r", 2.15)
    expect(page.locator(".dx-gains canvas")).to_have_attribute("data-marks", "0")


def test_titles_stay_text_on_a_dense_dark_phone(show, logistic):
    markup = "</script><img src=x onerror=alert(1)>"
    explorer = dl.explore(logistic, [0.3], {"r": (3, 4)}, title=markup, presets={markup: {}})
    page = show(explorer, width=360, device_scale_factor=3, color_scheme="dark")
    expect(page.get_by_text(markup)).to_have_count(2)
    expect(page.locator(".dx-diagram canvas")).to_have_attribute("aria-busy", "false")
    assert page.locator("img").count() == 0 and page.title() == markup
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert inside(page, "app.main.canvas.width / app.main.canvas.clientWidth") == 3
    assert min(inside(page, "app.main.colours.rgb")) > 200

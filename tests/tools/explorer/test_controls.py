"""The controls and the words around them say what is so."""

import pytest
from playwright.sync_api import expect

import dynlib as dl

APP = "document.querySelector('.dynlib-explorer').explorer"


def test_after_back_the_controls_show_the_values_in_use(visit, tmp_path, logistic):
    explorer = dl.explore(logistic.at(r=2.6), [0.3], {"r": (2.5, 4)})
    page = visit(explorer.save(tmp_path / "e.html").as_uri())
    (tmp_path / "other.html").write_text("<!doctype html>")
    page.get_by_role("slider").fill("3.5")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    page.wait_for_function("document.querySelector('canvas').ariaBusy === 'false'")
    shown = [
        page.get_by_role("slider").input_value(),
        page.get_by_label("Value of r").input_value(),
    ]
    assert [float(text) for text in shown] == [page.evaluate(f"{APP}.values.r")] * 2


def test_a_number_box_steps_on_the_scale_of_its_slider(show):
    page = show(dl.explore(dl.models.berkal().at(S=0.12), [0.17, 0.7], {"S": (0.1, 0.24)}))
    page.get_by_label("Value of S").press("ArrowUp")
    page.get_by_label("u", exact=True).press("ArrowDown")
    assert page.evaluate(f"[{APP}.values.S, {APP}.start[0]]") == pytest.approx([0.13, 0.16])


@pytest.mark.parametrize(
    ("r", "words"),
    [
        (1.9999, ["is stable", "largest |λ| = 0.99995.", "threshold", "shrinks by only 0.005%"]),
        (2.00001, ["is unstable", "largest |λ| = 1.000005.", "threshold", "grows by only 0.0005%"]),
    ],
)
def test_beside_a_threshold_the_digits_decide(show, delayed, r, words):
    """The multipliers have the modulus √(r − 1)."""
    page = show(dl.explore(delayed.at(r=r), [0.48, 0.48], {"r": (1.5, 2.5)}))
    for text in words:
        expect(page.get_by_role("status")).to_contain_text(text)


def test_the_equations_the_meanings_and_the_values_without_a_slider(show):
    m = dl.Map({"x": "r*x*g"}, {"r": 3, "K": 1}, where={"g": "1 - x/K"})
    options = {"presets": {"roomy": {"K": 2}}, "meanings": {"r": "fecundity"}}
    page = show(dl.explore(m, [0.3], {"r": (2.5, 4)}, **options))
    expect(page.locator(".dx-equations div")).to_have_text(["x ↦ r*x*g", "g = 1 - x/K"])
    expect(page.locator(".dx-slider")).to_contain_text("r fecundity")
    expect(page.locator(".dx-held")).to_have_text("K = 1")
    page.get_by_role("button", name="roomy").click()
    expect(page.locator(".dx-held b")).to_have_text("K = 2")
    with pytest.raises(ValueError, match="not a parameter"):
        dl.explore(m, [0.3], {"r": (2.5, 4)}, meanings={"s": "survival"})


def test_two_attractors_of_one_kind_have_two_names(show):
    m = dl.Map({"x": "r*x*(1 - x^2)"}, {"r": 2.1}, {"x": (-1, 1)})
    page = show(dl.explore(m, [0.3], {"r": (2, 2.5)}, basins=True))
    names = page.locator(".dx-note span", has_text="2-cycle")
    expect(names).to_have_count(2, timeout=60_000)
    assert sorted("from −" in text for text in names.all_inner_texts()) == [False, True]


def test_on_a_phone_each_panel_shows_with_the_sliders(visit, tmp_path, delayed):
    explorer = dl.explore(delayed.at(r=1.9999), [0.48, 0.48], {"r": (1.5, 2.5)})
    page = visit(explorer.save(tmp_path / "e.html").as_uri(), width=390)
    page.set_viewport_size({"width": 390, "height": 600})
    for panel in page.locator(".dx-panel").all():
        panel.evaluate("node => node.scrollIntoView({block: 'center'})")
        expect(page.get_by_role("slider")).to_be_in_viewport(ratio=1)
        box = panel.bounding_box()
        assert box["y"] + box["height"] <= page.locator(".dx-sliders").bounding_box()["y"]
    assert page.get_by_role("status").evaluate("node => node.scrollHeight === node.clientHeight")

import io
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.maps.display import latex_name, number


def test_numbers_and_conjugate_pairs():
    assert number(np.array([0.5 + 2j, 0.5 - 2j, -1 / 3]), 3) == "(0.5 ± 2i, −0.333)"
    assert number([1 + 1j, 2 - 1j]) == "(1 + 1i, 2 − 1i)"


def test_names_are_typeset():
    assert [latex_name(n) for n in ("lambda", "α", "H1", "k_max", "a_b_c")] == [
        r"\lambda",
        r"\alpha",
        "H_{1}",
        r"k_{\mathit{max}}",
        r"\mathit{a\_b\_c}",
    ]
    assert r"x &\mapsto \lambda x" in dl.Map({"x": "lambda*x"}, {"lambda": 2})._repr_latex_()


def test_tables_escape_their_text():
    table = dl.Table(["<b>"], [["50% of a_b & <i>"]])
    assert "<b>" not in table._repr_html_() and "&lt;i&gt;" in table._repr_html_()
    assert r"50\% of a\_b \& $<$i$>$" in table.to_latex()


@pytest.mark.parametrize(
    ("encoding", "spelt"),
    [("ascii", "alpha_1 <= -2 +/- 10^-3"), ("cp1252", "alpha_1 <= -2 ± 10^-³"), ("utf-8", None)],
)
def test_a_table_is_spelt_for_the_console(monkeypatch, encoding, spelt):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    text = "α₁ ≤ −2 ± 10⁻³"
    assert repr(dl.Table([text], [[1]])).splitlines()[0] == (spelt or text)
    repr(dl.Table(["any"], [[EVERY_SIGN]], [EVERY_SIGN])).encode(encoding)


EVERY_SIGN = " ".join(
    map(chr, [*range(1, 0x400), *range(0x1D2C, 0x1D6B), *range(0x2000, 0x2300), 0x4E2D, 0x1D465])
)


def test_any_table_compiles(pdflatex):
    rows = [["[1, 2]"], ["*"], ["q* ≈ √ϑ hᵅ ĥ₁ λ̄ x²³ ≠ Gümüş"], [EVERY_SIGN.replace(" ", "")]]
    source = dl.Table(["[a]"], [*rows, [EVERY_SIGN]]).to_latex()
    assert source.isascii() and r"\^{h}${}_{1}$ $\bar{\lambda}$" in source
    pdflatex(source + dl.Table([], []).to_latex(), packages=())


def test_a_long_wide_table_stays_on_the_pages(pdflatex):
    table = dl.Table(["claim", "reason"], [["some words " * 8, "more words " * 30]] * 40)
    assert "Overfull" not in pdflatex(table.to_latex(), packages=())


@pytest.mark.parametrize(
    "arguments",
    [(3, [[1]]), ("ab", [[1, 2]]), (["a"], None), (["a"], [1]), (["a"], [[1, 2]]), ([], [], "ab")],
)
def test_a_misshapen_table_is_refused(arguments):
    with pytest.raises((TypeError, ValueError), match=r"must be a list|one cell for each"):
        dl.Table(*arguments)


def test_a_table_takes_arrays_generators_and_formulas():
    assert repr(dl.Table([1, 2], np.eye(2))) == "1  2\n1  0\n0  1"
    assert repr(dl.Table(["f"], ([cell] for cell in [sp.Symbol("x") + 1]))) == "f\nx + 1"


def test_a_user_s_dollars_are_no_mathematics(browser):
    mathjax = next(
        Path(import_module("sphinx-mathjax-offline").__file__).parent.rglob("tex-chtml.js")
    )
    text = r"from $5 to $8, or \(9\)"
    page = browser.new_page()
    page.set_content(f"{dl.Table([text], [[text]], [text])._repr_html_()}<p>$x$</p>")
    page.evaluate("window.MathJax = {tex: {inlineMath: [['$', '$'], ['\\\\(', '\\\\)']]}}")
    page.add_script_tag(path=mathjax)
    page.wait_for_selector("mjx-container", state="attached")
    assert page.locator("mjx-container").count() == 1
    assert page.inner_text(".dynlib-table").count(text) == 3
    page.close()


def test_a_manuscript_gets_the_names_of_the_bifurcations():
    latex = dl.Table(["kind"], [["neimark-sacker"], ["fold-ns"], ["unfold-nsx"]]).to_latex()
    assert "Neimark--Sacker" in latex and "fold-NS" in latex and "unfold-nsx" in latex

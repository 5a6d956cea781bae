import numpy as np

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

import dataclasses
import io
import pickle
import sys

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.tools.report import analysis as module
from dynlib.tools.theorems import isolated


def test_the_logistic_map_with_awkward_names(pdflatex):
    m = dl.Map({"n_t_1": "μ_max*n_t_1*(1 - n_t_1)"}, {"μ_max": 2.5}, {"n_t_1": (0, 1)})
    report = pickle.loads(pickle.dumps(dl.analyse(m, "μ_max", (0.5, 4), seconds=120)))
    r = m.symbols["μ_max"]
    assert report.notes == {} and [b.kind for b in report.bifurcations] == ["branch", "flip"]
    forms = {form.state[0]: sp.expand(form.stability["λ1"]) for form in report.closed_forms}
    assert forms == {0: r, (r - 1) / r: 2 - r}
    assert 3.5699 < report.chaos[0][0] < 3.6
    assert "a stable 2-cycle is born" in str(report) and "They agree." in str(report)
    assert "<img alt=" in report._repr_html_()
    latex = report.to_latex()
    assert latex.isascii() and r"n\_t\_1" in latex and "n_t_1" not in latex
    assert report.thresholds == [1, 3] and [bool(proof) for proof in report.proofs] == [False, True]
    assert "Proved: this box holds no other fixed point" in str(report)
    pdflatex(latex)


def test_a_paper_s_theorem_is_stated_typeset_and_printed(pdflatex, monkeypatch):
    report = dl.analyse(dl.models.imran(), "h", (0.9, 2.1), seconds=300)
    text = str(report)
    assert "Suppose that r, b and h are positive." in text
    assert "E₃ = (x*, y*) exists if and only if b > 1." in text and "x* = 1/sqrt(b − 1)" in text
    assert "Where it is positive, it is stable if and only if h₂ < h < h₃." in text
    assert "h₂ = r (1 − x*) exp(1 − x*) − 1" in text and "the critical value is h = h₂" in text
    assert text.count("The bifurcation is proved") == 2
    values = {report.map.symbols[p]: v for p, v in report.map.params.items() if p != "h"}
    assert [float(f.subs(values)) for f in report.thresholds] == pytest.approx([1.001782, 1.956299])
    pdflatex(report.to_latex())

    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    print(report, report.closed_forms, flush=True)
    assert b"h_2 < h < h_3" in console.buffer.getvalue()


def test_an_orbit_cut_short_is_no_disagreement(delayed):
    report = dl.analyse(delayed, "r", (1.5, 2.2), [0.4, 0.4], seconds=0.01)
    assert report.chaos == [] and "No chaos was found" in str(report)
    (check,) = report.onsets
    assert check.observed == pytest.approx(check.predicted, rel=0.01)
    for capped, verdict in ((False, "They do not agree"), (True, "settle too slowly")):
        changes = {"observed": check.observed / 2, "capped": np.full(check.values.shape, capped)}
        report.onsets = [dataclasses.replace(check, **changes)]
        assert verdict in str(report) and ("not agree" in str(report)) != capped
    assert report.thresholds == [None]


def test_a_conserved_sum_is_named():
    m = dl.Map({"S": "S - b*S*I + 0.2*I", "I": "I + b*S*I - 0.2*I"}, {"b": 0.5})
    report = dl.analyse(m, "b", (0.1, 1), [0.9, 0.1], seconds=0.01)
    assert "conserves S + I" in str(report) and "Proved" not in str(report)


def test_a_crash_of_the_algebra_is_not_blamed_on_sympy(logistic, monkeypatch):
    monkeypatch.setattr(isolated, "_CHILD", "raise MemoryError('no room')")
    note = dl.analyse(logistic, "r", (2.5, 3.5), seconds=300).notes["closed_forms"]
    assert "crashed (exit status 1: MemoryError: no room)" in note and "SymPy" not in note


def test_no_closed_form_leaves_the_rest_standing():
    report = dl.analyse(
        dl.Map({"x": "a*cos(x)"}, {"a": 1}, {"x": (0, 2)}), "a", (0.5, 2), seconds=2
    )
    assert "no closed form" in report.notes["closed_forms"] and "no closed form" in str(report)
    (flip,) = report.bifurcations
    assert flip.state[0] == pytest.approx(0.8603335890)  # x tan x = 1


def test_a_part_that_fails_says_why(logistic, monkeypatch):
    def refuse(*arguments):
        raise MemoryError("no room")

    monkeypatch.setattr(module, "orbit_diagram", refuse)
    report = dl.analyse(logistic, "r", (2.5, 3.5), seconds=0.01)
    assert "within 0.01 s" in report.notes["closed_forms"] and len(report.bifurcations) == 1
    assert all("no room" in text for text in (str(report), report._repr_html_(), report.to_latex()))


def test_a_map_with_no_fixed_point():
    report = dl.analyse(dl.Map({"x": "x^2 + c"}, {"c": 1}), "c", (1, 2), seconds=0.01)
    assert set(report.attractors.kind) == {"escaped"} and "None found" in report._repr_html_()


def test_default_starts_avoid_the_outer_saddle(henon):
    assert not dl.analyse(henon, "a", (0.05, 1.4), seconds=0.01).attractors.escaped.any()


def test_thresholds_with_greek_names_print_on_any_console(monkeypatch):
    m = dl.Map("x' = λ x (1 - x) - γ x", {"λ": 2, "γ": 0.1}, {"x": (0, 1)})
    thresholds = dl.analyse(m, "λ", (2.5, 3.3), seconds=300).thresholds
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert thresholds == [m.symbols["γ"] + 3] and str(thresholds) == "[gamma + 3]"

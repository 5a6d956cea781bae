import dataclasses
import io
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.tools.report import analysis as module
from dynlib.tools.report import findings, long_run
from dynlib.tools.theorems import isolated


def test_the_logistic_map_with_awkward_names(pdflatex, says):
    m = dl.Map({"n_t_1": "μ_max*n_t_1*(1 - n_t_1)"}, {"μ_max": 2.5}, {"n_t_1": (0, 1)})
    report = pickle.loads(pickle.dumps(dl.analyse(m, "μ_max", (0.5, 4), seconds=120)))
    r = m.symbols["μ_max"]
    assert report.notes == {} and [b.kind for b in report.bifurcations] == ["branch", "flip"]
    forms = {form.state[0]: sp.expand(form.stability["λ1"]) for form in report.closed_forms}
    assert forms == {0: r, (r - 1) / r: 2 - r}
    assert 3.5699 < report.chaos[0][0] < 3.6
    assert says(report, "3", "stable", "2-cycle", "above")
    assert says(report, "agree") and not says(report, "not", "agree")
    assert "<img alt=" in report._repr_html_()
    latex = report.to_latex()
    assert latex.isascii() and r"n\_t\_1" in latex and "n_t_1" not in latex
    assert report.thresholds == [1, 3] and [bool(proof) for proof in report.proofs] == [False, True]
    assert report.fixed_points_proof.proved and says(report, "Proved", "no other")
    pdflatex(latex)


def test_a_paper_s_theorem_is_stated_typeset_and_printed(pdflatex, monkeypatch, says):
    report = dl.analyse(dl.models.imran(), "h", (0.9, 2.1), seconds=300)
    text = str(report)
    assert says(text, "r", "b", "h", "positive")
    assert says(text, "E₃", "exists", "b > 1") and says(text, "x* = 1/sqrt(b − 1)")
    assert says(text, "positive", "stable", "if and only if", "h₂ < h < h₃")
    assert says(text, "h₂ = r (1 − x*) exp(1 − x*) − 1") and says(text, "h = h₂")
    assert all(says(text, "proved", f"[{proof.value.rounded(12).low}") for proof in report.proofs)
    values = {report.map.symbols[p]: v for p, v in report.map.params.items() if p != "h"}
    assert [float(f.subs(values)) for f in report.thresholds] == pytest.approx([1.001782, 1.956299])
    assert "thresholds" not in report.notes
    pdflatex(report.to_latex())

    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    print(report, report.closed_forms, flush=True)
    assert b"h_2 < h < h_3" in console.buffer.getvalue()


def test_an_orbit_cut_short_is_no_disagreement(delayed, says):
    report = dl.analyse(delayed, "r", (1.5, 2.2), [0.4, 0.4], seconds=0.01)
    assert report.chaos == [] and says(report, "No", "chaos")
    (check,) = report.onsets
    assert check.observed == pytest.approx(check.predicted, rel=0.01)
    for capped in (False, True):
        changes = {"observed": check.observed / 2, "capped": np.full(check.values.shape, capped)}
        report.onsets = [dataclasses.replace(check, **changes)]
        assert says(report, "slowly") == capped and says(report, "not", "agree") != capped
    assert report.thresholds == [None]


def test_a_conserved_sum_is_named(says):
    m = dl.Map({"S": "S - b*S*I + 0.2*I", "I": "I + b*S*I - 0.2*I"}, {"b": 0.5})
    report = dl.analyse(m, "b", (0.1, 1), [0.9, 0.1], seconds=0.01)
    assert says(report, "conserves", "S + I") and not says(report, "Proved")


def test_a_crash_of_the_algebra_is_not_blamed_on_sympy(logistic, monkeypatch):
    monkeypatch.setattr(isolated, "_CHILD", "raise MemoryError('no room')")
    note = dl.analyse(logistic, "r", (2.5, 3.5), seconds=300).notes["closed_forms"]
    assert "crashed" in note and "MemoryError: no room" in note and "SymPy" not in note


def test_no_closed_form_leaves_the_rest_standing():
    m = dl.Map({"x": "a*cos(x)"}, {"a": 1}, {"x": (0, 2)})
    report = pickle.loads(pickle.dumps(dl.analyse(m, "a", (0.5, 2), seconds=300)))
    assert report.closed_forms == [] and len(report.starred_theorems) == 1
    assert "x* = a cos(x*)" in str(report) and "λ₁ = −a sin(x*)" in str(report)
    assert "no closed form" in report.notes["closed_forms"] and "no closed form" in str(report)
    (flip,) = report.bifurcations
    assert flip.state[0] == pytest.approx(0.8603335890)  # x tan x = 1


def test_a_part_that_fails_says_why(logistic, monkeypatch):
    def refuse(*arguments):
        raise MemoryError("no room")

    monkeypatch.setattr(module, "orbit_diagram", refuse)
    report = dl.analyse(logistic, "r", (2.5, 3.5), seconds=0.01)
    assert "0.01 s" in report.notes["closed_forms"] and len(report.bifurcations) == 1
    assert all("no room" in text for text in (str(report), report._repr_html_(), report.to_latex()))


def test_a_map_with_no_fixed_point():
    report = dl.analyse(dl.Map({"x": "x^2 + c"}, {"c": 1}), "c", (1, 2), seconds=0.01)
    assert set(report.attractors.kind) == {"escaped"} and "None found" in report._repr_html_()


def test_default_starts_avoid_the_outer_saddle(henon):
    assert not dl.analyse(henon, "a", (0.05, 1.4), seconds=0.01).attractors.escaped.any()


def test_only_what_goes_to_the_console_is_spelt_for_it(monkeypatch):
    m = dl.Map("x' = λ x (1 - x) - γ x", {"λ": 2, "γ": 0.1}, {"x": (0, 1)})
    usual = dl.analyse(m, "λ", (2.5, 3.3), seconds=300)
    usual.diagram = None  # its picture holds no text to spell
    typeset = (usual._repr_html_(), usual.to_latex())
    assert "λ = 3.1 " in typeset[0] and r"$\lambda$ = 3.1 " in typeset[1]

    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    report = dl.analyse(m, "λ", (2.5, 3.3), seconds=300)
    report.diagram = None
    assert (report._repr_html_(), report.to_latex()) == typeset
    assert report.thresholds == [m.symbols["γ"] + 3] and str(report.thresholds) == "[gamma + 3]"
    print(report, report.bifurcations[0].describe(), flush=True)
    assert console.buffer.getvalue().count(b"lambda = 3.1 ") == 2


def test_an_error_of_python_s_own_is_a_warning_and_stays_out_of_the_report(logistic, monkeypatch):
    monkeypatch.setattr(module, "attractor", lambda *arguments: None + 1)
    with pytest.warns(RuntimeWarning, match="TypeError"):
        report = dl.analyse(logistic, "r", (2.5, 2.9), seconds=0.01)
    assert report.notes["attractors"] in str(report) and "NoneType" not in str(report)


def test_a_multiplier_that_does_not_exist_is_not_shown_as_a_number():
    table = dl.Table(["state", "multipliers"], [[np.zeros(2), np.array([np.nan, 1j])]])
    assert repr(findings.without_nan(table)).split()[2:] == ["(0,", "0)", "undefined"]


def test_it_says_which_species_are_gone_and_which_go_below_zero():
    # The prey is logistic, and its predator starves. The stock S follows the prey, less a catch.
    equations = {"x": "r*x*(1 - x)", "P": "P*x/2", "S": "x - 0.2"}
    m = dl.Map(equations, {"r": 3}, dict.fromkeys(equations, (0, 1)))
    found = dl.attractor(m, [0.3, 0.1, 0.1], {"r": [2.5, 3.2, 3.9, 4.2]})
    table = long_run.attractor_table(found, "r")
    assert [(row[0], row[3]) for row in table.rows] == [
        ("fixed point", "P is gone"),
        ("cycle", "P is gone"),
        ("chaos", "P is gone, and S goes below zero"),
        ("escaped", None),
    ]
    assert "S falls as low as −0.105." in table.notes[0]  # f(r/4) − 0.2
    assert "escapes at 1 value of r (4.2)" in table.notes[1] and "underflow" not in repr(table)
    assert "Throughout it, P is gone" in long_run.chaos_sentence(found, "r")


def test_a_formula_for_another_root_gives_way_to_its_equation(pdflatex, says):
    equations = "x' = mu*x*(1 - x - y - z); y' = beta*y*(x - z); z' = gamma*y*z"
    m = dl.Map(equations, {"mu": 2.1, "beta": 3.36, "gamma": 6.5}, dict.fromkeys("xyz", (0.01, 1)))
    report = dl.analyse(m, "beta", (3.1, 3.4), seconds=300)
    (point,) = report.bifurcations
    mu, beta, gamma = (m.symbols[name] for name in m.params)
    (formula,) = report.thresholds
    assert complex(formula.subs({mu: 2.1, gamma: 6.5})) == pytest.approx(point.value)
    assert says(report.notes["thresholds"], "β = 3.18049", "only", "near")
    assert report.notes["thresholds"] in str(report) and "β^3" in str(report)

    (threshold,) = report._thresholds
    roots = sp.Poly(threshold.equation.subs({mu: 2.3, gamma: 6.5}), beta).nroots()
    assert min(abs(complex(root) - 2.918887) for root in roots) < 1e-6

    latex = report.to_latex()
    assert not re.search(r"\.thresholds|\.closed|dl\.|neimark|`", latex) and "Sacker &" in latex
    pdflatex(latex)


INTERRUPTED = """
import signal, psutil, dynlib as dl, endless_job
from dynlib.tools.report import analysis
from dynlib.tools.theorems.isolated import Child

def outcome(child, wait=Child.outcome):
    print("waiting", flush=True)
    return wait(child)

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
analysis.search_formulas, Child.outcome = endless_job.search_formulas, outcome
m = dl.Map({"x": "r*x*(1 - x)"}, {"r": 2}, {"x": (0, 1)})
for _ in range(2):
    try:
        dl.analyse(m, "r", (1.5, 2.5), seconds=1e4)
    except KeyboardInterrupt:
        print("children:", len(psutil.Process().children()), flush=True)
"""


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="there are no process groups")
def test_ctrl_c_does_not_wait_for_the_algebra_and_leaves_no_child(tmp_path):
    (tmp_path / "endless_job.py").write_text(
        "def search_formulas(*task):\n    while True: pass\n    yield"
    )
    path = os.pathsep.join([str(tmp_path), str(Path(dl.__file__).parents[1])])
    command = [sys.executable, "-c", INTERRUPTED]
    options = {"env": os.environ | {"PYTHONPATH": path}, "start_new_session": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as user:
        watchdog = threading.Timer(300, os.killpg, (user.pid, signal.SIGKILL))
        watchdog.start()
        said = []
        for send in (os.kill, os.killpg):  # as an editor does, and as a terminal or Jupyter does
            said.append(user.stdout.readline())
            send(user.pid, signal.SIGINT)
            said.append(user.stdout.readline())
        watchdog.cancel()
    assert said == ["waiting\n", "children: 0\n"] * 2

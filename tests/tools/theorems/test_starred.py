"""Theorems in the point's own coordinates, against Jacobians worked out by hand."""

import re

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.tools.theorems import starred as module
from dynlib.tools.theorems.jury import conditions_in, flip_test, pair_test
from dynlib.tools.theorems.sentences import Sentences
from dynlib.tools.theorems.stability import evaluated
from dynlib.tools.theorems.values import Values

HOST_PARASITOID = "H' = R*H*exp(-c*P)/(1 + a*H)^b; P' = m*H*(1 - exp(-c*P))"


@pytest.fixture
def hosts():
    params = {"R": 2, "c": 1, "a": 0.5, "b": 1.2, "m": 1.5}
    return dl.Map(HOST_PARASITOID, params, {"H": (0.1, 5), "P": (0.01, 5)})


def test_a_host_parasitoid_model_reads_as_in_a_paper(stated, hosts, says):
    found, text = stated(hosts, "R")
    assert found.forms == [] and "exists" not in text
    for facts in (
        ["H*", "P*", "positive"],
        ["R exp(−c P*)/(1 + a H*)^b = 1"],
        ["P* = m H* (1 − exp(−c P*))"],
        ["1 − a b H*/(1 + a H*)", "−c H*"],
        ["P*/H*", "c (m H* − P*)"],
        ["stable", "if and only if", "1 − T + D > 0", "1 + T + D > 0", "D < 1"],
        ["flip", "1 + T + D = 0"],
        ["Neimark–Sacker", "D = 1", "|T| < 2"],
        ["not", "such a point"],
    ):
        assert says(text, *facts), facts
    (theorem,) = found.starred
    for growth, kind in ((2.5, "sink"), (2.6, "source")):
        (point,) = dl.fixed_points(hosts.at(R=growth))
        values = {**hosts.params, "R": growth, "H*": point.state[0], "P*": point.state[1]}
        assert point.kind == kind and theorem.holds(theorem.stable, values) == (kind == "sink")


def test_a_false_simplification_is_never_stated(stated, hosts, monkeypatch):
    entry = module._entry
    monkeypatch.setattr(module, "_entry", lambda *at: entry(*at) * sp.Rational(1001, 1000))
    found, text = stated(hosts, "R")
    assert found.starred == [] and "failed a numerical check" in found.obstacle and text == ""


def test_an_epidemic_has_three_coupled_variables_and_one_that_only_follows(stated, pdflatex):
    equations = {
        "S": "S + h*(A - b*S*I - d*S)",
        "E": "E + h*(b*S*I - (d + s)*E)",
        "I": "I + h*(s*E - (d + g)*I)",
        "R": "R + h*(g*I - d*R)",
    }
    params = {"h": 1, "A": 1, "b": 0.8, "d": 0.2, "s": 0.5, "g": 0.3}
    m = dl.Map(equations, params, dict.fromkeys("SEIR", (0.01, 10)))
    found, text = stated(m, "h")
    (form,) = found.forms
    assert [group.variables for group in form.starred.groups] == [("S", "E", "I"), ("R",)]
    assert "λ₁ = 1 − d h" in text and "P₁ = (S*, E*, I*, R*)" in text and "long" not in text
    assert all(f.free_symbols <= {m.symbols[name] for name in params} for f in form.state)

    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(60):
        values = {name: v * rng.uniform(0.3, 2.5) for name, v in params.items()}
        _, A, b, d, s, g = values.values()
        susceptible = (d + s) * (d + g) / (b * s)
        infected = (A / susceptible - d) / b
        state = [susceptible, (d + g) * infected / s, infected, g * infected / d]
        assert form.theorem.holds(form.theorem.positive, values) == (infected > 0)
        if infected > 0:
            stable = np.abs(np.linalg.eigvals(m.at(**values).jacobian(state))).max() < 1
            assert form.theorem.holds(form.theorem.stable, values) == stable
            verdicts.add(stable)
    assert len(verdicts) == 2
    blocks = Sentences(m, "h", found.forms, found.starred, []).theorems()
    assert "Overfull" not in pdflatex("\n\n".join(block.latex for block in blocks))


def test_no_name_is_used_twice(stated):
    equations = "x' = a_1*x*(1 - x) - x*y; y' = a_2*x*y - y*z; z' = b_1*y*z"
    m = dl.Map(equations, {"a_1": 2.5, "a_2": 3, "b_1": 4}, dict.fromkeys("xyz", (0, 3)))
    text = stated(m, "a_1")[1]
    defined = re.findall(r"^    (\w[₀-₉]*) = ", text, re.MULTILINE)
    assert len(defined) == len(set(defined)) >= 4 and not {"a₁", "a₂", "b₁"} & set(defined)


@pytest.mark.parametrize("n", [2, 3])
def test_the_conditions_for_a_flip_and_for_a_pair_on_the_circle(n):
    def invariants(multipliers):
        a = np.poly(multipliers).real[1:]
        return [sp.Float(value) for value in ([-a[0], a[1]] if n == 2 else a)]

    rng = np.random.default_rng(n)
    for angle, other in rng.uniform([0.1, -2], [3, 2], (40, 2)):
        pair = [np.exp(1j * angle), np.exp(-1j * angle), other][:n]
        left, right, twice_cosine = pair_test(invariants(pair))
        assert abs(left - right) < 1e-12 and abs(twice_cosine) < 2
        assert abs(pair_test(invariants([1 + angle, 1 / (1 + angle), other][:n]))[2]) > 2
        assert abs(flip_test(invariants([-1, angle, other][:n]))) < 1e-12
        for multipliers in ([other * z for z in pair], [other, angle - 1.5, 0.5][:n]):
            met = all(low < high for low, high in conditions_in(invariants(multipliers)))
            assert met == (np.abs(multipliers).max() < 1)


def test_the_equations_of_unequal_patches_also_admit_equal_ones(stated):
    where = {"f": "x*exp(r*(1 - x))", "g": "y*exp(r*(1 - y))"}
    m = dl.Map("x' = f + c*(g - f); y' = g + c*(f - g)", {"r": 2.2, "c": 0.98}, where=where)
    (theorem,) = stated(m.within(x=(1.1, 3), y=(0.1, 0.9)), "r")[0].starred
    on_diagonal = {**m.params, "x*": 1, "y*": 1}
    at = evaluated(Values, on_diagonal, theorem.parts)
    assert all(at(left) == pytest.approx(at(right)) for left, right in theorem.equations)
    printed = [at(entry)[0] for row in theorem.jacobian for entry in row]
    assert printed == pytest.approx(m.jacobian([1, 1]).ravel())

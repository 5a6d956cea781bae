import numpy as np
import pytest

import dynlib as dl
from dynlib.maps.conserved import conservation_note, conserved

SIR = {"S": "S - b*S*I", "I": "I + b*S*I - g*I - d*I", "R": "R + g*I"}


@pytest.mark.parametrize("size", [None, 1, 1e7])
def test_an_epidemic_without_deaths(size):
    domain = size and dict.fromkeys(SIR, (0, size))
    m = dl.Map(SIR, {"b": 0.5 / (size or 1), "g": 0.1, "d": 0}, domain)
    note = conservation_note(m)
    assert note.startswith("At these parameter values the map conserves S + I + R,")
    assert "Drop a variable: write R = total − S − I" in note
    # With deaths the sum changes, but R still counts a fixed share of those who leave I.
    assert conserved(m.at(d=0.05)) == pytest.approx(np.array([[1, 1, 1.5]]))


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ({"A": "A - 2*(A^2 - B)/9", "B": "B + (A^2 - B)/9"}, "The map conserves A + 2·B,"),
        ({"x": "x*exp(-y)", "y": "y + x*(1 - exp(-y))"}, "conserves x + y,"),
        ({"x": "x + sqrt(y)", "y": "y + sqrt(y)/1e6"}, "conserves x − 1e+06·y,"),
        ({"x": "k*x*(1 - x)", "k": "k"}, "make k a parameter"),
        (
            {"E": "E - E*S + C", "S": "S - E*S + C/2", "C": "E*S", "P": "P + C/2"},
            "conserves E + C and S + C + P,",
        ),
        ({"x": "x"}, "moves no state"),
    ],
)
def test_sums_are_named(equations, words):
    assert words in conservation_note(dl.Map(equations))


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x - x*y", "y": "y + x*y - y/1e8"},
        {"x": "x + x*(1 - x)/1e9"},
        {"x": "Max(0, x - x*y)", "y": "y + x*y"},
        {"x": "sqrt(-1 - x^2)"},
        {"x": "x*exp(7*(1 - x))", "y": "x"},
    ],
)
def test_a_leak_is_no_conservation(equations):
    assert conservation_note(dl.Map(equations)) == ""

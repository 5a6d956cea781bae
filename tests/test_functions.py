"""Every function that a formula may call, through every back end, against mpmath."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from flint import arb

import dynlib as dl
from dynlib.maps.map import exact_equations
from dynlib.maps.meaning import KNOWN_FUNCTIONS
from dynlib.maps.written import as_text
from dynlib.tools.explorer import widget
from dynlib.tools.explorer.script import javascript
from dynlib.tools.prove.balls import function_of, linearised
from dynlib.tools.theorems.values import Values

X = 0.3
SECOND_ARGUMENT = 0.7
# What mpmath does not know by the same name.
REFERENCES = {
    "Abs": abs,
    "Heaviside": lambda x: mp.mpf(x > 0),
    "Max": max,
    "Min": min,
    "Mod": mp.fmod,
    "ceiling": mp.ceil,
    "log2": lambda x: mp.log(x, 2),
    "pow": mp.power,
}
REFUSED_BY_THE_EXPLORER = {"erf", "erfc"}


def case(name):
    """A formula that calls the function, and its value and slope at X."""
    shift = 1 if name == "acosh" else 0
    others = [SECOND_ARGUMENT] * (KNOWN_FUNCTIONS[name].least - 1)
    reference = REFERENCES[name] if name in REFERENCES else getattr(mp, name)
    formula = f"{name}({', '.join(map(str, [f'x + {shift}', *others]))})"
    value, slope = mp.diffs(lambda x: reference(x + shift, *others), X, 1)
    return formula, pytest.approx([float(value), float(slope)], rel=1e-13, abs=1e-15)


@pytest.mark.parametrize("name", KNOWN_FUNCTIONS)
def test_numpy_the_printer_the_proofs_and_the_theorems(name):
    formula, expected = case(name)
    m = dl.Map({"x": formula})
    assert [m([X]).item(), m.jacobian([X]).item()] == expected, "NumPy"
    assert dl.Map({"x": as_text(m._source.equations["x"])}) == m, "printed as text"

    (value,), slopes = linearised(function_of(m), [arb(X)])
    assert [float(value), float(slopes[0, 0])] == expected, "Arb"
    (value,) = Values({sp.Symbol("x"): X})(exact_equations(m)["x"])
    assert value == pytest.approx(expected.expected[0], rel=1e-13), "the theorems' samples"


def test_the_kernels():
    """One map holds all the functions, each with a weight, so that it is compiled once."""
    cases = {f"w{k}": case(name) for k, name in enumerate(KNOWN_FUNCTIONS)}
    total = " + ".join(f"{weight}*{formula}" for weight, (formula, _) in cases.items())
    m = dl.Map({"x": f"x*exp({total})"}, dict.fromkeys(cases, 0))
    for weight, (formula, expected) in cases.items():
        one = m.at(**{weight: 1})
        value, slope = expected.expected
        assert dl.orbit(one, [X], 1)[1, 0] == pytest.approx(X * np.exp(value), rel=1e-13), formula
        exponent = dl.lyapunov(one, [X], transient=0, steps=1).exponents[0]
        assert exponent == pytest.approx(value + np.log(abs(1 + X * slope)), abs=1e-13), formula


STEP = """({ code, x }) => {
  const state = [x];
  const slope = [];
  compile({ code, parameters: ["c"] })({ c: 0 }).linear(state, slope);
  return [state[0], slope[0]];
}"""


def test_the_explorer(browser):
    page = browser.new_page()
    page.add_script_tag(content=widget._SCRIPT)
    for name in KNOWN_FUNCTIONS:
        formula, expected = case(name)
        m = dl.Map({"x": f"{formula} + c"}, {"c": 0})
        if name in REFUSED_BY_THE_EXPLORER:
            with pytest.raises(ValueError, match=f"cannot evaluate {name}"):
                javascript(m, "c")
        else:
            assert page.evaluate(STEP, {"code": javascript(m, "c"), "x": X}) == expected, formula
    page.close()

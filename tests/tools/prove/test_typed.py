"""No proof where the formula, as it was typed, is undefined."""

import pytest
import sympy as sp
from flint import arb, fmpq

import dynlib as dl
from dynlib.tools.prove.balls import Unproved, function_of, linearised

X, D = sp.symbols("x d", real=True)
PARTS = {"d": "sqrt(x)^2", "g": "Piecewise((d, x < 5), (0, True))"}


def function(formula):
    return function_of(dl.Map({"x": formula}, where=PARTS))


@pytest.mark.parametrize(
    "formula",
    [
        "Piecewise((sqrt(x)^2, x < 5), (0, True))",
        "Piecewise((0, x > 5), (exp(log(x)), True))",
        "Piecewise((x*(x + 2)/(x + 2), x < 5), (0, True))",
        "where(sqrt(x)^2 < 5, x, 0)",
        "Piecewise((0, exp(log(x)) > 5), (x, True))",
        "Piecewise((x, x < 5 and sqrt(x)^2 < 6), (0, True))",
        "where(x < 5, where(x > 4, 0, sqrt(x)^2), 0)",
        "where(where(x < 5, sqrt(x)^2, 0) < 5, x, 0)",
        "where(x < 0, sqrt(x)^2, x)",
        "x + 0*Piecewise((1, (x > 0) & (x < 1)), (2, x >= 1))",
        "where(x < 5, d, 0)",
        "where(d < 5, x, 0)",
        "g",
        "x*log(x, x)",
        D,
        sp.Piecewise((D, X < 5), (0, True)),
        sp.Piecewise((X, D < 5), (0, True)),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*a log of two arguments")
def test_each_is_x_at_3_and_undefined_at_minus_2(formula):
    f = function(formula)
    assert f([fmpq(3)]) == [3]
    for x in (fmpq(-2), arb(-2, 0.1)):
        with pytest.raises(Unproved, match="undefined"):
            linearised(f, [x])


@pytest.mark.parametrize(
    "formula",
    [
        "where(x > 0, sqrt(x)^2, x)",
        "where(x > 0, d + g, x)",
        "Piecewise((x, x < 0), (1, sqrt(x)^2 < 5), (2, True))",
        "where(x < 0, where(x > -1, d, x), d)",
        "where(x < -2, x, x)",
        sp.Piecewise((D**2, X > 0), (X, True)),
    ],
    ids=str,
)
def test_a_case_that_is_not_reached_need_not_be_defined(formula):
    (image,), slope = linearised(function(formula), [arb(-2, 0.1)])
    assert image.contains(-2) and slope[0, 0] == 1


def test_no_sink_is_proved_where_the_map_is_undefined():
    def proof(root):
        formula = f"Piecewise((sqrt(x)^2/2 + {root}/2, x < 5), (0, True))"
        return dl.prove.cycles(
            dl.Map({"x": formula}, domain={"x": (root - 1, root + 1)}), budget=50
        )

    assert not proof(-2) and not proof(-2).cycles and "undefined" in proof(-2).reason
    assert proof(2) and [cycle.kind for cycle in proof(2).cycles] == ["sink"]


@pytest.mark.parametrize(("s", "defined"), [(1, True), (-1, False)])
def test_nor_a_bifurcation_nor_chaos(s, defined):
    """To SymPy this is the logistic map for either sign."""
    formula = "where(x < 5, r*s*sqrt(s*x)^2*(1 - x), 0)"
    m = dl.Map({"x": formula}, {"r": 3.9, "s": s}, {"x": (0, 1)})
    (flip,) = dl.bifurcations(m, "r", (2.5, 3.2))
    assert dl.prove.bifurcation(flip).proved is defined
    assert dl.prove.chaos(m, [0.3], budget=3000).proved is defined

"""Random formulas, printed in each notation and read back; junk; and how maps show themselves."""

import io
import math
import random
import sys

import pytest
import sympy as sp

import dynlib as dl
from dynlib.maps.map import source_of
from dynlib.maps.written import latex_lines, text_lines

COUNT = 60  # of formulas in each notation
PARAMS = {"a": 0.7, "n": 1.3, "alpha": 0.4, "H1": 2.1}
NOW, BEFORE = 0.6, 1.7
OPERATIONS = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "^": math.pow,
    "exp": math.exp,
    "sin": lambda a: math.sin(a) if a % math.pi else 0.0,
    "sqrt": math.sqrt,
    "abs": abs,
    "neg": lambda a: -a,
}
LEAVES = {"x": NOW, "before": BEFORE, **PARAMS, "2": 2, "0.25": 0.25, "pi": math.pi}
SHARED = {"+": "%s + %s", "-": "%s - %s", "neg": "-%s", "(": "(%s)", "sin": "sin(%s)"}
NOTATIONS = {
    "python": {
        **{"left": "x[n+1] = ", "x": "x[n]", "before": "x[n-1]", "pi": "np.pi", "*": "%s*%s"},
        **{"/": "%s/%s", "^": "%s**(%s)", "exp": "np.exp(%s)", "sqrt": "math.sqrt(%s)"},
        "abs": "abs(%s)",
    },
    "matlab": {
        **{"left": "x(t+1) = ", "x": "x(t)", "before": "x(t-1)", "*": "%s.*%s", "/": "%s./%s"},
        **{"^": "%s.^(%s)", "exp": "exp(%s)", "sqrt": "sqrt(%s)", "abs": "abs(%s)"},
    },
    "print": {
        **{"left": "xₙ₊₁ = ", "x": "xₙ", "before": "xₙ₋₁", "alpha": "α", "H1": "H₁", "pi": "π"},
        **{"-": "%s − %s", "*": "%s%s", "/": "[%s/%s]", "^": "%s^(%s)", "exp": "(e^(%s))"},
        **{"sqrt": "√(%s)", "abs": "(|(%s)|)"},
    },
    "latex": {
        **{"left": "x_{n+1} = ", "x": "x_n", "before": "x_{n-1}", "alpha": r"\alpha ", "H1": "H_1"},
        **{"pi": r"\pi ", "*": "%s%s", "/": r"\frac{%s}{%s}", "^": "%s^{%s}", "exp": "{e^{%s}}"},
        **{"sqrt": r"\sqrt{%s}", "abs": r"\left|%s\right|", "(": r"\left(%s\right)"},
        "sin": r"\sin\left(%s\right)",
    },
}


def draw(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return (rng.choice(list(LEAVES)),)
    operation = rng.choice([*OPERATIONS, *"***/+-"])
    return operation, *(draw(rng, depth - 1) for _ in range(1 + (len(operation) == 1)))


def value(formula):
    head, *parts = formula
    return OPERATIONS[head](*map(value, parts)) if parts else LEAVES[head]


def spelt(formula, forms, loose=()):
    """`formula`, in brackets only if its operation is one of `loose`."""
    head, *parts = formula
    sums, products = ("+", "-", "neg"), ("+", "-", "neg", "*", "/")
    needs = {"+": [(), sums], "-": [(), sums], "neg": [sums], "*": [sums, sums]}
    needs |= {"/": [sums, products], "^": [(*products, "^"), ()]}
    texts = [spelt(p, forms, n) for p, n in zip(parts, needs.get(head, [()]), strict=False)]
    form = forms.get(head, head)
    if head == "*" and form == "%s%s":
        # Numbers, letters after a command and a bracket after an index need a sign, as in print.
        glued = texts[1][0].isdigit() or texts[1].startswith(("[", r"\frac", "(2", "(0"))
        form = (
            "%s·%s" if glued else "%s %s" if texts[1][0].isalpha() and len(texts[1]) > 3 else form
        )
    text = form % tuple(texts)
    return forms["("] % text if head in loose else text


def formulas(count):
    rng = random.Random(0)
    while count:
        formula = draw(rng, 3)
        try:
            if abs(expected := value(formula)) < 1e6:
                count -= 1
                yield formula, expected
        except (ArithmeticError, ValueError):
            pass


@pytest.mark.parametrize("notation", NOTATIONS)
def test_random_formulas_read_back(notation):
    forms = SHARED | NOTATIONS[notation]
    for formula, expected in formulas(COUNT):
        text = forms["left"] + spelt(formula, forms)
        m = dl.Map(text, PARAMS)
        state = [NOW, BEFORE][: m.dimension]
        assert m(state)[0] == pytest.approx(expected, rel=1e-9, abs=1e-12), text
        assert eval(repr(m), {"Map": dl.Map}) == m, text
        shown = dl.Map(latex_lines(source_of(m)), PARAMS)
        assert shown(state)[0] == pytest.approx(expected, rel=1e-9, abs=1e-12), text


JUNK = [
    *"xxxyrne2200   (())[]{}+-*/^_,.;'|&%=<²ᵃₙ₊√∗\n\\$α",
    *r"""x_n x_{n-1} y_{n+1} x(t) x' 0.5 mod if True Piecewise(( exp( log( np. Min( sin \frac \sqrt
    \left \right \left| \right| \\ \begin{cases} \end{cases} \begin{aligned} \end{aligned} \alpha
    \text{ \le \in \quad (7) \lfloor \pmod where( _{ ^{ 1e \bar \sin""".split(),  # noqa: SIM905
]


def test_junk_gives_a_map_or_an_error_of_our_own(recwarn):
    rng, accepted = random.Random(0), 0
    for _ in range(10 * COUNT):
        text = "".join(rng.choices(JUNK, k=rng.randint(1, 8)))
        left = rng.choice(["", "x' = ", "x_{n+1} = ", "x(t+1) = ", r"x' = \begin{cases} 1 & "])
        for given in ({"x": text}, left + text):
            try:
                m = dl.Map(given, {"r": 2, "n": 3, "alpha": 1})
            except ValueError as error:
                assert str(error).startswith(("The ", "A ")) or "declared twice" in str(error), (
                    given
                )
            else:
                accepted += 1
                assert m._repr_latex_() and eval(repr(m), {"Map": dl.Map}) == m, given
    assert accepted > 10


@pytest.mark.parametrize("piece", ["|", r"\sqrt", r"\frac", r"\sin ", "x", r"\begin{cases}", "ˣ⁽"])
def test_long_junk_meets_a_limit_or_is_read(piece):
    try:
        m = dl.Map("x' = " + piece * (1900 // len(piece)) + "x")
    except ValueError as error:
        assert str(error).startswith("The formula for x")
    else:
        assert m([-1])[0] == -1  # x to the power 1901


def test_deep_braces_meet_the_limit():
    with pytest.raises(ValueError, match="limit of 24"):
        dl.Map("x' = " + "{" * 900 + "x" + "}" * 900)


def test_a_map_shows_in_the_order_and_the_names_that_were_typed():
    m = dl.Map({"x": "x + δ[(1 - x)x - xy/(a + x)]", "y": "0.10y"}, {"a": 1}, where={"δ": "ln(2)"})
    assert text_lines(source_of(m)) == [
        "x ↦ x + δ*[(1 - x)*x - x*y/(a + x)]",
        "y ↦ 0.10*y",
        "δ = ln(2)",
    ]
    shown = r"x &\mapsto x + \delta \left[\left(1 - x\right) x - \frac{x y}{a + x}\right]"
    assert shown in m._repr_latex_()
    controlled = dl.control.feedback(m, [0.5, -1], [1, 2], on="y")
    assert text_lines(source_of(controlled))[1:] == [
        "y ↦ 0.10*y - k1*(x - 0.5) - k2*(y + 1.0)",
        "δ = ln(2)",
    ]


def test_the_repr_reads_back_whatever_is_declared():
    x = sp.Symbol("x")
    hiding = dict.fromkeys(["e", "exp", "gamma", "pi", "a"], 2)
    maps = [
        dl.Map(r"x' = \mathrm{e}^x + (e)^x + \Gamma(x) + np.pi + \arcsin x", hiding),
        dl.Map({x: sp.E * x + 0.1 * 3 * sp.Piecewise((x, (x > 0) & (x < 1)), (2, True))}),
        dl.control.ogy(dl.Map("x' = rx(1 - x)", {"r": 4}), [0.75], [-1], "r", bound=0.1),
        *(dl.control.hybrid(getattr(dl.models, name)(), 0.5) for name in dl.models.__all__),
    ]
    for m in maps:
        assert eval(repr(m), {"Map": dl.Map}) == m


def test_the_repr_prints_on_an_old_console(monkeypatch):
    m = dl.Map("θ' = αθ + H₁δ", {"α": 1, "H₁": 2}, {"θ": (0, 1)}, {"δ": "Γ(α)"})
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert eval(repr(m).encode("cp1252"), {"Map": dl.Map})([3]) == m([3]) == 5

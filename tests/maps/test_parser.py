import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dynlib as dl


def at(formula, x, **params):
    return dl.Map({"x": formula}, params)([x])[0]


@pytest.mark.parametrize(
    "name",
    ["S", "N", "E", "I", "e", "beta", "gamma", "lambda", "H1", "α", "pi", "exp", "x0", "self"],
)
def test_declared_names_are_plain_symbols(name):
    m = dl.Map({"x": f"{name}*x + {name}^2"}, {name: 3})
    assert m([2])[0] == 15
    assert m.at(**{name: 1})([2])[0] == 3
    assert dl.Map({name: f"{name}^2"}).jacobian([3])[0, 0] == 6


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("3·x×(1 − x)", -6),
        ("x² + x⁻¹", 4.5),
        ("-x^2", -4),
        ("2^x^3", 256),
        ("x**-2", 0.25),
        ("8/x/2", 2),
        ("1 - x - 3", -4),
        ("[x + 1]*{x - 1}", 3),
        ("1.5e-1*x + .5", 0.8),
        ("√(2*x)\n+\u00a01", 3),
        ("Abs(1 - x) + Min(x, 1, 3) + Max(x, 5)", 7),
        ("ln(x) - log(4*x, 2) + log10(50*x)", math.log(2) - 1),
        ("Γ(x + 0.5)", math.gamma(2.5)),
        ("Mod(-x, 3) + floor(x/3) + ceil(x/3) + sign(-x) + Heaviside(x - 2)", 1.5),
        ("Piecewise((1, x < 2), (5, x <= 2), (9, True))", 5),
        ("sin(pi/x) + cot(x)", 1 + 1 / math.tan(2)),
        ("0.12345678901234568*x", 0.24691357802469136),
        ("7", 7),
    ],
)
def test_formulas_as_people_type_them(formula, expected):
    assert at(formula, 2) == pytest.approx(expected, rel=1e-15)


def test_lookalike_spellings_are_one_name():
    assert at("H₁*x + µ", 2, H1=3, μ=1) == 7


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("(1 - x)2", r"\*2 for a product, or \^2 for a power"),
        ("rxq", r"undeclared name 'rxq'.*declare each factor"),
        ("R*x", "undeclared name 'R'.*params.*Did you mean 'r'"),
        ("E^2*x", r"exp\(\.\.\.\)"),
        ("r*(1 - x", "unbalanced.*Add"),
        ("r*1 - x)", "unbalanced.*Remove"),
        ("(x]", "unbalanced"),
        ("x +", "Complete it"),
        ("", "empty"),
        ("expp(x)", "Did you mean 'exp'"),
        ("exp(x, 2)", "takes 1"),
        ("gamma(1 + x)", r"gamma\*\(\.\.\.\), or Gamma"),
        ("0,5*x", "Decimals take a point"),
        ("x = r*x", "right-hand side"),
        ("x/0", "finite real"),
        ("sqrt(-1)*x", "finite real"),
        ("9^9^9^9", "finite real"),
        ("(((2*x)^999)^999)^999", "finite real"),
        ("exp(999*999*999*log(2))", "finite real"),
        ("1e999*x", "finite real"),
        ("Piecewise((1, x < 0))", "cover every case"),
        ("x+" * 1000 + "x", "limit is 2,000"),
        ("(" * 500 + "x" + ")" * 500, "limit of 24"),
        ("-" * 500 + "x", "limit of 24"),
        ("x^" * 500 + "x", "limit of 24"),
    ],
)
def test_errors_name_the_cause_and_the_mend(formula, message):
    with pytest.raises(ValueError, match=message):
        dl.Map({"x": formula}, {"r": 1, "gamma": 1})


def test_a_formula_is_never_executed(tmp_path):
    witness = tmp_path / "witness"
    for formula in (f"open('{witness}', 'w')", "x.__class__", "(lambda: x)()", "__import__('os')"):
        with pytest.raises(ValueError, match="The formula for x"):
            dl.Map({"x": formula})
    assert not witness.exists()


PIECES = [*"xr20 ()()+-*/^,²<", "0.5", "True", "Piecewise((", "exp(", "Min(", "Mod(", "log("]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=9))
def test_any_text_gives_a_map_or_a_value_error(pieces):
    try:
        m = dl.Map({"x": "".join(pieces)}, {"r": 2})
    except ValueError as error:
        assert "formula" in str(error) or "Piecewise" in str(error)
    else:
        assert m.jacobian([0.3]).shape == (1, 1)

from decimal import Decimal
from types import SimpleNamespace

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import dynlib as dl


@pytest.fixture
def claims():
    return dl.Claims("A paper")


@pytest.mark.parametrize(
    ("printed", "good", "bad"),
    [
        ("3.5527", 3.55279, 3.5528625),
        ("3.5527", 3.55261, 3.55259),
        ("0.50", 0.509, 0.52),
        ("−4.4e-9", -4.49e-9, -4.6e-9),
        ("4", 4, 5),
        ("250.", 250.7, 252),
        ("0.57 ± 0.82i", 0.575 - 0.818j, 0.575 + 0.84j),
        ("0.57 - 0.82i", 0.575 - 0.818j, 0.575 + 0.818j),
        ("[[1, 0.25], [0.5, 1]]", [[1, 0.251], [0.5, 1]], [[1, 0.5], [0.25, 1]]),
        ("7/3", 7 / 3, 2.333333),
        (r"-\frac{7}{3}", -7 / 3, 7 / 3),
        ("1/3000000000", 1 / 3e9, 0),
        (r"-3.717\times 10^{-2}", -0.037179, -0.037181),
        (r"$-3.717 \cdot 10^{-2}$", -0.037161, -0.037159),
        ("3.7 × 10⁻²", 0.0379, 0.0381),
        ("3.7 x 10^12", 3.79e12, 3.81e12),
        ("0.0279 ± 1.0129i", [0.0279 - 1.0129j, 0.0279 + 1.0129j], 2 * [0.0279 + 1.0129j]),
        (r"0.5 \pm 0.8\,\mathrm{i}", [0.5 + 0.8j, 0.5 - 0.8j], [1.3, -0.3]),
        ("(±0.8i, 1/2)", [0.8j, -0.8j, 0.5], [0.8j, -0.8j, -0.5]),
        ("0.5", 0.5, 0.5 + 0.01j),
    ],
)
def test_the_printed_digits_set_the_tolerance(claims, printed, good, bad):
    assert claims.agrees("q", printed, good, where="§1").agrees
    with pytest.raises(dl.ClaimError, match="printed as"):
        claims.agrees("q", printed, bad, where="§1")
    assert claims.compare("q", printed, good, where="§1").verdict == "agrees"
    assert claims.compare("q", printed, bad, where="§1").verdict == "differs"
    assert len(claims) == 1


@given(st.floats(1e-30, 1e30), st.integers(1, 6))
def test_a_number_agrees_with_its_own_rounding_and_not_with_one_three_units_off(x, places):
    mantissa, power = f"{x:.{places}e}".split("e")
    printed = rf"{mantissa}\times 10^{{{int(power)}}}"
    unit = 10.0 ** (int(power) - places)
    claims = dl.Claims("A paper")
    assert claims.compare("x", printed, x, where="").agrees
    assert not claims.compare("x", printed, x + 3 * unit, where="").agrees


def test_latex_is_shown_as_plain_text(claims):
    printed = r"$\left(-3.717\times 10^{-2}, \tfrac{7}{3}\right)$"
    assert claims.compare("x", printed, [0, 0], where="").printed == "(−3.717 × 10⁻², 7/3)"


def test_a_tolerance_widens_the_window_and_is_shown(claims):
    def agrees(printed, computed, tolerance):
        return claims.compare("λ", printed, computed, where="", tolerance=tolerance).agrees

    assert agrees("0.4192", 0.4183, 0.001) and not agrees("0.4192", 0.4181, 0.001)
    assert agrees("0", -0.0009, 0.001) and not agrees("0", -0.0009, None)
    assert agrees("0.42", 0.4183, 1e-6)
    assert "tolerance of 0.001" in claims.agrees("λ", "0", 0, where="", tolerance=0.001).found
    options = {"recomputed": "0.4183", "where": "", "reason": "No.", "tolerance": 0.001}
    with pytest.raises(dl.ClaimError, match="agrees"):
        claims.differs("λ", "0.4192", 0.4183, **options)


def test_an_escaped_orbit_decides_nothing(claims):
    with pytest.raises(ValueError, match="nan cannot decide"):
        claims.compare("λ", "0.5", float("nan"), where="")
    with pytest.raises(dl.ClaimError):
        claims.agrees("λ", "0.5", float("nan"), where="")
    assert len(claims) == 0


@pytest.mark.parametrize(
    "printed",
    ["3 1/2", r"3\frac{1}{2}", "1/0", "(1, 2)/3", "(1.2, 3.4)×10^-2", "-(1 + 2i)", "1 ± 0.5", "2²"],
)
def test_what_could_be_misread_is_refused(claims, printed):
    with pytest.raises(ValueError, match="Cannot read"):
        claims.compare("x", printed, 1, where="")


def test_a_difference_raises_on_drift_either_way(claims):
    options = {"where": "§1", "reason": "<why>"}
    claims.differs("q", "3.5527", 3.5528625, recomputed="3.5528625", **options)
    with pytest.raises(dl.ClaimError, match="pinned"):
        claims.differs("q", "3.5527", 3.55287, recomputed="3.5528625", **options)
    with pytest.raises(dl.ClaimError, match="agrees"):
        claims.differs("q", "3.5527", 3.5527, recomputed="3.5527", **options)
    assert "&lt;why&gt;" in claims._repr_html_() and "3.5528625" in repr(claims)


def test_statements(claims):
    claims.holds("true", True, where="§1")
    claims.fails("false", False, where="§2", found="no", reason="Because.", changes=True)
    assert [c.verdict for c in claims] == ["agrees", "differs, and changes a conclusion"]
    with pytest.raises(dl.ClaimError):
        claims.holds("true", False, where="§1")
    with pytest.raises(dl.ClaimError):
        claims.fails("false", True, where="§2", found="no", reason="Because.")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.agrees("q", 3.5, 3.5, where=""), "as a string"),
        (lambda c: c.agrees("q", "about 3", 3, where=""), "Cannot read"),
        (lambda c: c.agrees("q", "(1, 2)", 1, where=""), "2 number"),
        (lambda c: c.compare("q", "2\times 10^{2}", 200, where=""), "raw string"),
        (lambda c: c.compare("q", "1", 1, where="", tolerance=-1), "a distance"),
        (lambda c: c.compare("q", "1", 1, where="", tolerance=float("inf")), "tolerance"),
        (lambda c: c.holds("q", "yes", where=""), "True or False"),
        (lambda c: c.holds("q", True, where="", proof=True), "result of dl.prove"),
        (lambda c: c.holds(["q"], True, where=""), "must be a string"),
        (lambda c: c.agrees("q", "1", {}, where=""), "must be numbers"),
        (lambda c: c.unclear("q", where="", reason=None), "must be a string"),
        (lambda c: dl.Claims(None), "must be a string"),
        (lambda c: c.fails("q", False, where="", found="", reason=""), "give the reason"),
    ],
)
def test_bad_input(claims, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(claims)


def test_unclear_claims_and_remarks_count_neither_way(claims):
    claims.holds("true", True, where="§1")
    claims.unclear("γ", where="§2", printed="1", found="−1", reason="A sign may be lost.")
    claims.remark("ours", True, where="§3")
    assert [c.verdict for c in claims] == ["agrees", "unclear", "remark"]
    assert "of 1 checked, 1 in agreement and 0 not." in repr(claims)
    assert "✗" not in claims._repr_html_() and "Our remark, on §3" in claims._repr_html_()
    with pytest.raises(dl.ClaimError):
        claims.remark("ours", False, where="§3")


PROOF = SimpleNamespace(proved=True, reason="")


def between(low, high):
    return Decimal(low), Decimal(high)


def test_the_whole_enclosure_must_agree_or_differ(claims):
    options = {"where": "§1", "proof": PROOF}
    claim = claims.agrees("q", "3.55", between("3.5528624999", "3.5528625001"), **options)
    assert (claim.found, claim.evidence) == ("[3.55286, 3.55287]", "proved by intervals")
    pair = [between("0.571", "0.572"), between("-0.819", "-0.818")]
    assert claims.agrees("λ", "0.57 ± 0.82i", pair, **options).enclosures == tuple(pair)
    both = [*pair, pair[0], between("0.818", "0.819")]
    assert claims.compare("λ", "0.57 ± 0.82i", both, **options).proved
    assert not claims.compare("λ", "0.57 ± 0.82i", 2 * pair, **options).agrees
    straddling = between("3.559", "3.561")
    with pytest.raises(ValueError, match="cannot decide"):
        claims.compare("q", "3.55", straddling, **options)
    with pytest.raises(dl.ClaimError):
        claims.agrees("q", "3.55", straddling, **options)
    with pytest.raises(dl.ClaimError):
        claims.differs("q", "3.55", straddling, recomputed="3.56", reason="No.", **options)
    assert claims.differs(
        "q", "3.54", straddling, recomputed="3.56", reason="No.", **options
    ).proved


def test_nothing_rounded_or_unproved_passes_for_a_proof(claims):
    assert claims.agrees("r", "3.4495", 1 + sp.sqrt(6), where="§1", proof="algebra").proved
    with pytest.raises(TypeError, match="free of floats"):
        claims.agrees("r", "3.4495", 1 + sp.sqrt(6.0), where="§1", proof="algebra")
    with pytest.raises(TypeError, match="enclosure"):
        claims.agrees("r", "3.4495", 3.4495, where="§1", proof=PROOF)
    with pytest.raises(dl.ClaimError, match="a pole"):
        claims.holds(
            "s", True, where="§1", proof=[PROOF, SimpleNamespace(proved=False, reason="a pole")]
        )

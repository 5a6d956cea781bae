from decimal import Decimal
from types import SimpleNamespace

import pytest
import sympy as sp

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
        ("0.5", 0.5, float("nan")),
        ("0.5", 0.5, 0.5 + 0.01j),
    ],
)
def test_the_printed_digits_set_the_tolerance(claims, printed, good, bad):
    assert claims.agrees("q", printed, good, where="§1").agrees
    with pytest.raises(dl.ClaimError, match="printed as"):
        claims.agrees("q", printed, bad, where="§1")
    assert len(claims) == 1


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
    straddling = between("3.559", "3.561")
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

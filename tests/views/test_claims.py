import pytest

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
        (lambda c: c.fails("q", False, where="", found="", reason=""), "give the reason"),
    ],
)
def test_bad_input(claims, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(claims)

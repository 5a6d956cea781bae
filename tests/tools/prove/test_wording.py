"""How a proof shows itself: typeset, true as shown, and whole on any console."""

import io
import pickle
import random
import re
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import dynlib as dl
from dynlib.tools.prove.enclosures import Enclosure
from dynlib.tools.prove.wording import enclosed, named


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((Path(__file__).parents[2] / "stored" / "version2.pickle").read_bytes())


def typeset(low, high, digits):
    formula = enclosed(named("x"), Enclosure(Decimal(low), Decimal(high)), digits)
    return " ".join(formula.parts).replace("{} ", "").replace(r"\,", "")


def read(latex):
    """The two ends that a reader would take from a typeset enclosure."""
    plain = re.sub(r"10\^\{(.*?)\}", r"1e\1", latex).replace(r" \times 1", "")
    if r"\pm" not in plain:
        return [Fraction(end) for end in re.fullmatch(r"x \\in \[(.*), (.*)\]", plain).groups()]
    centre, radius = map(Fraction, re.fullmatch(r"x = (.*) \\pm (.*)", plain).groups())
    return [centre - radius, centre + radius]


@pytest.mark.parametrize(
    ("low", "high", "digits", "shown"),
    [
        ("1.23456781", "1.23456783", 6, r"x = 1.23457 \pm 10^{-5}"),
        ("-1.23456783", "-1.23456781", 6, r"x = -1.23457 \pm 10^{-5}"),
        ("1.99999999999", "2.00000000001", 6, r"x = 2 \pm 10^{-5}"),
        ("-1.00000000001", "-0.99999999999", 6, r"x = -1 \pm 10^{-5}"),
        ("0.123411", "0.123468", 9, r"x = 0.12344 \pm 3 \times 10^{-5}"),
        ("2.50001e-9", "2.50002e-9", 5, r"x = 2.5 \times 10^{-9} \pm 10^{-13}"),
        ("-1.5e-60", "1.2e-60", 12, r"x = 0 \pm 2 \times 10^{-60}"),
        ("-1.28456", "1.27123", 12, r"x \in [-1.285, 1.272]"),
        ("-0.91234", "-0.10019", 12, r"x \in [-0.9124, -0.1001]"),
    ],
)
def test_shared_digits_are_given_once(low, high, digits, shown):
    assert typeset(low, high, digits) == shown


def test_what_is_shown_holds_the_enclosure_and_keeps_its_sign():
    rng = random.Random(0)
    for _ in range(2000):
        size = rng.randint(0, 32)
        near = rng.choice([rng.randint(0, 10**size), 10**size, 0]) * rng.choice([-1, 1])
        power = rng.randint(-70, 10)
        low = f"{near - rng.randint(0, 10 ** rng.randint(0, size))}e{power}"
        high = f"{near + rng.randint(1, 10 ** rng.randint(0, size))}e{power}"
        shown_low, shown_high = read(typeset(low, high, rng.choice([4, 6, 12, 27])))
        assert shown_low <= Fraction(low) and Fraction(high) <= shown_high
        assert (shown_low > 0, shown_high < 0) == (Fraction(low) > 0, Fraction(high) < 0)


def test_the_rate_says_what_it_is(stored):
    torus, fold, flip = stored["bifurcation_proofs"]
    assert "at the rate d|λ|/dr in [0.499999, 0.500001]" in repr(torus)
    assert r"d|\lambda|/d r = 0.5 \pm 10^{-6}" in torus.to_latex()
    assert r"\[r = 2 \pm 10^{-26},\]" in torus.to_latex()
    # For x² + c, λ = 1 − √(1 − 4c) rises with c at the flip, while |λ| falls.
    assert "d|λ|/dc in [−1.00001, −0.999999]" in repr(flip)
    assert "⟨p, ∂f/∂c⟩ in [" in repr(fold) and "λ" not in repr(fold)


def test_no_symbol_has_two_meanings(stored):
    _, fold, flip = stored["bifurcation_proofs"]
    m = dl.Map(
        {"x": "x^2 + c + p*w*psi*f*lambda"}, dict.fromkeys(["c", "p", "w", "psi", "f", "lambda"], 0)
    )
    assert "⟨p₀, ∂F/∂c⟩" in repr(replace(fold, map=m))
    assert "d|μ|/dc" in repr(replace(flip, map=m))


def every(stored):
    proved = [*stored["bifurcation_proofs"], stored["cycles_proof"], stored["chaos_proof"]]
    return proved + stored["unproved"]


def test_stored_proofs_are_typeset_and_compile(stored, pdflatex):
    for proof in every(stored):
        heading = "Theorem." if proof else "Not proved:"
        assert f"<b>{heading}</b>" in proof._repr_html_() and repr(proof).startswith(heading)
        assert not proof or r'<span class="math">\(' in proof._repr_html_()
    pdflatex("\n\n".join(proof.to_latex() for proof in every(stored)), packages=())


def test_only_the_console_gets_a_narrow_spelling(stored, monkeypatch):
    def forms():
        shown = [(p.lines(), p._repr_html_(), p.to_latex()) for p in every(stored)]
        return shown + [(d._repr_markdown_(), d.to_latex()) for d in stored["derivations"]]

    expected = forms()
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    assert forms() == expected
    print(*every(stored), *stored["derivations"])
    value = stored["bifurcation_proofs"][2].value.rounded(3)
    print(value, f"{value}", flush=True)
    assert console.buffer.getvalue().rstrip().endswith(b"[-0.751, -0.749] [-0.751, -0.749]")

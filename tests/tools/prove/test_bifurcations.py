"""Proved bifurcation points: exact values, planted coefficients, and what must never be proved."""

import pickle
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb, ctx

import dynlib as dl
from dynlib.local.normal_forms import Bifurcation
from dynlib.tools.prove.balls import Unproved, function_of
from dynlib.tools.prove.critical import Critical, check

NS = "neimark-sacker"


def guess(m, kind, value, state, multiplier=None, period=1):
    """A point that no search has vetted. The parameter is the map's first."""
    parameter = next(iter(m.params))
    m, multiplier = m.at(**{parameter: value}), multiplier or {"flip": -1}.get(kind, 1)
    states, product = [np.array(state, float)], np.eye(m.dimension)
    for _ in range(period):
        product = m.jacobian(states[-1]) @ product
        states.append(m(states[-1]))
    values, vectors = np.linalg.eig(product)
    q = vectors[:, np.abs(values - multiplier).argmin()]
    known = (kind, parameter, value, m, np.array(states[:-1]), values, multiplier, q, q)
    return Bifurcation(*known, np.nan, None, "", np.nan)


def at_origin(formulas, kind, multiplier=None, period=1):
    m = dl.Map(dict(zip("xyzw", formulas, strict=False)), {"a": 0})
    return dl.prove.bifurcation(guess(m, kind, 0, [0] * m.dimension, multiplier, period))


def turning(cos, sin, d, gain="a"):
    """z ↦ λz(1 + gain + d|z|²). The unit eigenvector (1, −i)/√2 makes the coefficient 2d."""
    size = f"(1 + {gain} + {d}*(x^2 + y^2))"
    return [f"{size}*({cos}*x - {sin}*y)", f"{size}*({sin}*x + {cos}*y)"]


def digits(pair):
    return float(-((pair.high - pair.low) / abs(pair.low)).log10())


def one_plus_root(k):
    with localcontext(prec=70):
        return 1 + Decimal(k).sqrt()


@pytest.mark.parametrize(
    ("period", "interval", "kind", "value"),
    [
        (1, (2, 3.2), "flip", 3),
        (2, (3.1, 3.5), "flip", one_plus_root(6)),
        (3, (3.8, 3.835), "fold", one_plus_root(8)),
    ],
)
def test_the_logistic_thresholds(logistic, period, interval, kind, value):
    (point,) = dl.bifurcations(logistic, "r", interval, period)
    proof = dl.prove.bifurcation(point)
    assert proof.proved and proof.reason == "" and proof.kind == kind and value in proof.value
    assert digits(proof.value) > 25 and digits(proof.coefficient) > 15
    assert (proof.side, proof.supercritical) == (1, None if kind == "fold" else True)
    assert np.array(proof.states, float).mean(axis=-1) == pytest.approx(point.states)


def test_a_fold_at_a_decimal():
    proof = dl.prove.bifurcation(dl.bifurcations(dl.models.panigoro(), "q", (3.3, 3.7))[0])
    assert "3.5528625" in proof.value and 3.5527 not in proof.value and 5.05 in proof.state[0]
    assert Decimal.from_float(3.5528625) not in proof.value and proof.side == -1


def test_the_delayed_logistic_map_and_its_scalings(delayed):
    proof = dl.prove.bifurcation(guess(delayed, NS, 2, [0.5, 0.5], np.exp(1j * np.pi / 3)))
    assert 2 in proof.value and -1 in proof.coefficient and 0.5 in proof.transversality
    assert proof.supercritical and proof.attracting and proof.side == 1
    assert 0.5 in proof.multiplier.real and -1 in proof.jacobian[0][1]
    assert complex(proof.multipliers[1]) == pytest.approx(np.exp(-1j * np.pi / 3))
    assert -2 in proof.rescaled("y", 1)  # Kuznetsov's d(0), for q = (λ, 1)
    assert -2 in proof.rescaled("x", "lambda") and "-0.02" in proof.rescaled("x", "0.1*a12")
    assert -18 in proof.rescaled("y", "r + 2*x") and digits(proof.rescaled("x", "a12/2")) > 15
    for component, problem in [("a22", "zero"), ("1/a22", "poles"), ("exp(lambda)", "complex")]:
        with pytest.raises(ValueError, match=problem):
            proof.rescaled("x", component)
    assert pickle.loads(pickle.dumps(proof)) == proof
    assert "supercritical. A stable invariant curve" in repr(proof)
    assert "[1.99999999999999999999999999, 2.00000000000000000000000001]" in repr(proof)


@pytest.mark.parametrize("c", ["0.7", "-0.3"])
def test_planted_coefficients_behind_an_exact_change_of_coordinates(c):
    def hidden(u, v, w, kind, multiplier=None):
        # The change is the identity to first order, so the unit eigenvector stays as it is.
        where = {"U": "X + 0.4*Z^2", "V": "y - 0.7*x^2", "Z": "z - 0.2*x*y - 0.9*x^2"}
        where = {"X": "x", **where, "F": u, "G": v, "H": w, "N": "F - 0.4*H^2"}
        new = {"x": "N", "y": "G + 0.7*N^2", "z": "H + 0.2*N*(G + 0.7*N^2) + 0.9*N^2"}
        point = guess(dl.Map(new, {"a": 0}, where=where), kind, 0, [0, 0, 0], multiplier)
        return dl.prove.bifurcation(point)

    positive = Fraction(c) > 0
    flip = hidden(f"-(1 + a)*U + {c}*U^3", "0.5*V", "0.5*Z", "flip")
    assert c in flip.coefficient and 1 in flip.transversality and flip.attracting
    assert (flip.supercritical, flip.side) == (positive, 1 if positive else -1)
    fold = hidden(f"U - a + {c}*U^2", "2*V", "0.5*Z", "fold")
    assert c in fold.coefficient and -2 * Fraction(c) in fold.rescaled("x", -2)
    assert (fold.supercritical, fold.side, fold.attracting) == (None, 1 if positive else -1, False)
    u, v = (f.replace("x", "U").replace("y", "V") for f in turning(0.6, 0.8, c))
    torus = hidden(u, v, "-0.5*Z", NS, 0.6 + 0.8j)
    assert 2 * Fraction(c) in torus.coefficient and 0 in torus.value
    assert (torus.supercritical, torus.side) == (not positive, -1 if positive else 1)


def test_a_delay_with_repeated_zero_multipliers():
    proof = at_origin(["-(1 + a)*x + x^3", "x", "y", "z"], "flip")
    assert Fraction(1, 4) in proof.coefficient and 1 in proof.rescaled("w", 1)


def test_a_parameter_in_a_power_and_in_gamma_agrees_with_the_projection():
    for point in dl.bifurcations(dl.models.panigoro(), "alpha", (0.5, 0.7)):
        proof = dl.prove.bifurcation(point)
        found = [float(x) for x in (proof.value, proof.coefficient, proof.transversality)]
        assert found == pytest.approx([point.value, point.coefficient, point.transversality], 1e-11)


ROOT3 = "(sqrt(3)/2)"


@pytest.mark.parametrize(
    ("formulas", "kind", "multiplier", "period", "reason"),
    [
        (["-(1 + a)*x + x^5"], "flip", -1, 1, "coefficient may vanish"),
        (["-(1 + a)*x + 0.1*x^2 - 0.01*x^3"], "flip", -1, 1, "coefficient may vanish"),
        (turning(0.6, 0.8, 0), NS, 0.6 + 0.8j, 1, "coefficient may vanish"),
        (["-(1 + a^3)*x + x^3"], "flip", -1, 1, "regular"),
        (turning(0.6, 0.8, 1, "a^2"), NS, 0.6 + 0.8j, 1, "regular"),
        (["x + a + x^3"], "fold", 1, 1, "regular"),
        (["x + a*x - x^2"], "fold", 1, 1, "regular"),
        (["x + a*x - x^2"], "branch", 1, 1, "branch points"),
        (turning(0, 1, 1), NS, 1j, 1, "1:4"),
        (turning("(-0.5)", ROOT3, 1), NS, np.exp(2j * np.pi / 3), 1, "1:3"),
        (["-(1 + a)*x + x^3"], NS, -1, 1, "1:2"),
        (["x + a + x^2"], NS, 1, 1, "1:1"),
        (["-(1 + a)*x + x^3"], "fold", -1, 1, "not a fold's"),
        (["x + a + x^2"], "flip", 1, 1, "not a flip's"),
        (turning(0.6, 0.8, 1), "fold", 0.6 + 0.8j, 1, "not those of a fold"),
        (["-(1 + a)*x + x^3", "-y"], "flip", -1, 1, "multiple"),
        (["x + a + x^2", "-y"], "fold", 1, 1, "Another multiplier"),
        ([*turning(0.6, 0.8, 1), "-z"], NS, 0.6 + 0.8j, 1, "Another multiplier"),
        (["(2 + a)*x", "y/2"], NS, 0.6 + 0.8j, 1, "No multiplier"),
        (["-(1 + a)*x + x^3"], "flip", -1, 3, "minimal"),
        (["-(1 + a)*x + x^3 + abs(x)^5"], "flip", -1, 1, "corner"),
    ],
)
def test_false_or_degenerate_statements(formulas, kind, multiplier, period, reason):
    proof = at_origin(formulas, kind, multiplier, period)
    assert not proof.proved and not proof and reason in proof.reason
    assert proof.value is proof.coefficient is proof.state is proof.supercritical is None
    assert repr(proof).startswith("Not proved")
    with pytest.raises(ValueError, match="Nothing was proved"):
        proof.rescaled("x", 1)


def test_a_wrong_guess_is_not_mended_into_another_point(logistic):
    point = guess(logistic, "flip", 3, [2 / 3])
    assert dl.prove.bifurcation(replace(point, coefficient=-5, supercritical=False)).supercritical
    for wrong in ({"value": 3 + 1e-6}, {"value": 2.9}, {"states": np.array([[0.6]])}):
        assert not dl.prove.bifurcation(replace(point, **wrong)).proved
    with pytest.raises(TypeError, match=r"found\[0\]"):
        dl.prove.bifurcation([point])


def test_the_checker_trusts_no_box_and_no_hint(logistic):
    f, near = function_of(logistic, "r"), acb(arb(-1, 0.1))
    with ctx.workdps(90):
        x = arb((arb(2) / 3).mid(), 1e-9)
        assert check(f, 1, "flip", [x, arb(3, 1e-9)], near, [1]).coefficient.contains(9)
        for box, figures in [([x, arb(3 + 2e-9, 1e-9)], 32), ([x, arb(3, 1e-9)], 5)]:
            with pytest.raises(Unproved, match="Krawczyk"):
                check(f, 1, "flip", box, near, [1], figures)
        pair = function_of(dl.Map({"x": "-(1 + a)*x", "y": "y/2"}, {"a": 0}), "a")
        with pytest.raises(Unproved, match="degenerate"):
            Critical(pair, 1, [arb(0)] * 3, near, [0, 1])


def test_a_hint_cannot_pick_one_of_two_balls_that_meet(monkeypatch):
    balls = [acb(arb(-1, 0.2)), acb(arb(-1.3, 0.2))]
    monkeypatch.setattr("dynlib.tools.prove.critical.eigenvalues", lambda _: balls)
    f = function_of(dl.Map({"x": "-(1 + a)*x", "y": "-1.4*y"}, {"a": 0}), "a")
    with pytest.raises(Unproved, match="multiple"):
        Critical(f, 1, [arb(0)] * 3, acb(-1), [1, 0])


def test_transversality_is_checked_in_its_own_right(monkeypatch):
    monkeypatch.setattr(Critical, "transversality", lambda *_: arb(1, 2))
    assert "transversal" in at_origin(["-(1 + a)*x + x^3"], "flip").reason


def test_an_angle_is_proved_away_from_its_cut():
    def circle(centre):
        m = dl.Map({"x": f"Mod(x - K*sin(x - {centre}), 2*pi)"}, {"K": 2})
        return dl.prove.bifurcation(guess(m, "flip", 2, [centre]))

    assert 2 in circle(1).value and Fraction(1, 3) in circle(1).coefficient
    assert "jump" in circle(0).reason

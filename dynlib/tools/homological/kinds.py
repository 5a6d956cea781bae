"""Each kind of point as data: its critical multipliers, and the terms of G that stay.

A complex pair has two coordinates, z and z̄, and the equation of z̄ is left to be inferred. The
reported numbers are those of Kuznetsov and Meijer (2005), as MatContM prints them.
"""

from collections.abc import Callable, Mapping
from math import copysign
from typing import NamedTuple

from .solver import Term

PAIR = 1j  # among the critical multipliers, it stands for any pair on the unit circle

Terms = Mapping[str, complex]


class Numbers(NamedTuple):
    """The coefficients to report, and by name the quantities that must not vanish."""

    reported: dict[str, complex]
    conditions: dict[str, float]


def _the_terms(g: Terms, lam: complex) -> Numbers:
    return Numbers(dict(g), {})


class Kind(NamedTuple):
    """One kind of point.

    Attributes:
        multipliers: The critical ones. A real one that comes twice has a Jordan block.
        terms: Those that stay, by name.
        numbers: What follows from those terms and from the first multiplier.
        divisor: The term by which `numbers` divides, if any.
    """

    multipliers: tuple[complex, ...]
    terms: dict[str, Term]
    numbers: Callable[[Terms, complex], Numbers] = _the_terms
    divisor: str = ""


def _one(name: str, value: float) -> Numbers:
    return Numbers({name: value}, {name: value})


def _fold(g: Terms, lam: complex) -> Numbers:
    return _one("a", g["a"].real)


def _highest_term(g: Terms, lam: complex) -> Numbers:
    return _one("c", g["c"].real)


def _neimark_sacker(g: Terms, lam: complex) -> Numbers:
    return _one("d", (g["c1"] / lam).real)


def _chenciner(g: Terms, lam: complex) -> Numbers:
    return _one("d", (g["c2"] / lam).real + (g["c1"] / lam).imag ** 2 / 2)


def _r1(g: Terms, lam: complex) -> Numbers:
    a = g["a"].real
    b = g["b"].real
    return Numbers({"s": copysign(1, a * (b - 2 * a))}, {"a": a, "b − 2a": b - 2 * a})


def _r2(g: Terms, lam: complex) -> Numbers:
    c = 4 * g["C"].real
    d = -2 * g["D"].real - 6 * g["C"].real
    return Numbers({"c": c, "d": d}, {"c": c, "d": d})


def _r3(g: Terms, lam: complex) -> Numbers:
    square = abs(g["B"]) ** 2
    excess = (g["C"] / lam).real - square
    return Numbers({"c": excess / square / 3}, {"c": excess})


def _r4(g: Terms, lam: complex) -> Numbers:
    numerator = -1j * g["C"]
    conditions = {"Re A": numerator.real, "|A| − 1": abs(g["C"]) - abs(g["D"])}
    return Numbers({"A": numerator / abs(g["D"])}, conditions)


def _fold_flip(g: Terms, lam: complex) -> Numbers:
    """The form (w₀ + aw₀² + bw₁² + cw₀³ + dw₀w₁², −w₁ + w₀w₁), and one number more.

    Rescaling w₀ gives w₀w₁ its coefficient 1, and a quadratic change that keeps the quadratic terms
    moves the cubic ones of the second equation into d. If b > 0, the 2-cycle has a Neimark–Sacker
    curve, which is supercritical if c_NS < 0.
    """
    f20, f02, f30, f12, g11, g21, g03 = (value.real for value in g.values())
    a = f20 / g11
    b = f02 * g11
    c = f30 / g11**2
    d = f12 + 2 * b * g21 / g11**2 - 2 * (a + 1) * g03
    c_ns = 3 * b * c - a * (2 * a * b + 3 * b + d)
    conditions = {"a": f20, "b": f02}
    if b > 0:
        conditions["c_NS"] = c_ns * g11**2
    return Numbers({"a": a, "b": b, "c_NS": c_ns}, conditions)


def _indexed(names: str, second: int) -> dict[str, Term]:
    """Terms named by their powers, as f20 is. f is the first equation, and g is `second`."""
    equations = {"f": 0, "g": second}
    return {name: (equations[name[0]], tuple(map(int, name[1:]))) for name in names.split()}


KINDS = {
    "fold": Kind((1,), {"a": (0, (2,))}, _fold),
    "branch": Kind((1,), {"a": (0, (2,))}, _fold),
    "flip": Kind((-1,), {"c": (0, (3,))}, _highest_term),
    "neimark-sacker": Kind((PAIR,), {"c1": (0, (2, 1))}, _neimark_sacker),
    "cusp": Kind((1,), {"a": (0, (2,)), "c": (0, (3,))}, _highest_term),
    "generalized-flip": Kind((-1,), {"b": (0, (3,)), "c": (0, (5,))}, _highest_term),
    "chenciner": Kind((PAIR,), {"c1": (0, (2, 1)), "c2": (0, (3, 2))}, _chenciner),
    "R1": Kind((1, 1), {"a": (1, (2, 0)), "b": (1, (1, 1))}, _r1),
    "R2": Kind((-1, -1), {"C": (1, (3, 0)), "D": (1, (2, 1))}, _r2),
    "R3": Kind((PAIR,), {"B": (0, (0, 2)), "C": (0, (2, 1))}, _r3, "B"),
    "R4": Kind((PAIR,), {"C": (0, (2, 1)), "D": (0, (0, 3))}, _r4, "D"),
    "fold-flip": Kind((1, -1), _indexed("f20 f02 f30 f12 g11 g21 g03", 1), _fold_flip, "g11"),
    "fold-ns": Kind((1, PAIR), _indexed("f200 f011 f300 f111 g110 g210 g021", 1)),
    "flip-ns": Kind((-1, PAIR), _indexed("f300 f111 g210 g021", 1)),
    "double-ns": Kind((PAIR, PAIR), _indexed("f2100 f1011 g1110 g0021", 2)),
}

"""What the coefficients of a special point say of the dynamics at parameters near it.

The theory is in Kuznetsov, Elements of Applied Bifurcation Theory, chapter 9. The sentences speak
of a fixed point and its cycles, and `for_period` makes them speak of a cycle and its multiples.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

Coefficients = Mapping[str, Any]


def _verb(attracts: bool) -> str:
    return "attracts" if attracts else "repels"


def _invariant_curve(supercritical: bool) -> str:
    if supercritical:
        return (
            "The Neimark–Sacker bifurcation nearby is supercritical: an attracting invariant curve "
            "is born on the side where the fixed point is unstable."
        )
    return (
        "The Neimark–Sacker bifurcation nearby is subcritical: a repelling invariant curve is born "
        "on the side where the fixed point is stable, and bounds its basin."
    )


def _cusp(k: Coefficients) -> list[str]:
    wedge = "Two fold curves meet here. In the wedge between them there are three fixed points."
    if k["c"] < 0:
        return [
            wedge,
            "The outer two attract, and the middle one repels and parts their basins.",
            "Outside the wedge there is one, and it attracts.",
        ]
    return [
        wedge,
        "The middle one attracts, and the outer two repel and bound its basin.",
        "Outside the wedge there is one, and it repels.",
    ]


def _two_nested(bifurcation: str, born: str, outer_attracts: bool) -> list[str]:
    """Where the cubic term changes sign, the quintic one adds a second, larger cycle or curve."""
    turn = f"The {bifurcation} turns from supercritical to subcritical here."
    if outer_attracts:
        return [
            turn,
            "Beside its subcritical part, on the side where the fixed point is stable, lies a "
            f"wedge with two {born}s.",
            "The inner one repels and the outer one attracts, so two attractors coexist.",
            "At the far edge of the wedge the two meet and vanish.",
            f"Where the fixed point is unstable there is one {born}, and it attracts.",
        ]
    return [
        turn,
        "Beside its supercritical part, on the side where the fixed point is unstable, lies a "
        f"wedge with two {born}s.",
        "The inner one attracts, and the outer one repels and bounds its basin.",
        "At the far edge of the wedge the two meet and vanish, and then nothing nearby attracts.",
        f"Where the fixed point is stable there is one {born}, and it repels.",
    ]


def _generalized_flip(k: Coefficients) -> list[str]:
    return _two_nested("flip", "2-cycle", outer_attracts=k["c"] > 0)


def _chenciner(k: Coefficients) -> list[str]:
    curves = _two_nested("Neimark–Sacker bifurcation", "invariant curve", k["d"] < 0)
    return [*curves, "Very near that edge, the curves may break up before they meet."]


def _r1(k: Coefficients) -> list[str]:
    return [
        "On one side of the fold curve there is a saddle and a second fixed point, and on the "
        "other side neither. The second has a Neimark–Sacker curve, which ends here.",
        _invariant_curve(k["s"] < 0),
        "The invariant curve grows until it breaks up against the saddle.",
    ]


def _r2(k: Coefficients) -> list[str]:
    curve = _invariant_curve(k["d"] < 0)
    if k["c"] > 0:
        return [
            "A 2-cycle exists on the side of the flip curve where the fixed point is not a saddle. "
            "It is a saddle itself, so the flip of the stable fixed point is subcritical.",
            curve,
            "The invariant curve grows until it breaks up against the 2-cycle.",
        ]
    if k["d"] < 0:
        second = (
            "subcritical: two repelling loops surround its points while it still attracts. Beyond "
            "that, orbits go to a large invariant curve around all three points."
        )
    else:
        second = (
            "supercritical: two attracting loops are born around its points, and orbits visit them "
            "in turn. The loops grow until they break up against the saddle."
        )
    return [
        "A 2-cycle exists on the side of the flip curve where the fixed point is a saddle. It "
        "attracts where it is born from the stable fixed point, so that flip is supercritical.",
        curve,
        f"The 2-cycle loses its stability on a Neimark–Sacker curve of its own, which is {second}",
    ]


def _r3(k: Coefficients) -> list[str]:
    sentences = [
        "A 3-cycle exists on every side of this point. It is a saddle, and shrinks onto the fixed "
        "point here.",
        _invariant_curve(k["c"] < 0),
        "The invariant curve exists only in a narrow strip, and breaks up against the 3-cycle.",
    ]
    if k["c"] < 0:
        sentences.append("Beyond the strip nothing nearby attracts.")
    return sentences


def _r4(k: Coefficients) -> list[str]:
    """Only what holds in every one of the many regions into which the plane of A divides."""
    a = k["A"].real
    b = k["A"].imag
    sentences = [_invariant_curve(a < 0)]
    if abs(k["A"]) < 1:
        sentences.append("Since |A| < 1, one 4-cycle exists on every side, and it is a saddle.")
        return sentences

    if a < -1:
        where = "lies where the fixed point is unstable"
    elif a > 1:
        where = "lies where the fixed point is stable"
    else:
        where = "reaches to both sides of the Neimark–Sacker curve"
    # Whether the second 4-cycle of the approximating flow has a Hopf bifurcation.
    changes_stability = b**2 * (1 - a**2) > (1 + a**2) ** 2
    fate = "attracts in one part and repels in the rest" if changes_stability else _verb(a < 0)
    return [
        *sentences,
        f"Since |A| > 1, two 4-cycles exist in a wedge between two fold curves, which {where}.",
        f"One is a saddle, and the other {fate}.",
    ]


def _fold_flip(k: Coefficients) -> list[str]:
    side = "away from" if k["a"] * k["b"] > 0 else "facing"
    sentences = [
        "The flip curve touches the fold curve here. On one side of the fold curve there are two "
        "fixed points, and on the other side none.",
        f"A 2-cycle exists on the side of the flip curve {side} the fold curve.",
    ]
    if k["b"] < 0:
        return [*sentences, "It is a saddle, so the flip of the stable fixed point is subcritical."]
    if k["c_NS"] < 0:
        loops = "supercritical: two attracting loops surround its points once it repels"
    else:
        loops = "subcritical: two repelling loops surround its points while it still attracts"
    return [
        *sentences,
        "It attracts where it is born from the stable fixed point, so that flip is supercritical.",
        f"It loses its stability on a Neimark–Sacker curve of its own, which is {loops}.",
    ]


SCENARIOS: dict[str, Callable[[Coefficients], list[str]]] = {
    "cusp": _cusp,
    "generalized-flip": _generalized_flip,
    "chenciner": _chenciner,
    "R1": _r1,
    "R2": _r2,
    "R3": _r3,
    "R4": _r4,
    "fold-flip": _fold_flip,
}


def for_period(text: str, period: int) -> str:
    """A scenario of f^period, told of f."""
    if period == 1:
        return text
    text = re.sub(r"(\d)-cycle", lambda match: f"{int(match[1]) * period}-cycle", text)
    text = text.replace("fixed point", f"{period}-cycle")
    return f"{text} All this is repeated around each of the {period} points."

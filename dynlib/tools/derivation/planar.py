"""The steps of a derivation in one or two variables, worked as papers work them."""

from typing import Any

import numpy as np

from ...local.tolerances import CRITICAL
from ...maps.checks import Array
from .reduction import Series, linear_part, of_degree
from .steps import Paragraph, Step, clean, matrix, value

# Each ξⱼₖ is (real + i·imaginary)/divisor. These are its divisor and its two parts.
_XI_FORMULAS = {
    "20": ("4", "<f>_{20} - <f>_{02} + <g>_{11}", "<g>_{20} - <g>_{02} - <f>_{11}"),
    "11": ("2", "<f>_{20} + <f>_{02}", "<g>_{20} + <g>_{02}"),
    "02": ("4", "<f>_{20} - <f>_{02} - <g>_{11}", "<g>_{20} - <g>_{02} + <f>_{11}"),
    "21": (
        "8",
        "3 <f>_{30} + <f>_{12} + <g>_{21} + 3 <g>_{03}",
        "3 <g>_{30} + <g>_{12} - <f>_{21} - 3 <f>_{03}",
    ),
}
_EQUATIONS = {"f": 0, "g": 1}


def planar_steps(
    kind: str, opening: Paragraph, shifted: Series, basis: Array, terms: Series, values: Any
) -> list[Step]:
    """The five steps from the shift, which begins with `opening`, to the coefficient."""
    shown = _without_rounding(values, terms)
    steps = [_shift(opening, shifted), _change(kind, basis, terms), _expansion(kind, terms)]
    if kind == "neimark-sacker":
        return [*steps, _complex_form(shown), _turning_coefficient(shown)]
    last = _flip_coefficient(shown) if kind == "flip" else _fold_coefficient(shown)
    return [*steps, _centre_manifold(kind, shown, planar=len(basis) == 2), last]


def _without_rounding(values: dict[str, Any], terms: Series) -> dict[str, Any]:
    """Each value, cleaned against the size of the terms that it is made of."""
    quadratic = _largest(terms, 2)
    cubic = np.fmax(_largest(terms, 3), quadratic**2)
    scales = {"λ": 1, "b": cubic, "c": cubic, "d": cubic, "ξ21": cubic}
    return {name: clean(x, scales.get(name, quadratic)) for name, x in values.items()}


def _largest(series: Series, degree: int) -> Any:
    return max(np.abs(term).max() for term in of_degree(series, degree))


def _term(series: Series, letter: str, index: str) -> Any:
    """The coefficient that is written as `letter` with this subscript, such as g₂₀."""
    i, j = map(int, index.ljust(2, "0"))
    return clean(series[i, j][_EQUATIONS[letter.lower()]], _largest(series, i + j))


def _listed(series: Series, names: str) -> list[str]:
    """A line for each coefficient in `names`, such as "f20 g20"."""
    return [
        f"<{name[0]}>_{{{name[1:]}}} &= {value(_term(series, name[0], name[1:]))}"
        for name in names.split()
    ]


def _shift(opening: Paragraph, shifted: Series) -> Step:
    lines = [*opening.lines, f"<A> &= {matrix(linear_part(shifted))}"]
    if (0, 1) in shifted:
        series = (
            r"$<u> \mapsto \sum <F>_{ij} <u>^i <v>^j$ and $<v> \mapsto \sum <G>_{ij} <u>^i <v>^j$, "
            "whose terms of degree 1 make the Jacobian $<A>$"
        )
    else:
        series = r"$<u> \mapsto <A> <u> + <F>_2 <u>^2 + <F>_3 <u>^3 + \dots$"
        lines += _listed(shifted, "F2 F3")
    return Step("The shift", f"{opening.text} Taylor's theorem then gives {series}.", lines)


def _change(kind: str, basis: Array, terms: Series) -> Step:
    if len(basis) == 1:
        lines = [f"<T> &= {matrix(basis)}", f"<λ> &= {value(terms[1, 0][0])}"]
        return Step("The basis", "Put $<u> = <T> <X>$. The multiplier does not change.", lines)
    if kind == "neimark-sacker":
        columns = (
            "With a complex eigenvector $q$ of $<A>$, the columns of $<T>$ are twice the real part "
            "of $q$ and minus twice its imaginary part. The linear part becomes a rotation."
        )
    else:
        columns = (
            "The columns of $<T>$ are eigenvectors of $<A>$, the critical one first. So to first "
            "order $<X>$ is multiplied by $<λ>$, and $<Y>$ by $<μ>$, and the two do not mix."
        )
    return Step(
        "The basis",
        rf"Put $(<u>, <v>) = <T>\,(<X>, <Y>)$. {columns}",
        [
            f"& <T> = {matrix(basis)}",
            "& <T>^{-1} <A> <T> =",
            rf"& \quad {matrix(linear_part(terms))}",
        ],
    )


def _expansion(kind: str, terms: Series) -> Step:
    """The few Taylor coefficients that will matter, and why the others will not."""
    title = "The Taylor coefficients"
    if (0, 1) not in terms:
        sentence = r"Then $<X> \mapsto <λ> <X> + <f>_2 <X>^2 + <f>_3 <X>^3 + \dots$, with"
        return Step(title, sentence, _listed(terms, "f2 f3"))

    series = (
        r"Substitute this in the series, and multiply by $<T>^{-1}$. That gives "
        r"$<X> \mapsto \sum <f>_{ij} <X>^i <Y>^j$ and $<Y> \mapsto \sum <g>_{ij} <X>^i <Y>^j$."
    )
    if kind == "neimark-sacker":
        return Step(
            title,
            f"{series} The six quadratic terms matter, but the eight cubic ones only in two sums.",
            [*_listed(terms, "f20 f11 f02 g20 g11 g02"), *_cubic_sums(terms)],
        )
    if kind == "flip":
        which = "So $<X> <Y>$ counts as cubic, $<Y>^2$ is smaller still, and four terms matter."
        names = "f20 f11 f30 g20"
    else:
        which = "So to second order only two terms matter."
        names = "f20 g20"
    sentence = f"{series} We shall find that $<Y>$ is of the size of $<X>^2$. {which}"
    return Step(title, sentence, _listed(terms, names))


def _cubic_sums(terms: Series) -> list[str]:
    c = {powers: complex(*term) for powers, term in terms.items()}
    total = 3 * c[3, 0] + c[1, 2] - 1j * (c[2, 1] + 3 * c[0, 3])
    total = clean(total, _largest(terms, 3))
    _, real, imaginary = _XI_FORMULAS["21"]
    lines = []
    for formula, part in ((real, total.real), (imaginary, total.imag)):
        first, rest = formula.split(" + ", 1)
        lines += [f"{first} &+ {rest}", f"&= {value(part)}"]
    return lines


def _centre_manifold(kind: str, values: dict[str, float], planar: bool) -> Step:
    title = "The centre manifold"
    flip = kind == "flip"
    sign = "-" if flip else ""
    form = r"$<X> \mapsto -<X> + <a> <X>^2 + <b> <X>^3 + \dots$"
    if not flip:
        form = r"$<X> \mapsto <X> + <a> <X>^2 + \dots$"
    if planar:
        formulas = {
            "w": r"\frac{<g>_{20}}{1 - <μ>}",
            "a": "<f>_{20}",
            "b": "<f>_{30} + <f>_{11} <w>",
        }
    else:
        formulas = {"a": "<f>_{2}", "b": "<f>_{3}"}
    if not flip:
        del formulas["b"]
    lines = [f"<{name}> &= {formula} = {value(values[name])}" for name, formula in formulas.items()]
    if not planar:
        return Step(title, f"With one variable it is the whole line, and {form}, with", lines)

    comparison = Paragraph(
        r"Suppose that the orbit lies on a curve $<Y> = <w> <X>^2 + \dots$ After one step "
        rf"$<X>' = {sign}<X> + \dots$, and we have two expressions for $<Y>'$. The first says that "
        "the orbit is still on the curve. The second is what the map gives.",
        [
            r"<Y>' &= <w> {<X>'}^2 = <w> <X>^2 + \dots",
            r"<Y>' &= <μ> <Y> + <g>_{20} <X>^2 + \dots",
            r"&= (<μ> <w> + <g>_{20}) <X>^2 + \dots",
        ],
    )
    sentence = (
        "The two agree only if $<w> = <μ> <w> + <g>_{20}$. So the nearer $<μ>$ is to 1, the more "
        "the curve bends. Now put $<Y> = <w> <X>^2$ in the equation for $<X>$. "
    )
    if flip:
        sentence += "Its term $<f>_{11} <X> <Y>$ becomes $<f>_{11} <w> <X>^3$. "
    return Step(title, f"{sentence}On the curve, {form}, with", lines, (comparison,))


def _fold_coefficient(values: dict[str, float]) -> Step:
    attempt = Paragraph(
        "Can a new coordinate $<ζ>$, with $<X> = <ζ> + <η> <ζ>^2$, remove the square? If the map "
        r"became $<ζ> \mapsto <ζ>$, we would have two expressions for the next $<X>$.",
        [
            r"<X>' &= <ζ> + <η> <ζ>^2 + \dots",
            r"<X>' &= <X> + <a> <X>^2 + \dots",
            r"&= <ζ> + (<η> + <a>) <ζ>^2 + \dots",
        ],
    )
    sentence = (
        "The multiplier is $+1$, so $<η>$ cancels and no choice of it helps. The square stays."
    )
    return Step("The coefficient", sentence, [f"<a> &= {value(values['a'])}"], (attempt,))


def _flip_coefficient(values: dict[str, float]) -> Step:
    removal = Paragraph(
        "The square can be removed. Seek a coordinate $<ζ>$, with $<X> = <ζ> + <η> <ζ>^2$, in "
        r"which the map is $<ζ> \mapsto -<ζ> + <c> <ζ>^3$. To third order we then have two "
        "expressions for the next $<X>$.",
        [
            "<X>' &= <ζ>' + <η> {<ζ>'}^2",
            "&= -<ζ> + <η> <ζ>^2 + <c> <ζ>^3",
            "<X>' &= -<X> + <a> <X>^2 + <b> <X>^3",
            "&= -<ζ> + (<a> - <η>) <ζ>^2",
            r"&\quad + (<b> + 2 <a> <η>) <ζ>^3",
        ],
    )
    sentence = (
        "The squares agree if $<η> = <a>/2$, and the cubes then fix $<c>$. Two steps give "
        r"$<ζ> \mapsto <ζ> - 2 <c> <ζ>^3$. If $<c> > 0$, the cubic term pulls the orbit back, and "
        "just past the threshold it holds the orbit on a small 2-cycle: the flip is supercritical. "
        "If $<c> < 0$, it pushes the orbit away: the flip is subcritical."
    )
    lines = [f"<c> &= <a>^2 + <b> = {value(values['c'])}"]
    return Step("The coefficient", sentence, lines, (removal,))


def _complex_form(values: dict[str, complex]) -> Step:
    lines = [f"<λ> &= {value(values['λ'])}"]
    for jk, (divisor, real, imaginary) in _XI_FORMULAS.items():
        lines.append(rf"<ξ>_{{{jk}}} &= \tfrac1{divisor} ({real})")
        lines.append(rf"&\quad + \tfrac{{i}}{divisor} ({imaginary})")
        lines.append(f"&= {value(values['ξ' + jk])}")
    sentence = (
        "A rotation is a multiplication of $<z> = <X> + i <Y>$ by a number $<λ>$ of modulus 1. So "
        "add $i$ times the equation for $<Y>$ to that for $<X>$, and put "
        r"$<X> = (<z> + \bar{<z>})/2$ and $<Y> = (<z> - \bar{<z>})/(2i)$. Collecting powers gives "
        r"$<z> \mapsto <λ> <z> + \sum <ξ>_{jk} <z>^j \bar{<z>}^k$. Four of these terms will matter."
    )
    return Step("The complex form", sentence, lines)


def _turning_coefficient(values: dict[str, complex]) -> Step:
    lam = values["λ"]
    eta20 = values["ξ20"] / (lam**2 - lam)
    eta11 = values["ξ11"] / (1 - lam)
    eta02 = values["ξ02"] / (np.conj(lam) ** 2 - lam)
    one_term = Paragraph(
        "Most terms can be removed. Take $<ξ>_{20} <z>^2$, and seek a coordinate $<ζ>$, with "
        r"$<z> = <ζ> + <η>_{20} <ζ>^2$, in which $<ζ> \mapsto <λ> <ζ>$ has no such term. We then "
        "have two expressions for the next $<z>$.",
        [
            "<z>' &= <ζ>' + <η>_{20} {<ζ>'}^2",
            r"&= <λ> <ζ> + <λ>^2 <η>_{20} <ζ>^2 + \dots",
            r"<z>' &= <λ> <z> + <ξ>_{20} <z>^2 + \dots",
            r"&= <λ> <ζ> + (<λ> <η>_{20} + <ξ>_{20}) <ζ>^2 + \dots",
        ],
    )
    every_term = Paragraph(
        "They agree if $(<λ>^2 - <λ>) <η>_{20} = <ξ>_{20}$. In the same way, one step multiplies "
        r"$<ζ>^j \bar{<ζ>}^k$ by $<λ>^j \bar{<λ>}^k$, and removing that term takes a division by "
        r"$<λ>^j \bar{<λ>}^k - <λ>$. Since $<λ> \bar{<λ>} = 1$, the three quadratic terms need",
        [
            r"<η>_{20} &= \frac{<ξ>_{20}}{<λ>^2 - <λ>}",
            f"&= {value(clean(eta20, abs(eta20)))}",
            r"<η>_{11} &= \frac{<ξ>_{11}}{1 - <λ>}",
            f"&= {value(clean(eta11, abs(eta11)))}",
            r"<η>_{02} &= \frac{<ξ>_{02}}{\bar{<λ>}^2 - <λ>}",
            f"&= {value(clean(eta02, abs(eta02)))}",
        ],
    )
    cubic = values["ξ21"] + 2 * values["ξ20"] * eta11 + 2 * values["ξ02"] * np.conj(eta02)
    cubic += values["ξ11"] * (eta20 + np.conj(eta11))
    what_stays = Paragraph(
        "These divisors vanish only if $<λ> = 1$ or $<λ>^3 = 1$, and those of $<z>^3$, "
        r"$<z> \bar{<z>}^2$ and $\bar{<z>}^3$ only if $<λ>^2 = 1$ or $<λ>^4 = 1$. Such are the "
        r"strong resonances, at which more terms stay. But the divisor of $<z>^2 \bar{<z>}$ is "
        r"$<λ>^2 \bar{<λ>} - <λ> = 0$ at every angle, so this term always stays: "
        r"$<ζ> \mapsto <λ> <ζ> + <c>_1 <ζ> |<ζ>|^2$. To find $<c>_1$, put "
        r"$<z> = <ζ> + \sum <η>_{jk} <ζ>^j \bar{<ζ>}^k$ in the three quadratic terms, and add what "
        r"they give of $<ζ>^2 \bar{<ζ>}$ to $<ξ>_{21}$.",
        [
            r"<c>_1 &= <ξ>_{21} + 2 <ξ>_{20} <η>_{11} + 2 <ξ>_{02} \overline{<η>_{02}}",
            r"&\quad + <ξ>_{11} (<η>_{20} + \overline{<η>_{11}})",
            f"&= {value(clean(cubic, abs(cubic)))}",
        ],
    )
    lines = [
        r"<d> &= \operatorname{Re}(\bar{<λ>} <c>_1)",
        r"&= \operatorname{Re}(\bar{<λ>} <ξ>_{21}) - \tfrac12 |<ξ>_{11}|^2 - |<ξ>_{02}|^2",
        r"&\quad - \operatorname{Re}\frac{(1 - 2 <λ>) \bar{<λ>}^2 <ξ>_{11} <ξ>_{20}}{1 - <λ>}",
        f"&= {value(values['d'])}",
    ]
    sentence = radial_growth(lam) + " The second formula has the $<η>_{jk}$ written out."
    return Step("The coefficient", sentence, lines, (one_term, every_term, what_stays))


def radial_growth(multiplier: complex) -> str:
    """What the coefficient d of a Neimark–Sacker point decides."""
    if abs(multiplier**4 - 1) < CRITICAL:
        return "Here $<λ>^4 = 1$, so a second cubic term stays, and $<d>$ alone does not decide."
    return (
        r"One step multiplies $|<ζ>|$ by $|1 + \bar{<λ>} <c>_1 |<ζ>|^2|$, which is about "
        r"$1 + <d>\,|<ζ>|^2$. If $<d> < 0$, the cubic term pulls the orbit back, and just past the "
        "threshold it holds the orbit on a small circle: the bifurcation is supercritical. If "
        "$<d> > 0$, it pushes the orbit away: the bifurcation is subcritical."
    )

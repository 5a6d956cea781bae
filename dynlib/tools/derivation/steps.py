"""The steps of a derivation, each typeset with its formula and its value."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...local.normal_forms import Bifurcation
from ...local.tolerances import CRITICAL
from ...maps.checks import Array, suggestion
from ...maps.display import latex_name, number
from ...maps.spelling import latex_text, printable
from .console import plain
from .reduction import Series, linear_part, of_degree

_NOISE = 1e-13  # a term this far below the largest beside it is rounding, and is shown as 0
# The symbols that a caller may rename, and the LaTeX of each unless it is.
_SYMBOLS = {name: name for name in "uvXYATfgwabcdz"}
_SYMBOLS |= {"λ": r"\lambda", "μ": r"\mu", "ξ": r"\xi", "F": "F", "G": "G"}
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


@dataclass(frozen=True, repr=False)
class Step:
    """One step: a title, a sentence whose maths stands between dollars, and lines of LaTeX."""

    title: str
    sentence: str
    lines: list[str]

    def _repr_markdown_(self) -> str:
        rows = r" \\[4pt] ".join(self.lines)
        maths = f"$$\n\\begin{{aligned}} {rows} \\end{{aligned}}\n$$"
        return f"**{self.title}.** {self.sentence}\n\n{maths}"

    def to_latex(self) -> str:
        """A paragraph and its equations. It needs amsmath."""
        pieces = self.sentence.split("$")
        pieces[::2] = map(latex_text, pieces[::2])  # the words, which lie outside the dollars
        sentence = "$".join(pieces)
        rows = " \\\\\n".join(self.lines)
        heading = rf"\paragraph{{{latex_text(self.title)}.}}"
        return f"{heading} {sentence}\n\\begin{{align*}}\n{rows}\n\\end{{align*}}"

    def __repr__(self) -> str:
        lines = [f"{self.title}. {self.sentence}", *self.lines]
        return printable("\n    ".join(map(plain, lines)))


def written(
    point: Bifurcation,
    shifted: Series,
    basis: Array,
    terms: Series,
    values: dict[str, Any],
    names: Mapping[str, str] | None,
) -> list[Step]:
    """The steps from the shift to the coefficient. They hold each symbol as <name> until named."""
    symbols = _symbols(names)
    turning = point.kind == "neimark-sacker"
    shown = _without_rounding(values, terms)
    steps = [_shift(point, shifted), _change(basis, terms, turning), _expansion(terms)]
    if turning:
        steps += [_complex_form(shown), _turning_coefficient(shown)]
    else:
        flip = point.kind == "flip"
        steps.append(_centre_manifold(shown, flip, planar=len(basis) == 2))
        steps.append(_flip_coefficient(shown) if flip else _fold_coefficient(shown))
    return [_named(step, symbols) for step in steps]


def _without_rounding(values: dict[str, Any], terms: Series) -> dict[str, Any]:
    """Each value, cleaned against the size of the terms that it is made of."""
    quadratic = _largest(terms, 2)
    cubic = np.fmax(_largest(terms, 3), quadratic**2)
    scales = {"λ": 1, "b": cubic, "c": cubic, "d": cubic, "ξ21": cubic}
    return {name: _clean(value, scales.get(name, quadratic)) for name, value in values.items()}


def _largest(series: Series, degree: int) -> Any:
    return max(np.abs(term).max() for term in of_degree(series, degree))


def _shift(point: Bifurcation, shifted: Series) -> Step:
    lines = []
    for new, old, centre in zip("uv", point.map.variables, point.state, strict=False):
        sign = "+" if centre < 0 else "-"
        lines.append(f"<{new}> &= {latex_name(old)} {sign} {_value(abs(centre))}")
    what = "The map" if point.period == 1 else f"The map's iterate of order {point.period}"
    at = f"{latex_name(point.parameter)} = {_value(point.value, 10)}"
    return Step(
        "The shift",
        f"At ${at}$, move the fixed point to the origin. {what} is then "
        f"{_series('uv', 'FG', shifted)}, and its terms of degree 1 make the Jacobian $<A>$.",
        [*lines, f"<A> &= {_matrix(linear_part(shifted))}", *_terms(shifted, "FG")],
    )


def _change(basis: Array, terms: Series, turning: bool) -> Step:
    if len(basis) == 1:
        lines = [f"<T> &= {_matrix(basis)}", f"<λ> &= {_value(terms[1, 0][0])}"]
        return Step("The basis", "Put $<u> = <T> <X>$. The multiplier does not change.", lines)
    sentence = (
        "a rotation. The critical eigenvector is half of the first column less $i$ times the second"
        if turning
        else r"$\mathrm{diag}(<λ>, <μ>)$. The critical eigenvector is the first column"
    )
    return Step(
        "The basis",
        f"Put $(<u>, <v>) = <T>\\,(<X>, <Y>)$, where $<T>$ makes the linear part {sentence}.",
        [f"<T> &= {_matrix(basis)}", f"<T>^{{-1}} <A> <T> &= {_matrix(linear_part(terms))}"],
    )


def _expansion(terms: Series) -> Step:
    sentence = f"In the new coordinates, {_series('XY', 'fg', terms)}, with these terms."
    return Step("The Taylor coefficients", sentence, _terms(terms, "fg"))


def _centre_manifold(values: dict[str, float], flip: bool, planar: bool) -> Step:
    if planar:
        opening = (
            r"The curve $<Y> = <w> <X>^2 + \dots$ is invariant "
            "if $<w> = <μ> <w> + <g>_{20}$. On it,"
        )
        formulas = {
            "w": r"\frac{<g>_{20}}{1 - <μ>}",
            "a": "<f>_{20}",
            "b": "<f>_{30} + <f>_{11} <w>",
        }
    else:
        opening = "With one variable it is the whole line, and"
        formulas = {"a": "<f>_{2}", "b": "<f>_{3}"}
    if flip:
        form = "-<X> + <a> <X>^2 + <b> <X>^3"
    else:
        form = "<X> + <a> <X>^2"
        del formulas["b"]
    lines = [
        f"<{name}> &= {formula} = {_value(values[name])}" for name, formula in formulas.items()
    ]
    return Step("The centre manifold", rf"{opening} $<X> \mapsto {form} + \dots$", lines)


def _fold_coefficient(values: dict[str, float]) -> Step:
    sentence = "With the multiplier at $+1$, no change of coordinates removes the square."
    return Step("The coefficient", sentence, [f"<a> &= {_value(values['a'])}"])


def _flip_coefficient(values: dict[str, float]) -> Step:
    sentence = (
        r"Two steps give $<X> \mapsto <X> - 2 <c> <X>^3 + \dots$, so the flip is supercritical "
        "if $<c> > 0$, and subcritical if $<c> < 0$."
    )
    return Step("The coefficient", sentence, [f"<c> &= <a>^2 + <b> = {_value(values['c'])}"])


def _complex_form(values: dict[str, complex]) -> Step:
    lines = [f"<λ> &= {_value(values['λ'])}"]
    for jk, (divisor, real, imaginary) in _XI_FORMULAS.items():
        formula = rf"\tfrac1{divisor} ({real}) + \tfrac{{i}}{divisor} ({imaginary})"
        lines.append(f"<ξ>_{{{jk}}} &= {formula}")
        lines.append(f"&= {_value(values['ξ' + jk])}")
    sentence = (
        r"In $<z> = <X> + i <Y>$ the map is "
        r"$<z> \mapsto <λ> <z> + \sum <ξ>_{jk} <z>^j \bar{<z>}^k$. Four of these terms decide."
    )
    return Step("The complex form", sentence, lines)


def _turning_coefficient(values: dict[str, complex]) -> Step:
    # The four terms of d. The mixed one is what the other three leave.
    cubic = (values["λ"].conjugate() * values["ξ21"]).real
    from_11 = -(abs(values["ξ11"]) ** 2) / 2
    from_02 = -(abs(values["ξ02"]) ** 2)
    mixed = values["d"].real - cubic - (from_11 + from_02)
    parts = [cubic, mixed, from_11, from_02]
    shown = _clean(parts, np.abs(parts).max())
    total = " + ".join(map(_value, shown)).replace("+ -", "- ")
    lines = [
        r"<d> &= \operatorname{Re}(\bar{<λ>} <ξ>_{21}) - \operatorname{Re}\frac{(1 - 2 <λ>) "
        r"\bar{<λ>}^2 <ξ>_{11} <ξ>_{20}}{1 - <λ>} - \tfrac12 |<ξ>_{11}|^2 - |<ξ>_{02}|^2",
        f"&= {total}",
        f"&= {_value(values['d'])}",
    ]
    if abs(values["λ"] ** 4 - 1) < CRITICAL:
        sentence = (
            "Here $<λ>^4 = 1$, so a second cubic term remains, and $<d>$ alone does not decide."
        )
    else:
        sentence = (
            r"Removing the other terms leaves $|<z>| \mapsto |<z>| + <d>\,|<z>|^3$, so the "
            "bifurcation is supercritical if $<d> < 0$, and subcritical if $<d> > 0$."
        )
    return Step("The coefficient", sentence, lines)


def _series(variables: str, letters: str, series: Series) -> str:
    """The map as sums, in these two variables and with these two letters for the coefficients."""
    x, y = list(variables)
    f, g = list(letters)
    if (0, 1) not in series:  # there is one variable
        return rf"$<{x}> \mapsto \sum <{f}>_i <{x}>^i$"
    powers = f"<{x}>^i <{y}>^j"
    first = rf"$<{x}> \mapsto \sum <{f}>_{{ij}} {powers}$"
    second = rf"$<{y}> \mapsto \sum <{g}>_{{ij}} {powers}$"
    return f"{first} and {second}"


def _terms(series: Series, letters: str) -> list[str]:
    """A line for each term of degree 2 and 3 that is there, with the equations side by side."""
    higher = {powers: term for powers, term in series.items() if sum(powers) > 1}
    lines = []
    for (i, j), term in higher.items():
        shown = _clean(term, _largest(series, i + j))
        if not shown.any():
            continue
        index = f"{i}{j}" if len(term) == 2 else f"{i}"
        equations = [
            f"<{letter}>_{{{index}}} = {_value(value)}"
            for letter, value in zip(letters, shown, strict=False)
        ]
        lines.append(r",\quad ".join(equations).replace(" = ", " &= ", 1))
    if len(lines) < len(higher):
        which = "The other" if lines else "All"
        lines.append(rf"& \text{{{which} terms of degree 2 and 3 vanish.}}")
    return lines


def _clean(x: Any, scale: float) -> Any:
    """`x` without the rounding errors of numbers as large as `scale`."""

    def cleaned(part: Array) -> Array:
        return np.where(abs(part) < _NOISE * scale, 0, part)

    return cleaned(np.real(x)) + 1j * cleaned(np.imag(x))


def _value(x: Any, digits: int = 7) -> str:
    """A number in LaTeX."""
    text = number(x, digits).replace("−", "-")
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)


def _matrix(matrix: Array) -> str:
    """A matrix in LaTeX. One with a single entry is just that number."""
    shown = _clean(matrix, np.abs(matrix).max())
    rows = r" \\ ".join(" & ".join(map(_value, row)) for row in shown)
    return rows if len(matrix) == 1 else rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"


def _symbols(names: Mapping[str, str] | None) -> dict[str, str]:
    """The LaTeX of every symbol, given the caller's `names` for some."""
    if names is None:
        return _SYMBOLS
    if not (isinstance(names, Mapping) and all(isinstance(s, str) for s in names.values())):
        raise TypeError('names is a dictionary of strings, as in names={"d": "L"}.')
    for name in names:
        if name not in _SYMBOLS:
            hint = suggestion(str(name), _SYMBOLS)
            known = " ".join(_SYMBOLS)
            raise ValueError(f"A derivation has no symbol {name!r}.{hint} It has {known}.")
    return _SYMBOLS | dict(names)


def _named(step: Step, symbols: dict[str, str]) -> Step:
    """The step with LaTeX in place of each <name>."""

    def symbol(name: re.Match[str]) -> str:
        text = symbols[name[1]]
        is_one_letter = re.fullmatch(r"\w|\\[a-zA-Z]+", text)
        return text if is_one_letter else f"{{{text}}}"  # braces let it take a subscript

    def filled(text: str) -> str:
        return re.sub(r"<(\w)>", symbol, text)

    return Step(step.title, filled(step.sentence), list(map(filled, step.lines)))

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
from .reduction import Series, linear_part

_NOISE = 1e-13  # a term this far below the largest beside it is rounding, and is shown as 0
_NAMES = {
    **{name: name for name in "uvXYATfgwabcdz"},
    **{"λ": r"\lambda", "μ": r"\mu", "ξ": r"\xi", "F": "F", "G": "G"},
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
        sentence = "$".join(p if k % 2 else latex_text(p) for k, p in enumerate(pieces))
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
    symbols, turning = _symbols(names), point.kind == "neimark-sacker"
    square, cube = (max(np.abs(t).max() for k, t in terms.items() if sum(k) == n) for n in (2, 3))
    scales = dict.fromkeys(("b", "c", "d", "ξ21"), np.fmax(cube, square**2)) | {"λ": 1}
    values = {name: _clean(x, scales.get(name, square)) for name, x in values.items()}
    steps = [_shift(point, shifted), _change(basis, terms, turning), _expansion(terms)]
    steps += _turning(values) if turning else _reduction(point.kind, values, len(basis))
    return [_named(step, symbols) for step in steps]


def _shift(point: Bifurcation, shifted: Series) -> Step:
    moved = zip("uv", point.map.variables, point.state, strict=False)
    lines = [
        f"<{u}> &= {latex_name(x)} {'+' if centre < 0 else '-'} {_value(abs(centre))}"
        for u, x, centre in moved
    ]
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


def _reduction(kind: str, values: dict[str, float], n: int) -> list[Step]:
    w, a, b, c = (_value(values[name]) for name in "wabc")
    flip, planar = kind == "flip", n == 2
    form = "-<X> + <a> <X>^2 + <b> <X>^3" if flip else "<X> + <a> <X>^2"
    lines = [rf"<w> &= \frac{{<g>_{{20}}}}{{1 - <μ>}} = {w}"] if planar else []
    lines += [f"<a> &= <f>_{{{'20' if planar else '2'}}} = {a}"]
    lines += [f"<b> &= {'<f>_{30} + <f>_{11} <w>' if planar else '<f>_{3}'} = {b}"] if flip else []
    manifold = (
        r"The curve $<Y> = <w> <X>^2 + \dots$ is invariant if $<w> = <μ> <w> + <g>_{20}$. On it,"
        if planar
        else "With one variable it is the whole line, and"
    )
    reduced = Step("The centre manifold", rf"{manifold} $<X> \mapsto {form} + \dots$", lines)
    if not flip:
        sentence = "With the multiplier at $+1$, no change of coordinates removes the square."
        return [reduced, Step("The coefficient", sentence, [f"<a> &= {a}"])]
    sentence = (
        r"Two steps give $<X> \mapsto <X> - 2 <c> <X>^3 + \dots$, so the flip is supercritical "
        "if $<c> > 0$, and subcritical if $<c> < 0$."
    )
    return [reduced, Step("The coefficient", sentence, [f"<c> &= <a>^2 + <b> = {c}"])]


def _turning(values: dict[str, complex]) -> list[Step]:
    formulas = {
        "20": ("4", "<f>_{20} - <f>_{02} + <g>_{11}", "<g>_{20} - <g>_{02} - <f>_{11}"),
        "11": ("2", "<f>_{20} + <f>_{02}", "<g>_{20} + <g>_{02}"),
        "02": ("4", "<f>_{20} - <f>_{02} - <g>_{11}", "<g>_{20} - <g>_{02} + <f>_{11}"),
        "21": (
            "8",
            "3 <f>_{30} + <f>_{12} + <g>_{21} + 3 <g>_{03}",
            "3 <g>_{30} + <g>_{12} - <f>_{21} - 3 <f>_{03}",
        ),
    }
    lines = [f"<λ> &= {_value(values['λ'])}"]
    for jk, (k, real, imaginary) in formulas.items():
        lines += [rf"<ξ>_{{{jk}}} &= \tfrac1{k} ({real}) + \tfrac{{i}}{k} ({imaginary})"]
        lines += [f"&= {_value(values['ξ' + jk])}"]
    sentence = (
        r"In $<z> = <X> + i <Y>$ the map is "
        r"$<z> \mapsto <λ> <z> + \sum <ξ>_{jk} <z>^j \bar{<z>}^k$. Four of these terms decide."
    )
    cubic = (values["λ"].conjugate() * values["ξ21"]).real
    squares = -(abs(values["ξ11"]) ** 2) / 2, -(abs(values["ξ02"]) ** 2)
    parts = cubic, values["d"].real - cubic - sum(squares), *squares
    total = [
        r"<d> &= \operatorname{Re}(\bar{<λ>} <ξ>_{21}) - \operatorname{Re}\frac{(1 - 2 <λ>) "
        r"\bar{<λ>}^2 <ξ>_{11} <ξ>_{20}}{1 - <λ>} - \tfrac12 |<ξ>_{11}|^2 - |<ξ>_{02}|^2",
        "&= " + " + ".join(map(_value, _clean(parts, np.abs(parts).max()))).replace("+ -", "- "),
        f"&= {_value(values['d'])}",
    ]
    verdict = (
        r"Removing the other terms leaves $|<z>| \mapsto |<z>| + <d>\,|<z>|^3$, so the "
        "bifurcation is supercritical if $<d> < 0$, and subcritical if $<d> > 0$."
    )
    if abs(values["λ"] ** 4 - 1) < CRITICAL:
        verdict = (
            "Here $<λ>^4 = 1$, so a second cubic term remains, and $<d>$ alone does not decide."
        )
    return [Step("The complex form", sentence, lines), Step("The coefficient", verdict, total)]


def _series(variables: str, letters: str, series: Series) -> str:
    x, y, f, g = list(variables + letters)
    if (0, 1) not in series:
        return rf"$<{x}> \mapsto \sum <{f}>_i <{x}>^i$"
    sums = (rf"$<{z}> \mapsto \sum <{h}>_{{ij}} <{x}>^i <{y}>^j$" for z, h in ((x, f), (y, g)))
    return " and ".join(sums)


def _terms(series: Series, letters: str) -> list[str]:
    """A line for each term of degree 2 and 3 that is there, with the equations side by side."""
    lines, higher = [], {powers: term for powers, term in series.items() if sum(powers) > 1}
    for (i, j), term in higher.items():
        scale = max(np.abs(other).max() for powers, other in higher.items() if sum(powers) == i + j)
        if (shown := _clean(term, scale)).any():
            index = f"{i}{j}" if len(term) == 2 else i
            pairs = (
                f"<{h}>_{{{index}}} = {_value(x)}" for h, x in zip(letters, shown, strict=False)
            )
            lines.append(r",\quad ".join(pairs).replace(" = ", " &= ", 1))
    if len(lines) < len(higher):
        lines.append(
            rf"& \text{{{'The other' if lines else 'All'} terms of degree 2 and 3 vanish.}}"
        )
    return lines


def _clean(x: Any, scale: float) -> Any:
    """`x` without the rounding errors of numbers as large as `scale`."""
    real, imaginary = (np.where(abs(p) < _NOISE * scale, 0, p) for p in (np.real(x), np.imag(x)))
    return real + 1j * imaginary


def _value(x: Any, digits: int = 7) -> str:
    text = number(x, digits).replace("−", "-")
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)


def _matrix(matrix: Array) -> str:
    shown = _clean(matrix, np.abs(matrix).max())
    rows = r" \\ ".join(" & ".join(map(_value, row)) for row in shown)
    return rows if len(matrix) == 1 else rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"


def _symbols(names: Mapping[str, str] | None) -> dict[str, str]:
    names = {} if names is None else names
    if not (isinstance(names, Mapping) and all(isinstance(s, str) for s in names.values())):
        raise TypeError('names is a dictionary of strings, as in names={"d": "L"}.')
    for name in set(names) - set(_NAMES):
        hint = suggestion(str(name), _NAMES)
        raise ValueError(f"A derivation has no symbol {name!r}.{hint} It has {' '.join(_NAMES)}.")
    return _NAMES | dict(names)


def _named(step: Step, symbols: dict[str, str]) -> Step:
    def symbol(name: re.Match[str]) -> str:
        text = symbols[name[1]]
        return text if re.fullmatch(r"\w|\\[a-zA-Z]+", text) else f"{{{text}}}"

    def filled(text: str) -> str:
        return re.sub(r"<(\w)>", symbol, text)

    return Step(step.title, filled(step.sentence), list(map(filled, step.lines)))

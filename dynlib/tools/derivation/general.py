"""The steps of a derivation by the homological equation, in any dimension or at a special point."""

from typing import Any

import numpy as np

from ...maps.checks import Array
from ..homological.kinds import KINDS
from ..homological.normal_form import NormalForm, conjugate_places
from ..homological.series import Powers
from ..homological.solver import Solution
from .steps import Paragraph, Step, clean, column, value

# How each reported number follows from the terms that stay, where it is not one of them.
_FORMULAS = {
    "neimark-sacker": {"d": r"\operatorname{Re}(\bar{<λ>} <c>_1)"},
    "chenciner": {
        "d": r"\operatorname{Re}(\bar{<λ>} <c>_2) + \tfrac12 \operatorname{Im}(\bar{<λ>} <c>_1)^2"
    },
    "R1": {"s": r"\operatorname{sign}(<a> (<b> - 2 <a>))"},
    "R2": {"c": "4 C", "d": "-2 D - 6 C"},
    "R3": {"c": r"\tfrac13 (\operatorname{Re}(\bar{<λ>} C)/|B|^2 - 1)"},
    "R4": {"A": "-i C/|D|"},
    "fold-flip": {
        "a": "<f>_{20}/<g>_{11}",
        "b": "<f>_{02} <g>_{11}",
        "c_NS": r"<b> (3 <f>_{30} - 2 <a> <g>_{21})/<g>_{11}^2 \\ &\quad + 2 <a> (<a> + 1) <g>_{03}"
        r" \\ &\quad - <a> (2 <a> <b> + 3 <b> + <f>_{12})",
    },
}


def general_steps(kind: str, opening: Paragraph, form: NormalForm, verdict: str) -> list[Step]:
    """The five steps from the shift, which begins with `opening`, to the coefficients."""
    writer = _Writer(kind, form)
    sentence = f"{opening.text} Call the result $<F>(<u>)$, and its Jacobian $<A>$."
    return [
        Step("The shift", sentence, opening.lines),
        writer.basis(),
        writer.quadratic_terms(),
        writer.terms_that_stay(),
        writer.coefficients(verdict),
    ]


def _symbol(name: str) -> str:
    """A coefficient's name in LaTeX: c1 has a subscript, and c is open to renaming."""
    letter = f"<{name[0]}>" if name[0] in "abcdfg" else name[0]
    subscript = name[1:].removeprefix("_")
    return f"{letter}_{{{subscript}}}" if subscript else letter


def _subscript(powers: Powers) -> str:
    return "_{" + "".join(map(str, powers)) + "}"


def _shown(vector: Array) -> str:
    return column(clean(vector, np.abs(vector).max()))


class _Writer:
    """The steps of one solution. A complex coordinate is followed by its conjugate, not written."""

    def __init__(self, kind: str, form: NormalForm) -> None:
        self.kind = kind
        self.form = form
        self.solution: Solution = form.solution
        self.multipliers = np.diag(form.solution.linear.L)
        self.is_jordan = bool(np.triu(form.solution.linear.L, 1).any())
        self.written = [k for k, z in enumerate(self.multipliers) if z.imag >= 0]
        self.tags = {
            k: f"_{place}" if len(self.written) > 1 else "" for place, k in enumerate(self.written)
        }

    def _indexed(self, letter: str, k: int) -> str:
        """The symbol that belongs to the k-th critical coordinate."""
        if k in self.tags:
            return letter + self.tags[k]
        return rf"\bar{{{letter}}}{self.tags[k - 1]}"

    def _monomial(self, powers: Powers, letter: str = "<ζ>") -> str:
        factors = [
            self._indexed(letter, k) + (f"^{power}" if power > 1 else "")
            for k, power in enumerate(powers)
            if power
        ]
        return " ".join(factors)

    def _is_written(self, powers: Powers) -> bool:
        """Of a monomial and its conjugate, only one is."""
        mirror = conjugate_places(self.multipliers)
        return powers >= tuple(powers[k] for k in mirror)

    def _vector(self, letter: str, series: Array, powers: Powers) -> str:
        """The line that gives one coefficient of a series."""
        ring = self.solution.ring
        largest = np.abs(series[:, ring.degrees == sum(powers)]).max()
        vector = clean(series[:, ring.index[powers]], largest)
        return f"{letter}{_subscript(powers)} &= {column(vector)}"

    def basis(self) -> Step:
        _, _, Q, P = self.solution.linear
        lines = []
        for k, tag in self.tags.items():
            lines.append(f"<λ>{tag} &= {value(clean(self.multipliers[k], 1))}")
            lines.append(f"q{tag} &= {_shown(Q[:, k])}")
            lines.append(f"p{tag} &= {_shown(P[k].conj())}")
        if self.is_jordan:
            vectors = (
                "The double multiplier has one eigenvector $q_0$, and a second vector $q_1$ with "
                "$<A> q_1 = <λ>_1 q_1 + q_0$."
            )
        else:
            vectors = "Each multiplier $<λ>$ on the unit circle has an eigenvector $q$."
        sentence = (
            f"{vectors} The coordinate along a vector $q$ is called $<ζ>$. It is read off as "
            r"$\langle p, <u> \rangle$, by the vector $p$ that has $\langle p, q \rangle = 1$ and "
            "is orthogonal to the other eigenvectors, generalised ones included."
        )
        if len(self.written) < len(self.multipliers):
            sentence += r" A complex $q$ comes with $\bar q$, and its coordinate with $\bar{<ζ>}$."
        return Step("The basis", sentence, lines)

    def quadratic_terms(self) -> Step:
        """The equation, how it is solved, and the solution at degree 2."""
        equation = Paragraph(
            "We seek the centre manifold as a series $<u> = H(<ζ>)$, and the simplest map "
            r"$<ζ> \mapsto <G>(<ζ>)$ on it. One step of the map must be one step of $<G>$.",
            ["<F>(H(<ζ>)) &= H(<G>(<ζ>))"],
        )
        ring = self.solution.ring
        quadratic = [powers for powers in ring.monomials if sum(powers) == 2]
        first = _subscript(quadratic[0])
        square = self._monomial(quadratic[0])
        factor = self._monomial(quadratic[0], "<λ>")
        comparison = Paragraph(
            f"Compare the terms in ${square}$. Say that $H$ has $h{first} {square}$, and that the "
            f"square terms of $<F>$ give $R{first} {square}$. On the left, $<A>$ acts on "
            f"$h{first}$. On the right, one step multiplies ${square}$ by ${factor}$. So unless "
            "$<G>$ has such a term too,",
            [f"<A> h{first} + R{first} &= {factor} h{first}"],
        )
        sentence = (
            f"This can be solved if ${factor}$ is not a multiplier, and the term is then removed. "
            "Every other monomial has a like equation, with its own factor. If that factor is a "
            "multiplier, $h$ cannot cancel the part of $R$ along its eigenvector, which stays in "
            "$<G>$."
        )
        if self.is_jordan:
            sentence += (
                " Here one step also adds $<ζ>_1$ to $<ζ>_0$, which links the equations of one "
                "degree. Solved together, they leave at most two terms."
            )
        lines = []
        for powers in filter(self._is_written, quadratic):
            lines.append(self._vector("R", self.solution.R, powers))
            lines.append(self._vector("h", self.solution.H, powers))
        return Step("The centre manifold", sentence, lines, (equation, comparison))

    def terms_that_stay(self) -> Step:
        terms = KINDS[self.kind].terms
        ring = self.solution.ring
        form = []
        for k in self.written:
            coordinate = self._indexed("<ζ>", k)
            linear = f"{self._indexed('<λ>', k)} {coordinate}"
            if self.is_jordan and k == 0:
                linear += " + <ζ>_1"
            nonlinear = [
                f" + {_symbol(name)} {self._monomial(powers)}"
                for name, (equation, powers) in terms.items()
                if equation == k
            ]
            form.append(rf"{coordinate} &\mapsto {linear}{''.join(nonlinear[:1])}")
            for start in range(1, len(nonlinear), 2):  # two terms a line fit a phone
                form.append(rf"&\quad{''.join(nonlinear[start : start + 2])}")
        opening = f"To degree {ring.degree}, the normal form $<G>$ is"
        if ring.degree > 2:
            opening = (
                "Each higher degree goes the same way, but its $R$ also holds what the terms "
                f"already found give when they are put in the equation. {opening}"
            )

        lines = []
        for name, (k, powers) in terms.items():
            left = _symbol(name)
            if not self.is_jordan:
                lines.append(self._vector("R", self.solution.R, powers))
                lines.append(rf"{left} &= \langle p{self.tags[k]}, R{_subscript(powers)} \rangle")
                left = ""
            lines.append(f"{left} &= {value(self._cleaned(name))}".strip())
        sentence = "Solving for its terms gives"
        if not self.is_jordan:
            sentence = "Each of its terms is the part of $R$ along an eigenvector."
        return Step("The normal form", sentence, lines, (Paragraph(opening, form),))

    def _cleaned(self, name: str) -> Any:
        """A term that stays, without what is only the error of locating the point."""
        term = self.form.terms[name]
        return 0 if name in self.form.zero_terms else clean(term, abs(term))

    def coefficients(self, verdict: str) -> Step:
        formulas = _FORMULAS.get(self.kind, {})
        lines = []
        for name, number in self.form.coefficients.items():
            shown = value(0 if name in self.form.vanishing else clean(number, abs(number)))
            if name in formulas:
                lines += f"{_symbol(name)} &= {formulas[name]}".split(r" \\ ")
                lines.append(f"&= {shown}")
            else:
                lines.append(f"{_symbol(name)} &= {shown}")
        return Step("The coefficient", verdict, lines)

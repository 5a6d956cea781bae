"""Spell plain mathematical text for an old console, for pdflatex, or for a web page."""

import html
import re
import sys
import unicodedata
from typing import NamedTuple


def _greek_by_name() -> dict[str, str]:
    """The Greek letters for which LaTeX has a command: alpha is α, and Gamma is Γ."""
    small = {}
    for letter in "αβγδεζηθικλμνξπρστυφχψω":
        name = unicodedata.name(letter).removeprefix("GREEK SMALL LETTER ").lower()
        small[name.replace("lamda", "lambda")] = letter
    capitals = {
        name.title(): letter.upper() for name, letter in small.items() if letter in "γδθλξπσυφψω"
    }
    return small | capitals


GREEK = _greek_by_name()
_GREEK_NAMES = {letter: name for name, letter in GREEK.items()}
_GREEK_NAMES |= {"ϑ": "vartheta", "ϕ": "phi", "ϵ": "epsilon", "ϱ": "varrho", "ς": "varsigma"}
GREEK_COMMANDS = {letter: rf"\{name} " for letter, name in _GREEK_NAMES.items()}


class _Spelling(NamedTuple):
    ascii: str
    latex: str


class _Accent(NamedTuple):
    """The names of LaTeX's commands for one accent."""

    in_text: str
    in_maths: str


# Each sign, in ASCII and in the maths mode of LaTeX with no package.
_SIGN_TABLE = r"""
    − - -            ± +/- \pm         ∓ -/+ \mp          × * \times      · * \cdot    ⋅ * \cdot
    ≈ ~ \approx      ≤ <= \le          ≥ >= \ge           ≠ != \ne        ≡ == \equiv  ∼ ~ \sim
    ≪ << \ll         ≫ >> \gg          ∝ ~ \propto        ∈ in \in        ∉ !in \notin ∗ * *
    → -> \to         ↦ |-> \mapsto     ← <- \leftarrow    ⇒ => \Rightarrow  ⇔ <=> \Leftrightarrow
    √ sqrt \surd     ∞ inf \infty      ∂ d \partial       ∑ sum \sum      ∏ prod \prod ÷ / \div
    ⟨ < \langle      ⟩ > \rangle       ′ ' '              ″ '' ''         ‴ ''' '''    ⁄ / /
    … ... \ldots     ∪ U \cup          ∩ & \cap           ⊂ in \subset    ∅ {} \emptyset
    ✓ yes \surd      ✗ no \times       ° deg {}^\circ     ‖ || \|         < < <   > > >   | | |
"""


def _spellings_of_signs() -> dict[str, _Spelling]:
    """The signs of the table above, and the Greek letters."""
    words = _SIGN_TABLE.split()
    signs = {}
    for first in range(0, len(words), 3):
        sign, in_ascii, in_latex = words[first : first + 3]
        signs[sign] = _Spelling(in_ascii, in_latex)
    for letter, name in _GREEK_NAMES.items():
        signs[letter] = _Spelling(name, rf"\{name}")
    signs["ɑ"] = signs["α"]  # what the raised α is made of
    for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True):
        signs[greek] = _Spelling(latin, rf"\mathrm{{{latin}}}")
    return signs


_MATHS_SPELLINGS = _spellings_of_signs()
# The same for LaTeX's text mode.
_TEXT_SPELLINGS = {character: _Spelling(character, "\\" + character) for character in "&%$#_{}"}
_TEXT_SPELLINGS |= {
    "\\": _Spelling("\\", r"\textbackslash{}"),
    "~": _Spelling("~", r"\textasciitilde{}"),
    "^": _Spelling("^", r"\textasciicircum{}"),
    "[": _Spelling("[", "{[}"),  # after \\ or \item, a bare [ or * would be read as an option
    "*": _Spelling("*", "{*}"),
    "–": _Spelling("-", "--"),
    "—": _Spelling("--", "---"),
    "§": _Spelling("sec. ", r"\S{}"),
    "‘": _Spelling("'", "`"),
    "’": _Spelling("'", "'"),
    "“": _Spelling('"', "``"),
    "”": _Spelling('"', "''"),
    "ı": _Spelling("i", r"\i{}"),
    "ß": _Spelling("ss", r"\ss{}"),
    "ø": _Spelling("o", r"\o{}"),
    "æ": _Spelling("ae", r"\ae{}"),
    "ł": _Spelling("l", r"\l{}"),
}
_COMBINING_ACCENTS = {
    "\u0300": _Accent("`", "grave"),
    "\u0301": _Accent("'", "acute"),
    "\u0302": _Accent("^", "hat"),
    "\u0303": _Accent("~", "tilde"),
    "\u0304": _Accent("=", "bar"),
    "\u0306": _Accent("u", "breve"),
    "\u0307": _Accent(".", "dot"),
    "\u0308": _Accent('"', "ddot"),
    "\u030c": _Accent("v", "check"),
    "\u0327": _Accent("c", "underline"),
}
# The kinds of bifurcation whose identifiers a manuscript would not print.
_KINDS_IN_PRINT = {
    "neimark-sacker": "Neimark–Sacker",
    "chenciner": "Chenciner",
    "generalized-flip": "generalized flip",
    "(fold|flip|branch|double)-ns": r"\1-NS",
}
_COMBINING_STROKE = "\u0338"  # the one through ≠ and ∉


def _script_sign(character: str) -> str:
    """The sign that would raise or lower `character` to where it stands, if any."""
    tag, _, _ = unicodedata.decomposition(character).partition(" ")
    return {"<super>": "^", "<sub>": "_"}.get(tag, "")


def printable(text: str) -> str:
    """`text`, with what standard output cannot encode spelt in ASCII: α² becomes alpha^2."""
    encoding = getattr(sys.stdout, "encoding", None)
    if not encoding:
        encoding = "utf-8"
    spelt = re.sub(r"[^\0-\x7f]", lambda match: _encodable(match[0], encoding), text)
    if spelt == text:
        return text
    # Raised characters in a row are one exponent: 10⁻¹² is 10^-12, and not 10^-^1^2.
    return re.sub(r"(?<=\^[-\d])\^(?=\d)", "", spelt)


def _encodable(character: str, encoding: str) -> str:
    """`character` if `encoding` has it, or else the nearest spelling."""
    if character.encode(encoding, "ignore"):
        return character
    if character in _MATHS_SPELLINGS:
        return _MATHS_SPELLINGS[character].ascii
    if character in _TEXT_SPELLINGS:
        return _TEXT_SPELLINGS[character].ascii
    pieces = unicodedata.normalize("NFKD", character)
    if pieces != character:
        return _script_sign(character) + "".join(_encodable(piece, encoding) for piece in pieces)
    if character in _COMBINING_ACCENTS:
        # A hat or a bar makes another name. Other accents can go.
        name = _COMBINING_ACCENTS[character].in_maths
        return f"_{name}" if name in ("hat", "bar") else ""
    return character.encode("unicode_escape").decode()


def html_text(text: str) -> str:
    """Plain text as HTML. MathJax sees no delimiter that stands in an element of its own."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))


def latex_text(text: str) -> str:
    """Plain text as LaTeX that pdflatex takes with no package. A stranger shows its code point."""
    for kind, name in _KINDS_IN_PRINT.items():
        text = re.sub(rf"\b{kind}\b", name, text)
    parts: list[str] = []
    # In this form an accent is a character of its own, after the one that it stands on.
    for character in unicodedata.normalize("NFD", text):
        last_sign = parts[-1].strip("$") if parts else ""
        if character in _COMBINING_ACCENTS and parts:
            parts[-1] = _accented(parts[-1], _COMBINING_ACCENTS[character])
        elif character == _COMBINING_STROKE and last_sign in ("=", r"\in"):
            parts[-1] = rf"$\not{last_sign}$"
        else:
            parts.append(_latex_character(character))
    return "".join(parts)


def _accented(latex: str, accent: _Accent) -> str:
    if latex.startswith("$"):
        return rf"$\{accent.in_maths}{{{latex[1:-1]}}}$"
    return rf"\{accent.in_text}{{{latex}}}"


def _latex_character(character: str) -> str:
    if character in _MATHS_SPELLINGS:
        return f"${_MATHS_SPELLINGS[character].latex}$"
    if character in _TEXT_SPELLINGS:
        return _TEXT_SPELLINGS[character].latex
    ordinary = unicodedata.normalize("NFKC", character)
    if ordinary != character:
        inner = latex_text(ordinary)
        script = _script_sign(character)
        if not script:
            return inner
        return "${}" + script + "{" + inner.replace("$", "") + "}$"
    if character.isascii() and character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    return f"(U+{ord(character):04X})"

"""Spell mathematical text for what cannot take Unicode: an old console, or pdflatex."""

import re
import sys
import unicodedata

GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
GREEK |= {name.title(): c.upper() for name, c in GREEK.items() if c in "γδθλξπσυφψω"}
_LETTERS = {letter: name for name, letter in GREEK.items()}
_LETTERS |= {"ϑ": "vartheta", "ϕ": "phi", "ϵ": "epsilon", "ϱ": "varrho", "ς": "varsigma"}
COMMANDS = {letter: rf"\{name} " for letter, name in _LETTERS.items()}

# Each sign, in ASCII and in the maths mode of LaTeX with no package.
_TABLE = r"""
    − - -            ± +/- \pm         ∓ -/+ \mp          × * \times      · * \cdot    ⋅ * \cdot
    ≈ ~ \approx      ≤ <= \le          ≥ >= \ge           ≠ != \ne        ≡ == \equiv  ∼ ~ \sim
    ≪ << \ll         ≫ >> \gg          ∝ ~ \propto        ∈ in \in        ∉ !in \notin ∗ * *
    → -> \to         ↦ |-> \mapsto     ← <- \leftarrow    ⇒ => \Rightarrow  ⇔ <=> \Leftrightarrow
    √ sqrt \surd     ∞ inf \infty      ∂ d \partial       ∑ sum \sum      ∏ prod \prod ÷ / \div
    ⟨ < \langle      ⟩ > \rangle       ′ ' '              ″ '' ''         ‴ ''' '''    ⁄ / /
    … ... \ldots     ∪ U \cup          ∩ & \cap           ⊂ in \subset    ∅ {} \emptyset
    ✓ yes \surd      ✗ no \times       ° deg {}^\circ     ‖ || \|         < < <   > > >   | | |
""".split()  # noqa: SIM905
_SIGNS = {sign: pair for sign, *pair in zip(*[iter(_TABLE)] * 3, strict=True)}
_SIGNS |= {letter: [name, rf"\{name}"] for letter, name in _LETTERS.items()}
_SIGNS |= {"ɑ": _SIGNS["α"]}  # what the raised α is made of
_SIGNS |= {
    c: [a, rf"\mathrm{{{a}}}"] for c, a in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)
}
_PUNCTUATION = {
    **{c: (c, "\\" + c) for c in "&%$#_{}"},
    "\\": ("\\", r"\textbackslash{}"),
    "~": ("~", r"\textasciitilde{}"),
    "^": ("^", r"\textasciicircum{}"),
    "[": ("[", "{[}"),  # after \\ or \item, a bare [ or * would be read as an option
    "*": ("*", "{*}"),
    **{"–": ("-", "--"), "—": ("--", "---"), "§": ("sec. ", r"\S{}"), "ı": ("i", r"\i{}")},
    **{"‘": ("'", "`"), "’": ("'", "'"), "“": ('"', "``"), "”": ('"', "''")},
    **{"ß": ("ss", r"\ss{}"), "ø": ("o", r"\o{}"), "æ": ("ae", r"\ae{}"), "ł": ("l", r"\l{}")},
}
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030c": ("v", "check"),
    "\u0327": ("c", "underline"),
}


def _script(c: str) -> str:
    """The sign that would raise or lower `c` to where it stands, if any."""
    return {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(c).split(" ")[0], "")


def printable(text: str) -> str:
    """`text`, with what standard output cannot encode spelt in ASCII: α² becomes alpha^2."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def spelt(c: str) -> str:
        if c.encode(encoding, "ignore"):
            return c
        if c in _SIGNS or c in _PUNCTUATION:
            return (_SIGNS.get(c) or _PUNCTUATION[c])[0]
        if (parts := unicodedata.normalize("NFKD", c)) != c:
            return _script(c) + "".join(map(spelt, parts))
        return (
            f"_{_ACCENTS[c][1]}" if c in "\u0302\u0304" else "" if c in _ACCENTS else ascii(c)[1:-1]
        )

    spelling = re.sub(r"[^\0-\x7f]+", lambda run: "".join(map(spelt, run[0])), text)
    return text if spelling == text else re.sub(r"(?<=\^[-\d])\^(?=\d)", "", spelling)


def latex_text(text: str) -> str:
    """Plain text as LaTeX that pdflatex takes with no package. A stranger shows its code point."""
    parts: list[str] = []
    for c in unicodedata.normalize("NFD", text):
        if c in _ACCENTS and parts:
            in_text, in_maths = _ACCENTS[c]
            last = parts.pop()
            maths = last.startswith("$")
            parts.append(rf"$\{in_maths}{{{last[1:-1]}}}$" if maths else rf"\{in_text}{{{last}}}")
        elif c == "\u0338" and parts and parts[-1].strip("$") in ("=", r"\in"):
            parts.append(rf"$\not{parts.pop().strip('$')}$")
        elif c in _SIGNS:
            parts.append(f"${_SIGNS[c][1]}$")
        elif c in _PUNCTUATION:
            parts.append(_PUNCTUATION[c][1])
        elif (plain := unicodedata.normalize("NFKC", c)) != c:
            inner, script = latex_text(plain), _script(c)
            parts.append(f"${{}}{script}{{{inner.replace('$', '')}}}$" if script else inner)
        else:
            known = c.isascii() and (c.isprintable() or c.isspace())
            parts.append((" " if c.isspace() else c) if known else f"(U+{ord(c):04X})")
    return "".join(parts)

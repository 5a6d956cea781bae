"""Cut a text into numbers, words and signs."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..checks import NAME, canonical
from ..tree import Misread
from .notation import PASTED, WIDE, plain

BRACKETS = {"(": ")", "[": "]", "{": "}"}


def _script(kind: str) -> str:
    letters = map(chr, [*range(0xAA, 0x2E5), *range(0x1D2C, 0x1DC0), *range(0x2070, 0x209D)])
    return "".join(c for c in letters if unicodedata.decomposition(c).startswith(kind))


RAISED, _LOWERED = _script("<super>"), _script("<sub>")
_SUBSCRIPT = r"_\{[^{}]*\}|_\([^()]*\)"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<raised>[{RAISED}]+)"
    r"|\\(?P<environment>begin\s*\{(?:array|alignat|alignedat)\*?\}\s*\{[^{}]*\}"
    r"|(?:begin|end)\s*\{[a-zA-Z]+\*?\})"
    r"|(?P<sign>\\frac\b|\*\*|<=|>=|&&)|\.(?P<dotted>[*/^])"
    r"|(?:\\|(?:np|numpy|math|Math|sp|sympy|jnp|(?:scipy\.)?special)\.)"
    r"(?P<library>(?<=\\)[a-zA-Z]+|(?<=\.)[a-zA-Z][a-zA-Z0-9]*)"
    rf"|(?P<word>(?![\d{_LOWERED}])(?:(?!{_SUBSCRIPT})[^\W{RAISED}{_LOWERED}])+"
    rf"(?:{_SUBSCRIPT}|[{_LOWERED}]+)?)"
    r"|\S"
)
_ENVIRONMENTS = re.compile(
    r"(begin|end)\s*\{(?:d?cases|array|align|aligned|alignat|alignedat|gather|gathered|split"
    r"|equation|subequations|eqnarray|multline)\*?\}"
)
# What Python makes of \alpha, \beta, \frac, \rho, \right, \tau, … in a string with no r before it.
_ESCAPED = re.compile("[\a\b]|\frac|\r(?:ho|ight)|\t(?:au|heta|imes|ext|ag)\\b|\var")


class Token(NamedTuple):
    kind: str
    text: str
    column: int
    space: str = ""  # what parts it from the token before
    spelt: str = ""  # for a name, the word that it was found in, up to its own end

    def is_sign(self, *texts: str) -> bool:
        return self.kind == "sign" and self.text in texts

    @property
    def apart(self) -> bool:
        """Whether more than an ordinary space parts it from a token on the same line."""
        return "\n" not in self.space and (WIDE in self.space or len(self.space) > 2)


class Doubt(NamedTuple):
    """Text that may not mean what it is read as. With no `reading`, plain text is safe."""

    column: int
    problem: str
    reading: str = ""


@dataclass
class Reading:
    """A text, and what has been noticed in it.

    It stays `plain` while it holds nothing but declared names, functions and explicit operators.
    Programs rely on the meaning of such text, so a doubt about it warns. Any other is refused.
    """

    text: str
    plain: bool = True
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def latex(self) -> bool:
        return "\\" in self.text or "_{" in self.text


def scan(reading: Reading, declared: Collection[str]) -> list[Token]:
    """The tokens of a text. A word takes in its subscript, as in x_{n-1}."""
    known = set(map(canonical, declared))
    if (escape := _ESCAPED.search(reading.text)) and escape[0][1:] not in known:
        problem = r'has a control character, as Python makes of \a or \f. Write LaTeX as r"...".'
        raise Misread(escape.start(), problem)
    text, columns = plain(reading.text, declared)
    reading.plain &= text == reading.text.translate(PASTED) and not reading.latex
    return list(_tokens(text, columns, known, reading))


def _tokens(text: str, columns: list[int], known: set[str], reading: Reading) -> Iterator[Token]:
    done = 0
    while match := _TOKEN.search(text, done):
        kind, start = match.lastgroup or "sign", match.start()
        found, space, done = match[match.lastgroup or 0], text[done:start], match.end()
        whole = NAME.match(text, start) if kind == "word" else None
        if whole and canonical(whole[0]) in known:
            found, done = whole[0], whole.end()
        elif kind == "word":
            found = re.sub(f"[{_LOWERED}]+", r"_{\g<0>}", found)
            found = re.sub(r"[\s\\]", "", re.sub(r"_\((.*)\)", r"_{\1}", found))
            found = canonical(found).translate(PASTED)
        elif kind == "dotted":
            kind, reading.plain = "sign", False
        elif kind == "environment":
            if not (usual := _ENVIRONMENTS.match(found)):
                problem = "has an environment that is not read. Use aligned or cases."
                raise Misread(columns[start], problem)
            kind, found = "sign", "\\" + usual[1]
        elif kind == "raised":
            inner = canonical(found).translate(PASTED).replace("ɑ", "α")
            reading.plain &= inner.lstrip("+-").isdigit()
            yield Token("sign", "raised", columns[start], space)
            yield from _tokens(f"{{{inner}}}", [columns[start]] * (len(inner) + 2), known, reading)
            continue
        yield Token(kind, found, columns[start], space)


def bracketed(tokens: list[Token], opening: int) -> list[Token]:
    """What the bracket at `opening` holds, less what inner brackets hold. Its end comes last."""
    depth = 0
    found: list[Token] = []
    for token in tokens[opening:]:
        depth -= token.is_sign(*BRACKETS.values())
        if depth == 1 or (depth == 0 and found):
            found.append(token)
        depth += token.is_sign(*BRACKETS)
        if depth == 0:
            break
    return found

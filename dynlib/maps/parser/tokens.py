"""Cut a text into numbers, words and signs."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..checks import NAME, canonical
from ..tree import Misread
from .latex import WIDE, in_braces
from .notation import PASTED, plain
from .reading import Reading

BRACKETS = {"(": ")", "[": "]", "{": "}"}
# Each opening sign of a function, with its closing sign and its name.
FENCES = {"|": ("|", "Abs"), "⟦": ("⟧", "Abs"), "⌊": ("⌋", "floor"), "⌈": ("⌉", "ceiling")}
OPENINGS = (*BRACKETS, "⟦", "⌊", "⌈", r"\begin")
CLOSINGS = (*BRACKETS.values(), "⟧", "⌋", "⌉", r"\end")
POWER_SIGNS = ("^", "**", "raised")
COMPARISONS = {"<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">="}
VECTOR_ENVIRONMENTS = ("pmatrix", "bmatrix")

_ENVIRONMENTS = (
    "cases dcases array matrix align aligned alignat alignedat gather gathered split equation "
    "subequations eqnarray multline"
)


class Token(NamedTuple):
    """A number, word, library word or sign. `Scope` makes words names, constants or functions."""

    kind: str
    text: str
    column: int
    space: str = ""  # what parts it from the token before
    # For a name, the word that it was found in, up to its own end.
    # For a function or an environment, its name as typed.
    spelt: str = ""

    def is_sign(self, *texts: str) -> bool:
        return self.kind == "sign" and self.text in texts

    @property
    def is_whole_number(self) -> bool:
        return self.kind == "number" and self.text.isdigit()

    @property
    def apart(self) -> bool:
        """Whether more than an ordinary space or two parts it from a token on the same line."""
        return "\n" not in self.space and (WIDE in self.space or len(self.space) > 2)

    @property
    def starts_operand(self) -> bool:
        return self.kind not in ("sign", "end") or self.is_sign(*OPENINGS, "√", r"\frac")

    @property
    def ends_operand(self) -> bool:
        return self.kind in ("number", "word", "name", "constant") or self.is_sign(*CLOSINGS, "'")


NOTHING = Token("sign", "", 0)  # what lies before the first token and after the last


def token_at(tokens: list[Token], index: int) -> Token:
    return tokens[index] if 0 <= index < len(tokens) else NOTHING


def joined(tokens: list[Token]) -> str:
    """The texts of `tokens`, with no space between."""
    return "".join(token.text for token in tokens)


def closing_of(tokens: list[Token], opening: int) -> int:
    """Where the bracket or environment at `opening` is closed, or else the number of tokens."""
    depth = 0
    for index in range(opening, len(tokens)):
        if tokens[index].is_sign(*OPENINGS):
            depth += 1
        elif tokens[index].is_sign(*CLOSINGS):
            depth -= 1
        if depth == 0:
            return index
    return len(tokens)


def opening_of(tokens: list[Token], index: int) -> int:
    """Where the bracket opens that holds the token at `index`, or that it closes. Else −1."""
    depth = 0
    for place in reversed(range(index)):
        if tokens[place].is_sign(*CLOSINGS):
            depth += 1
        elif tokens[place].is_sign(*OPENINGS):
            if depth == 0:
                return place
            depth -= 1
    return -1


def outermost(tokens: list[Token]) -> Iterator[int]:
    """The place of each token that no bracket holds. The outermost brackets are among them."""
    depth = 0
    for index, token in enumerate(tokens):
        if token.is_sign(*CLOSINGS):
            depth -= 1
        if depth <= 0:
            yield index
        if token.is_sign(*OPENINGS):
            depth += 1


def outside_cases(tokens: list[Token]) -> Iterator[int]:
    """The place of each token that no environment holds."""
    depth = 0
    for index, token in enumerate(tokens):
        if token.is_sign(r"\begin"):
            depth += 1
        elif token.is_sign(r"\end"):
            depth -= 1
        if depth == 0:
            yield index


def bracketed(tokens: list[Token], opening: int) -> list[Token]:
    """What the bracket at `opening` holds, less what inner brackets hold. Its end comes last."""
    depth = 0
    found: list[Token] = []
    for token in tokens[opening:]:
        if token.is_sign(*BRACKETS.values()):
            depth -= 1
        if depth == 1 or (depth == 0 and found):
            found.append(token)
        if token.is_sign(*BRACKETS):
            depth += 1
        if depth == 0:
            break
    return found


def _scripts(tag: str) -> str:
    """The raised or the lowered characters, from the blocks of Unicode that hold them."""
    codes = [*range(0xAA, 0x2E5), *range(0x1D2C, 0x1DC0), *range(0x2070, 0x209D)]
    return "".join(
        chr(code) for code in codes if unicodedata.decomposition(chr(code)).startswith(tag)
    )


RAISED = _scripts("<super>")
_LOWERED = _scripts("<sub>")
_ENCLOSED_SUBSCRIPT = r"_\{[^{}]*\}|_\([^()]*\)"
_TOKEN = re.compile(
    rf"""
    (?P<number> (?:[0-9]+\.?[0-9]* | \.[0-9]+) (?:[eE][-+]?[0-9]+)? )
    | (?P<raised> [{RAISED}]+ )
    | \\(?P<environment>
        begin \s* \{{(?:array|alignat|alignedat)\*?\}} \s* {in_braces(2)}   # with its columns
        | (?:begin|end) \s* \{{[a-zA-Z]+\*?\}}
    )
    | (?P<sign> \\frac\b | \*\* | <= | >= | && | %% )
    | \.(?P<dotted> [*/^] )                                                 # MATLAB's
    | (?: \\ | (?:np|numpy|math|Math|sp|sympy|jnp|(?:scipy\.)?special)\. )
      (?P<library> (?<=\\)[a-zA-Z]+ | (?<=\.)[a-zA-Z][a-zA-Z0-9]* )         # \exp or np.exp
    | (?P<word>
        (?![\d{_LOWERED}])
        (?: (?!{_ENCLOSED_SUBSCRIPT}) [^\W{RAISED}{_LOWERED}] )+
        (?: {_ENCLOSED_SUBSCRIPT} | [{_LOWERED}]+ )?
    )
    | (?P<other> \S )
    """,
    re.VERBOSE,
)
# What Python makes of \alpha, \beta, \frac, \rho, \right, \tau, … in a string with no r before it.
_ESCAPED = re.compile("[\a\b]|\frac|\r(?:ho|ight)|\t(?:au|heta|imes|ext|ag)\\b|\var")


def scan(reading: Reading, declared: Collection[str]) -> list[Token]:
    """The tokens of a text. A word takes in its subscript, as in x_{n-1}."""
    known = set(map(canonical, declared))
    escape = _ESCAPED.search(reading.text)
    if escape and escape[0][1:] not in known:
        problem = r'has a control character, as Python makes of \a or \f. Write LaTeX as r"...".'
        raise Misread(escape.start(), problem)
    text, columns = plain(reading, declared)
    if reading.latex or text != reading.text.translate(PASTED):
        reading.plain = False
    return list(_cut(text, columns, known, reading))


def _cut(text: str, columns: list[int], known: set[str], reading: Reading) -> Iterator[Token]:
    done = 0
    while True:
        match = _TOKEN.search(text, done)
        if not match:
            return
        kind = str(match.lastgroup)
        token = Token(kind, match[kind], columns[match.start()], text[done : match.start()])
        done = match.end()

        if kind == "word":
            name = NAME.match(text, match.start())
            if name and canonical(name[0]) in known:  # a declared name is taken as it is typed
                done = name.end()
                yield token._replace(text=name[0])
            else:
                yield token._replace(text=_standard_word(token.text))
        elif kind == "raised":
            yield token._replace(kind="sign", text="raised")
            yield from _exponent(token, known, reading)
        elif kind == "environment":
            yield _environment(token)
        elif kind == "dotted":
            reading.plain = False
            yield token._replace(kind="sign")
        elif kind == "other":
            yield token._replace(kind="sign")
        else:
            yield token


def _standard_word(word: str) -> str:
    """`word` with its subscript in braces and free of spaces: xₙ₊₁ and x_(n + 1) are x_{n+1}."""
    word = re.sub(f"[{_LOWERED}]+", r"_{\g<0>}", word)
    word = re.sub(r"_\((.*)\)", r"_{\1}", word)
    word = re.sub(r"[\s\\]", "", word)
    return canonical(word).translate(PASTED)


def _exponent(raised: Token, known: set[str], reading: Reading) -> Iterator[Token]:
    """Raised characters as ordinary tokens, in braces."""
    exponent = canonical(raised.text).translate(PASTED).replace("ɑ", "α")
    if not exponent.lstrip("+-").isdigit():
        reading.plain = False
    text = "{" + exponent + "}"
    return _cut(text, [raised.column] * len(text), known, reading)


def _environment(token: Token) -> Token:
    r"""The sign \begin or \end."""
    side, name = re.findall("[a-zA-Z]+", token.text)[:2]
    if name not in (*_ENVIRONMENTS.split(), *VECTOR_ENVIRONMENTS):
        raise Misread(token.column, "has an environment that is not read. Use aligned or cases.")
    return token._replace(kind="sign", text="\\" + side, spelt=name)

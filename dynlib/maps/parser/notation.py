"""Bring LaTeX and the signs of other tools down to one plain notation."""

import re
from collections.abc import Collection, Iterable

from ..checks import canonical, twin
from .latex import ROW, SUBSCRIPT, WIDE, Rule, in_braces, latex_rules
from .reading import Reading
from .variants import variant_rules

# Each plain sign, and what may stand for it in pasted text.
_LOOKALIKES = {
    "-": "−–‐‑",
    "*": "·⋅∙×∗⋆",
    "/": "÷∕⁄",
    " ": "\u200b\u00ad\u2061\u2062",  # which do not show
    "'": "′’",
    "≤": "⩽",
    "≥": "⩾",
    "↦": "→⟼",
    "=": "≡≔",
    "Δ": "∆",
}
PASTED = {ord(other): sign for sign, others in _LOOKALIKES.items() for other in others}


class _Rewritten:
    """A text that is being rewritten, and the column that each of its characters comes from."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.columns = list(range(len(text) + 1))

    def replace(self, start: int, end: int, new: str) -> None:
        self.text = self.text[:start] + new + self.text[end:]
        self.columns[start:end] = [self.columns[start]] * len(new)

    def matches(self, pattern: str) -> list[re.Match[str]]:
        """From the last to the first, so that replacing one does not move the next."""
        return list(re.finditer(pattern, self.text))[::-1]

    def apply(self, rules: Iterable[Rule]) -> None:
        for pattern, rule in rules:
            for match in self.matches(pattern):
                new = match.expand(rule) if isinstance(rule, str) else rule(match)
                if new != match[0]:
                    self.replace(match.start(), match.end(), new)


def _vulgar_fraction(match: re.Match[str]) -> str:
    numerator, denominator = canonical(match[0]).split("⁄")
    return rf"\frac{{{numerator}}}{{{denominator}}}"


def _without_braces(text: str) -> str:
    return re.sub("[{}]", "", text)


def _subscript_first(match: re.Match[str]) -> str:
    """x^a_n is x_n^a if x has a subscript elsewhere. Otherwise it is like e^x_n."""
    base, power, subscript = match.groups()
    if base + "_{" in match.string:
        return base + subscript + power
    return match[0]


_SIGN_RULES: list[Rule] = [
    (r"\$+", WIDE),
    (rf"#.*|(?:^|(?<=[;{ROW}]))(?:\s*%.*)+", " "),  # a comment, where no remainder could stand
    (r"(?m)^([ \t]*\w+\[[^][]*\] *)<-", r"\1="),  # as R writes an equation
    (r"(?<=\]) *==", "="),  # and as Mathematica does
    (r"[¼-¾⅐-⅞]", _vulgar_fraction),
    (r"\\([{}])", r"\1"),
    (r":=", "="),
    (r"\|?->", "↦"),
    (
        r"[,\s]\(?[a-z] ?= ?(?:0, ?1|1, ?2),[ \d,]*(?:\\[lc]?dots|\.\.\.|…)\)?",
        " ",
    ),  # n = 0, 1, 2, …
    (r",\s*[ntk]\s*(?:(?:≥|>=)\s*[01]|∈\s*\\mathbb\s*\{[NZ]\})(?=[\s.]*$)", " "),  # n ≥ 0
]
_SCRIPT_RULES: list[Rule] = [
    (r"(?<=\w)\u0304", "_{bar}"),
    (r"(?<=\w)\u0302", "_{hat}"),
    (r"\^ ?(?:\*|\{\s*\*\s*\})", "_{star}"),
    (r"\^\{\s*\}", ""),
    (r"(?<![\w.^])1\{0\}(?=\^)", "10"),  # as equation editors part it
    (rf"(?<=_){in_braces(3)}", lambda match: "{" + _without_braces(match[0]) + "}"),  # x_{{n}}
    (rf"(\^(?:\{{[^{{}}]*\}}|[0-9]))({SUBSCRIPT})", r"\2\1"),  # x^2_n
    (rf"(\w)(\^[a-zA-Z])({SUBSCRIPT})", _subscript_first),
    (r"\{\s*(\{\s*[^\W\d_]+\s*\})\s*\}(?=\s*_)", r"\1"),  # {{x}}_n
    (r"(?<![\^_])\{\s*([^\W\d_]+)\s*\}(?=\s*_)", r" \1"),  # {x}_n
]
_SPACING_RULES: list[Rule] = [
    (r"(?<=[^\W_])\s+_(?=[\s{])", "_"),
    (r"(?<=\w_)\s+(?=[\w{])", ""),
]


def plain(reading: Reading, declared: Collection[str]) -> tuple[str, list[int]]:
    """The text in plain notation, and the column that each character was typed in."""
    rewritten = _Rewritten(reading.text.translate(PASTED))
    rewritten.apply(variant_rules(reading, declared))
    if reading.has_commands:
        rewritten.apply(latex_rules(reading.text, declared))
    rewritten.apply(_SIGN_RULES)
    rewritten.apply(_SCRIPT_RULES)
    _open_bases_of_subscripts(rewritten)
    rewritten.apply(_SPACING_RULES)
    rewritten.apply(_rules_for_names(reading, declared))
    return rewritten.text, rewritten.columns


def _open_bases_of_subscripts(rewritten: _Rewritten) -> None:
    """{1 - ax}_n is 1 - ax_n: equation editors put braces around whatever precedes a script."""
    for match in rewritten.matches(r"(?<![\^_])\{[^{}]*[^\W\d_](?P<closing>\s*\}\s*)(?=_)"):
        before = rewritten.text[: match.start()]
        is_argument = re.search(r"\\[a-z]+\s*$|\\frac\s*\{[^{}]*\}\s*$", before)
        if not is_argument:
            rewritten.replace(*match.span("closing"), "")
            rewritten.replace(match.start(), match.start() + 1, " ")


def _rules_for_names(reading: Reading, declared: Collection[str]) -> list[Rule]:
    """The rules that depend on what is declared."""
    rules: list[Rule] = []
    twins = set(map(twin, declared))
    for name in twins:
        if reading.has_commands and re.fullmatch("[Δδ][a-z]", name):  # \Delta t is one name
            rules.append((f"{name[0]} +{name[1]}", name))
    if not any("log_" in name for name in twins):
        rules.append((r"log(?:₂|_2|_\{2\})(?![\d₀-₉])", " math.log2 "))
        rules.append((r"log(?:₁₀|_10|_\{10\})(?![\d₀-₉])", " math.log10 "))
    if "mod" not in declared:
        rules.append((r"\(\s*mod\s([^(),]*)\)", WIDE + r"mod {\1}"))
        rules.append((r"\(\s*\{[\s{]*mod[\s}]([^(),\\]*)\)", _mod_in_braces))
    return rules


def _mod_in_braces(match: re.Match[str]) -> str:
    return WIDE + "mod {" + _without_braces(match[1]) + "}"

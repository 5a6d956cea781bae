"""Bring LaTeX and the signs of other tools down to one plain notation."""

import re
from collections.abc import Callable, Collection

from ..checks import canonical, twin
from ..spelling import GREEK

ROW = "⏎"  # ends a row of LaTeX
WIDE = "\t"  # a wide space, such as comes before an equation's number
OVER = "⌿"  # parts the two halves of {a \over b}

PASTED = str.maketrans("−–‐‑·⋅∙×∗÷∕⁄\u200b\u00ad′’⩽⩾→⟼≡≔", "----*****///  ''≤≥↦↦==")
_VARIANTS = {f"var{name}": name for name in ("epsilon", "theta", "phi", "rho", "sigma", "kappa")}
# What each command becomes. A bar that is known to open or to close is ⟦ or ⟧.
_COMMANDS = {
    command: plain
    for plain, commands in {
        "": "left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr",
        " ": "displaystyle textstyle nonumber notag rm",
        WIDE: "quad qquad hfill eqno",
        ROW: "cr",
        "*": "cdot times ast",
        "/": "div",
        "<": "lt",
        ">": "gt",
        "≤": "le leq leqslant",
        "≥": "ge geq geqslant",
        "↦": "mapsto longmapsto to rightarrow",
        "=": "equiv coloneqq",
        "|": "vert",
        " mod ": "mod bmod pmod",
        " and ": "land wedge",
        " or ": "lor vee",
        r"\frac ": "frac dfrac tfrac cfrac",
        "⌊": "lfloor",
        "⌋": "rfloor",
        "⌈": "lceil",
        "⌉": "rceil",
        "{": "lbrace",
        "}": "rbrace",
        "∈": "in",
        OVER: "over",
    }.items()
    for command in commands.split()
}
_END = r"(?![a-zA-Z])"
_LETTER = rf"\\[a-zA-Z]+{_END}|[^\W\d_]"
_FONTS = "mathrm|mathit|mathsf|textrm|textit|text|mbox|operatorname"
_ACCENTS = {"overline": "bar", "widehat": "hat", "widetilde": "tilde"}
_Rule = tuple[str, str | Callable[[re.Match[str]], str]]

_LATEX: list[_Rule] = [
    (r"\\\[([A-Z][a-z]+)\]", lambda m: f" {GREEK.get(m[1].lower(), m[0])} "),  # Mathematica's
    (r"\\\\(?:\[[\d.]+\s*(?:pt|ex|em|mm|cm)\])?", ROW),
    (r"\\(?:tag|label|hspace)\*?\s*\{[^{}]*\}|\\[\[\]()]", WIDE),
    (r"\\left\s*\\\{(?!\s*\\begin)", "{"),
    (r"\\(?:left|right)\s*\.|\\left\s*\\(?:\{|lbrace)(?=\s*\\begin)", " "),
    (rf"\\left\s*(?:\||\\l?vert{_END})|\\lvert{_END}", "⟦"),
    (rf"\\right\s*(?:\||\\r?vert{_END})|\\rvert{_END}", "⟧"),
    (r"(?<! ) *(?:\\[,;:! ]|~) *", " "),
    (r"\\(?:mathrm|text)\s*\{\s*e\s*\}|\{\\rm\s+e\}", " math.e "),
    (rf"\\(?:{_FONTS})\s*\{{([^{{}}]*)\}}", r" \1 "),
    (r"\\log_(?:\{\s*(2|10)\s*\}|(2|10))", lambda m: f" math.log{m[1] or m[2]} "),
    (
        rf"\\(bar|hat|tilde|{'|'.join(_ACCENTS)}){_END}\s*(?:\{{\s*({_LETTER})\s*\}}|({_LETTER}))",
        lambda m: f" {m[2] or m[3]}_{{{_ACCENTS.get(m[1], m[1])}}}",
    ),
    (r"\^(?:\\prime|\{\s*\\prime\s*\})", "'"),
    (r"(\^\\[a-zA-Z]+)(_(?:\{[^{}]*\}|[^\W_]))", r"\2\1 "),
]
_PLAIN: list[_Rule] = [
    (r"\$+", WIDE),
    (r"#.*|(?:^|(?<=[;⏎]))(?:\s*%.*)+", " "),  # a comment, where no remainder could stand
    (r"%%", "%"),
    (r"(?m)^([ \t]*\w+\[[^][]*\] *)(?:<-|==)", r"\1="),  # as R and Mathematica write an equation
    (r"[¼-¾⅐-⅞]", lambda m: r"\frac{" + canonical(m[0]).replace("⁄", "}{") + "}"),
    (r"\\([{}])", r"\1"),
    (r":=", "="),
    (r"\|?->", "↦"),
    (r"[,\s]\(?[a-z] ?= ?0, ?1,[ \d,]*(?:\\[lc]?dots|\.\.\.|…)\)?", " "),  # n = 0, 1, 2, …
    (r",\s*[ntk]\s*(?:(?:≥|>=)\s*[01]|∈\s*\\mathbb\s*\{[NZ]\})(?=[\s.]*$)", " "),
    (r"(?<=\w)[\u0302\u0304]", lambda m: "_{bar}" if m[0] == "\u0304" else "_{hat}"),
    (r"\^(?:\*|\{\s*\*\s*\})", "_{star}"),
    (r"(\^(?:\{[^{}]*\}|[0-9]))(_(?:\{[^{}]*\}|[^\W_]))", r"\2\1"),  # x^2_n
    (  # x^a_n, but not e^x_n
        r"(\w)(\^[a-zA-Z])(_(?:\{[^{}]*\}|[^\W_]))",
        lambda m: m[1] + m[3] + m[2] if m[1] + "_{" in m.string else m[0],
    ),
    (r"(?<![\^_])\{\s*([^\W\d_]+)\s*\}(?=\s*_)", r" \1"),  # {x}_n
    (r"(?<=[^\W_])\s+_(?=[\s{])", "_"),
    (r"(?<=\w_)\s+(?=[\w{])", ""),
]


def plain(text: str, declared: Collection[str]) -> tuple[str, list[int]]:
    """`text` in plain notation, and the column of `text` that each character comes from."""
    commands = set(re.findall(r"\\([a-zA-Z]+)", text))

    def command(match: re.Match[str]) -> str:
        name = match[1]
        if name in declared and (name == "pi" or name in _VARIANTS):
            return f" {name}"
        if name in _VARIANTS:  # θ and ϑ are one letter, unless the author uses both
            return f" {name if _VARIANTS[name] in commands else GREEK[_VARIANTS[name]]}"
        return f" {GREEK[name]}" if name in GREEK else _COMMANDS.get(name, match[0])

    rules = [*_LATEX, (r"\\([a-zA-Z]+)", command)] if "\\" in text else []
    rules += _PLAIN
    for step in set(map(twin, declared)):
        if "\\" in text and re.fullmatch("[Δδ][a-z]", step):
            rules.append((rf"{step[0]} +{step[1]}", step))  # \Delta t
    if "mod" not in declared:
        rules.append((r"\(\s*mod\s([^(),]*)\)", WIDE + r"mod {\1}"))
    result, columns = text.translate(PASTED), list(range(len(text) + 1))
    for pattern, replacement in rules:
        for match in reversed(list(re.finditer(pattern, result))):
            new = match.expand(replacement) if isinstance(replacement, str) else replacement(match)
            start, end = match.span()
            if new != match[0]:
                result = result[:start] + new + result[end:]
                columns[start:end] = [columns[start]] * len(new)
    return result, columns

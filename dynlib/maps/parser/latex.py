"""What LaTeX's commands become in plain notation."""

import re
from collections.abc import Callable, Collection

from ..spelling import GREEK
from .variants import VARIANTS, is_set_apart

ROW = "⏎"  # ends a row of LaTeX
WIDE = "\t"  # a wide space, such as comes before an equation's number
OVER = "⌿"  # parts the two halves of {a \over b}

# A pattern, and what each of its matches becomes.
Rule = tuple[str, str | Callable[[re.Match[str]], str]]

_COMMANDS_FOR = {
    "": "left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr "
    "limits nolimits mathop mathord",
    " ": "displaystyle textstyle scriptstyle nonumber notag rm it thinspace enspace",
    WIDE: "quad qquad hfill eqno",
    ROW: "cr",
    "*": "cdot times ast",
    "/": "div",
    "<": "lt",
    ">": "gt",
    "≤": "le leq leqslant",
    "≥": "ge geq geqslant",
    "≠": "ne neq",
    "↦": "mapsto longmapsto to rightarrow longrightarrow",
    "=": "equiv coloneqq",
    ":": "colon",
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
    "[": "lbrack",
    "]": "rbrack",
    "∈": "in",
    " Δ": "triangle",
    OVER: "over",
}
_PLAIN_FOR = {
    command: plain for plain, commands in _COMMANDS_FOR.items() for command in commands.split()
}
# The Greek letters, also upright as \upalpha, and the capitals also slanted as \varGamma.
_PLAIN_FOR |= {name: f" {letter}" for name, letter in GREEK.items()}
_PLAIN_FOR |= {f"up{name}": f" {letter}" for name, letter in GREEK.items()}
_PLAIN_FOR |= {f"var{name}": f" {letter}" for name, letter in GREEK.items() if name.istitle()}

_ACCENT_NAMES = {
    "bar": "bar",
    "overline": "bar",
    "hat": "hat",
    "widehat": "hat",
    "tilde": "tilde",
    "widetilde": "tilde",
}

_COMMAND_ENDS = r"(?![a-zA-Z])"
_LETTER = rf"\\[a-zA-Z]+{_COMMAND_ENDS}|[^\W\d_]"
_FONT = r"\\(?:mathrm|mathit|mathsf|textrm|textit|text|mbox|hbox|operatorname)"
SUBSCRIPT = r"_(?:\{[^{}]*\}|[^\W_])"


def in_braces(depth: int) -> str:
    """The pattern of a pair of braces, with others nested in them to this depth."""
    inner = "|" + in_braces(depth - 1) if depth else ""
    return rf"\{{(?:[^{{}}]{inner})*\}}"


def _mathematica_letter(match: re.Match[str]) -> str:
    return f" {GREEK.get(match[1].lower(), match[0])} "


def _accent_as_subscript(match: re.Match[str]) -> str:
    letter = match["braced"] if match["braced"] else match["bare"]
    return f" {letter}_{{{_ACCENT_NAMES[match['accent']]}}}"


_LAYOUT_RULES: list[Rule] = [
    (r"(?s)\\documentclass.*?\\begin\{document\}|\\end\{document\}", " "),
    (r"\\\[([A-Z][a-z]+)\]", _mathematica_letter),  # \[Mu]
    (r"\\\\(?:\[[\d.]+\s*(?:pt|ex|em|mm|cm)\])?", ROW),
    (r"\\(?:tag|label|hspace)\*?\s*\{[^{}]*\}|\\[\[\]()]", WIDE),
    (rf"\\[hv]?phantom\s*{in_braces(4)}", " "),
    (r"\\kern\s*-?\s*(?:\\nulldelimiterspace|[\d.]+\s*(?:pt|ex|em))", " "),
    # The tall brace before cases or a system has no partner. Any other is a bracket.
    (r"(?s)\\left\s*\\\{(?=[\s{]*\\begin.*\\right\s*\.)", " "),
    (r"\\left\s*\\\{(?!\s*\\begin)", "{"),
    (r"\\(?:left|right)\s*\.|\\left\s*\\(?:\{|lbrace)(?=\s*\\begin)", " "),
    # A bar that is known to open or to close is ⟦ or ⟧.
    (rf"\\left\s*(?:\||\\l?vert{_COMMAND_ENDS})|\\lvert{_COMMAND_ENDS}", "⟦"),
    (rf"\\right\s*(?:\||\\r?vert{_COMMAND_ENDS})|\\rvert{_COMMAND_ENDS}", "⟧"),
    (r"(?<! ) *(?:\\[,;:! ]|~) *", " "),  # narrow spaces
    (r"(\\[a-zA-Z]+) +_", r"\1_"),  # \theta _n
]
_SYMBOL_RULES: list[Rule] = [
    # An upright e is the base of the exponential, whatever is declared.
    (r"\\(?:mathrm|text)\s*\{\s*e\s*\}|\{\\(?:math)?rm\s+e\}", " math.e "),
    (r"\\rm\s*\{\s*e\s*\}(?=[\s}]*\^)", " math.e "),
    (rf"{_FONT}\s*\{{([^{{}}]*)\}}(?=_)", r" \1"),
    (rf"{_FONT}\s*\{{([^{{}}]*)\}}", r" \1 "),
    (rf"{_FONT}(?=[\s{{])", " "),
    (r"\\log_\{\s*(2|10)\s*\}", r" math.log\1 "),
    (r"\\log_(2|10)", r" math.log\1 "),
    (
        rf"\\(?P<accent>{'|'.join(_ACCENT_NAMES)}){_COMMAND_ENDS}\s*"
        rf"(?:\{{\s*(?P<braced>{_LETTER})\s*\}}|(?P<bare>{_LETTER}))",
        _accent_as_subscript,
    ),
    (r"\^(?:\\prime|\{\s*(?:\\prime|')\s*\})", "'"),
    (rf"\^(?:\\star{_COMMAND_ENDS}|\{{\s*\\star\s*\}})", "^*"),
    (rf"(\^\\[a-zA-Z]+)({SUBSCRIPT})", r"\2\1 "),  # x^\alpha_n
    # With no braces, an argument is one character: \frac x2 is x over 2.
    (rf"(\\[cdt]?frac{_COMMAND_ENDS}\s*(?:{_LETTER}))(?=\d|[a-zA-Z](?!\w))", r"\1 "),
]


def latex_rules(text: str, declared: Collection[str]) -> list[Rule]:
    """The rules that leave no command in `text` but functions, environments and \\frac."""
    used = set(re.findall(r"\\([a-zA-Z]+)", text))

    def plain_command(match: re.Match[str]) -> str:
        name = match[1]
        if name in declared and (name == "pi" or name in VARIANTS):
            return f" {name}"
        if name in VARIANTS and VARIANTS[name].ordinary:
            # θ and ϑ are one letter, unless the author uses both.
            ordinary = VARIANTS[name].ordinary
            both = ordinary in used or is_set_apart(name, declared)
            return f" {name}" if both else f" {GREEK[ordinary]}"
        return _PLAIN_FOR.get(name, match[0])

    return [*_LAYOUT_RULES, *_SYMBOL_RULES, (r"\\([a-zA-Z]+)", plain_command)]

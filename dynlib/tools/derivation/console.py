"""The LaTeX of a step as text for a console. What LaTeX groups by layout, brackets group here."""

import re
from collections import deque

_LATEX_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|.", re.DOTALL)
_MATRIX = re.compile(r"\\begin\{pmatrix\} (.*?) \\end\{pmatrix\}")
_POWER_OF_TEN = re.compile(r" \\times 10\^\{(-?\d+)\}")
_SINGLE = re.compile(
    r"[\w.']+(\([\w.]+\))?\w*"
)  # such as 2, x_1 or conj(z), which need no brackets

_PLAIN_SIGNS = {
    r"\mapsto": "↦",
    r"\times": "×",
    r"\dots": "…",
    r"\vdots": "…",
    r"\langle": "⟨",
    r"\rangle": "⟩",
    r"\varepsilon": "epsilon",
    r"\quad": " ",
    r"\,": " ",
    "$": "",
    "&": "",
}
_FONT_COMMANDS = (r"\mathrm", r"\mathit", r"\mathbf", r"\mathcal", r"\text")
_ACCENT_WORDS = {r"\bar": "conj", r"\overline": "conj", r"\hat": "hat", r"\tilde": "tilde"}
_FRACTION_COMMANDS = (r"\frac", r"\tfrac")


def plain(latex: str) -> str:
    """One line of LaTeX, or a sentence with some between dollars."""
    latex = _MATRIX.sub(_rows, latex)
    latex = _POWER_OF_TEN.sub(r"e\1", latex)
    return _group(deque(_LATEX_TOKEN.findall(latex))).strip()


def _rows(matrix: re.Match[str]) -> str:
    entries = matrix[1].replace(" & ", ", ").replace(r" \\ ", "; ")
    return f"[{entries}]"


def _group(tokens: deque[str]) -> str:
    """Take the tokens up to the closing brace, or to the end."""
    text = ""
    while tokens:
        token = tokens.popleft()
        if token == "}":
            break
        text += _item(token, tokens)
    return text


def _item(token: str, tokens: deque[str]) -> str:
    """One token, with the arguments that it takes from those after it."""
    if token == "{":
        return _bracketed(_group(tokens))
    if token in ("^", "_"):
        script = _argument(tokens)
        is_whole = re.fullmatch(r"-?\d+", script)
        return token + (script if is_whole else _bracketed(script))
    if token in _FRACTION_COMMANDS:
        top = _bracketed(_argument(tokens))
        bottom = _bracketed(_argument(tokens))
        # The small fraction is a factor, and what follows it must not join its denominator.
        return f"({top}/{bottom})" if token == r"\tfrac" else f"{top}/{bottom}"
    if token == r"\operatorname":
        name = _argument(tokens)
        if tokens and tokens[0] in _FRACTION_COMMANDS:  # it acts on the whole fraction
            return f"{name}({_argument(tokens)})"
        return name
    if token in _ACCENT_WORDS:
        return f"{_ACCENT_WORDS[token]}({_argument(tokens)})"
    if token in _FONT_COMMANDS:
        return _argument(tokens)
    return _PLAIN_SIGNS.get(token, token.removeprefix("\\"))


def _argument(tokens: deque[str]) -> str:
    """The next group without its braces, or else the next item."""
    while tokens:
        token = tokens.popleft()
        if token == "{":
            return _group(tokens).strip()
        if token != " ":
            return _item(token, tokens)
    return ""


def _bracketed(text: str) -> str:
    return text if _SINGLE.fullmatch(text) else f"({text})"

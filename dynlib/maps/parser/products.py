"""Where two things side by side are a product.

They are where a mathematician would write them so: a coefficient, names, brackets that hold a
formula, and functions, all on one line. A label, an index, a remark or the next line of a page also
stands beside a formula with no sign between. What is more likely one of these is refused, and what
may be one warns.
"""

import re
from typing import NamedTuple

from ..tree import Misread, Node
from ..written import as_text
from .endings import LETTERED_LABEL, NUMBERED_LABEL, is_written_as_one
from .latex import WIDE
from .reading import Reading
from .scope import Scope
from .tokens import POWER_SIGNS, Token, closing_of, joined, token_at
from .words import INDEX_LETTERS

# A text with any of these is LaTeX's source, in which a new line is only a space.
_SOURCE_OF_LATEX = re.compile(r"\\(?:[cdt]?frac|over|left|[bB]ig|begin|\[|\()|\$")


class Neighbours(NamedTuple):
    """A factor, and the one before it, with no sign between."""

    left: Node
    right: Node
    before: list[Token]  # all that precedes the right one
    tokens: list[Token]  # of the right one
    after: Token
    in_brackets: bool


def require_same_line(token: Token, reading: Reading) -> None:
    """Outside LaTeX, a factor does not open a line."""
    if "\n" in token.space and not reading.latex:
        problem = "goes on in a new line with no operator. Add one, or a left-hand side."
        raise Misread(token.column, problem)


def check_product(pair: Neighbours, reading: Reading, scope: Scope) -> None:
    """Refuse a pair that is more likely something else, and note one that may be."""
    _refuse_label_or_index(pair)
    _refuse_call_of_part(pair, scope)
    _refuse_mixed_number(pair)

    shown = as_text(pair.right)
    if _may_be_label(pair, reading):
        problem = f"has {shown}. If that is the equation's label, remove it."
    elif _may_be_index(pair, scope):
        problem = f"has {shown}, which looks like an index. Write a name as it is declared."
    elif _may_be_denominator(pair, reading):
        problem = "goes on in a new line with no operator. For a fraction, write (...)/(...)."
    elif _may_be_more_digits(pair):
        problem = "has two numbers with only braces between. If they are one, join them."
    else:
        return
    mend = "If it is a factor, put * before it."
    reading.caution(pair.tokens[0].column, f"{problem} {mend}", "a product")


def _inside(factor: Node) -> str:
    """The text within a factor's brackets, if it has any."""
    return as_text(factor.args[0]) if factor.kind == "group" else ""


def _refuse_label_or_index(pair: Neighbours) -> None:
    first = pair.tokens[0]
    inside = _inside(pair.right)
    shape_of_label = r"[\d. -]+[a-f*]*" if first.apart else r"[\d.]+"
    is_label = pair.after.kind == "end" and re.fullmatch(shape_of_label, inside)
    is_index = pair.before[-1].kind == "name" and inside.lstrip("-").isdigit()
    is_remark = first.apart and WIDE in first.space and not pair.in_brackets
    if is_label or is_index or is_remark:
        problem = (
            f"has {as_text(pair.right)} with no operator. If it is a factor, put * before it. "
            "An equation's number or a remark must go, and an index is not read."
        )
        raise Misread(first.column, problem)


def _refuse_call_of_part(pair: Neighbours, scope: Scope) -> None:
    """δ(x) and f(1 - x) look like functions, while δ(1 - x) is a product."""
    part = pair.before[-1]
    inside = _inside(pair.right)
    if part.text not in scope.parts or not inside:
        return
    named_as_function = part.text in ("f", "g", "F", "G") and not pair.tokens[0].space
    if inside.isidentifier() or named_as_function:
        mend = f"Write {part.text} alone for its value, or {part.text}*(...) for a product."
        raise Misread(part.column, f"calls the part {part.text}, which is not a function. {mend}")


def _refuse_mixed_number(pair: Neighbours) -> None:
    """2½ is a sum to some and a product to others."""
    in_exponent = token_at(pair.before, len(pair.before) - 2).is_sign("^", "**")
    if pair.before[-1].kind != "number" or in_exponent or pair.right.kind != "fraction":
        return
    if all(half.kind == "number" for half in pair.right.args):
        problem = "has a number beside a fraction. Put + or * between them."
        raise Misread(pair.tokens[0].column, problem)


def _may_be_label(pair: Neighbours, reading: Reading) -> bool:
    """A bracket such as (2a), (2.1-3) or (b) at the end. `endings` cuts those that surely are."""
    if pair.right.kind != "group":
        return False
    spaced = bool(pair.tokens[0].space)
    text = joined(pair.tokens[1:-1]).replace("_", "")
    if re.fullmatch("1[a-h]", text):  # nobody writes 1a for a, wherever it stands
        return True
    if pair.after.kind != "end":
        return False
    if spaced and re.fullmatch(r"[1-9]\d*(-[1-9]\d*)+", text):  # nor (3 - 1) for 2
        return True
    if not is_written_as_one(pair.tokens, reading):
        return False
    match = NUMBERED_LABEL.fullmatch(text)
    if not match:
        return spaced and LETTERED_LABEL.fullmatch(text) is not None
    if match["section"]:  # but (1-2a) and (A1-2) are likely factors
        return not match["letter"] and not match["appendix"]
    return spaced


def _may_be_index(pair: Neighbours, scope: Scope) -> bool:
    """Brackets that hold too little to need them, as in a[i], a[j-1], a(i), p[[2]] or x[n][2]."""
    if pair.tokens[0].space or not pair.tokens[0].is_sign("[", "("):
        return False
    brackets = pair.tokens[: closing_of(pair.tokens, 0) + 1]
    text = joined(brackets)
    if re.fullmatch(r"\[+\d+\]+", text):
        return pair.left.kind != "number"
    if pair.before[-1].kind != "name":
        return False
    index = brackets[1].text
    if index not in scope.params:
        return False
    if text == f"[{index}]":
        return True
    if text == f"({index})":
        return index in ("i", "j")
    return index in INDEX_LETTERS and re.fullmatch(r"\[[a-z][-+]\d+\]", text) is not None


def _may_be_denominator(pair: Neighbours, reading: Reading) -> bool:
    """A new line, as a copied fraction has below its numerator."""
    first = pair.tokens[0]
    if "\n" not in first.space or _SOURCE_OF_LATEX.search(reading.text):
        return False
    if first.kind == "function" or (first.kind == "constant" and first.text == "e"):
        return False
    # A denominator is not written in brackets, unless it is raised or has more factors.
    if pair.right.kind == "group":
        return pair.after.starts_operand or pair.after.is_sign(*POWER_SIGNS)
    return True


def _may_be_more_digits(pair: Neighbours) -> bool:
    """{0}{.5}, which shows as 0.5."""
    right = pair.right.args[0] if pair.right.kind == "power" else pair.right
    return pair.left.kind == "number" and right.kind == "number"

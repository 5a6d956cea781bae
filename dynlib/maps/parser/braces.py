r"""Drop the braces that only lay out the page.

Publishers and equation editors wrap all sorts of things in braces: a whole equation, a cell of an
array, the name of a function, a sign. What these hold is no formula, so they can group nothing.
Braces around a formula are left for the grammar.
"""

from collections.abc import Collection

from ..checks import twin
from ..limits import MAX_DEPTH
from .latex import OVER, ROW
from .reading import Reading
from .tokens import (
    BRACKETS,
    CLOSINGS,
    COMPARISONS,
    OPENINGS,
    POWER_SIGNS,
    Token,
    closing_of,
    opening_of,
    outermost,
    token_at,
)
from .words import INDEX_LETTERS, KEYWORDS, SPELLINGS, time_in_brackets

_DEEPEST = 4 * MAX_DEPTH  # of braces in braces: a level of a formula may be wrapped in a few
_BETWEEN_FORMULAS = (*COMPARISONS, "∈", "≠", "&", ROW)
_NEVER_LAST = ("+", "-", "*", "/", ",", ".", ";", ":")


def is_bare_brace(token: Token, reading: Reading) -> bool:
    r"""Whether this was typed as { or }, and not as \{ or \}."""
    return token.is_sign("{", "}") and reading.typed(token.column) == token.text


def without_layout_braces(
    tokens: list[Token], reading: Reading, declared: Collection[str]
) -> list[Token]:
    """`tokens`, less each pair of braces that holds no formula, or that repeats a bracket."""
    if "{" not in reading.text:
        return tokens
    twins = set(map(twin, declared))
    kept: list[Token] = []
    openings: list[int] = []  # the places in `kept` of the braces that are still open
    space = ""  # that stood before a dropped brace, and goes to the next token
    for index, token in enumerate(tokens):
        if space:
            token = token._replace(space=space + token.space)
            space = ""
        if is_bare_brace(token, reading) and token.text == "{":
            openings.append(len(kept))
            if len(openings) > _DEEPEST:
                return tokens  # for the grammar to refuse
        elif is_bare_brace(token, reading) and openings:
            opening = openings.pop()
            if _is_layout(kept, opening, tokens[index + 1 :], reading, twins):
                brace = kept.pop(opening)
                if opening < len(kept):
                    kept[opening] = kept[opening]._replace(space=brace.space + kept[opening].space)
                    space = token.space
                else:
                    space = brace.space + token.space
                continue
        kept.append(token)
    return kept


def _is_layout(
    kept: list[Token], opening: int, after: list[Token], reading: Reading, twins: set[str]
) -> bool:
    """Whether the brace at `opening`, which closes at the end of `kept`, can go."""
    inside = kept[opening + 1 :]
    if _is_argument(kept, opening):
        return False
    if _is_no_formula(inside, twins):
        return True

    before = token_at(kept, opening - 1)
    following = token_at(after, 0)
    fills_brackets = before.is_sign(*BRACKETS) and following.is_sign(*BRACKETS.values())
    if fills_brackets and not is_bare_brace(before, reading):  # \left( {n + 1} \right)
        return not any(token.is_sign(OVER) for token in inside)
    set_off = before.is_sign("&") or (kept[opening].apart and before.ends_operand)
    if set_off and inside[0].is_sign("("):  # \qquad {(1)}
        return closing_of(inside, 0) == len(inside) - 1
    if len(inside) == 1 and inside[0].kind == "word":  # {x}' or {x_1}(t)
        time = time_in_brackets(after)
        return following.is_sign("'") or (time is not None and time.letter in INDEX_LETTERS)
    return False


def _is_argument(kept: list[Token], opening: int) -> bool:
    """Whether this brace opens an exponent, a root, or either half of a fraction."""
    before = token_at(kept, opening - 1)
    if before.is_sign(*POWER_SIGNS, r"\frac") or before.text == "sqrt":
        return True
    numerator = opening_of(kept, opening - 1) if before.is_sign("}") else opening - 1
    return token_at(kept, numerator - 1).is_sign(r"\frac")


def _is_no_formula(inside: list[Token], twins: set[str]) -> bool:
    if not inside or inside[-1].is_sign(*_NEVER_LAST):
        return True
    if any(token.is_sign("=", "↦") for token in inside):
        return True
    if inside[0].is_sign(r"\begin") and closing_of(inside, 0) == len(inside) - 1:
        return True
    if any(inside[index].is_sign(*_BETWEEN_FORMULAS) for index in outermost(inside)):
        return True
    opened = sum(token.is_sign(*OPENINGS) for token in inside)
    closed = sum(token.is_sign(*CLOSINGS) for token in inside)
    if opened != closed or (len(inside) == 1 and inside[0].is_sign("|")):  # {\big (}
        return True

    first = inside[0]
    if first.kind == "word" and twin(first.text) in twins:
        return False
    if first.text in KEYWORDS:
        return not token_at(inside, 1).is_sign("(", "[")  # which would make mod a function
    # The name of a function, alone or with a power: {\exp} or {\sin^2}.
    powered = token_at(inside, 1).is_sign("^") and closing_of(inside, 2) == len(inside) - 1
    return first.text in SPELLINGS and (len(inside) == 1 or powered)

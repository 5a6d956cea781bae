r"""Brackets that may do something else than group.

LaTeX's braces do not show on the page, so {ax}^2 is a·x². Square brackets may be an integer part,
and \{ \} a fractional part.
"""

from collections.abc import Collection

import sympy as sp

from ..meaning import rounded
from ..tree import Node, factors, names, node, walk
from .braces import is_bare_brace
from .reading import Reading
from .tokens import NOTHING, POWER_SIGNS, Token, token_at

_INTEGER_PART = (
    "has square brackets that may mean the integer part. "
    "Write floor(...) for that, or round brackets to group."
)


class BracketPair:
    """The pair of brackets from `opening` to `closing` among `tokens`, and the tree in them."""

    def __init__(
        self, tokens: list[Token], opening: int, closing: int, value: Node, reading: Reading
    ) -> None:
        self.tokens = tokens
        self.bracket = tokens[opening]
        self.before = token_at(tokens, opening - 1)
        self.inside = tokens[opening + 1 : closing]
        self.after = token_at(tokens, closing + 1)
        # In {[2x]}^2 the power comes after braces that do not show.
        self.after_braces = token_at(tokens, _past_closing_braces(tokens, closing + 1))
        self.value = value
        self.reading = reading

    def caution(self, problem: str) -> None:
        self.reading.caution(self.bracket.column, problem, "a group")

    @property
    def raised(self) -> bool:
        return self.after.is_sign(*POWER_SIGNS)

    @property
    def is_exponent(self) -> bool:
        return self.before.is_sign(*POWER_SIGNS)

    @property
    def needed_by_a_product(self) -> bool:
        """Whether even a product would need brackets here."""
        is_base = self.after_braces.is_sign(*POWER_SIGNS)
        return is_base or self.is_exponent or self.before.is_sign("/", "%", "%%", "mod")

    @property
    def is_term(self) -> bool:
        """Whether nothing multiplies, divides or raises it."""
        free_before = self.before is NOTHING or self.before.is_sign("+", "-", "(")
        free_after = self.after.kind == "end" or self.after.is_sign("+", "-", ")")
        return free_before and free_after

    def leaves_power_to_last_factor(self) -> bool:
        """Whether these are the braces of {ax}^2 or {-x}^2. Others that matter are noted."""
        if not is_bare_brace(self.bracket, self.reading) or self.is_exponent:
            return False
        starred = any(self.reading.typed(token.column) == "*" for token in self.inside)
        is_product = self.value.kind in ("product", "negative")
        typeset_product = self.reading.braces_are_unseen and is_product and not starred
        if typeset_product and self.raised and _ends_in_a_base(self.value):
            return True
        if self._page_may_differ():
            self.caution(
                "has braces that LaTeX would not show, and without them it means something else. "
                "Write round brackets to group, or remove the braces."
            )
        return False

    def _page_may_differ(self) -> bool:
        """Whether the author may have seen this without its braces, and so as another formula."""
        kind = self.value.kind
        if not self.reading.braces_are_unseen:
            # They are probably brackets, but {ax}^2 may yet be a scrap of LaTeX.
            has_operator = any(token.is_sign("*", "/") for token in self.inside)
            return self.raised and kind == "product" and not has_operator
        if kind == "sum":
            return self._sum_needs_brackets()
        # {\sin x}^2 shows as sin x².
        is_bare_call = self.inside[0].kind == "function" and self.inside[-1].kind != "sign"
        return self.raised and (kind in ("product", "negative") or is_bare_call)

    def _sum_needs_brackets(self) -> bool:
        if self.before.ends_operand and self.inside[0].kind == "number" and not self.raised:
            return False  # x{1 - x} would show as x1 - x, which nobody means
        if self.before.is_sign("mod") or self.before.kind == "function":
            return False
        bound_before = self.before.ends_operand or self.before.is_sign("-", "*", "/")
        bound_after = self.after.starts_operand or self.after.is_sign("*", "/")
        if self.after.kind == "function" and self.after.text == "Mod":
            bound_after = False
        return bound_before or bound_after or self.raised

    def may_be_integer_part(self, params: Collection[str]) -> bool:
        """Whether these are brackets that group nothing, as in [2x] or 1 + [ax]. It is noted."""
        if self.bracket.text != "[":
            return False
        *coefficients, last = factors(self.value)
        if last.kind != "name" or last.label in params:
            return False
        if coefficients:
            numerical = all(factor.kind == "number" for factor in coefficients)
            simple = all(factor.kind in ("number", "name") for factor in coefficients)
            doubtful = (numerical and not self.needed_by_a_product) or (simple and self.is_term)
        else:
            doubtful = not self._is_always_in_square_brackets(last.label)
        if doubtful:
            self.caution(_INTEGER_PART)
        return doubtful

    def _is_always_in_square_brackets(self, name: str) -> bool:
        """As a chemist writes a concentration."""
        return all(
            token_at(self.tokens, index - 1).is_sign("[")
            and token_at(self.tokens, index + 1).is_sign("]")
            for index, token in enumerate(self.tokens)
            if token.kind == "name" and token.text == name
        )

    def note_fractional_part(self, params: Collection[str]) -> None:
        r"""Note braces that show and group nothing, as in a\{2x\} or in a whole formula {1/x}."""
        kinds = {part.kind for part in walk(self.value)}
        varies = any(name not in params for name in names(self.value))
        if self.bracket.text != "{" or not varies or kinds & {"group", "call", "cases", "power"}:
            return
        if self.reading.typed(self.bracket.column) == "\\":
            if "sum" in kinds:
                doubtful = self.is_term and self.before is NOTHING
            else:
                doubtful = not self.needed_by_a_product
        else:
            whole = self.bracket is self.tokens[0] and self.after.kind == "end"
            doubtful = whole and self.value.kind != "name" and not self.reading.braces_are_unseen
        if doubtful:
            self.caution(
                "has braces that may mean the fractional part. "
                "Write Mod(..., 1) for that, or round brackets to group."
            )


def _past_closing_braces(tokens: list[Token], index: int) -> int:
    while token_at(tokens, index).is_sign("}"):
        index += 1
    return index


def _ends_in_a_base(value: Node) -> bool:
    """Whether a power after this product plainly belongs to its last factor."""
    if value.kind == "negative":
        return _ends_in_a_base(value.args[0])
    if value.kind == "product":
        divides = any(factor.kind == "over" for factor in value.args)
        return not divides and _ends_in_a_base(value.args[-1])
    is_fenced = value.kind == "call" and value.label in ("Abs", "floor", "ceiling")
    return is_fenced or value.kind in ("name", "number", "constant", "group")


def with_last_factor_raised(value: Node, exponent: Node, column: int) -> Node:
    if value.kind not in ("product", "negative"):
        return Node("power", "", (value, exponent), column)
    *others, last = value.args
    return value._replace(args=(*others, with_last_factor_raised(last, exponent, column)))


def without_integer_parts(
    terms: list[Node], columns: list[int], reading: Reading, params: Collection[str]
) -> list[Node]:
    """The terms of a sum. In 1/x - [1/x] the square brackets are noted, and made round.

    If they only grouped, their term would cancel the others, and nobody would have written it.
    """
    if len(terms) == 1:
        return terms
    squared = [_made_round(term) != term for term in terms]
    if all(squared) or not any(squared):
        return terms
    others = node("sum", *(term for k, term in enumerate(terms) if not squared[k]))
    cancelled = _varying_terms(node("minus", others), params)
    checked = list(terms)
    for k, term in enumerate(terms):
        own = _varying_terms(term, params) if squared[k] else set()
        if own and own <= cancelled:
            reading.caution(columns[k], _INTEGER_PART, "a group")
            checked[k] = _made_round(term)
    return checked


def _made_round(term: Node) -> Node:
    """`term`, with round brackets in place of the square ones among its own factors."""
    if term.kind == "group" and term.label == "[":
        return term._replace(label="(")
    if term.kind in ("minus", "negative", "product"):
        return term._replace(args=tuple(map(_made_round, term.args)))
    return term


def _varying_terms(tree: Node, params: Collection[str]) -> set[sp.Expr]:
    terms = sp.Add.make_args(rounded(tree, {}))
    return {term for term in terms if any(str(name) not in params for name in term.free_symbols)}

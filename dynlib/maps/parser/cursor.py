"""A place in a list of tokens: stepping on, entering brackets, and saying what is wrong there."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from ..limits import MAX_DEPTH
from ..tree import Misread, Node
from ..written import as_text
from .latex import ROW
from .reading import Reading
from .scope import Scope
from .tokens import BRACKETS, COMPARISONS, Token, bracketed, joined

_MENDS = {
    "=": "Give the right-hand side only, or pass whole equations as a string or a list.",
    ",": "Decimals take a point, as in 0.5. Thousands take no mark, and remarks must go.",
    ".": "Write functions by their plain names, as in exp(x).",
    "'": "A prime marks the next value of a variable only.",
    "mod": "Write Mod(a, b) for a mod b, in each equation that it applies to.",
    "%": "Write Mod(a, b) for a % b.",
    "%%": "Write Mod(a, b) for a %% b.",
    ROW: "A row that continues an equation must begin with its operator.",
    **dict.fromkeys([*COMPARISONS, "if"], "Write cases as Piecewise((a, x < 1), (b, True))."),
}
_USUAL_MEND = "Use numbers, declared names, functions, brackets and + - * / ^."


class Cursor(ABC):
    """What all parts of the grammar share. The abstract rules are those of `Grammar`."""

    def __init__(self, tokens: list[Token], reading: Reading, scope: Scope) -> None:
        self.tokens = tokens
        self.reading = reading
        self.scope = scope
        self.position = 0
        self.depth = 0
        self.opened: list[str] = []  # the brackets that are open here

    @abstractmethod
    def formula(self) -> Node: ...

    @abstractmethod
    def sum(self) -> Node: ...

    @abstractmethod
    def signed(self) -> Node: ...

    @abstractmethod
    def atom(self) -> Node: ...

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def peek(self, ahead: int) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def advance(self) -> Token:
        """Step over the next token, and return it."""
        self.position += 1
        return self.peek(-1)

    def take(self, *texts: str) -> bool:
        """Step over the next token if it is one of the signs `texts`."""
        found = self.next.is_sign(*texts)
        if found:
            self.position += 1
        return found

    def at_mod(self) -> bool:
        """Whether the mod of `a mod 1` comes next, and not that of `mod(a, 1)`."""
        if self.next.kind == "function" and self.next.text == "Mod":
            inside = bracketed(self.tokens, self.position + 1)
            return not any(token.is_sign(",") for token in inside)
        return self.next.is_sign("mod")

    def adjacent(self) -> bool:
        """Whether a factor follows with no sign before it. A number there may be a lost power."""
        if self.next.is_sign("|"):
            return self.opened[-1:] != ["|"]
        return self.next.starts_operand and self.next.kind != "number" and not self.at_mod()

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self.depth > MAX_DEPTH:
            self.fail(self.next, f"is nested deeper than the limit of {MAX_DEPTH}. Flatten it.")
        self.depth += 1
        yield
        self.depth -= 1

    @contextmanager
    def enclosed(self, closing: str = "") -> Iterator[None]:
        """Step over the bracket that comes next, and in the end over its partner."""
        opening = self.advance()
        self.opened.append(opening.text)
        yield
        if not self.take(closing if closing else BRACKETS[opening.text]):
            if self.next.kind != "end" and not self.next.is_sign(*BRACKETS.values()):
                self.unexpected()
            typed = self.reading.typed(opening.column)
            problem = f"has an unbalanced bracket: this {typed!r} is never closed. Add its partner."
            self.fail(opening, problem)
        self.opened.pop()

    def build(self, token: Token, kind: str, *args: Node, label: str = "") -> Node:
        """A tree that points to `token`. A sum or a product of one thing is that thing."""
        if kind in ("sum", "product", "and", "or") and len(args) == 1:
            return args[0]
        return Node(kind, label, args, token.column)

    def fail(self, token: Token, problem: str) -> NoReturn:
        raise Misread(token.column, problem)

    def ambiguous(self, token: Token, one: str, other: str) -> NoReturn:
        """Refuse the factors that follow. They go in place of the … in the two readings."""
        factors = [self.signed()]
        while self.adjacent():
            factors.append(self.signed())
        rest = as_text(self.build(token, "product", *factors))
        readings = f"{one} or {other}".replace("…", rest)
        self.fail(token, f"reads in two ways here. Write {readings}.")

    def unexpected(self) -> NoReturn:
        """Refuse the next token, for the likeliest reason."""
        if self.next.is_sign(ROW) and self.peek(1).text.lower() == "mod":
            self.position += 1
        token = self.next
        before = self.peek(-1)
        if before.is_sign("*") and self.peek(-2).kind == "name" and token.is_sign(")", "^", "/"):
            self.fail(before, "has a star that multiplies nothing. Declare a plain name for x*.")
        if re.search(r"(\^|raised)\{?\+$", joined(self.tokens[: self.position])):
            self.fail(before, "has a raised plus. Write Max(x, 0) for the positive part of x.")
        if token.kind == "end":
            self.fail(token, "ends where a number or a name should follow. Complete it.")
        if token.kind == "number" and before.kind == "number":
            self.fail(token, "has two numbers side by side. Join them, or put an operator between.")
        if token.kind == "number":
            mend = f"*{token.text} for a product, or ^{token.text} for a power"
            self.fail(token, f"lacks an operator before this number. Write {mend}.")
        if token.is_sign(*BRACKETS.values()) and not self.opened:
            mend = "Remove it, or add its partner."
            self.fail(token, f"has an unbalanced bracket: {token.text!r} closes nothing. {mend}")
        shown = self.reading.typed(token.column) if token.is_sign("raised") else token.text
        mend = _MENDS.get(token.text.lower(), _USUAL_MEND)
        self.fail(token, f"has an unexpected {shown!r}. {mend}")

"""A place in a list of tokens: stepping on, entering brackets, and saying what is wrong there."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NoReturn

from ..limits import MAX_DEPTH
from ..tree import Misread, Node
from .notation import ROW
from .tokens import BRACKETS, Reading, Token

COMPARISONS = {"<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">="}
_MENDS = {
    "=": "Give the right-hand side only, or pass whole equations as a string or a list.",
    ",": "Decimals take a point, as in 0.5. Thousands take no mark, and remarks must go.",
    ".": "Write functions by their plain names, as in exp(x).",
    "'": "A prime marks the next value of a variable only.",
    "mod": "Write Mod(a, b) for a mod b, in each equation that it applies to.",
    "%": "Write Mod(a, b) for a % b.",
    ROW: "A row that continues an equation must begin with its operator.",
    **dict.fromkeys([*COMPARISONS, "if"], "Write cases as Piecewise((a, x < 1), (b, True))."),
}


class Cursor:
    def __init__(self, tokens: list[Token], reading: Reading, parts: Collection[str]) -> None:
        self.tokens, self.reading, self.parts = tokens, reading, parts
        self.position = self.depth = 0
        self.opened: list[str] = []

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def peek(self, ahead: int) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def take(self, *texts: str) -> Token | None:
        """Step over the next token if it is one of the signs `texts`."""
        if not self.next.is_sign(*texts):
            return None
        self.position += 1
        return self.peek(-1)

    def fail(self, token: Token, problem: str) -> NoReturn:
        raise Misread(token.column, problem)

    def unexpected(self) -> NoReturn:
        self.position += self.next.is_sign(ROW) and self.peek(1).text.lower() == "mod"
        token, before = self.next, self.peek(-1)
        if before.is_sign("*") and self.peek(-2).kind == "name" and token.is_sign(")", "^", "/"):
            self.fail(before, "has a star that multiplies nothing. Declare a plain name for x*.")
        if token.kind == "end":
            self.fail(token, "ends where a number or a name should follow. Complete it.")
        if token.kind == before.kind == "number":
            self.fail(token, "has two numbers side by side. Join them, or put an operator between.")
        if token.kind == "number":
            mend = f"*{token.text} for a product, or ^{token.text} for a power"
            self.fail(token, f"lacks an operator before this number. Write {mend}.")
        if token.is_sign(*BRACKETS.values()) and not self.opened:
            self.fail(
                token,
                f"has an unbalanced bracket: {token.text!r} closes nothing. "
                "Remove it, or add its partner.",
            )
        usual = "Use numbers, declared names, functions, brackets and + - * / ^."
        shown = self.reading.text[token.column] if token.is_sign("raised") else token.text
        self.fail(token, f"has an unexpected {shown!r}. {_MENDS.get(token.text.lower(), usual)}")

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
        opening, closing = self.next, closing or BRACKETS[self.next.text]
        self.position += 1
        self.opened.append(opening.text)
        yield
        if not self.take(closing):
            if self.next.kind != "end" and not self.next.is_sign(*BRACKETS.values()):
                self.unexpected()
            problem = f"has an unbalanced bracket: this {self.reading.text[opening.column]!r} "
            self.fail(opening, f"{problem}is never closed. Add its partner.")
        self.opened.pop()

    def build(self, token: Token, kind: str, *args: Node, label: str = "") -> Node:
        lone = kind in ("sum", "product", "and", "or") and len(args) == 1
        return args[0] if lone else Node(kind, label, args, token.column)

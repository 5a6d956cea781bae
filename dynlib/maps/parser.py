"""Read a formula as people type or paste it. Nothing here evaluates Python.

SymPy's own parsers end in `eval` and reserve names such as S, N and gamma, and Python's rejects
`lambda`. So this is a recursive descent over the grammar

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom [superscript] ["^" signed]
    atom    = number | name | name "(" arguments ")" | "(" sum ")"
"""

import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, NoReturn

from .checks import canonical, suggestion
from .limits import MAX_DEPTH, MAX_LENGTH
from .meaning import FUNCTIONS as _MEANINGS
from .tree import Misread, Node, node

_ALIASES = "ln:log Exp:exp abs:Abs min:Min max:Max mod:Mod ceil:ceiling Gamma:gamma Γ:gamma"
_ALIASES += " arcsin:asin arccos:acos arctan:atan"
FUNCTIONS = {n: n for n in _MEANINGS} | dict(pair.split(":") for pair in _ALIASES.split())

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
NAME = re.compile(rf"[^\W\d{_RAISED}][^\W{_RAISED}]*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<raised>[⁻⁺]?[{_RAISED[:10]}]+)|(?P<name>{NAME.pattern})|(?P<sign>\*\*|<=|>=|\S)"
)
_PASTED = str.maketrans("−–‐‑·⋅∙×∗÷∕⁄\u200b\u00ad", "----*****///  ")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = {"<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">="}


class Token(NamedTuple):
    kind: str
    text: str
    column: int


def parse(text: str, symbols: Collection[str], what: str = "The formula") -> Node:
    """Turn `text` into an expression in `symbols`; `what` opens any error message."""
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"{what} has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. Shorten it."
        )
    return _Parser(text, symbols, what).formula()


class _Parser:
    def __init__(self, text: str, symbols: Collection[str], what: str) -> None:
        self.text, self.what = re.sub(r"\s", " ", text), what
        self.symbols = {canonical(name): name for name in symbols}
        found = _TOKEN.finditer(text.translate(_PASTED))
        self.tokens = [Token(str(t.lastgroup), t.group(), t.start()) for t in found]
        self.tokens.append(Token("end", "", len(text)))
        self.position = self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> Token | None:
        """Step over the next token if it is one of `texts`."""
        if self.next.text not in texts:
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def fail(self, token: Token, problem: str) -> NoReturn:
        raise Misread(token.column, problem)

    def unexpected(self) -> NoReturn:
        token, before = self.next, self.tokens[self.position - 1]
        if token.kind == "end":
            self.fail(token, "ends where a number or a name should follow. Complete it.")
        if token.kind in ("name", "number") or token.text in _CLOSING:
            mend = f"{before.text}*{token.text}"
            self.fail(token, f"lacks an operator. For a product, write {mend}")
        if token.text in _CLOSING.values() and self.depth == 0:
            self.fail(
                token, f"has an unbalanced bracket: {token.text!r} closes nothing. Remove it."
            )
        mend = {
            "=": "Give the right-hand side only.",
            ",": "Decimals take a point, as in 0.5.",
            ".": "Write functions by their plain names, as in exp(x).",
            "|": "Write Abs(x) for |x|.",
            "%": "Write Mod(x, 1) for x % 1.",
        }.get(token.text, "Use numbers, declared names, functions, brackets and + - * / ^.")
        self.fail(token, f"has an unexpected {token.text!r}. {mend}")

    def close(self, opening: Token) -> None:
        closing = _CLOSING[opening.text]
        if self.take(closing):
            return
        if self.next.kind == "end" or self.next.text in _CLOSING.values():
            problem = f"has an unbalanced bracket: this {opening.text!r} is never closed."
            self.fail(opening, f"{problem} Add {closing!r}.")
        self.unexpected()

    def build(self, token: Token, kind: str, *args: Node, label: str = "") -> Node:
        lone = kind in ("sum", "product") and len(args) == 1
        return args[0] if lone else Node(kind, label, args, token.column)

    def formula(self) -> Node:
        if self.next.kind == "end":
            raise ValueError(f"{self.what} is empty. Write the value at the next step.")
        value = self.sum()
        if self.next.kind != "end":
            self.unexpected()
        return value

    def sum(self) -> Node:
        first, terms = self.next, [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign.text == "+" else node("minus", self.product()))
        return self.build(first, "sum", *terms)

    def product(self) -> Node:
        first, factors = self.next, [self.signed()]
        while sign := self.take("*", "/"):
            factor = self.signed()
            factors.append(factor if sign.text == "*" else self.build(sign, "over", factor))
        return self.build(first, "product", *factors)

    def signed(self) -> Node:
        if self.depth > MAX_DEPTH:
            self.fail(self.next, f"is nested deeper than the limit of {MAX_DEPTH}. Flatten it.")
        self.depth += 1
        if sign := self.take("+", "-"):
            value = self.signed() if sign.text == "+" else node("minus", self.signed())
        else:
            value = self.atom()
            if (raised := self.next).kind == "raised":
                self.position += 1
                digits = canonical(raised.text).translate(_PASTED)
                value = self.build(
                    raised, "power", value, self.build(raised, "number", label=digits)
                )
            if power := self.take("^", "**"):
                value = self.build(power, "power", value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> Node:
        token = self.next
        if opening := self.take(*_CLOSING):
            value = self.sum()
            self.close(opening)
            return node("group", value)
        if self.take("√"):
            if self.next.text == "√":
                self.unexpected()
            return self.build(token, "call", self.atom(), label="sqrt")
        if token.kind not in ("number", "name"):
            self.unexpected()
        self.position += 1
        if token.kind == "name":
            return self.named(token)
        return self.build(token, "number", label=token.text)

    def named(self, token: Token) -> Node:
        name, called = canonical(token.text), self.next.text in _CLOSING
        if name in self.symbols:
            if called and name in FUNCTIONS:
                others = [n for n, f in FUNCTIONS.items() if f == FUNCTIONS[name] and n != name]
                mend = f", or {others[0]}(...) for the function" if others else ""
                self.fail(token, f"calls the declared name {name!r}. Write {name}*(...){mend}.")
            return Node("name", self.symbols[name])
        if name in ("pi", "π"):
            return Node("constant", "pi")
        if called and name == "Piecewise":
            return self.build(token, "cases", *(n for p in self.arguments(self.piece) for n in p))
        if called and name in FUNCTIONS:
            _, least, most = _MEANINGS[FUNCTIONS[name]]
            arguments = self.arguments(self.sum)
            if not least <= len(arguments) <= most:
                wanted = least if least == most else f"{least} to {most}"
                self.fail(token, f"gives {name} {len(arguments)} argument(s). It takes {wanted}.")
            return self.build(token, "call", *arguments, label=FUNCTIONS[name])
        if called:
            hint = suggestion(name, FUNCTIONS) or f" The functions are {', '.join(FUNCTIONS)}."
            self.fail(token, f"calls the unknown function {name!r}.{hint}")
        if name in FUNCTIONS:
            self.fail(
                token,
                f"uses the undeclared name {name!r}. Write {name}(...), or declare it in params.",
            )
        if name in ("e", "E"):
            hint = " For the exponential, write exp(...)."
        elif len(name) > 1 and all(letter in self.symbols for letter in name):
            hint = f" For a product, write {'*'.join(name)}."
        else:
            hint = suggestion(name, self.symbols)
        self.fail(token, f"uses the undeclared name {name!r}. Give it a value in params.{hint}")

    def arguments(self, argument: Callable[[], Any]) -> list[Any]:
        opening = self.next
        self.position += 1
        found = [argument()]
        while self.take(","):
            found.append(argument())
        self.close(opening)
        return found

    def piece(self) -> tuple[Node, Any]:
        """One (value, condition) of a Piecewise."""
        if opening := self.take("("):
            value = self.sum()
            if self.take(","):
                condition = node("true") if self.take("True") else self.comparison()
                self.close(opening)
                return value, condition
        self.fail(self.next, "has a broken Piecewise. Write Piecewise((a, x < 1), (b, True)).")

    def comparison(self) -> Any:
        left = self.sum()
        if sign := self.take(*_COMPARISONS):
            return self.build(sign, "compare", left, self.sum(), label=_COMPARISONS[sign.text])
        self.fail(self.next, "needs a comparison here: <, <=, > or >=.")

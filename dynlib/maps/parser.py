"""Read a formula as people type or paste it. Nothing here evaluates Python.

SymPy's own parsers end in `eval` and reserve names such as S, N and gamma, and Python's rejects
`lambda`. So this is a recursive descent over the grammar

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom [superscript] ["^" signed]
    atom    = number | name | name "(" arguments ")" | "(" sum ")"
"""

import cmath
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, NoReturn

import sympy as sp

from .checks import canonical, suggestion

MAX_LENGTH = 2000
MAX_DEPTH = 24
# Larger integers become floats, which keeps SymPy from working out 9^9^9 digit by digit.
MAX_EXACT = 100_000

_UNARY = (
    "exp log sqrt cbrt sin cos tan cot sec csc asin acos atan sinh cosh tanh asinh acosh atanh "
    "erf erfc gamma Abs sign floor ceiling Heaviside"
)
# Each function, with its least and greatest number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (getattr(sp, name), 1, 1) for name in _UNARY.split()},
    "log": (sp.log, 1, 2),
    "log10": (lambda x: sp.log(x, 10), 1, 1),
    "log2": (lambda x: sp.log(x, 2), 1, 1),
    "atan2": (sp.atan2, 2, 2),
    # Simplifying these three compares all their arguments, which can take minutes.
    "Min": (lambda *args: sp.Min(*args, evaluate=False), 2, MAX_DEPTH),
    "Max": (lambda *args: sp.Max(*args, evaluate=False), 2, MAX_DEPTH),
    "Mod": (lambda *args: sp.Mod(*args, evaluate=False), 2, 2),
}
_ALIASES = "ln:log Exp:exp abs:Abs min:Min max:Max mod:Mod ceil:ceiling Gamma:gamma Γ:gamma"
_ALIASES += " arcsin:asin arccos:acos arctan:atan"
FUNCTIONS |= {new: FUNCTIONS[old] for new, old in (pair.split(":") for pair in _ALIASES.split())}

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
NAME = re.compile(rf"[^\W\d{_RAISED}][^\W{_RAISED}]*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<raised>[⁻⁺]?[{_RAISED[:10]}]+)|(?P<name>{NAME.pattern})|(?P<sign>\*\*|<=|>=|\S)"
)
_PASTED = str.maketrans("−–‐‑·⋅∙×∗÷∕⁄\u200b\u00ad", "----*****///  ")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, "≤": sp.Le, ">": sp.Gt, ">=": sp.Ge, "≥": sp.Ge}


class Token(NamedTuple):
    kind: str
    text: str
    column: int


def parse(text: str, symbols: Mapping[str, sp.Symbol], what: str = "The formula") -> sp.Expr:
    """Turn `text` into an expression in `symbols`; `what` opens any error message."""
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"{what} has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. Shorten it."
        )
    return _Parser(text, symbols, what).formula()


class _Parser:
    def __init__(self, text: str, symbols: Mapping[str, sp.Symbol], what: str) -> None:
        self.text, self.what = re.sub(r"\s", " ", text), what
        self.symbols = {canonical(name): symbol for name, symbol in symbols.items()}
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
        first = max(0, token.column - 50)
        excerpt, pointer = self.text[first : token.column + 30], " " * (token.column - first) + "^"
        raise ValueError(f"{self.what} {problem}\n    {excerpt}\n    {pointer}")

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

    def build(self, token: Token, function: Callable[..., Any], *arguments: Any) -> sp.Expr:
        """Apply `function`, and see that the numbers in the result are real and of modest size."""
        try:
            value = function(*arguments)
            large = (n for n in value.atoms(sp.Rational) if max(abs(n.p), n.q) > MAX_EXACT)
            value = value.xreplace({n: n.evalf(15) for n in large})
            constants = [value] if value.is_number else value.atoms(sp.Number, type(sp.zoo))
            if all(cmath.isfinite(z) and not z.imag for z in map(complex, constants)):
                return value
        except (ArithmeticError, TypeError, ValueError):
            pass
        self.fail(token, "has a part that is not a finite real number. Check the constants here.")

    def formula(self) -> sp.Expr:
        if self.next.kind == "end":
            raise ValueError(f"{self.what} is empty. Write the value at the next step.")
        value = self.sum()
        if self.next.kind != "end":
            self.unexpected()
        return value

    def sum(self) -> sp.Expr:
        first, terms = self.next, [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign.text == "+" else -self.product())
        return self.build(first, sp.Add, *terms)

    def product(self) -> sp.Expr:
        first, factors = self.next, [self.signed()]
        while sign := self.take("*", "/"):
            factor = self.signed()
            factors.append(factor if sign.text == "*" else self.build(sign, sp.Pow, factor, -1))
        return self.build(first, sp.Mul, *factors)

    def signed(self) -> sp.Expr:
        if self.depth > MAX_DEPTH:
            self.fail(self.next, f"is nested deeper than the limit of {MAX_DEPTH}. Flatten it.")
        self.depth += 1
        if sign := self.take("+", "-"):
            value = self.signed() if sign.text == "+" else -self.signed()
        else:
            value = self.atom()
            if (raised := self.next).kind == "raised":
                self.position += 1
                digits = canonical(raised.text).translate(_PASTED)
                value = self.build(raised, sp.Pow, value, self.build(raised, sp.Integer, digits))
            if power := self.take("^", "**"):
                value = self.build(power, sp.Pow, value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> sp.Expr:
        token = self.next
        if opening := self.take(*_CLOSING):
            value = self.sum()
            self.close(opening)
            return value
        if self.take("√"):
            if self.next.text == "√":
                self.unexpected()
            return self.build(token, sp.sqrt, self.atom())
        if token.kind not in ("number", "name"):
            self.unexpected()
        self.position += 1
        if token.kind == "name":
            return self.named(token)
        if token.text.isdigit():
            return self.build(token, sp.Integer, token.text)
        return self.build(token, sp.Float, float(token.text))

    def named(self, token: Token) -> sp.Expr:
        name, called = canonical(token.text), self.next.text in _CLOSING
        if name in self.symbols:
            if called and name in FUNCTIONS:
                others = [n for n, f in FUNCTIONS.items() if f is FUNCTIONS[name] and n != name]
                mend = f", or {others[0]}(...) for the function" if others else ""
                self.fail(token, f"calls the declared name {name!r}. Write {name}*(...){mend}.")
            return self.symbols[name]
        if name in ("pi", "π"):
            return sp.pi
        if called and name == "Piecewise":
            return self.build(token, sp.Piecewise, *self.arguments(self.piece))
        if called and name in FUNCTIONS:
            function, least, most = FUNCTIONS[name]
            arguments = self.arguments(self.sum)
            if not least <= len(arguments) <= most:
                wanted = least if least == most else f"{least} to {most}"
                self.fail(token, f"gives {name} {len(arguments)} argument(s). It takes {wanted}.")
            return self.build(token, function, *arguments)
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

    def piece(self) -> tuple[sp.Expr, Any]:
        """One (value, condition) of a Piecewise."""
        if opening := self.take("("):
            value = self.sum()
            if self.take(","):
                condition = sp.true if self.take("True") else self.comparison()
                self.close(opening)
                return value, condition
        self.fail(self.next, "has a broken Piecewise. Write Piecewise((a, x < 1), (b, True)).")

    def comparison(self) -> Any:
        left = self.sum()
        if sign := self.take(*_COMPARISONS):
            return _COMPARISONS[sign.text](left, self.sum())
        self.fail(self.next, "needs a comparison here: <, <=, > or >=.")

"""Build a tree from tokens whose names are resolved, by recursive descent over

formula = sum ["mod" product]
sum     = product {("+" | "-") product}
product = signed {["*" | "/"] signed}
signed  = ("+" | "-") signed | atom [superscript] ["^" signed]
atom    = number | name | function arguments | "(" formula ")" | "|" sum "|" | fraction | cases
"""

import re
from collections.abc import Callable
from typing import NoReturn

from ..meaning import KNOWN_FUNCTIONS
from ..tree import Node, names, node
from ..written import as_text
from .cases import Cases
from .notation import OVER, WIDE
from .tokens import BRACKETS, Token, bracketed

_FENCES = {"|": ("|", "Abs"), "⟦": ("⟧", "Abs"), "⌊": ("⌋", "floor"), "⌈": ("⌉", "ceiling")}


class Grammar(Cases):
    def whole(self) -> Node:
        first = self.next
        if first.kind == "end":
            self.fail(first, "is empty. Write the value at the next step.")
        braces = re.match(r"\\(left\s*\\)?\{", self.reading.text[first.column :])
        if braces and bracketed(self.tokens, 0)[-1:] == self.tokens[-2:-1]:
            self.fail(
                first, "is all in braces. Write Mod(..., 1) for a fractional part, or drop them."
            )
        value = self.formula()
        if self.next.kind != "end":
            self.unexpected()
        return value

    def at_mod(self) -> bool:
        """Whether the mod of `a mod 1` comes next, and not that of `mod(a, 1)`."""
        if self.next.kind == "function" and self.next.text == "Mod":
            return not any(t.is_sign(",") for t in bracketed(self.tokens, self.position + 1))
        return self.next.is_sign("mod")

    def formula(self) -> Node:
        value = self.sum()
        if not self.opened and self.next.is_sign(",") and self.peek(1).is_sign("mod"):
            self.position += 1
        sign, percent = self.next, self.next.is_sign("%")
        if not (percent or self.at_mod()):
            return value
        self.position += 1
        self.reading.plain = False
        length = self.product()
        # In print, mod takes in the whole line. In a program, % binds as tightly as a product.
        loose = percent and (value.kind == "sum" or length.kind == "product")
        if loose or self.next.is_sign("+", "-"):
            self.fail(sign, "does not show how far this remainder reaches. Write Mod(a, b).")
        return self.build(sign, "call", value, length, label="Mod")

    def sum(self) -> Node:
        first, terms = self.next, [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign.text == "+" else node("minus", self.product()))
        return self.build(first, "sum", *terms)

    def adjacent(self) -> bool:
        """Whether a factor follows with no sign before it. A number there may be a lost power."""
        if self.next.is_sign("|"):
            return self.opened[-1:] != ["|"]
        starts = self.next.is_sign(*BRACKETS, *_FENCES, "√", r"\frac", r"\begin")
        return starts or (self.next.kind in ("name", "constant", "function") and not self.at_mod())

    def ambiguous(self, token: Token, readings: Callable[[str], tuple[str, str]]) -> NoReturn:
        """Refuse the factors that follow, with both of the places where they could belong."""
        rest = [self.signed()]
        while self.adjacent():
            rest.append(self.signed())
        one, other = readings(as_text(self.build(token, "product", *rest)))
        self.fail(token, f"reads in two ways here. Write {one} or {other}.")

    def product(self) -> Node:
        first, factors = self.next, [self.signed()]
        while True:
            if self.take("*"):
                factors.append(self.signed())
            elif sign := self.take("/"):
                divisor = self.signed()
                if self.adjacent():
                    a, b = as_text(node("product", *factors)), as_text(node("product", divisor))
                    self.ambiguous(sign, lambda c: (f"{a}/({b}*{c})", f"({a}/{b})*{c}"))  # noqa: B023
                factors.append(self.build(sign, "over", divisor))
            elif self.adjacent():
                factors.append(self.implied())
            else:
                return self.build(first, "product", *factors)

    def implied(self) -> Node:
        """A factor with no sign before it, unless the two side by side may be something else."""
        self.reading.plain = False
        before, token = self.peek(-1), self.next
        mixed = before.kind == "number" and not self.peek(-2).is_sign("^", "**")  # as in 2½
        if "\n" in token.space and not self.reading.latex:
            self.fail(
                token, "goes on in a new line with no operator. Add one, or a left-hand side."
            )
        factor, last = self.signed(), self.next.kind == "end"
        inside = as_text(factor.args[0]) if factor.kind == "group" else ""
        label = last and re.fullmatch(r"[\d. -]+[a-f*]*" if token.apart else r"[\d.]+", inside)
        index = before.kind == "name" and inside.lstrip("-").isdigit()
        if label or index or (token.apart and WIDE in token.space and not self.opened):
            problem = f"has {as_text(factor)} with no operator. If it is a factor, put * before it."
            mend = "An equation's number or a remark must go, and an index is not read."
            self.fail(token, f"{problem} {mend}")
        called = inside.isidentifier() or (inside and before.text in "fgFG" and not token.space)
        if called and before.text in self.parts:
            mend = f"Write {before.text} alone for its value, or {before.text}*(...) for a product."
            self.fail(before, f"calls the part {before.text}, which is not a function. {mend}")
        if mixed and factor.kind == "fraction" and all(a.kind == "number" for a in factor.args):
            self.fail(token, "has a number beside a fraction. Put + or * between them.")
        return factor

    def signed(self) -> Node:
        with self.nested():
            if sign := self.take("+", "-"):
                return self.signed() if sign.text == "+" else node("negative", self.signed())
            value = self.atom()
            if raised := self.take("raised"):
                value = self.build(raised, "power", value, self.atom())
            if power := self.take("^", "**"):
                value = self.build(power, "power", value, self.exponent(value))
            return value

    def exponent(self, base: Node) -> Node:
        """An exponent. With no brackets, its end must be clear, as in x^2y but not in e^rx."""
        first, value = self.next, self.signed()
        if first.is_sign(*BRACKETS) or not self.adjacent():
            return value
        e = base.label == "e"
        tight = not self.next.space and (e or not (self.reading.latex or first.text.isdigit()))
        if tight or first.is_sign("+", "-"):
            a, b = as_text(node("product", base)), as_text(value)
            a = "e" if e else a
            self.ambiguous(first, lambda c: (f"{a}^({b}*{c})", f"{a}^({b})*{c}"))
        return value

    def atom(self) -> Node:
        token = self.next
        if token.is_sign(*BRACKETS):
            with self.enclosed():
                value = self.formula()
                if sign := self.take(OVER):
                    value = self.build(sign, "fraction", value, self.formula())
            return value if token.text == "{" else Node("group", token.text, (value,))
        if token.is_sign(*_FENCES):
            self.reading.plain = False
            closing, function = _FENCES[token.text]
            with self.enclosed(closing):
                value = self.sum()
            return self.build(token, "call", value, label=function)
        if token.is_sign(r"\begin"):
            with self.enclosed(r"\end"):
                pieces = self.cases()
            return self.build(token, "cases", *pieces)
        if self.take(r"\frac"):
            return self.build(token, "fraction", self.argument(), self.argument())
        if self.take("√"):
            return self.root(token)
        if token.kind in ("sign", "end"):
            self.unexpected()
        self.position += 1
        if token.kind == "function":
            return self.application(token)
        return Node(token.kind, token.text, column=token.column if token.kind == "number" else None)

    def argument(self) -> Node:
        """An argument of a LaTeX command: what braces hold, or else one character."""
        token = self.next
        if token.kind == "number" and token.text.isdigit() and len(token.text) > 1:
            self.tokens[self.position] = token._replace(text=token.text[1:])
            return Node("number", token.text[0])
        with self.nested():
            return self.atom()

    def root(self, token: Token) -> Node:
        if self.next.is_sign("√"):
            self.unexpected()
        enclosed, value = self.next.is_sign(*BRACKETS), self.atom()
        if token.kind == "function" and value.kind == "group" and value.label == "[":
            degree, value = value.args[0], self.argument()
            if degree.label == "3":
                return self.build(token, "call", value, label="cbrt")
            return self.build(token, "power", value, node("fraction", Node("number", "1"), degree))
        if not enclosed and self.adjacent():
            a = as_text(value)
            self.ambiguous(token, lambda c: (f"sqrt({a}*{c})", f"sqrt({a})*{c}"))
        return self.build(token, "call", value, label="sqrt")

    def application(self, token: Token) -> Node:
        name, power = token.text, None
        if name == "sqrt" and self.reading.text[token.column] == "\\":
            with self.nested():
                return self.root(token)
        if name in ("Piecewise", "where"):
            return self.build(token, "cases", *self.piecewise(name))
        if self.take("^", "raised"):
            self.reading.plain = False
            if not (power := self.argument()).label.isdigit():
                mend = f"Write {name}(...)^(...) for a power, or the inverse function by its name."
                self.fail(token, f"has a power of {name} itself. {mend}")
        if (opening := self.next).is_sign(*BRACKETS):
            with self.enclosed():
                arguments = [self.formula()]
                while self.take(","):
                    arguments.append(self.formula())
            self.require_end(token, opening, arguments[0])
        else:
            arguments = [self.bare_argument(token)]
        _, least, most = KNOWN_FUNCTIONS[name]
        if not least <= len(arguments) <= most:
            wanted = least if least == most else f"{least} to {most}"
            self.fail(
                token, f"gives {token.spelt} {len(arguments)} argument(s). It takes {wanted}."
            )
        value = self.build(token, "call", *arguments, label=name)
        return self.build(token, "power", value, power) if power else value

    def require_end(self, token: Token, opening: Token, argument: Node) -> None:
        r"""In print, \ln(1 + x)^2 and \sin{\pi}x do not show where the argument ends."""
        if self.reading.text[token.column] != "\\":
            return
        f, a = token.text, as_text(argument)
        unseen = self.reading.text[opening.column] == "{" and argument.kind != "group"
        if (unseen or f in ("log", "ln")) and self.take("^"):
            self.ambiguous(token, lambda c: (f"{f}(({a})^({c}))", f"{f}({a})^({c})"))
        if unseen and not names(argument) and self.adjacent() and self.next.kind != "function":
            self.ambiguous(token, lambda c: (f"{f}({a}*{c})", f"{f}({a})*{c}"))

    def bare_argument(self, token: Token) -> Node:
        """The argument in sin x or sin 2πx: one factor, or numbers and then one for an angle."""
        self.reading.plain = False
        factors = [self.signed()]
        while (
            token.text in ("sin", "cos", "tan")
            and factors[-1].kind in ("number", "constant")
            and self.adjacent()
            and self.next.kind != "function"
        ):
            factors.append(self.signed())
        value = self.build(token, "product", *factors)
        f, a = token.text, as_text(value)
        if self.take("/"):
            self.ambiguous(token, lambda c: (f"{f}({a}/({c}))", f"{f}({a})/({c})"))
        star = self.peek(1).kind != "function" and self.take("*")
        if star or (self.adjacent() and self.next.kind != "function"):
            self.ambiguous(token, lambda c: (f"{f}({a}*{c})", f"{f}({a})*{c}"))
        return value

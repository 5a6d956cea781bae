"""Build a tree from tokens whose names are resolved, by recursive descent over

formula = sum [("mod" | "%") product]
sum     = product {("+" | "-") product}
product = factor {["*" | "/"] factor}
factor  = signed {"%%" signed}
signed  = ("+" | "-") signed | atom [superscript] ["^" signed]
atom    = number | name | function arguments | "(" formula ")" | "|" sum "|" | fraction | cases
"""

import re
from typing import NoReturn

from ..tree import Node, node
from ..written import as_text
from .braces import is_bare_brace
from .brackets import BracketPair, with_last_factor_raised, without_integer_parts
from .functions import Functions
from .latex import OVER
from .products import Neighbours, check_product, require_same_line
from .tokens import BRACKETS, FENCES, VECTOR_ENVIRONMENTS, Token, bracketed, closing_of


class Grammar(Functions):
    def whole(self) -> Node:
        """The tree of all the tokens."""
        first = self.next
        if first.kind == "end":
            self.fail(first, "is empty. Write the value at the next step.")
        opens_with_brace = re.match(r"\\(left\s*\\)?\{", self.reading.text[first.column :])
        if opens_with_brace and bracketed(self.tokens, 0)[-1:] == self.tokens[-2:-1]:
            mend = "Write Mod(..., 1) for a fractional part, or drop them."
            self.fail(first, f"is all in braces. {mend}")
        value = self.formula()
        if self.next.kind != "end":
            self.unexpected()
        return value

    def formula(self) -> Node:
        value = self.sum()
        if not self.opened and self.next.is_sign(",") and self.peek(1).is_sign("mod"):
            self.advance()
        percent = self.next.is_sign("%", "%%")
        if not (percent or self.at_mod()):
            return value
        sign = self.advance()
        self.reading.plain = False
        length = self.product()
        # In print, mod takes in the whole line. In a program, % binds as tightly as a product.
        loose = percent and (value.kind == "sum" or length.kind == "product")
        if loose or self.next.is_sign("+", "-"):
            self.refuse_remainder(sign)
        return self.build(sign, "call", value, length, label="Mod")

    def refuse_remainder(self, sign: Token) -> NoReturn:
        self.fail(sign, "does not show how far this remainder reaches. Write Mod(a, b).")

    def sum(self) -> Node:
        first = self.next
        columns = [first.column]
        terms = [self.product()]
        while self.next.is_sign("+", "-"):
            sign = self.advance()
            columns.append(self.next.column)
            term = self.product()
            terms.append(term if sign.text == "+" else node("minus", term))
        terms = without_integer_parts(terms, columns, self.reading, self.scope.params)
        return self.build(first, "sum", *terms)

    def product(self) -> Node:
        first = self.next
        factors = [self.factor()]
        # R has no product without a sign. After one, %% is not R's, and is left to `formula`.
        read_factor = self.factor
        while True:
            self.open_signed_braces()
            if self.take("*"):
                factors.append(read_factor())
            elif self.next.is_sign("/"):
                sign = self.advance()
                divisor = read_factor()
                self.require_end_of_divisor(sign, factors, divisor)
                factors.append(self.build(sign, "over", divisor))
            elif self.adjacent():
                factors.append(self.implied(factors[-1]))
                read_factor = self.signed
            else:
                return self.build(first, "product", *factors)

    def factor(self) -> Node:
        """A factor with R's remainders, which bind more tightly than * and /."""
        value = self.signed()
        while self.next.is_sign("%%"):
            sign = self.advance()
            self.reading.plain = False
            value = self.build(sign, "call", value, self.signed(), label="Mod")
            if self.adjacent():
                self.refuse_remainder(sign)
        return value

    def open_signed_braces(self) -> None:
        """After a factor, drop the braces of {-ax}: on the page, 1{-ax}^2 is 1 − ax²."""
        if not self.reading.braces_are_unseen:
            return
        ahead = 0
        while self.peek(ahead).is_sign("{") and is_bare_brace(self.peek(ahead), self.reading):
            ahead += 1
        if not self.peek(ahead).is_sign("+", "-"):
            return
        for _ in range(ahead):
            closing = closing_of(self.tokens, self.position)
            inside = self.tokens[self.position : closing]
            is_fraction = any(token.is_sign(OVER) for token in inside)
            if is_fraction or not self.peek(len(inside)).is_sign("}"):
                return
            del self.tokens[closing]
            del self.tokens[self.position]

    def require_end_of_divisor(self, sign: Token, factors: list[Node], divisor: Node) -> None:
        """a/bc is a/(bc) to some, and (a/b)c to others."""
        if self.adjacent():
            above = as_text(node("product", *factors))
            below = as_text(node("product", divisor))
            self.ambiguous(sign, f"{above}/({below}*…)", f"({above}/{below})*…")

    def implied(self, left: Node) -> Node:
        """A factor with no sign before it, unless the two side by side may be something else."""
        self.reading.plain = False
        require_same_line(self.next, self.reading)
        start = self.position
        right = self.signed()
        pair = Neighbours(
            left,
            right,
            before=self.tokens[:start],
            tokens=self.tokens[start : self.position],
            after=self.next,
            in_brackets=bool(self.opened),
        )
        check_product(pair, self.reading, self.scope)
        return right

    def signed(self) -> Node:
        with self.nested():
            if self.take("+"):
                return self.signed()
            if self.take("-"):
                return node("negative", self.signed())
            return self.power()

    def power(self) -> Node:
        start = self.position
        value = self.atom()
        only_last_factor = False
        if self.tokens[start].is_sign(*BRACKETS):
            inside = value.args[0] if self.tokens[start].text != "{" else value
            pair = BracketPair(self.tokens, start, self.position - 1, inside, self.reading)
            only_last_factor = pair.leaves_power_to_last_factor()
            pair.note_fractional_part(self.scope.params)
            if pair.may_be_integer_part(self.scope.params):
                value = value._replace(label="(")  # so that the map shows how it was read

        if self.next.is_sign("raised"):
            sign = self.advance()
            value = self.raised(sign, value, self.atom(), only_last_factor)
        if self.next.is_sign("^", "**"):
            sign = self.advance()
            value = self.raised(sign, value, self.exponent(value), only_last_factor)
        return value

    def raised(self, sign: Token, base: Node, exponent: Node, only_last_factor: bool) -> Node:
        if only_last_factor:
            return with_last_factor_raised(base, exponent, sign.column)
        return self.build(sign, "power", base, exponent)

    def exponent(self, base: Node) -> Node:
        """An exponent. With no brackets, its end must be clear, as in x^2y but not in e^rx."""
        first = self.next
        value = self.signed()
        if first.is_sign(*BRACKETS) or not self.adjacent():
            return value
        exponential = base.label == "e"
        one_character = self.reading.latex or first.text.isdigit()
        runs_on = not self.next.space and (exponential or not one_character)
        if runs_on or first.is_sign("+", "-"):
            below = "e" if exponential else as_text(node("product", base))
            above = as_text(value)
            self.ambiguous(first, f"{below}^({above}*…)", f"{below}^({above})*…")
        return value

    def atom(self) -> Node:
        token = self.next
        if token.is_sign(*BRACKETS):
            return self.group()
        if token.is_sign(*FENCES):
            return self.fenced()
        if token.is_sign(r"\begin"):
            return self.environment()
        if self.take(r"\frac"):
            numerator = self.argument()
            denominator = self.argument()
            return self.build(token, "fraction", numerator, denominator)
        if self.take("√"):
            return self.root(token)
        if token.kind in ("sign", "end"):
            self.unexpected()
        self.advance()
        if token.kind == "function":
            return self.application(token)
        if token.kind == "number":
            return Node("number", token.text, column=token.column)
        return Node(token.kind, token.text)

    def group(self) -> Node:
        """A formula in brackets. Braces leave no mark in the tree."""
        opening = self.next
        with self.enclosed():
            value = self.formula()
            if self.next.is_sign(OVER):
                sign = self.advance()
                value = self.build(sign, "fraction", value, self.formula())
        return value if opening.text == "{" else Node("group", opening.text, (value,))

    def fenced(self) -> Node:
        """|x|, ⌊x⌋ or ⌈x⌉."""
        opening = self.next
        self.reading.plain = False
        closing, function = FENCES[opening.text]
        with self.enclosed(closing):
            value = self.sum()
        return self.build(opening, "call", value, label=function)

    def environment(self) -> Node:
        opening = self.next
        if opening.spelt in VECTOR_ENVIRONMENTS:
            problem = "has a matrix environment within a formula. Write out each entry's equation."
            self.fail(opening, problem)
        with self.enclosed(r"\end"):
            pieces = self.rows()
        return self.build(opening, "cases", *pieces)

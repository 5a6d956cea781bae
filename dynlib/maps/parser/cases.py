"""The grammar of formulas given by cases, and of their conditions."""

from ..tree import Node, node
from .cursor import Cursor
from .latex import ROW
from .tokens import BRACKETS, COMPARISONS, bracketed

_AND_SIGNS = ("and", "&&", "∧", "&")
_OR_WORDS = ("or", "∨")
_EXAMPLES = {"Piecewise": "Piecewise((a, x < 1), (b, True))", "where": "where(x < 1, a, b)"}


class Cases(Cursor):
    """Each way of writing cases gives a list: value, condition, value, condition, …."""

    def require(self, found: bool, function: str) -> None:
        if not found:
            self.fail(self.next, f"has a broken {function}. Write {_EXAMPLES[function]}.")

    def piecewise(self) -> list[Node]:
        """The arguments of SymPy's Piecewise."""
        self.require(self.next.is_sign(*BRACKETS), "Piecewise")
        with self.enclosed():
            pieces = self.piece()
            while self.take(","):
                pieces += self.piece()
        return pieces

    def piece(self) -> list[Node]:
        self.require(self.next.is_sign("("), "Piecewise")
        with self.enclosed():
            value = self.formula()
            self.require(self.take(","), "Piecewise")
            condition = self.condition()
        return [value, condition]

    def where(self) -> list[Node]:
        """The arguments of NumPy's where."""
        self.require(self.next.is_sign(*BRACKETS), "where")
        with self.enclosed():
            condition = self.condition()
            self.require(self.take(","), "where")
            value = self.formula()
            self.require(self.take(","), "where")
            otherwise = self.formula()
        return [value, condition, otherwise, node("true")]

    def rows(self) -> list[Node]:
        """The rows of LaTeX's cases."""
        pieces = self.row()
        while self.take(ROW) and not self.next.is_sign(r"\end"):
            if pieces[-1].kind == "true":
                self.fail(self.next, 'has a case after "otherwise". Put that one last.')
            pieces += self.row()
        return pieces

    def row(self) -> list[Node]:
        self.take("&")
        value = self.formula()
        parted = False
        while self.take(",", "&", "if", ";", ":"):
            parted = True
        if not parted and not self.next.is_sign("True"):
            self.fail(self.next, "has a case with no condition. Put & before the condition.")
        tests = [self.condition()]
        while self.take(",", ".", ";") and not self.next.is_sign(ROW, r"\end"):
            tests.append(self.condition())
        return [value, self.build(self.next, "and", *tests)]

    def condition(self) -> Node:
        """Comparisons joined by "and", which binds more tightly, and by "or"."""
        first = self.next
        alternatives = [[self.comparison()]]
        while self.next.is_sign(*_AND_SIGNS, *_OR_WORDS, "|"):
            self.reading.plain = False
            if not self.advance().is_sign(*_AND_SIGNS):
                alternatives.append([])
            alternatives[-1].append(self.comparison())
        options = [self.build(first, "and", *tests) for tests in alternatives]
        return self.build(first, "or", *options)

    def comparison(self) -> Node:
        """True, a condition in brackets, x ∈ [a, b), or a chain such as a < x ≤ b."""
        first = self.next
        if first.is_sign("True") or (first.text == "True" and self.peek(1).is_sign(")")):
            self.advance()
            return node("true")
        inside = bracketed(self.tokens, self.position) if first.is_sign("(") else []
        if any(token.is_sign(*COMPARISONS, *_AND_SIGNS, *_OR_WORDS) for token in inside):
            with self.nested(), self.enclosed():
                return self.condition()

        left = self.sum()
        if self.take("∈"):
            return self.interval(left)
        tests = []
        while self.next.is_sign(*COMPARISONS):
            sign = self.advance()
            right = self.sum()
            tests.append(self.build(sign, "compare", left, right, label=COMPARISONS[sign.text]))
            left = right
        if not tests:
            self.fail(self.next, "needs a comparison here: <, <=, > or >=.")
        if len(tests) > 1:
            self.reading.plain = False
        return self.build(first, "and", *tests)

    def interval(self, value: Node) -> Node:
        """The [a, b) of x ∈ [a, b)."""

        def sign(*texts: str) -> str:
            if not self.next.is_sign(*texts):
                self.fail(self.next, "has a broken interval. Write it as in [0, 1).")
            return self.advance().text

        first = self.next
        opening = sign("[", "(")
        low = self.sum()
        sign(",")
        high = self.sum()
        closing = sign("]", ")")
        above = Node("compare", "<=" if opening == "[" else "<", (low, value))
        below = Node("compare", "<=" if closing == "]" else "<", (value, high))
        return self.build(first, "and", above, below)

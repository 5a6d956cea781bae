"""The grammar of formulas given by cases, and of their conditions."""

from abc import ABC, abstractmethod

from ..tree import Node, node
from .cursor import COMPARISONS, Cursor
from .notation import ROW
from .tokens import BRACKETS, bracketed

_AND, _OR = ("and", "&&", "∧"), ("or", "∨")


class Cases(Cursor, ABC):
    @abstractmethod
    def formula(self) -> Node: ...

    @abstractmethod
    def sum(self) -> Node: ...

    def piecewise(self, name: str) -> list[Node]:
        """The arguments of SymPy's Piecewise or NumPy's where, as values and conditions."""
        pieces: list[Node] = []
        mend = "Piecewise((a, x < 1), (b, True))" if name == "Piecewise" else "where(x < 1, a, b)"

        def require(found: object) -> None:
            if not found:
                self.fail(self.next, f"has a broken {name}. Write {mend}.")

        require(self.next.is_sign(*BRACKETS))
        with self.enclosed():
            if name == "where":
                test = self.condition()
                require(self.take(","))
                value = self.formula()
                require(self.take(","))
                pieces = [value, test, self.formula(), node("true")]
            while name == "Piecewise" and (not pieces or self.take(",")):
                require(self.next.is_sign("("))
                with self.enclosed():
                    value = self.formula()
                    require(self.take(","))
                    pieces += [value, self.condition()]
        return pieces

    def cases(self) -> list[Node]:
        """The rows of LaTeX's cases, as values and conditions."""
        pieces: list[Node] = []
        while not pieces or (self.take(ROW) and not self.next.is_sign(r"\end")):
            if pieces and pieces[-1].kind == "true":
                self.fail(self.next, 'has a case after "otherwise". Put that one last.')
            self.take("&")
            value, start = self.formula(), self.position
            while self.take(",", "&", "if", ";", ":"):
                pass
            if self.position == start and not self.next.is_sign("True"):
                self.fail(self.next, "has a case with no condition. Put & before the condition.")
            tests = [self.condition()]
            while self.take(",", ".", ";") and not self.next.is_sign(ROW, r"\end"):
                tests.append(self.condition())
            pieces += [value, self.build(self.next, "and", *tests)]
        return pieces

    def condition(self) -> Node:
        first, options = self.next, [[self.comparison()]]
        while sign := self.take(*_AND, *_OR, "&", "|"):
            self.reading.plain = False
            if sign.is_sign(*_OR, "|"):
                options.append([])
            options[-1].append(self.comparison())
        return self.build(first, "or", *(self.build(first, "and", *tests) for tests in options))

    def comparison(self) -> Node:
        first = self.next
        if first.is_sign("True") or (first.text == "True" and self.peek(1).is_sign(")")):
            self.position += 1
            return node("true")
        inside = bracketed(self.tokens, self.position) if first.is_sign("(") else []
        if any(token.is_sign(*COMPARISONS, *_AND, *_OR, "&") for token in inside):
            with self.nested(), self.enclosed():
                return self.condition()
        left, tests = self.sum(), []
        if self.take("∈"):
            return self.interval(left)
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            tests.append(self.build(sign, "compare", left, right, label=COMPARISONS[sign.text]))
            left = right
        if not tests:
            self.fail(self.next, "needs a comparison here: <, <=, > or >=.")
        self.reading.plain &= len(tests) == 1
        return self.build(first, "and", *tests)

    def interval(self, x: Node) -> Node:
        """The [a, b) of x ∈ [a, b)."""
        if (opening := self.take("[", "(")) and (low := self.sum()) and self.take(","):
            high = self.sum()
            if closing := self.take("]", ")"):
                above = Node("compare", "<=" if opening.text == "[" else "<", (low, x))
                below = Node("compare", "<=" if closing.text == "]" else "<", (x, high))
                return self.build(opening, "and", above, below)
        self.fail(self.next, "has a broken interval. Write it as in [0, 1).")

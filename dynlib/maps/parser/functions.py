"""The grammar of functions and roots, whose arguments need not be in brackets."""

from ..meaning import KNOWN_FUNCTIONS
from ..tree import Node, names, node
from ..written import as_text
from .cases import Cases
from .tokens import BRACKETS, Token


class Functions(Cases):
    def application(self, function: Token) -> Node:
        """A function, whose token has just been passed, with its arguments."""
        name = function.text
        if name == "sqrt" and self.is_command(function):
            with self.nested():
                return self.root(function)
        if name == "Piecewise":
            return self.build(function, "cases", *self.piecewise())
        if name == "where":
            return self.build(function, "cases", *self.where())
        if self.at_index(function):
            with self.nested():
                return self.indexed(function)

        power = self.power_of_function(function)
        if self.next.is_sign(*BRACKETS):
            value = self.in_brackets(function)
        else:
            value = self.call(function, [self.bare_argument(function)])
        return self.build(function, "power", value, power) if power else value

    def is_command(self, token: Token) -> bool:
        return self.reading.typed(token.column) == "\\"

    def call(self, function: Token, arguments: list[Node]) -> Node:
        _, least, most = KNOWN_FUNCTIONS[function.text]
        if not least <= len(arguments) <= most:
            wanted = least if least == most else f"{least} to {most}"
            problem = f"gives {function.spelt} {len(arguments)} argument(s). It takes {wanted}."
            self.fail(function, problem)
        return self.build(function, "call", *arguments, label=function.text)

    def power_of_function(self, function: Token) -> Node | None:
        """The 2 of sin²x, if there is one."""
        if not self.take("^", "raised"):
            return None
        self.reading.plain = False
        power = self.argument()
        if not power.label.isdigit():
            name = function.text
            mend = f"Write {name}(...)^(...) for a power, or the inverse function by its name."
            self.fail(function, f"has a power of {name} itself. {mend}")
        return power

    def in_brackets(self, function: Token) -> Node:
        opening = self.next
        with self.enclosed():
            arguments = [self.formula()]
            while self.take(","):
                arguments.append(self.formula())
        self.require_visible_end(function, opening, arguments[0])

        # Mathematica has Log[base, x] and ArcTan[x, y], each the other way round from ours.
        if opening.text == "[" and function.spelt in ("Log", "ArcTan") and len(arguments) == 2:
            first, second = arguments
            if function.spelt == "ArcTan":
                return self.build(function, "call", second, first, label="atan2")
            above = self.build(function, "call", second, label="log")
            below = self.build(function, "call", first, label="log")
            return self.build(function, "fraction", above, below)
        return self.call(function, arguments)

    def at_index(self, function: Token) -> bool:
        """Whether the [2] of log[2](x) or sqrt[3](x) comes next. What only may be one is noted.

        Mathematica's Log[2](x) is a product, and its functions have capitals.
        """
        opening, index, closing, following = (self.peek(ahead) for ahead in range(4))
        if not (function.spelt.islower() and opening.is_sign("[") and closing.is_sign("]")):
            return False
        takes_index = function.text in ("log", "sqrt") and function.spelt != "ln"
        encloses = following.is_sign("(", "{") and not following.space
        if takes_index and encloses and index.kind == "number":
            return True

        constant = index.kind == "number" or index.text in self.scope.params
        if takes_index:
            doubtful = constant and following.starts_operand
        else:
            doubtful = index.is_whole_number and encloses
        if doubtful:
            name = function.spelt
            problem = (
                f"has {name}[{index.text}] before a factor. Write {name}({index.text})*... for a "
                "product, log(x)/log(b) for a base, or x^(1/n) for a root."
            )
            self.reading.caution(function.column, problem, "a product")
        return False

    def indexed(self, function: Token) -> Node:
        """log[2](x) or sqrt[3](x)."""
        self.reading.plain = False
        with self.enclosed():
            index = self.atom()
        with self.enclosed():
            argument = self.formula()
        if function.text == "sqrt":
            return self.root_of_degree(function, argument, index)
        if index.label in ("2", "10"):
            return self.build(function, "call", argument, label=f"log{index.label}")
        return self.build(function, "call", argument, index, label="log")

    def require_visible_end(self, function: Token, opening: Token, argument: Node) -> None:
        r"""In print, \ln(1 + x)^2 and \sin{\pi}x do not show where the argument ends."""
        if not self.is_command(function):
            return
        name = function.text
        inside = as_text(argument)
        unseen = self.reading.typed(opening.column) == "{" and argument.kind != "group"
        if (unseen or name in ("log", "ln")) and self.take("^"):
            self.ambiguous(function, f"{name}(({inside})^(…))", f"{name}({inside})^(…)")
        if unseen and not names(argument) and self.at_further_factor():
            self.ambiguous(function, f"{name}({inside}*…)", f"{name}({inside})*…")

    def at_further_factor(self) -> bool:
        """Whether a factor follows that could belong to an argument. A function ends one."""
        return self.adjacent() and self.next.kind != "function"

    def bare_argument(self, function: Token) -> Node:
        """The argument in sin x or sin 2πx: one factor, or numbers and then one for an angle."""
        self.reading.plain = False
        name = function.text
        factors = [self.signed()]
        if name in ("sin", "cos", "tan"):
            while factors[-1].kind in ("number", "constant") and self.at_further_factor():
                factors.append(self.signed())
        value = self.build(function, "product", *factors)

        inside = as_text(value)
        if self.take("/"):
            self.ambiguous(function, f"{name}({inside}/(…))", f"{name}({inside})/(…)")
        starred = self.next.is_sign("*") and self.peek(1).kind != "function"
        if starred or self.at_further_factor():
            self.take("*")
            self.ambiguous(function, f"{name}({inside}*…)", f"{name}({inside})*…")
        return value

    def argument(self) -> Node:
        """An argument of a LaTeX command: what braces hold, or else one character."""
        token = self.next
        if token.is_whole_number and len(token.text) > 1:
            self.tokens[self.position] = token._replace(text=token.text[1:])
            return Node("number", token.text[0])
        with self.nested():
            return self.atom()

    def root(self, sign: Token) -> Node:
        r"""What follows √ or \sqrt, which has just been passed."""
        if self.next.is_sign("√"):
            self.unexpected()
        enclosed = self.next.is_sign(*BRACKETS)
        value = self.atom()
        if sign.kind == "function" and value.kind == "group" and value.label == "[":
            return self.root_of_degree(sign, self.argument(), degree=value.args[0])
        if not enclosed and self.adjacent():
            inside = as_text(value)
            self.ambiguous(sign, f"sqrt({inside}*…)", f"sqrt({inside})*…")
        return self.build(sign, "call", value, label="sqrt")

    def root_of_degree(self, sign: Token, value: Node, degree: Node) -> Node:
        if degree.label == "3":
            return self.build(sign, "call", value, label="cbrt")
        return self.build(sign, "power", value, node("fraction", Node("number", "1"), degree))

"""Show formulas in their author's order and names: as LaTeX, and as text that reads back."""

import re
from collections.abc import Collection, Iterable

import sympy as sp
from sympy.printing.str import StrPrinter

from .checks import twin
from .display import latex, latex_name
from .primitives import INVERSES
from .source import Source
from .tree import Node, factors, node, ungrouped

# How tightly each kind binds. Any other is an atom, and never needs brackets.
_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_BINDING = {
    "sum": _SUM,
    "minus": _SUM,
    "product": _PRODUCT,
    "fraction": _PRODUCT,
    "negative": _SIGN,
    "power": _POWER,
}
_ARC_NAMES = {name: f"arc{name[1:]}" for name in INVERSES}


def text_lines(source: Source) -> list[str]:
    """Each equation as x ↦ …, and then each named part as δ = …."""
    lines = [f"{name} ↦ {as_text(tree)}" for name, tree in source.equations.items()]
    lines += [f"{name} = {as_text(tree)}" for name, tree in source.parts.items()]
    return lines


def latex_lines(source: Source) -> list[str]:
    """The same lines, as rows for LaTeX's `aligned`."""
    lines = [
        rf"{latex_name(name)} &\mapsto {as_latex(tree)}" for name, tree in source.equations.items()
    ]
    lines += [f"{latex_name(name)} &= {as_latex(tree)}" for name, tree in source.parts.items()]
    return lines


def _binding(tree: Node) -> int:
    if tree.kind in ("given", "rounded"):
        is_atom = tree.label.is_Symbol or tree.label.is_Function
        return _ATOM if is_atom else _SUM
    return _BINDING.get(tree.kind, _ATOM)


def _pieces(cases: Node) -> Iterable[tuple[Node, Node]]:
    """The value and the condition of each case."""
    return zip(cases.args[::2], cases.args[1::2], strict=True)


def _is_chain(tree: Node) -> bool:
    """Whether this is a < x and x < b, with one x."""
    if [test.kind for test in tree.args] != ["compare", "compare"]:
        return False
    first, second = tree.args
    return first.args[1] == second.args[0]


def as_text(tree: Node, declared: Collection[str] = ()) -> str:
    """`tree` with every operator written, in a way that no name in `declared` makes doubtful."""
    return _TextWriter(declared).text(tree)


class _SymPyText(StrPrinter):
    """SymPy's text, with all the digits of a double, and no E that a name could hide."""

    def _print_Float(self, expr: sp.Float) -> str:
        return repr(float(expr))

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"


class _TextWriter:
    """Writes trees as text for a map with these declared names."""

    def __init__(self, declared: Collection[str]) -> None:
        self.taken = set(map(twin, declared))

    def text(self, tree: Node, least: int = _SUM) -> str:
        """`tree`, in brackets if it binds less tightly than `least`."""
        bare = self.bare(tree)
        return f"({bare})" if _binding(tree) < least else bare

    def bare(self, tree: Node) -> str:
        kind, label, args, _ = tree
        match kind:
            case "group":
                inside = self.text(args[0])
                return f"[{inside}]" if label == "[" else f"({inside})"
            case "sum":
                return self.sum(args)
            case "minus":
                return f"- {self.text(args[0], _PRODUCT)}"
            case "negative" if args[0].kind != "fraction":
                return f"-{self.text(args[0], _SIGN)}"
            case "product" | "fraction" | "negative":
                return self.product(factors(tree))
            case "over":
                return f"/{self.text(args[0], _POWER)}"
            case "power":
                return self.power(*args)
            case "call":
                return self.call(label, args)
            case "cases":
                pieces = [
                    f"({self.text(value)}, {self.text(test)})" for value, test in _pieces(tree)
                ]
                return f"Piecewise({', '.join(pieces)})"
            case "compare":
                return f"{self.text(args[0])} {label} {self.text(args[1])}"
            case "and" if _is_chain(tree):
                first, second = args
                return f"{self.text(first)} {second.label} {self.text(second.args[1])}"
            case "and" | "or":
                return f" {kind} ".join(map(self.test, args))
            case "true":
                return "True"
            case "constant":
                return self.builtin("pi") if label == "pi" else f"{self.builtin('exp')}(1)"
            case "given" | "rounded":
                return str(_SymPyText().doprint(label))
        return str(label)

    def sum(self, terms: tuple[Node, ...]) -> str:
        signed = [
            self.bare(term) if term.kind == "minus" else f"+ {self.text(term, _PRODUCT)}"
            for term in terms
        ]
        text = " ".join(signed)
        if text.startswith("- "):
            return "-" + text.removeprefix("- ")
        return text.removeprefix("+ ")

    def product(self, in_a_row: list[Node]) -> str:
        first, *rest = in_a_row
        text = self.text(first, _SIGN)
        for factor in rest:
            text += self.bare(factor) if factor.kind == "over" else f"*{self.text(factor, _POWER)}"
        return text

    def power(self, base: Node, exponent: Node) -> str:
        if base.kind == "constant" and base.label == "e":
            return f"{self.builtin('exp')}({self.text(ungrouped(exponent))})"
        raised = self.text(exponent, _ATOM)
        if base.kind == "name" and base.label in ("e", "E") and not exponent.label.isdigit():
            return f"({base.label})^{raised}"  # the brackets say that it is no exponential
        return f"{self.text(base, _ATOM)}^{raised}"

    def call(self, function: str, args: tuple[Node, ...]) -> str:
        arguments = ", ".join(map(self.text, args))
        subscripted = any(name.startswith(f"{twin(function)}_") for name in self.taken)
        if subscripted and re.fullmatch(r"\d+", arguments):  # gamma(1) could be gamma_1
            return f"math.{function}({arguments})"
        return f"{self.builtin(function)}({arguments})"

    def test(self, condition: Node) -> str:
        """A condition within another."""
        text = self.text(condition)
        return f"({text})" if condition.kind == "or" else text

    def builtin(self, name: str) -> str:
        """A spelling of a function or a constant that is no declared name, nor their product."""
        if twin(name) in self.taken or (name == "pi" and {"p", "i"} <= self.taken):
            return f"math.{name}"
        if "a" in self.taken:  # asin could be a·sin
            return _ARC_NAMES.get(name, name)
        return name


_ENCLOSING = {
    "Abs": r"\left|%s\right|",
    "floor": r"\left\lfloor %s\right\rfloor",
    "ceiling": r"\left\lceil %s\right\rceil",
    "sqrt": r"\sqrt{%s}",
    "cbrt": r"\sqrt[3]{%s}",
}
_NAMED_AS_IN_LATEX = "exp log ln sin cos tan cot sec csc sinh cosh tanh"
_LATEX_FUNCTIONS = {name: "\\" + name for name in _NAMED_AS_IN_LATEX.split()}
_LATEX_FUNCTIONS |= {
    "gamma": r"\Gamma",
    "log10": r"\log_{10}",
    "log2": r"\log_{2}",
    "Min": r"\min",
    "Max": r"\max",
    "Mod": r"\mathrm{mod}",
}
_LATEX_COMPARISONS = {"<": "<", ">": ">", "<=": r"\le", ">=": r"\ge"}


def as_latex(tree: Node, least: int = _SUM) -> str:
    """`tree` in LaTeX's maths mode, in brackets if it binds less tightly than `least`."""
    binding = _binding(tree)
    if tree.kind == "number" and "e" in tree.label.lower():  # it ends in a power of ten
        binding = _POWER
    if tree.kind == "fraction" or (tree.kind == "product" and tree.args[-1].kind == "over"):
        binding = _POWER  # the bar holds it together, except under an exponent
    bare = _bare_latex(tree)
    return rf"\left({bare}\right)" if binding < least else bare


def _bare_latex(tree: Node) -> str:
    kind, label, args, _ = tree
    match kind:
        case "name":
            return latex_name(label)
        case "number":
            return _latex_number(tree)
        case "constant":
            return r"\pi" if label == "pi" else r"\mathrm{e}"
        case "group":
            opening, closing = "[]" if label == "[" else "()"
            return rf"\left{opening}{as_latex(args[0])}\right{closing}"
        case "sum":
            signed = [
                _bare_latex(term) if term.kind == "minus" else f"+ {as_latex(term, _PRODUCT)}"
                for term in args
            ]
            return " ".join(signed).removeprefix("+ ")
        case "minus" | "negative":
            return f"- {as_latex(args[0], _PRODUCT)}"
        case "product":
            return _latex_product(args)
        case "fraction":
            numerator, denominator = (as_latex(ungrouped(part)) for part in args)
            return rf"\frac{{{numerator}}}{{{denominator}}}"
        case "power":
            return _latex_power(*args)
        case "call":
            return _latex_call(label, args)
        case "cases":
            rows = [f"{as_latex(value)} & {as_latex(test)}" for value, test in _pieces(tree)]
            return r"\begin{cases} " + r" \cr ".join(rows) + r" \end{cases}"
        case "compare":
            return f"{as_latex(args[0])} {_LATEX_COMPARISONS[label]} {as_latex(args[1])}"
        case "and" if _is_chain(tree):
            first, second = args
            sign = _LATEX_COMPARISONS[second.label]
            return f"{as_latex(first)} {sign} {as_latex(second.args[1])}"
        case "and" | "or":
            tests = [
                f"({as_latex(test)})" if test.kind == "or" else as_latex(test) for test in args
            ]
            return rf" \text{{ {kind} }} ".join(tests)
        case "true":
            return r"\text{otherwise}"
    return latex(label)


def _latex_number(number: Node) -> str:
    # A number that nobody typed, such as a control's target, is cut as results are.
    text = f"{float(number.label):.7g}" if number.column is None else number.label
    digits, _, exponent = text.lower().partition("e")
    if exponent:
        return rf"{digits} \cdot 10^{{{int(exponent)}}}"
    return digits.removesuffix(".")


def _latex_power(base: Node, exponent: Node) -> str:
    if base.kind == "call" and base.label not in ("Abs", "floor", "ceiling"):
        base = Node("group", "(", (base,))  # sin(x)² could be read as sin(x²)
    return f"{as_latex(base, _ATOM)}^{{{as_latex(ungrouped(exponent))}}}"


def _latex_call(function: str, args: tuple[Node, ...]) -> str:
    if function in _ENCLOSING:
        return _ENCLOSING[function] % as_latex(ungrouped(args[0]))
    if function == "log" and len(args) == 2:
        argument, base = map(as_latex, args)
        return rf"\log_{{{base}}}\left({argument}\right)"
    upright = rf"\mathrm{{{_ARC_NAMES.get(function, function)}}}"
    name = _LATEX_FUNCTIONS.get(function, upright)
    arguments = ", ".join(map(as_latex, args))
    return rf"{name}{{\left({arguments}\right)}}"


def _latex_product(args: tuple[Node, ...]) -> str:
    """Factors side by side."""
    first, *rest = _stacked(args)
    text = as_latex(first, _PRODUCT)
    for factor in rest:
        part = as_latex(factor, _POWER)
        text += _between(text, part) + part
    return text


def _stacked(args: tuple[Node, ...]) -> list[Node]:
    """The factors, with each divisor under those written since the last one."""
    fractions: list[Node] = []
    waiting: list[Node] = []
    for factor in args:
        if factor.kind != "over":
            waiting.append(factor)
            continue
        if not waiting:  # as in a/b/c
            numerator = fractions.pop()
        elif len(waiting) == 1:
            numerator = waiting[0]
        else:
            numerator = node("product", *waiting)
        fractions.append(node("fraction", numerator, factor.args[0]))
        waiting = []
    return fractions + waiting


def _between(left: str, right: str) -> str:
    """What parts two factors: a dot before a number, and a thin space beside a word."""
    if re.match(r"[\d.]|\\frac\{[\d.]+\}\{[\d.]+\}", right):
        return r" \cdot "
    if right.startswith(r"\mathit") or re.search(r"\\mathit\{\w+\}$", left):
        return r"\,"
    return " "

"""Show formulas in their author's order and names: as LaTeX, and as text that reads back."""

import re
from collections.abc import Collection, Iterable

import sympy as sp
from sympy.printing.str import StrPrinter

from .checks import twin
from .display import latex, latex_name
from .source import Source
from .tree import Node, factors

# How tightly each kind binds. Any other is an atom, and never needs brackets.
_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_BINDING = {"sum": _SUM, "minus": _SUM, "product": _PRODUCT, "fraction": _PRODUCT}
_BINDING |= {"negative": _SIGN, "power": _POWER}
_ARCS = {f"a{f}": f"arc{f}" for f in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}


def _binding(tree: Node) -> int:
    if tree.kind in ("given", "rounded"):
        atom = tree.label.is_Symbol or tree.label.is_Function
        return _ATOM if atom else _SUM
    return _BINDING.get(tree.kind, _ATOM)


def _bare(tree: Node) -> Node:
    return _bare(tree.args[0]) if tree.kind == "group" else tree


def _pieces(tree: Node) -> Iterable[tuple[Node, Node]]:
    return zip(tree.args[::2], tree.args[1::2], strict=True)


def _chained(tree: Node) -> bool:
    """Whether this is a < x and x < b, with one x."""
    two = tree.kind == "and" and [test.kind for test in tree.args] == ["compare"] * 2
    return two and tree.args[0].args[1] == tree.args[1].args[0]


class _SymPyText(StrPrinter):
    def _print_Float(self, expr: sp.Float) -> str:
        return repr(float(expr))

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"


def as_text(tree: Node, declared: Collection[str] = ()) -> str:
    """`tree` with every operator written, in a way that no name in `declared` makes doubtful."""
    taken = set(map(twin, declared))

    def builtin(name: str) -> str:
        clash = twin(name) in taken or (name == "pi" and {"p", "i"} <= taken)
        return f"math.{name}" if clash else _ARCS.get(name, name) if "a" in taken else name

    def text(tree: Node, least: int = _SUM) -> str:
        return f"({form(tree)})" if _binding(tree) < least else form(tree)

    def form(tree: Node) -> str:
        kind, label, args, _ = tree
        match kind:
            case "group":
                return f"[{text(args[0])}]" if label == "[" else f"({text(args[0])})"
            case "sum":
                terms = [form(a) if a.kind == "minus" else f"+ {text(a, _PRODUCT)}" for a in args]
                return re.sub(r"^\+ |(?<=^-) ", "", " ".join(terms))
            case "minus":
                return f"- {text(args[0], _PRODUCT)}"
            case "negative" if args[0].kind != "fraction":
                return f"-{text(args[0], _SIGN)}"
            case "product" | "fraction" | "negative":
                first, *rest = factors(tree)
                signs = (form(a) if a.kind == "over" else f"*{text(a, _POWER)}" for a in rest)
                return text(first, _SIGN) + "".join(signs)
            case "over":
                return f"/{text(args[0], _POWER)}"
            case "power" if args[0].kind == "constant" and args[0].label == "e":
                return f"{builtin('exp')}({text(_bare(args[1]))})"
            case "power":
                e = args[0].kind == "name" and args[0].label in ("e", "E")
                base = f"({args[0].label})" if e and not args[1].label.isdigit() else None
                return f"{base or text(args[0], _ATOM)}^{text(args[1], _ATOM)}"
            case "call":
                return f"{builtin(label)}({', '.join(map(text, args))})"
            case "cases":
                pieces = (f"({text(value)}, {text(test)})" for value, test in _pieces(tree))
                return f"Piecewise({', '.join(pieces)})"
            case "compare":
                return f"{text(args[0])} {label} {text(args[1])}"
            case "and" if _chained(tree):
                return f"{text(args[0])} {args[1].label} {text(args[1].args[1])}"
            case "and" | "or":
                return f" {kind} ".join(f"({text(a)})" if a.kind == "or" else text(a) for a in args)
            case "true":
                return "True"
            case "constant":
                return builtin("pi") if label == "pi" else f"{builtin('exp')}(1)"
            case "given" | "rounded":
                return str(_SymPyText().doprint(label))
        return str(label)

    return text(tree)


_ENCLOSING = {
    "Abs": r"\left|%s\right|",
    "floor": r"\left\lfloor %s\right\rfloor",
    "ceiling": r"\left\lceil %s\right\rceil",
    "sqrt": r"\sqrt{%s}",
    "cbrt": r"\sqrt[3]{%s}",
}
_OPERATORS = {"gamma": r"\Gamma", "log10": r"\log_{10}", "log2": r"\log_{2}", "Min": r"\min"}
_OPERATORS |= {"Max": r"\max", "Mod": r"\mathrm{mod}", "<=": r"\le", ">=": r"\ge"}
_OPERATORS |= {f: "\\" + f for f in "exp log ln sin cos tan cot sec csc sinh cosh tanh".split()}  # noqa: SIM905


def as_latex(tree: Node, least: int = _SUM) -> str:
    """`tree` in LaTeX's maths mode, in brackets if it binds less tightly than `least`."""
    scientific = tree.kind == "number" and "e" in tree.label.lower()
    stacked = least < _ATOM and (
        tree.kind == "fraction" or (tree.kind == "product" and tree.args[-1].kind == "over")
    )
    loose = (_POWER if scientific else _binding(tree)) < least and not stacked
    return rf"\left({_latex(tree)}\right)" if loose else _latex(tree)


def _latex(tree: Node) -> str:
    kind, label, args, column = tree
    match kind:
        case "name":
            return latex_name(label)
        case "number":
            # A number that nobody typed, such as a control's target, is cut as results are.
            digits, _, power = (
                (f"{float(label):.7g}" if column is None else label).lower().partition("e")
            )
            return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits.removesuffix(".")
        case "constant":
            return r"\pi" if label == "pi" else r"\mathrm{e}"
        case "group":
            opening, closing = "[]" if label == "[" else "()"
            return rf"\left{opening}{as_latex(args[0])}\right{closing}"
        case "sum":
            terms = [_latex(a) if a.kind == "minus" else f"+ {as_latex(a, _PRODUCT)}" for a in args]
            return " ".join(terms).removeprefix("+ ")
        case "minus" | "negative":
            return f"- {as_latex(args[0], _PRODUCT)}"
        case "product":
            return _product(args)
        case "fraction":
            return rf"\frac{{{as_latex(_bare(args[0]))}}}{{{as_latex(_bare(args[1]))}}}"
        case "power":
            base = args[0]
            if base.kind == "call" and base.label not in ("Abs", "floor", "ceiling"):
                base = Node("group", "(", (base,))  # sin(x)² could be read as sin(x²)
            return f"{as_latex(base, _ATOM)}^{{{as_latex(_bare(args[1]))}}}"
        case "call" if label in _ENCLOSING:
            return _ENCLOSING[label] % as_latex(_bare(args[0]))
        case "call" if label == "log" and len(args) == 2:
            return rf"\log_{{{as_latex(args[1])}}}\left({as_latex(args[0])}\right)"
        case "call":
            name = _OPERATORS.get(label, rf"\mathrm{{{_ARCS.get(label, label)}}}")
            return rf"{name}{{\left({', '.join(map(as_latex, args))}\right)}}"
        case "cases":
            rows = (f"{as_latex(value)} & {as_latex(test)}" for value, test in _pieces(tree))
            return r"\begin{cases} " + r" \cr ".join(rows) + r" \end{cases}"
        case "compare":
            return f"{as_latex(args[0])} {_OPERATORS.get(label, label)} {as_latex(args[1])}"
        case "and" if _chained(tree):
            sign, end = _OPERATORS.get(args[1].label, args[1].label), args[1].args[1]
            return f"{as_latex(args[0])} {sign} {as_latex(end)}"
        case "and" | "or":
            tests = (f"({_latex(a)})" if a.kind == "or" else _latex(a) for a in args)
            return rf" \text{{ {kind} }} ".join(tests)
        case "true":
            return r"\text{otherwise}"
    return latex(label)


def _product(args: tuple[Node, ...]) -> str:
    """Factors side by side. A divisor goes under those written since the last one."""
    done: list[Node] = []
    above: list[Node] = []
    for factor in args:
        if factor.kind != "over":
            above.append(factor)
            continue
        above = above or [done.pop()]
        top = Node("product", "", tuple(above)) if len(above) > 1 else above[0]
        done, above = [*done, Node("fraction", "", (top, factor.args[0]))], []
    result = ""
    for factor in done + above:
        part = as_latex(factor, _POWER if result or factor.kind == "sum" else _PRODUCT)
        numeric = re.match(r"[\d.]|\\frac\{[\d.]+\}\{[\d.]+\}", part)
        words = r"\mathit" in part[:8] or re.search(r"\\mathit\{\w+\}$", result)
        result += (r" \cdot " if numeric else r"\," if words else " ") * bool(result) + part
    return result


def text_lines(source: Source) -> list[str]:
    """Each equation as x ↦ …, and then each named part as δ = …."""
    return [
        f"{name} {'=' if name in source.parts else '↦'} {as_text(tree)}"
        for name, tree in (source.equations | source.parts).items()
    ]


def latex_lines(source: Source) -> list[str]:
    """The same lines, as rows for LaTeX's `aligned`."""
    signs = dict.fromkeys(source.equations, r"\mapsto") | dict.fromkeys(source.parts, "=")
    trees = source.equations | source.parts
    return [f"{latex_name(name)} &{sign} {as_latex(trees[name])}" for name, sign in signs.items()]

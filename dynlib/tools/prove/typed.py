"""Checking code: what must be defined for a map to be defined as it was typed.

SymPy reads x²/x and √x² as x, which is defined everywhere. So each division, power and call is
taken from the typed formula, and a proof evaluates these beside the map itself. Among cases, only
the conditions that are reached and the case that applies need be defined.
"""

from typing import NamedTuple

import sympy as sp

from ...maps.map import Map, named_parts, source_of
from ...maps.meaning import exact
from ...maps.tree import Node


class Needs(NamedTuple):
    """Expressions that must be defined, and for each choice among cases, its cases in order."""

    expressions: list[sp.Expr]
    choices: list[list["TypedCase"]]


class TypedCase(NamedTuple):
    condition: sp.Basic
    condition_needs: Needs
    value_needs: Needs


def needs_of(m: Map) -> Needs:
    """The needs of all the map's equations. A ValueError says that one has no exact form."""
    return _needs(m, *source_of(m).equations.values())


def _needs(m: Map, *trees: Node) -> Needs:
    parts = named_parts(m)
    typed_parts = source_of(m).parts
    expressions: list[sp.Expr] = []
    choices: list[list[TypedCase]] = []
    waiting = list(trees)
    opened: set[str] = set()  # a named part is needed once, however often it is used
    while waiting:
        tree = waiting.pop()
        kind, branches = _split(tree)
        if kind == "name":
            name = str(tree.label)
            if name in typed_parts and name not in opened:
                opened.add(name)
                waiting.append(typed_parts[name])
            continue
        if kind == "cases":
            choices.append(_cases(m, branches))
            continue
        waiting += branches
        if kind in ("over", "fraction"):
            expressions.append(1 / exact(branches[-1], parts))
        elif kind == "call" and tree.label in ("log", "ln") and len(branches) == 2:
            number, base = (exact(branch, parts) for branch in branches)
            expressions += [sp.log(number), sp.log(base), 1 / sp.log(base)]  # which may cancel
        elif kind in ("power", "call"):
            expressions.append(exact(tree, parts))
    return Needs(list(dict.fromkeys(expressions)), choices)


def _cases(m: Map, branches: list[Node]) -> list[TypedCase]:
    """`branches` holds a value, its condition, the next value, and so on."""
    return [
        TypedCase(exact(condition, named_parts(m)), _needs(m, condition), _needs(m, value))
        for value, condition in zip(branches[::2], branches[1::2], strict=True)
    ]


def _split(tree: Node) -> tuple[str, list[Node]]:
    """A tree's kind and branches. A SymPy expression is split too, as it may use named parts."""
    if tree.kind != "given":
        return tree.kind, list(tree.args)
    expr = tree.label
    if isinstance(expr, sp.Symbol):
        return "name", []
    if isinstance(expr, sp.Piecewise):
        return "cases", [Node("given", part) for case in expr.args for part in case.args]
    branches = [Node("given", part) for part in expr.args]
    if isinstance(expr, sp.Pow | sp.Function):
        return "call", branches
    return "given", branches

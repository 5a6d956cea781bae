"""A formula as its author wrote it: nothing reordered, multiplied out or rounded."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import sympy as sp

# The characters that a message quotes on each side of a fault.
_SHOWN_BEFORE = 50
_SHOWN_AFTER = 30


class Node(NamedTuple):
    """One operation of a formula.

    kind                 label                args
    number               its digits
    name                 as declared
    constant             "pi" or "e"
    group                "(" or "["           one
    negative                                  one
    sum                                       many; what is subtracted is wrapped in "minus"
    product                                   many; a divisor is wrapped in "over"
    fraction, power                           two
    call                 the function         its arguments
    cases                                     value, condition, value, condition, …
    compare              <, <=, > or >=       two
    and, or, true                             conditions
    given                a SymPy expression
    rounded              one whose constants are no longer known exactly
    """

    kind: str
    label: Any = ""
    args: tuple["Node", ...] = ()
    column: int | None = None  # in the text, if it was typed


class Misread(Exception):
    """Misread(column, problem): a fault at one place in a text."""


def pointed(text: str, column: int, message: str) -> str:
    """`message`, and under it the place in `text`."""
    first = max(0, column - _SHOWN_BEFORE)
    excerpt = text[first : column + _SHOWN_AFTER]
    one_line = "".join(character if character.isprintable() else " " for character in excerpt)
    indent = " " * (column - first)
    return f"{message}\n    {one_line}\n    {indent}^"


@contextmanager
def pointing(text: str, what: str) -> Iterator[None]:
    """Turn a `Misread` of `text` into a ValueError, which `what` opens."""
    try:
        yield
    except Misread as error:
        column, problem = error.args
        raise ValueError(pointed(text, column, f"{what} {problem}")) from None


def node(kind: str, *args: Node) -> Node:
    """An operation that has no label."""
    return Node(kind, "", args)


def literal(value: float) -> Node:
    """A number that was given as one, and not typed."""
    digits = Node("number", repr(abs(float(value))))
    return node("negative", digits) if value < 0 else digits


def call(function: str, *args: Node) -> Node:
    """A function, applied to `args`."""
    return Node("call", function, args)


def factors(tree: Node) -> list[Node]:
    """The factors of a product, with each fraction among them written on one line."""
    if tree.kind == "negative" and tree.args[0].kind == "fraction":
        first, *rest = factors(tree.args[0])
        return [node("negative", first), *rest]
    if tree.kind == "fraction":
        numerator, denominator = tree.args
        return [*factors(numerator), Node("over", "", (denominator,), tree.column)]
    if tree.kind != "product":
        return [tree]
    found = []
    for factor in tree.args:
        if factor.kind == "product":  # which its author set apart, so it stays whole
            found.append(factor)
        else:
            found += factors(factor)
    return found


def ungrouped(tree: Node) -> Node:
    """`tree` without the brackets around it."""
    while tree.kind == "group":
        tree = tree.args[0]
    return tree


def walk(tree: Node) -> Iterator[Node]:
    """`tree` and all the trees within it."""
    yield tree
    for part in tree.args:
        yield from walk(part)


def names(tree: Node) -> list[str]:
    """The declared names in `tree`, as often as they are written."""
    found = []
    for part in walk(tree):
        if part.kind == "name":
            found.append(part.label)
        elif part.kind in ("given", "rounded"):
            found += [leaf.name for leaf in sp.preorder_traversal(part.label) if leaf.is_Symbol]
    return found


def replace(tree: Node, name: str, terms: Sequence[str]) -> Node:
    """`tree`, with the sum of the names `terms` in place of `name`."""
    if tree.kind == "name" and tree.label == name:
        new = [Node("name", term) for term in terms]
        return node("sum", *new) if len(new) > 1 else new[0]
    if tree.kind in ("given", "rounded"):
        total = sp.Add(*map(symbol, terms))
        return tree._replace(label=tree.label.xreplace({symbol(name): total}))
    return tree._replace(args=tuple(replace(part, name, terms) for part in tree.args))


def symbol(name: str) -> sp.Symbol:
    """The SymPy symbol of a declared name."""
    return sp.Symbol(name, real=True)

"""The control laws. Each returns a `Map` whose last parameters are its gains."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import sympy as sp
from numpy.typing import ArrayLike

from ..maps.angles import circles, modulus
from ..maps.checks import canonical, finite_number, known_name
from ..maps.map import Map, as_state, parameter_name, require_map, rewritten, source_of
from ..maps.source import Source, declare
from ..maps.tree import Node, call, literal, node
from .gains import as_gains, linearise


def _unused(name: str, taken: Collection[str]) -> str:
    while canonical(name) in map(canonical, taken):
        name += "_c"
    return name


def _with_gains(
    m: Map, names: Sequence[str] | None, defaults: list[str]
) -> tuple[Source, list[str]]:
    """The formulas of `m`, and the names given or the defaults made distinct from the map's own."""
    if names is None:
        taken = set(map(canonical, m.symbols))
        while not taken.isdisjoint(defaults):
            defaults = [f"{name}_c" for name in defaults]
        names = defaults
    if isinstance(names, str) or not len(names) == len(set(names)) == len(defaults):
        raise ValueError(f"Give a list of {len(defaults)} different name(s), not {names!r}.")
    if clash := set(names) & set(m.symbols):
        raise ValueError(f"The map already has the name {clash.pop()!r}. Choose another.")
    declare([*m.symbols, *names])
    source = source_of(m)
    for part in source_of(m).parts:  # a named part gives way to a gain
        if _unused(part, names) != part:
            source = source.replacing(part, _unused(part, [*m.symbols, *source.parts, *names]))
    return source, list(names)


def _minus(a: Node, b: Node) -> Node:
    return node("sum", a, b.args[0] if b.kind == "negative" else node("minus", b))


def _turns(m: Map, source: Source) -> dict[str, tuple[Node, ...]]:
    """For each angle, the two arguments of its Mod."""
    found = {}
    for (x, f), length in zip(source.equations.items(), circles(m), strict=True):
        if length:
            while f.kind == "group" or (f.kind == "name" and f.label in source.parts):
                f = f.args[0] if f.args else source.parts[f.label]
            if f.kind == "call" and f.label == "Mod":
                found[x] = f.args
            else:
                kind = "rounded" if m.equations[x].has(sp.Float) and f.kind != "given" else "given"
                found[x] = f, Node(kind, modulus(m.equations[x]))
    return found


def _short_way(difference: Node, length: Node) -> Node:
    """A difference of angles, brought into [−L/2, L/2)."""
    half = node("fraction", length, Node("number", "2"))
    return _minus(call("Mod", node("sum", difference, half), length), half)


def _force(
    m: Map, point: ArrayLike, gains: ArrayLike, names: Sequence[str] | None
) -> tuple[Source, Node, dict[str, float]]:
    """The formulas of `m`, −gains · (state − point), and the parameters with the gains."""
    target, values = as_state(m, point, "The point"), as_gains(gains, m.dimension)
    source, names = _with_gains(m, names, [f"k{i + 1}" for i in range(m.dimension)])
    turns, terms = _turns(m, source), []
    for k, x, centre in zip(names, m.variables, target, strict=True):
        offset = _minus(Node("name", x), literal(centre))
        offset = _short_way(offset, turns[x][1]) if x in turns else offset
        terms.append(node("minus", node("product", Node("name", k), offset)))
    return source, node("sum", *terms), {**m.params, **dict(zip(names, values, strict=True))}


def hybrid(m: Map, weight: float, *, name: str | None = None) -> Map:
    """x ↦ ρ f(x) + (1 − ρ) x, which has the fixed points of f. The weight ρ is named "rho".

    An angle moves the share ρ of the short way round from x to f(x).

    >>> m = dl.Map({"x": "4*x*(1 - x)"})
    >>> dl.attractor(m, [0.3]).kind, dl.attractor(dl.control.hybrid(m, 0.5), [0.3]).kind
    ('chaos', 'fixed point')
    """
    require_map(m)
    if not 0 <= finite_number(weight, "The weight") <= 1:
        raise ValueError(f"The weight must lie between 0 and 1, not at {weight}.")
    source, (name,) = _with_gains(m, None if name is None else [name], ["rho"])
    rho, turns, equations = Node("name", name), _turns(m, source), {}
    for x, f in source.equations.items():
        here = Node("name", x)
        if x in turns:
            image, length = turns[x]
            step = node("product", rho, _short_way(_minus(image, here), length))
            equations[x] = call("Mod", node("sum", here, step), length)
        else:
            rest = node("product", _minus(Node("number", "1"), rho), here)
            equations[x] = node("sum", node("product", rho, f), rest)
    return rewritten(m, replace(source, equations=equations), {**m.params, name: weight})


def feedback(
    m: Map,
    point: ArrayLike,
    gains: ArrayLike,
    on: str | None = None,
    *,
    exponent: bool = False,
    names: Sequence[str] | None = None,
) -> Map:
    """Add u = −gains · (state − point) to the equation `on`, by default the first.

    With `exponent`, that equation is multiplied by exp(u) instead, which keeps its sign. The gains
    are named "k1", "k2", … unless `names` says otherwise. `point` stays where it is when other
    parameters change. Differences of angles are taken the short way round.

    >>> dl.control.feedback(dl.Map({"x": "4*x*(1 - x)"}), [0.75], [-2], on="x").jacobian([0.75])
    array([[0.]])
    """
    source, force, params = _force(m, point, gains, names)
    variable = m.variables[0] if on is None else known_name(on, m.variables, "variable")
    f, turn = source.equations[variable], _turns(m, source).get(variable)
    if turn and exponent:
        raise ValueError(f"{variable} is an angle, which cannot be scaled. Leave out `exponent`.")
    if turn:
        f = call("Mod", node("sum", turn[0], *force.args), turn[1])
    else:
        f = node("product", f, call("exp", force)) if exponent else node("sum", f, *force.args)
    return rewritten(m, replace(source, equations=source.equations | {variable: f}), params)


def ogy(
    m: Map,
    point: ArrayLike,
    gains: ArrayLike,
    via: str,
    *,
    bound: float | None = None,
    names: Sequence[str] | None = None,
) -> Map:
    """Add u = −gains · (state − point) to the parameter `via`, after Ott, Grebogi and Yorke.

    With a `bound`, the control is off whenever |u| would exceed it, and waits for the orbit to come
    near. A point that is not a controllable fixed point is refused. For gains, see `linearise`.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3.9})
    >>> point = [1 - 1 / 3.9]
    >>> gains = dl.control.linearise(m, point, via="r").place([0])
    >>> dl.attractor(dl.control.ogy(m, point, gains, via="r", bound=0.1), [0.3]).kind
    'fixed point'
    """
    linearise(m, point, via=via).require_controllable()
    source, force, params = _force(m, point, gains, names)
    if bound is not None:
        if not (limit := finite_number(bound, "The bound")) > 0:
            raise ValueError(f"The bound must be positive, not {bound}.")
        small = Node("compare", "<=", (call("Abs", force), literal(limit)))
        force = node("cases", force, small, Node("number", "0"), node("true"))
    p, u = parameter_name(m, via), _unused("u", [*m.variables, *params, *source.parts])
    source = source.replacing(p, p, u)
    return rewritten(m, replace(source, parts=source.parts | {u: force}), params)

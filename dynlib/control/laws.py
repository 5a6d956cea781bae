"""The control laws. Each returns a `Map` whose last parameters are its gains.

A law is built on the trees of the map's formulas, so the result shows them as they were typed.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from numpy.typing import ArrayLike

from ..maps.angles import circles, modulus
from ..maps.checks import canonical, finite_number, known_name
from ..maps.map import Map, as_state, parameter_name, require_map, rewritten, source_of
from ..maps.source import Source, declare
from ..maps.tree import Node, call, literal, node
from .gains import as_gains, linearise, require_stabilisable


class AngleFormula(NamedTuple):
    """The formula of an angle, as Mod(image, length)."""

    image: Node
    length: Node


def _unused(name: str, taken: Collection[str]) -> str:
    """`name`, with "_c" for "control" added until it is not taken in any spelling."""
    spellings = {canonical(other) for other in taken}
    while canonical(name) in spellings:
        name += "_c"
    return name


def _gain_names(m: Map, names: Sequence[str] | None, defaults: list[str]) -> list[str]:
    """The names given, once checked, or else the defaults made distinct from the map's own."""
    if names is None:
        taken = {canonical(name) for name in m.symbols}
        names = defaults
        while not taken.isdisjoint(names):
            names = [f"{name}_c" for name in names]
    if isinstance(names, str) or len(names) != len(defaults) or len(set(names)) != len(names):
        raise ValueError(f"Give a list of {len(defaults)} different name(s), not {names!r}.")
    for name in names:
        if name in m.symbols:
            raise ValueError(f"The map already has the name {name!r}. Choose another.")
    declare([*m.symbols, *names])  # refuses what cannot be a name
    return list(names)


def _making_way(m: Map, gain_names: list[str]) -> Source:
    """The formulas of `m`, with any named part renamed if a gain takes its name."""
    source = source_of(m)
    for part in list(source.parts):
        clashes = _unused(part, gain_names) != part
        if clashes:
            taken = [*m.symbols, *source.parts, *gain_names]
            source = source.replacing(part, _unused(part, taken))
    return source


def _minus(a: Node, b: Node) -> Node:
    """a − b, or a + c if b is −c."""
    if b.kind == "negative":
        return node("sum", a, b.args[0])
    return node("sum", a, node("minus", b))


def _angle_formulas(m: Map, source: Source) -> dict[str, AngleFormula]:
    """The formula of each variable that is an angle."""
    found = {}
    for (x, formula), length in zip(source.equations.items(), circles(m), strict=True):
        if length == 0:
            continue
        formula = _unwrapped(formula, source)
        if formula.kind == "call" and formula.label == "Mod":
            found[x] = AngleFormula(*formula.args)
            continue
        # The Mod is not in the tree, so its length comes from SymPy's form, which may be rounded.
        rounded = m.equations[x].has(sp.Float) and formula.kind != "given"
        kind = "rounded" if rounded else "given"
        found[x] = AngleFormula(formula, Node(kind, modulus(m.equations[x])))
    return found


def _unwrapped(formula: Node, source: Source) -> Node:
    """What lies inside any outer brackets, and behind the name of a part."""
    while True:
        if formula.kind == "group":
            formula = formula.args[0]
        elif formula.kind == "name" and formula.label in source.parts:
            formula = source.parts[formula.label]
        else:
            return formula


def _short_way(difference: Node, length: Node) -> Node:
    """A difference of angles, brought into [−L/2, L/2)."""
    half = node("fraction", length, Node("number", "2"))
    shifted = call("Mod", node("sum", difference, half), length)
    return _minus(shifted, half)


def _force(
    m: Map, point: ArrayLike, gains: ArrayLike, names: Sequence[str] | None
) -> tuple[Source, Node, dict[str, float]]:
    """The formulas of `m`, −gains · (state − point), and the parameters with the gains."""
    target = as_state(m, point, "The point")
    values = as_gains(gains, m.dimension)
    names = _gain_names(m, names, [f"k{i + 1}" for i in range(m.dimension)])
    source = _making_way(m, names)
    angles = _angle_formulas(m, source)
    terms = []
    for gain, x, centre in zip(names, m.variables, target, strict=True):
        offset = _minus(Node("name", x), literal(centre))
        if x in angles:
            offset = _short_way(offset, angles[x].length)
        terms.append(node("minus", node("product", Node("name", gain), offset)))
    params = dict(m.params)
    params.update(zip(names, values, strict=True))
    return source, node("sum", *terms), params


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
    given = None if name is None else [name]
    (name,) = _gain_names(m, given, ["rho"])
    source = _making_way(m, [name])
    angles = _angle_formulas(m, source)
    rho = Node("name", name)
    equations = {}
    for x, formula in source.equations.items():
        here = Node("name", x)
        if x in angles:
            image, length = angles[x]
            step = node("product", rho, _short_way(_minus(image, here), length))
            equations[x] = call("Mod", node("sum", here, step), length)
        else:
            moved = node("product", rho, formula)
            held = node("product", _minus(Node("number", "1"), rho), here)
            equations[x] = node("sum", moved, held)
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
    formula = source.equations[variable]
    angles = _angle_formulas(m, source)
    if variable in angles and exponent:
        raise ValueError(f"{variable} is an angle, which cannot be scaled. Leave out `exponent`.")
    if variable in angles:
        image, length = angles[variable]
        steered = call("Mod", node("sum", image, *force.args), length)
    elif exponent:
        steered = node("product", formula, call("exp", force))
    else:
        steered = node("sum", formula, *force.args)
    equations = source.equations | {variable: steered}
    return rewritten(m, replace(source, equations=equations), params)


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
    near. `point` must be a fixed point. It is refused if it has an unstable multiplier that `via`
    cannot move. For gains, see `linearise`.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3.9})
    >>> point = [1 - 1 / 3.9]
    >>> gains = dl.control.linearise(m, point, via="r").place([0])
    >>> dl.attractor(dl.control.ogy(m, point, gains, via="r", bound=0.1), [0.3]).kind
    'fixed point'
    """
    require_stabilisable(linearise(m, point, via=via), gains)
    source, force, params = _force(m, point, gains, names)
    if bound is not None:
        limit = finite_number(bound, "The bound")
        if limit <= 0:
            raise ValueError(f"The bound must be positive, not {bound}.")
        small = Node("compare", "<=", (call("Abs", force), literal(limit)))
        force = node("cases", force, small, Node("number", "0"), node("true"))
    # The force becomes a named part u, and the parameter p becomes p + u wherever it stands.
    parameter = parameter_name(m, via)
    force_name = _unused("u", [*m.variables, *params, *source.parts])
    source = source.replacing(parameter, parameter, force_name)
    return rewritten(m, replace(source, parts=source.parts | {force_name: force}), params)

"""The control laws. Each returns a `Map` whose last parameters are its gains."""

from collections.abc import Mapping, Sequence

import sympy as sp
from numpy.typing import ArrayLike

from ..maps.checks import canonical, finite_number, known_name
from ..maps.map import Map, as_state, chosen_domain, parameter_name, require_map
from .gains import as_gains, linearise


def _new_symbols(m: Map, names: Sequence[str] | None, defaults: list[str]) -> list[sp.Symbol]:
    """The gains' symbols: the names given, or the defaults made distinct from the map's own."""
    if names is None:
        taken = set(map(canonical, m.symbols))
        while not taken.isdisjoint(defaults):
            defaults = [f"{name}_c" for name in defaults]
        names = defaults
    if isinstance(names, str) or not len(names) == len(set(names)) == len(defaults):
        raise ValueError(f"Give a list of {len(defaults)} different name(s), not {names!r}.")
    if clash := set(names) & set(m.symbols):
        raise ValueError(f"The map already has the name {clash.pop()!r}. Choose another.")
    return [sp.Symbol(name, real=True) for name in names]


def _controlled(m: Map, equations: Mapping[str, sp.Expr], gains: Mapping[str, float]) -> Map:
    return Map({**m.equations, **equations}, {**m.params, **gains}, chosen_domain(m))


def _force(
    m: Map, point: ArrayLike, gains: ArrayLike, names: Sequence[str] | None
) -> tuple[sp.Expr, dict[str, float]]:
    """−gains · (state − point), and the gains' values by name."""
    target, values = as_state(m, point, "The point"), as_gains(gains, m.dimension)
    symbols = _new_symbols(m, names, [f"k{i + 1}" for i in range(m.dimension)])
    terms = zip(symbols, m.variables, target, strict=True)
    force = -sp.Add(*(k * (m.symbols[x] - float(centre)) for k, x, centre in terms))
    return force, dict(zip(map(str, symbols), values, strict=True))


def hybrid(m: Map, weight: float, *, name: str | None = None) -> Map:
    """x ↦ ρ f(x) + (1 − ρ) x, which has the fixed points of f. The weight ρ is named "rho".

    >>> m = dl.Map({"x": "4*x*(1 - x)"})
    >>> dl.attractor(m, [0.3]).kind, dl.attractor(dl.control.hybrid(m, 0.5), [0.3]).kind
    ('chaos', 'fixed point')
    """
    require_map(m)
    if not 0 <= finite_number(weight, "The weight") <= 1:
        raise ValueError(f"The weight must lie between 0 and 1, not at {weight}.")
    (rho,) = _new_symbols(m, None if name is None else [name], ["rho"])
    equations = {x: rho * f + (1 - rho) * m.symbols[x] for x, f in m.equations.items()}
    return _controlled(m, equations, {rho.name: weight})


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
    parameters change.

    >>> dl.control.feedback(dl.Map({"x": "4*x*(1 - x)"}), [0.75], [-2], on="x").jacobian([0.75])
    array([[0.]])
    """
    force, values = _force(m, point, gains, names)
    variable = m.variables[0] if on is None else known_name(on, m.variables, "variable")
    f = m.equations[variable]
    return _controlled(m, {variable: f * sp.exp(force) if exponent else f + force}, values)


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
    force, values = _force(m, point, gains, names)
    if bound is not None:
        if not (limit := finite_number(bound, "The bound")) > 0:
            raise ValueError(f"The bound must be positive, not {bound}.")
        force = sp.Piecewise((force, sp.Abs(force) <= limit), (0, True))
    p = m.symbols[parameter_name(m, via)]
    return _controlled(m, {x: f.xreplace({p: p + force}) for x, f in m.equations.items()}, values)

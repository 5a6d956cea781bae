"""The `Map`: formulas, parameter values and a domain."""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from . import checks
from .calculus import Calculus, calculus_of, placeholders
from .checks import Array
from .display import latex, latex_name
from .meaning import modulus
from .parser import read
from .primitives import lower
from .source import Source
from .spelling import printable
from .tree import Node, symbol
from .written import as_text, latex_lines

DEFAULT_DOMAIN = (-100.0, 100.0)


class Map:
    """The map x ↦ f(x; p), written once as formulas. It is immutable and of any dimension.

    Args:
        equations: For each state variable, its value at the next step, as a string or a SymPy
            expression. Or whole equations, in plain text or LaTeX, as one string or a list. There
            a delay such as `x_{n-1}` adds the variable `x_lag1`, after the others.
        params: The value of every other name in the formulas.
        domain: For each variable, the interval searched for fixed points and cycles, edges
            included. The default is (−100, 100), or (0, L) for a formula Mod(…, L). Orbits are
            free to leave it.
        where: Named parts of the formulas, which may use the state and one another.

    >>> m = dl.Map({"x": "r*x*(1 - y)", "y": "x"}, params={"r": 2}, domain={"x": (0, 1)})
    >>> m([0.5, 0.25])
    array([0.75, 0.5 ])
    >>> m.at(r=4).jacobian([0.5, 0.25])
    array([[ 3., -2.],
           [ 1.,  0.]])
    >>> dl.Map("x_{n+1} = rx_n(1 - x_{n-1})", {"r": 2})
    Map({'x': 'r*x*(1 - x_lag1)', 'x_lag1': 'x'}, params={'r': 2.0}, domain={})
    """

    __slots__ = ("_calculus", "_domain", "_equations", "_moduli", "_params", "_source")
    _calculus: Calculus
    _domain: dict[str, tuple[float, float]]
    _equations: dict[str, sp.Expr]
    _moduli: dict[str, float]
    _params: dict[str, float]
    _source: Source

    def __init__(
        self,
        equations: Mapping[Any, Any] | Sequence[str] | str,
        params: Mapping[Any, float] | None = None,
        domain: Mapping[Any, tuple[float, float]] | None = None,
        where: Mapping[Any, Any] | None = None,
    ) -> None:
        params, domain = {} if params is None else params, {} if domain is None else domain
        where = {} if where is None else where
        mappings = all(isinstance(given, Mapping) for given in (params, domain, where))
        if not (mappings and isinstance(equations, Mapping | str | list | tuple)):
            raise TypeError(
                "Give the equations as text, or all arguments as dictionaries, as in "
                'Map({"x": "r*x*(1 - x)"}, params={"r": 3}, domain={"x": (0, 1)}).'
            )
        source, formulas = read(equations, params, where)
        self._fill(source, formulas, {str(name): value for name, value in params.items()}, domain)

    def _fill(
        self,
        source: Source,
        equations: dict[str, sp.Expr],
        params: Mapping[str, Any],
        domain: Mapping[str, Any],
        calculus: Calculus | None = None,
    ) -> None:
        values = {k: checks.finite_number(v, f"The parameter {k}") for k, v in params.items()}
        box = {}
        for name, pair in domain.items():
            variable = checks.known_name(name, equations, "variable")
            box[variable] = checks.interval(pair, f"The domain of {name}")
        box |= {k: box[x] for k, x in source.delays.items() if x in box and k not in box}
        if calculus is None:
            safe = placeholders("x", len(equations)) + placeholders("p", len(values))
            names = dict(zip(map(symbol, [*equations, *values]), safe, strict=True))
            calculus = calculus_of(tuple(lower(f, names) for f in equations.values()), len(values))
        tops = {x: _length(modulus(f), values) for x, f in equations.items()}
        contents = calculus, box, equations, tops, values, source
        for slot, value in zip(self.__slots__, contents, strict=True):
            object.__setattr__(self, slot, value)

    def _with(self, params: Mapping[str, Any], domain: Mapping[str, Any]) -> "Map":
        copy = object.__new__(Map)
        copy._fill(self._source, self._equations, params, domain, self._calculus)
        return copy

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the state variables, in order."""
        return tuple(self._equations)

    @property
    def dimension(self) -> int:
        """The number of state variables."""
        return len(self._equations)

    @property
    def equations(self) -> Mapping[str, sp.Expr]:
        """Each variable's next value, as a SymPy expression in `symbols`."""
        return MappingProxyType(self._equations)

    @property
    def params(self) -> Mapping[str, float]:
        """Each parameter's value."""
        return MappingProxyType(self._params)

    @property
    def symbols(self) -> Mapping[str, sp.Symbol]:
        """The real SymPy symbol of each variable, then of each parameter."""
        return MappingProxyType({name: symbol(name) for name in [*self._equations, *self._params]})

    @property
    def domain(self) -> Mapping[str, tuple[float, float]]:
        """The interval searched in each variable."""
        usual = {x: (0.0, top) if top else DEFAULT_DOMAIN for x, top in self._moduli.items()}
        return MappingProxyType(usual | self._domain)

    def at(self, /, **values: float) -> "Map":
        """The same map at other parameter values. It shares derivatives and compiled code."""
        if parts := [name for name in values if name in self._source.parts]:
            raise ValueError(
                f"{parts[0]!r} is not a parameter but a named part. Set the parameters in it."
            )
        new = {checks.known_name(k, self._params, "parameter"): v for k, v in values.items()}
        return self._with(self._params | new, self._domain)

    def within(self, /, **domain: tuple[float, float]) -> "Map":
        """The same map with another domain for the variables named."""
        new = {checks.known_name(k, self._equations, "variable"): v for k, v in domain.items()}
        old = self._domain  # a delayed copy follows its variable, unless it was set apart
        follow = [
            k for k, x in self._source.delays.items() if x in new and old.get(k) == old.get(x)
        ]
        return self._with(self._params, {k: old[k] for k in old if k not in follow} | new)

    def __call__(self, state: ArrayLike) -> Array:
        """One step from `state`, or from each row of an array of states."""
        return jet(self, as_state(self, state, many=True), 0)[0]

    def jacobian(self, state: ArrayLike) -> Array:
        """The exact matrix of first derivatives at `state`, or at each of many states."""
        return jet(self, as_state(self, state, many=True), 1)[1]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Map is immutable. Use .at(name=value) for other parameter values.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> tuple[Any, ...]:
        source = self._source
        return source.equations, self._params, self._domain, source.parts, source.delays

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        equations, params, domain, *parts = state
        if not parts:  # an older pickle, which holds the folded equations only
            equations = {
                x: Node("rounded" if f.has(sp.Float) else "given", f) for x, f in equations.items()
            }
        source = Source(equations, *(parts or [{}]))
        self._fill(source, source.rounded(), params, domain)

    def _key(self) -> tuple[Any, ...]:
        return self._calculus.formulas, tuple(self._params.items()), tuple(self.domain.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Map) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        names = [*self.symbols, *self._source.parts]
        equations, where = (
            {name: as_text(tree, names) for name, tree in trees.items()}
            for trees in (self._source.equations, self._source.parts)
        )
        parts = f", where={where}" if where else ""
        return printable(f"Map({equations}, params={self._params}, domain={self._domain}{parts})")

    def _repr_latex_(self) -> str:
        lines = latex_lines(self._source)
        values = [f"{latex_name(name)} = {latex(sp.Float(v))}" for name, v in self._params.items()]
        lines += ["& " + r",\quad ".join(values[i : i + 3]) for i in range(0, len(values), 3)]
        return r"$$\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}$$"


def _length(expr: sp.Expr | None, params: Mapping[str, float]) -> float:
    """The value of `expr` if the parameters alone make it a positive number, or else 0."""
    if expr is None:
        return 0.0
    value = expr.xreplace({symbol(p): sp.Float(v) for p, v in params.items()})
    return float(value) if value.is_number and value.is_positive and value < 1e300 else 0.0


def require_map(m: object) -> None:
    """Refuse a first argument that is not a `Map`."""
    if not isinstance(m, Map):
        raise TypeError(f"The first argument must be a Map, not {m!r}. Make one with dl.Map(...).")


def as_state(m: Map, state: Any, what: str = "The state", many: bool = False) -> Array:
    """Check a state of `m`: numbers, a dictionary of them, or a result that has a `.state`."""
    require_map(m)
    if isinstance(state, Mapping):
        named = {checks.known_name(k, m.variables, "variable"): v for k, v in state.items()}
        state = [named[x] for x in m.variables if x in named]
    array = np.atleast_1d(checks.finite_array(getattr(state, "state", state), what))
    if array.shape[-1] != m.dimension or (array.ndim > 1 and not many):
        found = f"length {len(array)}" if array.ndim == 1 else f"shape {array.shape}"
        flat = many and array.ndim == m.dimension == 1
        hint = " Many starts go in a column: starts[:, None]." if flat else ""
        raise ValueError(
            f"{what} has {found}, but the map has {m.dimension} variable(s). "
            f"Give one number for each of {', '.join(m.variables)}.{hint}"
        )
    return array


def parameter_name(m: Map, name: object) -> str:
    """The parameter of `m` that `name` spells."""
    require_map(m)
    return checks.known_name(name, m.params, "parameter")


def calculus(m: Map) -> Calculus:
    """The formulas of `m` in primitives, and all that is derived from them."""
    return m._calculus


def chosen_domain(m: Map) -> Mapping[str, tuple[float, float]]:
    """The intervals that the user gave. The other variables have the default one."""
    return MappingProxyType(m._domain)


def moduli(m: Map) -> Array:
    """For each variable, L if its formula is Mod(…, L) with L free of the state, or else 0."""
    return np.array(list(m._moduli.values()))


def exact_equations(m: Map, keep: Collection[str] = ()) -> Mapping[str, sp.Expr]:
    """The equations with no rounded number in them: a decimal is the fraction that it spells.

    The named parts in `keep` stay as symbols. A ValueError says why there is no exact form. Maps
    that differ only by rounding are equal and share a `Calculus`, so cache nothing exact by either.
    """
    values = m._source.exact_keeping(keep) if keep else m._source.exact
    return {x: values[x] for x in m.variables}


def named_parts(m: Map) -> Mapping[str, sp.Expr]:
    """Each part named in `where`, exactly, in the variables and parameters alone."""
    return {name: m._source.exact[name] for name in m._source.parts}


def source_of(m: Map) -> Source:
    """The formulas of `m` as they were written."""
    return m._source


def rewritten(m: Map, source: Source, params: Mapping[str, float]) -> Map:
    """A map with the domain of `m`, and these formulas and parameters."""
    new = object.__new__(Map)
    new._fill(source, source.rounded(), params, m._domain)
    return new


def units(m: Map) -> Array:
    """For each variable, the size below which errors count as absolute and not relative."""
    return np.clip(1.0, (widths := np.ptp(list(m.domain.values()), axis=1)) / 1e4, widths)


def jet(
    m: Map, state: Array, order: int, free: Mapping[str, Any] | None = None, period: int = 1
) -> list[Array]:
    """`Calculus.jet` of `m`, with the parameters in `free` set as given and differentiated by."""
    free = free or {}
    values = [np.asarray(free.get(name, value), float)[()] for name, value in m._params.items()]
    names = list(m._params)
    return m._calculus.jet(state, values, order, tuple(map(names.index, free)), period)

"""The `Map`: formulas, parameter values and a domain."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from . import checks
from .calculus import Calculus, calculus_of, placeholders
from .checks import Array
from .display import latex, latex_name
from .parser import MAX_DEPTH, MAX_LENGTH, NAME, parse
from .primitives import lower

DEFAULT_DOMAIN = (-100.0, 100.0)


class Map:
    """The map x ↦ f(x; p), written once as formulas. It is immutable and of any dimension.

    Args:
        equations: For each state variable, its value at the next step, as a string or a SymPy
            expression.
        params: The value of every other name in the formulas.
        domain: For each variable, the interval searched for fixed points and cycles, edges
            included. The default is (−100, 100). Orbits are free to leave it.

    >>> m = dl.Map({"x": "r*x*(1 - y)", "y": "x"}, params={"r": 2}, domain={"x": (0, 1)})
    >>> m([0.5, 0.25])
    array([0.75, 0.5 ])
    >>> m.at(r=4).jacobian([0.5, 0.25])
    array([[ 3., -2.],
           [ 1.,  0.]])
    """

    __slots__ = ("_calculus", "_domain", "_equations", "_params")
    _calculus: Calculus
    _domain: dict[str, tuple[float, float]]
    _equations: dict[str, sp.Expr]
    _params: dict[str, float]

    def __init__(
        self,
        equations: Mapping[Any, Any],
        params: Mapping[Any, float] | None = None,
        domain: Mapping[Any, tuple[float, float]] | None = None,
    ) -> None:
        params, domain = {} if params is None else params, {} if domain is None else domain
        if not all(isinstance(given, Mapping) for given in (equations, params, domain)):
            raise TypeError(
                "The equations, params and domain are dictionaries, as in "
                'Map({"x": "r*x*(1 - x)"}, params={"r": 3}, domain={"x": (0, 1)}).'
            )
        if not equations:
            raise ValueError('A map needs an equation, such as {"x": "r*x*(1 - x)"}.')
        symbols = _declare([*equations, *params])
        formulas = {str(name): _read(f, symbols, str(name)) for name, f in equations.items()}
        self._fill(formulas, {str(name): value for name, value in params.items()}, domain)

    def _fill(
        self,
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
        if calculus is None:
            safe = placeholders("x", len(equations)) + placeholders("p", len(values))
            names = dict(zip(_declare([*equations, *values]).values(), safe, strict=True))
            calculus = calculus_of(tuple(lower(f, names) for f in equations.values()), len(values))
        for slot, value in zip(self.__slots__, (calculus, box, equations, values), strict=True):
            object.__setattr__(self, slot, value)

    def _with(self, params: Mapping[str, Any], domain: Mapping[str, Any]) -> "Map":
        copy = object.__new__(Map)
        copy._fill(self._equations, params, domain, self._calculus)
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
        return MappingProxyType(_declare([*self._equations, *self._params]))

    @property
    def domain(self) -> Mapping[str, tuple[float, float]]:
        """The interval searched in each variable."""
        return MappingProxyType({x: self._domain.get(x, DEFAULT_DOMAIN) for x in self._equations})

    def at(self, /, **values: float) -> "Map":
        """The same map at other parameter values. It shares derivatives and compiled code."""
        new = {checks.known_name(k, self._params, "parameter"): v for k, v in values.items()}
        return self._with(self._params | new, self._domain)

    def within(self, /, **domain: tuple[float, float]) -> "Map":
        """The same map with another domain for the variables named."""
        return self._with(self._params, self._domain | domain)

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
        return self._equations, self._params, self._domain

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._fill(*state)

    def _key(self) -> tuple[Any, ...]:
        return self._calculus.formulas, tuple(self._params.items()), tuple(self.domain.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Map) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        equations = {name: sp.sstr(f, full_prec=False) for name, f in self._equations.items()}
        return f"Map({equations}, params={self._params}, domain={self._domain})"

    def _repr_latex_(self) -> str:
        lines = [rf"{latex_name(x)} &\mapsto {latex(f)}" for x, f in self._equations.items()]
        values = [f"{latex_name(name)} = {latex(sp.Float(v))}" for name, v in self._params.items()]
        lines += ["& " + r",\quad ".join(values[i : i + 3]) for i in range(0, len(values), 3)]
        return r"$$\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}$$"


def _declare(names: list[Any]) -> dict[str, sp.Symbol]:
    seen = set()
    for name in names:
        if not (isinstance(name, str | sp.Symbol) and NAME.fullmatch(str(name))):
            raise ValueError(
                f"{name!r} cannot be a name. Use letters, digits and _, with a letter first."
            )
        if (spelling := checks.canonical(str(name))) in seen:
            raise ValueError(f"{name!r} is declared twice, as variable or parameter. Rename one.")
        seen.add(spelling)
    return {str(name): sp.Symbol(str(name), real=True) for name in names}


def _read(formula: Any, symbols: dict[str, sp.Symbol], variable: str) -> sp.Expr:
    what = f"The formula for {variable}"
    if isinstance(formula, str):
        return parse(formula, symbols, what)
    if isinstance(formula, int | float):
        return parse(repr(checks.finite_number(formula, what)), symbols, what)
    if not isinstance(formula, sp.Expr):
        raise TypeError(f"{what} must be a string or a SymPy expression, not {formula!r}.")
    # A typed formula within the limits makes a tree no larger or deeper than this.
    level, size = [formula], 0
    for _ in range(4 * MAX_DEPTH):
        level = [part for expr in level for part in expr.args]
        if (size := size + len(level)) > 3 * MAX_LENGTH:
            break
    if level:
        raise ValueError(
            f"{what} is past the limit of {3 * MAX_LENGTH:,} parts or {4 * MAX_DEPTH} levels. "
            "Simplify it."
        )
    if unknown := sorted({str(s) for s in formula.free_symbols} - set(symbols)):
        raise ValueError(
            f"{what} uses the undeclared name {unknown[0]!r}. Give it a value in params."
            + checks.suggestion(unknown[0], symbols)
        )
    return formula.xreplace({s: symbols[str(s)] for s in formula.free_symbols})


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
        raise ValueError(
            f"{what} has {found}, but the map has {m.dimension} variable(s). "
            f"Give one number for each of {', '.join(m.variables)}."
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


def exact_equations(m: Map) -> Mapping[str, sp.Expr]:
    """The equations with no rounded number in them: a decimal is the fraction that it spells."""
    return {
        x: f.xreplace({n: sp.Rational(repr(float(n))) for n in f.atoms(sp.Float)})
        for x, f in m.equations.items()
    }


def units(m: Map) -> Array:
    """For each variable, the size below which errors count as absolute and not relative."""
    return np.clip(1.0, (widths := np.ptp(list(m.domain.values()), axis=1)) / 1e4, widths)


def jet(
    m: Map, state: Array, order: int, free: Mapping[str, Any] | None = None, period: int = 1
) -> list[Array]:
    """`Calculus.jet` of `m`, with the parameters in `free` set as given and differentiated by."""
    free = free or {}
    values = [np.float64(free.get(name, value)) for name, value in m._params.items()]
    names = list(m._params)
    return m._calculus.jet(state, values, order, tuple(map(names.index, free)), period)

"""The `Map`: formulas, parameter values and a domain."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from . import checks
from .calculus import Calculus, calculus_of, placeholders
from .checks import Array
from .display import latex, latex_name
from .parser import read
from .primitives import lower
from .remainders import positive_modulus, refuse_zero_modulus
from .source import Source
from .spelling import printable
from .tree import Node, symbol
from .written import as_text, latex_lines

DEFAULT_DOMAIN = (-100.0, 100.0)
_WIDEST_IN_UNITS = 1e4  # a wider domain is measured in units larger than 1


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
    _calculus: Calculus  # shared by all maps with these formulas
    _domain: dict[str, tuple[float, float]]  # only the intervals that the user gave
    _equations: dict[str, sp.Expr]  # with the named parts written out, and constants folded
    _moduli: dict[str, float]  # see `moduli`
    _params: dict[str, float]
    _source: Source  # the formulas as they were written

    def __init__(
        self,
        equations: Mapping[Any, Any] | Sequence[str] | str,
        params: Mapping[Any, float] | None = None,
        domain: Mapping[Any, tuple[float, float]] | None = None,
        where: Mapping[Any, Any] | None = None,
    ) -> None:
        params = {} if params is None else params
        domain = {} if domain is None else domain
        where = {} if where is None else where
        mappings = all(isinstance(given, Mapping) for given in (params, domain, where))
        if not (mappings and isinstance(equations, Mapping | str | list | tuple)):
            raise TypeError(
                "Give the equations as text, or all arguments as dictionaries, as in "
                'Map({"x": "r*x*(1 - x)"}, params={"r": 3}, domain={"x": (0, 1)}).'
            )
        source, formulas = read(equations, params, where)
        values = {str(name): value for name, value in params.items()}
        self._fill(source, formulas, values, domain)
        refuse_zero_modulus(self._equations, self._params)

    def _fill(
        self,
        source: Source,
        equations: dict[str, sp.Expr],
        params: Mapping[str, Any],
        domain: Mapping[str, Any],
        calculus: Calculus | None = None,
    ) -> None:
        """Check the values and the domain, and set every field. Each new map passes here."""
        values = {
            name: checks.finite_number(value, f"The parameter {name}")
            for name, value in params.items()
        }
        box = _checked_domain(domain, equations, source.delays)
        if calculus is None:
            calculus = _shared_calculus(equations, values)
        lengths = {name: positive_modulus(formula, values) for name, formula in equations.items()}

        # A map's own `__setattr__` refuses every change.
        object.__setattr__(self, "_source", source)
        object.__setattr__(self, "_equations", equations)
        object.__setattr__(self, "_params", values)
        object.__setattr__(self, "_domain", box)
        object.__setattr__(self, "_calculus", calculus)
        object.__setattr__(self, "_moduli", lengths)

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
        defaults = {
            name: (0.0, length) if length else DEFAULT_DOMAIN
            for name, length in self._moduli.items()
        }
        return MappingProxyType(defaults | self._domain)

    def at(self, /, **values: float) -> "Map":
        """The same map at other parameter values. It shares derivatives and compiled code."""
        moved = swept_to(self, values)
        refuse_zero_modulus(moved._equations, moved._params)
        return moved

    def within(self, /, **domain: tuple[float, float]) -> "Map":
        """The same map with another domain for the variables named."""
        changed = _by_known_names(domain, self._equations, "variable")
        kept = dict(self._domain)
        # A delayed copy follows its variable, unless it was given an interval of its own.
        for copy, variable in self._source.delays.items():
            if variable in changed and self._domain.get(copy) == self._domain.get(variable):
                kept.pop(copy, None)
        return self._with(self._params, kept | changed)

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
        equations, params, domain, *parts_and_delays = state
        if parts_and_delays:
            source = Source(equations, *parts_and_delays)
        else:
            source = _source_of_folded(equations)
        self._fill(source, source.rounded(), params, domain)

    def _key(self) -> tuple[Any, ...]:
        return self._calculus.formulas, tuple(self._params.items()), tuple(self.domain.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Map) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        names = [*self.symbols, *self._source.parts]
        equations = {name: as_text(tree, names) for name, tree in self._source.equations.items()}
        parts = {name: as_text(tree, names) for name, tree in self._source.parts.items()}
        arguments = f"{equations}, params={self._params}, domain={self._domain}"
        if parts:
            arguments += f", where={parts}"
        return printable(f"Map({arguments})")

    def _repr_latex_(self) -> str:
        lines = latex_lines(self._source)
        values = [
            f"{latex_name(name)} = {latex(sp.Float(value))}" for name, value in self._params.items()
        ]
        per_line = 3
        for first in range(0, len(values), per_line):
            lines.append("& " + r",\quad ".join(values[first : first + per_line]))
        return r"$$\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}$$"


def _by_known_names(given: Mapping[str, Any], known: Collection[str], what: str) -> dict[str, Any]:
    """`given`, with each key spelt as it is in `known`."""
    return {checks.known_name(name, known, what): value for name, value in given.items()}


def _checked_domain(
    domain: Mapping[str, Any], variables: Collection[str], delays: Mapping[str, str]
) -> dict[str, tuple[float, float]]:
    """The given intervals. A delayed copy that has none takes that of its variable."""
    box = {}
    for name, pair in domain.items():
        variable = checks.known_name(name, variables, "variable")
        box[variable] = checks.interval(pair, f"The domain of {name}")
    for copy, variable in delays.items():
        if variable in box and copy not in box:
            box[copy] = box[variable]
    return box


def _shared_calculus(equations: Mapping[str, sp.Expr], params: Collection[str]) -> Calculus:
    """The `Calculus` of these equations. It knows the names only as x0, x1, … and p0, p1, …."""
    own = [symbol(name) for name in [*equations, *params]]
    generated = placeholders("x", len(equations)) + placeholders("p", len(params))
    renaming = dict(zip(own, generated, strict=True))
    formulas = tuple(lower(formula, renaming) for formula in equations.values())
    return calculus_of(formulas, len(params))


def _source_of_folded(equations: Mapping[str, sp.Expr]) -> Source:
    """The source of a map that release 0.1.0 pickled, which holds the folded equations only."""
    trees = {}
    for name, formula in equations.items():
        kind = "rounded" if formula.has(sp.Float) else "given"
        trees[name] = Node(kind, formula)
    return Source(trees, parts={})


def swept_to(m: Map, values: Mapping[str, Any]) -> Map:
    """`m.at(**values)`, for a routine that runs through a range of parameters.

    A modulus may be zero at one point of the range. The map is then NaN there, and is not refused.
    """
    for name in values:
        if name in m._source.parts:
            raise ValueError(
                f"{name!r} is not a parameter but a named part. Set the parameters in it."
            )
    changed = _by_known_names(values, m._params, "parameter")
    return m._with(m._params | changed, m._domain)


def require_map(m: object) -> None:
    """Refuse a first argument that is not a `Map`."""
    if not isinstance(m, Map):
        raise TypeError(f"The first argument must be a Map, not {m!r}. Make one with dl.Map(...).")


def as_state(m: Map, state: Any, what: str = "The state", many: bool = False) -> Array:
    """Check a state of `m`: numbers, in order or by name, or a result that has a `.state`."""
    require_map(m)
    if _has_names(state):
        array = _in_order(m, state, what)
    else:
        array = np.atleast_1d(checks.finite_array(getattr(state, "state", state), what))
    if array.shape[-1] == m.dimension and (many or array.ndim == 1):
        return array

    found = f"length {len(array)}" if array.ndim == 1 else f"shape {array.shape}"
    message = (
        f"{what} has {found}, but the map has {m.dimension} variable(s). "
        f"Give one number for each of {', '.join(m.variables)}."
    )
    if many and array.ndim == 1 and m.dimension == 1:
        message += " Many starts go in a column: starts[:, None]."
    raise ValueError(message)


def _has_names(state: Any) -> bool:
    """Whether this is a dictionary, or a pandas Series or DataFrame with labels of its own."""
    if isinstance(state, Mapping):
        return True
    labels = state.keys() if hasattr(state, "keys") else []
    return not all(isinstance(label, Integral) for label in labels)


def _in_order(m: Map, state: Any, what: str) -> Array:
    """Values that are given by name, with the variables along the last axis."""
    named = _by_known_names(state, m.variables, "variable")
    if len(named) < len(state.keys()):
        raise ValueError(f"{what} names a variable twice. Give each of them once.")
    rows = checks.finite_array([named[name] for name in m.variables if name in named], what)
    return np.moveaxis(rows, 0, -1)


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
    return {name: values[name] for name in m.variables}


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
    """For each variable, the size below which errors count as absolute and not relative.

    It is 1 for a domain between 1 and 10,000 wide, and in proportion to the width outside that.
    """
    widths = np.ptp(list(m.domain.values()), axis=1)
    return np.clip(1.0, widths / _WIDEST_IN_UNITS, widths)


def jet(
    m: Map, state: Array, order: int, free: Mapping[str, Any] | None = None, period: int = 1
) -> list[Array]:
    """`Calculus.jet` of `m`, with the parameters in `free` set as given and differentiated by."""
    free = {} if free is None else free
    # Indexing by () turns an array with no axes into a scalar, which is quicker to compute with.
    values = [np.asarray(free.get(name, value), float)[()] for name, value in m._params.items()]
    names = list(m._params)
    positions = tuple(map(names.index, free))
    return m._calculus.jet(state, values, order, positions, period)

"""A map made ready for algebra: exact, its parameters signed, its awkward constants named."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from ...maps.angles import circles
from ...maps.checks import Array
from ...maps.map import Map, exact_equations, named_parts, units
from .algebra import is_zero, kernels_of, unsigned
from .equations import Witness
from .names import Names
from .values import Values

_PARAMETER_SETS = 600  # sets of parameter values, which refute false claims about a sign
_SPREADS = (0.03, 0.3, 1.2)  # of their logarithms: some stay in the map's regime, some leave it


class Family:
    """The map `m` at all values of its parameters that have the signs of its own.

    The one that varies keeps a sign only if all of `interval` has it.

    Attributes:
        signs: +1 or −1, for each parameter that keeps its sign.
        symbols: The signed symbol of each parameter.
        parts: The formula that each named constant stands for.
        image: The equations, in those symbols and in `state`.
        samples: Values of each parameter, the map's own first.
        names: The source of all new names.
    """

    def __init__(self, m: Map, parameter: str, interval: tuple[float, float]) -> None:
        low, high = interval
        signs = {name: int(np.sign(value)) for name, value in m.params.items()}
        signs[parameter] = int(low >= 0) - int(high <= 0)
        self.map = m
        self.signs = {name: sign for name, sign in signs.items() if sign}
        self.symbols = {name: signed(name, sign) for name, sign in signs.items()}
        self.parameter = self.symbols[parameter]
        self.state = [m.symbols[x] for x in m.variables]
        self.circles = circles(m)
        self.names = Names(m)
        self.parts: dict[sp.Symbol, sp.Expr] = {}
        self.image = self._equations()
        self._name_sums()
        self.samples = self._sampled(interval)

    def values(self, params: Mapping[str, Any]) -> Values:
        """The named constants, and whatever has a value in `params`."""
        at = Values({sp.Symbol(name): value for name, value in params.items()})
        for name, formula in self.parts.items():
            at.define(name, formula)
        return at

    def witness(self, value: float, state: Array, width: float | None = None) -> Witness:
        """A numerical fixed point. Given the `width` of its range, the parameter is unknown too."""
        at = self.values({**self.map.params, self.parameter.name: value})
        values = {z: float(at(z)[0]) for z in [*self.symbols.values(), *self.parts]}
        values |= dict(zip(self.state, state, strict=True))
        scales = dict(zip(self.state, np.abs(state) + units(self.map), strict=True))
        if width:
            scales[self.parameter] = abs(value) + width
        return Witness(values, scales)

    def written_out(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in the map's own symbols, with each named constant replaced by its formula."""
        return unsigned(expr).xreplace({unsigned(z): unsigned(f) for z, f in self.parts.items()})

    def _equations(self) -> list[sp.Expr]:
        m = self.map
        renamed = {m.symbols[name]: z for name, z in self.symbols.items()}
        constants = {name: f for name, f in named_parts(m).items() if not f.has(*self.state)}
        for name, formula in constants.items():
            renamed[sp.Symbol(name, real=True)] = self._part(name, formula.xreplace(renamed))
        equations = [f.xreplace(renamed) for f in exact_equations(m, keep=constants).values()]
        return [f.replace(lambda part: part.is_Mul, self._lumped) for f in equations]

    def _part(self, name: str, formula: sp.Expr) -> sp.Symbol:
        sign = int(bool(formula.is_positive)) - int(bool(formula.is_negative))
        part = signed(name, sign)
        self.parts[part] = formula
        return part

    def _lumped(self, product: sp.Expr) -> sp.Expr:
        """Replace a factor such as h^α/Γ(1 + α) by one parameter, unless the author has."""
        constant = [f for f in product.args if f.free_symbols]
        constant = [f for f in constant if not f.has(*self.state, *self.parts)]
        inside_kernels = sp.Tuple(*filter(kernels_of, constant)).free_symbols
        lump = [f for f in constant if f.free_symbols <= inside_kernels]
        if len(lump) < 2:
            return product
        formula = sp.Mul(*lump)
        part = next((z for z, f in self.parts.items() if f == formula), None)
        if part is None:
            part = self._part(self.names.fresh("delta", "nu").name, formula)
        return sp.Mul(part, *(f for f in product.args if f not in lump))

    def _name_sums(self) -> None:
        """Name the sum of two parameters that act only through it, such as two death rates."""
        others = [z for z in self.symbols.values() if z != self.parameter]
        for total in sorted(sp.Tuple(*self.image).atoms(sp.Add), key=sp.default_sort_key):
            terms = [z for z in others if z in total.args or -z in total.args]
            for p, q in combinations(terms, 2):
                if self._act_as_a_sum(p, q):
                    part = self._part(self.names.fresh("kappa", "sigma").name, p + q)
                    self.image = [f.xreplace({p: part, q: sp.S.Zero}) for f in self.image]

    def _act_as_a_sum(self, p: sp.Symbol, q: sp.Symbol) -> bool:
        image = sp.Tuple(*self.image)
        if not (image.has(p) and image.has(q)):
            return False
        return all(is_zero(f.xreplace({p: p + q, q: sp.S.Zero}) - f) for f in self.image)

    def _sampled(self, interval: tuple[float, float]) -> dict[str, Array]:
        rng = np.random.default_rng(0)
        varied = self.parameter.name
        centres = {**self.map.params, varied: sum(interval) / 2}
        samples = {}
        for name, centre in centres.items():
            noise = rng.normal(size=_PARAMETER_SETS) * np.resize(_SPREADS, _PARAMETER_SETS)
            if name in self.signs:
                samples[name] = centre * np.exp(noise)
            else:
                samples[name] = centre + magnitude(centre) * noise
            if name != varied:
                samples[name][0] = centre
        samples[varied][::2] = rng.uniform(*interval, _PARAMETER_SETS // 2)
        return samples


def magnitude(value: float) -> float:
    """The size against which changes in `value` are measured."""
    return abs(value) if value else 1.0


def signed(name: str, sign: int) -> sp.Symbol:
    """A real symbol that SymPy knows to have this sign, unless that is 0."""
    if sign > 0:
        return sp.Symbol(name, positive=True)
    if sign < 0:
        return sp.Symbol(name, negative=True)
    return sp.Symbol(name, real=True)

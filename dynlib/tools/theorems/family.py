"""A map made ready for algebra: exact, its parameters signed, its awkward constants named."""

from itertools import chain, combinations, count

import numpy as np
import sympy as sp

from ...maps.angles import circles
from ...maps.checks import Array
from ...maps.display import label
from ...maps.map import Map, exact_equations, named_parts, units
from .algebra import Values, frozen, tidy
from .equations import Witness

_SAMPLES = 600  # sets of parameter values, on which every statement is tried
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
    """

    def __init__(self, m: Map, parameter: str, interval: tuple[float, float]) -> None:
        self.map, (low, high) = m, interval
        signs = {p: np.sign(v) for p, v in m.params.items()}
        signs[parameter] = int(low >= 0) - int(high <= 0)
        self.signs = {p: int(sign) for p, sign in signs.items() if sign}
        self.symbols = {p: _signed(p, sign) for p, sign in signs.items()}
        self.parameter = self.symbols[parameter]
        self.state = [m.symbols[x] for x in m.variables]
        self.circles = circles(m)
        self.parts: dict[sp.Symbol, sp.Expr] = {}

        signed = {m.symbols[p]: z for p, z in self.symbols.items()}
        constants = {name: f for name, f in named_parts(m).items() if not f.has(*self.state)}
        for name, f in constants.items():
            signed[sp.Symbol(name, real=True)] = self._part(name, f.xreplace(signed))
        equations = exact_equations(m, keep=constants).values()
        self.image = [f.xreplace(signed).replace(lambda e: e.is_Mul, self._lump) for f in equations]
        for total in sorted(sp.Tuple(*self.image).atoms(sp.Add), key=sp.default_sort_key):
            self._merge([z for z in self.symbols.values() if {z, -z} & set(total.args)])

        rng = np.random.default_rng(0)
        self.samples = {}
        for p, v in {**m.params, parameter: (low + high) / 2}.items():
            noise = rng.normal(size=_SAMPLES) * np.resize(_SPREADS, _SAMPLES)
            self.samples[p] = v * np.exp(noise) if signs[p] else v + (abs(v) or 1) * noise
        self.samples[parameter][::2] = rng.uniform(low, high, _SAMPLES // 2)
        for p in m.params.keys() - {parameter}:
            self.samples[p][0] = m.params[p]

    def _part(self, name: str, formula: sp.Expr) -> sp.Symbol:
        symbol = _signed(name, bool(formula.is_positive) - bool(formula.is_negative))
        self.parts[symbol] = formula
        return symbol

    def _lump(self, product: sp.Expr) -> sp.Expr:
        """Name a factor such as h^α/Γ(1 + α), if the author has not."""
        still = [f for f in product.args if f.free_symbols and not f.has(*self.state, *self.parts)]
        inside = sp.Tuple(*(f for f in still if frozen(f)[1])).free_symbols
        lump = [f for f in still if f.free_symbols <= inside]
        if len(lump) < 2:
            return product
        formula = sp.Mul(*lump)
        symbol = next((z for z, f in self.parts.items() if f == formula), None)
        if symbol is None:
            symbol = self._part(self._fresh("delta", "nu"), formula)
        return sp.Mul(symbol, *(f for f in product.args if f not in lump))

    def _merge(self, terms: list[sp.Symbol]) -> None:
        """Name the sum of two parameters that act only through it, such as two death rates."""
        for p, q in combinations(terms, 2):
            if self.parameter not in (p, q) and sp.Tuple(*self.image).has(p):
                merged = (f.xreplace({p: p + q, q: sp.S.Zero}) - f for f in self.image)
                if all(tidy(difference) == 0 for difference in merged):
                    symbol = self._part(self._fresh("kappa", "sigma"), p + q)
                    self.image = [f.xreplace({p: symbol, q: sp.S.Zero}) for f in self.image]

    def _fresh(self, *stems: str) -> str:
        """The first of `stems`, or of the first with a number, that prints as no other name."""
        taken = set(map(label, [*self.map.symbols, *named_parts(self.map), *map(str, self.parts)]))
        names = chain(stems, (f"{stems[0]}{k}" for k in count(1)))
        return next(name for name in names if label(name) not in taken)

    def values(self, params: dict[str, Array] | dict[str, float]) -> Values:
        """The parameters and the named constants, at these values of the former."""
        at = Values({self.symbols[p]: v for p, v in params.items()})
        for symbol, formula in self.parts.items():
            at.define(symbol, formula)
        return at

    def witness(self, value: float, state: Array, width: float | None = None) -> Witness:
        """A numerical fixed point. Given the `width` of its range, the parameter is unknown too."""
        params = {**self.map.params, self.parameter.name: value}
        at = self.values(params)
        known = {z: float(at(z)[0]) for z in [*self.symbols.values(), *self.parts]}
        scales = dict(zip(self.state, np.abs(state) + units(self.map), strict=True))
        scales |= {self.parameter: abs(value) + width} if width else {}
        return Witness(known | dict(zip(self.state, state, strict=True)), scales)

    def piece(self, w: Witness) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The smooth piece of the map that holds the witness, and what is positive on it."""
        region: list[sp.Expr] = []

        def holds(test: sp.Basic) -> bool:
            if not test.is_Relational:
                return bool(test.func(*map(holds, test.args)) if test.args else test)
            gap = test.lhs - test.rhs
            region.append(gap if w.at(gap)[0] > 0 else -gap)
            return bool(test.func(w.at(gap)[0], 0))

        def smooth(e: sp.Expr) -> sp.Expr:
            if isinstance(e, sp.Piecewise):
                return next(f for f, test in e.args if holds(test))
            if isinstance(e, sp.Abs):
                return e.args[0] if holds(sp.Ge(e.args[0], 0, evaluate=False)) else -e.args[0]
            if isinstance(e, sp.Mod):
                rest = e.args[0] - e.args[1] * int(np.floor(w.at(e.args[0] / e.args[1])[0]))
                region.extend([rest / e.args[1], 1 - rest / e.args[1]])
                return rest
            sign = 1 if isinstance(e, sp.Max) else -1
            best = max(e.args, key=lambda f: sign * w.at(f)[0])
            region.extend(sign * (best - f) for f in e.args if f != best)
            return best

        def cornered(e: sp.Basic) -> bool:
            return isinstance(e, sp.Piecewise | sp.Abs | sp.Min | sp.Max | sp.Mod)

        image = []
        for x, f, length in zip(self.state, self.image, self.circles, strict=True):
            if length and isinstance(f, sp.Mod):  # an angle comes back after whole turns
                f = f.args[0] - f.args[1] * round(w.at((f.args[0] - x) / f.args[1])[0])
            image.append(f.replace(cornered, smooth))
        return image, region


def _signed(name: str, sign: float) -> sp.Symbol:
    return sp.Symbol(name, **{"positive" if sign > 0 else "negative" if sign < 0 else "real": True})

"""Carry a population through a crash below the smallest double, in its logarithm.

A formula such as x·exp(r(1 − x)) cannot reach zero, but doubles do, and then stay there. Orbits
that underflow are therefore run again on the map X ↦ log f(exp X), derived here with each
logarithm taken before anything can vanish. No other orbit pays for this.
"""

import math
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ..maps.calculus import Calculus, placeholders
from ..maps.checks import Array
from ..maps.primitives import absolute, branch, maximum, sigmoid
from .compiler.codegen import TINY
from .ensemble import Batch, Ensemble, would_recover

SUNK = math.log(TINY)  # below this, a logarithm stands for no double
RARE = -50.0  # a variable whose logarithm is below this has no say in the others' motion
ABYSS = -1e12  # no orbit is long enough to climb from here, and rounding blurs each step
_ZERO = -1e300  # the logarithm of an exact zero; it is finite, so that it is no escape
_PROBE = 840  # steps over which a climb or a fall is timed; periods up to 8 divide it
_FALL = 1e-3  # a logarithm that loses less over those steps may be on a cycle
_MILD = 4  # a whole power up to this cannot underflow by itself, and its base may be negative
LINEAR = 1e-9  # below this, expm1(u)/u and log1p(u)/u equal their tangents to rounding


class Logarithmic(Calculus):
    """A map with the variables marked in `carried` replaced by their logarithms.

    Each variable has two more parameters. The first is added to its logarithm wherever its value
    is needed: an absent species then counts as zero, while its logarithm still records how a trace
    of it would fare. The second scales its row of the kernels' Jacobian; see `rescaled`.
    """

    def __init__(self, plain: Calculus, carried: list[sp.Symbol]) -> None:
        n, k = len(plain.state), len(plain.parameters)
        offsets = dict(zip(plain.state, placeholders("p", k + n)[k:], strict=True))
        logs = {x: x + offsets[x] for x in carried}
        self.plain, self.carried = plain, np.array([x in logs for x in plain.state])
        formulas, self.keeps_zero = [], self.carried.copy()
        for i, (x, f) in enumerate(zip(plain.state, plain.formulas, strict=True)):
            at_zero = f.xreplace({x: sp.S.Zero})
            self.keeps_zero[i] &= at_zero.replace(sp.Pow, lambda b, e: b**e if b != 0 else b) == 0
            own = x if self.keeps_zero[i] else logs.get(x)
            image = _logarithm(f, logs, logs | {x: own}) if x in logs else None
            formulas.append(_value(f, logs) if image is None else maximum(_ZERO, image))
        super().__init__(tuple(formulas), k + 2 * n)

    def jacobian(self) -> list[list[sp.Expr]]:
        scales = self.parameters[-len(self.state) :]
        return [[q * d for d in row] for q, row in zip(scales, super().jacobian(), strict=True)]


Logs = dict[sp.Symbol, sp.Expr]


def _value(expr: sp.Expr, logs: Logs) -> sp.Expr:
    """`expr` in terms of the logarithms. Roots and logarithms of a tiny number are not tiny."""
    if expr in logs:
        return sp.exp(logs[expr])
    if not expr.has(*logs):
        return expr
    root = expr.is_Pow and not expr.exp.is_Integer
    if (root or isinstance(expr, sp.log)) and (
        inner := _logarithm(expr.args[0], logs, logs)
    ) is not None:
        return sp.exp(_value(expr.exp, logs) * inner) if root else inner
    return expr.func(*(_value(argument, logs) for argument in expr.args))


def _logarithm(expr: sp.Expr, logs: Logs, factors: Logs) -> sp.Expr | None:
    """log `expr`, if it is made of variables and exponentials by products and positive sums.

    A variable that is a factor contributes its entry in `factors`. Other factors are taken to be
    positive. If they are not, the result is NaN when it runs, and the plain orbit stands.
    """
    if expr in logs:
        return factors[expr]
    if isinstance(expr, sp.exp):
        return _value(expr.args[0], logs)
    if isinstance(expr, sigmoid):
        return -_log_of_sum([sp.S.Zero, -_value(expr.args[0], logs)])
    if expr.is_Pow:
        base = _logarithm(expr.base, logs, factors)
        if base is None and not (expr.exp.is_Integer and abs(expr.exp) <= _MILD):
            base = sp.log(_value(expr.base, logs), evaluate=False)
        return None if base is None else _value(expr.exp, logs) * base
    if expr.is_Add or isinstance(expr, branch):
        terms = expr.args if expr.is_Add else expr.args[1:]
        parts = [_logarithm(term, logs, factors) for term in terms]
        if None not in parts:
            return _log_of_sum(parts) if expr.is_Add else branch(_value(expr.args[0], logs), *parts)
        common = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(term)) for term in terms)))
        if not (expr.is_Add and common.has(*logs)):
            return None
        expr = sp.Mul(common, sp.Add(*(term / common for term in terms)))
    taken, rest, pending = [], sp.S.One, list(sp.Mul.make_args(expr))
    while pending:
        factor = pending.pop()
        if isinstance(factor, expm1 | log1p) and not factor.args[0].is_Add:
            # 1 − exp(−aP) is P times a factor that stays near a.
            u, slope = _value(factor.args[0], logs), 0.5 if isinstance(factor, expm1) else -0.5
            rest *= branch(absolute(u) - LINEAR, _value(factor, logs) / u, 1 + slope * u)
            pending += sp.Mul.make_args(factor.args[0])
        elif factor is not expr and (part := _logarithm(factor, logs, factors)) is not None:
            taken.append(part)
        else:
            rest *= _value(factor, logs)
    if not taken or rest.as_coeff_Mul()[0] < 0:
        return None
    return sp.Add(*taken, 0 if rest == 1 else sp.log(rest, evaluate=False))


def _log_of_sum(parts: list[sp.Expr]) -> sp.Expr:
    top = reduce(maximum, parts)
    return top + sp.log(sp.Add(*(sp.exp(part - top) for part in parts)), evaluate=False)


@lru_cache(maxsize=256)
def carriable(plain: Calculus) -> tuple[sp.Symbol, ...]:
    """The variables whose formulas have a logarithm, and such variables among their factors."""
    carried, factor = plain.state, sp.Dummy()
    while True:
        logs, marked = {x: x for x in carried}, {x: factor * x for x in carried}
        images = (_logarithm(f, logs, marked) for f in plain.formulas)
        pairs = zip(plain.state, images, strict=True)
        kept = tuple(x for x, f in pairs if x in logs and f is not None and f.has(factor))
        if len(kept) in (0, len(carried)):
            return kept
        carried = kept


@lru_cache(maxsize=256)
def _logarithmic(plain: Calculus) -> Logarithmic:
    return Logarithmic(plain, list(carriable(plain)))


def populations(calculus: Calculus) -> Array:
    """For each variable, whether it is one that is, or could be, carried in its logarithm."""
    plain = calculus.plain if isinstance(calculus, Logarithmic) else calculus
    return np.array([x in carriable(plain) for x in plain.state])


def second_try(
    batch: Batch, underflow: Array, final: Array, steps: int | None = None
) -> tuple[Array, Batch]:
    """Which orbits of `batch` to run again in logarithms, and their batch, at the same starts.

    `underflow` and `final` say how they ended in plain doubles. A caller that needs only the
    orbits' fate gives the `steps` taken, and is then spared every extinction that is true.
    """
    points = np.flatnonzero(underflow)
    if isinstance(batch.calculus, Logarithmic) or not points.size:
        return points[:0], batch
    carried = populations(batch.calculus)
    starts, zero = batch.states[points], final[points] == 0
    vanished = zero & (starts != 0)
    worth = (starts[:, carried] >= 0).all(axis=1) & carried.any()
    worth &= vanished[:, carried].any(axis=1) | ~vanished.any(axis=1)
    # An extinction is true if no trace would grow, and either all have died or the logarithms
    # agree on who has. Doubles may have let the wrong competitor win a race back from a crash.
    if (dead := np.flatnonzero(worth & (zero.all(axis=1) | (steps is not None)))).size:
        ends = batch.moved(final, points[dead])
        cases = np.vstack([ends.states.T, ends.values])
        _, first, case = np.unique(cases, axis=1, return_index=True, return_inverse=True)
        revived = would_recover(ends.moved(ends.states, first))[case.ravel()] & vanished[dead]
        worth[dead] = revived.any(axis=1)
        if steps and (rivals := dead[~worth[dead] & ~zero[dead].all(axis=1)]).size:
            worth[rivals] = ~_dying(batch.moved(batch.states, points[rivals]), zero[rivals], steps)
    points = points[worth]
    return points, in_logarithms(batch.moved(batch.states, points)) if points.size else batch


def _dying(starts: Batch, zero: Array, steps: int) -> Array:
    """Whether, in logarithms too, the variables marked `zero` end rare and go on falling."""
    ensemble = Ensemble(logs := in_logarithms(starts))
    ensemble.advance(steps)
    ends = ensemble.states
    ensemble.advance(_PROBE)
    falling = (ends < RARE) & ((ensemble.states < ends - _FALL) | (ends < ABYSS))
    return np.asarray((falling | ~zero | ~populations(logs.calculus) | absent(logs)).all(axis=1))


@np.errstate(all="ignore")
def in_logarithms(batch: Batch) -> Batch:
    """The same orbits, with their populations in logarithms."""
    starts, logs = batch.states, _logarithmic(batch.calculus)
    carried = logs.carried
    missing = logs.keeps_zero & (starts == 0)
    states = np.where(carried, np.where(missing, SUNK, np.maximum(np.log(starts), _ZERO)), starts)
    values = np.vstack([batch.values, _ZERO * missing.T, np.ones(starts.T.shape)])
    return Batch(logs, states, values, batch.tick)


def absent(batch: Batch) -> Array:
    """For each orbit and variable in logarithms, whether it began at zero and must stay there."""
    n = batch.states.shape[1]
    if not isinstance(batch.calculus, Logarithmic):
        return np.zeros(batch.states.shape, bool)
    return batch.values[-2 * n : -n].T != 0


@np.errstate(all="ignore")
def plain_states(batch: Batch, states: Array) -> Array:
    """The map's own variables, for `states` of shape (points, …, n) in those of `batch`."""
    if not isinstance(batch.calculus, Logarithmic):
        return states
    zero = np.expand_dims(absent(batch), tuple(range(1, states.ndim - 1)))
    carried = batch.calculus.carried
    return np.exp(states, np.where(carried, 0.0, states), where=carried & ~zero & ~(states < SUNK))


def would_return(batch: Batch, suspects: Array) -> Array:
    """For each orbit in logarithms, whether a variable marked in `suspects` grows when rare."""
    assert isinstance(batch.calculus, Logarithmic)
    plain, answer = batch.calculus.plain, np.asarray(suspects.any(axis=1))
    if answer.any():
        states = plain_states(batch, batch.states)
        there = Batch(plain, states, batch.values[: len(plain.parameters)], batch.tick)
        answer[answer] = (would_recover(there.moved(states, answer)) & suspects[answer]).any(axis=1)
    return answer


def in_the_abyss(batch: Batch) -> Array:
    """For each orbit, whether a variable would recover but has crashed too far to be seen to."""
    if not isinstance(batch.calculus, Logarithmic):
        return np.zeros(len(batch.states), bool)
    return would_return(batch, (batch.states < ABYSS) & batch.calculus.carried & ~absent(batch))


def outlasts(batch: Batch, steps: int) -> Array:
    """For each orbit, whether all its populations have crashed for more than `steps` steps to come.

    With all of them rare, each changes at a steady rate.
    """
    assert isinstance(batch.calculus, Logarithmic)
    alive = batch.calculus.carried & ~absent(batch)
    answer = np.asarray(((batch.states < SUNK) | ~alive).all(axis=1))
    if answer.any():
        ensemble = Ensemble(batch.moved(batch.states, answer))
        ensemble.advance(_PROBE)
        states, alive = batch.states[answer], alive[answer]
        rates = (ensemble.states - states) / _PROBE
        still_sunk = (states + 2 * rates.clip(0) * steps < SUNK) | ~alive  # at twice the rate
        answer[answer] = still_sunk.all(axis=1) & ((rates > 0) & alive).any(axis=1)
    return answer


@np.errstate(all="ignore")
def rescaled(batch: Batch, drift: Array) -> Batch:
    """`batch`, with tangents that grow as the map's own do, given each logarithm's `drift` a step.

    A change of coordinates keeps the exponents of an orbit that comes back. But a variable that
    dies as e^(−ck) has exponent 0 in its logarithm, and scaling its row by e^(−c) restores the −c.
    """
    n = drift.shape[1]
    return replace(batch, values=np.vstack([batch.values[:-n], np.exp(drift).T]))


@lru_cache(maxsize=256)
def _watching(calculus: Calculus, sign: int) -> Calculus:
    n = len(calculus.state)
    pairs = zip(placeholders("x", 2 * n)[n:], calculus.formulas, strict=True)
    records = (sign * maximum(sign * record, sign * f) for record, f in pairs)
    return Calculus((*calculus.formulas, *records), len(calculus.parameters))


def with_extremes(batch: Batch, sign: int) -> Ensemble:
    """The orbits, with n more variables that hold the greatest (+1) or least (−1) values so far."""
    states = np.hstack([batch.states, batch.states])
    return Ensemble(replace(batch, calculus=_watching(batch.calculus, sign), states=states))

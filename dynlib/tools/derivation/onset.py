"""Hold the size that a normal form predicts against the map itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...local.normal_forms import Bifurcation
from ...local.periodicity import Periodicity
from ...local.roots import nearby_root
from ...local.tolerances import CRITICAL
from ...maps.angles import circles, gap
from ...maps.checks import Array, finite_array
from ...maps.display import Table, Tabulated, label, number
from ...maps.map import Map, jet
from ...simulation.orbits import orbit

_MOST_VALUES = 12_000_000  # steps × variables of one orbit, which then takes 100 MB
_MOST_STEPS = 4_000_000
_SETTLING = 12  # relaxation times, after which a start at half the size is within 1e-7 of it
_DECIDING = 4  # relaxation times, in which growth is told from decay, and a size is within 0.3%
_FRACTIONS = np.array([1 / 16, 1 / 4, 1])  # of the largest distance, for the default ones


@dataclass(frozen=True, repr=False, eq=False)
class Onset(Tabulated):
    """The result of `onset`. Sizes are root-mean-square values of ⟨p, x − x*⟩.

    Attributes:
        bifurcation: The point that was checked.
        values: The parameter values tried.
        predicted: The size that the normal form gives at each.
        observed: The size measured on the map; NaN where nothing was found nearby.
        method: How it was measured.
        capped: For each value, whether the limit on steps ended the orbit before it had settled.
            `observed` then says nothing against the prediction.
    """

    bifurcation: Bifurcation
    values: Array
    predicted: Array
    observed: Array
    method: str
    capped: Array | bool = False

    def table(self) -> Table:
        header = [label(self.bifurcation.parameter), "predicted size", "observed size", "ratio"]
        rows = [
            [number(value, 9), predicted, observed, number(observed / predicted, 4)]
            for value, predicted, observed in zip(
                self.values, self.predicted, self.observed, strict=True
            )
        ]
        notes = [f"Observed by {self.method}."]
        if slow := [rows[k][0] for k in np.flatnonzero(self.capped)]:
            notes.append(
                f"At {header[0]} = {', '.join(slow)} the limit on steps ended the orbit before it "
                "had settled, so the observed size is no test. Try a larger distance."
            )
        return Table(header, rows, notes)


@np.errstate(all="ignore")  # an orbit that runs away has no size, and gives NaN
def onset(bifurcation: Bifurcation, distances: ArrayLike | None = None) -> Onset:
    """The predicted and the observed size of what is born at a fold, flip or Neimark–Sacker point.

    At a distance μ from the critical value, the size is √(μ·|transversality / coefficient|).
    `distances` are values of μ, taken on the side where the new object exists. By default there are
    three, small enough for the leading term to hold.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3})
    >>> (flip,) = dl.bifurcations(m, "r", (2, 4))
    >>> check = dl.onset(flip, [0.0009])
    >>> check.predicted.round(4), check.observed.round(4)
    (array([0.01]), array([0.01]))
    """
    b = bifurcation
    if not isinstance(b, Bifurcation):
        raise TypeError("onset takes one of the results of dl.bifurcations.")
    if not b.side:
        raise ValueError(f"There is no size to predict. {b.describe()}")
    if b.kind == "neimark-sacker" and not b.attracting:
        raise ValueError("Iteration cannot find this curve, since another direction repels.")
    if b.supercritical and b.attracting:
        measure, spans, method = _settled, _SETTLING, "iteration"
    elif b.kind == "neimark-sacker":
        measure, spans = _threshold, _DECIDING
        method = "iteration, on the border between decay and growth"
    else:
        measure, spans, method = _solved, 0, "Newton's method on the iterated map"
    rate = abs(b.transversality / b.coefficient)
    if distances is None:
        # Stay well inside both the state's own scale and the gap to the next resonance, but go
        # farther within the former if orbits would not settle in time.
        reach = 1 / np.linalg.norm(b.eigenvector / Periodicity(b.map, b.period).scale(b.state))
        needed = 1.01 * _least_size(b, spans) / np.sqrt(_FRACTIONS[0])
        largest = min(np.clip(needed, 0.01 * reach, 0.1 * reach), 0.03 / _stiffness(b))
        distances = largest**2 / rate * _FRACTIONS
    distances = np.atleast_1d(finite_array(distances, "distances"))
    if distances.ndim != 1 or not (distances > 0).all():
        raise ValueError("distances must be positive. The side is taken from the normal form.")
    values, predicted = b.value + b.side * distances, np.sqrt(rate * distances)
    observed = [
        measure(b, b.map.at(**{b.parameter: value}), size)
        for value, size in zip(values, predicted, strict=True)
    ]
    capped = predicted < _least_size(b, min(spans, _DECIDING))
    return Onset(b, values, predicted, np.array(observed), method, capped)


def _most_turns(b: Bifurcation) -> int:
    return min(_MOST_STEPS, _MOST_VALUES // len(b.state)) // b.period


def _least_size(b: Bifurcation, spans: float) -> float:
    """The size whose relaxation time, 1/(|coefficient|·size²), fits `spans` times in one orbit."""
    return float(np.sqrt(spans / (abs(b.coefficient) * _most_turns(b))))


def _stiffness(b: Bifurcation) -> float:
    """The reciprocal of the size at which the nonlinear term rivals the linear ones."""
    critical = np.abs(np.abs(b.multipliers) - 1) < CRITICAL
    gaps = [1.0, *np.abs(np.abs(b.multipliers[~critical]) - 1)]
    if b.kind == "neimark-sacker":
        gaps += [abs(b.multiplier**k - 1) for k in (1, 2, 3, 4)]
    return float((abs(b.coefficient) / min(gaps)) ** (1 if b.kind == "fold" else 0.5))


def _solved(b: Bifurcation, m: Map, size: float) -> float:
    """Half the gap between the two points born, taking the closest such pair."""
    guesses = b.state + np.outer([1, -1, 1.6, -1.6, 2.5, -2.5], size * b.eigenvector)
    roots = [nearby_root(m, b.period * (2 if b.kind == "flip" else 1), guess) for guess in guesses]
    if b.kind == "flip":  # a root's partner is its own image, not another root
        partners = [jet(m, root, 0, period=b.period)[0] for root in roots]
    else:
        partners = [roots[k ^ 1] for k in range(len(roots))]
    halves = np.abs(gap(np.array(roots), np.array(partners), circles(m)) @ b.adjoint) / 2
    return float(min(halves[halves > size / 1000], default=np.nan))  # not one root found twice


def _amplitudes(b: Bifurcation, m: Map, size: float, start: float, spans: float) -> Array:
    """|⟨p, x − x*⟩| along an orbit begun at `start`, for `spans` times the relaxation time."""
    centre = nearby_root(m, b.period, b.state)
    steps = int(min(spans / (abs(b.coefficient) * size**2) + 400, _most_turns(b)))
    if np.isnan(centre).any():
        return np.full(steps, np.nan)
    offset = start * b.eigenvector.real * (2 if b.kind == "neimark-sacker" else 1)
    states = orbit(m, centre + offset, steps * b.period)[:: b.period]
    return np.abs(gap(states, centre, circles(m)) @ b.adjoint.conj())


def _settled(b: Bifurcation, m: Map, size: float) -> float:
    # Begin at half the predicted size, so that agreement has to be earned.
    amplitudes = _amplitudes(b, m, size, size / 2, _SETTLING)
    return float(np.sqrt(np.mean(amplitudes[-2 * (len(amplitudes) // 8) :] ** 2)))


def _threshold(b: Bifurcation, m: Map, size: float) -> float:
    low, high = 0.2 * size, 3 * size
    for _ in range(14):
        amplitudes = _amplitudes(b, m, size, (low + high) / 2, _DECIDING)
        early, late = (np.mean(part**2) for part in np.array_split(amplitudes, 8)[::7])
        low, high = ((low + high) / 2, high) if late < early else (low, (low + high) / 2)
    return float(np.sqrt(early)) if 0.2 * size < low and high < 3 * size else np.nan

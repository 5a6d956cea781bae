"""Hold the size that a normal form predicts against the map itself."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, finite_array
from ..maps.display import Table, Tabulated, label, number
from ..maps.map import Map, jet
from ..simulation.orbits import orbit
from .normal_forms import Bifurcation
from .periodicity import Periodicity
from .roots import nearby_root
from .tolerances import CRITICAL

_MOST_STEPS = 4_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Onset(Tabulated):
    """The result of `onset`. Sizes are root-mean-square values of ⟨p, x − x*⟩.

    Attributes:
        bifurcation: The point that was checked.
        values: The parameter values tried.
        predicted: The size that the normal form gives at each.
        observed: The size measured on the map; NaN where nothing was found nearby.
        method: How it was measured.
    """

    bifurcation: Bifurcation
    values: Array
    predicted: Array
    observed: Array
    method: str

    def table(self) -> Table:
        header = [label(self.bifurcation.parameter), "predicted size", "observed size", "ratio"]
        rows = [
            [number(value, 9), predicted, observed, number(observed / predicted, 4)]
            for value, predicted, observed in zip(
                self.values, self.predicted, self.observed, strict=True
            )
        ]
        return Table(header, rows, [f"Observed by {self.method}."])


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
    rate = abs(b.transversality / b.coefficient)
    if distances is None:
        # Stay well inside both the state's own scale and the gap to the next resonance.
        scale = Periodicity(b.map, b.period).scale(b.state)
        largest = min(0.01 / np.linalg.norm(b.eigenvector / scale), 0.03 / _stiffness(b))
        distances = largest**2 / rate * np.array([1 / 16, 1 / 4, 1])
    distances = np.atleast_1d(finite_array(distances, "distances"))
    if distances.ndim != 1 or not (distances > 0).all():
        raise ValueError("distances must be positive. The side is taken from the normal form.")
    values, predicted = b.value + b.side * distances, np.sqrt(rate * distances)
    if b.supercritical and b.attracting:
        measure, method = _settled, "iteration"
    elif b.kind == "neimark-sacker":
        measure, method = _threshold, "iteration, on the border between decay and growth"
    else:
        measure, method = _solved, "Newton's method on the iterated map"
    observed = [
        measure(b, b.map.at(**{b.parameter: value}), size)
        for value, size in zip(values, predicted, strict=True)
    ]
    return Onset(b, values, predicted, np.array(observed), method)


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
    halves = np.abs((np.array(roots) - partners) @ b.adjoint) / 2
    return float(min(halves[halves > 1e-3 * size], default=np.nan))


def _amplitudes(b: Bifurcation, m: Map, size: float, start: float, spans: float) -> Array:
    """|⟨p, x − x*⟩| along an orbit begun at `start`, for `spans` times the relaxation time."""
    centre = nearby_root(m, b.period, b.state)
    steps = min(int(spans / (abs(b.coefficient) * size**2)) + 400, _MOST_STEPS // b.period)
    if np.isnan(centre).any():
        return np.full(steps, np.nan)
    offset = start * b.eigenvector.real * (2 if b.kind == "neimark-sacker" else 1)
    states = orbit(m, centre + offset, steps * b.period)[:: b.period]
    return np.abs((states - centre) @ b.adjoint.conj())


def _settled(b: Bifurcation, m: Map, size: float) -> float:
    # Begin at half the predicted size, so that agreement has to be earned.
    amplitudes = _amplitudes(b, m, size, size / 2, 12)
    return float(np.sqrt(np.mean(amplitudes[-2 * (len(amplitudes) // 8) :] ** 2)))


def _threshold(b: Bifurcation, m: Map, size: float) -> float:
    low, high = 0.2 * size, 3 * size
    for _ in range(14):
        amplitudes = _amplitudes(b, m, size, (low + high) / 2, 4)
        early, late = (np.mean(part**2) for part in np.array_split(amplitudes, 8)[::7])
        low, high = ((low + high) / 2, high) if late < early else (low, (low + high) / 2)
    return float(np.sqrt(early)) if 0.2 * size < low and high < 3 * size else np.nan

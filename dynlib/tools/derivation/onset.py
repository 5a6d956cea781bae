"""Hold the size that a normal form predicts against the map itself."""

from collections.abc import Callable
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
_SPARE_TURNS = 400  # added to the relaxation times, for the other directions to die away
_BISECTIONS = 14  # of the bracket about an unstable curve
_NEWTON_STARTS = (1, -1, 1.6, -1.6, 2.5, -2.5)  # multiples of the predicted size, in pairs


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
        name = label(self.bifurcation.parameter)
        values = [number(value, 9) for value in self.values]
        rows = [
            [value, predicted, observed, number(observed / predicted, 4)]
            for value, predicted, observed in zip(
                values, self.predicted, self.observed, strict=True
            )
        ]
        notes = [f"Observed by {self.method}."]
        unsettled = [values[k] for k in np.flatnonzero(self.capped)]
        if unsettled:
            notes.append(
                f"At {name} = {', '.join(unsettled)} the limit on steps ended the orbit before it "
                "had settled, so the observed size is no test. Try a larger distance."
            )
        return Table([name, "predicted size", "observed size", "ratio"], rows, notes)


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
    point = bifurcation
    if not isinstance(point, Bifurcation):
        raise TypeError("onset takes one of the results of dl.bifurcations.")
    if not point.side:
        raise ValueError(f"There is no size to predict. {point.describe()}")
    if point.kind == "neimark-sacker" and not point.attracting:
        raise ValueError("Iteration cannot find this curve, since another direction repels.")
    measure, spans, method = _way_to_measure(point)
    rate = abs(point.transversality / point.coefficient)  # of the squared size, in the distance
    if distances is None:
        distances = _largest_size(point, spans) ** 2 / rate * _FRACTIONS
    distances = np.atleast_1d(finite_array(distances, "distances"))
    if distances.ndim != 1 or not (distances > 0).all():
        raise ValueError("distances must be positive. The side is taken from the normal form.")
    values = point.value + point.side * distances
    predicted = np.sqrt(rate * distances)
    observed = [
        measure(point, point.map.at(**{point.parameter: value}), size)
        for value, size in zip(values, predicted, strict=True)
    ]
    capped = predicted < _least_size(point, min(spans, _DECIDING))
    return Onset(point, values, predicted, np.array(observed), method, capped)


def _way_to_measure(point: Bifurcation) -> tuple[Callable[..., float], int, str]:
    """The function that measures a size, the relaxation times that it needs, and its name."""
    if point.supercritical and point.attracting:
        return _settled, _SETTLING, "iteration"
    if point.kind == "neimark-sacker":
        return _threshold, _DECIDING, "iteration, on the border between decay and growth"
    return _solved, 0, "Newton's method on the iterated map"


def _largest_size(point: Bifurcation, spans: float) -> float:
    """The size to predict at the largest of the default distances.

    It is 1% of the state's own scale, or up to 10% if orbits would not otherwise settle in time.
    It is never above 3% of the size at which the nonlinear term rivals the linear ones.
    """
    scale = Periodicity(point.map, point.period).scale(point.state)
    reach = 1 / np.linalg.norm(point.eigenvector / scale)
    # With this, the smallest of the default distances settles, with 1% to spare.
    needed = 1.01 * _least_size(point, spans) / np.sqrt(_FRACTIONS[0])
    within_scale: float = np.clip(needed, 0.01 * reach, 0.1 * reach)
    return min(within_scale, 0.03 / _stiffness(point))


def _most_turns(point: Bifurcation) -> int:
    """How often one orbit may go round the cycle."""
    return min(_MOST_STEPS, _MOST_VALUES // len(point.state)) // point.period


def _least_size(point: Bifurcation, spans: float) -> float:
    """The size whose relaxation time, 1/(|coefficient|·size²), fits `spans` times in one orbit."""
    return float(np.sqrt(spans / (abs(point.coefficient) * _most_turns(point))))


def _stiffness(point: Bifurcation) -> float:
    """The reciprocal of the size at which the nonlinear term rivals the linear ones."""
    from_circle = np.abs(np.abs(point.multipliers) - 1)
    critical = from_circle < CRITICAL
    gaps = [1.0, *from_circle[~critical]]
    if point.kind == "neimark-sacker":  # and the gaps to the strong resonances
        gaps += [abs(point.multiplier**k - 1) for k in (1, 2, 3, 4)]
    power = 1 if point.kind == "fold" else 0.5  # a fold's term is quadratic, and the others cubic
    return float((abs(point.coefficient) / min(gaps)) ** power)


def _solved(point: Bifurcation, m: Map, size: float) -> float:
    """Half the gap between the two points born, taking the closest such pair."""
    guesses = point.state + np.outer(_NEWTON_STARTS, size * point.eigenvector)
    period = 2 * point.period if point.kind == "flip" else point.period
    roots = np.array([nearby_root(m, period, guess) for guess in guesses])
    if point.kind == "flip":  # a root's partner is its own image
        partners = np.array([jet(m, root, 0, period=point.period)[0] for root in roots])
    else:  # it is the root from the opposite start
        pairs = roots.reshape(-1, 2, m.dimension)
        partners = pairs[:, ::-1].reshape(roots.shape)
    halves = np.abs(gap(roots, partners, circles(m)) @ point.adjoint) / 2
    distinct = halves > size / 1000  # and not one root found twice
    return float(min(halves[distinct], default=np.nan))


def _amplitudes(point: Bifurcation, m: Map, size: float, start: float, spans: float) -> Array:
    """|⟨p, x − x*⟩| along an orbit begun at `start`, for `spans` times the relaxation time."""
    centre = nearby_root(m, point.period, point.state)
    wanted = spans / (abs(point.coefficient) * size**2) + _SPARE_TURNS
    turns = int(min(wanted, _most_turns(point)))
    if np.isnan(centre).any():
        return np.full(turns, np.nan)
    offset = start * point.eigenvector.real
    if point.kind == "neimark-sacker":  # the displacement is zq + z̄q̄
        offset = offset * 2
    states = orbit(m, centre + offset, turns * point.period)[:: point.period]
    return np.abs(gap(states, centre, circles(m)) @ point.adjoint.conj())


def _settled(point: Bifurcation, m: Map, size: float) -> float:
    """The size on which an orbit settles. It begins at half, so that agreement has to be earned."""
    amplitudes = _amplitudes(point, m, size, size / 2, _SETTLING)
    last_quarter = 2 * (len(amplitudes) // 8)  # even, so that both points of a 2-cycle count alike
    return float(np.sqrt(np.mean(amplitudes[-last_quarter:] ** 2)))


def _threshold(point: Bifurcation, m: Map, size: float) -> float:
    """The size of an unstable curve, by bisection: orbits inside it decay, and outside it grow."""
    smallest = 0.2 * size
    largest = 3 * size
    low = smallest
    high = largest
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        eighths = np.array_split(_amplitudes(point, m, size, middle, _DECIDING), 8)
        early = np.mean(eighths[0] ** 2)
        late = np.mean(eighths[-1] ** 2)
        if late < early:
            low = middle
        else:
            high = middle
    bracketed = smallest < low and high < largest
    return float(np.sqrt(early)) if bracketed else np.nan

"""An explorer that is a widget in JupyterLab and stays live in a page with no kernel.

Python describes the map to the browser once. All the iterating is done there.
"""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...control.gains import Triangle
from ...maps import checks
from ...maps.display import label
from ...maps.map import Map, as_state, calculus, chosen_domain, parameter_name, source_of, units
from ...maps.written import as_text
from ...simulation.logarithms import populations
from ..attractors.clocks import driving_variables
from ..attractors.residents import species
from .script import javascript

if TYPE_CHECKING:
    from .widget import Explorer

_Ranges = Mapping[str, tuple[float, float]]

_LONG_DECIMAL = re.compile(r"\d+\.\d{12,}(e[+-]?\d+)?")  # a computed double, with all its digits
_SMALLEST_UNIT = 1e-3  # of the map's own, however small the start
_TRIANGLE_MARGIN = 0.12  # of its width, around the triangle
# The characteristic polynomials at its corners, whose roots are ±1, −1 twice, and 1 twice.
_AT_THE_CORNERS = [[1, 0, -1], [1, 2, 1], [1, -2, 1]]
_CORNER_TOLERANCE = 0.02  # so that the point may be given to a few digits


def explore(
    m: Map,
    start: ArrayLike,
    sliders: Mapping[str, tuple[float, float]] | None = None,
    *,
    presets: Mapping[str, Mapping[str, float]] | None = None,
    triangle: Triangle | None = None,
    title: str = "",
    variable: str | None = None,
    basins: bool = False,
    meanings: Mapping[str, str] | None = None,
) -> "Explorer":
    """Linked, live views of a map: orbit diagram, orbit, time series and multipliers.

    Args:
        m: The map, at the values to open with.
        start: The first state of the orbit.
        sliders: The range of each parameter that gets a slider. The orbit diagram runs over the
            first, with the branches of fixed points and their bifurcations. To slide a hybrid
            weight, pass the controlled map and a range for the weight.
        presets: Named cases. Each sets some parameters, and may set the start by naming variables.
        triangle: For a map from `feedback` or `ogy`, its stable gains. They take the diagram's
            place, and the two gains get sliders and can be dragged.
        title: A heading.
        variable: The variable that the orbit diagram and the time series open with. By default it
            is the first, and the reader can choose another.
        basins: Whether to open with the phase portrait tinted by where each start ends.
        meanings: A word or two to stand beside a slider's letter, as in {"h": "harvest"}.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3.2}, domain={"x": (0, 1)})
    >>> explorer = dl.explore(m, [0.3], sliders={"r": (2.5, 4)}, presets={"chaos": {"r": 3.9}})
    >>> explorer.values = {"r": 3.5}
    >>> explorer.map.params["r"]
    3.5
    """
    from .widget import Explorer

    state = as_state(m, start, "The start")
    if not all(isinstance(given, Mapping | None) for given in (sliders, presets)):
        raise TypeError('sliders and presets are dictionaries, as in sliders={"r": (2.5, 4)}.')
    ranges = _ranges(m, sliders, triangle)
    words = _meanings(m, meanings)
    code = javascript(m, swept=next(iter(ranges)))
    # A slider whose range leaves out the map's own value opens at the nearer end.
    opening = {name: float(np.clip(m.params[name], *ends)) for name, ends in ranges.items()}
    m = m.at(**opening)
    cases = [_case(m, state, "", {})]
    if presets is not None:
        cases += [_case(m, state, str(name), given) for name, given in presets.items()]
    spec: dict[str, Any] = {
        "title": str(title),
        "variables": list(m.variables),
        "parameters": list(m.params),
        "labels": [[name, label(name)] for name in m.symbols],
        "domain": list(m.domain.values()),
        "chosen": [x in chosen_domain(m) for x in m.variables],
        "units": _units(m, state),
        "species": species(m).tolist(),
        "populations": populations(calculus(m)).tolist(),
        "drivers": list(driving_variables(calculus(m))),
        "sliders": [
            {"name": p, "low": low, "high": high, "meaning": words.get(p, "")}
            for p, (low, high) in ranges.items()
        ],
        "equations": _equations(m),
        "code": code,
        "cases": cases,
        "triangle": None,
    }
    if triangle is not None:
        spec["triangle"] = {
            "point": triangle.point.tolist(),
            "vertices": triangle.vertices.tolist(),
        }
    shown = m.variables[0] if variable is None else variable
    return Explorer(
        m, spec=spec, values=dict(m.params), start=state.tolist(), variable=shown, basins=basins
    )


def _ranges(m: Map, sliders: _Ranges | None, triangle: Triangle | None) -> _Ranges:
    """The range of each slider, with a triangle's gains first."""
    ranges = {} if triangle is None else _gain_ranges(m, triangle)
    if sliders is not None:
        for name, ends in sliders.items():
            ranges[parameter_name(m, name)] = checks.interval(ends, f"The range of {name}")
    if not ranges:
        raise ValueError('Name a parameter to slide, as in sliders={"r": (2.5, 4)}.')
    return ranges


def _meanings(m: Map, given: Any) -> dict[str, str]:
    if given is None:
        return {}
    if not (isinstance(given, Mapping) and all(isinstance(s, str) for s in given.values())):
        raise TypeError('meanings is a dictionary of strings, as in meanings={"h": "harvest"}.')
    return {parameter_name(m, name): text for name, text in given.items()}


def _equations(m: Map) -> list[str]:
    """The map and its named parts as plain text, since a saved page cannot typeset them."""
    source = source_of(m)
    names = [*m.symbols, *source.parts]
    lines = [f"{name} ↦ {as_text(tree, names)}" for name, tree in source.equations.items()]
    lines += [f"{name} = {as_text(tree, names)}" for name, tree in source.parts.items()]
    return [_LONG_DECIMAL.sub(lambda digits: f"{float(digits[0]):.7g}", line) for line in lines]


def _case(m: Map, start: checks.Array, name: str, given: Mapping[str, float]) -> dict[str, Any]:
    """A preset in full: every parameter's value and the whole start."""
    if not isinstance(given, Mapping):
        raise TypeError(f'The preset {name!r} must be a dictionary, such as {{"r": 3.9}}.')
    settings = dict(zip(m.variables, start.tolist(), strict=True))
    settings.update(m.params)
    for key, value in given.items():
        known = checks.known_name(key, settings, "parameter or variable")
        settings[known] = checks.finite_number(value, f"{key} in the preset {name!r}")
    values = {p: settings[p] for p in m.params}
    return {"name": name, "values": values, "start": [settings[x] for x in m.variables]}


def _units(m: Map, start: checks.Array) -> list[float]:
    """The size below which errors count as absolute. A small start shows a small scale."""
    usual = units(m)
    from_start = np.clip(np.abs(start), _SMALLEST_UNIT * usual, usual)
    return np.where(start == 0, usual, from_start).tolist()


def _gain_ranges(m: Map, triangle: Triangle) -> dict[str, tuple[float, float]]:
    """Ranges that frame the triangle, for the last two parameters, which must be its gains."""
    gains = list(m.params)[-2:]
    if not _belongs(triangle, m, gains):
        raise ValueError(
            "The triangle does not belong to this map. Pass the map from feedback or ogy, and the "
            "triangle from linearise with the same point and input."
        )
    no_control = [0, 0]
    opening = [m.params[gain] for gain in gains]
    points = np.vstack([triangle.vertices, no_control, opening])
    margin = _TRIANGLE_MARGIN * np.ptp(points, axis=0)
    lows = points.min(axis=0) - margin
    highs = points.max(axis=0) + margin
    return {gain: (float(lows[k]), float(highs[k])) for k, gain in enumerate(gains)}


def _belongs(triangle: Triangle, m: Map, gains: list[str]) -> bool:
    """Whether `m` has the multipliers that it should, with its gains at each corner."""
    if not isinstance(triangle, Triangle) or m.dimension != 2 or len(gains) != 2:
        return False
    polynomials = []
    for vertex in triangle.vertices:
        at_corner = m.at(**dict(zip(gains, vertex, strict=True)))
        polynomials.append(np.poly(at_corner.jacobian(triangle.point)))
    return np.allclose(polynomials, _AT_THE_CORNERS, atol=_CORNER_TOLERANCE)

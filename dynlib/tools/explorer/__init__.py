"""An explorer that is a widget in JupyterLab and stays live in a page with no kernel.

Python describes the map to the browser once. All the iterating is done there.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...control.gains import Triangle
from ...maps import checks
from ...maps.display import label
from ...maps.map import Map, as_state, chosen_domain, parameter_name, units
from .script import javascript

if TYPE_CHECKING:
    from .widget import Explorer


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
    ranges = {} if triangle is None else _gain_ranges(m, triangle)
    for name, ends in (sliders or {}).items():
        ranges[parameter_name(m, name)] = checks.interval(ends, f"The range of {name}")
    if not ranges:
        raise ValueError('Name a parameter to slide, as in sliders={"r": (2.5, 4)}.')
    code = javascript(m, next(iter(ranges)))
    # A slider whose range leaves out the map's own value opens at the nearer end.
    m = m.at(**{p: float(np.clip(m.params[p], *ends)) for p, ends in ranges.items()})
    cases = [_case(m, state, "", {})]
    cases += [_case(m, state, str(name), given) for name, given in (presets or {}).items()]
    spec: dict[str, Any] = {
        "title": str(title),
        "variables": list(m.variables),
        "parameters": list(m.params),
        "labels": [[name, label(name)] for name in m.symbols],
        "domain": list(m.domain.values()),
        "chosen": [x in chosen_domain(m) for x in m.variables],
        "units": _units(m, state),
        "sliders": [{"name": p, "low": low, "high": high} for p, (low, high) in ranges.items()],
        "code": code,
        "cases": cases,
        "triangle": triangle
        and {"point": triangle.point.tolist(), "vertices": triangle.vertices.tolist()},
    }
    shown = m.variables[0] if variable is None else variable
    return Explorer(
        m, spec=spec, values=dict(m.params), start=state.tolist(), variable=shown, basins=basins
    )


def _case(m: Map, start: checks.Array, name: str, given: Mapping[str, float]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise TypeError(f'The preset {name!r} must be a dictionary, such as {{"r": 3.9}}.')
    settings = {**dict(zip(m.variables, start.tolist(), strict=True)), **m.params}
    for key, value in given.items():
        known = checks.known_name(key, settings, "parameter or variable")
        settings[known] = checks.finite_number(value, f"{key} in the preset {name!r}")
    values = {p: settings[p] for p in m.params}
    return {"name": name, "values": values, "start": [settings[x] for x in m.variables]}


def _units(m: Map, start: checks.Array) -> list[float]:
    """The size below which errors count as absolute. A small start shows a small scale."""
    usual = units(m)
    return np.where(start == 0, usual, np.clip(np.abs(start), 1e-3 * usual, usual)).tolist()


def _gain_ranges(m: Map, triangle: Triangle) -> dict[str, tuple[float, float]]:
    """Ranges that frame the triangle, for the last two parameters, which must be its gains."""
    gains = list(m.params)[-2:]
    if isinstance(triangle, Triangle) and m.dimension == len(gains) == 2:
        corners = [m.at(**dict(zip(gains, v, strict=True))) for v in triangle.vertices]
        polynomials = [np.poly(corner.jacobian(triangle.point)) for corner in corners]
        if np.allclose(polynomials, [[1, 0, -1], [1, 2, 1], [1, -2, 1]], atol=0.02):
            points = np.vstack([triangle.vertices, [0, 0], [m.params[k] for k in gains]])
            pad = 0.12 * np.ptp(points, axis=0)
            ends = zip(points.min(axis=0) - pad, points.max(axis=0) + pad, strict=True)
            return {k: (float(a), float(b)) for k, (a, b) in zip(gains, ends, strict=True)}
    raise ValueError(
        "The triangle does not belong to this map. Pass the map from feedback or ogy, and the "
        "triangle from linearise with the same point and input."
    )

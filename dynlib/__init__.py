"""Bifurcations, Lyapunov exponents and chaos control for maps written as formulas.

The core is `maps`, `simulation`, `local`, `control` and `models`, and each imports only from those
before it. Every other feature is a folder of `tools`, and is loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import control, models, moved
from .local.branches import bifurcations, branches
from .local.normal_forms import schwarzian
from .local.points import cycles, fixed_points
from .local.results import SearchWarning
from .maps.display import Table
from .maps.map import Map
from .maps.parser import FormulaWarning
from .simulation.exponents import lyapunov
from .simulation.orbits import orbit, orbit_diagram
from .simulation.sweep import UnderflowWarning

if TYPE_CHECKING:
    from .tools import chapter, plot, prove
    from .tools.attractors.attractors import attractor
    from .tools.attractors.basins import basins
    from .tools.attractors.rotation import rotation_number
    from .tools.claims.claims import ClaimError, Claims
    from .tools.curves.curves import bifurcation_curves
    from .tools.derivation.derivation import derivation
    from .tools.derivation.onset import onset
    from .tools.explorer import explore
    from .tools.report.analysis import analyse

__all__ = [
    "ClaimError",
    "Claims",
    "FormulaWarning",
    "Map",
    "SearchWarning",
    "Table",
    "UnderflowWarning",
    "analyse",
    "attractor",
    "basins",
    "bifurcation_curves",
    "bifurcations",
    "branches",
    "chapter",
    "control",
    "cycles",
    "derivation",
    "explore",
    "fixed_points",
    "lyapunov",
    "models",
    "onset",
    "orbit",
    "orbit_diagram",
    "plot",
    "prove",
    "rotation_number",
    "schwarzian",
]


# The names that the tools provide, and the module of `tools` that holds each.
_HOMES = {
    "ClaimError": "claims.claims",
    "Claims": "claims.claims",
    "analyse": "report.analysis",
    "attractor": "attractors.attractors",
    "basins": "attractors.basins",
    "bifurcation_curves": "curves.curves",
    "derivation": "derivation.derivation",
    "explore": "explorer",
    "onset": "derivation.onset",
    "rotation_number": "attractors.rotation",
}
_NAMESPACES = ("chapter", "plot", "prove")

moved.install()

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name in _NAMESPACES:
            return import_module(f".tools.{name}", __name__)
        if name in _HOMES:
            home = import_module(f".tools.{_HOMES[name]}", __name__)
            return getattr(home, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

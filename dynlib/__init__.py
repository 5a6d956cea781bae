"""Bifurcations, Lyapunov exponents and chaos control for maps written as formulas.

The folders are layers, and imports point down only: views; prove, control and models; local;
simulation; maps. SciPy, numba, Matplotlib and the widget libraries are loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import control, models, prove
from .local.branches import bifurcations, branches
from .local.curves import bifurcation_curves
from .local.normal_forms import schwarzian
from .local.onset import onset
from .local.points import cycles, fixed_points
from .local.results import SearchWarning
from .maps.display import Table
from .maps.map import Map
from .maps.parser import FormulaWarning
from .simulation.attractors import attractor
from .simulation.basins import basins
from .simulation.exponents import lyapunov
from .simulation.orbits import orbit, orbit_diagram
from .simulation.rotation import rotation_number
from .simulation.sweep import UnderflowWarning
from .views.analysis import analyse
from .views.claims import ClaimError, Claims
from .views.derivation import derivation
from .views.explorer import explore

if TYPE_CHECKING:
    from .views import plot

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


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".views.plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

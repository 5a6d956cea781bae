"""Other addresses of modules: the short public ones, and where pickles and old chapters look.

An import of an address in the table gives the very module that it points to.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "chapter": "tools.chapter",
    "plot": "tools.plot",
    "prove": "tools.prove",
    "prove.bifurcations": "tools.prove.bifurcations",
    "prove.covering": "tools.prove.covering",
    "prove.enclosures": "tools.prove.enclosures",
    "prove.horseshoes": "tools.prove.horseshoes",
    "prove.periodic": "tools.prove.periodic",
    "local.closed_forms": "tools.theorems.closed_forms",
    "local.curves": "tools.curves.curves",
    "local.onset": "tools.derivation.onset",
    "local.reduction": "tools.derivation.reduction",
    "local.symbolic.inequalities": "tools.theorems.inequalities",
    "local.symbolic.theorems": "tools.theorems.stability",
    "local.symbolic.thresholds": "tools.theorems.thresholds",
    "simulation.attractors": "tools.attractors.attractors",
    "simulation.basins": "tools.attractors.basins",
    "simulation.rotation": "tools.attractors.rotation",
    "views.analysis": "tools.report.analysis",
    "views.chapter": "tools.chapter.helpers",
    "views.claims": "tools.claims.claims",
    "views.derivation": "tools.derivation.derivation",
    "views.explorer": "tools.explorer",
    "views.plot": "tools.plot",
    "views.plot.figures": "tools.plot.figures",
    "views.report": "tools.report.report",
    "views.steps": "tools.derivation.steps",
}
# Python imports the folders above a module first. These are gone, and stand as empty packages.
_FOLDERS = ("local.symbolic", "views")
_PREFIX = f"{__package__}."


class Forwarder(MetaPathFinder, Loader):
    """The hook by which Python's import finds the addresses in `MOVED`."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX):
            return None
        address = fullname.removeprefix(_PREFIX)
        if address in MOVED or address in _FOLDERS:
            return ModuleSpec(fullname, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        address = module.__name__.removeprefix(_PREFIX)
        if address in MOVED:
            # An import returns whatever `sys.modules` holds once its loader has run.
            sys.modules[module.__name__] = import_module(_PREFIX + MOVED[address])


def install() -> None:
    """Make the addresses importable. The hook goes first, as some lie inside real packages."""
    sys.meta_path.insert(0, Forwarder())

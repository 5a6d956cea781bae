"""The tolerances of `dl.attractor`, for the scripts that apply the same tests in the browser.

A script reads `attraction.LONGEST_TRIAL`, say, as `RULES.attraction.LONGEST_TRIAL`. Each is set,
and explained, in its Python module.
"""

from types import ModuleType
from typing import Any

from ...simulation import logarithms, periods
from ..attractors import attraction, clocks, heteroclinic, inspection, recurrence, residents, shapes

_MODULES = (
    attraction,
    clocks,
    heteroclinic,
    inspection,
    logarithms,
    periods,
    recurrence,
    residents,
    shapes,
)


def _tolerances(module: ModuleType) -> dict[str, Any]:
    """The public constants of `module` that are numbers, or tuples of them."""
    return {
        name: value
        for name, value in vars(module).items()
        if name.isupper() and not name.startswith("_") and isinstance(value, int | float | tuple)
    }


RULES = {module.__name__.rpartition(".")[2]: _tolerances(module) for module in _MODULES}

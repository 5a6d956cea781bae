"""Plots of what the other layers compute. Each takes and returns Matplotlib axes.

None shows or saves anything. `plt.style.use(dl.plot.STYLE)` gives the book's look.
"""

from .basins import basins
from .charts import chart, curves, triangle
from .diagrams import branches, exponents, onset, orbit_diagram
from .figures import STYLE, captioned
from .orbits import cobweb, phase_portrait, time_series

__all__ = [
    "STYLE",
    "basins",
    "branches",
    "captioned",
    "chart",
    "cobweb",
    "curves",
    "exponents",
    "onset",
    "orbit_diagram",
    "phase_portrait",
    "time_series",
    "triangle",
]

"""Proofs in ball arithmetic, on python-flint.

A sceptic need read only the checking code:

    balls       a map's formulas and derivatives on a box
    typed       the parts of those formulas that must be defined, though SymPy cancels them
    precision   FLINT's working precision, which proofs take turns with
    lemmas      Krawczyk's test, and discs around eigenvalues
    critical    a bifurcation point and its hypotheses
    census      all the cycles in a domain
    covering    two loops of boxes that force positive entropy
    enclosures  outward rounding to decimals

`loops` and `sizing` only guess. `bifurcations`, `periodic` and `horseshoes` hand a guess to its
checker, and return a `proof`, which states its theorem in the pieces that `wording` has.
"""

from .bifurcations import bifurcation
from .horseshoes import chaos
from .periodic import cycles

__all__ = ["bifurcation", "chaos", "cycles"]

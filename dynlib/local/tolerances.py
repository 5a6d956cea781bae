"""The tolerances that several parts of the local analysis share. Others sit beside their one use.

Distances and residuals are in units of `Periodicity.scale`, so none depends on the map's units.
"""

# Residuals and Newton steps
ROUNDING = 1e-14  # what some dozens of operations in doubles leave of a zero
CONVERGED = 1e-11  # after a Newton step this short, the next would be lost in rounding
SMALL_RESIDUAL = 1e-7  # √ROUNDING: above it nothing is a root, however steep the map is there

# Distances
EDGE = 1e-9  # so far outside the box still counts as on its edge
SAME_ROOT = 1e-7  # √ROUNDING, to which a double root is known; nearer points count as one
SAME_EVENT = 1e-6  # two findings of one special point, whose equations are often singular
SAME_TRIPLE_ROOT = 1e-4  # at a flip, the triple root of f² − x is known only to ∛ROUNDING = 2e-5

# The smallest singular value of the equations' derivative
SINGULAR = 1e-6  # a double root found to SAME_ROOT has less, and a simple root seldom does

# Multipliers and test functions
NOISE = 1e-10  # the error in a simple root's multipliers; a smaller test value has no sign
CRITICAL = 1e-6  # at a located event, a multiplier this near the circle or an axis is on it

"""Proofs by interval arithmetic."""

from .bifurcations import bifurcation
from .horseshoes import chaos
from .periodic import cycles

__all__ = ["bifurcation", "chaos", "cycles"]

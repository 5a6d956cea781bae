"""Proofs by interval arithmetic."""

from .bifurcations import bifurcation

__all__ = ["bifurcation"]

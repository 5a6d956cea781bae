"""Control laws, each a map made from a map, and the gains that make them work."""

from .gains import Plant, Triangle, hybrid_range, linearise
from .laws import feedback, hybrid, ogy

__all__ = ["Plant", "Triangle", "feedback", "hybrid", "hybrid_range", "linearise", "ogy"]

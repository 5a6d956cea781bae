"""What the book's chapters share. It lives in the package so that a chapter runs on its own."""

from .helpers import diagrams, exact, record, same, show
from .lookup import coexistence, locate, only
from .motions import presets
from .refinement import refined

__all__ = [
    "coexistence",
    "diagrams",
    "exact",
    "locate",
    "only",
    "presets",
    "record",
    "refined",
    "same",
    "show",
]

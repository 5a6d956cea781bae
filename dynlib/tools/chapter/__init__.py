"""What the book's chapters share. It lives in the package so that a chapter runs on its own."""

from .helpers import coexistence, diagrams, exact, only, record, same, show

__all__ = ["coexistence", "diagrams", "exact", "only", "record", "same", "show"]

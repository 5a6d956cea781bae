"""A normal form worked step by step, and its prediction held against the map."""

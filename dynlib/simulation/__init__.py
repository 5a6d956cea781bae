"""Orbits, exponents and attractors, on kernels compiled from a map's formulas."""

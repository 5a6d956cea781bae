"""Orbits and Lyapunov exponents, on kernels compiled from a map's formulas."""

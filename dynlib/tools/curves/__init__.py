"""Bifurcation curves in two parameters, and the special points on them."""

"""The maps of the five papers, each at the parameter values of the paper's first example.

Use `.at(...)` for other values. The chapters derive each map and give the full citation.
"""

from .maps.map import Map

__all__ = ["berkal", "gumus", "imran", "panigoro", "suryanto"]


def panigoro() -> Map:
    """Fractional logistic growth with an Allee effect and harvesting (Panigoro et al. 2023)."""
    return Map(
        {"N": "N + delta*N * (r*(1 - N/K)*(N - m) - q)"},
        params={"r": 1.45, "K": 10, "m": 0.1, "q": 3.2, "alpha": 0.8, "h": 0.4},
        domain={"N": (0, 15)},
        where={"delta": "h^alpha/gamma(1 + alpha)"},
    )


def suryanto() -> Map:
    """Fractional Holling type II predation, with both species harvested (Suryanto et al. 2025)."""
    return Map(
        {
            "x": "x + delta*((1 - x)*x - x*y/(a + x) - p*x)",
            "y": "y + delta*(b*x*y/(a + x) - (c + q)*y)",
        },
        params={"alpha": 0.7, "a": 2, "b": 1, "c": 0.2, "p": 0.1, "q": 0.1, "h": 2.5},
        domain={"x": (0, 3), "y": (0, 3)},
        where={"delta": "h^alpha/gamma(1 + alpha)"},
    )


def imran() -> Map:
    """Harvested Ricker prey under Holling type III predation (Imran et al. 2024)."""
    return Map(
        {"x": "r*x*exp(1 - x) - b*x^2*y/(1 + x^2) - h*x", "y": "b*x^2*y/(1 + x^2)"},
        params={"r": 2.7, "b": 4.5, "h": 1.5},
        domain={"x": (0, 6), "y": (0, 6)},
    )


def gumus() -> Map:
    """Holling type II predation under a nonstandard difference scheme (Ak Gümüş 2025)."""
    return Map(
        {
            "x": "(k*x + h*r*x*(k - x))*(1 + n*x) / (k*(1 + n*x + h*alpha*y))",
            "y": "y + h*(alpha*delta*x*y/(1 + n*x) - s*y)",
        },
        params={"n": 0.88, "h": 1.15, "s": 0.16, "alpha": 0.95, "delta": 0.6, "r": 0.85, "k": 1.3},
        domain={"x": (0, 6), "y": (0, 6)},
    )


def berkal() -> Map:
    """A harvested Lotka–Volterra system with a conformable derivative (Berkal et al. 2024)."""
    return Map(
        {
            "u": "u*exp((R*(1 - u) - B*v - H1)*clock)",
            "v": "v*exp((e*B*u - D - H2)*clock)",
        },
        params={
            "R": 14.5,
            "B": 15.26,
            "H1": 1.14,
            "D": 0.45,
            "e": 0.6,
            "H2": 1.08,
            "alpha": 0.95,
            "S": 0.1,
        },
        domain={"u": (0, 3), "v": (0, 3)},
        where={"clock": "S^alpha/alpha"},
    )

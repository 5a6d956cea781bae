"""Time `analyse` on a dozen well-known planar maps. Run with `make benchmark`.

Each runs in a new process with an empty cache, so the times include loading the tools and compiling
the map. The algebra runs in a child process beside the rest, so its CPU time is given apart.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time

from timing import hardware, print_table

# The equations, the parameters, the top of the domain, the parameter that varies and its range.
CASES = {
    "host–parasitoid, Hassell growth": (
        "H' = R*H*exp(-c*P)/(1 + a*H)^b; P' = m*H*(1 - exp(-c*P))",
        {"R": 3, "c": 1, "a": 0.5, "b": 1.2, "m": 1.5},
        20,
        "R",
        (1.2, 12),
    ),
    "host–parasitoid, Ricker growth": (
        "H' = H*exp(r*(1 - H/K) - a*P); P' = c*H*(1 - exp(-a*P))",
        {"r": 1, "K": 3, "a": 1, "c": 1},
        10,
        "r",
        (0.3, 3),
    ),
    "host–parasitoid, negative binomial": (
        "H' = R*H*(1 + a*P/k)^(-k); P' = c*H*(1 - (1 + a*P/k)^(-k))",
        {"R": 2, "a": 1, "k": 0.7, "c": 1},
        20,
        "k",
        (0.4, 2),
    ),
    "logistic prey and predator": (
        "x' = a*x*(1 - x) - x*y; y' = x*y/b",
        {"a": 2.5, "b": 0.31},
        4,
        "a",
        (0.5, 4.1),
    ),
    "Leslie–Gower": (
        "x' = x + h*(x*(1 - x) - a*x*y/(x + b)); y' = y + h*s*y*(1 - y/(x + c))",
        {"h": 1, "a": 0.5, "b": 0.4, "s": 0.5, "c": 0.2},
        3,
        "h",
        (0.5, 4),
    ),
    "Beddington–DeAngelis": (
        "x' = r*x*(1 - x) - a*x*y/(1 + b*x + c*y); y' = e*x*y/(1 + b*x + c*y)",
        {"r": 2.5, "a": 1, "b": 0.3, "c": 0.2, "e": 3.5},
        10,
        "r",
        (1.2, 4),
    ),
    "Holling–Tanner, type III": (
        "x' = x + h*(r*x*(1 - x) - x^2*y/(a + x^2)); y' = y + h*s*y*(1 - b*y/x)",
        {"h": 1, "r": 1, "a": 0.3, "s": 0.5, "b": 1},
        3,
        "h",
        (0.3, 4),
    ),
    "Ivlev": (
        "x' = x + r*x*(1 - x) - y*(1 - exp(-a*x)); y' = y + y*(b*(1 - exp(-a*x)) - d)",
        {"r": 1, "a": 2, "b": 1, "d": 0.6},
        3,
        "r",
        (0.3, 3.5),
    ),
    "Ricker competition": (
        "x' = x*exp(r - x - a*y); y' = y*exp(s - b*x - y)",
        {"r": 1.5, "s": 1.2, "a": 0.4, "b": 0.5},
        10,
        "r",
        (0.2, 3),
    ),
    "Puu's duopoly": (
        "x' = sqrt(y/a) - y; y' = sqrt(x/b) - x",
        {"a": 1, "b": 4},
        1,
        "b",
        (2, 6.2),
    ),
    "Kopel's duopoly": (
        "x' = (1 - r)*x + r*m*y*(1 - y); y' = (1 - r)*y + r*m*x*(1 - x)",
        {"r": 0.5, "m": 3.3},
        1,
        "m",
        (1.5, 4),
    ),
    "Hénon": (
        "x' = 1 - a*x^2 + y; y' = b*x",
        {"a": 1, "b": 0.3},
        None,
        "a",
        (0.05, 1.4),
    ),
}


def measure(name):
    """Seconds on the clock, of CPU here and of CPU in the algebra, and what was found."""
    import dynlib as dl

    equations, params, top, parameter, interval = CASES[name]
    m = dl.Map(equations, params)
    if top is not None:
        m = m.within(**dict.fromkeys(m.variables, (0, top)))
    before = os.times()
    began = time.perf_counter()
    report = dl.analyse(m, parameter, interval, seconds=60)
    clock = time.perf_counter() - began
    after = os.times()
    own = after.user + after.system - before.user - before.system
    algebra = after.children_user + after.children_system
    algebra -= before.children_user + before.children_system
    found = sum(formula is not None for formula in report.thresholds)
    theorems = str(report).count("Theorem.")
    return [clock, own, algebra], [theorems, f"{found} of {len(report.bifurcations)}"]


def in_a_new_process(name):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"DYNLIB_CACHE": cache, "DYNLIB_PROGRESS": "0"}
        return json.loads(
            subprocess.check_output([sys.executable, __file__, name], env=environment)
        )


def main():
    results = {name: in_a_new_process(name) for name in CASES}
    rows = [[name, *(f"{t:.1f}" for t in times), *rest] for name, (times, rest) in results.items()]
    columns = zip(*(times for times, _ in results.values()), strict=True)
    rows.append(["median", *(f"{statistics.median(times):.1f}" for times in columns), None, None])
    header = ["map", "clock (s)", "CPU (s)", "CPU of the algebra (s)", "theorems", "thresholds"]
    print_table(header, rows, [hardware()])


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(sys.argv[1])))
    else:
        main()

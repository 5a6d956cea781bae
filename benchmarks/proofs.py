"""Time the proofs on the five models. Run with `make benchmark`; times are CPU seconds."""

import dynlib as dl

from timing import cpu_times, hardware, print_table

models = dl.models
SET_37 = {"alpha": 0.9, "a": 1, "p": 0.3, "q": 0.05}
# The map, the parameter and an interval for it, and a chaotic value with a start.
CASES = {
    "Panigoro": (models.panigoro(), "h", (0.3, 0.985), 0.877, [5]),
    "Suryanto (36)": (models.suryanto(), "h", (2.5, 4.8), 3.96, [0.2, 0.1]),
    "Suryanto (37)": (models.suryanto().at(**SET_37), "h", (3.4, 5.2), 5.118, [0.2, 0.1]),
    "Imran": (models.imran(), "h", (0.5, 2.8), 2.65, [0.55, 0.75]),
    "Ak Gümüş": (models.gumus(), "k", (1, 2.5), None, None),
    "Berkal (1)": (models.berkal(), "S", (0.002, 0.24), 0.19, [0.2, 0.7]),
}


def timed(prove, *arguments):
    """The proof and its time, once any kernel is compiled."""
    proof = prove(*arguments)
    if not proof.proved:
        raise SystemExit(repr(proof))
    return proof, cpu_times([lambda: prove(*arguments)], repeats=2)[0]


def row(name, m, parameter, interval, chaotic, start):
    points = dl.bifurcations(m, parameter, interval)
    slowest = max(timed(dl.prove.bifurcation, point)[1] for point in points)
    cells = [name, f"{slowest:.3f}", f"{timed(dl.prove.cycles, m)[1]:.3f}"]
    if chaotic is None:
        return [*cells, None, None, None]
    proof, seconds = timed(dl.prove.chaos, m.at(**{parameter: chaotic}), start)
    return [*cells, f"{seconds:.2f}", f"{parameter} = {chaotic}", proof.entropy]


if __name__ == "__main__":
    print_table(
        ["map", "a bifurcation (s)", "all fixed points (s)", "chaos (s)", "at", "entropy ≥"],
        [row(name, *case) for name, case in CASES.items()],
        [hardware()],
    )

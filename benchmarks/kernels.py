"""Time orbit diagrams and exponents beside pynamicalsys and plain NumPy.

Run with `make benchmark`. Times are CPU seconds summed over all threads, the least of three
runs after a warm-up. The rivals get formulas and Jacobians tuned by hand; dynlib gets a Map.
"""

from math import gamma

import numba
import numpy as np

import dynlib as dl

from timing import cpu_times, hardware, print_table

try:
    from pynamicalsys import DiscreteDynamicalSystem
except ImportError:
    DiscreteDynamicalSystem = None

POINTS = 2000
REPEATS = 3
TASKS = ["orbit diagram", "largest exponent", "whole spectrum"]


def rational_step(x, y, delta):
    eaten = x * y / (2 + x)
    return x + delta * ((0.9 - x) * x - eaten), y + delta * (eaten - 0.3 * y)


def rational_slopes(x, y, delta):
    inverse = 1 / (2 + x)
    by_x, by_y = 2 * y * inverse * inverse, x * inverse
    return 1 + delta * (0.9 - 2 * x - by_x), -delta * by_y, delta * by_x, 1 + delta * (by_y - 0.3)


def exp_step(x, y, h):
    eaten = 4.5 * x * x * y / (1 + x * x)
    return 2.7 * x * np.exp(1 - x) - eaten - h * x, eaten


def exp_slopes(x, y, h):
    inverse = 1 / (1 + x * x)
    by_x, by_y = 9 * x * y * inverse * inverse, 4.5 * x * x * inverse
    return 2.7 * (1 - x) * np.exp(1 - x) - by_x - h, -by_y, by_x, by_y


def with_dynlib(m, start, h):
    return {
        "orbit diagram": lambda: dl.orbit_diagram(m, start, {"h": h}, 2000, 500).states[..., 0],
        "largest exponent": lambda: dl.lyapunov(m, start, {"h": h}, 1000, 5000, 1).exponents,
        "whole spectrum": lambda: dl.lyapunov(m, start, {"h": h}, 1000, 5000).exponents,
    }


def with_numpy(step, slopes, start, values):
    def settle(steps):
        x, y = (np.full(POINTS, s) for s in start)
        for _ in range(steps):
            x, y = step(x, y, values)
        return x, y

    def diagram():
        (x, y), kept = settle(2000), np.empty((500, POINTS))
        for row in kept:
            x, y = step(x, y, values)
            row[:] = x
        return kept.T

    def exponents(count):
        (x, y), u, v, top, volume = settle(1000), 0.6, 0.8, 0.0, 0.0
        for _ in range(5000):
            a, b, c, d = slopes(x, y, values)
            u, v = a * u + b * v, c * u + d * v
            length = np.sqrt(u * u + v * v)
            u, v, top = u / length, v / length, top + np.log(length)
            if count == 2:
                volume = volume + np.log(np.abs(a * d - b * c))
            x, y = step(x, y, values)
        return np.stack([top, volume - top][:count], axis=1) / 5000

    return dict(zip(TASKS, [diagram, lambda: exponents(1), lambda: exponents(2)], strict=True))


def with_peer(step, slopes, start, values):
    step, slopes = (numba.njit(f, inline="always", error_model="numpy") for f in (step, slopes))

    @numba.njit(error_model="numpy")
    def mapping(u, p):
        return np.array(step(u[0], u[1], p[0]))

    @numba.njit(error_model="numpy")
    def jacobian(u, p, *_):
        a, b, c, d = slopes(u[0], u[1], p[0])
        return np.array(((a, b), (c, d)))

    system = DiscreteDynamicalSystem(
        mapping=mapping, jacobian=jacobian, system_dimension=2, number_of_parameters=1
    )

    def diagram():
        return system.bifurcation_diagram(start, 0, values, 2500, transient_time=2000)[1]

    def exponents(count):
        options = {"method": "ER", "transient_time": 1000, "num_exponents": count}
        found = [system.lyapunov(start, 6000, [value], **options) for value in values]
        return -np.sort(-np.reshape(found, (POINTS, count)))

    def trajectories():
        found = [system.trajectory(start, 2500, [v], transient_time=2000)[:, 0] for v in values]
        return np.array(found)

    tasks = dict(zip(TASKS, [diagram, lambda: exponents(1), lambda: exponents(2)], strict=True))
    return tasks, trajectories


def require_agreement(task, ours, theirs):
    """Chaotic orbits part through rounding, so statistics are compared, not states."""
    if task == "orbit diagram":
        ours, theirs = ours.mean(axis=1), theirs.mean(axis=1)
    gap = np.abs(ours - theirs)
    if not (np.median(gap) < 1e-3 and np.quantile(gap, 0.99) < 0.05):
        raise SystemExit(f"{task}: the results differ, by {np.median(gap):.2g} in the median")


def main():
    h = np.linspace(2.5, 3.96, POINTS), np.linspace(0.91, 1.11, POINTS)
    delta = h[0] ** 0.7 / gamma(1.7)
    cases = {
        "rational": (dl.models.suryanto(), rational_step, rational_slopes, [0.2, 0.1], h[0], delta),
        "exponential": (dl.models.imran(), exp_step, exp_slopes, [0.55, 1.25], h[1], h[1]),
    }
    rows, notes = [], [hardware()]
    for name, (m, step, slopes, start, swept, values) in cases.items():
        ours, by_hand = with_dynlib(m, start, swept), (step, slopes, start, values)
        # pynamicalsys starts its tangent along x, and so misses the exponent across the x-axis.
        # It is compared where the predator survives, and NumPy everywhere.
        alive = dl.orbit_diagram(m, start, {"h": swept}, 1000, 1).states[:, 0, 1] > 1e-6
        rivals = [(with_numpy(*by_hand), slice(None))]
        if DiscreteDynamicalSystem:
            tasks, trajectories = with_peer(*by_hand)
            rivals.append((tasks, alive))
            trajectories()
            (looped,) = cpu_times([trajectories], REPEATS)
            notes.append(f"{name}: a loop over pynamicalsys's .trajectory takes {looped:.3f} s")
        for task in TASKS:
            result = ours[task]()
            for rival, compared in rivals:
                require_agreement(task, result[compared], rival[task]()[compared])
            tools = [ours, *(rival for rival, _ in rivals)]
            seconds, *others = cpu_times([tool[task] for tool in tools], REPEATS)
            rows.append([task, name, f"{seconds:.4f}"])
            rows[-1] += [f"{other:.3f} ({other / seconds:.0f}×)" for other in others]
            rows[-1] += ["not installed"] * (2 - len(rivals))
    print_table(["task", "map", "dynlib", "NumPy", "pynamicalsys"], rows, notes)


if __name__ == "__main__":
    main()

"""The time and memory that `basins` takes, and how they grow with the number of starts.

Each case runs in a process of its own, with the kernels already on disk. The peer is the loop that
one would write in NumPy, which tells escape from capture and finds no attractor.
"""

import json
import subprocess
import sys

import numpy as np

import dynlib as dl

from timing import cpu_times, hardware, print_table

HENON = dl.Map({"x": "1 - a*x^2 + y", "y": "b*x"}, {"a": 1.4, "b": 0.3})
CASES = {  # the map, the ends of both axes, and the starts along each
    "Hénon, chaos": (HENON, (-2, 2), 512),
    "Hénon, ten times the starts": (HENON, (-2, 2), 1619),
    "Hénon, two chaotic attractors": (HENON.at(a=1.08), (-2, 2), 512),
    "Hénon, a 7-cycle": (HENON.at(a=1.24), (-2, 2), 512),
    "Ak Gümüş, an invariant curve": (dl.models.gumus().at(k=1.5), (0.01, 2), 512),
    "Berkal, chaos with crashes": (dl.models.berkal().at(S=0.19), (0.01, 2), 512),
}


def peak_megabytes():
    try:
        import resource
    except ImportError:  # Windows
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure(name):
    m, ends, count = CASES[name]
    starts, results = dict.fromkeys(m.variables, np.linspace(*ends, count)), {}
    (seconds,) = cpu_times([lambda: results.update(last=dl.basins(m, starts))], 2)
    shares = ", ".join(f"{a.share:.3g}" for a in results["last"].attractors)
    return [name, f"{count}²", round(seconds, 2), round(peak_megabytes()), shares]


@np.errstate(all="ignore")
def by_numpy():
    x, y = np.meshgrid(*[np.linspace(-2, 2, 512)] * 2)
    for _ in range(1000):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
    return np.isfinite(x).mean()


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(measure(list(CASES)[int(sys.argv[1])])))
    else:
        commands = ([sys.executable, __file__, str(k)] for k in range(len(CASES)))
        rows = [json.loads(subprocess.check_output(command)) for command in commands]
        seconds = round(cpu_times([by_numpy], 2)[0], 2)
        rows.append(["Hénon, a NumPy loop", "512²", seconds, None, round(by_numpy(), 3)])
        print_table(["map", "starts", "CPU seconds", "peak MB", "shares"], rows, [hardware()])

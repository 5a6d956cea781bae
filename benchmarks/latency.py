"""Time what a user waits for. Run with `make benchmark`; times are wall-clock seconds."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import dynlib as dl

from timing import hardware, print_table

# Each of these runs in a process of its own, and prints its seconds and peak megabytes.
TIMED = """
import resource, sys, time, warnings, numpy as np, dynlib as dl
warnings.simplefilter("ignore")
m, start = dl.models.suryanto(), [0.2, 0.1]
def chart(rows):
    over = dict(h=np.linspace(2.5, 3.9, rows), b=np.linspace(0.8, 1.2, 512))
    dl.lyapunov(m, start, over, transient=500, steps=2000)
{setup}
began = time.perf_counter()
{task}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak /= 1e6 if sys.platform == "darwin" else 1e3
print(time.perf_counter() - began, peak)
"""
NEW_MAP = """dl.Map(
    dict(x="x*exp(r*(1 - x) - y)", y="c*x*(1 - exp(-y))"), dict(r=1, c=2), dict(x=(0, 5), y=(0, 5))
)"""
MIXED = """dl.Map(
    dict(x="r*x/(1 + x^b) + 0.1*sin(y)^2", y="tanh(x - y) + log(1 + x)"), dict(r=3, b=4.7)
)"""
REDRAW = """async (label) => {
  const input = document.querySelector(`input[type=range][aria-label="${label}"]`);
  const times = [];
  for (let k = 1; k < 100; k++) {
    input.value = Number(input.min) + (k / 100) * (input.max - input.min);
    const began = performance.now();
    input.dispatchEvent(new Event("input"));
    times.push((performance.now() - began) / 1000);
    await new Promise(requestAnimationFrame);
  }
  return times;
}"""


def alone(cache, task, setup=""):
    code, environment = (
        TIMED.format(setup=setup, task=task),
        os.environ | {"DYNLIB_CACHE": cache, "DYNLIB_PROGRESS": "0"},
    )
    output = subprocess.check_output([sys.executable, "-c", code], env=environment)
    return [float(word) for word in output.split()]


def slowest_bifurcations():
    cases = {
        "panigoro": ("q", (2.5, 4)),
        "suryanto": ("h", (1, 4)),
        "imran": ("h", (0.5, 2.8)),
        "gumus": ("k", (0.2, 2.5)),
        "berkal": ("S", (0.01, 0.24)),
    }
    times = []
    for name, arguments in cases.items():
        m = getattr(dl.models, name)()
        dl.bifurcations(m, *arguments)
        began = time.perf_counter()
        dl.bifurcations(m, *arguments)
        times.append(time.perf_counter() - began)
    return max(times)


def redraws(folder):
    if not (path := shutil.which(os.environ.get("CHROMIUM", "chromium"))):
        return [["slider redraw: no Chromium found", None, None]]
    sliders = {"S": (0.05, 0.2), "alpha": (0.9, 1)}
    file = dl.explore(dl.models.berkal(), [0.17, 0.7], sliders).save(Path(folder, "e.html"))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=path).new_page()
        page.goto(file.as_uri())
        times = [spent for name in ("S", "α") for spent in page.evaluate(REDRAW, name)]
    quantiles = statistics.quantiles(times, n=20)
    return [
        ["an explorer's redraw after a slider moves, median", quantiles[9], None],
        ["the same, 95th percentile", quantiles[18], None],
    ]


def main():
    first = "dl.lyapunov(m, start)"
    tasks = {
        "first `lyapunov` on a new map, compilation included": [first],
        "the same from the disk cache, loading numba included": [first],
        "first `lyapunov` on a map with a power, `log`, `sin` and `tanh`": [first, f"m = {MIXED}"],
        "both exponents on a 512 × 512 grid, 500 + 2,000 steps": ["chart(512)", "chart(1)"],
        "the same on 5,120 × 512": ["chart(5120)", "chart(1)"],
        "`analyse` on a new host–parasitoid map": [f"dl.analyse({NEW_MAP}, 'r', (0.5, 3))"],
    }
    with tempfile.TemporaryDirectory() as cache:
        rows = [[name, *alone(cache, *task)] for name, task in tasks.items()]
        name = "`bifurcations` on the slowest of the five models, derivatives in hand"
        rows += [[name, slowest_bifurcations(), None], *redraws(cache)]
    rows = [[task, t and f"{t:.2g}", peak and f"{peak:.0f} MB"] for task, t, peak in rows]
    print_table(["task", "seconds", "peak memory"], rows, [hardware()])


if __name__ == "__main__":
    main()

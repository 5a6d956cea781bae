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

from timing import hardware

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


def alone(task, cache, setup=""):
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
        return [["slider redraw: no Chromium found", None, None, 0.016]]
    sliders = {"S": (0.05, 0.2), "alpha": (0.9, 1)}
    file = dl.explore(dl.models.berkal(), [0.17, 0.7], sliders).save(Path(folder, "e.html"))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=path).new_page()
        page.goto(file.as_uri())
        times = {name: page.evaluate(REDRAW, name) for name in ("S", "α")}
    return [
        [f"slider {name}, {which}", statistics.quantiles(spent, n=20)[k], None, 0.016]
        for name, spent in times.items()
        for which, k in (("median", 9), ("95th percentile", 18))
    ]


def main():
    with tempfile.TemporaryDirectory() as cache:
        rows = [
            ["first lyapunov on a new map", *alone("dl.lyapunov(m, start)", cache), 3],
            ["the same from the disk cache", *alone("dl.lyapunov(m, start)", cache), 0.5],
            ["512 × 512 exponents", *alone("chart(512)", cache, "chart(1)"), 3],
            ["5120 × 512 exponents", *alone("chart(5120)", cache, "chart(1)"), "10 × the last"],
            ["analyse, new planar map", *alone(f"dl.analyse({NEW_MAP}, 'r', (0.5, 3))", cache), 15],
            ["bifurcations, slowest model", slowest_bifurcations(), None, 2],
            *redraws(cache),
        ]
    rows = [[task, t and f"{t:.3g}", peak and round(peak), goal] for task, t, peak, goal in rows]
    print(dl.Table(["task", "seconds", "peak MB", "target"], rows, [hardware()]))


if __name__ == "__main__":
    main()

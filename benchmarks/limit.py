"""Time the kernels beside C that is generated from the same program text.

C is the limit: it may reorder arithmetic, calls glibc's vector functions, and keeps no watch for
escape or underflow. Both sides run on one thread, and the times are the least of many CPU times.
"""

import ctypes.util
import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import dynlib as dl
from dynlib.maps.map import calculus
from dynlib.maps.program import numpy_function
from dynlib.simulation.compiler.codegen import generate
from dynlib.simulation.compiler.layout import LANES

from timing import cpu_times, hardware, print_table

ORBITS, STEPS, REPEATS = 4096, 10_000, 15
FLAGS = ["-O3", "-march=native", "-ffast-math", "-fopenmp-simd"]
FLAGS += ["-mprefer-vector-width=512"] * (platform.machine() == "x86_64")
# Each has formulas, and the values of r over which its orbits stay finite and away from zero.
MAPS = {
    "rational": ("x + r*((0.9 - x)*x - x*y/(2 + x))", "y + r*(x*y/(2 + x) - 0.2*y)", 1, 2.5),
    "`exp`": ("x*exp(r*(1 - x) - y)", "0.3*x*y + 0.1*x", 1.5, 3.2),
    "power": ("r*x/(1 + x^4.7) - 0.1*x*y", "0.5*y + 0.1*x", 2, 4),
    "`log`": ("x - r*x*log(x) - 0.1*x*y", "0.5*y + 0.1*x", 1, 2.3),
    "`sin`": ("r*sin(x) + y", "0.1*x", 1.5, 2.7),
    "`tanh`": ("y - r*tanh(x) + 0.6*x", "0.3*x + 0.2", 2, 8),
}
START = [0.6, 0.2]

SOURCE = """
#include <math.h>
#include <stdint.h>
#include <string.h>
#define power pow
#define branch(g, a, b) ((g) > 0 ? (a) : (b))
static inline int64_t bits(double x) {{ int64_t k; memcpy(&k, &x, 8); return k; }}
static inline double real(int64_t k) {{ double x; memcpy(&x, &k, 8); return x; }}
/* gcc would merge sin and cos into sincos, which it does not vectorise. */
#pragma omp declare simd notinbranch
double cosine(double) __asm__("cos") __attribute__((const, nothrow));
#define cos cosine

void run(double (*restrict blocks)[{rows}][{lanes}], long count, long steps) {{
  for (long b = 0; b < count; b++) {{
    double w[{rows}][{lanes}] __attribute__((aligned(64)));
    memcpy(w, blocks[b], sizeof w);
    for (long step = 0; step < steps; step++) {{
      #pragma omp simd
      for (int j = 0; j < {lanes}; j++) {{
        {body}
      }}
    }}
    memcpy(blocks[b], w, sizeof w);
  }}
}}
"""


def c_source(step):
    """The step of a planar map, and of one tangent if it has any, rescaled as dynlib does it."""
    layout, program = step.layout, step.program
    lines = [f"double x{i} = w[{layout.state.start + i}][j];" for i in range(2)]
    lines += [f"double c{i} = w[{layout.state.stop + i}][j];" for i in range(layout.constants)]
    lines += [f"double {name} = {code};" for name, code in program.steps]
    lines += [f"w[{layout.state.start + i}][j] = {program.results[i]};" for i in range(2)]
    if layout.vectors:
        v, slopes = layout.tangent(0).start, [*zip(step.entries, program.results[2:], strict=True)]
        for i in range(2):
            terms = [f"{slope} * w[{v + k}][j]" for (row, k), slope in slopes if row == i]
            lines += [f"double u{i} = {' + '.join(terms)};"]
            lines += [f"int64_t e{i} = bits(u{i}) & 0x7FFL << 52;"]
        lines += ["int64_t e = e0 > e1 ? e0 : e1;"]
        lines += [f"w[{v + i}][j] = u{i} * real((2046L << 52) - e);" for i in range(2)]
        lines += [f"w[{v + 2}][j] = real(bits(w[{v + 2}][j]) + (e >> 52));"]
    return SOURCE.format(rows=layout.rows, lanes=LANES, body="\n".join(lines))


def with_c(compiler, folder, m, values, exponents):
    """A function that gives each orbit's last x, or its largest exponent."""
    step = generate(calculus(m), exponents)
    layout, lines = step.layout, step.program.constants
    library = Path(tempfile.mkdtemp(dir=folder), "kernel.so")
    # Compiled and linked apart: linking with -ffast-math would flush this process's subnormals.
    build = [compiler, *FLAGS, "-fPIC", "-c", "-x", "c", "-", "-o", f"{library}.o"]
    subprocess.run(build, input=c_source(step), text=True, check=True)
    link = [compiler, "-shared", f"{library}.o", "-o", library, "-lmvec", "-lm"]
    subprocess.run(link, check=True)
    run = ctypes.CDLL(str(library)).run
    run.argtypes = [ctypes.c_void_p, ctypes.c_long, ctypes.c_long]
    constants = numpy_function(calculus(m).parameters, lines, [name for name, _ in lines])

    def task():
        rows, tangent = np.zeros((layout.rows, ORBITS)), layout.tangent(0)
        for row, value in enumerate([*START, *constants(values), *[0.7, 0.6] * exponents], 2):
            rows[row] = value
        blocks = rows.reshape(layout.rows, -1, LANES).swapaxes(0, 1).copy()
        run(blocks.ctypes.data, len(blocks), STEPS)
        if not exponents:
            return blocks[:, layout.state.start].ravel()
        return np.log(2) * (blocks[:, tangent.stop].view(np.int64).ravel() / STEPS - 1023)

    return task


def with_dynlib(m, values, exponents):
    over = {"r": values}
    if exponents:
        return lambda: dl.lyapunov(m, START, over, 0, STEPS, 1, threads=1).exponents[:, 0]
    return lambda: dl.orbit_diagram(m, START, over, STEPS - 1, 1, threads=1).states[:, 0, 0]


def compare(compiler, folder, name):
    x, y, low, high = MAPS[name]
    m, values = dl.Map({"x": x, "y": y}, {"r": low}), np.linspace(low, high, ORBITS)
    tasks = []
    for exponents in (0, 1):
        tasks += [with_dynlib(m, values, exponents), with_c(compiler, folder, m, values, exponents)]
    ours, theirs, our_rate, their_rate = (task() for task in tasks)
    regular = our_rate < -0.01  # chaotic orbits part through rounding
    if not (
        np.isfinite([ours, our_rate]).all()
        and np.quantile(np.abs(ours - theirs)[regular], 0.75) < 1e-9
        and np.quantile(np.abs(our_rate - their_rate), 0.9) < 0.02
    ):
        raise SystemExit(f"{name}: dynlib and C disagree")
    times = 1e9 / (ORBITS * STEPS) * np.reshape(cpu_times(tasks, REPEATS), (2, 2))
    return [name, *(cell for a, b in times for cell in (f"{a:.2f}", f"{b:.2f}", f"{a / b:.2f}"))]


def main():
    compiler = shutil.which(os.environ.get("CC", "gcc"))
    if not compiler or not ctypes.util.find_library("mvec"):
        print("The comparison with C is skipped: it needs gcc (or $CC) and glibc's libmvec.")
        return
    with tempfile.TemporaryDirectory() as folder:
        rows = [compare(compiler, folder, name) for name in MAPS]
    header = [
        "the map has",
        "orbit: dynlib",
        "C",
        "ratio",
        "largest exponent: dynlib",
        "C",
        "ratio",
    ]
    version = subprocess.check_output([compiler, "--version"], text=True).splitlines()[0]
    print_table(header, rows, [hardware(), version])


if __name__ == "__main__":
    main()

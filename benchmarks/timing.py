"""What the benchmarks share."""

import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path


def cpu_times(tasks, repeats=7):
    """Each task's least CPU time over all threads. They take turns, so all meet the same load."""
    times = [[] for _ in tasks]
    for _ in range(repeats):
        for task, spent in zip(tasks, times, strict=True):
            began = time.process_time()
            task()
            spent.append(time.process_time() - began)
    return [min(spent) for spent in times]


def hardware():
    info = Path("/proc/cpuinfo")
    model = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, numba {version('numba')}, NumPy {version('numpy')}"
    )


def print_table(header, rows, notes=()):
    """Print a table in Markdown, as book/performance.md has it."""
    for cells in (header, None, *rows):
        if cells is None:
            print("|" + "---|" * len(header))
        else:
            print("|", " | ".join("" if cell is None else str(cell) for cell in cells), "|")
    print("", *notes, "", sep="\n")

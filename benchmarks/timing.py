"""What the benchmarks share."""

import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path


def cpu_time(task, repeats=3):
    """The least CPU time of `task` over all threads, after a warm-up, and its result."""
    result, times = task(), []
    for _ in range(repeats):
        began = time.process_time()
        task()
        times.append(time.process_time() - began)
    return min(times), result


def hardware():
    info = Path("/proc/cpuinfo")
    model = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, numba {version('numba')}, NumPy {version('numpy')}"
    )

"""The cores and the memory that this process may use, which in a container are not the host's."""

import contextlib
import os
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

_SHARE = 0.8  # of the free memory, which leaves room for working arrays
_TRIFLE = 2**24  # bytes that are not worth reading the limits for; working arrays take as many

# For each kind of control group, the files of its limit and its use, and the prefix under which
# memory.stat counts the groups below it too.
_FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def cores() -> int:
    """The number of threads that a sweep uses by default. NUMBA_NUM_THREADS overrides it."""
    with contextlib.suppress(KeyError, ValueError):
        return max(int(os.environ["NUMBA_NUM_THREADS"]), 1)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def reserve(points: int, doubles_per_point: int, besides: int = 0) -> None:
    """Refuse a result that would not fit in memory."""
    needed = 8 * (points * doubles_per_point + besides)
    if needed > _TRIFLE and needed > _SHARE * (free := free_memory()):
        raise MemoryError(
            f"This request needs {needed / 1e9:,.1f} GB for {points:,} grid point(s), and "
            f"{free / 1e9:,.1f} GB is free. Use a coarser grid or keep fewer steps."
        )


def free_memory(root: Path = Path("/")) -> int:
    """The bytes left by the host and by every control group around this process."""
    free = int(psutil.virtual_memory().available)
    with contextlib.suppress(OSError, ValueError):  # only Linux has these files
        for folder, kind in _groups(root):
            with contextlib.suppress(OSError, ValueError):  # no limit is set, or it reads "max"
                free = min(free, _headroom(folder, *_FILES[kind], enough=free))
    return max(free, 0)


@cache
def _groups(root: Path) -> list[tuple[Path, str]]:
    """The folders of this process's memory group and of all above it that can be seen."""
    paths, groups = {}, []
    for line in (root / "proc/self/cgroup").read_text("utf-8").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in (root / "proc/self/mountinfo").read_text("utf-8", "replace").splitlines():
        mount, _, system = line.partition(" - ")
        kind = system.partition(" ")[0]
        if kind in paths:
            top, place = mount.split()[3:5]
            # A container may be shown its own group as the top, under the host's name for it.
            inner = paths[kind].relative_to(top if paths[kind].is_relative_to(top) else "/")
            groups += [(root / place.lstrip("/") / g, kind) for g in (inner, *inner.parents)]
    return groups


def _headroom(folder: Path, limit: str, use: str, prefix: str, enough: int) -> int:
    free = int((folder / limit).read_text("utf-8")) - int((folder / use).read_text("utf-8"))
    if free >= enough:  # memory.stat is slow to read, and can only add
        return free
    with contextlib.suppress(OSError, ValueError):
        # Cached files count as used, but the kernel drops them before it kills anything.
        stat = dict(map(str.split, (folder / "memory.stat").read_text("utf-8").splitlines()))
        free += sum(int(stat.get(f"{prefix}{age}_file", 0)) for age in ("inactive", "active"))
    return free

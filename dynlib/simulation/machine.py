"""The cores and the memory that this process may use, which in a container are not the host's.

Linux limits both through control groups, of version 1 or 2. A group's limit binds all below it.
"""

import contextlib
import math
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

_USABLE_SHARE = 0.8  # of the free memory, which leaves room for working arrays
_ALWAYS_FITS = 2**24  # bytes; working arrays take as many, so the limits need not be read
_BYTES_PER_DOUBLE = 8
_ROOT = Path("/")
_VERSIONS = {"cgroup": 1, "cgroup2": 2}  # by the type of file system


@dataclass(frozen=True)
class _ControlGroup:
    folder: Path
    version: int

    def read(self, name: str) -> str:
        return (self.folder / name).read_text("utf-8")


def cores(root: Path = _ROOT) -> int:
    """The cores that this process may run on, or fewer if its CPU quota cannot keep them busy.

    A sweep uses so many threads by default. NUMBA_NUM_THREADS overrides it.
    """
    with contextlib.suppress(KeyError, ValueError):
        return max(int(os.environ["NUMBA_NUM_THREADS"]), 1)
    if hasattr(os, "sched_getaffinity"):
        allowed = len(os.sched_getaffinity(0))
    else:
        allowed = os.cpu_count() or 1
    return min([allowed, *_quotas(root)])


@cache
def _quotas(root: Path) -> list[int]:
    """Each CPU quota that binds this process, in cores and rounded up."""
    quotas = []
    for group in _groups(root, "cpu"):
        with contextlib.suppress(OSError, ValueError):  # no quota is set, or it reads "max"
            # The group may run for `quota` microseconds in every `period`.
            if group.version == 2:
                quota, period = map(int, group.read("cpu.max").split())
            else:
                quota = int(group.read("cpu.cfs_quota_us"))  # −1 for no limit
                period = int(group.read("cpu.cfs_period_us"))
            if quota > 0 and period > 0:
                quotas.append(math.ceil(quota / period))
    return quotas


def reserve(points: int, doubles_per_point: int, besides: int = 0) -> None:
    """Refuse a result that would not fit in memory."""
    needed = _BYTES_PER_DOUBLE * (points * doubles_per_point + besides)
    if needed <= _ALWAYS_FITS:
        return
    free = free_memory()
    if needed > _USABLE_SHARE * free:
        raise MemoryError(
            f"This request needs {needed / 1e9:,.1f} GB for {points:,} grid point(s), and "
            f"{free / 1e9:,.1f} GB is free. Use a coarser grid or keep fewer steps."
        )


def free_memory(root: Path = _ROOT) -> int:
    """The bytes left by the host and by every control group around this process."""
    free = int(psutil.virtual_memory().available)
    for group in _groups(root, "memory"):
        with contextlib.suppress(OSError, ValueError):  # no limit is set, or it reads "max"
            headroom = _unused(group)
            if headroom < free:  # the cached files are slow to count, and can only add
                headroom += _cached_files(group)
            free = min(free, headroom)
    return max(free, 0)


def _unused(group: _ControlGroup) -> int:
    if group.version == 2:
        return int(group.read("memory.max")) - int(group.read("memory.current"))
    return int(group.read("memory.limit_in_bytes")) - int(group.read("memory.usage_in_bytes"))


def _cached_files(group: _ControlGroup) -> int:
    """These bytes count as used, but the kernel drops them before it kills anything."""
    prefix = "total_" if group.version == 1 else ""  # the counts that include the groups below
    try:
        counts = dict(line.split() for line in group.read("memory.stat").splitlines())
        return sum(int(counts.get(f"{prefix}{age}_file", 0)) for age in ("inactive", "active"))
    except (OSError, ValueError):
        return 0


def _groups(root: Path, controller: str) -> list[_ControlGroup]:
    """This process's group for "cpu" or "memory", and all above it that can be seen."""
    try:
        return _mounted_groups(root, controller)
    except (OSError, ValueError):  # only Linux has these files
        return []


@cache
def _mounted_groups(root: Path, controller: str) -> list[_ControlGroup]:
    paths = _memberships(root, controller)
    groups = []
    for line in (root / "proc/self/mountinfo").read_text("utf-8", "replace").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind, _, source_and_options = file_system.partition(" ")
        version = _VERSIONS.get(kind, 0)
        if version not in paths:
            continue
        options = source_and_options.rpartition(" ")[2].split(",")
        if version == 1 and controller not in options:
            continue
        top, mount_point = mount.split()[3:5]
        # A container may be shown its own group as the top, under the host's name for it.
        if not paths[version].is_relative_to(top):
            top = "/"
        own = paths[version].relative_to(top)
        for path in (own, *own.parents):
            groups.append(_ControlGroup(root / mount_point.lstrip("/") / path, version))
    return groups


def _memberships(root: Path, controller: str) -> dict[int, PurePosixPath]:
    """The path of this process's group, in each version that has one."""
    paths = {}
    for line in (root / "proc/self/cgroup").read_text("utf-8").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            paths[2] = PurePosixPath(path)
        elif controller in controllers.split(","):
            paths[1] = PurePosixPath(path)
    return paths

"""The limits of a container, read from mock files."""

from types import SimpleNamespace

import pytest

import dynlib as dl
from dynlib.simulation import machine

HOST = 64_000
V2 = "30 24 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n"
V1 = "31 24 0:27 {} /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n"


def v2(group, limit, use, stat="anon 1"):
    files = {"memory.max": limit, "memory.current": use, "memory.stat": stat}
    return {f"{group}/{name}": text for name, text in files.items()}


def v1(group, limit, use, stat="rss 1"):
    files = {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": use, "memory.stat": stat}
    return {f"memory/{group}/{name}": text for name, text in files.items()}


def lay_out(root, member, mounts, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": member, "proc/self/mountinfo": mounts}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")


@pytest.mark.parametrize(
    ("member", "mounts", "files", "free"),
    [
        ("0::/", V2, v2(".", 2000, 500), 1500),
        ("0::/", V2, v2(".", "max", 500), HOST),
        ("0::/", V2, v2(".", 10 * HOST, 500), HOST),
        ("0::/", V2, v2(".", 2000, 2100), 0),
        ("0::/", V2, v2(".", 2000, 1900, "inactive_file 700\nactive_file 200\nshmem 300"), 1000),
        ("0::/hub/user", V2, v2("hub", 3000, 2800) | v2("hub/user", 2000, 500), 200),
        ("0::/hub/user", V2, v2("hub", 3000, 600) | v2("hub/user", "max", 500), 2400),
        ("0::/hidden/by/the/host", V2, v2(".", 2000, 500), 1500),
        ("4:memory:/a/b\n0::/", V1.format("/") + V2, v1("a", 900, 100) | v1("a/b", 2**63, 9), 800),
        ("4:cpu,memory:/docker/1", V1.format("/docker/1"), v1(".", 2000, 500), 1500),
        (
            "4:memory:/",
            V1.format("/"),
            v1(".", 900, 800, "inactive_file 5\ntotal_inactive_file 50"),
            150,
        ),
        ("nonsense", V2, v2(".", 2000, 500), HOST),
        ("0::/", V2, v2(".", 2000, 500, "a b c"), 1500),
    ],
)
def test_free_memory(tmp_path, monkeypatch, member, mounts, files, free):
    monkeypatch.setattr(machine.psutil, "virtual_memory", lambda: SimpleNamespace(available=HOST))
    assert machine.free_memory(tmp_path) == HOST
    lay_out(tmp_path, member, mounts, files)
    assert machine.free_memory(tmp_path) == free


def test_a_sweep_heeds_the_limit(logistic, monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 10**8)
    with pytest.raises(MemoryError, match=r"needs 0\.2 GB .* 0\.1 GB is free"):
        dl.orbit_diagram(logistic, [0.3], {"r": [3, 4]}, keep=10**7 + 10**6)


def test_cores(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "7")
    assert machine.cores() == 7
    monkeypatch.setenv("NUMBA_NUM_THREADS", "many")
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda pid: {2, 3, 5}, raising=False)
    assert machine.cores(tmp_path) == 3


CPU = "32 24 0:28 {} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"


def quota(group, microseconds):
    files = {"cpu.cfs_quota_us": microseconds, "cpu.cfs_period_us": 100_000}
    return {f"cpu,cpuacct/{group}/{name}": text for name, text in files.items()}


@pytest.mark.parametrize(
    ("member", "mounts", "files", "cores"),
    [
        ("0::/", V2, {"cpu.max": "200000 100000"}, 2),
        ("0::/", V2, {"cpu.max": "125000 50000"}, 3),
        ("0::/", V2, {"cpu.max": "10000 100000"}, 1),
        ("0::/", V2, {"cpu.max": "max 100000"}, 8),
        ("0::/", V2, {"cpu.max": "6400000 100000"}, 8),
        ("0::/", V2, {"cpu.max": "5 0"}, 8),
        ("0::/hub/user", V2, {"hub/cpu.max": "3000 1000", "hub/user/cpu.max": "max 1000"}, 3),
        ("3:cpu,cpuacct:/docker/1", CPU.format("/docker/1"), quota(".", 400_000), 4),
        ("3:cpu,cpuacct:/", CPU.format("/"), quota(".", -1), 8),
        (
            "4:memory:/m\n3:cpu,cpuacct:/a/b\n2:cpuset:/s\n0::/",
            V1.format("/") + CPU.format("/") + V2,
            quota("a", 150_000) | quota("a/b", 500_000),
            2,
        ),
        ("nonsense", V2, {"cpu.max": "200000 100000"}, 8),
    ],
)
def test_cores_heed_the_quota(tmp_path, monkeypatch, member, mounts, files, cores):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda pid: range(8), raising=False)
    lay_out(tmp_path, member, mounts, files)
    assert machine.cores(tmp_path) == cores

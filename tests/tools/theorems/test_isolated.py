"""The child process: what it imports, and what becomes of its results."""

import importlib
import random
import sys
from pathlib import Path

import pytest

from dynlib.tools.theorems.isolated import isolated

JOBS = """
import os, sys, time

def noisy():
    import random
    print("junk"); os.write(1, b"\\x80junk"); print("é", file=sys.stderr)
    yield random.__file__, sys.modules["dynlib"].__file__

def crashing():
    yield 1
    print("out of luck", file=sys.stderr, flush=True)
    os._exit(7)

def ordered():
    import sympy.core.random
    yield sys.flags.hash_randomization, sympy.core.random.random()

def endless():
    time.sleep(1000)
    yield 1
"""


def outcome(function, seconds):
    with isolated(function) as child:
        child.begin(seconds=seconds)
        return child.outcome()


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    (tmp_path / "isolated_jobs.py").write_text(JOBS, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("isolated_jobs")
    del sys.modules["isolated_jobs"]


def test_neither_the_working_directory_nor_printing_disturbs_it(jobs, tmp_path, monkeypatch):
    (work := tmp_path / "work").mkdir()
    for name in ("random", "sympy", "dynlib", "sitecustomize"):
        (work / f"{name}.py").write_text(f"open({str(work / 'ran')!r}, 'w')")
    monkeypatch.chdir(work)
    monkeypatch.setattr(sys, "path", ["", ".", str(work), *sys.path])
    monkeypatch.setenv("PYTHONPATH", str(work))
    found, late, crash = outcome(jobs.noisy, seconds=300)
    assert (late, crash) == (False, "") and not (work / "ran").exists()
    random, package = found
    assert Path(random).parent != work and package == sys.modules["dynlib"].__file__


def test_a_crash_is_a_crash_and_keeps_what_came_before(jobs):
    assert outcome(jobs.crashing, seconds=300) == (1, False, "exit status 7: out of luck")


def test_it_takes_the_same_path_whatever_the_hash_seed(jobs, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "random")
    assert outcome(jobs.ordered, seconds=300).last == (0, random.Random(0).random())


def test_the_deadline_is_no_crash(jobs):
    assert outcome(jobs.endless, seconds=0.05) == (None, True, "")

"""The package as a whole: its layers, its imports and its models."""

import ast
import shutil
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from math import exp, gamma, log
from pathlib import Path

import pytest

import dynlib as dl
from dynlib.moved import MOVED

PACKAGE = Path(dl.__file__).parent
# A part may import only from those on lower rows.
ROWS = [
    ["progress", "moved", "linalg"],
    ["maps"],
    ["simulation"],
    ["local"],
    ["control", "models"],
    ["tools.homological"],
    ["tools.curves"],
    ["tools.derivation", "tools.prove"],
    ["tools.theorems"],
    ["tools.attractors"],
    ["tools.plot", "tools.explorer"],
    ["tools.report", "tools.claims"],
    ["tools.chapter"],
]
ROW = {part: height for height, row in enumerate(ROWS) for part in row}


def part_of(names):
    return ".".join(names[:2] if names[0] == "tools" else names[:1])


def modules():
    """The path of each module within the package, as a tuple of names, and its syntax tree."""
    for path in sorted(PACKAGE.rglob("*.py")):
        names = path.relative_to(PACKAGE).with_suffix("").parts
        yield names, ast.parse(path.read_text(encoding="utf-8"))


def imports():
    """Each (module, what it imports from the package), as tuples of names."""
    for names, tree in modules():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = [*names[: -node.level], *(node.module or "").split(".")]
                for alias in node.names:
                    yield names, (*filter(None, source), alias.name)


def run(code, cwd=None):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_imports_point_down_only():
    edges = {(part_of(a), part_of(b)) for a, b in imports() if a != ("__init__",)}
    edges = {(a, b) for a, b in edges if a != b}
    assert ("tools.report", "tools.theorems") in edges
    assert {(a, b) for a, b in edges if ROW[a] <= ROW[b] or b == "models"} == set()
    assert ("local", "simulation") not in edges


def test_no_modules_import_each_other_in_a_circle():
    """An import for the type checker alone counts too, since a reader must follow it."""
    known = {names for names, _ in modules()}
    graph = defaultdict(set)
    for module, imported in imports():
        graph[module] |= {imported, imported[:-1]} & known
    assert ("maps", "parser", "hints") in graph["maps", "parser", "scope"]
    TopologicalSorter(graph).prepare()  # which raises CycleError


def test_importing_loads_no_tool():
    assert "dynlib.tools" not in run("import sys, dynlib; print(*sys.modules)")


def test_the_core_works_without_the_tools_and_without_flint(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "dynlib", ignore=shutil.ignore_patterns("tools"))
    code = """
import sys
sys.modules["flint"] = None
import dynlib as dl
m = dl.Map("x_{n+1} = r x_n (1 - x_n)", {"r": 4}, {"x": (0, 1)})
(flip,) = dl.bifurcations(m, "r", (2, 3.2))
steadied = dl.control.hybrid(m, 0.5)
print(dl.__file__, flip.value, dl.lyapunov(m, [0.3]).exponents[0], dl.orbit(steadied, [0.3])[-1, 0])
"""
    file, *numbers = run(code, cwd=tmp_path).rsplit(maxsplit=3)
    assert Path(file).resolve().is_relative_to(tmp_path.resolve())
    assert [float(text) for text in numbers] == pytest.approx([3, log(2), 0.75], abs=2e-3)


def test_a_type_checker_sees_the_names_that_python_gives():
    seen = {b[-1]: b for a, b in imports() if a == ("__init__",)}
    for name in dl.__all__:
        *home, _ = seen[name]
        given = getattr(dl, name)
        assert given is getattr(import_module(".".join(["dynlib", *home])), name)
    with pytest.raises(AttributeError, match="no attribute 'atractor'"):
        _ = dl.atractor


@pytest.mark.parametrize("address", MOVED)
def test_a_moved_module_is_the_same_module(address):
    assert import_module(f"dynlib.{address}") is import_module(f"dynlib.{MOVED[address]}")
    assert all(callable(getattr(dl.plot, name)) for name in set(dl.plot.__all__) - {"STYLE"})


def test_released_programs_find_what_they_import():
    code = """
from dynlib.prove import bifurcation, chaos, cycles
from dynlib.plot import basins, orbit_diagram
from dynlib.local import reduction
from dynlib.views.chapter import coexistence, diagrams, exact, only, present, record
from dynlib.views.chapter import same, show, value
import dynlib.prove
m = dynlib.Map({"x": "r*x*(1 - y)", "y": "x"}, {"r": 2}, {"x": (0, 1), "y": (0, 1)})
point = coexistence(m)
series = reduction.in_basis(reduction.taylor(m, point), [[0.5, -(0.75**0.5)], [1, 0]])
print(chaos is dynlib.prove.chaos, present(point), value(m.symbols["r"] ** 2, m))
print(reduction.complex_form(series)["d"] < 0)
"""
    assert run(code) == "True (True, True) 4.0\nTrue\n"


def test_importing_loads_no_scipy():
    code = "import sys, dynlib; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_heavy_libraries_load_only_when_needed():
    code = "import sys, dynlib as dl; dl.fixed_points(dl.models.imran()); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "sympy" in loaded and not {"numba", "matplotlib", "anywidget"} & set(loaded)


X, Y = 0.7, 0.4
CAPUTO, CONFORMABLE = 2.5**0.7 / gamma(1.7), 0.1**0.95 / 0.95
BY_HAND = {
    "panigoro": [X + 0.4**0.8 / gamma(1.8) * X * (1.45 * 0.93 * 0.6 - 3.2)],
    "suryanto": [X + CAPUTO * (0.21 - 0.28 / 2.7 - 0.07), Y + CAPUTO * (0.28 / 2.7 - 0.12)],
    "imran": [1.89 * exp(0.3) - 0.882 / 1.49 - 1.05, 0.882 / 1.49],
    "gumus": [(0.91 + 0.41055) * 1.616 / (1.3 * 2.053), Y + 1.15 * (0.1596 / 1.616 - 0.064)],
    "berkal": [
        X * exp((4.35 - 6.104 - 1.14) * CONFORMABLE),
        Y * exp((6.4092 - 1.53) * CONFORMABLE),
    ],
}


@pytest.mark.parametrize("name", dl.models.__all__)
def test_one_step_of_each_model(name):
    m = getattr(dl.models, name)()
    assert m([X, Y][: m.dimension]) == pytest.approx(BY_HAND[name], rel=1e-13)

"""The package as a whole: its layers, its imports and its models."""

import ast
import subprocess
import sys
from math import exp, gamma
from pathlib import Path

import pytest

import dynlib as dl

LAYERS = {"maps": 0, "simulation": 1, "local": 2, "control": 3, "prove": 3, "models": 3, "views": 4}


def test_imports_point_down_only():
    root = Path(dl.__file__).parent
    edges = set()
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        parts = path.relative_to(root).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                edges.add((parts[0], (node.module or node.names[0].name).split(".")[0]))
    assert ("views", "maps") in edges
    assert {(a, b) for a, b in edges if LAYERS[a] <= LAYERS[b] or b == "models"} == set()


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

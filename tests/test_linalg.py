"""No matrix that is not finite reaches LAPACK."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import dynlib as dl
from dynlib import linalg

# SciPy's own wrappers check their input unless told not to. So do `np.poly` and `np.roots`.
UNGUARDED = re.compile(
    r"(np|numpy)\.linalg(?!\.(norm|matrix_power|LinAlgError)\b)"
    r"|np\.linalg\.norm\([^()]*(, -?2\b|ord=)"  # the spectral norm is an SVD
    r"|from numpy import .*linalg|linalg\.lapack|import .*lapack|sparse\.linalg"
    r"|check_finite|polyfit"
)


def unguarded_calls(source):
    return [match[0] for match in UNGUARDED.finditer(ast.unparse(ast.parse(source)))]


@pytest.mark.parametrize(
    "source",
    [
        "np.linalg.svd(a)",
        "np.linalg.norm(a, 2)",
        "from numpy.linalg import eigh",
        "from numpy import linalg",
        "from scipy.linalg.lapack import dgesdd",
        "scipy.linalg.svd(a, check_finite=False)",
    ],
)
def test_an_unguarded_call_is_noticed(source):
    assert unguarded_calls(source)


def test_the_package_calls_lapack_only_through_its_own_linalg():
    paths = [path for path in Path(dl.__file__).parent.rglob("*.py") if path.name != "linalg.py"]
    found = {path.name: unguarded_calls(path.read_text(encoding="utf-8")) for path in paths}
    assert len(found) > 100
    assert {name: calls for name, calls in found.items() if calls} == {}


def parts(result):
    return result if isinstance(result, tuple) else (result,)


@pytest.mark.parametrize("bad", [np.inf, np.nan])
@pytest.mark.parametrize(
    "name", ["det", "eig", "eigvals", "inv", "matrix_rank", "pinv", "qr", "slogdet", "svd"]
)
def test_a_bad_matrix_gives_nan_and_spoils_no_other(name, bad):
    stack = np.random.default_rng(0).normal(size=(2, 3, 3))
    stack[1, 0, 0] = bad
    routine = getattr(linalg, name)
    expected = parts(getattr(np.linalg, name)(stack[0]))
    for found, wanted in zip(parts(routine(stack)), expected, strict=True):
        assert np.array_equal(found[0], wanted)
        assert np.isnan(found[1]).all()
    assert all(np.isnan(found).all() for found in parts(routine(stack[1])))


@pytest.mark.parametrize("solver", [linalg.solve, linalg.least_squares])
def test_a_bad_system_gives_nan(solver):
    assert solver([[2, 0], [0, 4]], [1, 1]) == pytest.approx([0.5, 0.25])
    assert np.isnan(solver([[2, 0], [0, np.inf]], [1, 1])).tolist() == [True, True]
    assert np.isnan(solver([[2, 0], [0, 4]], [1, np.inf])).tolist() == [True, True]

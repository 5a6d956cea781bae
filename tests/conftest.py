"""Maps whose behaviour is known from the literature or by hand, a browser and LaTeX."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp
from playwright.sync_api import sync_playwright

import dynlib as dl


@pytest.fixture
def logistic():
    return dl.Map({"x": "r*x*(1 - x)"}, {"r": 4}, {"x": (0, 1)})


@pytest.fixture
def delayed():
    return dl.Map({"x": "r*x*(1 - y)", "y": "x"}, {"r": 1.8}, {"x": (0, 1), "y": (0, 1)})


@pytest.fixture
def henon():
    return dl.Map({"x": "1 - a*x^2 + y", "y": "b*x"}, {"a": 1.4, "b": 0.3})


@pytest.fixture(scope="session")
def disguise():
    """Hide a normal form in u, v, w behind a random nonlinear change of coordinates.

    Returns the map, the image of the origin, and the change's derivative there. The random numbers
    are parameters of the map, so that all disguises of one form share their derivatives.
    """

    def disguised(formulas, params, seed, reach=0.25):
        rng = np.random.default_rng(seed)
        n = len(formulas)
        linear = np.linalg.qr(rng.normal(size=(n, n)))[0] * rng.uniform(0.6, 1.6, n)
        origin = rng.uniform(-1, 1, n)
        values = dict(params)

        def named(stem, numbers):
            names = [f"{stem}{k}" for k in range(np.size(numbers))]
            values.update(zip(names, np.ravel(numbers), strict=True))
            return sp.Matrix(np.reshape(sp.symbols(names, real=True), np.shape(numbers)))

        (bend,) = named("bend", [rng.uniform(-0.5, 0.5)])
        centre = named("centre", origin)

        def shear(state, sign):  # its inverse is the shear with the other sign
            return sp.Matrix([*state[:-1], state[-1] + sign * bend * state[0] ** 2])

        plain = dl.Map(dict(zip("uvw", formulas, strict=False)), params)
        old = [plain.symbols[name] for name in plain.variables]
        new = sp.symbols(f"z0:{n}", real=True)
        back = shear(named("inverse", np.linalg.inv(linear)) * (sp.Matrix(new) - centre), -1)
        image = [f.xreplace(dict(zip(old, back, strict=True))) for f in plain.equations.values()]
        forth = named("linear", linear) * shear(image, 1) + centre
        box = {z: (c - reach, c + reach) for z, c in zip(new, origin, strict=True)}
        return dl.Map(dict(zip(new, forth, strict=True)), values, box), origin, linear

    return disguised


@pytest.fixture
def pdflatex(tmp_path):
    """Compile a document's body, and return the log. $DYNLIB_REQUIRE_LATEX forbids a skip."""
    if not shutil.which("pdflatex"):
        stop = pytest.fail if os.environ.get("DYNLIB_REQUIRE_LATEX") else pytest.skip
        stop("no pdflatex: install TeX Live")

    def compiled(body, packages=("amsmath",)):
        preamble = "".join(rf"\usepackage{{{name}}}" for name in packages)
        source = rf"\documentclass{{article}}{preamble}\begin{{document}}{body}\end{{document}}"
        (tmp_path / "page.tex").write_text(source, "utf-8")
        command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "page.tex"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True)
        log = (tmp_path / "page.log").read_text("latin-1")
        assert run.returncode == 0 and "Missing character" not in log, log[-1500:]
        return log

    return compiled


@pytest.fixture(scope="session")
def says():
    """Whether one sentence of a text holds all the facts, in any order and whatever else it says.

    A fact is a number, a formula or a technical term. So a copy edit breaks no test.
    """

    def holds(text, *facts):
        sentences = re.split(r"(?<=\.)\s+|\n", str(text))
        patterns = [rf"(?<!\w){re.escape(fact)}(?!\w)" for fact in facts]
        return any(all(re.search(p, sentence) for p in patterns) for sentence in sentences)

    return holds


@pytest.fixture(scope="session")
def browser():
    """Chromium, from $CHROMIUM or the PATH. $DYNLIB_REQUIRE_BROWSER makes its absence an error."""
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("DYNLIB_REQUIRE_BROWSER") else pytest.skip
        stop("no browser: install Chromium, or set CHROMIUM to its path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a URL. The test fails on a script error, or on a request for anything not local."""
    problems, contexts = [], []

    def watch(route):
        if route.request.url.startswith(("file:", "http://127.0.0.1:")):
            return route.continue_()
        problems.append(route.request.url)
        return route.abort()

    def opened(url, width=1280, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 1000}, **options))
        contexts[-1].route("**/*", watch)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(url)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert problems == []

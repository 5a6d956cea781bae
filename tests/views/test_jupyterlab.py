"""The explorer as a widget, in a JupyterLab that the test starts on loopback."""

import json
import os
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

CELLS = [
    'import dynlib as dl\nm = dl.Map({"x": "r*x*(1 - x)"}, {"r": 2.5})\n'
    'explorer = dl.explore(m, [0.3], {"r": (2, 4)})\nexplorer',
    'print("Python sees", explorer.map.params["r"])\nexplorer.values = {"r": 3.83}',
]


@pytest.fixture
def lab(browser, tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in CELLS])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "try.ipynb")
    token = secrets.token_hex()
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTERLAB_WORKSPACES_DIR")
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment = os.environ | {name: str(tmp_path / name) for name in folders}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            for _ in range(600):
                time.sleep(0.2)
                if ready := list(tmp_path.glob("*/jpserver-*-open.html")):
                    break
            details = json.loads(next(ready[0].parent.glob("jpserver-*.json")).read_text())
            yield f"{details['url']}lab/tree/try.ipynb?token={token}"
        finally:
            server.terminate()


def test_values_go_both_ways(lab, visit):
    page, patiently = visit(lab), {"timeout": 120_000}
    expect(page.get_by_text("| Idle")).to_be_visible(**patiently)
    cells, readout = page.locator(".jp-Notebook .cm-content"), page.locator(".dx-readout")
    cells.first.click()
    page.keyboard.press("Control+Enter")
    expect(readout).to_contain_text("period 1", **patiently)
    for control, value in (
        (page.get_by_role("slider"), "2.52"),
        (page.locator(".dx-diagram canvas"), "2.56"),
    ):
        control.press("ArrowRight")
        expect(page.get_by_label("Value of r")).to_have_value(value)
    page.get_by_label("Value of r").fill("3.2")
    page.keyboard.press("Enter")
    expect(readout).to_contain_text("period 2")
    cells.nth(1).click()
    page.keyboard.press("Control+Enter")
    expect(page.get_by_text("Python sees 3.2")).to_be_visible(**patiently)
    expect(readout).to_contain_text("period 3", **patiently)
    expect(page.get_by_label("Value of r")).to_have_value("3.83")

"""The explorer as a widget, in a JupyterLab that the test starts on loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

TUTORIAL = nbformat.read(Path(__file__).parents[3] / "book" / "tutorial.ipynb", 4)
(LINKING,) = (cell.source for cell in TUTORIAL.cells if "widgets.link(" in cell.source)
IMPORTS = next(cell.source for cell in TUTORIAL.cells if cell.cell_type == "code")
CELLS = [
    IMPORTS + '\nm = dl.Map({"x": "a*x*(1 - x)"}, {"a": 2.5})\nmain = "a"\n'
    'explorer = dl.explore(m, [0.3], {"a": (2, 4)})\nexplorer',
    LINKING,
]


def details_of(server, folder):
    """What the server writes about itself, once it is ready. It writes the page last."""
    deadline = time.monotonic() + 120
    while not any(folder.glob("jpserver-*-open.html")):
        assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
        time.sleep(0.05)
    return json.loads(next(folder.glob("jpserver-*.json")).read_text())


@pytest.fixture
def lab(browser, tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in CELLS])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "try.ipynb")
    token = secrets.token_hex()
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"]
    folders += ["JUPYTERLAB_WORKSPACES_DIR", "JUPYTERLAB_SETTINGS_DIR"]
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        f"--IdentityProvider.token={token}",
        "--ServerApp.terminals_enabled=False",
        "--LanguageServerManager.autodetect=False",  # which would run npm, and slowly
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment = os.environ | {name: str(tmp_path / name) for name in folders}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            details = details_of(server, tmp_path / "JUPYTER_RUNTIME_DIR")
            yield f"{details['url']}lab/tree/try.ipynb?token={token}"
        finally:
            server.terminate()


def test_the_tutorials_link_goes_both_ways_and_a_reopened_notebook_is_live(lab, visit, tmp_path):
    page = visit(lab)
    patiently = {"timeout": 120_000}
    expect(page.get_by_text("| Idle")).to_be_visible(**patiently)
    cells = page.locator(".jp-Notebook .cm-content")
    readout = page.locator(".dx-readout")
    own = page.locator(".dx-slider [type=number]")
    field = page.locator(".widget-text input")

    def enter(box, value):
        box.fill(value)
        box.press("Enter")
        box.blur()

    cells.first.click()
    page.keyboard.press("Control+Enter")
    expect(page.locator("[data-stands-in-for]")).to_be_attached(**patiently)
    expect(page.locator("[data-stands-in-for]")).to_be_hidden(**patiently)
    expect(readout).to_have_count(1)
    expect(readout).to_contain_text("period 1")
    for control, value in (("[type=range]", "2.52"), (".dx-diagram canvas", "2.56")):
        page.locator(control).press("ArrowRight")
        expect(own).to_have_value(value)
    page.get_by_label("Basins").check()
    expect(page.get_by_text("Starts in view")).to_contain_text("point (0.609)", **patiently)
    cells.nth(1).click()
    page.keyboard.press("Control+Enter")
    expect(field).to_have_value("2.56", **patiently)
    enter(own, "3.217")
    expect(field).to_have_value("3.217", **patiently)
    expect(page.get_by_text("Python finds: cycle")).to_be_visible(**patiently)
    enter(field, "3.9")
    expect(own).to_have_value("3.9", **patiently)
    expect(page.get_by_text("Python finds: chaos")).to_be_visible(**patiently)

    # A copy under another name gets a kernel of its own, which never saw the widget.
    with page.expect_response(lambda r: r.request.method == "PUT" and "try.ipynb" in r.url):
        page.keyboard.press("Control+s")
    shutil.copy(tmp_path / "try.ipynb", tmp_path / "again.ipynb")
    page.goto(lab.replace("tree/try", "workspaces/again/tree/again"))
    lost = page.get_by_text("model not found").first
    expect(lost).to_be_attached(**patiently)
    expect(lost).to_be_hidden()
    enter(own, "3.83")
    expect(readout).to_contain_text("period 3")

    # The theme changes while another tab is in front.
    page.keyboard.press("Control+Shift+L")
    expect(page.locator(".jp-Launcher")).to_be_visible(**patiently)
    for item in ("Settings", "Theme", "JupyterLab Dark"):
        page.locator(".lm-MenuBar, .lm-Menu").get_by_text(item, exact=True).click()
    ink = "document.querySelector('.dynlib-explorer').explorer.main.colours.ink"
    page.wait_for_function(f"{ink} === 'rgb(255, 255, 255)'", **patiently)

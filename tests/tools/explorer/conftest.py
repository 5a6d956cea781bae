"""Pages that a module's tests share, since a new one is slow to start."""

import pytest

from dynlib.tools.explorer import widget

FINISH = """
function finish(work) {
  let step = work.next();
  while (!step.done) step = work.next();
  return step.value;
}
"""


@pytest.fixture(scope="module")
def scripts(browser):
    """A blank page with the scripts loaded, in which `finish` runs a job without its pauses."""
    page = browser.new_page()
    page.add_script_tag(content=f'"use strict";\n{widget._SCRIPT}{FINISH}')
    yield page
    page.close()


@pytest.fixture(scope="module")
def shared_page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 1000}, offline=True)
    yield page
    page.close()


@pytest.fixture
def show(shared_page, tmp_path):
    """Save an explorer, and open the file. A script error, or any other request, fails the test."""
    file = tmp_path / "e.html"
    errors = []
    requests = set()

    def on_error(error):
        errors.append(str(error))

    def on_request(request):
        requests.add(request.url)

    def shown(explorer):
        shared_page.goto(explorer.save(file).as_uri())
        return shared_page

    shared_page.on("pageerror", on_error)
    shared_page.on("request", on_request)
    yield shown
    shared_page.evaluate("document.querySelector('.dynlib-explorer')?.explorer.stop()")
    shared_page.remove_listener("pageerror", on_error)
    shared_page.remove_listener("request", on_request)
    assert errors == []
    assert requests == {file.as_uri()}

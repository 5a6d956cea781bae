"""The runner, on a book of stand-in notebooks."""

import _thread
import threading

import nbformat
import psutil
import pytest

from book._ext import runs


def write(path, source):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)


@pytest.fixture
def book(tmp_path, monkeypatch):
    folder = tmp_path / "book"
    folder.mkdir()
    monkeypatch.setattr(runs, "BOOK", folder)
    monkeypatch.setattr(runs, "CHAPTERS", [folder / "chapter.ipynb"])
    monkeypatch.setattr(runs, "AUDITS", [folder / "audit.ipynb"])
    monkeypatch.setattr(runs, "FINDINGS", folder / "findings.ipynb")
    for name in ("chapter", "audit", "findings"):
        write(folder / f"{name}.ipynb", "1 + 1")
    return folder


def test_the_findings_rest_on_the_audits_and_on_no_chapter(book, capfd):
    (book / "chapter.ipynb").write_text("not even a notebook")
    runs.run([runs.FINDINGS])
    assert runs.kept(runs.FINDINGS).exists() and runs.kept(book / "audit.ipynb").exists()
    assert "eavesdropping" not in capfd.readouterr().err
    write(book / "audit.ipynb", "2 + 2")
    assert not runs.kept(runs.FINDINGS).exists()


def test_an_interrupt_ends_the_kernels_and_starts_no_more(book, monkeypatch):
    monkeypatch.setattr(runs, "cores", lambda: 1)
    sign = book / "started"
    sleeper = f"""
import os, pathlib, time
pathlib.Path({str(sign)!r}).write_text(str(os.getpid()))
time.sleep(500)
"""
    write(book / "audit.ipynb", sleeper)
    over = threading.Event()

    def interrupt():
        while not over.wait(0.05):
            if sign.exists() and sign.read_text():
                return _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            runs.run([book / "audit.ipynb", book / "chapter.ipynb"])
    finally:
        over.set()
    assert not psutil.pid_exists(int(sign.read_text()))
    assert list(book.parent.glob("_build/**/*.ipynb")) == []

"""Run the book's notebooks side by side, and keep each run until something it rests on changes."""

import hashlib
import os
import pickle
import shutil
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import yaml
from nbclient import NotebookClient

from dynlib.simulation.machine import cores

BOOK = Path(__file__).resolve().parents[1]
CONTENTS = yaml.safe_load((BOOK.parent / "_toc.yml").read_text(encoding="utf-8"))
_ENTRIES = [entry for part in CONTENTS["parts"] for entry in part["chapters"]]
# A paper's chapter is an entry with a page beneath it, which is its audit.
_PAPERS = [entry for entry in _ENTRIES if "sections" in entry]
CHAPTERS = [BOOK.parent / f"{entry['file']}.ipynb" for entry in _PAPERS]
AUDITS = [BOOK.parent / f"{entry['sections'][0]['file']}.ipynb" for entry in _PAPERS]
PAGES = [CONTENTS["root"]] + [
    page["file"] for entry in _ENTRIES for page in [entry, *entry.get("sections", [])]
]
# These two read the others' records. Every other notebook must run on its own.
SUMMARIES = [BOOK / "index.ipynb", BOOK / "findings.ipynb"]
# The short ones come last, so that the cores finish together.
NOTEBOOKS = CHAPTERS + AUDITS + sorted(BOOK.glob("*.ipynb"), reverse=True)


@cache
def folder() -> Path:
    """Where runs are kept. Its name is a hash of the notebooks, the package and all installed."""
    spec: Any = util.find_spec("dynlib")
    files = [*Path(spec.origin).parent.rglob("*.*"), *BOOK.glob("_ext/*.py")]
    code = [f.read_bytes() for f in sorted(files) if f.suffix in (".py", ".js", ".css")]
    cells = [
        (cell.source, cell.metadata)
        for path in NOTEBOOKS
        for cell in nbformat.read(path, as_version=4).cells
    ]
    installed = sorted({f"{d.name} {d.version}" for d in metadata.distributions()})
    digest = hashlib.sha256(repr((code, cells, installed)).encode()).hexdigest()
    return BOOK.parent / "_build" / "runs" / digest[:16]


def environment() -> dict[str, str]:
    """What a kernel needs in order to leave its claims here, and to draw no progress bar."""
    return {"DYNLIB_RECORDS": str(folder()), "DYNLIB_PROGRESS": "0"}


def kept(path: Path) -> Path:
    """The notebook at `path` with its outputs, once it has run."""
    return folder() / path.name


def keep(path: Path, notebook: Any) -> None:
    """Store a run. The pages show explorers in their HTML form, and need no widget state."""
    notebook.metadata.pop("widgets", None)
    folder().mkdir(parents=True, exist_ok=True)
    for stale in set(folder().parent.iterdir()) - {folder()}:
        shutil.rmtree(stale, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=folder()) as scratch:
        draft = Path(scratch, path.name)
        nbformat.write(notebook, draft)
        draft.replace(kept(path))


def run(paths: Iterable[Path]) -> None:
    """Run those of these notebooks that have no current run. A failing cell raises."""

    def execute(path: Path) -> None:
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as empty:
            place = BOOK if path in SUMMARIES else empty
            client = NotebookClient(notebook, timeout=600, shutdown_kernel="immediate")
            try:
                client.execute(cwd=place, env=os.environ | environment())
            except Exception as error:
                raise RuntimeError(f"{path.name} failed.\n{error}") from error
        keep(path, notebook)

    waiting = [path for path in paths if not kept(path).exists()]
    alone = [path for path in waiting if path not in SUMMARIES]
    summaries = [path for path in waiting if path in SUMMARIES]
    for group in (alone, summaries):
        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(execute, group))


class Paper(NamedTuple):
    """A paper's `claims`, all from its audit; those that its chapter shows; its headline."""

    claims: Any
    in_chapter: Any
    headlines: list[Any]


def records() -> dict[str, Paper]:
    """What the chapter and the audit of each paper recorded, by the chapter's name."""
    run(CHAPTERS + AUDITS)

    def recorded(name: str) -> Any:
        return pickle.loads((folder() / f"{name}.pickle").read_bytes())

    papers = {}
    for path in CHAPTERS:
        claims, _ = recorded(f"{path.stem}-audit")
        in_chapter, headlines = recorded(path.stem)
        papers[path.stem] = Paper(claims, in_chapter, headlines)
    return papers
